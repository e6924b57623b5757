"""Mainframe and multi-record files for the benchmarks, each with its layout. All data is made up."""

import random
from pathlib import Path

# A file repeats its records. There are far more of them than a row group holds, so that helps no dictionary.
DISTINCT = 500_000
COPIES = 8

COPYBOOK = """\
       01  POSTING.
           05  ACCOUNT   PIC X(10).
           05  HOLDER    PIC X(24).
           05  BRANCH    PIC X(6).
           05  POSTED    PIC 9(8).
           05  UNITS     PIC S9(5).
           05  AMOUNT    PIC S9(9)V99 COMP-3.
           05  FEE       PIC S9(5)V99 COMP-3.
           05  BALANCE   PIC S9(11)V99 COMP-3.
           05  SERIAL    PIC 9(9) COMP.
"""

# The same bytes as two segments. The letter in KIND, `B` or `C`, says which a record is.
SEGMENTED_COPYBOOK = """\
       01  POSTING.
           05  ACCOUNT   PIC X(10).
           05  HOLDER    PIC X(24).
           05  KIND      PIC X.
           05  DEBIT.
               10  BRANCH    PIC X(5).
               10  POSTED    PIC 9(8).
               10  UNITS     PIC S9(5).
               10  AMOUNT    PIC S9(9)V99 COMP-3.
               10  FEE       PIC S9(5)V99 COMP-3.
               10  BALANCE   PIC S9(11)V99 COMP-3.
               10  SERIAL    PIC 9(9) COMP.
           05  CREDIT REDEFINES DEBIT.
               10  OFFICE    PIC X(5).
               10  RECEIVED  PIC 9(8).
               10  ITEMS     PIC S9(5).
               10  GROSS     PIC S9(9)V99 COMP-3.
               10  TAX       PIC S9(5)V99 COMP-3.
               10  TOTAL     PIC S9(11)V99 COMP-3.
               10  RECEIPT   PIC 9(9) COMP.
"""
SEGMENT_FLAGS = "--segment-field KIND --segment B=DEBIT --segment C=CREDIT"

POSTING_FIELDS = [
    ("account", 10, "string"),
    ("holder", 24, "string"),
    ("branch", 6, "string"),
    ("posted", 8, "int32"),
    ("units", 5, "int32"),
    ("amount", 13, "decimal(11,2)"),
    ("fee", 9, "decimal(7,2)"),
    ("balance", 15, "decimal(13,2)"),
    ("serial", 9, "int32"),
]

ENTRY_FIELDS = [
    ("kind", 1, "int8"),
    ("transaction_code", 2, "int8"),
    ("routing_number", 9, "string"),
    ("account", 17, "string"),
    ("amount", 10, "int64"),
    ("receiver_id", 15, "string"),
    ("receiver", 25, "string"),
    ("trace_number", 15, "string"),
]


def packed(number: int, size: int) -> bytes:
    """`number` as a packed decimal (COMP-3) of `size` bytes."""
    sign = "d" if number < 0 else "c"
    return bytes.fromhex(f"{abs(number):0{2 * size - 1}}{sign}")


def random_name(rng: random.Random) -> str:
    """One of 5,000 made-up names."""
    letters = random.Random(rng.randrange(5000))
    return "".join(letters.choices("AEIOULNRST", k=letters.randint(6, 20)))


def postings(path: Path, ebcdic: bool, segmented: bool = False) -> None:
    """Writes postings in EBCDIC, as COPYBOOK describes them, or the same values as lines of text."""
    rng = random.Random(1)
    records = []
    for serial in range(DISTINCT):
        account = rng.randrange(10**7)
        holder = random_name(rng)
        branch = rng.randrange(300)
        units = rng.randrange(5000)
        kind = rng.choice("BC") if segmented else "B"
        text = f"{account:010}{holder:24}{kind}{branch:<5}202403{1 + serial % 28:02}{units:05}"
        # The amount, the fee and the balance, each with its packed size.
        cents = [(rng.randint(-(10**6), 10**6), 6), (rng.randrange(900), 4), (rng.randrange(10**8), 7)]
        if ebcdic:
            records.append(text.encode("cp037") + b"".join(packed(*amount) for amount in cents) + serial.to_bytes(4))
        else:
            amounts = "".join(f"{amount / 100:{2 * size + 1}.2f}" for amount, size in cents)
            records.append(f"{text}{amounts}{serial:9}\n".encode())
    path.write_bytes(b"".join(records) * COPIES)


def nacha(path: Path, example: Path | None) -> None:
    """The example's file and batch records, with fifty made-up entries in each batch; or the entries alone."""
    rng = random.Random(2)
    lines = []
    # The example's first record of each type: 1 starts the file, 5 starts a batch and 8 ends one.
    first = {line[0]: line for line in reversed(example.read_text().splitlines())} if example else {}
    for number in range(DISTINCT):
        if first and number % 50 == 0:
            lines += [first["8"], first["5"]] if number else [first["1"], first["5"]]
        bank = 10**8 + rng.randrange(400) * 7919
        account = rng.randrange(10**9)
        cents = rng.randrange(10**6)
        lines.append(f"622{bank}{account:<17}{cents:010}ID{rng.randrange(10**5):<13}{random_name(rng):22}  0{number:015}")
    path.write_text("".join(f"{line}\n" for line in lines) * COPIES)
