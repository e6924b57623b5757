"""Measures the share of a conversion that only one thread can do, which limits what more cores can gain.

fastetl runs on one thread, and logs how long its pass took and how much of that went to merging and writing. Everything
outside the pass counts as serial too: the start of the process, detection, the footer and the commit.
"""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

from workloads import CACHE, WORKLOADS


def measure(source: Path) -> tuple[float, float]:
    """The shares of the time that went to merging and writing, and to all that lies outside the pass."""
    with tempfile.TemporaryDirectory() as folder:
        command = [os.environ["FASTETL"], "-v", "convert", str(source), "-o", f"{folder}/o.parquet", "--threads", "1"]
        began = time.perf_counter()
        log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
        total = time.perf_counter() - began
    [(in_pass, writing)] = re.findall(r"\(seconds: ([\d.e-]+), serial_seconds: ([\d.e-]+)\)", log)
    return float(writing) / total, 1 - float(in_pass) / total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["lineitem", "collisions", "flights", "reviews", "sensors", "doubles"])
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    for name in args.workloads:
        source = WORKLOADS[name].file(CACHE, 1.0)
        writing, outside = min((measure(source) for _ in range(args.rounds)), key=sum)
        print(f"{name:<12}writing {writing:5.1%}   outside the pass {outside:5.1%}", flush=True)


if __name__ == "__main__":
    main()
