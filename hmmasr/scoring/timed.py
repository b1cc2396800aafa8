"""NIST's timed transcripts: segments (STM) and words (CTM), and which words fall to which segment."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from urllib.parse import unquote

from hmmasr.corpus.clip import Clip
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.scoring.detection import CTM, STM
from hmmasr.scoring.hypothesis import Hypothesis, as_confidence
from hmmasr.scoring.matching import match_ids
from hmmasr.textfile import FilePath, Lines, normalise

IGNORED = "ignore_time_segment_in_scoring"


class Timed(NamedTuple):
    """A segment of an STM file, or a word of a CTM file."""

    line: int
    file: str
    channel: str
    start: float  # seconds
    end: float
    text: str
    speaker: str = ""
    confidence: float | None = None

    @property
    def ignored(self) -> bool:
        return self.text.casefold() == IGNORED

    @property
    def id(self) -> str:
        return f"{self.file} {self.channel} {self.speaker} {self.start:.10g}-{self.end:.10g}"


def parse_stm(lines: Lines, path: FilePath) -> list[Timed]:
    segments = []
    for number, line in lines:
        match = STM.fullmatch(normalise(line))
        if not match or float(match["end"]) < float(match["start"]):
            raise HmmasrError(
                f"{path}, line {number}: expected a file, a channel, a speaker, a start, a later end and the words: "
                "clip-1 1 ann 0.25 1.40 lights on. If the file is not STM, name its format (see --help)."
            )
        text, times = match["text"] or "", (float(match["start"]), float(match["end"]))
        refuse_alternatives(text, f"{path}, line {number}")
        segments.append(Timed(number, unquote(match["file"]), match["channel"].upper(), *times, text, match["speaker"]))
    return segments


def parse_ctm(lines: Lines, path: FilePath) -> list[Timed]:
    words = []
    for number, line in lines:
        if not (match := CTM.fullmatch(normalise(line))):
            raise HmmasrError(
                f"{path}, line {number}: expected an id, a channel, a start, a duration, a word and perhaps a "
                "confidence: clip-1 1 0.25 0.40 yes 0.98. If the file is not CTM, name its format (see --help)."
            )
        start, confidence = float(match["start"]), as_confidence(match["confidence"])
        place = unquote(match["file"]), match["channel"].upper()
        words.append(Timed(number, *place, start, start + float(match["duration"]), match["word"], "", confidence))
    return words


def refuse_alternatives(text: str, place: str) -> None:
    if {"{", "/", "}"} <= set(text.split()):
        raise HmmasrError(f"{place}: alternatives in {{ / }} are not supported. Keep one of them.")


def whole_recordings(parts: Iterable[Timed], path: FilePath) -> list[tuple[int, Hypothesis]]:
    """All the words of each file in order of time, with the first of their lines."""
    files = _by_file(parts)
    if mixed := [file for file, channels in files.items() if len(channels) > 1]:
        warn(
            f"{path}: the channels of {some(mixed, 3)} are scored as one. "
            "To keep them apart, score a CTM against an STM, or give each channel its own id."
        )
    joined = {file: _in_order(part for one in channels.values() for part in one) for file, channels in files.items()}
    return [(min(part.line for part in parts), _joined(file, parts)) for file, parts in joined.items()]


def segment_references(segments: Iterable[Timed]) -> list[Clip]:
    return [Clip(one.id, "", one.text, one.speaker, one.start, one.end) for one in segments if not one.ignored]


def segment_hypotheses(segments: Sequence[Timed], words: Sequence[Timed], path: FilePath) -> list[Hypothesis]:
    """A hypothesis for each segment of a channel that has words, and one for each channel that has no segments.

    As in sclite, a word goes to the first segment that ends after the word's middle, or else to the last segment.
    """
    said, heard = _by_file(segments), _by_file(words)
    matched = match_ids(said, heard)
    hypotheses, renamed = [], ""
    for file, other in sorted(matched.items()):
        if len(said[file]) == len(heard[other]) == 1 and said[file].keys() != heard[other].keys():
            (ours,), (theirs,) = said[file], heard[other]
            heard[other] = {ours: heard[other][theirs]}
            renamed = renamed or f"channel {theirs} of {other} is taken for its only channel in the references, {ours}"
        for channel in said[file].keys() & heard[other].keys():
            hypotheses += _share_out(_in_order(said[file][channel]), _in_order(heard[other].pop(channel)))
    if renamed:
        warn(f"{path}: {renamed}. If they are different channels, leave that file out.")
    left = ((f"{file} {channel}", parts) for file, channels in heard.items() for channel, parts in channels.items())
    return hypotheses + [_joined(id, parts) for id, parts in left]


def _share_out(segments: Sequence[Timed], words: Sequence[Timed]) -> list[Hypothesis]:
    shares: list[list[Timed]] = [[] for _ in segments]
    position = 0
    for word in words:
        while position < len(segments) - 1 and (word.start + word.end) / 2 >= segments[position].end:
            position += 1
        shares[position].append(word)
    return [_joined(one.id, share) for one, share in zip(segments, shares, strict=True) if not one.ignored]


def _by_file(parts: Iterable[Timed]) -> dict[str, dict[str, list[Timed]]]:
    files: dict[str, dict[str, list[Timed]]] = {}
    for part in parts:
        files.setdefault(part.file, {}).setdefault(part.channel, []).append(part)
    return files


def _in_order(parts: Iterable[Timed]) -> list[Timed]:
    return sorted(parts, key=lambda part: (part.start, part.line))


def _joined(id: str, parts: Sequence[Timed]) -> Hypothesis:
    """An utterance is as sure as its least sure word."""
    confidences = [part.confidence for part in parts if part.confidence is not None]
    least = min(confidences) if parts and len(confidences) == len(parts) else None
    return Hypothesis(id, normalise(" ".join(part.text for part in parts if not part.ignored)), least)
