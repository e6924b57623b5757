"""Records what a real Spark answers to each line of cases/*.sql, in expected/*.jsonl.

    pip install pyspark==4.3.0
    python tests/spark_sql/remake.py [TOPIC]...

A line is a query, or else a list of expressions, with a FROM if it reads columns. Column names are
recorded for queries only. A line that Spark refuses is recorded with the class of its error.
`cargo test sql::dialect` holds fastetl to the records.
"""

import json
import logging
import sys
import tempfile
import tomllib
from pathlib import Path

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

HERE = Path(__file__).parent
SETUP = tomllib.loads((HERE / "setup.toml").read_text(encoding="utf-8"))


def start(warehouse):
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.ansi.enabled": "true",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.warehouse.dir": warehouse,
    }
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    logging.disable()
    for name, query in SETUP["tables"].items():
        spark.sql(query).createTempView(name)
    for name, (arguments, returns, body) in SETUP["functions"].items():
        listed = ", ".join(" ".join(argument) for argument in arguments)
        spark.sql(f"CREATE TEMPORARY FUNCTION {name}({listed}) RETURNS {returns} RETURN {body}")
    return spark


def answer(spark, line):
    is_query = line.startswith(("SELECT", "WITH", "VALUES"))
    case = {"sql": line if is_query else f"SELECT {line}"}
    try:
        result = spark.sql(case["sql"], args=SETUP["parameters"])
        numbered = [f"c{at}" for at in range(len(result.columns))]
        rows = result.toDF(*numbered).selectExpr(*(f"CAST({name} AS STRING)" for name in numbered)).collect()
    except PySparkException as error:
        return case | {"error": error.getCondition() or type(error).__name__}
    except Py4JJavaError as error:
        return case | {"error": error.java_exception.getClass().getSimpleName()}
    names = {"names": result.columns} if is_query else {}
    return case | names | {"types": [kind for _, kind in result.dtypes], "rows": [list(row) for row in rows]}


def main():
    topics = sys.argv[1:] or sorted(path.stem for path in (HERE / "cases").glob("*.sql"))
    with tempfile.TemporaryDirectory() as warehouse, start(warehouse) as spark:
        for topic in topics:
            lines = (HERE / "cases" / f"{topic}.sql").read_text(encoding="utf-8").splitlines()
            answers = [answer(spark, line) for line in lines if line and not line.startswith("--")]
            text = "".join(json.dumps(case, ensure_ascii=False) + "\n" for case in answers)
            (HERE / "expected" / f"{topic}.jsonl").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
