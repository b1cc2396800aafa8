"""Scratch space for a long run, which outlives an interruption so that the next run can resume."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hmmasr.errors import HmmasrError, WorkersLost
from hmmasr.store.files import named_as
from hmmasr.store.lock import StrPath, beside, discard, locked, remove, resolve


@contextmanager
def workspace(path: StrPath) -> Iterator[Path]:
    """A hidden folder beside `path`, under that target's lock.

    It goes on success or on an HmmasrError, and stays after a kill, Ctrl-C, lost workers or a full disk. So it may
    hold what a run with other options left behind: validate whatever you find there.
    """
    folder = beside(resolve(path), "work")
    with locked(path) as outermost:
        if folder.is_symlink() or folder.is_file():
            folder.unlink()
        folder.mkdir(exist_ok=True)
        try:
            with named_as(path, folder):
                yield folder
        except HmmasrError as error:
            full = getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
            if outermost:
                with suppress(OSError):  # not empty, so there may be something to resume from
                    folder.rmdir() if full or isinstance(error, WorkersLost) else remove(folder)
            raise
        if outermost:
            discard(folder)
