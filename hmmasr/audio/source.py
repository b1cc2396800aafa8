"""What every decoder takes (bytes with a name) and gives (a stream of frames)."""

import copy
import io
import os
import re
import stat
from collections.abc import Callable, Generator
from functools import wraps
from typing import BinaryIO, NamedTuple, Self, TypeVar

import numpy as np

from hmmasr.errors import ClipError
from hmmasr.limits import MAX_AUDIO_BYTES, MAX_CHANNELS, MAX_RATE, MIN_RATE

HEAD_BYTES = 1 << 16  # a short clip comes whole with the first read
BLOCK_FRAMES = 1 << 16
LONG_BYTES = 1 << 20
LONGEST_MATCH = 64  # in bytes, of a pattern that is searched for
Finding = TypeVar("Finding")
Span = tuple[int, int]  # offsets of the first byte, and of the one after the last
Blocks = Generator[np.ndarray, None, None]
Patch = tuple[bytes, int]  # a new beginning for a file, and how many of its bytes that replaces


class Plan(NamedTuple):
    """What libsndfile needs in order to read a whole file, and how to tell that it did."""

    patch: Patch | None = None
    states_length: bool = True  # whether the length that it reports can be trusted
    least: int = 0  # frames that the file is known to hold


class Stream(NamedTuple):
    rate: int
    channels: int
    frames: int | None  # None when only decoding can tell
    blocks: Callable[[int, int], Blocks]  # (first frame, frames a block) -> floats, frames x channels


class Source:
    """An open file or bytes in memory, read at any offset."""

    def __init__(self, file: BinaryIO, size: int, name: str, path: str | None = None) -> None:
        self.file, self.size, self.name, self.path = file, size, name, path
        self.start = 0  # of this source's bytes in `file`
        self.stamp: object = None  # differs between files, and when one changes
        self.head = file.read(min(size, HEAD_BYTES))

    @classmethod
    def open(cls, path: str) -> Self:
        try:
            file = open(path, "rb", buffering=0)  # noqa: SIM115  (closed by __exit__)
        except (OSError, ValueError) as error:
            cause = "this is a folder" if os.path.isdir(path) else getattr(error, "strerror", None) or error
            raise ClipError(f"{path}: cannot read the audio: {cause}. Check the path.") from error
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            source = cls(file, status.st_size, path, path)
            source.stamp = (path, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)
            return source
        with io.BufferedReader(file) as pipe:
            return cls.of_bytes(pipe.read(MAX_AUDIO_BYTES + 1), path)

    @classmethod
    def of_bytes(cls, data: bytes, name: str) -> Self:
        if len(data) > MAX_AUDIO_BYTES:
            raise too_long(name, f"{MAX_AUDIO_BYTES >> 20} MiB")
        return cls(io.BytesIO(data), len(data), name)

    def read(self, offset: int, count: int) -> bytes:
        count = min(count, self.size - offset)
        if count <= 0:
            return b""
        if offset + count <= len(self.head):
            return self.head[offset : offset + count]
        self.file.seek(self.start + offset)
        return self.file.read(count)

    def search(self, pattern: bytes, offset: int) -> int:
        """Where a regular expression first matches, from `offset` on; `size` if it does not."""
        expression, step = re.compile(pattern, re.DOTALL), 1 << 8
        while offset < self.size:
            match = expression.search(self.read(offset, step + LONGEST_MATCH))
            if match and match.start() < step:
                return offset + match.start()
            offset, step = offset + step, min(8 * step, LONG_BYTES)
        return self.size

    def window(self, start: int, end: int) -> Self:
        """Some of the bytes, as a source of their own that shares the open file."""
        if (start, end) == (0, self.size):
            return self
        window = copy.copy(self)
        window.start, window.size, window.path = self.start + start, end - start, None
        window.head = self.read(start, min(end - start, HEAD_BYTES))
        return window

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self.file.close()
        if isinstance(error, OSError):
            raise ClipError(f"{self.name}: cannot read the audio: {error.strerror or error}.") from error


def remembered(survey: Callable[[Source], Finding]) -> Callable[[Source], Finding]:
    """Keep what `survey` finds in the last long file, since a corpus may cut thousands of clips from it in turn."""
    last: dict[object, Finding] = {}

    @wraps(survey)
    def recall(source: Source) -> Finding:
        if source.size < LONG_BYTES or not source.stamp:
            return survey(source)
        key = (source.stamp, source.start, source.size)
        if (finding := last.get(key)) is None:
            finding = survey(source)
            last.clear()
            last[key] = finding
        return finding

    return recall


def check_format(name: str, rate: int, channels: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise ClipError(
            f"{name}: a sample rate of {rate} Hz is outside the limits of {MIN_RATE} to {MAX_RATE} Hz. "
            "Export the clip at 16000 Hz."
        )
    if not 1 <= channels <= MAX_CHANNELS:
        raise ClipError(f"{name}: {channels} channels are past the limit of {MAX_CHANNELS}. Export the clip as mono.")


def too_long(name: str, limit: str) -> ClipError:
    return ClipError(
        f"{name}: the audio is over the limit of {limit} for one clip. Run `hmmasr listen` on a long recording, "
        "or cut it into clips with the start and end columns of a manifest."
    )
