"""A corpus that is a table of clips."""

import os
import re

from hmmasr.corpus.clip import UNKNOWN, UNKNOWN_FOLDER, Clip
from hmmasr.corpus.paths import Locator
from hmmasr.corpus.pattern import Pattern
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.limits import MAX_CHANNELS
from hmmasr.textfile import normalise, read_table, repeats_header

CHANNEL = "audio_channel"  # a column called just "channel" may count from 0, or name a telephone line or a broadcaster
# For each column that picks a part of the recording, the names that other tools give it
_OTHER_NAMES = {CHANNEL: "channel", "start": r"(start|begin|onset|offset)([\W_].*)?", "end": r"(end|stop)([\W_].*)?"}


def read_manifest(manifest: str, pattern: Pattern | None, labelled: bool, check_files: bool) -> list[Clip]:
    rows = read_table(manifest, "manifest", ["path"])
    rows = [(line, row) for line, row in rows if row["path"].lower() != "path" or not repeats_header(row)]
    if not rows:
        raise HmmasrError(f"{manifest}: the manifest lists no clips. Add a row for each under the header.")
    if labelled and "text" not in rows[0][1] and not pattern:
        raise HmmasrError(
            f"{manifest}: the manifest has no text column, only {some(rows[0][1])}. "
            "Name the column of words 'text', or give --pattern."
        )
    if check_files:
        _warn_of_unused_columns(manifest, list(rows[0][1]))
    listing = Listing(Locator(os.path.dirname(manifest), os.path.dirname(os.path.realpath(manifest))), labelled)
    rows.reverse()
    while rows:  # each row's memory serves the next clip
        line, row = rows.pop()
        place, name = f"{manifest}, line {line}", row["path"].replace("\\", "/")
        fields = (pattern and pattern.match(name)) or {}
        text, speaker = (row.get(column) or fields.get(column, "") for column in ("text", "speaker"))
        span = read_span(row.get("start", ""), row.get("end", ""), place)
        id, channel = row.get("id") or name or f"line {line}", read_channel(row.get(CHANNEL, ""), place, first=1)
        listing.add(place, Clip(id, row["path"], text, speaker, *span, channel=channel))
    return listing.finish(manifest, check_files)


def _warn_of_unused_columns(manifest: str, columns: list[str]) -> None:
    for meant, other_names in _OTHER_NAMES.items():
        if meant == "end" and "start" in columns:  # without a start, a duration only describes the file
            other_names += "|dur.*|length.*"
        if meant not in columns and (column := next((c for c in columns if re.fullmatch(other_names, c)), None)):
            advice = f"name it {CHANNEL}, and count from 1" if meant == CHANNEL else "give start and end, in seconds"
            warn(f"{manifest}: the column {column!r} is not used. To use only that part of each file, {advice}.")
            if meant == "start":
                return


class Listing:
    """Gathers the clips that the lines of a file name, and finds their audio."""

    def __init__(self, locator: Locator, labelled: bool) -> None:
        self.locator, self.labelled = locator, labelled
        self.clips: list[Clip] = []
        self.places: dict[str, str] = {}
        self.found = 0

    def add(self, place: str, clip: Clip) -> None:
        """`clip` is as written at `place`, a file and line."""
        if clip.id in self.places:
            raise HmmasrError(
                f"{place}: the id {clip.id!r} was already used on {self.places[clip.id].rpartition(', ')[2]}. "
                "Remove one of the rows, or give each its own value in an id column."
            )
        self.places[clip.id] = place
        path, found = self.locator.find(clip.path) if clip.path else ("", False)
        self.found += found
        text, problem = normalise(clip.text), ""
        if text.lower() in (UNKNOWN, UNKNOWN_FOLDER):
            text = UNKNOWN
        if not found:
            cause = f"there is no file {path}" if path else f"no audio file is given for {clip.id!r}"
            problem = f"{place}: {cause}. Mend the path, or remove the line."
        elif self.labelled and not text:
            problem = f"{place}: {clip.id} has no text. Add its words, or remove the line."
        speaker = normalise(clip.speaker)
        self.clips.append(Clip(clip.id, path, text, speaker, clip.start, clip.end, problem, clip.channel))

    def finish(self, name: str, check_files: bool) -> list[Clip]:
        if check_files and not self.found:
            first = self.clips[0]
            raise HmmasrError(
                f"{name}: none of the audio files that it lists exists; {self.places[first.id]} leads to "
                f"{first.path or 'no file'}. {self._likely_cause(first.path)}"
            )
        if self.labelled and not any(clip.text for clip in self.clips):
            raise HmmasrError(f"{name}: no clip has a text. Fill in what each clip says.")
        return self.clips

    def _likely_cause(self, path: str) -> str:
        base = self.locator.bases[0]
        relative = path.removeprefix(base + os.sep)
        for folder in (os.getcwd(), os.path.dirname(base)):
            if os.path.isfile(os.path.join(folder, relative)):
                return f"Paths are relative to the list's own folder, but these fit {folder}. Move the list there."
        if any(os.path.isfile(path + extension) for extension in (".wav", ".flac", ".mp3")):
            return "The paths lack their extension. Add it."
        return "Paths must be absolute, or relative to the list's own folder. Was the list or the audio moved?"


def read_span(start: str, end: str, place: str) -> tuple[float | None, float | None]:
    """The start and end in seconds. An end of -1 is the end of the recording, as in Kaldi."""
    first, last = _seconds(start, place), None if not end or re.fullmatch(r"-1([.,]0*)?", end) else _seconds(end, place)
    if last is not None and last <= (first or 0):
        raise HmmasrError(f"{place}: the end, {end}, is not after the start, {start or 0}. Mend the times.")
    return first, last


def read_channel(cell: str, place: str, first: int) -> int | None:
    """The channel counted from 0, from a letter (A is the first) or from a number that counts from `first`."""
    if not cell:
        return None
    if cell.upper() in ("A", "B"):
        return "AB".index(cell.upper())
    if not (number := re.fullmatch(r"([0-9]{1,3})([.,]0+)?", cell)) or not 0 <= int(number[1]) - first < MAX_CHANNELS:
        raise HmmasrError(f"{place}: {cell!r} is not a channel. Write {first} for the left, {first + 1} for the right.")
    return int(number[1]) - first


def _seconds(cell: str, place: str) -> float | None:
    if not cell:
        return None
    number = r"(\d{1,12}(?:[.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,2})?"
    if not (match := re.fullmatch(rf"\+?(?:(?:(\d{{1,4}}):)?(\d{{1,4}}):)?{number}", cell)):
        raise HmmasrError(f"{place}: {cell!r} is not a time. Write seconds from the file's start, such as 1.25.")
    hours, minutes, seconds, exponent = match.groups("")
    return 3600 * int(hours or 0) + 60 * int(minutes or 0) + float(seconds.replace(",", ".") + exponent)
