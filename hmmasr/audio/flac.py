"""FLAC files that hold more than their header states, as joining files without re-encoding leaves them."""

import re

from hmmasr.audio.source import Plan, Source

COUNT_END = 26  # the 36-bit count of samples ends at this byte of the file
TAIL_BYTES = 1 << 16
MOST_BLOCKS = 1000  # of metadata


def plan(source: Source) -> Plan:
    """libsndfile stops at the stated count of samples. Unless the frames bear it out, change it to "unknown"."""
    head = source.head
    stated = int.from_bytes(head[COUNT_END - 5 : COUNT_END]) & (1 << 36) - 1
    if len(head) < COUNT_END or not stated or not _may_hold_more(source, stated):
        return Plan(least=stated)
    unknown = head[: COUNT_END - 5] + bytes([head[COUNT_END - 5] & 0xF0, 0, 0, 0, 0])
    return Plan((unknown, COUNT_END), states_length=False, least=stated)


def _may_hold_more(source: Source, stated: int) -> bool:
    """Whether the numbering of the frames starts again, or passes the stated count."""
    start = _first_frame(source)
    first = source.read(start, 16)
    if (parsed := _frame_header(first)) is None:
        return False
    if source.search(re.escape(first[: parsed[2]]), start + 1) < source.size:
        return True
    tail = source.read(max(start, source.size - TAIL_BYTES), TAIL_BYTES)
    end = len(tail)
    while (end := tail.rfind(first[:2], 0, end)) >= 0:
        last = _frame_header(tail[end : end + 16])
        if last and (tail[end + 2] ^ first[2]) & 0x0F == (tail[end + 3] ^ first[3]) & 0x0F == 0:  # same rate and bits
            number, samples, _ = last
            counts_samples = first[1] & 1  # else it counts frames, all as long as the first
            return (number - parsed[0]) * (1 if counts_samples else parsed[1]) + samples > stated
    return False


def _first_frame(source: Source) -> int:
    """The offset that follows the metadata blocks."""
    position = 4
    for _ in range(MOST_BLOCKS):
        block = source.read(position, 4)
        position += 4 + int.from_bytes(block[1:])
        if not block or block[0] & 0x80:  # the last one
            break
    return position


def _frame_header(data: bytes) -> tuple[int, int, int] | None:
    """A frame's number, its samples and the bytes of its header (RFC 9639, 9.1); None if the checksum fails."""
    if len(data) < 6 or data[0] != 0xFF or data[1] & 0xFE != 0xF8:
        return None
    data = data.ljust(20, b"\0")
    leading_ones = 8 - (data[4] ^ 0xFF).bit_length()  # the number is coded as UTF-8 codes a character
    end, number = 4 + max(1, leading_ones), data[4] & 0x7F >> leading_ones
    for byte in data[5:end]:
        number = number << 6 | byte & 0x3F
    size_code, rate_code = data[2] >> 4, data[2] & 0x0F
    if size_code in (6, 7):  # the size follows, in one or two bytes
        samples = int.from_bytes(data[end : end + size_code - 5]) + 1
        end += size_code - 5
    else:
        samples = 192 if size_code == 1 else 144 << size_code if size_code < 6 else 1 << size_code
    end += {12: 1, 13: 2, 14: 2}.get(rate_code, 0)
    return (number, samples, end + 1) if _crc8(data[:end]) == data[end] else None


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ 0x107 if crc & 0x80 else crc << 1
    return crc
