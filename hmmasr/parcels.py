"""A function packed once for many tasks. Each worker unpacks it once too, so what it caches lasts between tasks."""

import mmap
import os
import pickle
import struct
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

ALIGNMENT = 64  # of each array in a parcel, in bytes
SMALL_BYTES = 1 << 14  # a parcel up to this size travels with every task
KEPT = 2  # functions that a worker keeps unpacked, since two maps may take turns

_unpacked = threading.local()  # so a function's caches need not be safe for threads


class Parcel(NamedTuple):
    """Its bytes are a table of sizes, a pickle, and then the data of each array."""

    key: str
    pieces: list[bytes | memoryview]  # the bytes, with those of arrays not copied

    @property
    def small(self) -> bool:
        return sum(map(len, self.pieces)) <= SMALL_BYTES

    def joined(self) -> bytes:
        return b"".join(self.pieces)


def pack(function: Callable[..., Any], forked: bool) -> Parcel:
    """Workers that were not forked lack the code of the user's script, which cloudpickle sends along."""
    if forked:
        dumps = pickle.dumps
    else:
        from cloudpickle import dumps  # type: ignore[no-redef]
    arrays: list[pickle.PickleBuffer] = []
    pickled = dumps(function, protocol=5, buffer_callback=arrays.append)
    parts = [memoryview(pickled), *(array.raw() for array in arrays)]
    sizes = struct.pack(f"<{1 + len(parts)}Q", len(parts), *map(len, parts))
    pieces: list[bytes | memoryview] = []
    for part in (memoryview(sizes), *parts):
        pieces += [part, bytes(-len(part) % ALIGNMENT)]
    return Parcel(os.urandom(16).hex(), pieces)


def unpack(key: str, contents: bytes | str) -> Callable[..., Any]:
    """In a worker: the function, from a parcel's bytes or the path of a file that holds them.

    A file is mapped, so that the workers of one machine share a single copy of the arrays.
    """
    kept: dict[str, Callable[..., Any]] = vars(_unpacked)
    if key not in kept:
        for old in list(kept)[: 1 - KEPT]:
            del kept[old]
        if isinstance(contents, str):
            with open(contents, "rb") as file:
                data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        else:
            data = memoryview(bytearray(contents))
        pickled, *arrays = _parts(data)
        kept[key] = pickle.loads(pickled, buffers=arrays)
    return kept[key]


def _parts(data: memoryview) -> Iterator[memoryview]:
    (count,) = struct.unpack_from("<Q", data)
    end = 8 * (1 + count)
    for size in struct.unpack_from(f"<{count}Q", data, 8):
        start = end + -end % ALIGNMENT
        end = start + size
        yield data[start:end]
