"""Make a FEATS folder from HTK parameter files or Kaldi archives."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.errors import ClipError, HmmasrError, some, warn
from hmmasr.features import htk, kaldi
from hmmasr.features.external import External
from hmmasr.features.folder import KIND, Entry, write_features
from hmmasr.features.labels import Labels
from hmmasr.features.settings import FrontEnd
from hmmasr.store.artifact import FILE, LITTER, check_target, kind_of
from hmmasr.textfile import read_lines, read_text

KALDI_STEP = 0.01  # seconds; an archive does not give its own
LARGEST = 1e12  # the squares of larger values soon overflow float32
LISTS = (".scp", ".list", ".lst", ".txt")
NOT_FEATURES = (*LISTS, ".mlf", ".lab", ".rec", ".tsv", ".csv", ".md", ".json", ".conf", ".cfg", ".wav", ".flac")

# A line of an HTK script: [NAME=]FILE[[FIRST,LAST]]
_EXTENDED = re.compile(r"(?:([^=]+)=)?(.+?)(?:\[\s*([0-9]{1,12})\s*,\s*([0-9]{1,12})\s*\])?")


class Source(NamedTuple):
    name: str
    load: Callable[[], tuple[np.ndarray, float | None]]  # the frames and, if the format has one, the frame step
    file: str = ""  # the path by which HTK looks for its labels


class Imported(NamedTuple):
    clips: int
    front_end: FrontEnd
    problems: list[str]


def import_features(
    source: Path,
    output: Path,
    format: str | None = None,
    labels: Path | None = None,
    pattern: str | None = None,
    like: FrontEnd | None = None,
    frame_step: float | None = None,
) -> Imported:
    """Import an archive, a script file, a parameter file or a folder. Without `like`, the first clip sets the size."""
    check_target(output, KIND)
    if not source.exists() or kind_of(source):
        raise HmmasrError(f"{source} is missing, or is hmmasr's own. Give HTK files, a Kaldi archive, or their folder.")
    format = format or _format_of(source)
    folder = source if source.is_dir() else source.parent
    known = Labels(folder, labels, pattern)
    step = frame_step or (_frame_shift(folder) if format == "kaldi" else None)
    problems: list[str] = []
    unlabelled: list[str] = []
    front_end = like

    def clips() -> Iterator[tuple[Entry, np.ndarray]]:
        nonlocal front_end
        seen = set()
        for name, load, file in (_kaldi_sources if format == "kaldi" else _htk_sources)(source):
            entry = known.entry(name, file)
            if entry.id in seen:
                raise HmmasrError(f"{source} holds the clip {entry.id} twice. Remove or rename one.")
            seen.add(entry.id)
            try:
                with np.errstate(all="ignore"):  # what a damaged file gives is checked next
                    frames, own_step = load()
                    front_end = _check(frames, step or own_step, front_end)
            except (ClipError, OSError) as error:
                problems.append(f"{entry.id}: {error}")
                continue
            if not entry.text:
                unlabelled.append(entry.id)
            yield entry, frames

    usable = clips()
    first = next(usable, None)
    if first is None or front_end is None:
        cause = f" The first fault: {problems[0]}" if problems else " Check the path and --format."
        raise HmmasrError(f"{source} has no usable {format} features.{cause}")
    made = {"command": "import-features", "format": format}
    count = write_features(output, front_end, chain([first], usable), made)
    if format == "kaldi" and not step and not like:
        warn(f"{source} does not give the time between its frames, so it is taken to be 10 ms. If not, give --step-ms.")
    if unlabelled:
        warn(f"no text was found for {some(unlabelled)}. To train on them or score them, name them in --labels.")
    return Imported(count, front_end, problems)


def _check(frames: np.ndarray, step: float | None, front_end: FrontEnd | None) -> FrontEnd:
    """The front end of the folder, if these frames suit it."""
    if not frames.size:
        raise ClipError("it has no frames. Make it again.")
    if not (np.abs(frames) < LARGEST).all():
        raise ClipError(f"it holds NaN, infinity or values beyond {LARGEST:g}. Make it again.")
    front_end = front_end or External(frames.shape[1], 1000 * (step or KALDI_STEP))
    if frames.shape[1] != front_end.dimensions:
        raise ClipError(f"it has {frames.shape[1]} values a frame, not {front_end.dimensions}. Make the clips alike.")
    if step and not math.isclose(step, front_end.frame_step, rel_tol=0.01):
        raise ClipError(f"its frames are {step:g} s apart, not {front_end.frame_step:g} s. Make the clips alike.")
    return front_end


def _format_of(source: Path) -> str:
    if source.is_dir():
        return "kaldi" if (source / "feats.scp").exists() or any(source.glob("*.ark")) else "htk"
    if source.suffix.lower() not in LISTS or ".ark" in source.suffixes:
        return "kaldi" if ".ark" in map(str.lower, source.suffixes) else "htk"
    line = next((line for _, line in read_lines(source, "script file")), "")
    named = len(line.split()) > 1 and line[0] != '"' and not os.path.isfile(_script_line(line, source)[1])
    return "kaldi" if named or source.name == "feats.scp" else "htk"


def _kaldi_sources(source: Path) -> Iterator[Source]:
    script = source / "feats.scp" if source.is_dir() else source
    if script.suffix.lower() in LISTS and ".ark" not in script.suffixes and script.exists():
        for key, load in kaldi.read_script(script):
            yield Source(key, partial(_without_step, load))
    else:
        for archive in _files(source, lambda name: name.endswith(".ark")) if source.is_dir() else [source]:
            for key, frames in kaldi.read_archive(archive):
                yield Source(key, partial(_without_step, frames.view))


def _without_step(load: Callable[[], np.ndarray]) -> tuple[np.ndarray, None]:
    return load(), None


def _htk_sources(source: Path) -> Iterator[Source]:
    """Clips are named as a script names them, or by their paths from the folder that they share."""
    listed: list[tuple[str, Path, tuple[int, int] | None]] = [("", source, None)]
    if source.is_dir():
        files = _files(source, lambda name: not name.endswith(NOT_FEATURES) and not name.startswith("readme"))
        listed = [("", file, None) for file in files]
    elif source.suffix.lower() in LISTS:
        listed = [_script_line(line, source) for _, line in read_lines(source, "script file")]
    present = [os.path.dirname(os.path.abspath(file)) for name, file, _ in listed if not name and os.path.isfile(file)]
    root = os.path.abspath(source) if source.is_dir() or not present else os.path.commonpath(present)
    for given, file, span in listed:
        name = given or Path(os.path.relpath(file, root) if os.path.isfile(file) else file).as_posix()
        load = partial(_read_span, file, *span) if span else partial(htk.read, file)
        yield Source(unicodedata.normalize("NFC", name), load, given or os.path.abspath(file))


def _read_span(path: Path, first: int, last: int) -> tuple[np.ndarray, float]:
    """HTK includes both ends."""
    frames, step = htk.read(path)
    if not first <= last < len(frames):
        raise ClipError(
            f"{path} has the frames 0 to {len(frames) - 1}, so [{first},{last}] is out of range. Correct the range."
        )
    return frames[first : last + 1], step


def _script_line(line: str, script: Path) -> tuple[str, Path, tuple[int, int] | None]:
    """The name that the line gives, if any, its file, and its first and last frame."""
    line = line.strip('"')
    extended = _EXTENDED.fullmatch(line)
    file = kaldi.locate(line, script)
    if not extended or extended[2] == line or os.path.isfile(file):  # a file's own name may hold = or brackets
        return "", file, None
    span = (int(extended[3]), int(extended[4])) if extended[3] else None
    return (extended[1] or "").replace("\\", "/"), kaldi.locate(extended[2], script), span


def _files(folder: Path, wanted: Callable[[str], bool]) -> list[Path]:
    """The files below a folder whose lower-case names are wanted, without hidden ones and system litter."""

    def fail(error: OSError) -> None:
        raise error

    found, visited = [], set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        if FILE in names or os.path.realpath(parent) in visited:  # an earlier import, or a loop of links
            folders.clear()
            continue
        visited.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        found += [Path(parent, n) for n in names if wanted(n.lower()) and n[0] != "." and not LITTER.fullmatch(n)]
    return sorted(found)


def _frame_shift(folder: Path) -> float | None:
    path = folder / "frame_shift"
    if not path.is_file():
        return None
    try:
        if 0 < (seconds := float(read_text(path, "frame shift"))) <= 1:
            return seconds
    except ValueError:
        pass
    raise HmmasrError(f"{path} must hold the seconds between frames, such as 0.01. Mend it, or give --step-ms.")
