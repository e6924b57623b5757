"""Times DuckDB, Polars and Spark as they read fastetl's output, and Polars' and DuckDB's of the same input.

A *scan* decodes every column. A *lookup* fetches the rows whose first column has one value, taken from the middle of the
file. The files take turns, and each one's best round counts. All three must give the same number of rows.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
import polars as pl
from peers import spark_session
from workloads import CACHE, WORKLOADS

HERE = Path(__file__).parent
WRITERS = ["fastetl", "polars", "duckdb"]

# Reads the file at a path, keeping only the rows that pass a SQL condition if there is one. Returns how many it read.
Reader = Callable[[str, str | None], int]


def read_with_duckdb(path: str, condition: str | None) -> int:
    with duckdb.connect() as db:
        query = f"SELECT count(*), max(hash(COLUMNS(*))) FROM '{path}' WHERE {condition or 'true'}"
        return int(db.execute(query).fetchall()[0][0])


def read_with_polars(path: str, condition: str | None) -> int:
    rows = pl.scan_parquet(path)
    return int((rows.filter(pl.sql_expr(condition)) if condition else rows).collect().height)


def spark_reader() -> Reader:
    spark = spark_session(os.cpu_count() or 1)
    spark.sparkContext.setLogLevel("ERROR")
    # DuckDB infers times of day, which Spark reads only on request.
    spark.conf.set("spark.sql.timeType.enabled", "true")

    def read(path: str, condition: str | None) -> int:
        rows = spark.read.parquet(path).where(condition or "true")
        return int(rows.selectExpr("count(1)", "max(hash(*))").collect()[0][0])

    return read


def write_files(source: Path, folder: Path) -> dict[str, str]:
    """Each writer's file, with zstd level 1."""
    files = {writer: str(folder / f"{writer}.parquet") for writer in WRITERS}
    subprocess.run([os.environ["FASTETL"], "convert", source, "-o", files["fastetl"], "--quiet"], check=True)
    for peer in WRITERS[1:]:
        job = [peer, json.dumps([None, None]), str(source), files[peer], "zstd", str(os.cpu_count())]
        subprocess.run([sys.executable, "-B", HERE / "peers.py", *job], check=True, stdout=subprocess.DEVNULL)
    return files


def lookup_condition(path: str) -> str:
    """The first column may be a number, a date or text, all of which the readers compare with a literal."""
    first = pl.read_parquet(path, columns=[0]).to_series()
    value = first[len(first) // 2]
    if first.dtype.is_numeric():
        return f"{first.name} = CAST('{value}' AS {'DOUBLE' if first.dtype.is_float() else 'BIGINT'})"
    return f"{first.name} = {'DATE ' if first.dtype == pl.Date else ''}'{value}'"


def measure(read: Reader, files: dict[str, str], condition: str | None, rounds: int) -> dict[str, float]:
    """The best seconds for each writer's file."""
    best = dict.fromkeys(files, float("inf"))
    counts = set()
    for _ in range(rounds):
        for writer, path in files.items():
            began = time.perf_counter()
            counts.add(read(path, condition))
            best[writer] = min(best[writer], time.perf_counter() - began)
    if len(counts) != 1 or 0 in counts:
        sys.exit(f"WRONG OUTPUT: the files give {sorted(counts)} rows")
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["lineitem", "collisions", "events", "doubles"])
    parser.add_argument("--readers", default="duckdb,polars,spark")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    without_jvm: dict[str, Reader] = {"duckdb": read_with_duckdb, "polars": read_with_polars}
    readers = {name: spark_reader() if name == "spark" else without_jvm[name] for name in args.readers.split(",")}
    for workload in args.workloads:
        with tempfile.TemporaryDirectory() as folder:
            files = write_files(WORKLOADS[workload].file(CACHE, 1.0), Path(folder))
            for query, condition in [("scan", None), ("lookup", lookup_condition(files["fastetl"]))]:
                for name, read in readers.items():
                    best = measure(read, files, condition, args.rounds)
                    times = "".join(f"{writer:>9} {seconds:6.3f} s" for writer, seconds in best.items())
                    ratio = best["fastetl"] / min(best["polars"], best["duckdb"])
                    print(f"{workload:<12}{query:<8}{name:<8}{times}   => {ratio:.2f}x the quicker peer's", flush=True)


if __name__ == "__main__":
    main()
