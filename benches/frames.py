"""Races `fastetl.read` into a data frame against the frame's own reader: Polars' `read_csv` and pandas' `read_fwf`.

Each run is a process of its own, timed without its start-up and imports. Rounds are interleaved, and each side's best
counts. Both sides infer the types, dates included, but for fixed width, where both are given them. Columns of the same
type must hold the same values, or there is no figure.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import fastetl
import pandas as pd
import polars as pl
from workloads import CACHE, WORKLOADS, Workload, fixed_width_layout

# pandas needs minutes and many gigabytes for a whole file of fixed width.
FIXED_WIDTH_SCALE = 0.1
SIDES = ["fastetl", "peer"]

# For each column's name and type, a hash of its values in order.
Digest = dict[str, int]


def load(side: str, workload: Workload, source: Path) -> pl.DataFrame | pd.DataFrame:
    if not workload.fields:
        return pl.DataFrame(fastetl.read(source)) if side == "fastetl" else pl.read_csv(source, try_parse_dates=True)
    if side == "fastetl":
        return pd.DataFrame.from_arrow(fastetl.read(source, layout=fixed_width_layout(workload.fields)))
    return pd.read_fwf(
        source,
        widths=[width for _, width, _ in workload.fields],
        names=[name for name, _, _ in workload.fields],
        dtype={name: data_type for name, _, data_type in workload.fields if data_type != "timestamp"},
        parse_dates=[name for name, _, data_type in workload.fields if data_type == "timestamp"],
    )


def digest(frame: pl.DataFrame | pd.DataFrame) -> Digest:
    values = frame if isinstance(frame, pl.DataFrame) else pl.from_pandas(frame)
    return {f"{column.name} {column.dtype}": column.implode().hash().item() for column in values}


def measure(side: str, name: str, source: Path) -> tuple[float, Digest]:
    """The seconds that one side takes, and the digest of its frame."""
    seconds, frame_digest = json.loads(subprocess.check_output([sys.executable, "-B", __file__, name, "--once", side, source]))
    return seconds, frame_digest


def race(name: str, scale: float, rounds: int) -> None:
    workload = WORKLOADS[name]
    source = workload.file(CACHE, scale * FIXED_WIDTH_SCALE if workload.fields else scale)
    runs = [[measure(side, name, source) for side in SIDES] for _ in range(rounds)]
    (ours, our_digest), (theirs, their_digest) = (min(results, key=lambda run: run[0]) for results in zip(*runs))
    alike = our_digest.keys() & their_digest.keys()
    if any(our_digest[column] != their_digest[column] for column in alike):
        sys.exit(f"{name}: WRONG OUTPUT")
    peer = "pandas.read_fwf" if workload.fields else "polars.read_csv"
    print(f"{name:<12}fastetl {ours:5.2f} s   {peer} {theirs:5.2f} s   => {theirs / ours:.2f}x", flush=True)
    for column in sorted(our_digest.keys() - alike):
        print(f"  not compared, since the peer gives it another type: {column}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["lineitem", "collisions", "sensors", "reviews", "ticks"])
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--once", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.once:
        side, source = args.once
        began = time.perf_counter()
        frame = load(side, WORKLOADS[args.workloads[0]], Path(source))
        print(json.dumps([time.perf_counter() - began, digest(frame)]))
        return
    for name in args.workloads:
        race(name, args.scale, args.rounds)


if __name__ == "__main__":
    main()
