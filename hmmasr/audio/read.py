"""Audio from a file, bytes or an array, as checked mono samples. Whatever is unusable raises ClipError."""

import array
import math
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from hmmasr.audio.mono import Downmix
from hmmasr.audio.source import BLOCK_FRAMES, Source, Stream, check_format, too_long
from hmmasr.errors import ClipError
from hmmasr.limits import MAX_AUDIO_BYTES, MAX_CLIP_SECONDS
from hmmasr.textfile import FilePath

OVERSHOOT_SECONDS = 0.5  # how far a segment may end past its recording, as in Kaldi's extract-segments
USUAL_HEADER = struct.Struct("<4s4x16sI4x8sI")  # of a WAV file, less its length and its bytes a second
USUAL_FIELDS = (b"RIFF", b"WAVEfmt \x10\0\0\0\1\0\1\0", b"\2\0\x10\0data")  # PCM, mono, 16 bits


class Audio(NamedTuple):
    samples: np.ndarray  # float32, mono, full scale 1.0
    rate: int


class AudioInfo(NamedTuple):
    rate: int
    channels: int
    seconds: float


def read_audio(
    path: FilePath, start: float | None = None, end: float | None = None, channel: int | None = None
) -> Audio:
    """A clip: the whole file, or its part from `start` to `end` seconds; all channels mixed, or one, counted from 0."""
    with Source.open(os.fspath(path)) as source:
        return _read(source, start, end, channel)


def decode_audio(data: bytes, name: str) -> Audio:
    """A clip from the bytes of a file; `name` is for messages."""
    with Source.of_bytes(data, name) as source:
        return _read(source, None, None, None)


def from_array(samples: Any, rate: float, name: str = "audio") -> Audio:
    """A clip from integers or floats: frames, frames x channels or channels x frames."""
    refuse_bytes(samples, name)
    try:
        frames = np.asarray(samples)
    except (ValueError, TypeError):
        frames = np.asarray(None)
    if frames.dtype.kind not in "iuf" or frames.ndim not in (1, 2):
        raise ClipError(f"{name}: samples must be an array of real numbers with one or two axes.")
    if not frames.size:
        raise _no_samples(name)
    frames = frames[:, None] if frames.ndim == 1 else frames.T if frames.shape[0] < frames.shape[1] else frames
    if not isinstance(rate, int | float | np.integer | np.floating) or rate % 1:
        raise ClipError(f"{name}: the sample rate must be a whole number of Hz, not {rate!r}.")
    rate = int(rate)
    check_format(name, rate, frames.shape[1])
    _check_length(name, rate, frames.shape[1], len(frames))
    if frames.dtype.kind == "f":
        return _clip(name, frames.astype(np.float64 if frames.itemsize > 4 else np.float32), rate)
    bits, unsigned = 8 * frames.itemsize, frames.dtype.kind == "u"
    if bits > 16 and not unsigned:  # a wide type often holds 16-bit values, as when it comes from a list
        peak = max(-int(frames.min()), int(frames.max()))
        bits = next(size for size in (16, 32, 64) if peak <= 2 ** (size - 1))
    return _clip(name, frames * 2.0 ** (1 - bits) - unsigned, rate)


def refuse_bytes(samples: Any, name: str) -> None:
    """Bare bytes do not say how they encode samples, and NumPy would take each byte for one."""
    try:
        is_bytes = memoryview(samples).itemsize == 1 and not isinstance(samples, np.ndarray | array.array)
    except (TypeError, ValueError):
        return
    if is_bytes:
        raise ClipError(
            f"{name}: samples must be an array of real numbers, not bytes. For 16-bit PCM, pass "
            'numpy.frombuffer(data, "int16"); for the bytes of an audio file, soundfile.read(io.BytesIO(data)).'
        )


def probe(path: FilePath) -> AudioInfo:
    """The format of a file of any length. It is decoded only when its header does not tell the length."""
    with Source.open(os.fspath(path)) as source, ExitStack() as cleanup:
        if usual := _usual_header(source):
            return AudioInfo(usual[0], 1, usual[1] // 2 / usual[0])
        stream = _open(source, cleanup)
        frames = sum(map(len, stream.blocks(0, BLOCK_FRAMES))) if stream.frames is None else stream.frames
    return AudioInfo(stream.rate, stream.channels, frames / stream.rate)


def read_blocks(path: FilePath, seconds: float, channel: int | None = None) -> Iterator[Audio]:
    """A file of any length in flat memory, `seconds` at a time. Here silence is no fault."""
    with Source.open(os.fspath(path)) as source, ExitStack() as cleanup:
        stream = _open(source, cleanup)
        downmix, empty = Downmix(source.name, channel), True
        for block in stream.blocks(0, max(1, round(seconds * stream.rate))):
            if len(block):
                empty = False
                yield Audio(np.require(downmix(block), requirements="W"), stream.rate)
        if empty:
            raise _no_samples(source.name)


def _open(source: Source, cleanup: ExitStack) -> Stream:
    from hmmasr.audio.decoders import open_stream

    stream = open_stream(source, cleanup)
    check_format(source.name, stream.rate, stream.channels)
    return stream


def _read(source: Source, start: float | None, end: float | None, channel: int | None) -> Audio:
    name = source.name
    if start is None and end is None and not channel and (audio := _usual_wav(source)):
        return audio
    if start is not None or end is not None:
        name += f" from {start or 0:g} s" + ("" if end is None else f" to {end:g} s")
        if not 0 <= (start or 0) < (math.inf if end is None else end) or max(start or 0, end or 0) > 2**32:
            raise ClipError(f"{name}: start and end must be seconds, with 0 <= start < end.")
    with ExitStack() as cleanup:
        rate, channels, frames, blocks = _open(source, cleanup)
        if channel is not None and not 0 <= channel < channels:
            has = "only one channel" if channels == 1 else f"channels 0 to {channels - 1}"
            raise ClipError(f"{name}: channel {channel} is asked for, but the file has {has}. Channels count from 0.")
        first = round((start or 0) * rate)
        wanted = math.inf if end is None else round(end * rate) - first
        expected = wanted if frames is None else min(wanted, frames - first)
        if frames is not None:
            _check_length(name, rate, channels, expected)
        parts, count = [], 0
        for block in blocks(first, int(min(expected, BLOCK_FRAMES))) if expected > 0 else ():
            parts.append(block[: int(min(wanted - count, len(block)))])
            count += len(parts[-1])
            _check_length(name, rate, channels, count)
            if count >= wanted:
                break
    if (first and wanted and not count) or (end is not None and wanted - count > OVERSHOOT_SECONDS * rate):
        at = "earlier" if frames is None else f"at {frames / rate:g} s"
        raise ClipError(f"{name}: the recording ends {at}. Check start and end, which are in seconds.")
    if not count:
        raise _no_samples(name)
    joined = np.concatenate(parts)
    parts.clear()
    return _clip(name, joined if channel is None else joined[:, [channel]], rate)


def _usual_header(source: Source) -> tuple[int, int] | None:
    """The rate and the bytes of samples of 16-bit mono WAV with the bare header, as most corpora have it."""
    if len(source.head) < USUAL_HEADER.size + 2:
        return None
    riff, format, rate, layout, length = USUAL_HEADER.unpack_from(source.head)
    if (riff, format, layout) != USUAL_FIELDS or length != source.size - USUAL_HEADER.size:
        return None
    check_format(source.name, rate, 1)
    return rate, length


def _usual_wav(source: Source) -> Audio | None:
    """A short cut past the decoders, at a third of their cost for a short clip. None for any other kind of file."""
    if not (usual := _usual_header(source)):
        return None
    rate, length = usual
    _check_length(source.name, rate, 1, length // 2)
    data = source.read(USUAL_HEADER.size, length)
    if len(data) != length:  # the file has shrunk since it was opened
        return None
    return _sounding(source.name, np.frombuffer(data, "<i2", length // 2) * np.float32(2**-15), rate)


def _clip(name: str, frames: np.ndarray, rate: int) -> Audio:
    return _sounding(name, Downmix(name)(frames), rate)


def _sounding(name: str, samples: np.ndarray, rate: int) -> Audio:
    if samples[0] == samples[len(samples) // 2] and samples.min() == samples.max():
        raise ClipError(f"{name}: the clip is all silence (every sample is the same). Check the microphone.")
    return Audio(samples, rate)


def _no_samples(name: str) -> ClipError:
    return ClipError(f"{name}: the clip is empty: it holds no samples. Record it again.")


def _check_length(name: str, rate: int, channels: int, frames: float) -> None:
    if frames > MAX_CLIP_SECONDS * rate:
        raise too_long(name, f"{MAX_CLIP_SECONDS} s")
    if 4 * frames * channels > MAX_AUDIO_BYTES:
        raise too_long(name, f"{MAX_AUDIO_BYTES >> 20} MiB of samples")
