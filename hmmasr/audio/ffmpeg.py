"""Decoding by the ffmpeg program, for what libsndfile cannot read."""

import re
import struct
from contextlib import ExitStack

import numpy as np

from hmmasr.audio.formats import FORMATS, format_of
from hmmasr.audio.source import Blocks, Source, Stream
from hmmasr.errors import ClipError, warn


def open_ffmpeg(source: Source, path: str, cleanup: ExitStack, like: Stream | None = None) -> Stream:
    """The first sound track of the file at `path`, which holds `source`; with `like`, at its rate and channels."""
    import shutil
    import subprocess
    import tempfile

    program = shutil.which("ffmpeg")
    if not program:
        raise ClipError(
            f"{source.name}: this {format_of(source.head)} file is damaged or needs ffmpeg, which is not installed. "
            "Install ffmpeg, or convert the clip to WAV."
        )
    log = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115  (an unread pipe could fill and block)
    command = [program, "-nostdin", "-v", "error", "-xerror", "-protocol_whitelist", "file"]
    command += ["-format_whitelist", ",".join(format.demuxer for format in FORMATS), "-i", f"file:{path}"]
    command += ["-ar", str(like.rate), "-ac", str(like.channels)] if like else []
    command += ["-map", "0:a:0", "-map_metadata", "-1", "-c:a", "pcm_f32be", "-f", "au", "pipe:1"]
    process = cleanup.enter_context(
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log)
    )
    cleanup.callback(process.kill)
    output = process.stdout
    assert output

    def complaint() -> str:
        process.wait()
        log.seek(0)
        said = log.read(1000).decode(errors="replace").strip().partition("\n")[0].replace(f"file:{path}: ", "")
        return "it has no sound track" if "matches no streams" in said else re.sub(r"^\[.*?\] ", "", said).strip(". \r")

    header = output.read(24)
    if len(header) < 24:
        raise undecodable(source, complaint() or "it holds no samples")
    offset, rate, channels = struct.unpack(">4xI8xII", header)
    output.read(offset - 24)

    def blocks(first: int, size: int) -> Blocks:
        while data := output.read(4 * channels * (min(first, 1 << 16) or size)):
            block = np.frombuffer(data, ">f4", len(data) // (4 * channels) * channels).reshape(-1, channels)
            if first:
                first -= len(block)
            else:
                yield block.astype(np.float32)
        if process.wait():
            raise undecodable(source, complaint() or "ffmpeg failed")
        if said := complaint():
            warn(f"{source.name}: the file is damaged or cut short ({said}), so some of its audio may be missing.")

    return Stream(rate, channels, None, blocks)


def undecodable(source: Source, cause: str) -> ClipError:
    return ClipError(
        f"{source.name}: cannot decode this {format_of(source.head)} file: {cause}. Copy or export it again."
    )
