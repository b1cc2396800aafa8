"""One writer for each place, and the hidden entries that it keeps beside that place."""

import errno
import os
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hmmasr.errors import HmmasrError

StrPath = str | os.PathLike[str]
RETRY_SECONDS = (0.01, 0.04, 0.15, 0.3, 0.5, 1, 1, 2, 2, 3)

_owners: dict[tuple[int, Path], int] = {}  # (process, target) -> thread; a forked child owns nothing of its parent's


def resolve(path: StrPath) -> Path:
    """Where `path` really is. We write through a symbolic link and leave the link alone."""
    return Path(os.path.realpath(path))


def beside(target: Path, role: str) -> Path:
    """A hidden sibling of `target`. It keeps the extension, from which libraries guess a format."""
    name = target.name
    if len(os.fsencode(name)) > 200:  # most file systems stop at 255 bytes
        name = f"{zlib.crc32(os.fsencode(name)):08x}{name[-20:]}"
    return target.parent / f".hmmasr-{role}-{name}"


def patiently(action: Callable[..., object], *paths: Path) -> None:
    """Rename or delete, trying again while it is denied, as Windows does while a virus scanner reads a new file."""
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            action(*paths)
            return
        time.sleep(pause)
    action(*paths)


def remove(path: Path) -> None:
    """Delete a file, link or folder of ours, if it is there."""
    patiently(_remove, path)


def discard(path: Path) -> None:
    """Delete what we no longer need. If that fails, the next run to write there does it."""
    with suppress(OSError):
        remove(path)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        import shutil

        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def check_parent(path: StrPath) -> None:
    """Refuse a place where nothing can be created. Missing folders on the way are fine."""
    parent = next((folder for folder in resolve(path).parents if os.path.exists(folder)), None)
    if parent is None or not parent.is_dir():
        raise HmmasrError(f"{path}: cannot write there, as {parent or path} is not a folder. Choose another place.")
    if not os.access(parent, os.W_OK | os.X_OK):
        raise HmmasrError(f"{path}: you have no permission to write in {parent}. Choose another place.")


@contextmanager
def locked(path: StrPath) -> Iterator[bool]:
    """Hold the sole right to write `path`. Yields False if the caller held it already.

    The operating system frees the lock when the process dies, so a killed run never blocks the next one.
    """
    target = resolve(path)
    key, thread = (os.getpid(), target), threading.get_ident()
    if _owners.get(key) == thread:
        yield False
        return
    busy = HmmasrError(f"{path}: another hmmasr run is writing there. Wait for it to end, or choose another place.")
    if _owners.setdefault(key, thread) != thread:
        raise busy
    try:
        check_parent(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        file = beside(target, "lock")
        descriptor = _acquire(file)
        if descriptor is None:
            raise busy
        try:
            yield True
        finally:
            _release(file, descriptor)
    finally:
        del _owners[key]


def _acquire(file: Path) -> int | None:
    while True:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)  # unlike flock, not inherited by a fork
        except OSError as error:
            # Any other failure means a file system without locks, which should still be usable.
            if error.errno in (errno.EACCES, errno.EAGAIN):
                os.close(descriptor)
                return None
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(file)):
                return descriptor
        os.close(descriptor)  # the last holder deleted this file as we opened it


def _release(file: Path, descriptor: int) -> None:
    # POSIX must delete the file while it is locked; Windows cannot delete it while anyone has it open.
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        file.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
