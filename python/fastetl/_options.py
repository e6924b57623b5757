"""The keywords that calls take. Each is a long flag of the command with `_`, and a test keeps the two equal."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from os import PathLike
from typing import Literal, TypedDict, Union

StrPath = Union[str, "PathLike[str]"]
# A number of bytes, or text such as "256MB".
Size = Union[int, str]
# One text, or several.
Texts = Union[str, Sequence[str]]
# A path, a date or a decimal is taken as its text.
Value = Union[bool, int, float, StrPath, date, Decimal]
Widths = Union[Sequence[int], Literal["guess"]]
# A number of rows, or text such as "64MB".
RowsOrSize = Union[int, str]
# By name, or as texts such as "spark.executor.instances=20".
Properties = Union[Mapping[str, Value], Sequence[str]]


class ResourceOptions(TypedDict, total=False):
    threads: int
    memory: Size
    temp_dir: StrPath


class ReadOptions(ResourceOptions, total=False):
    layout: StrPath
    delimiter: str
    dialect: Literal["excel", "r", "pandas", "spark", "postgres", "mysql", "w3c", "zeek", "vcf", "none"]
    quote: str
    escape: str
    header: bool
    no_header: bool
    header_rows: int
    skip: int
    skip_footer: int
    comment: str
    encoding: str

    widths: Widths
    unit: Literal["chars", "bytes"]
    record_length: int
    record_format: Literal["rdw", "bdw", "rdw-data", "rdw-le", "rdw-le-data"]
    lines_per_record: int
    occurs_space: Literal["full", "shifted", "padded"]
    occurs_map: Mapping[str, Mapping[str, int]]
    segment_field: str
    segment: Mapping[str, Texts]
    skip_bytes: int
    skip_footer_bytes: int
    record_prefix: int
    record_suffix: int
    float_format: Literal["ibm", "ieee", "ieee-le"]

    type: Mapping[str, str]
    raw: bool
    narrow: bool
    null: Texts
    trim: bool
    no_trim: bool
    decimal_comma: bool
    date_order: Literal["dmy", "mdy"]
    first_year: int

    select: Texts
    snake_case: bool
    add: Mapping[str, Value]
    source_column: str

    on_error: Literal["fail", "skip", "null"]
    rejects: StrPath
    max_errors: int
    pad_rows: bool
    max_row_size: Size
    max_columns: int


class WriteOptions(TypedDict, total=False):
    compression: str
    mode: Literal["error", "overwrite", "overwrite-partitions", "append", "ignore", "incremental", "upsert"]
    on_change: Literal["fail", "replace", "append", "skip"]
    key: Texts
    evolve: bool
    table_format: Literal["parquet", "delta"]
    partition_by: Texts
    files: int
    max_file_size: Size
    row_group_size: RowsOrSize
    max_partitions: int
    sync: bool


class SparkOptions(TypedDict, total=False):
    spark: str
    spark_conf: Properties
    spark_arg: Sequence[str]
    split_size: Size
    spark_binary: StrPath
    spark_wait: int
    spark_log: StrPath


class ConvertOptions(ReadOptions, WriteOptions, SparkOptions, total=False):
    pass


class QueryOptions(ReadOptions, total=False):
    file: StrPath
    table: Mapping[str, StrPath]
    pipeline: StrPath
    set: Mapping[str, Value]


class WriteQueryOptions(QueryOptions, WriteOptions, total=False):
    pass


class RunOptions(ResourceOptions, SparkOptions, total=False):
    set: Mapping[str, Value]
    dry_run: bool
