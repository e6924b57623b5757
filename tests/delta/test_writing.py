"""What fastetl writes, as delta-rs and Polars read it, and which writes a table's rules refuse."""

import json
import os
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from deltalake import DeltaTable, write_deltalake
from tables import DELTA, actions, column, define, entries, fastetl, ids, load, rows, show, sql

ID = column("id", "long")

# A type, a value as text, and the value.
VALUES = [
    ("string", "a/b %2F:é?#", "a/b %2F:é?#"),
    ("string", "__HIVE_DEFAULT_PARTITION__", "__HIVE_DEFAULT_PARTITION__"),
    ("bool", "true", True),
    ("int8", "-7", -7),
    ("int16", "300", 300),
    ("int32", "70000", 70000),
    ("float32", "0.5", 0.5),
    ("float64", "1e21", 1e21),
    ("decimal(8,2)", "1.50", Decimal("1.50")),
    ("decimal(30,2)", "1234567890123456789012.34", Decimal("1234567890123456789012.34")),
    ("date", "1969-12-31", date(1969, 12, 31)),
    ("timestamp", "2024-03-01 09:15:00.000123", datetime(2024, 3, 1, 9, 15, 0, 123)),
    ("timestamptz", "2024-03-01T09:15:00.5+02:00", datetime(2024, 3, 1, 7, 15, 0, 500000, UTC)),
]


def test_each_mode_is_one_version():
    load("id,k\n1,a\n2,b\n", "-p", "k", *DELTA)
    load("id,k\n9,a\n", "-p", "k", error="already exists")
    load("id,k\n9,a\n", "-p", "k", "-m", "ignore")
    load("k,ID\nb,3\n", "-p", "K", "-m", "append")
    load("id,k\n4,b\n", "-p", "k", "-m", "overwrite-partitions")
    load("id,k\n", "-p", "k", "-m", "overwrite-partitions")
    load("id,memo\n5,x\n", "-m", "overwrite")
    load("id,memo\n", "-m", "overwrite")
    history = [sorted(DeltaTable("t", version=version).to_pyarrow_table()["id"].to_pylist()) for version in range(6)]
    assert history == [[1, 2], [1, 2, 3], [1, 4], [1, 4], [5], []]
    assert len(entries()) == 6 and len({metadata["id"] for metadata in actions("metaData")}) == 1
    assert sql("SELECT count(memo) FROM 't'") == ["0"] and len(show()["columns"]) == 2


@pytest.mark.parametrize(("kind", "text", "value"), VALUES)
def test_a_value_comes_back_from_a_file_and_from_a_partition_and_no_filter_misses_it(kind, text, value):
    flags = ("--type", f"k={kind}", "--type", f"v={kind}", "-p", "k", *DELTA)
    load(f'id,k,v\n1,"{text}","{text}"\n2,,\n', *flags)
    load(f'id,k,v\n3,"{text}","{text}"\n', *flags, "-m", "overwrite-partitions")
    assert rows() == [{"id": 2, "k": None, "v": None}, {"id": 3, "k": value, "v": value}]
    assert sql("SELECT id FROM 't' WHERE k = v") == ["3"]
    for name in ("k", "v"):
        assert pl.scan_delta("t").filter(pl.col(name) == value).collect()["id"].to_list() == [3]
        assert DeltaTable("t").to_pyarrow_table(filters=[(name, "=", value)]).num_rows == 1


@pytest.mark.parametrize(
    ("kind", "text", "above"), [("float64", "NaN", None), ("float64", "Infinity", 2.0), ("string", "\U0010ffff" * 40, "z")]
)
def test_a_value_without_a_bound_is_not_hidden(kind, text, above):
    load(f"id,v\n1,1.5\n2,{text}\n", "--type", f"v={kind}", "--row-group-size", "1", *DELTA)
    [add] = actions("add")
    assert json.loads(add["stats"]) == {"numRecords": 2, "nullCount": {"id": 0, "v": 0}}
    assert pl.scan_delta("t").filter(pl.col("v") > (above or 2.0)).collect()["id"].to_list() == [2]
    if above:
        assert DeltaTable("t").to_pyarrow_table(filters=[("v", ">", above)]).num_rows == 1


def test_nested_columns_come_back_and_columns_without_statistics_hide_no_row():
    nested = "array(1, 2) AS list, map('k', named_struct('a', 1.5d)) AS map, named_struct('b', 'x') AS pair"
    wide = ", ".join(f"{number} AS c{number}" for number in range(40))
    query = f"SELECT 1 AS id, X'00' AS bytes, CAST(NULL AS INT) AS none, {nested}, {wide}"
    for _ in range(2):
        fastetl("sql", query, "-o", "t", "-m", "append", *DELTA)
    table = DeltaTable("t")
    row = table.to_pyarrow_table().to_pylist()[1]
    assert (row["list"], row["map"], row["pair"]) == ([1, 2], [("k", {"a": 1.5})], {"b": "x"})
    assert sql("SELECT list[1], map['k'].a, pair.b FROM 't'") == ["2,1.5,x"] * 2
    wanted = [(pc.field(f"c{number}") == number) for number in range(40)]
    for condition in [*wanted, pc.field("none").is_null(), pc.field("bytes") == b"\0"]:
        assert table.to_pyarrow_dataset().count_rows(filter=condition) == 2, condition


def test_the_protocol_is_raised_only_for_a_timestamp_without_a_zone():
    load("id,sent\n1,2024-03-01T09:15:00Z\n", *DELTA)
    load("id,seen\n2,2024-03-01 09:15:00\n", "-m", "overwrite")
    first, second = actions("protocol")
    assert first == {"minReaderVersion": 1, "minWriterVersion": 2}
    assert second["readerFeatures"] == ["timestampNtz"]
    assert second["writerFeatures"] == ["appendOnly", "invariants", "timestampNtz"]
    assert ids() == [2]


@pytest.mark.parametrize(("kind", "text"), [("time", "09:15:00"), ("timestamp_ns", "2024-03-01 09:15:00.123456789")])
def test_a_type_that_delta_lacks_is_refused_with_a_fix_that_works(kind, text):
    load(f"id,at\n1,{text}\n", *DELTA, "--type", f"at={kind}", error="give it the type string with --type")
    assert os.listdir() == ["in.csv"]
    load(f"id,at\n1,{text}\n", *DELTA, "--type", "at=string")
    assert rows() == [{"id": 1, "at": text}]


def test_a_partition_is_replaced_however_another_writer_spelled_it():
    moment = datetime(2024, 3, 1, 9, 15, tzinfo=UTC)
    write_deltalake("t", pa.table({"id": [1, 2], "k": ["a b", "c"], "at": [moment] * 2}), partition_by=["k", "at"])
    load("id,k,at\n3,a b,2024-03-01T10:15:00+01:00\n", "-p", "k,at", "-m", "overwrite-partitions")
    assert ids() == [2, 3]


def test_new_rows_must_match_the_table():
    load("id,k\n1,7\n", "-p", "k", *DELTA)
    load("id,k\n2,7\n", "-m", "append", error="is partitioned by k")
    load("id,k\n2,x\n", "-p", "k", "-m", "append", "--type", "k=string", error="it is int64 there")
    load("id,k,more\n2,7,x\n", "-p", "k", "-m", "append", error="only the new rows have this column")
    assert ids() == [1]


def test_a_checkpoint_stands_for_the_entries_before_it():
    write_deltalake("t", pa.table({"id": [0]}), configuration={"delta.checkpointInterval": "3"})
    for number in range(1, 5):
        load(f"id\n{number}\n", "-m", "overwrite" if number == 2 else "append")
    for entry in entries()[:3]:
        entry.unlink()
    assert ids() == [2, 3, 4] and sql("SELECT sum(id) FROM 't'") == ["9"]


@pytest.mark.parametrize(
    ("definition", "error"),
    [
        ({"writer": 3, "configuration": {"delta.constraints.positive": "id > 0"}}, "the constraint positive (id > 0)"),
        ({"columns": [column("id", "long", {"delta.invariants": "{}"})]}, "has an invariant"),
        ({"writer": 4, "columns": [column("id", "long", {"delta.generationExpression": "1"})]}, "is generated"),
        ({"writer": 6, "columns": [column("id", "long", {"delta.identity.start": 1})]}, "is an identity column"),
        ({"columns": [column("id", "string", {"__CHAR_VARCHAR_TYPE_STRING": "varchar(2)"})]}, "a limit on its length"),
        ({"columns": [column("id", {"type": "array", "elementType": "long", "containsNull": False})]}, "has a NOT NULL"),
        ({"writer": 7, "features": ["somethingElse"]}, "the writer feature somethingElse"),
        ({"writer": 8}, "a writer of version 8"),
    ],
)
def test_a_rule_that_fastetl_cannot_keep_refuses_every_write(definition, error):
    define(**{"columns": [ID], **definition})
    for mode in ("append", "overwrite"):
        load("id\n1\n", "-m", mode, error=error)
    assert os.listdir("t") == ["_delta_log"] and len(entries()) == 1


def test_an_append_only_table_is_only_appended_to():
    define([ID], configuration={"delta.appendOnly": "true"})
    load("id\n1\n", "-m", "append")
    for mode in ("overwrite", "overwrite-partitions"):
        load("id\n2\n", "-m", mode, error="it is append-only")
    load("id\n1\n", "-m", "upsert", "--key", "id", error="it is append-only")
    load("id\n2.5\n", "-m", "append", "--evolve", error="it is append-only")
    load("id,memo\n2,x\n", "-m", "append", "--evolve")
    assert rows() == [{"id": 1, "memo": None}, {"id": 2, "memo": "x"}]


def test_a_change_data_feed_stays_true():
    write_deltalake("t", pa.table({"id": [1]}), configuration={"delta.enableChangeDataFeed": "true"})
    load("id\n2\n", "-m", "append")
    load("id\n3\n", "-m", "overwrite")
    load("id\n3\n", "-m", "upsert", "--key", "id", error="it has a change data feed")
    feed = pa.table(DeltaTable("t").load_cdf(starting_version=1).read_all()).to_pylist()
    changes = sorted((row["_commit_version"], row["id"], row["_change_type"]) for row in feed)
    assert changes == [(1, 2, "insert"), (2, 1, "delete"), (2, 2, "delete"), (2, 3, "insert")]


@pytest.mark.parametrize("mode", ["append", "overwrite"])
def test_not_null_is_enforced_and_kept(mode):
    define([column("id", "long", nullable=False), column("k", "string", nullable=False), column("v", "long")], ["k"])
    for row in (",a,1", "1,,1"):
        load(f"id,k,v\n2,a,1\n{row}\n", "-p", "k", "-m", mode, error="allows no nulls")
    assert not list(Path("t").rglob("*.parquet"))
    load("id,k,v\n2,a,1\n", "-p", "k", "-m", mode)
    assert ids() == [2] and len(actions("metaData")) == 1


def test_vacuum_deletes_only_what_has_been_unused_for_long_enough():
    for number in (1, 2):
        load(f"id,k\n{number},a b\n{number + 10},c{number}\n", "-p", "k", "-m", "overwrite-partitions", *DELTA)
    kept = ["notes.txt", "_own/a.parquet", "other/a.parquet", "k=c1/young.parquet"]
    for name in [*kept, "k=c1/orphan.parquet"]:
        Path("t", name).parent.mkdir(exist_ok=True)
        Path("t", name).write_text("")
    for path in Path("t").rglob("*"):
        if path.name != "young.parquet":
            os.utime(path, (1, 1))
    assert fastetl("vacuum", "t", "--dry-run") == "k=c1/orphan.parquet\n"
    fastetl("vacuum", "t")
    assert all(Path("t", name).exists() for name in kept) and not Path("t/k=c1/orphan.parquet").exists()
    assert DeltaTable("t", version=0).to_pyarrow_table().num_rows == 2

    fastetl("vacuum", "t", "--older-than", "0h", error="it keeps removed files for 7 days")
    fastetl("vacuum", "t", "--older-than", "0h", "--force")
    assert ids() == [2, 11, 12] and len(list(Path("t").glob("k=*/*"))) == 3

    next(Path("t").glob("k=c2/*")).unlink()
    fastetl("vacuum", "t", error="which was not found")
    fastetl("vacuum", ".", error="is no Delta table")
