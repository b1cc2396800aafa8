"""Texts from a .lab or .txt file beside each clip, as forced aligners lay a corpus out."""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from hmmasr.corpus.mlf import MARK, label_text
from hmmasr.corpus.paths import readable
from hmmasr.errors import HmmasrError, held_warnings, warn
from hmmasr.textfile import Lines, normalise, read_lines

EXTENSIONS = (".lab", ".txt")  # in order of preference
UNREAD_EXTENSIONS = (".textgrid", ".eaf", ".trn", ".wrd", ".phn", ".srt", ".vtt", ".trans.txt", ".normalized.txt")
PAUSES = {"sil", "silb", "sile", "sp", "pau", "h#"}  # what HTK, Julius, Festival and TIMIT call them

_TIMED = re.compile(r"(\d+(?:[.,]\d+)?)\s+(\d+(?:[.,]\d+)?)(\s+)(\S.*)")
_FESTIVAL = re.compile(r"\d+\.\d+\s+\d+\s+(\S+).*")  # the end, a colour and the label


class Sidecar(NamedTuple):
    path: str
    text: str
    timed: bool = False  # its lines began with a start and an end
    problem: str = ""


def find_sidecars(clips: Iterable[str]) -> dict[str, list[str]]:
    """For each clip that has any, the paths of its text files, the preferred first. `1.wav.txt` counts too."""
    listings: dict[str, dict[tuple[str, str], str]] = {}
    found = {}
    for clip in clips:
        folder, name = os.path.split(clip)
        if folder not in listings:
            names = [other for other in os.listdir(folder or os.curdir) if other.lower().endswith(EXTENSIONS)]
            listings[folder] = {(readable(other[:-4]), other[-4:].lower()): other for other in names}
        if listing := listings[folder]:
            stems = dict.fromkeys((readable(os.path.splitext(name)[0]), readable(name)))
            keys = [(stem, extension) for extension in EXTENSIONS for stem in stems if (stem, extension) in listing]
            if keys:
                found[clip] = [os.path.join(folder, listing[key]) for key in keys]
    return found


def read_sidecars(found: dict[str, list[str]]) -> dict[str, Sidecar]:
    """The preferred text file of each clip. A warning that holds for thousands of files is given for the first."""
    warnings: list[str] = []
    token = held_warnings.set(warnings)
    try:
        read = {clip: [read_sidecar(path) for path in paths] for clip, paths in found.items()}
    finally:
        held_warnings.reset(token)
    if warnings:
        warn(warnings[0] + f" {len(warnings) - 1} more files are read likewise." * (len(warnings) > 1))
    if pair := next((files for files in read.values() if len({file.text for file in files}) > 1), None):
        warn(f"{pair[0].path} and {pair[-1].path} differ; the first is used. Remove the files that are not meant.")
    return {clip: files[0] for clip, files in read.items()}


def unread_transcript(clips: Iterable[str]) -> str | None:
    """A file among the clips that, by its name, holds their words in a format that is not read."""
    folders = dict.fromkeys(os.path.dirname(clip) for clip in clips)
    paths = (os.path.join(folder, name) for folder in folders for name in sorted(os.listdir(folder or os.curdir)))
    return next((path for path in paths if path.lower().endswith(UNREAD_EXTENSIONS)), None)


def read_sidecar(path: str) -> Sidecar:
    """All the words of the file, or if its lines have times, their labels less the pauses."""
    try:
        if not os.path.isfile(path):
            raise HmmasrError(f"{path}: this is not a file, so the clip beside it has no text. Replace it.")
        lines = read_lines(path, "transcript")
        labels = _timed_labels(lines, path)
    except HmmasrError as error:
        return Sidecar(path, "", problem=str(error))
    words = [line for _, line in lines] if labels is None else [one for one in labels if one.lower() not in PAUSES]
    text = normalise(" ".join(words))
    problem = "" if text else f"{path}: it holds no words. Write what the clip beside it says, or remove both."
    return Sidecar(path, text, labels is not None, problem)


def spans(lines: Sequence[str]) -> list[tuple[float, float]]:
    """The start and end with which each line begins, or nothing if the lines have no times.

    Spoken digits are no times: those are seconds with a fraction, or thousands of samples or ticks.
    """
    matches = [match for line in lines if (match := _TIMED.fullmatch(line))]
    found = [(float(match[1].replace(",", ".")), float(match[2].replace(",", "."))) for match in matches]
    if not lines or len(found) < len(lines) or any(start > end for start, end in found):
        return []
    last = matches[-1]
    return found if "." in last[2] or ("," in last[2] and "\t" in last[3]) or found[-1][1] >= 1000 else []


def _timed_labels(lines: Lines, path: str) -> list[str] | None:
    """The labels of a file of HTK, TIMIT, Audacity or Festival, or None if it is plain text."""
    bare = [line for _, line in lines]
    if bare[:1] == [MARK]:
        raise HmmasrError(f"{path}: this is a master label file. Beside a clip, keep only that clip's labels.")
    if "#" in bare:  # in Festival's files, it ends the header
        matches = [_FESTIVAL.fullmatch(line) for line in bare[bare.index("#") + 1 :]]
        if matches and all(matches):
            return [match[1] for match in matches if match]
    # HTK's alternatives follow ///, and Audacity puts a label's frequencies after a backslash.
    lines = [(number, line) for number, line in takewhile(lambda one: one[1] != "///", lines) if line[:2] != "\\\t"]
    if not spans([line for _, line in lines]):
        if number := next((number for number, line in lines if spans([line])), None):
            raise HmmasrError(f"{path}, line {number}: this line begins with two times. Give all lines times, or none.")
        return None
    labels = []
    for number, line in lines:
        match = _TIMED.fullmatch(line)
        # TIMIT gives a sentence on one line, and Audacity a phrase after a tab. In HTK, scores follow the label.
        phrase = match and (len(lines) == 1 or "\t" in match[3]) and not re.search(r"\s-\d", match[4])
        labels.append(match[4] if match and phrase else label_text([(number, line)], path))
    return labels
