"""Measures how many of the examples in Spark's function reference fastetl answers as Spark does.

    pip install pyspark==4.3.0
    python tests/spark_sql/reference.py target/release/fastetl [FUNCTION]...

The examples are the queries that DESCRIBE FUNCTION EXTENDED shows. They and Spark's answers are taken
from the installed Spark once, and kept in ~/.cache/fastetl. Types and values are compared as text.
The few examples that Spark itself fails on count as refused.

Prints each answer that differs, the functions whose examples are refused, and the share that agrees.
With FUNCTIONs, runs only their examples, and shows why each is refused. Fails if any answer differs.
"""

import argparse
import json
import math
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import pyspark
from pyspark.sql import SparkSession
from remake import record, start_spark

CACHE = Path.home() / ".cache" / "fastetl" / f"reference-{pyspark.__version__}.json"
# These depend on chance, the clock or the installation, so only their types are compared.
UNFIXED = re.compile(
    r"\b(current_\w+|curdate|now|localtimestamp|session_user|user|version|uuid|shuffle|aes_encrypt)\b"
    r"|\b(rand|randn|random|unix_timestamp)\(\)",
    re.IGNORECASE,
)
# Java has its own exp and sin, so a double may differ in its last digits.
MAX_RELATIVE_ERROR = 1e-14

Example = dict[str, Any]
Rows = list[list[str | None]]


def queries_of(spark: SparkSession, function: str) -> list[str]:
    """The queries among a function's examples. Statements such as SET are left out."""
    lines = spark.sql(f"DESCRIBE FUNCTION EXTENDED `{function}`").collect()
    text = "\n".join(line[0] for line in lines)
    statements = re.findall(r"^\s*> (.*?);[ \t]*$", text, re.MULTILINE | re.DOTALL)
    return [sql for sql in statements if sql.upper().startswith(("SELECT", "WITH"))]


def ask_spark() -> list[Example]:
    """Every example, with Spark's answer in the form that remake.py records."""
    examples = []
    with tempfile.TemporaryDirectory() as warehouse, start_spark(warehouse) as spark:
        for (function,) in spark.sql("SHOW SYSTEM FUNCTIONS").collect():
            for sql in queries_of(spark, function):
                examples.append({"function": function} | record(spark, sql, binary_as_hex=True))
    return examples


def load_examples() -> list[Example]:
    if not CACHE.exists():
        CACHE.parent.mkdir(parents=True, exist_ok=True)
        CACHE.write_text(json.dumps(ask_spark()), encoding="utf-8")
    examples: list[Example] = json.loads(CACHE.read_text(encoding="utf-8"))
    return examples


def as_text(example: Example) -> str:
    """The example as a query that gives each column's type, and then each column's text."""
    if "error" in example:
        return str(example["sql"])
    names = [f"c{index}" for index in range(len(example["types"]))]
    columns = [f"typeof({name}) AS type_{name}" for name in names]
    for name, data_type in zip(names, example["types"]):
        columns.append(f"{'hex' if data_type == 'binary' else 'string'}({name}) AS {name}")
    return f"SELECT {', '.join(columns)} FROM ({example['sql']}\n) AS example({', '.join(names)})"


def are_close(ours: str | None, spark: str | None) -> bool:
    if ours is None or spark is None:
        return False
    return math.isclose(float(ours), float(spark), rel_tol=MAX_RELATIVE_ERROR)


def agrees(example: Example, rows: Rows) -> bool:
    """Whether the rows of `as_text(example)` are Spark's, in any order."""
    if "error" in example or len(rows) != len(example["rows"]):
        return False
    types = example["types"]
    if any(row[: len(types)] != types for row in rows):
        return False
    if UNFIXED.search(example["sql"]):
        return True
    our_rows = sorted((row[len(types) :] for row in rows), key=str)
    return all(
        ours == spark or (data_type == "double" and are_close(ours, spark))
        for our_row, spark_row in zip(our_rows, sorted(example["rows"], key=str))
        for data_type, ours, spark in zip(types, our_row, spark_row)
    )


def judge(binary: str, example: Example) -> tuple[str, str]:
    """Runs an example. Returns "same", "refused" or "different", and what fastetl said."""
    command = [binary, "sql", "--format", "jsonl", as_text(example)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode == 0:
        rows = [list(json.loads(line).values()) for line in done.stdout.splitlines()]
        return "same" if agrees(example, rows) else "different", str(rows)
    reason = done.stderr.partition("\n")[0]
    return "refused", reason


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("functions", nargs="*")
    args = parser.parse_args()

    verdicts: Counter[str] = Counter()
    refused: Counter[str] = Counter()
    for example in load_examples():
        if args.functions and example["function"] not in args.functions:
            continue
        verdict, ours = judge(args.binary, example)
        verdicts[verdict] += 1
        if verdict == "refused":
            refused[example["function"]] += 1
        # An error should know every one of Spark's functions: see functions/missing.rs.
        if verdict == "different" or "is unknown" in ours or (verdict == "refused" and args.functions):
            spark = example.get("error") or (example["types"], example["rows"])
            print(f"{verdict}: {example['sql']}\n    Spark: {spark}\n    fastetl: {ours}")

    print("refused:", ", ".join(f"{function} {count}" for function, count in refused.most_common()))
    for verdict in "same", "refused", "different":
        print(f"{verdict}: {verdicts[verdict]} of {verdicts.total()} ({verdicts[verdict] / verdicts.total():.1%})")
    sys.exit(1 if verdicts["different"] else 0)


if __name__ == "__main__":
    main()
