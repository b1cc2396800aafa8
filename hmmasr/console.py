"""Standard output and standard error, made to behave alike on every system."""

import errno
import os
import stat
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO


def is_terminal(stream: TextIO) -> bool:
    """Whether someone is watching an output stream. On Windows `isatty` says so of any device, even of NUL."""
    if not stream.isatty():
        return False
    try:
        descriptor = stream.fileno()
    except (OSError, ValueError):  # the console of an editor or a notebook
        return True
    try:
        os.get_terminal_size(descriptor)
    except (OSError, ValueError):
        return not stat.S_ISCHR(os.fstat(descriptor).st_mode)
    return True


class Output:
    """Stands in for an output stream. Its errors name it, and a closed pipe is always BrokenPipeError."""

    def __init__(self, stream: TextIO, label: str) -> None:
        self._stream, self._label = stream, label

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._watched(self._stream.write, text)

    def flush(self) -> None:
        self._watched(self._stream.flush)

    def isatty(self) -> bool:
        return is_terminal(self._stream)

    def _watched(self, method: Callable[..., Any], *arguments: str) -> Any:
        try:
            return method(*arguments)
        except OSError as error:
            with suppress(OSError, ValueError):  # or Python tries again as it exits, and prints the failure
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            number = errno.EPIPE if error.errno == errno.EINVAL else error.errno  # how Windows reports a closed pipe
            raise OSError(number, error.strerror, self._label) from error
