"""Time fastetl against Spark's own CSV reader and Parquet writer, on one cluster.

Each is timed as a whole process, from submit to commit. The start-up cost is the time that the
same command takes on the file's first rows. Without --master, a master and two one-core workers
are started on this machine. The two outputs must have equally many rows.
"""

from __future__ import annotations

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
from workloads import CACHE, WORKLOADS

SERVICE = Path(__file__).parent.parent / "tests/services/spark"
# Of the lineitem workload, this gives 2 GB.
SCALE = 5.3
SPARK_JOB = """
import sys
from pyspark.sql import SparkSession

source, target, schema = sys.argv[1:]
with SparkSession.builder.config("spark.hadoop.parquet.compression.codec.zstd.level", "1").getOrCreate() as spark:
    rows = spark.read.csv(source, schema=schema or None, header=True, inferSchema=not schema, escape='"')
    rows.write.parquet(target, compression="zstd")
"""


def timed(command: list[object], target: Path) -> float:
    """Runs a command that writes `target`, and returns its seconds."""
    shutil.rmtree(target, ignore_errors=True)
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), check=False, capture_output=True, text=True, cwd=target.parent)
    if done.returncode:
        sys.exit(f"{command[0]} failed: {(done.stdout + done.stderr)[-2000:]}")
    return time.perf_counter() - began


def count_rows(target: Path) -> int:
    return int(duckdb.execute("SELECT count(*) FROM read_parquet(?)", [f"{target}/*.parquet"]).fetchall()[0][0])


def spark_schema(source: Path) -> str:
    columns = duckdb.execute("DESCRIBE FROM read_csv(?)", [str(source)]).fetchall()
    return ", ".join(f"`{name}` {data_type.replace('VARCHAR', 'STRING')}" for name, data_type, *_ in columns)


def race(fastetl: str, master: str, source: Path, folder: Path, rounds: int) -> None:
    small = folder / "small.csv"
    script = folder / "job.py"
    target = folder / "out"
    with source.open("rb") as lines:
        small.write_bytes(b"".join(itertools.islice(lines, 100)))
    script.write_text(SPARK_JOB)
    home = os.environ.get("SPARK_HOME")
    submit: list[object] = [f"{home}/bin/spark-submit" if home else "spark-submit", "--master", master, script]
    schemas = {"fastetl": None, "Spark, types inferred": "", "Spark, types declared": spark_schema(source)}

    best: dict[tuple[str, Path], float] = {}
    counts = set()
    for _, (name, schema), file in itertools.product(range(rounds), schemas.items(), (small, source)):
        if schema is None:
            seconds = timed([fastetl, "convert", file, "-o", target, "--spark", master], target)
        else:
            seconds = timed([*submit, file, target, schema], target)
        print(f"  {name}, {file.name}: {seconds:.1f} s", file=sys.stderr)
        best[name, file] = min(seconds, best.get((name, file), seconds))
        if file == source:
            counts.add(count_rows(target))
    if len(counts) > 1:
        sys.exit(f"the outputs have different numbers of rows: {sorted(counts)}")

    print(f"{source.name}: {source.stat().st_size / 1e9:.2f} GB, {counts.pop():,} rows\n")
    print("| | Submit to commit | Start-up | Against fastetl |\n|---|--:|--:|--:|")
    for name in schemas:
        seconds = best[name, source]
        print(f"| {name} | {seconds:.1f} s | {best[name, small]:.1f} s | {seconds / best['fastetl', source]:.1f}x |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", nargs="?", type=Path, help="CSV with a header and a row on each line [2 GB of lineitem]")
    parser.add_argument("--fastetl", default=os.environ.get("FASTETL", "target/release/fastetl"))
    parser.add_argument("--master", default=os.environ.get("SPARK_MASTER"))
    parser.add_argument("--work", type=Path, help="a folder that the workers can see [the input's]")
    parser.add_argument("--rounds", type=int, default=1)
    args = parser.parse_args()
    CACHE.mkdir(parents=True, exist_ok=True)
    source = (args.input or WORKLOADS["lineitem"].file(CACHE, SCALE)).resolve()
    if not args.master:
        # Start again beside a local cluster, which sets SPARK_MASTER.
        os.execv(SERVICE, [str(SERVICE), sys.executable, "-B", *sys.argv])
    with tempfile.TemporaryDirectory(dir=args.work or source.parent) as folder:
        race(os.path.abspath(args.fastetl), args.master, source, Path(folder).resolve(), args.rounds)


if __name__ == "__main__":
    main()
