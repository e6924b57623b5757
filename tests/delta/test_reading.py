"""Tables of other writers, as `show` and `sql` read them."""

import base64
import struct
import zlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from tables import column, commit, define, fastetl, load, show, sql

ID = column("id", "long")


def add(name, table, partition_values=None, **more):
    """Writes a file with three rows in each row group, and returns the action that adds it."""
    path = Path("t", name)
    pq.write_table(table, path, row_group_size=3)
    fields = {"path": name, "partitionValues": partition_values or {}, "size": path.stat().st_size}
    return {"add": {**fields, "modificationTime": 0, "dataChange": True, **more}}


def z85(data):
    ours = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
    pythons = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~"
    return base64.b85encode(data, pad=True).translate(bytes.maketrans(pythons, ours)).decode()


def deletion_vector(storage, deleted):
    """A Roaring bitmap with one container, in the log (`i`) or in a file (`u`)."""
    bitmap = struct.pack(f"<IQIIIHHI{len(deleted)}H", 1681511377, 1, 0, 12346, 1, 0, len(deleted) - 1, 16, *deleted)
    vector = {"storageType": storage, "pathOrInlineDv": z85(bitmap), "sizeInBytes": len(bitmap), "cardinality": len(deleted)}
    if storage == "u":
        contents = b"\1" + struct.pack(">I", len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
        Path("t/deletion_vector_00000000-0000-0000-0000-000000000000.bin").write_bytes(contents)
        vector |= {"pathOrInlineDv": z85(bytes(16)), "offset": 1}
    return vector


def test_only_the_latest_version_counts_and_columns_keep_their_order_and_types():
    write_deltalake("t", pa.table({"k": ["007", "a b", None], "id": [1, 2, 3]}), partition_by=["k"])
    write_deltalake("t", pa.table({"k": ["007"], "id": [4], "more": [1.5]}), mode="append", schema_mode="merge")
    DeltaTable("t").delete("id = 2")
    DeltaTable("t").create_checkpoint()
    assert sql("SELECT * FROM 't' ORDER BY id") == ["1,007,", "3,,", "4,007,1.5"]
    assert sql("SELECT more, k FROM 't' WHERE k = '007' AND id > 1") == ["1.5,007"]
    shown = show()
    assert (shown["rows"], shown["delta_version"], shown["warnings"]) == (3, 2, [])
    assert [(it["name"], it["nulls"]) for it in shown["columns"]] == [("id", 0), ("more", 2), ("k", 1)]


@pytest.mark.parametrize("storage", ["i", "u"])
def test_deleted_rows_are_left_out_and_stay_out(storage):
    define([ID], reader=3, writer=7, features=["deletionVectors"], reader_features=["deletionVectors"])
    vector = deletion_vector(storage, [0, 3, 4, 5, 7, 9])
    commit(add("a.parquet", pa.table({"id": range(10)}), deletionVector=vector))
    fastetl("vacuum", "t", "--older-than", "0h", "--force")
    assert sql("SELECT id FROM 't' ORDER BY id") == ["1", "2", "6", "8"]
    assert sql("SELECT count(*) FROM 't'") == ["4"]
    assert sql("SELECT id FROM 't' WHERE id > 6") == ["8"]
    assert sql("SELECT min(id), max(id) FROM 't'") == ["1,8"]
    assert sql("SELECT count(*) FROM (SELECT id FROM 't' WHERE id >= 0 LIMIT 3)") == ["3"]
    shown = show()
    assert shown["rows"] == 4 and [row["id"] for row in shown["first_rows"]] == [1, 2, 6, 8]
    load("id\n20\n", "-m", "overwrite")
    assert sql("SELECT id FROM 't'") == ["20"]


def test_an_upsert_brings_no_deleted_row_back_and_keeps_a_partition_that_no_folder_names():
    columns = [ID, column("k", "string"), column("v", "long")]
    define(columns, ["k"], reader=3, writer=7, features=["deletionVectors"], reader_features=["deletionVectors"])
    commit(add("a.parquet", pa.table({"id": range(5)}), {"k": "a/b"}, deletionVector=deletion_vector("u", [0, 3])))
    load("id,k,v\n1,c,9\n3,c,9\n", "-p", "k", "-m", "upsert", "--key", "id")
    assert sql("SELECT * FROM 't' ORDER BY id") == ["1,c,9", "2,a/b,", "3,c,9", "4,a/b,"]


@pytest.mark.parametrize("mode", ["name", "id"])
def test_columns_are_found_by_their_mapping(mode):
    """The file has a dropped column under the name that another column has by now."""

    def mapped(name, kind, number):
        return column(name, kind, {"delta.columnMapping.id": number, "delta.columnMapping.physicalName": f"col-{number}"})

    def stored(number, kind, name=None):
        name = name or (f"col-{number}" if mode == "name" else f"any-{number}")
        return pa.field(name, kind, metadata={"PARQUET:field_id": str(number)})

    configuration = {"delta.columnMapping.mode": mode, "delta.columnMapping.maxColumnId": "9"}
    define([mapped("id", "long", 1), mapped("k", "integer", 2), mapped("memo", "string", 4)], ["k"], configuration, 2, 5)
    schema = pa.schema([stored(3, pa.string(), "memo"), stored(1, pa.int64())])
    commit(add("a.parquet", pa.table([["dropped"] * 4, range(4)], schema=schema), {"col-2": "7"}))
    assert sql("SELECT * FROM 't' WHERE id > 2") == ["3,7,"]
    assert show()["first_rows"][0] == {"id": 0, "memo": None, "k": 7}
    load("id,k,memo\n5,7,x\n", "-p", "k", "-m", "append", error="it has column mapping")


def test_a_widened_column_is_read_in_its_later_type():
    define([ID], reader=3, writer=7, features=["typeWidening"], reader_features=["typeWidening"])
    commit(add("a.parquet", pa.table({"id": pa.array([1], pa.int32())})))
    load("id\n5000000000\n", "-m", "append")
    assert sql("SELECT id FROM 't' ORDER BY id") == ["1", "5000000000"]


def test_a_table_that_cannot_be_read_rightly_is_refused():
    define([ID], reader=3, writer=7, features=["somethingElse"], reader_features=["somethingElse"])
    fastetl("show", "t", error="somethingElse")
    define([ID])
    elsewhere = add("a.parquet", pa.table({"id": [1]}))
    elsewhere["add"]["path"] = "other://lake/a.parquet"
    commit(elsewhere)
    fastetl("sql", "SELECT * FROM 't'", error="which is in another store")
    Path("t/_delta_log/00000000000000000001.json").unlink()
    fastetl("show", "t", error="cannot read this Delta table")


def test_a_clone_reads_the_files_of_its_origin():
    define([ID])
    action = add("../a b.parquet", pa.table({"id": [1]}))
    action["add"]["path"] = Path("a b.parquet").absolute().as_uri()
    commit(action)
    assert sql("SELECT id FROM 't'") == ["1"]


def test_a_pipeline_reads_a_table_and_replaces_it():
    write_deltalake("t", pa.table({"id": [1, 2]}))
    Path("p.toml").write_text(
        '[source.old]\npath = "t"\n[table.next]\nsql = "SELECT id + 1 AS id FROM old"\noutput = { path = "t", mode = "overwrite" }'
    )
    fastetl("run", "p.toml", "--spark", "local", error="a cluster cannot read a Delta table")
    fastetl("run", "p.toml")
    assert sorted(DeltaTable("t").to_pyarrow_table()["id"].to_pylist()) == [2, 3]
