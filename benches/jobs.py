"""Time two of the pipelines in examples/ at their real size, each beside the same SQL in a peer.

pharmacy runs beside DuckDB: written with two groupings and with count(DISTINCT), on rows sorted
by prescriber and shuffled, with no memory cap and under one. collisions runs beside a local Spark,
which is given the pipeline's own SQL. Spark's time leaves out its start-up and the pipeline's checks;
fastetl's is the whole process. Results that differ, or a peak above the cap, fail the run.
"""

from __future__ import annotations

import argparse
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import duckdb
from peers import spark_session
from workloads import CACHE, Workload, collisions, write_csv

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
CAP_MB = 512
COUNT_DISTINCT = """
SELECT drug_name, count(DISTINCT prescriber_last_name, prescriber_first_name) AS num_prescriber,
  CAST(sum(drug_cost) AS DOUBLE) AS total_cost
FROM prescriptions
GROUP BY drug_name
ORDER BY total_cost DESC, drug_name
"""


def prescriptions(path: Path, scale: float, prescriber: str) -> None:
    """`prescriber` is the SQL for the number of the person who wrote row `range`, and so sets the order."""
    write_csv(
        f"""WITH people AS (
            SELECT range AS p, 1000000000 + p AS id,
                upper(word(n(p, 1, 200000))) || CASE WHEN p % 500 = 0 THEN ', JR.' ELSE '' END AS prescriber_last_name,
                upper(word(n(p, 2, 20000))) AS prescriber_first_name
            FROM range({int(860_000 * scale)})),
        drugs AS (SELECT range AS d, upper(word(d) || ' ' || word(d + 3)) AS drug_name FROM range(2750)),
        written AS (
            SELECT range AS i, {prescriber} AS p, floor(pow(r(range, 3), 2) * 2750)::BIGINT AS d
            FROM range({int(24_000_000 * scale)}))
        SELECT id, prescriber_last_name, prescriber_first_name, drug_name,
            (n(i, 4, 1000000) / 100)::DECIMAL(12, 2) AS drug_cost
        FROM written JOIN people USING (p) JOIN drugs USING (d) ORDER BY i""",
        path,
    )


def crashes(path: Path, scale: float) -> None:
    """The `collisions` workload, under the names and in the date format that the pipeline reads."""
    plain = path.with_suffix(".plain")
    collisions(plain, scale * 2_000_000 / 1_900_000)
    names = (EXAMPLES / "collisions/input/nyc_motor_vehicle_collisions.csv").read_text().splitlines()[0].split(",")
    day = """strftime("CRASH DATE"::DATE, '%m/%d/%Y') AS "CRASH DATE" """
    write_csv(f"SELECT * REPLACE ({day}) FROM read_csv('{plain}', header=true, all_varchar=true, names={names})", path)
    plain.unlink()


PRESCRIPTIONS = {
    "sorted": Workload("prescriptions.csv", lambda path, scale: prescriptions(path, scale, "range // 28")),
    "shuffled": Workload(
        "prescriptions-shuffled.csv", lambda path, scale: prescriptions(path, scale, f"n(range, 5, {850_000 * scale})")
    ),
}
CRASHES = Workload("crashes.csv", crashes)


def in_duckdb(pipeline: Path, target: Path, threads: int) -> float:
    """Runs the pharmacy pipeline's query, and returns the seconds that it takes."""
    job = tomllib.loads(pipeline.read_text())
    types = {column["name"]: column["type"] for column in job["source"]["prescriptions"]["column"]}
    query = job["table"]["top_cost_drug"]["sql"]
    # DuckDB counts pairs as one value.
    pair = "prescriber_last_name, prescriber_first_name"
    query = query.replace(f"DISTINCT {pair}", f"DISTINCT ({pair})")
    db = duckdb.connect(config={"threads": threads})
    db.execute("SET enable_progress_bar = false")
    target.mkdir(exist_ok=True)
    began = time.perf_counter()
    source = f"""read_csv('{pipeline.parent}/input/itcont.txt', columns={types}, header=true, quote='"', auto_detect=false)"""
    db.execute(f"CREATE VIEW prescriptions AS FROM {source}")
    db.execute(f"COPY ({query}) TO '{target}/top_cost_drug.parquet' (FORMAT parquet, COMPRESSION uncompressed)")
    return time.perf_counter() - began


def in_spark(pipeline: Path, target: Path, threads: int) -> float:
    """Runs the collisions pipeline's own SQL, and returns the seconds that it takes."""
    job = tomllib.loads(pipeline.read_text())
    folder = pipeline.parent
    layout = tomllib.loads((folder / "bronze.toml").read_text())
    types = {name: layout["type"][name] for name in layout["select"]}
    spark = spark_session(threads)
    spark.conf.set("spark.sql.shuffle.partitions", str(2 * threads))
    spark.conf.set("spark.sql.parquet.compression.codec", "zstd")
    for name, function in job["function"].items():
        arguments = ", ".join(f"{argument} {data_type}" for argument, data_type in function["arguments"].items())
        spark.sql(f"CREATE TEMPORARY FUNCTION {name}({arguments}) RETURNS {function['returns']} RETURN {function['sql']}")

    began = time.perf_counter()
    text = spark.read.csv(f"{folder}/input/nyc_motor_vehicle_collisions.csv", header=True, escape='"')
    casts = [f"CAST(`{name}` AS {data_type.replace('int32', 'int')}) AS `{name}`" for name, data_type in types.items()]
    bronze = text.selectExpr(*casts)
    for name, table in (job["source"] | job["table"]).items():
        frame = spark.sql((folder / table["file"]).read_text(), job["parameters"]) if "file" in table else bronze
        path = table["output"].replace("${output}", str(target))
        frame.write.parquet(path, mode="overwrite")
        spark.read.parquet(path).createOrReplaceTempView(name)
    return time.perf_counter() - began


PEERS = {"duckdb": in_duckdb, "spark": in_spark}


@dataclass(order=True)
class Measurement:
    seconds: float
    cpu_seconds: float
    peak_mb: float


def measure(tool: str, pipeline: Path, target: Path, args: argparse.Namespace) -> Measurement:
    """`tool` is a peer, `fastetl`, or `capped` for fastetl under the memory cap."""
    command: list[object]
    if tool in PEERS:
        command = [sys.executable, "-B", __file__, "--peer", tool, pipeline, target]
    else:
        command = [args.fastetl, "run", pipeline, "--set", f"output={target}", "--quiet"]
        if tool == "capped":
            command += ["--memory", f"{CAP_MB}MB"]
    usage = target.with_name("usage")
    command = ["/usr/bin/time", "-f", "%e %U %S %M", "-o", usage, *command, "--threads", args.threads]
    done = subprocess.run(list(map(str, command)), capture_output=True, check=False, text=True, cwd=target.parent)
    if done.returncode:
        sys.exit(f"{tool}: exit {done.returncode}\n{done.stderr[-2000:]}")
    wall, user, system, peak = map(float, usage.read_text().split())
    seconds = float(done.stdout.split()[-1]) if tool in PEERS else wall
    if tool == "spark":
        # Spark's JVM is not a child that `time` can see.
        return Measurement(seconds, math.nan, math.nan)
    return Measurement(seconds, user + system, peak / 1024)


def digests(folder: Path) -> dict[str, object]:
    """For each table below `folder`, its number of rows and a hash of them that ignores their order."""
    tables = {file if file.parent == folder else file.parent for file in folder.rglob("*.parquet")}
    found: dict[str, object] = {}
    with duckdb.connect() as db:
        db.execute("SET enable_progress_bar = false")
        for table in tables:
            files = table / "*.parquet" if table.is_dir() else table
            query = f"SELECT count(*), sum(hash(t::VARCHAR)) FROM read_parquet('{files}') AS t"
            found[str(table.relative_to(folder))] = db.execute(query).fetchone()
    return found


def race(title: str, pipeline: Path, tools: list[str], args: argparse.Namespace) -> bool:
    """Prints each tool's best run, and says whether all agree with the first and keep to the cap."""
    print(f"{title} ({args.threads} threads)", flush=True)
    runs: dict[str, list[Measurement]] = {tool: [] for tool in tools}
    for _ in range(args.rounds):
        for tool in tools:
            runs[tool].append(measure(tool, pipeline, pipeline.with_name(tool), args))
    expected = digests(pipeline.with_name(tools[0]))
    passed = True
    for tool in tools:
        best = min(runs[tool])
        peak = max(run.peak_mb for run in runs[tool])
        found = digests(pipeline.with_name(tool))
        problems = [f"WRONG {name}" for name in expected | found if expected.get(name) != found.get(name)]
        if tool == "capped" and peak > CAP_MB:
            problems.append("OVER THE CAP")
        label = f"fastetl, {CAP_MB}MB" if tool == "capped" else tool
        usage = "" if math.isnan(peak) else f"{best.cpu_seconds:8.2f} s CPU{peak:7.0f} MB peak"
        print(f"  {label:<15}{best.seconds:7.2f} s{usage}", *problems, flush=True)
        passed &= not problems
    return passed


def place_input(work: Path, name: str, file: Path) -> None:
    (work / "input").mkdir(exist_ok=True)
    (work / "input" / name).unlink(missing_ok=True)
    (work / "input" / name).symlink_to(file.resolve())


def pharmacy_job(work: Path, args: argparse.Namespace) -> bool:
    example = (EXAMPLES / "pharmacy/pipeline.toml").read_text()
    grouped = tomllib.loads(example)["table"]["top_cost_drug"]["sql"]
    pipeline = work / "pipeline.toml"
    passed = True
    for order, workload in PRESCRIPTIONS.items():
        place_input(work, "itcont.txt", workload.file(args.cache, args.scale))
        for variant, query in [("two groupings", grouped), ("count(DISTINCT)", COUNT_DISTINCT)]:
            pipeline.write_text(example.replace(grouped, query))
            passed &= race(f"pharmacy, {order}, {variant}", pipeline, ["duckdb", "fastetl", "capped"], args)
    return passed


def collisions_job(work: Path, args: argparse.Namespace) -> bool:
    place_input(work, "nyc_motor_vehicle_collisions.csv", CRASHES.file(args.cache, args.scale))
    shutil.copytree(EXAMPLES / "collisions", work, ignore=shutil.ignore_patterns("input", "output"), dirs_exist_ok=True)
    return race("collisions", work / "pipeline.toml", ["spark", "fastetl", "capped"], args)


JOBS = {"pharmacy": pharmacy_job, "collisions": collisions_job}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS), help=", ".join(JOBS))
    parser.add_argument("--fastetl", type=lambda p: Path(p).resolve(), default=os.environ.get("FASTETL"), help="the binary")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--scale", type=float, default=1.0, help="1.0 is 24 million prescriptions and 2 million collisions")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--cache", type=Path, default=CACHE)
    parser.add_argument("--peer", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.peer:
        peer, pipeline, target = args.peer
        print(PEERS[peer](Path(pipeline), Path(target), args.threads))
        return
    if not args.fastetl:
        parser.error("name the binary with --fastetl or FASTETL")
    passed = True
    for name in args.jobs:
        with tempfile.TemporaryDirectory() as work:
            passed &= JOBS[name](Path(work), args)
    sys.exit(not passed)


if __name__ == "__main__":
    main()
