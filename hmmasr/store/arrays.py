"""NumPy's .npy files, read only when they hold the shape and type that the reader expects.

Knowing both, we know the header's bytes. Comparing them is far quicker than parsing, and no header can make us
allocate memory or unpickle.
"""

import io
import math
import os
import stat
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from hmmasr.errors import HmmasrError
from hmmasr.store.lock import StrPath

FLOAT32 = np.dtype("<f4")
MAX_HEADER_BYTES = 10_000  # NumPy's own limit
BUFFER_BYTES = 512  # stating a size spares asking the system about each file


def write_matrix(path: StrPath, array: np.ndarray) -> None:
    """Write `array` as float32. Not atomic: this is for the files of a draft."""
    data = to_npy(np.asarray(array, FLOAT32))
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0), 0o666)
    try:
        while data:  # a file object would cost as much as the writing
            data = data[os.write(descriptor, data) :]
    finally:
        os.close(descriptor)


def read_matrix(path: StrPath, shape: Sequence[int]) -> np.ndarray:
    """The finite float32 array of this shape that `path` holds."""
    try:
        return from_npy(read_npy(path, FLOAT32, shape), FLOAT32, shape)
    except (OSError, ValueError) as error:
        cause = f"cannot be read ({error.strerror})" if isinstance(error, OSError) else error
        raise HmmasrError(f"{path} is damaged: it {cause}. Make its folder again.") from error


def read_own_matrices(paths: Sequence[str], rows: Sequence[int], columns: int) -> list[np.ndarray] | None:
    """As `read_matrix` for many files, and quicker. None unless all are just as `write_matrix` left them.

    Then `read_matrix` must take each in turn: it accepts links and other programs' headers, and names what is wrong.
    """
    if not hasattr(os, "O_NOFOLLOW"):
        return None
    bodies = []
    try:
        for path, count in zip(paths, rows, strict=True):
            header = _header(FLOAT32, (count, columns))
            size = len(header) + count * columns * FLOAT32.itemsize
            file = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
            try:
                data = os.pread(file, size, 0) if os.lseek(file, 0, os.SEEK_END) == size else b""
            finally:
                os.close(file)
            if len(data) != size or not data.startswith(header):
                return None
            bodies.append(data[len(header) :])
    except OSError:
        return None
    joined = np.frombuffer(bytearray().join(bodies), FLOAT32).reshape(-1, columns)
    edges = pairwise(accumulate(rows, initial=0))
    return [joined[start:end] for start, end in edges] if np.isfinite(joined).all() else None


def to_npy(array: np.ndarray) -> bytes:
    return _header(array.dtype, array.shape) + array.tobytes()


def read_npy(path: StrPath, dtype: np.dtype, shape: Sequence[int]) -> bytearray:
    """The bytes of a file, if it could hold such an array. Otherwise a ValueError that completes "the file ..."."""
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("is not a regular file")
    if not 0 < status.st_size - math.prod(shape) * dtype.itemsize <= MAX_HEADER_BYTES:
        raise ValueError(f"has the wrong size for {_describe(dtype, shape)}")
    with open(path, "rb", buffering=BUFFER_BYTES) as file:
        data = bytearray(file.read(status.st_size))
    if len(data) != status.st_size:
        raise ValueError("changed while it was read")
    return data


def from_npy(data: bytearray, dtype: np.dtype, shape: Sequence[int]) -> np.ndarray:
    """A writable array over `data`. Fails as `read_npy` does."""
    header = _header(dtype, tuple(shape))
    start, fortran = (len(header), False) if data.startswith(header) else _parse_header(data, dtype, shape)
    if len(data) - start != math.prod(shape) * dtype.itemsize:
        raise ValueError(f"has the wrong size for {_describe(dtype, shape)}")
    array = np.frombuffer(data, dtype, offset=start).reshape(shape, order="F" if fortran else "C")
    if dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError("holds numbers that are not finite")
    return array.copy() if fortran else array


@lru_cache(maxsize=1024)
def _header(dtype: np.dtype, shape: tuple[int, ...]) -> bytes:
    """Format 1.0: magic, version, length, and a dictionary padded so that the data starts at a multiple of 64."""
    text = f"{{'descr': '{dtype.str}', 'fortran_order': False, 'shape': {tuple(map(int, shape))}, }}"
    text += " " * (-(len(text) + 11) % 64) + "\n"
    return b"\x93NUMPY\x01\x00" + len(text).to_bytes(2, "little") + text.encode()


def _parse_header(data: bytearray, dtype: np.dtype, shape: Sequence[int]) -> tuple[int, bool]:
    """Where the data starts and whether it runs by columns, in a file that another program wrote."""
    from numpy.lib import format

    stream = io.BytesIO(data[:MAX_HEADER_BYTES])
    try:
        read = format.read_array_header_1_0 if format.read_magic(stream) == (1, 0) else format.read_array_header_2_0
        found_shape, fortran, found_dtype = read(stream)
    except Exception as error:  # NumPy lets the errors of Python's tokenizer and parser through
        raise ValueError("is not a NumPy array") from error
    if (found_dtype, found_shape) != (dtype, tuple(shape)):
        raise ValueError(f"holds {_describe(found_dtype, found_shape)}, not {_describe(dtype, shape)}")
    return stream.tell(), fortran


def _describe(dtype: np.dtype, shape: Sequence[int]) -> str:
    return f"{' x '.join(map(str, shape)) or 1} {dtype.name} values"
