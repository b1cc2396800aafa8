"""Texts from a .lab or .txt file beside each clip, as forced aligners lay a corpus out."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hmmasr.corpus.mlf import label_text
from hmmasr.corpus.paths import readable
from hmmasr.errors import HmmasrError, held_warnings, warn
from hmmasr.textfile import normalise, read_lines

EXTENSIONS = (".lab", ".txt")  # in order of preference
PAUSES = {"sil", "silb", "sile", "sp", "pau", "h#"}  # what HTK, Julius, Festival and TIMIT call them

_TIMED = re.compile(r"(\d+(?:\.\d+)?)\s+(\d+(?:\.\d+)?)(\s+)(\S.*)")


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


def read_sidecar(path: str) -> Sidecar:
    """All the words of the file, or if its lines have times, their labels less the pauses."""
    try:
        if not os.path.isfile(path):
            raise HmmasrError(f"{path}: this is not a file, so the clip beside it has no text. Replace it.")
        lines = read_lines(path, "transcript")
    except HmmasrError as error:
        return Sidecar(path, "", problem=str(error))
    if timed := _has_times([line for _, line in lines]):
        labels = []
        for number, line in lines:
            match = _TIMED.fullmatch(line)
            # TIMIT gives a sentence on one line, and Audacity a phrase after a tab. In HTK, scores follow the label.
            phrase = match and (len(lines) == 1 or "\t" in match[3]) and not re.search(r"\s-\d", match[4])
            labels.append(match[4] if match and phrase else label_text([(number, line)], path))
        text = " ".join(label for label in labels if label.lower() not in PAUSES)
    else:
        text = " ".join(line for _, line in lines)
    problem = "" if text else f"{path}: it holds no words. Write what the clip beside it says, or remove both."
    return Sidecar(path, normalise(text), timed, problem)


def _has_times(lines: Sequence[str]) -> bool:
    """Spoken digits are no times: those are seconds with a point, or thousands of samples or ticks."""
    matches = [match for line in lines if (match := _TIMED.fullmatch(line))]
    if not lines or len(matches) < len(lines) or any(float(match[1]) > float(match[2]) for match in matches):
        return False
    return "." in matches[-1][2] or float(matches[-1][2]) >= 1000
