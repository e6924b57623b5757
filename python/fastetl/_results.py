"""What calls return: the objects that `--json` prints, with their keys as attributes."""

from __future__ import annotations

import json
from typing import Any, TypeVar

from . import _native
from ._errors import warn


class Record(dict[str, Any]):
    """A dictionary whose keys are attributes too. So it can be stored as JSON, as Airflow does."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"{type(self).__name__} has no {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


class Column(Record):
    """A column of an output."""

    name: str
    type: str


class Summary(Record):
    """What a conversion or a query has written. A query's has no `repaired`, `lines`, `input_bytes` or `passes`.

    Attributes:
        rows: Rows written.
        rejected: Bad rows that were left out.
        repaired: Bad rows that were written, with nulls where they were wrong.
        lines: Counts of the lines that are no rows, such as headers and comments.
        loaded: Input files whose rows were added.
        replaced: Input files whose rows replaced an earlier version's, in an incremental load.
        skipped: Input files that an incremental load did not read.
        files: Files written.
        passes: How often the input was read.
        ignored: Nothing was done, since the output exists and the mode is "ignore".
        notes: What was detected.
        warnings: What was assumed or left out. Each was also issued as a `DataWarning`.
    """

    rows: int
    rejected: int
    repaired: int
    lines: Record
    loaded: int
    replaced: int
    skipped: int
    files: int
    columns: list[Column]
    seconds: float
    input_bytes: int
    output_bytes: int
    output: str
    passes: int
    ignored: bool
    notes: list[str]
    warnings: list[str]


class Report(Record):
    """What a pipeline did. For a JSON job it has the keys of a `Summary`, and for a dry run `plan` and `warnings`.

    Attributes:
        committed: False if a check has failed, and so every output is as it was.
        rows: With `files` and `bytes`, the total over all outputs.
        tables: For each table its `name`, `rows`, `rejected`, `seconds` and `outputs`.
        checks: For each check its `table`, `name`, `severity`, `failing_rows` and a `sample` of those.
    """

    committed: bool
    rows: int
    files: int
    bytes: int
    rejected: int
    seconds: float
    tables: list[Record]
    checks: list[Record]
    notes: list[str]
    warnings: list[str]


_R = TypeVar("_R", bound=Record)


def receive(kind: type[_R], text: str) -> _R:
    """Reads the JSON that the compiled module has returned, and issues its warnings."""
    result = kind(json.loads(text, object_hook=Record))
    for message in result["warnings"]:
        warn(message)
    for key in result.keys() & {"notes", "warnings"}:
        result[key] = [_native.reword(message) for message in result[key]]
    if "columns" in result:
        result["columns"] = [Column(column) for column in result["columns"]]
    return result
