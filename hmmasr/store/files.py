"""Replace a file or a folder in one step, so that a reader sees the old one or the new one and never a part."""

import itertools
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hmmasr.errors import HmmasrError
from hmmasr.store.lock import StrPath, beside, check_parent, discard, locked, patiently, remove, resolve

WINDOWS_DEVICES = frozenset({"con", "prn", "aux", "nul", *(f"{port}{n}" for port in ("com", "lpt") for n in range(10))})


class NotReplaced(HmmasrError):
    """The result is finished, but the system would not put it in its place."""

    def __init__(self, target: Path, kept: Path) -> None:
        super().__init__(target, kept)
        self.target, self.kept = target, kept

    def __str__(self) -> str:
        return (
            f"{self.target}: the system denied writing under this name, most likely because another program has a "
            f"file open. The finished result is saved as {self.kept}. Close that program, and rename the result."
        )


def write_file(path: StrPath, data: str | bytes) -> None:
    """Write `data` atomically. Text becomes UTF-8, with its newlines as they are."""
    with replacing(path) as draft:
        draft.write_bytes(data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data)


def check_file(path: StrPath) -> None:
    """Refuse a place that `replacing` would refuse, before any work is spent."""
    if os.path.isdir(path):
        raise HmmasrError(f"{path} is a folder. Give the name of a file.")
    if _is_stream(path):
        return
    check_parent(path)
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise HmmasrError(f"{path} is read-only. Change its permissions, or choose another name.")


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """A temporary path with the same extension. The file written there becomes `path` if the block succeeds."""
    check_file(path)
    if _is_stream(path):
        import shutil
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, Path(path).name)
            yield draft
            sys.stdout.flush()
            with draft.open("rb") as source, open(path, "ab") as stream:
                shutil.copyfileobj(source, stream)
        return
    target = resolve(path)
    with drafting(path) as draft:
        yield draft
        flush(draft)
        _keep_permissions(target, draft)
        try:
            patiently(os.replace, draft, target)
        except PermissionError as error:
            raise _set_aside(draft, target) from error


@contextmanager
def drafting(path: StrPath) -> Iterator[Path]:
    """Lock `path` and give a free name beside it, cleared before and after."""
    draft = beside(resolve(path), "draft")
    with locked(path):
        remove(draft)
        only_copy = False
        try:
            with named_as(path, draft):
                yield draft
        except NotReplaced as error:
            only_copy = error.kept == draft
            raise
        finally:
            if not only_copy:
                discard(draft)


@contextmanager
def named_as(path: StrPath, hidden: Path) -> Iterator[None]:
    """Report a failure to write in `hidden` under the name that the user knows."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or str(error.filename).startswith(str(hidden))):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise


def swap_in(draft: Path, target: Path) -> None:
    """Put the folder `draft` at `target`, and whatever was there at `draft`."""
    old = beside(target, "old")
    try:
        if target.exists():
            _keep_permissions(target, draft)
            if _exchange(draft, target):
                return
            patiently(os.rename, target, old)
        patiently(os.rename, draft, target)
    except PermissionError as error:
        raise _set_aside(draft, target) from error
    finally:
        with suppress(PermissionError):  # then the next run to read or write there recovers
            recover(target)


def recover(target: Path) -> None:
    """Finish or undo the two renames of `swap_in`. The caller holds the lock."""
    old = beside(target, "old")
    if not old.is_dir() or old.is_symlink():
        return
    if target.exists():  # never deleted under its own name, so that a folder with that name is always whole
        remove(beside(target, "draft"))
        patiently(os.rename, old, beside(target, "draft"))
    else:
        patiently(os.rename, old, target)


def _set_aside(draft: Path, target: Path) -> NotReplaced:
    """Save a finished draft that cannot take its place, under a free name beside it."""
    import shutil

    names = (target.with_stem(f"{target.stem}-new{number or ''}") for number in itertools.count())
    kept = next(name for name in names if not os.path.lexists(name))
    try:  # a copy, since the draft may be the one that cannot be renamed
        shutil.copytree(draft, kept) if draft.is_dir() else shutil.copy(draft, kept)
    except OSError:
        discard(kept)
        kept = draft
    return NotReplaced(target, kept)


def flush(file: Path) -> None:
    """Wait for the disk, which may only now find that it is full."""
    with file.open("rb+") as handle:
        os.fsync(handle.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two names in one step, where the system and the file system can."""
    if sys.platform not in ("linux", "darwin"):
        return False
    one, other = os.fsencode(first), os.fsencode(second)
    swap, here = 2, -100  # RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS; AT_FDCWD on Linux
    try:
        import ctypes

        libc = ctypes.CDLL(None)
        if sys.platform == "darwin":
            return bool(libc.renamex_np(one, other, swap) == 0)
        return bool(libc.renameat2(here, one, here, other, swap) == 0)
    except (ImportError, OSError, AttributeError):
        return False


def _keep_permissions(old: Path, new: Path) -> None:
    with suppress(OSError):
        new.chmod(stat.S_IMODE(old.stat().st_mode))


def _is_stream(path: StrPath) -> bool:
    """A pipe or a device. /dev/stdout is one even when the shell has pointed it at a file."""
    named = os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/"))
    return named or (os.path.exists(path) and not os.path.isfile(path))
