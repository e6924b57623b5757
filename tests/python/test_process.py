"""Living in someone else's process: signals, threads, forks and the environment. And the wheel's command."""

import io
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fastetl
import pyarrow.parquet as pq
import pytest

# The timer's thread can run only if the call has released the GIL.
INTERRUPT = """
import fastetl, io, os, pyarrow, signal, threading
class Endless:
    def read(self, size):
        return b"1,2\\n"[:size] * min(1000, max(1, size // 4))
threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    try:
        {}
    finally:
        threading.Event().wait(0.01)
except KeyboardInterrupt:
    print(fastetl.convert(io.BytesIO(b"n\\n1\\n"), "next.parquet").rows)
"""


@pytest.mark.parametrize(
    "call",
    [
        "fastetl.convert(Endless(), 'o.parquet', header=False, raw=True)",
        "pyarrow.table(fastetl.read(Endless(), header=False))",
        "pyarrow.table(fastetl.sql('SELECT max(hash(id)) FROM range(1000000000000)'))",
    ],
)
def test_ctrl_c_stops_a_call_and_leaves_nothing(python, call):
    assert python(INTERRUPT.format(call)) == "1\n"
    assert os.listdir() == ["next.parquet"]


def test_what_any_signal_handler_raises_gets_past_a_consumer(python):
    script = """
import fastetl, pyarrow, signal, sys, time
signal.signal(signal.SIGALRM, lambda *_: sys.exit("timed out"))
signal.alarm(2)
try:
    try:
        pyarrow.table(fastetl.sql("SELECT max(hash(id)) FROM range(1000000000000)"))
    except Exception:
        time.sleep(0.01)
except SystemExit as raised:
    print(raised, signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    assert python(script) == "timed out True\n"


def test_threads_convert_at_once():
    def convert(count):
        return fastetl.convert(io.BytesIO(b"n\n" + b"1\n" * count), f"{count}.parquet").rows

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(convert, range(1, 9))) == list(range(1, 9))


def test_a_forked_child_can_use_what_its_parent_has_used(python):
    script = """
import fastetl, io, os, signal
def work(name):
    fastetl.convert(io.BytesIO(b"n\\n1\\n"), f"s3://lake/{name}.parquet")
    return fastetl.sql(f"SELECT * FROM 's3://lake/{name}.parquet'", output=f"{name}.parquet").rows
work("parent")
if os.fork() == 0:
    signal.alarm(200)
    os._exit(work("child"))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert python(script) == "1\n"


def test_a_change_of_the_stores_settings_counts_at_the_next_call(monkeypatch):
    fastetl.convert(io.BytesIO(b"n\n1\n"), "s3://lake/settings.parquet")
    monkeypatch.setenv("AWS_SERVER_SIDE_ENCRYPTION", "nonsense")
    with pytest.raises(fastetl.UsageError, match="AWS settings"):
        fastetl.convert(io.BytesIO(b"n\n1\n"), "s3://lake/settings.parquet", mode="overwrite")


def test_the_command_keeps_its_pipes_and_exit_codes_through_a_restart():
    command = ["fastetl", "sql", "SELECT sum(n) AS s FROM '-'", "--format", "csv", "--memory", "256MB"]
    assert subprocess.check_output(command, input="n\n1\n2\n", text=True) == "s\n3\n"
    failed = subprocess.run(["fastetl", "convert", "none.csv"], capture_output=True, text=True, check=False)
    assert failed.returncode == 1 and failed.stderr.startswith("error: ")


def test_spark_tasks_run_the_module_with_nothing_installed(project, monkeypatch):
    monkeypatch.setenv("SPARK_HOME", str(project / "tests/services/mock-spark"))
    Path("in.csv").write_text("n\n" + "1234567\n" * 100)
    options = {"split_size": 300, "spark_conf": {"spark.speculation": True}, "spark_log": "log"}
    assert fastetl.convert("in.csv", "module", spark="mock", **options).files == 3
    assert "spark.speculation=true" in Path("log").read_text()
    subprocess.run(["fastetl", "convert", "in.csv", "-o", "command", "--spark", "mock"], check=True)
    assert pq.read_table("module").num_rows == pq.read_table("command").num_rows == 100
