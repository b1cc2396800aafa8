"""Finds the recordings in a file that holds several end to end. Decoders stop silently after the first."""

from hmmasr.audio import mp3, riff
from hmmasr.audio.formats import Format, identify
from hmmasr.audio.source import Source, Span, remembered
from hmmasr.errors import ClipError
from hmmasr.limits import MAX_AUDIO_PARTS


@remembered
def find_parts(source: Source) -> list[Span]:
    """The bytes of each recording, without the tags around it. Empty if the file is in no known format."""
    start = mp3.skip_tags(source, 0)
    format = identify(source.read(start, 16))
    if format is None or format.name == "MP3":
        # Where we find no frames a decoder still may, if the file begins as an MP3 does.
        return mp3.runs(source) or ([(0, source.size)] if identify(source.head) else [])
    starts = [start]
    while (start := _next_start(source, format, start)) < source.size:
        starts.append(start)
        if len(starts) > MAX_AUDIO_PARTS:
            raise too_many_parts(source)
    return list(zip(starts, [*starts[1:], source.size], strict=True))


def too_many_parts(source: Source) -> ClipError:
    return ClipError(f"{source.name}: the file is in more than {MAX_AUDIO_PARTS} pieces, the limit. Convert it to WAV.")


def _next_start(source: Source, format: Format, start: int) -> int:
    """Where the recording after the one at `start` begins; the size of the file if there is none."""
    if format.signature is None:
        return source.size
    position = start + 1
    if format.name == "Ogg":  # the tracks of one recording each have a first page, and those stand together
        position = start
        while (page := source.read(position, 27)).startswith(b"OggS\x00\x02") and len(page) == 27:
            position += 27 + page[26] + sum(source.read(position + 27, page[26]))
        position = max(position, start + 1)
    elif format.name == "WAV" and (header := riff.read_header(source.window(start, source.size))):
        position = start + header.offset + header.length  # which spares searching the samples
    return source.search(format.signature, position)
