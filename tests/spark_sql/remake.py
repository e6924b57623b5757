"""Records what a real Spark answers to each case of cases/*.sql, in expected/*.jsonl.

    pip install pyspark==4.3.0
    python tests/spark_sql/remake.py [TOPIC]...

A case is one line: a query, or else a list of expressions, with a FROM if it reads columns. Column
names are recorded for queries only. If Spark fails, the class of its error is recorded instead.

`cargo test sql::dialect` compares fastetl with the records. src/sql/dialect/tests/cases.rs says how.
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


def start_spark(warehouse):
    """A local session with the tables and functions of setup.toml."""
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


def java_error_class(spark, exception):
    """The first error class among an exception and its causes, or else the name of the exception's Java class."""
    spark_throwable = spark._jvm.java.lang.Class.forName("org.apache.spark.SparkThrowable")
    cause = exception
    while cause is not None:
        if spark_throwable.isInstance(cause) and cause.getCondition():
            return cause.getCondition()
        cause = cause.getCause()
    return exception.getClass().getSimpleName()


def record(spark, line, binary_as_hex=False):
    """Runs one case, and returns its line of the expected file as a dict."""
    is_query = line.upper().startswith(("SELECT", "WITH", "VALUES"))
    case = {"sql": line if is_query else f"SELECT {line}"}
    try:
        result = spark.sql(case["sql"], args=SETUP["parameters"])
        # Columns are renamed because a result may have two of one name.
        numbered = [f"c{index}" for index in range(len(result.columns))]
        as_text = [
            f"hex({name})" if binary_as_hex and data_type == "binary" else f"CAST({name} AS STRING)"
            for name, (_, data_type) in zip(numbered, result.dtypes)
        ]
        rows = result.toDF(*numbered).selectExpr(*as_text).collect()
    except PySparkException as error:
        return case | {"error": error.getCondition() or type(error).__name__}
    except Py4JJavaError as error:
        return case | {"error": java_error_class(spark, error.java_exception)}
    if is_query:
        case["names"] = result.columns
    case["types"] = [data_type for _, data_type in result.dtypes]
    case["rows"] = [list(row) for row in rows]
    return case


def main():
    topics = sys.argv[1:] or sorted(path.stem for path in (HERE / "cases").glob("*.sql"))
    with tempfile.TemporaryDirectory() as warehouse, start_spark(warehouse) as spark:
        for topic in topics:
            lines = (HERE / "cases" / f"{topic}.sql").read_text(encoding="utf-8").splitlines()
            records = [record(spark, line) for line in lines if line and not line.startswith("--")]
            text = "".join(json.dumps(case, ensure_ascii=False) + "\n" for case in records)
            (HERE / "expected" / f"{topic}.jsonl").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
