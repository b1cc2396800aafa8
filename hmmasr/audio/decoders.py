"""Chooses a decoder by a file's content: ours for plain WAV, then libsndfile, then ffmpeg."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import numpy as np

from hmmasr.audio import flac, mp3, riff
from hmmasr.audio.ffmpeg import open_ffmpeg, undecodable
from hmmasr.audio.formats import format_of
from hmmasr.audio.parts import find_parts, too_many_parts
from hmmasr.audio.source import BLOCK_FRAMES, Blocks, Patch, Plan, Source, Span, Stream, check_format, remembered
from hmmasr.errors import ClipError, HmmasrError
from hmmasr.limits import MAX_AUDIO_PARTS

UNKNOWN_LENGTH = 2**50  # libsndfile gives 2^63 - 1, or that less the header, in bytes or frames
OGG_SLACK_SECONDS = 0.1  # by which the positions in Ogg pages may overstate the audio


def open_stream(source: Source, cleanup: ExitStack) -> Stream:
    """All the audio of a file. `cleanup` closes what decoding it needs."""
    if not source.size:
        raise ClipError(f"{source.name}: the file is empty. Record or copy it again.")
    header = riff.read_header(source)
    if header and header.offset + header.length == source.size and (stream := riff.open_plain(source, header)):
        return stream  # the usual case, which needs no search
    if header and header.encoding == riff.MP3:
        source = source.window(header.offset, header.offset + header.length)
    spans = find_parts(source)
    if not spans:
        if source.head.startswith(b"version https://git-lfs"):
            raise ClipError(f"{source.name}: this is a Git LFS pointer, not audio. Run: git lfs pull")
        raise ClipError(f"{source.name}: this is not audio in a known format. Remove it, or convert it to WAV.")
    if len(spans) > MAX_AUDIO_PARTS:
        raise too_many_parts(source)
    first = _open_part(source.window(*spans[0]), cleanup)
    return first if len(spans) == 1 else _joined(first, source, spans[1:])


def _joined(opening: Stream, source: Source, others: list[Span]) -> Stream:
    """One recording after the other, all at the rate and with the channels of the opening one."""

    def every_block() -> Iterator[np.ndarray]:
        yield from opening.blocks(0, BLOCK_FRAMES)
        for span in others:
            with ExitStack() as cleanup:
                part = _open_part(source.window(*span), cleanup)
                check_format(source.name, part.rate, part.channels)
                yield from _converted(part, opening.rate, opening.channels)

    def blocks(first: int, size: int) -> Blocks:
        position = 0
        for block in every_block():
            for start in range(max(0, first - position), len(block), size):
                yield block[start : start + size]
            position += len(block)

    return Stream(opening.rate, opening.channels, None, blocks)


def _converted(stream: Stream, rate: int, channels: int) -> Iterator[np.ndarray]:
    blocks: Iterator[np.ndarray] = stream.blocks(0, BLOCK_FRAMES)
    if stream.channels != channels:
        blocks = (block.mean(axis=1, keepdims=True).repeat(channels, axis=1) for block in blocks)
    if stream.rate == rate:
        yield from blocks
        return
    import soxr

    resampler = soxr.ResampleStream(stream.rate, rate, channels)
    for block in blocks:
        yield resampler.resample_chunk(block.astype(np.float32))
    yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)


def _open_part(source: Source, cleanup: ExitStack) -> Stream:
    """One recording."""
    header = riff.read_header(source)
    if header and (stream := riff.open_plain(source, header)):
        return stream
    plan = Plan(riff.true_length(source, header)) if header else _plan(source)
    path = source.path if source.path and not plan.patch else _copy(source, plan.patch or (b"", 0), cleanup)
    return _open_libsndfile(source, path, plan, cleanup) or open_ffmpeg(source, path, cleanup)


@remembered
def _plan(source: Source) -> Plan:
    planners = {"MP3": mp3.plan, "FLAC": flac.plan}
    return planners[name](source) if (name := format_of(source.head)) in planners else Plan()


def _copy(source: Source, patch: Patch, cleanup: ExitStack) -> str:
    """The path of a temporary, patched copy. Both decoders need a file in which they can seek."""
    import tempfile

    path = os.path.join(cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)), "audio")
    with open(path, "wb") as copy:
        copy.write(patch[0])
        for offset in range(patch[1], source.size, 1 << 20):
            copy.write(source.read(offset, 1 << 20))
    return path


def _open_libsndfile(source: Source, path: str, plan: Plan, cleanup: ExitStack) -> Stream | None:
    """None if libsndfile cannot open the file. If it gives up later, ffmpeg takes over from there."""
    try:
        import soundfile
    except OSError as error:
        raise HmmasrError(f"{source.name}: reading this needs libsndfile ({error}). Install it.") from error

    # Never by name: both soundfile and libsndfile would take .raw, .au or .gsm on trust, whatever the file holds.
    # A descriptor spares callbacks into Python, which swallow Ctrl-C; on Windows a DLL may not share ours.
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        file = soundfile.SoundFile(descriptor if os.name == "posix" else cleanup.enter_context(io.FileIO(descriptor)))
    except soundfile.SoundFileError:
        return None
    cleanup.enter_context(file)
    can_seek = file.seekable() and file.format != "MP3"  # an MP3 frame leans on the bits of those before it
    # Else soundfile seeks after every read, which garbles MP3 and fails at the end of a FLAC of unknown length.
    file.seekable = lambda: False
    frames = file.frames if plan.states_length and file.frames < UNKNOWN_LENGTH else None
    least = frames - OGG_SLACK_SECONDS * file.samplerate if frames and file.format == "OGG" else plan.least
    dtype = "float64" if file.subtype == "DOUBLE" else "float32"

    def blocks(first: int, size: int) -> Blocks:
        position = 0
        with suppress(soundfile.SoundFileError):
            position = file.seek(first) if first and can_seek and frames else 0
            while len(block := file.read(size if position >= first else min(first - position, 1 << 16), dtype, True)):
                if position >= first:
                    yield block
                position += len(block)
            if position >= least:
                return
        position = max(position, first)
        for block in open_ffmpeg(source, path, cleanup, like=stream).blocks(position, size):
            yield block
            position += len(block)
        if position < least:
            raise undecodable(source, "some of its audio is missing")

    stream = Stream(file.samplerate, file.channels, frames, blocks)
    return stream
