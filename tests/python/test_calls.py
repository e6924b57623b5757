"""convert, sniff, sql and run, with their options, results and errors."""

import errno
import gzip
import io
import json
import pickle
import random
import warnings
from datetime import date
from pathlib import Path

import fastetl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest


def text(contents):
    return io.BytesIO(contents.encode())


def rows(table):
    return pa.table(table).to_pylist()


def test_a_summary_has_the_keys_of_json_as_attributes():
    Path("in.csv").write_text("code,qty\n007,3\n")
    summary = fastetl.convert(Path("in.csv"), type={"qty": "int8"}, skip=None)
    assert (summary.rows, summary.output, summary.lines.header) == (1, "in.parquet", 1)
    assert [(column.name, column.type) for column in summary.columns] == [("code", "string"), ("qty", "int8")]
    assert summary.keys() == fastetl.Summary.__annotations__.keys()
    assert json.loads(json.dumps(summary)) == pickle.loads(pickle.dumps(summary)) == summary


def test_values_keep_their_types_and_names_their_commas():
    add = {"text": "7", "number": 7, "huge": 2**70, "day": date(2024, 3, 1)}
    fastetl.convert(text('"a,b",--raw\nx,1\n'), "t", partition_by=["a,b"], add=add, select=("a,b", "--raw", *add))
    (part,) = Path("t").glob("*/*.parquet")
    assert rows(pq.ParquetFile(part).read()) == [{"--raw": 1, "text": "7", "number": 7, "huge": str(2**70), "day": "2024-03-01"}]


def test_a_float_keeps_every_digit():
    values = {f"x{number}": random.Random(number).uniform(0, 100) for number in range(100)}
    assert rows(fastetl.read(text("n\n1\n"), add=values)) == [{"n": 1, **values}]


def test_the_help_for_other_partitions_works_as_it_is_written():
    fastetl.convert(text("a,b,c\n1,2,3\n"), "t", partition_by=["a", "b"])
    with pytest.raises(FileExistsError):
        fastetl.convert(text("a,b,c\n1,2,3\n"), "t")
    with pytest.raises(fastetl.Error, match=r'give partition_by=\["a", "b"\], or'):
        fastetl.convert(text("a,b,c\n1,2,3\n"), "t", partition_by="c", mode="append")


def test_keywords_override_a_layout_that_sniff_gave():
    Path("in.txt").write_text("a;b\n x ;2\n")
    layout = fastetl.sniff("in.txt", trim=True)
    assert rows(fastetl.read("in.txt", layout=layout, no_trim=True, type={"b": "string"})) == [{"a": " x ", "b": "2"}]


def test_lists_and_file_objects_are_inputs():
    Path("a.csv").write_text("n\n1\n")
    Path("b.csv.gz").write_bytes(gzip.compress(b"n\n2\n"))
    assert fastetl.convert(["a.csv", Path("b.csv.gz")], "both.parquet").rows == 2
    with gzip.open("b.csv.gz") as file:
        assert fastetl.convert(file, "b.parquet").rows == 1
    with open("a.csv") as file, pytest.raises(TypeError, match="binary mode"):
        fastetl.convert(file, "a.parquet")


def test_what_a_file_object_raises_comes_back_as_it_was():
    class Broken(io.RawIOBase):
        def read(self, size):
            raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine"):
        fastetl.convert(Broken(), "o.parquet")
    assert not list(Path().iterdir())


def test_bad_data_is_an_error_with_its_place_and_keywords_in_its_help():
    with pytest.raises(fastetl.Error) as caught:
        fastetl.convert(text("qty\n1\n--raw\n"), "o.parquet", type={"qty": "int8"})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.line, error.column) == (3, "qty")
    assert '"--raw"' in str(error) and 'on_error="skip"' in error.help and "--" not in error.help


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mode": "apend"}, 'mode: unknown value "apend"\nhelp: did you mean "append"'),
        ({"skip": -1}, "skip: invalid value"),
        ({"threads": 0}, "threads can be 1 to"),
        ({"memory": "1MB"}, 'memory="1 MB" is too little'),
        ({"trim": True, "no_trim": True}, "cannot both be true"),
        ({"add": {"x": float("nan")}}, "add cannot take nan"),
        ({"split_size": "1MB"}, "split_size needs spark"),
    ],
)
def test_a_wrong_value_is_a_usage_error(options, words):
    with pytest.raises(fastetl.UsageError, match=words):
        fastetl.convert(text("n\n1\n"), "o.parquet", **options)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="'delimeter'. Did you mean 'delimiter'"):
        fastetl.read("in.csv", delimeter=";")
    with pytest.raises(TypeError, match="partition_by"):
        fastetl.sql("SELECT 1", partition_by="a")


def test_a_failure_to_read_is_the_usual_os_error():
    for call in [
        lambda: fastetl.read("none.csv"),
        lambda: fastetl.read("none/*.csv"),
        lambda: fastetl.read("s3://lake/none.csv"),
        lambda: fastetl.read(text("n\n"), layout="none.toml"),
        lambda: fastetl.run("none.toml"),
    ]:
        with pytest.raises(FileNotFoundError, match="none"):
            call()
    Path("file").touch()
    with pytest.raises(OSError) as caught:
        fastetl.convert(text("n\n1\n"), "file/o.parquet")
    assert caught.value.errno in (errno.ENOTDIR, errno.EEXIST)


def test_a_warning_points_at_the_caller():
    with warnings.catch_warnings(record=True, action="always") as issued:
        summary = fastetl.convert(text("id,day\n1,03/04/2021\n"), "o.parquet")
    (warning,) = issued
    assert (warning.category, warning.filename) == (fastetl.DataWarning, __file__)
    assert summary.warnings == [str(warning.message)] and "date_order=" in summary.warnings[0]


def test_a_query_takes_typed_parameters_and_can_be_written():
    Path("in.csv").write_text("n\n1\n5\n")
    options = {"table": {"t": Path("in.csv")}, "set": {"least": 2, "code": "5"}}
    query = "SELECT n, :code AS code FROM t WHERE n > :least"
    assert rows(fastetl.sql(query, **options)) == [{"n": 5, "code": "5"}]
    assert fastetl.sql(query, output="o", table_format="delta", **options).rows == 1
    Path("q.sql").write_text("SELECT code FROM 'o'")
    assert rows(fastetl.sql(file="q.sql")) == [{"code": "5"}]
    with pytest.raises(fastetl.UsageError, match="one query"):
        fastetl.sql("SELECT 1; SELECT 2")


PIPELINE = """
[parameters]
most = 10

[source.orders]
path = "in.csv"
output = { path = "orders.parquet", mode = "overwrite" }

[[source.orders.check]]
expect = "qty <= :most"
"""


def test_a_failed_check_raises_an_error_that_has_the_report():
    Path("in.csv").write_text("qty\n5\n")
    Path("p.toml").write_text(PIPELINE)
    assert "orders.parquet" in fastetl.run("p.toml", dry_run=True).plan
    with pytest.raises(fastetl.Error, match="a check failed") as caught:
        fastetl.run("p.toml", set={"most": 4})
    assert caught.value.report.checks[0].failing_rows == 1 and not Path("orders.parquet").exists()

    report = fastetl.run("p.toml")
    assert report.committed and report.tables[0].outputs[0].rows == 1
    assert report.keys() == fastetl.Report.__annotations__.keys()

    Path("p.toml").write_text(PIPELINE + 'severity = "warn"')
    with pytest.warns(fastetl.DataWarning, match="failing rows: 1"):
        fastetl.run("p.toml", set={"most": 4})
