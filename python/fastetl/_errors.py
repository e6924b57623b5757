"""The exceptions and the warnings. The compiled module raises and issues these too."""

from __future__ import annotations

import signal
import sys
import warnings
from typing import TYPE_CHECKING

from . import _native

if TYPE_CHECKING:
    from types import FrameType

    from ._results import Report


class Error(Exception):
    """The input holds something that cannot be converted as asked, or a check has failed.

    Attributes:
        line: The line at fault, from 1, the header counted.
        column: The name of the column at fault.
        help: A suggested fix.
        report: What a pipeline did, if it was its checks that failed.
    """

    __module__ = "fastetl"

    def __init__(self, message: str, line: int | None = None, column: str | None = None, help: str | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.column = column
        self.help = help
        self.report: Report | None = None

    def __str__(self) -> str:
        message = super().__str__()
        return f"{message}\nhelp: {self.help}" if self.help else message


class UsageError(Error, ValueError):
    """An option's value, the layout, the query or the pipeline is wrong."""

    __module__ = "fastetl"


class DataWarning(UserWarning):
    """Something had to be assumed, or was left out."""

    __module__ = "fastetl"


def warn(message: str) -> None:
    """Issues a warning, for the line that called this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(_native.reword(message), DataWarning, stacklevel=level)


def raise_at_next_interrupt(exception: BaseException) -> None:
    """Has the next SIGINT, and only that one, raise `exception`."""

    def handler(number: int, frame: FrameType | None) -> None:
        signal.signal(signal.SIGINT, previous)
        raise exception

    previous = signal.signal(signal.SIGINT, handler)
