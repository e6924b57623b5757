"""Delimited and fixed-width text to Parquet or to a data frame, with no value changed in silence.

    fastetl.convert("in/*.csv", "lake/orders", partition_by=["day"], mode="append")
    polars.DataFrame(fastetl.read("ticks.txt", layout="widths.toml"))

An input is a path, a folder, a glob, a URL, a list of those, or a binary file object. The keywords are the long
flags of the command with `_`, and `fastetl convert --help` describes them. One that is None counts as not given.

Bad data raises `Error`, a wrong option `UsageError`, and a failure to read or write `OSError`. What had to be
assumed is a `DataWarning`. Other threads run during a call, and Ctrl-C stops it and leaves the output as it was.
"""

from __future__ import annotations

import atexit
from typing import TYPE_CHECKING, Any, overload

from . import _native
from ._arguments import Input, native_input, native_keywords, path_text
from ._errors import DataWarning, Error, UsageError, warn
from ._options import ConvertOptions, QueryOptions, ReadOptions, RunOptions, StrPath, WriteQueryOptions
from ._results import Column, Record, Report, Summary, receive

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "Column",
    "DataWarning",
    "Error",
    "Record",
    "Report",
    "Summary",
    "Table",
    "UsageError",
    "convert",
    "read",
    "run",
    "sniff",
    "sql",
]
__version__: str = _native.VERSION

_native.set_file(_native.__file__)
atexit.register(_native.stop_reading)


class Table:
    """Rows that are read only when another library asks for them, as often as it does.

    Hand it to `polars.DataFrame`, `pyarrow.table`, `pandas.DataFrame.from_arrow`, or DuckDB. To take a batch at a
    time, in bounded memory, use `pyarrow.RecordBatchReader.from_stream`.
    """

    def __init__(self, rows: _native.Table) -> None:
        self._rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A new stream of all rows, through Arrow's PyCapsule interface. It keeps its own schema."""
        return self._rows.stream()

    def __repr__(self) -> str:
        return "<fastetl.Table: hand it to polars.DataFrame, pyarrow.table or pandas.DataFrame.from_arrow>"


def convert(input: Input, output: StrPath | None = None, **options: Unpack[ConvertOptions]) -> Summary:
    """Converts text to Parquet. After an error, `output` is as it was. Warnings are issued once it is written.

    Args:
        input: A path, a folder, a glob, a URL, a list of those, or a binary file object.
        output: A `.parquet` file, a dataset's folder, or a URL. By default, the input's name with `.parquet`.
        options: The flags of `fastetl convert`, as in `type={"qty": "int16"}` or `partition_by=["day"]`.
            `layout` is a file, or the text that `sniff` gives.
    """
    keywords = native_keywords("convert", ConvertOptions.__optional_keys__, options, output=output)
    return receive(Summary, _native.convert(native_input(input), keywords))


def read(input: Input, **options: Unpack[ReadOptions]) -> Table:
    """The rows that `convert` would write, for a data frame. This call reads only a sample.

    Unless every type is declared, the whole input is read once before the first row is given, so that the types
    hold for all rows. A file object must stay open until then.
    """
    keywords = native_keywords("read", ReadOptions.__optional_keys__, options)
    return Table(_native.read(native_input(input), keywords))


def sniff(input: Input, **options: Unpack[ReadOptions]) -> str:
    """What `convert` would decide, as the text of a layout file, to edit and pass back as `layout`.

    A copybook or a SAS, SPSS, Stata or DDI setup is translated to such a text.
    """
    keywords = native_keywords("sniff", ReadOptions.__optional_keys__, options)
    return str(receive(Record, _native.sniff(native_input(input), keywords)).toml)


@overload
def sql(query: str | None = None, *, output: None = None, **options: Unpack[QueryOptions]) -> Table: ...
@overload
def sql(query: str | None = None, *, output: StrPath, **options: Unpack[WriteQueryOptions]) -> Summary: ...
def sql(query: str | None = None, *, output: StrPath | None = None, **options: Any) -> Table | Summary:
    """The rows of one query in Spark's SQL. A path in quotes is a table: text, a Parquet file or a dataset.

    Args:
        query: The query, unless `file` names a file that has it.
        output: Where to write the rows as Parquet. A `Summary` is then returned in their place.
        options: The flags of `fastetl sql`. `set={"least": 5}` gives `:least` a value, and
            `table={"orders": path}` names a path.
    """
    if output is None:
        keywords = native_keywords("sql", QueryOptions.__optional_keys__, options, query=query)
        return Table(_native.query(keywords))
    keywords = native_keywords("sql", WriteQueryOptions.__optional_keys__, options, query=query)
    return receive(Summary, _native.write_query(path_text(output), keywords))


def run(file: StrPath, **options: Unpack[RunOptions]) -> Report:
    """Runs a pipeline in TOML, or an ingestion job in JSON. `set` overrides its parameters.

    If a check fails, every output is left as it was, and the `Error` has the `report`. With `dry_run=True`,
    nothing is computed, and the result's `plan` says what would be.
    """
    keywords = native_keywords("run", RunOptions.__optional_keys__, options)
    text, failure = _native.run(path_text(file), keywords)
    report = receive(Report, text)
    if failure:
        failure.report = report
        raise failure
    for check in report.get("checks", []):
        if check.failing_rows:
            title = f"{check.table}: {check.name}" if check.table else check.name
            warn(f"the check {title} has failing rows: {check.failing_rows:,}")
    return report
