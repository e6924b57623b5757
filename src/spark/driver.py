"""The driver of fastetl's Spark application. `spark-submit` runs this with the path of a socket.

Requests arrive as lines of JSON, and each gets one line back: `done` or `failed`. Lines of `status`
go out in between. When the socket closes, however that comes about, the application ends.
Nothing is decided here, and no Python runs on a worker.
"""

from __future__ import annotations

import json
import os
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any


class Driver:
    """Each public method is a request, with the request's keys as its arguments."""

    def __init__(self) -> None:
        self.context: Any = None
        self.spark: Any = None
        self.parameters: dict[str, Any] = {}

    def start(self, defaults: dict[str, str], ship: str | None) -> dict[str, int]:
        from pyspark import SparkConf, SparkContext

        conf = SparkConf()
        for key, value in defaults.items():
            conf.setIfMissing(key, value)
        self.context = SparkContext(conf=conf)
        if ship:
            self.context.addFile(Path(ship).as_uri())
        return {"threads": int(float(conf.get("spark.task.cpus", "1")))}

    def pipe(self, command: list[str], environment: dict[str, str], lines: list[str]) -> str:
        """Runs the command once for each line, and gives all that was printed."""
        orders = self.context._jsc.parallelize(lines, len(lines))
        answers = orders.pipe(command, environment, False, 8192, "UTF-8").collect()
        return str(self.context._jvm.java.lang.String.join("\n", answers))

    def session(self, settings: dict[str, str], parameters: dict[str, Any]) -> int:
        from pyspark.sql import SparkSession

        self.spark, self.parameters = SparkSession(self.context), parameters
        for key, value in settings.items():
            self.spark.conf.set(key, value)
        return int(self.context.defaultParallelism)

    def sql(self, text: str, view: str | None) -> None:
        result = self.spark.sql(text, args=self.parameters)
        if view:
            result.createOrReplaceTempView(view)

    def read(self, view: str, schema: str | None, datasets: list[dict[str, Any]]) -> None:
        def load(dataset: dict[str, Any]) -> Any:
            reader = self.spark.read.options(**dataset["options"])
            return (reader.schema(schema) if schema else reader).parquet(*dataset["files"])

        union = reduce(lambda one, other: one.unionByName(other, allowMissingColumns=True), map(load, datasets))
        union.createOrReplaceTempView(view)

    def count(self, text: str) -> int:
        return int(self.spark.sql(text, args=self.parameters).count())

    def write(self, text: str, folder: str, least: int | None) -> dict[str, Any]:
        """Writes a query's rows; or the `least` that sort first, whose columns' names may repeat."""
        rows = self.spark.sql(text, args=self.parameters)
        names = rows.columns
        numbered = [f"c{at}" for at in range(len(names))]
        # Parquet has no type for a bare NULL.
        kept = [f"string({name})" if kind == "void" else name for name, (_, kind) in zip(numbered, rows.dtypes)]
        rows = rows.toDF(*numbered).selectExpr(*kept).toDF(*numbered)
        rows = rows.orderBy(*numbered).limit(least) if least else rows.toDF(*names)
        rows.write.parquet(folder)
        return {"names": names, "schema": rows._jdf.schema().toDDL()}


def status(context: Any) -> dict[str, int]:
    tracker = context.statusTracker()
    stages = [stage for stage in map(tracker.getStageInfo, tracker.getActiveStageIds()) if stage]
    running, finished = (sum(getattr(it, key) for it in stages) for key in ("numActiveTasks", "numCompletedTasks"))
    return {"stages": len(stages), "running": running, "finished": finished}


def failure(error: BaseException) -> dict[str, str]:
    java = getattr(error, "java_exception", None)
    return {"class": type(error).__name__, "message": str(error if java is None else java.toString())}


def main() -> None:
    link = socket.socket(socket.AF_UNIX)
    link.connect(sys.argv[1])
    driver, sending = Driver(), threading.Lock()

    def send(kind: str, content: object) -> None:
        with sending:
            link.sendall(json.dumps({kind: content}).encode() + b"\n")

    def answer(line: bytes) -> None:
        try:
            request = json.loads(line)
            send("done", getattr(driver, request.pop("do"))(**request))
        except Exception as error:  # noqa: BLE001
            # The JVM may be gone, and an answer is owed all the same.
            described = {"class": type(error).__name__, "message": "its driver stopped"}
            with suppress(Exception):
                described = failure(error)
            send("failed", described)

    def report() -> None:
        while True:
            time.sleep(0.5)
            with suppress(Exception):
                send("status", status(driver.context))

    threading.Thread(target=report, daemon=True).start()
    worker = ThreadPoolExecutor(1)
    with suppress(OSError):
        for line in link.makefile("rb"):
            worker.submit(answer, line)
    with suppress(Exception):
        driver.context.stop()
    # A request may still be waiting for the cluster.
    os._exit(0)


if __name__ == "__main__":
    main()
