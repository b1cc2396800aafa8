"""Errors and warnings meant for users. A message names the file, the cause and the remedy."""

import importlib
import os
import re
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from types import ModuleType


class HmmasrError(Exception):
    """Something the user can mend. The command line prints the message and exits with status 1."""


class UsageError(HmmasrError):
    """Options that make no sense together. The command line exits with status 2."""


class ClipError(HmmasrError):
    """One clip is unusable; work on the others goes on."""


class WorkersLost(HmmasrError):
    """The workers failed, not the input, so a run keeps what it has done and can resume."""


class HmmasrWarning(UserWarning):
    """The work was done, but the user should know something about it."""


# In a worker, warnings wait here to travel home with the result. Unlike `catch_warnings`, this is safe in threads.
held_warnings: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


# With Apple's Accelerate, NumPy reports floating-point faults in matrix products whose results are right.
SPURIOUS_WARNING = r"(divide by zero|overflow|invalid value) encountered in (matmul|dot)"
warnings.filterwarnings("ignore", SPURIOUS_WARNING, RuntimeWarning, module=r"hmmasr\.")


def warn(message: str) -> None:
    if (held := held_warnings.get()) is None:
        warnings.warn(message, HmmasrWarning, stacklevel=2)
    else:
        held.append(message)


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few of `names`, for a message."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def quoted(argument: object) -> str:
    """An argument as the user should type it. Double quotes suit sh, PowerShell and cmd; cmd has no single ones."""
    text = str(argument)
    if re.fullmatch(r"[\w./:+=-]+", text.replace(os.sep, "/")):
        return text
    if os.sep == "/" and re.search(r'["$`!\\]', text):  # which sh would interpret between double quotes
        import shlex

        return shlex.quote(text)
    return f'"{text}"'


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise HmmasrError(
            f'this needs {package}, which is not installed. In the hmmasr checkout, run: pip install ".[{extra}]"'
        ) from error
