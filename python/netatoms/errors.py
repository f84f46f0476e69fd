"""Why there is no verdict. The command exits with status 2 for each of these."""

from __future__ import annotations

from typing import NamedTuple


class Problem(NamedTuple):
    """One fault in the input. Lines and columns count from 1."""

    file: str
    line: int | None
    column: int | None
    cell: str | None
    cause: str
    remedy: str


class Error(Exception):
    """The base of all exceptions of netatoms."""

    def __str__(self) -> str:
        return str(self.args[0])


class InputError(Error, ValueError):
    """The input is wrong or ambiguous. `file` and `line` are those of the first of `problems`."""

    def __init__(self, message: str, problems: list[Problem], total: int) -> None:
        super().__init__(message, problems, total)
        self.problems = problems
        self.total = total
        self.file = problems[0].file
        self.line = problems[0].line


class FileError(Error):
    """A file could not be read or written."""

    def __init__(self, message: str, file: str, errno: int | None) -> None:
        super().__init__(message, file, errno)
        self.file = file
        self.errno = errno


class LimitError(Error):
    """The work is beyond a stated limit."""


class RequestError(Error, ValueError):
    """The request makes no sense for this network, such as one about an unknown node."""
