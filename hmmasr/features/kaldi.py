"""Kaldi archives and script files of matrices.

We open every file ourselves and hand kaldiio only binary matrices: its own loaders run commands and unpickle.
"""

import mmap
import os
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hmmasr.errors import ClipError, HmmasrError, import_extra, warn
from hmmasr.textfile import normalise, read_lines

# file[:offset][[first row:last row[,first column:last column]]]
LOCATION = re.compile(r"(.+?)(?::([0-9]{1,18}))?(?:\[([0-9]+:[0-9]+|:?)(?:,([0-9]+:[0-9]+|:?))?\])?")
KEY = re.compile(rb"\s*(\S{1,4096})[ \t]")
BINARY = re.compile(rb"\0B(?:[FD]M|CM[23]?) ")
TEXT = re.compile(rb"\s*\[([^\]]*)\]")
END = re.compile(rb"\s*\Z")
SPARE_ROWS = 3  # a range worked out from times may overshoot by a few frames


def append(archive: BinaryIO, key: str, frames: np.ndarray) -> int:
    """Write frames x dimensions as one float matrix, and return the offset that a script file gives for it."""
    offset = archive.tell() + len(key.encode()) + 1
    import_extra("kaldiio", "kaldi").save_ark(archive, {key: frames})
    return offset


def read_archive(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with _mapped(path) as data:
        while not END.match(data, data.tell()):
            if not (key := KEY.match(data, data.tell())):
                raise ClipError(f"{path}, byte {data.tell()}: expected a clip's name. Is this a Kaldi archive?")
            yield normalise(key[1].decode(errors="replace")), _matrix(data, key.end(), path)


def read_script(path: Path) -> Iterator[tuple[str, Callable[[], np.ndarray]]]:
    """Each line's key, and a function that loads its matrix."""
    for number, line in read_lines(path, "script file"):
        key, location = (*line.split(maxsplit=1), "")[:2]
        if location.endswith("|") or location.startswith("|"):
            raise HmmasrError(
                f"{path}, line {number}: this is a command, and hmmasr runs none. Write an archive with copy-feats."
            )
        if not (match := LOCATION.fullmatch(location)):
            raise HmmasrError(f"{path}, line {number}: expected a name and a place, such as 'clip1 feats.ark:12'.")
        yield key, partial(_load, locate(match[1], path), int(match[2] or 0), match[3], match[4])


def locate(name: str, script: Path) -> Path:
    """A file that a script names. Toolkits write paths from the folder they ran in, and folders get moved."""
    name = name.replace("\\", "/")
    folders = script.absolute().parents
    places = (folders[0] / name, Path(name), *(folder / name for folder in folders))
    if found := next(filter(os.path.isfile, places), None):
        return found
    if not os.path.isfile(beside := folders[0] / Path(name).name):
        return Path(name)
    warn(
        f"{script} names files that are missing; those of the same names beside it are used. If wrong, mend the paths."
    )
    return beside


def _load(path: Path, offset: int, rows: str | None, columns: str | None) -> np.ndarray:
    with _mapped(path) as data:
        matrix = _matrix(data, offset, path)
    ranges = [(span or "").strip(":").split(":") for span in (rows, columns)]
    for ends, size, slack in zip(ranges, matrix.shape, (SPARE_ROWS, 0), strict=False):
        if ends[0] and int(ends[1]) >= size + slack:
            raise ClipError(f"{path}: the range {':'.join(ends)} ends past the matrix, which has {size}. Mend it.")
    return matrix[tuple(slice(int(ends[0]), int(ends[1]) + 1) if ends[0] else slice(None) for ends in ranges)]


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    """Reading a map stops at its end, so a header that claims terabytes costs nothing."""
    if not os.path.isfile(path) or not path.stat().st_size:
        raise ClipError(f"{path} is missing or empty. Check the path, or make the archive again.")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def _matrix(data: mmap.mmap, offset: int, path: Path) -> np.ndarray:
    """The matrix at `offset`; afterwards `data` stands at its end."""
    try:
        data.seek(offset)
        if BINARY.match(data, offset):
            return np.asarray(import_extra("kaldiio.matio", "kaldi").read_matrix_or_vector(data))
        if text := TEXT.match(data, offset):  # kaldiio would take a matrix that begins with 0 for one of integers
            data.seek(text.end())
            return np.array([row.split() for row in text[1].splitlines() if row.strip()], np.float64, ndmin=2)
    except (ValueError, AssertionError, OverflowError, struct.error) as error:
        raise ClipError(f"{path}, byte {offset}: the matrix is damaged or cut short. Make it again.") from error
    raise ClipError(f"{path}, byte {offset}: this is not a Kaldi matrix. Write the features with copy-feats.")
