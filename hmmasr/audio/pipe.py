"""Audio that is still arriving: WAV or raw samples on a pipe, given out as they come."""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BufferedIOBase, BytesIO
from typing import cast

import numpy as np

from hmmasr.audio import riff
from hmmasr.audio.decoders import format_of
from hmmasr.audio.mono import Downmix
from hmmasr.audio.read import Audio, read_blocks
from hmmasr.audio.source import Source
from hmmasr.errors import ClipError, UsageError, warn
from hmmasr.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE

A_LAW, MU_LAW = 6, 7
# The WAV format tag and the bits of each raw encoding, under the names that ffmpeg gives them.
ENCODINGS = {
    "s16le": (riff.PCM, 16),
    "s24le": (riff.PCM, 24),
    "s32le": (riff.PCM, 32),
    "f32le": (riff.FLOAT, 32),
    "u8": (riff.PCM, 8),
    "alaw": (A_LAW, 8),
    "mulaw": (MU_LAW, 8),
}
RAW_EXTENSIONS = (".raw", ".pcm")
WAV_MARKS = (b"RIFF", b"RF64")
TRAILING_CHUNKS = (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"JUNK", b"bext", b"smpl", b"iXML", b"PEAK", b"fact")
READ_BYTES = 1 << 16
MOST_HEADER_BYTES = 1 << 24
CONVERT = "Give the file's name instead, or pipe it through: ffmpeg -i - -f wav -"


@dataclass(frozen=True)
class Raw:
    """How to read samples that come with no header."""

    rate: int | None = None
    channels: int = 1
    encoding: str = "s16le"


def open_blocks(path: str, raw: Raw, usual_rate: int, channel: int | None = None) -> Iterator[Audio]:
    """A file, a named pipe or - for standard input. Raw samples with no stated rate are taken at `usual_rate`.

    With a `channel`, counted from 1, only that one is heard; otherwise they are mixed.
    """
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError("- reads audio from standard input, but nothing is piped in.")
        yield from read_pipe(cast(BufferedIOBase, sys.stdin.buffer), "standard input", raw, usual_rate, channel)
    elif _is_whole_file(path, raw):
        yield from read_blocks(path, 1.0, channel)
    else:
        with open(path, "rb") as file:
            yield from read_pipe(file, path, raw, usual_rate, channel)


def _is_whole_file(path: str, raw: Raw) -> bool:
    """Whether the usual decoders should read it, or say why they cannot."""
    if not os.path.isfile(path):
        return os.path.isdir(path) or not os.path.exists(path)
    with open(path, "rb") as file:
        return _container(file.read(16)) is not None or (raw == Raw() and not path.lower().endswith(RAW_EXTENSIONS))


def _container(head: bytes) -> str | None:
    """The sync words of MP3 and AAC are too short to count: raw samples often begin with them by chance."""
    return None if head.startswith(b"\xff") else format_of(head)


class _Bytes:
    """A pipe in which we can look ahead."""

    def __init__(self, file: BufferedIOBase) -> None:
        self.file, self.ahead = file, b""

    def peek(self, count: int) -> bytes:
        if len(self.ahead) < count:
            self.ahead += self.file.read(count - len(self.ahead))
        return self.ahead[:count]

    def pieces(self, count: float = float("inf")) -> Iterator[bytes]:
        """The next `count` bytes, never waiting for more than have come."""
        while count > 0 and (data := self.ahead or self.file.read1(READ_BYTES)):
            taken = int(min(count, len(data)))
            self.ahead, count = data[taken:], count - taken
            yield data[:taken]

    def take(self, count: int) -> bytes:
        return b"".join(self.pieces(count))


def read_pipe(
    file: BufferedIOBase, name: str, raw: Raw, usual_rate: int, channel: int | None = None
) -> Iterator[Audio]:
    """Blocks of whatever size has arrived. WAV files that follow one another are one stream."""
    pipe, rate, empty = _Bytes(file), None, True
    while head := pipe.peek(16):
        if head.startswith(WAV_MARKS):
            header = _wav_header(pipe, name)
            pieces = _wav_samples(pipe, header.stated)
        elif known := _container(head):
            raise ClipError(f"{name}: a pipe must carry WAV or raw samples, but this is {known}. {CONVERT}")
        else:
            header, pieces = _raw_header(name, raw, usual_rate), pipe.pieces()
        if header.rate != (rate := rate or header.rate):
            raise ClipError(f"{name}: the sample rate changes from {rate} to {header.rate} Hz. Resample the parts.")
        frame_bytes, decode = _decoder(header, name)
        downmix, data = Downmix(name, channel), b""
        for piece in pieces:
            data += piece
            if whole := len(data) - len(data) % frame_bytes:
                yield Audio(downmix(decode(data[:whole])), rate)
                data, empty = data[whole:], False
    if empty:
        raise ClipError(f"{name}: no samples came. Check the program that should write them.")


def _raw_header(name: str, raw: Raw, usual_rate: int) -> riff.Header:
    if raw.rate is None:
        warn(
            f"{name} has no WAV header, so it is taken for raw {raw.encoding} samples at {usual_rate} Hz. "
            "State the rate with --rate."
        )
    tag, bits = ENCODINGS[raw.encoding]
    return riff.Header(tag, raw.channels, raw.rate or usual_rate, raw.channels * bits // 8, bits, 0, 0, 0)


def _wav_header(pipe: _Bytes, name: str) -> riff.Header:
    head = b"RIFF" + pipe.take(12)[4:]  # RF64 differs only in how it states lengths
    for _ in range(riff.MOST_CHUNKS):
        head += (chunk := pipe.take(8))
        size = int.from_bytes(chunk[4:], "little")
        if len(chunk) < 8 or chunk[:4] == b"data" or len(head) + size > MOST_HEADER_BYTES:
            break
        head += pipe.take(size + size % 2)
    header = riff.read_header(Source.of_bytes(head, name))
    if not header:
        raise ClipError(f"{name}: the WAV header is damaged or cut short. Check the program that writes it.")
    if not (MIN_RATE <= header.rate <= MAX_RATE and 1 <= header.channels <= MAX_CHANNELS):
        raise ClipError(
            f"{name}: {header.channels} channels at {header.rate} Hz are outside the limits of {MAX_CHANNELS} channels "
            f"and {MIN_RATE} to {MAX_RATE} Hz. Send mono at 16000 Hz."
        )
    return header


def _wav_samples(pipe: _Bytes, stated: int) -> Iterator[bytes]:
    """A program that streams cannot know the length, so we believe it only where another chunk or file follows."""
    yield from pipe.pieces(stated)
    after = pipe.peek(5)[stated % 2 :]
    if after and not after.startswith(WAV_MARKS + TRAILING_CHUNKS):
        yield from pipe.pieces()
        return
    pipe.take(stated % 2)
    while (chunk := pipe.peek(8)) and not chunk.startswith(WAV_MARKS):
        size = int.from_bytes(chunk[4:], "little")
        for _ in pipe.pieces(8 + size + size % 2):
            pass


def _decoder(header: riff.Header, name: str) -> tuple[int, Callable[[bytes], np.ndarray]]:
    """The bytes of one frame, and a function from whole frames to floats, frames x channels."""
    if header.encoding in (A_LAW, MU_LAW):
        import soundfile

        law = "ALAW" if header.encoding == A_LAW else "ULAW"
        table, _ = soundfile.read(BytesIO(bytes(range(256))), format="RAW", subtype=law, samplerate=8000, channels=1)
        return header.channels, lambda data: table[np.frombuffer(data, np.uint8)].reshape(-1, header.channels)
    if not riff.open_plain(Source.of_bytes(b"", name), header):
        raise ClipError(f"{name}: this WAV is compressed, so it cannot be read as it arrives. {CONVERT}")

    def decode(data: bytes) -> np.ndarray:
        stream = riff.open_plain(Source.of_bytes(data, name), header._replace(offset=0, length=len(data)))
        assert stream
        return next(stream.blocks(0, len(data)))

    return max(header.frame_bytes, (header.bits + 7) // 8 * header.channels), decode
