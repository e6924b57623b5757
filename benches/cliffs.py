"""Times fastetl on variations of one file, to find any that is far slower than its work explains.

Each line gives the best of the rounds, and its time for each byte against the plain file's.
"""

from __future__ import annotations

import argparse
import os
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from workloads import CACHE, WORKLOADS, copy


def made(name: str, make: Callable[[Path], object]) -> Path:
    path = CACHE / f"cliff-{name}"
    if not path.exists():
        unfinished = CACHE / "making-cliff"
        make(unfinished)
        unfinished.rename(path)
    return path


def small_files(folder: Path, text: bytes) -> None:
    header, *rows = text.splitlines(keepends=True)
    folder.mkdir()
    for number in range(10_000):
        (folder / f"{number:05}.csv").write_bytes(b"".join([header, *rows[number * 80 : (number + 1) * 80]]))


def cases(plain: Path) -> dict[str, tuple[Path, str]]:
    """By name: the input, and the shell command, in which {} stands for `fastetl convert INPUT`."""
    text = plain.read_bytes()

    def edited(name: str, edit: Callable[[bytes], bytes]) -> tuple[Path, str]:
        return made(name, lambda path: path.write_bytes(edit(text))), "{}"

    def queried(name: str, query: str, options: str = "HEADER") -> tuple[Path, str]:
        return made(name, lambda path: copy(query, path, options)), "{}"

    wide = ", ".join(f"n(range, {k}, {10 ** (1 + k % 5)}) AS c{k}" for k in range(1000))
    floats = ", ".join(f"r(range, {k}) AS c{k}" for k in range(8))
    us_dates = ", ".join(f"strftime(l_{k}date, '%m/%d/%Y') AS l_{k}date" for k in ("ship", "commit", "receipt"))
    last_row = text[text.rindex(b"\n", 0, -1) + 1 :]
    return {
        "plain": (plain, "{}"),
        **{codec: (plain, f"{{}} --compression {codec}") for codec in ("snappy", "lz4", "gzip", "uncompressed")},
        **{f"kernel {kernel}": (plain, f"FASTETL_KERNEL={kernel} {{}}") for kernel in ("avx2", "portable")},
        "pipe": (plain, "cat {input} | {binary} convert"),
        "narrow": (plain, "{} --narrow"),
        "skip bad rows": (plain, "{} --on-error skip"),
        "CRLF": edited("crlf", lambda text: text.replace(b"\n", b"\r\n")),
        "cp1252": edited("cp1252", lambda text: text.replace(b"slyly", b"sl\xe9ly")),
        "space after comma": edited("spaced", lambda text: text.replace(b",", b", ")),
        "last row changes a type": edited("late", lambda text: text + b"x" + last_row),
        "every field quoted": queried("quoted", f"FROM read_csv('{plain}', all_varchar=true)", "HEADER, FORCE_QUOTE *"),
        "US dates": queried("us", f"SELECT * REPLACE ({us_dates}) FROM '{plain}'"),
        "17-digit floats": queried("floats", f"SELECT {floats} FROM range(2000000)"),
        "1,000 columns": queried("wide", f"SELECT {wide} FROM range(80000)"),
        "one 10 KB file": edited("tiny", lambda text: text[: text.index(b"\n", 10_000) + 1]),
        "10,000 10 KB files": (made("many", lambda path: small_files(path, text[:120_000_000])), "{}"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="words in the names of the cases to run")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    binary, pace = shlex.quote(os.environ["FASTETL"]), 0.0
    for name, (source, command) in cases(WORKLOADS["lineitem"].file(CACHE, 1.0)).items():
        if name != "plain" and args.only and not any(word in name for word in args.only):
            continue
        quoted = shlex.quote(str(source))
        command = command.format(f"{binary} convert {quoted}", input=quoted, binary=binary)
        size = sum(file.stat().st_size for file in (source.iterdir() if source.is_dir() else [source]))
        times = []
        for _ in range(args.rounds):
            work, began = tempfile.mkdtemp(), time.perf_counter()
            done = subprocess.run(f"{command} -o o.parquet", shell=True, cwd=work, capture_output=True, text=True, check=False)
            times.append(time.perf_counter() - began)
            shutil.rmtree(work)
        pace = pace or min(times) / size
        figures = f"{size / 1e6:8.2f} MB {min(times):7.3f} s {min(times) / size / pace:6.2f}x"
        print(f"{name:<26}{done.stderr.strip() if done.returncode else figures}", flush=True)


if __name__ == "__main__":
    main()
