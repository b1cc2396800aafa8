"""The frames of an MP3 file. We count them ourselves, since libsndfile stops silently at the length that it guesses."""

import re
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from hmmasr.audio.source import Plan, Source, Span

RATES = (44100, 48000, 32000)  # of MPEG-1; MPEG-2 has half of each and MPEG-2.5 a quarter
KILOBITS = {  # by (whether MPEG-1, layer), for the bit rate numbers 1 to 14
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
FRAME_OR_TAG = rb"\xff[\xe2-\xe5\xf2-\xf5\xfa-\xfd][\x10-\xeb]|ID3[\x02-\x04]\x00"
SHORTEST_RUN = 3  # frames; fewer in a row may be chance
MOST_STRAY_BYTES = 1 << 16  # before the first frame, apart from tags and zeros
MANY_FRAMES = 1 << 28
TRIMMED_SAMPLES = 8192  # a decoder drops fewer than this as the encoder's delay and padding


class Frame(NamedTuple):
    size: int  # in bytes, with the header
    samples: int
    layout: tuple[int, int, bool]  # layer, sample rate, mono: the same throughout one recording
    tag_offset: int  # where a Xing tag would stand: after the header and the side information


def skip_tags(source: Source, offset: int) -> int:
    """The first offset from `offset` on that is not in an ID3v2 tag."""
    while len(tag := source.read(offset, 10)) == 10 and re.match(rb"ID3[\x02-\x04]..[\x00-\x7f]{4}", tag, re.DOTALL):
        size = sum(byte << shift for byte, shift in zip(tag[6:], (21, 14, 7, 0), strict=True))  # 7 bits a byte
        has_footer = tag[3] == 4 and tag[5] & 0x10
        offset += 10 + size + (10 if has_footer else 0)
    return offset


def runs(source: Source) -> list[Span]:
    """Where the file has unbroken runs of frames, between tags, zeros and other stray bytes. Empty if it is no MP3."""
    found: list[Span] = []
    begin = position = source.search(rb"[^\x00]", skip_tags(source, 0))
    while (position := source.search(FRAME_OR_TAG, position)) < source.size:
        if (after_tags := skip_tags(source, position)) > position:
            begin = begin if found else source.search(rb"[^\x00]", after_tags)
            position = after_tags
            continue
        if not found and position - begin > MOST_STRAY_BYTES:
            break
        sizes = [frame.size for frame in _run(source, position)]
        if len(sizes) >= SHORTEST_RUN:
            found.append((position, position + sum(sizes)))
            position += sum(sizes)
        else:
            position += 1
    # A few frames amid other data are chance too, or an MP3 packed in a container that we do not know.
    covered = sum(end - start for start, end in found)
    return found if found and (found[0][0] == begin or 2 * covered > source.size - begin) else []


def plan(source: Source) -> Plan:
    """How to make libsndfile read all of one run of frames."""
    first = _frame(source.head[:4])
    if first is None:  # a free bit rate, whose frames do not state their size
        return Plan()
    count = sum(1 for _ in _run(source, 0))
    least = (count - 1) * first.samples - TRIMMED_SAMPLES
    if first.layout[0] != 3:  # only layer III has length tags
        return Plan(states_length=False, least=least)
    tag = source.read(first.tag_offset, 16)
    if len(tag) == 16 and tag[:4] in (b"Xing", b"Info"):
        flags, stated_frames, stated_bytes = struct.unpack(">4xIII", tag)  # flag 1: frames follow; flag 2: bytes too
        if flags & 1 and stated_frames >= count - 1:
            patch = None
            if flags & 2 and stated_bytes != source.size:  # or the decoder complains on standard error
                end = first.tag_offset + 16
                patch = (source.head[: end - 4] + struct.pack(">I", source.size & 0xFFFFFFFF), end)
            return Plan(patch, states_length=stated_frames <= count, least=least)
    return Plan((_endless_tag(source.head[:4]), 0), states_length=False, least=least)


def _run(source: Source, position: int) -> Iterator[Frame]:
    """The whole frames of one recording that follow each other from `position`."""
    first = None
    while (frame := _frame(start[:4]) if (start := source.read(position, 44)) else None) is not None:
        is_tag = start[frame.tag_offset : frame.tag_offset + 4] in (b"Xing", b"Info")  # so a new recording begins
        position += frame.size
        if position > source.size or (first and (is_tag or frame.layout != first.layout)):
            return
        first = first or frame
        yield frame


@lru_cache(maxsize=1024)
def _frame(header: bytes) -> Frame | None:
    """What the four bytes of a frame's header say; None if they are no header of layer II or III."""
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate_index, rate_index, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer not in (2, 3) or bit_rate_index in (0, 15) or rate_index == 3:
        return None
    mpeg1, mono = version == 3, header[3] >> 6 == 3
    rate = RATES[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    samples = 1152 if mpeg1 or layer == 2 else 576
    size = samples // 8 * 1000 * KILOBITS[mpeg1, layer][bit_rate_index - 1] // rate + padding
    side_information = (17 if mono else 32) if mpeg1 else (9 if mono else 17)
    return Frame(size, samples, (layer, rate, mono), 4 + side_information)


def _endless_tag(like: bytes) -> bytes:
    """A frame with the layout of the header `like`, whose Xing tag states more frames than any file has."""
    header = bytes([0xFF, like[1] | 1, 0x90 | like[2] & 0x0C, like[3]])  # no checksum, bit rate number 9, no padding
    frame = _frame(header)
    assert frame
    tag = b"Xing" + struct.pack(">II", 1, MANY_FRAMES)
    return (header.ljust(frame.tag_offset, b"\0") + tag).ljust(frame.size, b"\0")
