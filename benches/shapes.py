"""Smaller workloads, each mostly of one kind of value, which show where a kind is slow.

`scale` 1.0 gives about 100 MB a file.
"""

from __future__ import annotations

from pathlib import Path

from workloads import Workload, lineitem, write_csv

UUID = "md5((i * 8 + {k})::VARCHAR)::UUID"
INSTANT = "TIMESTAMP '2020-01-01' + to_microseconds(i * 2000000 + n(i, {k}, 900000000))"
WORDS = "array_to_string(list_transform(range(3 + n(i, {k}, 12)), lambda j: {word}), '{space}')"
CYRILLIC = "translate(word(skewed(i * 16 + j, {k}, 20000)), 'etoinshrluabcdf', 'етоинсхрлуабвдф')"
HAN = "chr((19968 + skewed(i * 16 + j, {k}, 3000))::INT) || chr((19968 + skewed(i * 16 + j, {k}, 700))::INT)"


def columns(name: str, rows: int, *groups: tuple[int, str]) -> Workload:
    """A file with so many columns of each SQL expression. In those, `i` is the row and `{k}` is the column."""
    expressions = [expression for count, expression in groups for _ in range(count)]
    values = ", ".join(f"{expression.replace('{k}', str(k))} AS c{k}" for k, expression in enumerate(expressions))

    def make(path: Path, scale: float) -> None:
        write_csv(f"SELECT {values} FROM (SELECT range AS i FROM range({int(rows * scale)}))", path)

    return Workload(f"{name}.csv", make)


def words(word: str, space: str) -> str:
    return WORDS.replace("{word}", word).replace("{space}", space)


SHAPES = {
    "exponents": columns("exponents", 450_000, (10, "(r(i, {k}) - 0.5) * pow(10, n(i, 50 + {k}, 40) - 25)")),
    "scientific": columns("scientific", 750_000, (10, "printf('%.6e', (r(i, {k}) - 0.5) * pow(10, n(i, 50 + {k}, 12) - 6))")),
    "features": columns("features", 25_000, (200, "(r(i, {k}) - 0.5) * pow(10, -skewed(i, 500 + {k}, 7))")),
    "integers": columns("integers", 1_100_000, (6, "n(i, {k}, 2000000) - 1000000"), (2, "(hash(i, {k}) >> 2)::BIGINT")),
    "sparse": columns(
        "sparse",
        700_000,
        (50, "sometimes(i, 200 + {k}, 0.05, round(r(i, {k}) * 1000, 2))"),
        (30, "sometimes(i, 200 + {k}, 0.1, word(skewed(i, {k}, 500)))"),
    ),
    "uuids": columns("uuids", 900_000, (3, UUID + "::VARCHAR || 'x'")),
    "urls": columns(
        "urls",
        700_000,
        (2, "'https://' || word(skewed(i, {k}, 4000)) || '.example/' || label(i, 9, 900)[:5] || '?id=' || n(i, {k}, 1e8)"),
        (1, "'Mozilla/5.0 (X11; Linux x86_64) ' || label(i, {k}, 200) || ' Version/' || skewed(i, {k}, 30)"),
    ),
    "non-latin": columns("non-latin", 400_000, (2, words(CYRILLIC, " ")), (1, words(HAN, ""))),
    "zones": columns(
        "zones",
        850_000,
        (2, f"strftime({INSTANT}, '%Y-%m-%dT%H:%M:%S') || ['+01:00', '-05:00', '+05:30'][1 + n(i, 9, 3)]"),
        (2, f"strftime({INSTANT}, '%Y-%m-%d %H:%M:%S.%f+00')"),
    ),
    "times": columns(
        "times",
        1_600_000,
        (2, "strftime(DATE '2000-01-01' + n(i, {k}, 9000)::INT, '%Y-%m-%d')"),
        (2, "TIME '00:00:00' + to_seconds(n(i, {k}, 86400))"),
        (4, "r(i, {k}) < 0.3"),
    ),
    "two-columns": columns("two-columns", 8_000_000, (1, "i"), (1, "n(i, {k}, 10000)")),
    "small": Workload("small.csv", lambda path, scale: lineitem(path, scale / 19)),
}
