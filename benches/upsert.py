"""Races an upsert of 1% of TPC-H's lineitem against deltalake's merge.

Both start from a copy of the same Delta table, read the same CSV file, and compress with zstd at level 1. The changed
rows are spread evenly, so every row group is written again. fastetl is timed as a whole process, and deltalake
without its start-up. The two tables must end with the same rows, or there is no figure.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.csv
from deltalake import DeltaTable, WriterProperties
from workloads import CACHE, WORKLOADS, write_csv

KEY = ["l_orderkey", "l_linenumber"]


def merge(changes: Path, target: Path) -> float:
    """deltalake's side of the race. Returns its seconds."""
    began = time.perf_counter()
    table = DeltaTable(target)
    options = pyarrow.csv.ConvertOptions(column_types=pa.schema(table.schema().to_arrow()))
    merger = table.merge(
        pyarrow.csv.read_csv(changes, convert_options=options),
        " AND ".join(f"old.{name} = new.{name}" for name in KEY),
        source_alias="new",
        target_alias="old",
        writer_properties=WriterProperties(compression="ZSTD", compression_level=1),
    )
    merger.when_matched_update_all().when_not_matched_insert_all().execute()
    return time.perf_counter() - began


def measure(command: list[str | Path], peak: Path) -> tuple[float, float]:
    """The seconds and the peak memory in MB. A command that prints anything prints its own seconds."""
    began = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", "-o", peak, *command], check=True, stdout=subprocess.PIPE)
    seconds = time.perf_counter() - began
    return float(done.stdout or seconds), int(peak.read_text()) / 1024


def digest(table: Path) -> object:
    """The number of rows, and a hash of them that does not depend on their order."""
    with duckdb.connect() as db:
        query = "SELECT count(*), sum(hash(t)) FROM read_parquet(?) t"
        return db.execute(query, [DeltaTable(table).file_uris()]).fetchone()


def race(fastetl: Path, source: Path, rounds: int, work: Path) -> dict[str, tuple[float, float]]:
    """Returns each tool's best run."""
    original, changes = work / "original", work / "changes.csv"
    subprocess.run([fastetl, "convert", source, "-o", original, "--table-format", "delta", "--quiet"], check=True)
    changed_rows = f"FROM '{source}' WHERE hash({', '.join(KEY)}) % 100 = 0"
    write_csv(f"SELECT * REPLACE (l_quantity + 1 AS l_quantity) {changed_rows}", changes)
    commands: dict[str, list[str | Path]] = {
        "fastetl": [fastetl, "convert", changes, "--mode", "upsert", "--key", ",".join(KEY), "--quiet", "-o"],
        "deltalake": [sys.executable, "-B", __file__, "--merge", changes],
    }
    runs: dict[str, list[tuple[float, float]]] = {tool: [] for tool in commands}
    for _ in range(rounds):
        for tool, command in commands.items():
            shutil.rmtree(work / tool, ignore_errors=True)
            shutil.copytree(original, work / tool)
            os.sync()
            runs[tool].append(measure([*command, work / tool], work / "peak"))
    if digest(work / "fastetl") != digest(work / "deltalake"):
        sys.exit("fastetl: WRONG OUTPUT")
    return {tool: min(results) for tool, results in runs.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fastetl", type=lambda p: Path(p).resolve(), default=os.environ.get("FASTETL"), help="the binary")
    parser.add_argument("--scale", type=float, default=2.0, help="2 gives six million rows")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--merge", nargs=2, type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.merge:
        print(merge(*args.merge))
        return

    with tempfile.TemporaryDirectory() as work:
        best = race(args.fastetl, WORKLOADS["lineitem"].file(CACHE, args.scale), args.rounds, Path(work))
    for tool, (seconds, peak_mb) in best.items():
        print(f"  {tool:<11}{seconds:7.2f} s{peak_mb:7.0f} MB peak")
    print(f"  => {best['deltalake'][0] / best['fastetl'][0]:.2f}x deltalake's speed")


if __name__ == "__main__":
    main()
