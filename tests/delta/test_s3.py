"""A table in S3. Run this under tests/services/s3, which sets the endpoint and the keys."""

import os
import subprocess
from pathlib import Path

import pyarrow as pa
from deltalake import write_deltalake
from tables import DELTA, fastetl, ids, load, sql

TABLE = "s3://lake/t"


def test_rival_runs_and_another_writer_share_a_table(monkeypatch):
    assert os.environ["AWS_ENDPOINT_URL"].startswith("http://127.0.0.1:") and os.environ["AWS_ACCESS_KEY_ID"]
    monkeypatch.setenv("AWS_ALLOW_HTTP", "true")
    runs = []
    for number in range(4):
        Path(f"{number}.csv").write_text(f"id,k\n{number},a/é {number % 2}\n")
        runs.append(subprocess.Popen(["fastetl", "convert", f"{number}.csv", "-o", TABLE, "-p", "k", "-m", "append", *DELTA]))
    assert [run.wait() for run in runs] == [0] * 4
    write_deltalake(TABLE, pa.table({"id": [4], "k": ["a/é 0"]}), mode="append")
    assert sql(f"SELECT count(*) FROM '{TABLE}' WHERE k = 'a/é 0'") == ["3"]
    load("id,k\n5,a/é 0\n", "-p", "k", "-m", "overwrite-partitions", table=TABLE)
    assert len(fastetl("vacuum", TABLE, "--older-than", "0h", "--force", "--dry-run").splitlines()) == 3
    fastetl("vacuum", TABLE, "--older-than", "0h", "--force")
    assert ids(TABLE) == [1, 3, 5]
