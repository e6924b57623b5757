"""CSV to a Delta table: against our own plain Parquet with --sync, and against Polars and deltalake.

Rounds are interleaved and the best time of each tool counts. fastetl is timed as a whole process, and
syncs its files; the peers are timed from their first call, and do not. deltalake must read from fastetl's
table the values that the plain file has, or there is no figure.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

from race import Measurement, measure, same_values
from workloads import CACHE, WORKLOADS

PEERS = ["polars", "deltalake"]
TIMEOUT_SECONDS = 1800


def run_peer(peer: str, source: str, target: str, codec: str) -> None:
    """Streams `source` into a new table, and prints the seconds that this took."""
    import polars as pl
    from deltalake import WriterProperties, write_deltalake
    from pyarrow import csv

    properties = WriterProperties(compression=codec.upper(), compression_level=1 if codec == "zstd" else None)
    began = time.perf_counter()
    if peer == "polars":
        pl.scan_csv(source, try_parse_dates=True).sink_delta(target, delta_write_options={"writer_properties": properties})
    else:
        batches = csv.open_csv(source, csv.ReadOptions(block_size=16 << 20), None, csv.ConvertOptions(strings_can_be_null=True))
        write_deltalake(target, batches, writer_properties=properties)
    print(time.perf_counter() - began)


def has_plain_values(table: Path, plain: Path) -> bool:
    from deltalake import DeltaTable

    [file] = DeltaTable(table).file_uris()
    return same_values(Path(file), plain)


def race(source: Path, codec: str, rounds: int, work: Path) -> dict[str, Measurement]:
    """Returns each tool's best run."""
    convert: list[object] = [os.environ["FASTETL"], "convert", source, "--compression", codec, "-o"]
    commands: dict[str, list[object]] = {
        "plain.parquet": [*convert, work / "plain.parquet", "--sync"],
        "delta": [*convert, work / "delta", "--table-format", "delta"],
    }
    for peer in PEERS:
        commands[peer] = [sys.executable, "-B", __file__, "--peer", peer, source, work / peer, codec]
    best: dict[str, Measurement] = {}
    for _ in range(rounds):
        for tool, command in commands.items():
            # Otherwise fastetl's sync would wait for what a peer has left unwritten.
            os.sync()
            result = measure(command, work / tool, TIMEOUT_SECONDS, self_timed=tool in PEERS)
            if result and (tool not in best or result.seconds < best[tool].seconds):
                best[tool] = result
    if not has_plain_values(work / "delta", work / "plain.parquet"):
        sys.exit(f"the Delta table of {source} has other values than its plain file")
    return best


def main() -> None:
    if sys.argv[1:2] == ["--peer"]:
        run_peer(*sys.argv[2:])
        return
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["lineitem", "collisions"])
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--codec", default="zstd", choices=["zstd", "snappy"])
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()

    print("| Workload | Plain, synced | Delta | Polars | deltalake | Delta / plain | Faster peer / Delta |")
    print("|---|---|---|---|---|---|---|")
    for name in args.workloads:
        source = WORKLOADS[name].file(CACHE, args.scale)
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            best = race(source, args.codec, args.rounds, Path(work))
        results = [best.get(tool) for tool in ["plain.parquet", "delta", *PEERS]]
        cells = [f"{result.seconds:.2f} s, {result.peak_mb:.0f} MB" if result else "failed" for result in results]
        ours = best["delta"].seconds
        fastest_peer = min((best[peer].seconds for peer in PEERS if peer in best), default=float("nan"))
        cells += [f"{ours / best['plain.parquet'].seconds:.2f}", f"{fastest_peer / ours:.1f}x"]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
