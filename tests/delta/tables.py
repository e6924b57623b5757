"""Runs fastetl in a test's own folder, and reads and edits the table `t` there."""

import json
import subprocess
from pathlib import Path

import polars as pl
from deltalake import DeltaTable

DELTA = ("--table-format", "delta")


def fastetl(*args, error=None):
    """Returns its stdout. With `error`, it must fail and say that."""
    done = subprocess.run(["fastetl", *args], capture_output=True, text=True, check=False)
    if error:
        assert done.returncode in (1, 2) and error in done.stderr, done.stderr
    else:
        assert done.returncode == 0, done.stderr
    return done.stdout


def load(text, *args, error=None, table="t"):
    Path("in.csv").write_text(text)
    fastetl("convert", "in.csv", "-o", table, *args, error=error)


def sql(query):
    """The rows of the result, as lines of CSV."""
    return fastetl("sql", query, "--format", "csv").splitlines()[1:]


def show(table="t"):
    return json.loads(fastetl("show", table, "--json", "--verify"))


def rows(table="t"):
    """The rows by id, on which delta-rs and Polars agree."""
    found = DeltaTable(table).to_pyarrow_table().sort_by("id").to_pylist()
    assert pl.read_delta(table).sort("id").to_dicts() == found
    return found


def ids(table="t"):
    return [row["id"] for row in rows(table)]


def entries():
    return sorted(Path("t/_delta_log").glob("*.json"))


def actions(kind):
    """The log's actions of one kind, oldest first."""
    lines = [json.loads(line) for entry in entries() for line in entry.read_text().splitlines()]
    return [line[kind] for line in lines if kind in line]


def commit(*new_actions):
    """Adds an entry by hand, for what delta-rs cannot write."""
    Path("t/_delta_log").mkdir(parents=True, exist_ok=True)
    Path(f"t/_delta_log/{len(entries()):020}.json").write_text("".join(json.dumps(action) + "\n" for action in new_actions))


def column(name, kind, metadata=None, nullable=True):
    return {"name": name, "type": kind, "nullable": nullable, "metadata": metadata or {}}


def define(columns, partition_by=(), configuration=None, reader=1, writer=2, features=None, reader_features=None):
    protocol = {"minReaderVersion": reader, "minWriterVersion": writer}
    if features is not None:
        protocol["writerFeatures"] = features
    if reader_features is not None:
        protocol["readerFeatures"] = reader_features
    metadata = {
        "id": "00000000-0000-4000-a000-000000000000",
        "format": {"provider": "parquet", "options": {}},
        "schemaString": json.dumps({"type": "struct", "fields": columns}),
        "partitionColumns": list(partition_by),
        "configuration": configuration or {},
    }
    commit({"protocol": protocol}, {"metaData": metadata})
