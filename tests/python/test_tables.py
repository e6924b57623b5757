"""The lazy rows that read and sql return."""

import io
import warnings
from pathlib import Path

import duckdb
import fastetl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest


@pytest.mark.parametrize("kind", ["path", "file object", "query"])
def test_every_data_frame_takes_a_table_again_and_again(kind):
    contents = b"007 12\n012345\n"
    Path("in.txt").write_bytes(contents)
    options = {"widths": [3, 3], "header": False}
    if kind == "query":
        table = fastetl.sql("SELECT * FROM 'in.txt'", **options)
    else:
        table = fastetl.read("in.txt" if kind == "path" else io.BytesIO(contents), **options)
    expected = [("007", 12), ("012", 345)]
    assert pl.DataFrame(table).rows() == expected
    assert duckdb.from_arrow(table).fetchall() == expected
    assert list(pd.DataFrame.from_arrow(table).itertuples(index=False, name=None)) == expected
    assert pa.table(table).column(1).to_pylist() == [12, 345]


def test_a_long_file_object_is_read_for_a_consumer_that_holds_the_gil():
    file = io.BytesIO(b"n\n" + b"1234567\n" * 1_000_000)
    assert pl.DataFrame(fastetl.read(file, type={"n": "int32"})).height == 1_000_000


def test_a_table_sees_files_that_have_changed_or_arrived():
    Path("a.csv").write_text("n\n1\n")
    tables = [fastetl.read("*.csv"), fastetl.sql("SELECT n FROM '*.csv'")]

    def values():
        return [pa.table(table).column(0).to_pylist() for table in tables]

    assert values() == [[1]] * 2
    assert [duckdb.from_arrow(table).columns for table in tables] == [["n"]] * 2
    Path("b.csv").write_text("n\n2\n")
    assert values() == [[1, 2]] * 2
    Path("a.csv").write_text("n\n1.5\n")
    assert values() == [[1.5, 2]] * 2


def test_a_bad_row_in_a_stream_is_never_its_end():
    Path("in.csv").write_text("n\n" + "1\n" * 2_000_000 + "x\n")
    table = fastetl.read("in.csv", type={"n": "int8"})
    for consume in [pa.table, pl.DataFrame, lambda table: duckdb.from_arrow(table).fetchall()]:
        with pytest.raises(Exception, match="line 2000002"):
            consume(table)


def test_each_warning_is_issued_once():
    Path("in.csv").write_text("id,day\n1,03/04/2021\n2\n")
    table = fastetl.read("in.csv", on_error="skip")
    with warnings.catch_warnings(record=True, action="always") as issued:
        assert duckdb.from_arrow(table).fetchall() == [(1, "03/04/2021")]
        pa.table(table)
    assert ["date_order" in str(warning.message) for warning in issued] == [True, False]
    assert "1 bad row skipped" in str(issued[1].message)


def test_a_stream_that_is_left_unfinished_lets_python_end(python):
    Path("in.csv").write_text("n\n" + "1234567\n" * 3_000_000)
    script = """
import fastetl, pyarrow, time
class Slow:
    file = open("in.csv", "rb")
    def read(self, size):
        time.sleep(0.002)
        return self.file.read(min(size, 10_000))
kept = [fastetl.sql("SELECT * FROM 'in.csv'", raw=True), fastetl.read(Slow(), raw=True)]
kept = [pyarrow.RecordBatchReader.from_stream(table) for table in kept]
print(all(next(reader).num_rows for reader in kept))
"""
    assert python(script) == "True\n"
