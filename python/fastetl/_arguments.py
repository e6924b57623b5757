"""Checks a call's arguments, and puts them in the form that the compiled module takes."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from numbers import Integral
from typing import Protocol, Union, runtime_checkable

from ._errors import UsageError
from ._options import StrPath

INT64 = range(-(2**63), 2**63)


@runtime_checkable
class BinaryFile(Protocol):
    def read(self, size: int, /) -> bytes: ...


Input = Union[StrPath, Iterable[StrPath], BinaryFile]


def native_input(input: Input) -> list[str] | Callable[[int], bytes]:
    """A list of paths, or the function that reads a file object."""
    if isinstance(input, (str, os.PathLike)):
        return [path_text(input)]
    if isinstance(input, BinaryFile):
        return checked_read(input)
    if isinstance(input, bytes):
        raise TypeError("an input is a path or a file object; to read these bytes, put them in an io.BytesIO")
    return [path_text(path) for path in input]


def path_text(path: StrPath) -> str:
    text = os.fsdecode(path)
    # This refuses a name that is not UTF-8.
    text.encode()
    return text


def checked_read(file: BinaryFile) -> Callable[[int], bytes]:
    def read(size: int) -> bytes:
        data: object = file.read(size)
        if not isinstance(data, (bytes, bytearray, memoryview)):
            raise TypeError(f"the file's read() gave {type(data).__name__}, not bytes; open it in binary mode")
        return bytes(data)

    return read


def native_keywords(call: str, known: Collection[str], options: Mapping[str, object], **more: object) -> str:
    """The `options`, which must be `known`, and `more`, as JSON. One that is None counts as not given."""
    for name in options:
        if name not in known:
            hints = [f". Did you mean {near!r}?" for near in get_close_matches(name, known, 1)]
            raise TypeError(f"{call}() got an unexpected keyword argument {name!r}{''.join(hints)}")
    given = {name: plain(name, value) for name, value in {**options, **more}.items() if value is not None}
    properties = given.get("spark_conf")
    if isinstance(properties, dict):
        given["spark_conf"] = [f"{key}={property_text(value)}" for key, value in properties.items()]
    return json.dumps(given)


def property_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def plain(keyword: str, value: object) -> object:
    """`value` in the types that JSON has. A number that a float would round becomes text."""
    if isinstance(value, float) and not math.isfinite(value):
        raise UsageError(f"{keyword} cannot take {value}")
    if isinstance(value, (bool, float, str)):
        return value
    if isinstance(value, Integral):
        return int(value) if int(value) in INT64 else str(value)
    if isinstance(value, os.PathLike):
        return path_text(value)
    if isinstance(value, (date, Decimal)):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(keyword, item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, (bytes, BinaryFile)):
        return [plain(keyword, item) for item in value]
    raise TypeError(f"{keyword} cannot take a value of type {type(value).__module__}.{type(value).__name__}")
