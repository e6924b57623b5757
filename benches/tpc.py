"""Time TPC-H's queries over Parquet beside DuckDB, and compare their results.

fastetl is timed as a whole process. DuckDB is timed from its connection to its written result, without
Python's start. Rounds are interleaved, and each tool's best time counts. A result that differs fails the run.
With --queries and --tables, any other set runs in the same way, such as TPC-DS.
"""

from __future__ import annotations

import argparse
import math
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path

import duckdb
from workloads import CACHE

TPCH_QUERIES = Path(__file__).parent / "tpch.sql"
# Spark's rules round an average or a quotient of decimals to six places, where DuckDB gives a double.
TOLERANCE = 1e-6

Row = tuple[object, ...]


@dataclass(order=True)
class Measurement:
    seconds: float
    cpu_seconds: float


def tpch_tables(scale: float) -> Path:
    folder = CACHE / f"tpch-{scale:g}"
    if not folder.exists():
        unfinished = folder.with_name(f"{folder.name}-unfinished")
        subprocess.run(["tpchgen-cli", "parquet", "--scale-factor", str(scale), "--output-dir", unfinished], check=True)
        unfinished.rename(folder)
    return folder


def in_fastetl(binary: str, query: str, tables: list[Path], target: Path, threads: int) -> None:
    command = [binary, "sql", "-o", str(target), "--mode", "overwrite", "--threads", str(threads)]
    command += [f"--table={table.stem}={table}" for table in tables]
    done = subprocess.run([*command, "--", query], capture_output=True, check=False, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())


def in_duckdb(query: str, tables: list[Path], target: Path, threads: int) -> None:
    with duckdb.connect(config={"threads": threads, "default_null_order": "nulls_first_on_asc_last_on_desc"}) as db:
        db.execute("SET enable_progress_bar = false")
        for table in tables:
            db.read_parquet(str(table)).create_view(table.stem)
        db.sql(query.replace("`", '"')).write_parquet(str(target))


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def measure(work: Callable[[], None]) -> Measurement:
    began, cpu_before = time.perf_counter(), cpu_seconds()
    work()
    return Measurement(time.perf_counter() - began, cpu_seconds() - cpu_before)


def sorted_rows(path: Path) -> list[Row]:
    """Sorted, because a query leaves the order of rows with equal sort keys open."""
    return list(duckdb.sql(f"FROM '{path}' ORDER BY ALL").fetchall())


def is_same_value(ours: object, theirs: object) -> bool:
    if isinstance(ours, Decimal | float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return ours == theirs


def is_same_table(ours: list[Row], theirs: list[Row]) -> bool:
    if [len(row) for row in ours] != [len(row) for row in theirs]:
        return False
    return all(all(map(is_same_value, a, b)) for a, b in zip(ours, theirs, strict=True))


def race(query: str, folder: Path, scratch: Path, args: argparse.Namespace) -> tuple[Measurement, Measurement, bool]:
    """The best times of fastetl and of DuckDB, and whether their results are the same."""
    words = set(re.findall(r"\w+", query.lower()))
    tables = [table for table in folder.glob("*.parquet") if table.stem in words]
    ours, theirs = scratch / "fastetl.parquet", scratch / "duckdb.parquet"
    run_ours = partial(in_fastetl, args.fastetl, query, tables, ours, args.threads)
    run_theirs = partial(in_duckdb, query, tables, theirs, args.threads)
    rounds = [(measure(run_ours), measure(run_theirs)) for _ in range(args.rounds)]
    is_same = is_same_table(sorted_rows(ours), sorted_rows(theirs))
    return min(pair[0] for pair in rounds), min(pair[1] for pair in rounds), is_same


def print_row(name: str, ours: Measurement, theirs: Measurement, result: str) -> None:
    wall = f"{ours.seconds:.2f} | {theirs.seconds:.2f} | {ours.seconds / theirs.seconds:.2f}"
    cpu = f"{ours.cpu_seconds:.2f} | {theirs.cpu_seconds:.2f}"
    print(f"| {name} | {wall} | {cpu} | {result} |", flush=True)


def total(measurements: list[Measurement]) -> Measurement:
    return Measurement(sum(each.seconds for each in measurements), sum(each.cpu_seconds for each in measurements))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help="the queries to run, from 1; all by default")
    parser.add_argument("--fastetl", default=os.environ.get("FASTETL", "fastetl"))
    parser.add_argument("--queries", type=Path, default=TPCH_QUERIES, help="a file of queries, each ending in ;")
    parser.add_argument("--tables", type=Path, help="a folder with a .parquet file for each table")
    parser.add_argument("--scale", type=float, default=1.0, help="TPC-H's scale factor")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    folder = args.tables or tpch_tables(args.scale)
    queries = args.queries.read_text().split(";")[:-1]

    print("| Query | fastetl s | DuckDB s | Ratio | fastetl CPU s | DuckDB CPU s | Result |")
    print("|---|--:|--:|--:|--:|--:|---|")
    all_ours, all_theirs, wrong = [], [], []
    with tempfile.TemporaryDirectory() as scratch:
        for number in args.numbers or range(1, len(queries) + 1):
            try:
                ours, theirs, is_same = race(queries[number - 1], folder, Path(scratch), args)
            except RuntimeError as error:
                print(f"{number}: {error}", file=sys.stderr)
                wrong.append(str(number))
                continue
            print_row(str(number), ours, theirs, "same" if is_same else "DIFFERS")
            all_ours.append(ours)
            all_theirs.append(theirs)
            if not is_same:
                wrong.append(str(number))
    if all_ours:
        print_row("all", total(all_ours), total(all_theirs), "")
    if wrong:
        sys.exit(f"failed or differ: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
