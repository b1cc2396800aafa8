"""WAV files. We walk the header ourselves, since libsndfile silently misreads some that recorders write."""

import struct
from typing import NamedTuple

import numpy as np

from hmmasr.audio.source import Blocks, Patch, Source, Stream
from hmmasr.errors import ClipError

PCM, FLOAT, MP3, EXTENSIBLE = 1, 3, 0x55, 0xFFFE
MOST_CHUNKS = 1000
STRAY_BYTES = 1024  # so few bytes after the samples are padding, not more samples


class Header(NamedTuple):
    encoding: int
    channels: int
    rate: int
    frame_bytes: int
    bits: int
    offset: int  # of the samples
    stated: int  # bytes of samples, by the header
    length: int  # bytes of samples that are there


def read_header(source: Source) -> Header | None:
    """None for another format, or a layout that is better left to libsndfile."""
    if source.head[:4] != b"RIFF" or source.head[8:12] != b"WAVE":
        return None
    position, fields = 12, None
    for _ in range(MOST_CHUNKS):
        chunk = source.read(position, 34)
        if len(chunk) < 8:
            break
        size = int.from_bytes(chunk[4:8], "little")
        position += 8
        if chunk[:4] == b"fmt " and size >= 16 and len(chunk) >= 24:
            fields = struct.unpack_from("<HHI4xHH", chunk, 8)
            if fields[0] == EXTENSIBLE and size >= 26:  # the GUID of the subformat begins with the usual tag
                fields = (int.from_bytes(chunk[32:34], "little"), *fields[1:])
        elif chunk[:4] == b"data" and fields:
            return Header._make((*fields, position, size, _length(source, position, size)))
        position += size + size % 2
    return None


def _length(source: Source, offset: int, stated: int) -> int:
    """A recorder that streams, or is killed, leaves a length of 0, a huge one, or that of its last update."""
    there = source.size - offset
    if stated >= there:
        return there
    if stated and there - stated <= STRAY_BYTES:
        return stated
    for end in (offset + stated, offset + stated + stated % 2):
        after = source.read(end, 8)
        is_chunk = all(32 <= byte < 127 for byte in after[:4]) and (
            int.from_bytes(after[4:], "little") <= source.size - end - 8
        )
        if is_chunk or after.startswith((b"RIFF", b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 ")):
            return stated
    return there


def open_plain(source: Source, header: Header) -> Stream | None:
    """A stream of integer or float samples; None for a compressed encoding."""
    if header.encoding not in (PCM, FLOAT):
        return None
    width = (header.bits + 7) // 8
    if header.bits == 24 and header.frame_bytes == 4 * header.channels:
        width = 4
    frame_bytes = width * header.channels
    # Some writers state the bytes of one sample, or none, in place of those of a frame.
    possible = header.frame_bytes in (frame_bytes, width, 0)
    if not (possible and frame_bytes and width in ((4, 8) if header.encoding == FLOAT else (1, 2, 3, 4, 8))):
        raise ClipError(
            f"{source.name}: the WAV header contradicts itself ({header.channels} channels of {header.bits} bits in "
            f"frames of {header.frame_bytes} bytes). Export the clip again."
        )
    frames = header.length // frame_bytes

    def blocks(first: int, size: int) -> Blocks:
        for start in range(first, frames, size):
            data = source.read(header.offset + start * frame_bytes, min(size, frames - start) * frame_bytes)
            data = data[: len(data) - len(data) % frame_bytes]  # the file may have shrunk since it was opened
            yield _samples(data, header, width).reshape(-1, header.channels)

    return Stream(header.rate, header.channels, frames, blocks)


def _samples(data: bytes, header: Header, width: int) -> np.ndarray:
    if header.encoding == FLOAT:
        return np.frombuffer(data, f"<f{width}")
    if width == 1:
        return (np.frombuffer(data, np.uint8).astype(np.float32) - 128) / 128
    if width == 3:
        cells = np.zeros((len(data) // 3, 4), np.uint8)
        cells[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        data, width = cells.tobytes(), 4
    elif header.bits == 24:
        # The format puts 24 bits at the top of a 4-byte cell. ALSA puts them at the bottom, under zeros or the sign.
        cells = np.frombuffer(data, "<i4")
        if not (cells >> 24).any() or np.array_equal(cells << 8 >> 8, cells):
            data = (cells << 8).astype("<i4").tobytes()
    samples = np.frombuffer(data, f"<i{width}").astype(np.float32)
    samples *= 2.0 ** (1 - 8 * width)
    return samples


def true_length(source: Source, header: Header) -> Patch | None:
    """The header that libsndfile needs. That mends a length which is too large by itself, but not a small one."""
    if header.stated >= header.length or header.offset > len(source.head):
        return None
    data = bytearray(source.head[: header.offset])
    for offset in (8, header.offset):
        struct.pack_into("<I", data, offset - 4, min(source.size - offset, 0xFFFFFFFF))
    return bytes(data), header.offset
