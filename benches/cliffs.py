"""Times fastetl on variations of one file, to find any that is far slower than its work explains.

Each variation takes turns with the plain file. A line gives its best round, and its time for each byte against the
plain file's best among those turns.
"""

from __future__ import annotations

import argparse
import os
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import records
from workloads import CACHE, TICKS_FIELDS, WORKLOADS, fixed_width_layout, write_csv

NACHA = Path(__file__).resolve().parent.parent / "examples/nacha"

# An input, and the shell command for it, in which {} stands for `fastetl convert INPUT`.
Case = tuple[Path, str]


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """The path of an input in the cache, which `make` writes on first use."""
    path = CACHE / f"cliff-{name}"
    if not path.exists():
        unfinished = CACHE / "making-cliff"
        make(unfinished)
        unfinished.rename(path)
    return path


def small_files(folder: Path, text: bytes) -> None:
    """Spreads the first rows of `text` over 10,000 files of 80 rows each."""
    header, *rows = text.splitlines(keepends=True)
    folder.mkdir()
    for number in range(10_000):
        (folder / f"{number:05}.csv").write_bytes(b"".join([header, *rows[number * 80 : (number + 1) * 80]]))


def delimited_cases(plain: Path) -> dict[str, Case]:
    """Other options for the plain file, and other ways to write its rows."""
    text = plain.read_bytes()

    def from_edit(name: str, edit: Callable[[bytes], bytes]) -> Case:
        return cached(name, lambda path: path.write_bytes(edit(text))), "{}"

    def from_query(name: str, query: str, options: str = "HEADER") -> Case:
        return cached(name, lambda path: write_csv(query, path, options)), "{}"

    us_dates = ", ".join(f"strftime(l_{k}date, '%m/%d/%Y') AS l_{k}date" for k in ("ship", "commit", "receipt"))
    last_row = text[text.rindex(b"\n", 0, -1) + 1 :]
    return {
        "plain": (plain, "{}"),
        **{codec: (plain, f"{{}} --compression {codec}") for codec in ("snappy", "lz4", "gzip", "uncompressed")},
        **{f"kernel {kernel}": (plain, f"FASTETL_KERNEL={kernel} {{}}") for kernel in ("avx2", "portable")},
        "pipe": (plain, "cat {input} | {binary} convert"),
        "--max-file-size": (plain, "{} --max-file-size 16MB"),
        "7 partitions": (plain, "{} --partition-by l_shipmode"),
        "50 partitions": (plain, "{} --partition-by l_quantity"),
        "2,500 partitions": (plain, "{} --partition-by l_shipdate"),
        "--files": (plain, "{} --files 4"),
        "narrow": (plain, "{} --narrow"),
        "skip bad rows": (plain, "{} --on-error skip"),
        "CRLF": from_edit("crlf", lambda text: text.replace(b"\n", b"\r\n")),
        "cp1252": from_edit("cp1252", lambda text: text.replace(b"slyly", b"sl\xe9ly")),
        "space after comma": from_edit("spaced", lambda text: text.replace(b",", b", ")),
        "last row changes a type": from_edit("late", lambda text: text + b"x" + last_row),
        "an early row changes a type": from_edit("early", lambda text: text.replace(b"\n200000,", b"\nx200000,", 1)),
        "every field quoted": from_query("quoted", f"FROM read_csv('{plain}', all_varchar=true)", "HEADER, FORCE_QUOTE *"),
        "US dates": from_query("us", f"SELECT * REPLACE ({us_dates}) FROM '{plain}'"),
        "one 10 KB file": from_edit("tiny", lambda text: text[: text.index(b"\n", 10_000) + 1]),
        "10,000 10 KB files": (cached("many", lambda path: small_files(path, text[:120_000_000])), "{}"),
    }


def fixed_width_cases() -> dict[str, Case]:
    def with_layout(source: Path, name: str, text: str) -> Case:
        (CACHE / name).write_text(text)
        return source, "{} --layout " + shlex.quote(str(CACHE / name))

    payments = cached("nacha", lambda path: records.nacha(path, NACHA / "payments.ach"))
    entries = cached("entries", lambda path: records.nacha(path, None))
    postings = cached("postings", lambda path: records.postings(path, ebcdic=False))
    mainframe = cached("ebcdic", lambda path: records.postings(path, ebcdic=True))
    segmented = cached("segments", lambda path: records.postings(path, ebcdic=True, segmented=True))
    _, with_copybook = with_layout(segmented, "segments.cpy", records.SEGMENTED_COPYBOOK)
    return {
        "fixed: ticks": with_layout(WORKLOADS["ticks"].file(CACHE, 1.0), "ticks.toml", fixed_width_layout(TICKS_FIELDS)),
        "fixed: postings as text": with_layout(postings, "postings.toml", fixed_width_layout(records.POSTING_FIELDS)),
        "fixed: postings in EBCDIC": with_layout(mainframe, "postings.cpy", records.COPYBOOK),
        "fixed: segments in EBCDIC": (segmented, f"{with_copybook} {records.SEGMENT_FLAGS}"),
        "fixed: NACHA entries alone": with_layout(entries, "entries.toml", fixed_width_layout(records.ENTRY_FIELDS)),
        "fixed: NACHA record types": with_layout(payments, "nacha.toml", (NACHA / "nacha.toml").read_text()),
    }


def measure(command: str) -> tuple[float, float]:
    """The seconds that a conversion takes, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as work:
        began = time.perf_counter()
        measured = ["/usr/bin/time", "-f", "%M", "-o", "peak", "sh", "-c", f"{command} -o o.parquet 2>log || ! cat log"]
        subprocess.run(measured, cwd=work, check=True)
        return time.perf_counter() - began, int(Path(work, "peak").read_text()) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="words in the names of the cases to run")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    binary = shlex.quote(os.environ["FASTETL"])
    plain = WORKLOADS["lineitem"].file(CACHE, 1.0)
    plain_command = f"{binary} convert {shlex.quote(str(plain))}"
    cases = delimited_cases(plain) | fixed_width_cases()
    for name, (source, command) in cases.items():
        if args.only and not any(word in name for word in args.only):
            continue
        quoted = shlex.quote(str(source))
        command = command.format(f"{binary} convert {quoted}", input=quoted, binary=binary)
        files = source.iterdir() if source.is_dir() else [source]
        size = sum(file.stat().st_size for file in files)
        rounds = [(measure(command), measure(plain_command)) for _ in range(args.rounds)]
        (seconds, peak_mb), (plain_seconds, _) = map(min, zip(*rounds))
        slowdown = (seconds / size) / (plain_seconds / plain.stat().st_size)
        figures = f"{size / 1e6:7.2f} MB {seconds:7.3f} s {slowdown:6.2f}x {peak_mb:5.0f} MB peak"
        print(f"{name:<28}{figures}", flush=True)


if __name__ == "__main__":
    main()
