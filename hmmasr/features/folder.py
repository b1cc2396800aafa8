"""The FEATS folder: one .npy file a clip, an index, and the front-end settings."""

import csv
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hmmasr.features.frontend import Features
from hmmasr.features.migration import upgrade_front_end
from hmmasr.features.settings import FrontEnd, without_weights
from hmmasr.store import artifact
from hmmasr.store.arrays import read_matrix, read_own_matrices, write_matrix
from hmmasr.textfile import format_row

INDEX = "index.tsv"
CLIPS = "clips"
KIND = artifact.Kind("features", version=2, migrations={1: upgrade_front_end}, entries=(INDEX, CLIPS))
FILES_A_FOLDER = 256


class Entry(NamedTuple):
    """One row of the index."""

    id: str
    file: str = ""  # relative to the folder; empty for a clip that was unusable
    text: str = ""
    speaker: str = ""
    frames: int = 0
    offset: float = 0.0  # seconds of the clip before the first frame
    source: str = ""  # the recording
    start: float | None = None
    end: float | None = None
    copy_of: str = ""  # for an augmented copy, the id of the original
    stamp: str = ""  # changes when the recording does
    crc: int = 0


@dataclass(frozen=True)
class Contents:
    front_end: FrontEnd
    index_checksum: int
    unusable: dict[str, str]  # id -> cause
    loudness: np.ndarray | None = None  # (frames,): the clips end to end, if the front end stores it


@dataclass(frozen=True)
class FeatureFolder:
    path: Path
    front_end: FrontEnd
    entries: Sequence[Entry]  # the clips that have features
    rows: Sequence[Entry] = ()  # those and the unusable ones, in input order
    unusable: Mapping[str, str] | None = None
    loudness: Mapping[str, np.ndarray] = field(default_factory=dict)  # by file, if the front end stores it

    @classmethod
    def open(cls, path: Path | str) -> Self:
        contents: Contents = artifact.load(path, KIND, Contents)
        try:
            with open(
                artifact.inside(Path(path).resolve(), INDEX), encoding="utf-8-sig", errors="surrogatepass", newline=""
            ) as file:
                _, *cells = (row for row in csv.reader(file, delimiter="\t") if row)
            if _checksum(cells) != contents.index_checksum:
                raise ValueError("was changed after it was written; to change labels, extract from a new manifest")
            rows = [_parse(*row) for row in cells]
        except (OSError, ValueError, TypeError, csv.Error) as error:
            raise artifact.damaged(path, f"{INDEX} {getattr(error, 'strerror', error)}") from error
        entries, loudness = [row for row in rows if row.file], {}
        if contents.loudness is not None:
            ends = np.cumsum([0, *(entry.frames for entry in entries)])
            if contents.loudness.shape != (ends[-1],):
                raise artifact.damaged(path, "the loudness does not match the frames")
            loudness = {entry.file: contents.loudness[ends[n] : ends[n + 1]] for n, entry in enumerate(entries)}
        folder = cls(Path(path).absolute(), contents.front_end, entries, rows, contents.unusable, loudness)
        folder._confine()
        return folder

    def load(self, entry: Entry) -> np.ndarray:
        """A clip's frames, (frames, dimensions), checked against the index."""
        path = os.path.join(self.path, entry.file)
        if os.path.islink(path) and not Path(path).resolve().is_relative_to(self.path.resolve()):
            raise artifact.damaged(self.path, f"{entry.file} leads outside the folder")
        frames = read_matrix(path, (entry.frames, self.front_end.dimensions))
        if zlib.crc32(frames.data) != entry.crc:
            raise artifact.damaged(self.path, f"{entry.file} was changed after it was written")
        return frames

    def load_many(self, entries: Sequence[Entry]) -> list[np.ndarray]:
        """`load` of each entry, and quicker for many small clips."""
        root = os.path.join(self.path, "")
        paths = [root + entry.file for entry in entries]
        clips = read_own_matrices(paths, [entry.frames for entry in entries], self.front_end.dimensions)
        if clips and [zlib.crc32(frames.data) for frames in clips] == [entry.crc for entry in entries]:
            return clips
        return [self.load(entry) for entry in entries]

    def features(self, entry: Entry) -> Features:
        """A clip's frames, with their time and loudness."""
        return self.with_loudness(entry, self.load(entry))

    def with_loudness(self, entry: Entry, frames: np.ndarray) -> Features:
        """`features`, for frames that are loaded already."""
        loudness = self.loudness.get(entry.file)
        if loudness is None:
            return self.front_end.features(frames, entry.offset)
        return Features(frames, entry.offset, loudness)

    def only(self, entries: Sequence[Entry]) -> "FeatureFolder":
        """The same folder, seen as holding just these clips."""
        loudness = {entry.file: self.loudness[entry.file] for entry in entries if entry.file in self.loudness}
        return FeatureFolder(self.path, self.front_end, entries, loudness=loudness)

    def for_workers(self) -> "FeatureFolder":
        """The same clips, without any weights that the front end holds. With `only`, a small thing to send."""
        return replace(self, front_end=without_weights(self.front_end))

    def _confine(self) -> None:
        root = self.path.resolve()
        if any(entry.frames < 1 or not entry.file.endswith(".npy") or "\\" in entry.file for entry in self.entries):
            raise artifact.damaged(self.path, f"{INDEX} has a row with no frames or no .npy file")
        for parent in {entry.file.rpartition("/")[0] for entry in self.entries}:
            if not parent or not (root / parent).resolve().is_relative_to(root):
                raise artifact.damaged(self.path, f"{INDEX} names a file outside the folder")


def place(number: int, copy: int = 0) -> str:
    """The file for a clip, relative to the folder. Ids play no part, so none can lead elsewhere."""
    return f"{CLIPS}/{number // FILES_A_FOLDER:04d}/{number:06d}{f'-{copy}' if copy else ''}.npy"


def put(draft: Path, entry: Entry, frames: np.ndarray) -> Entry:
    """Write a clip's frames to `entry.file`, and complete its entry."""
    return entry._replace(frames=len(frames), crc=write(draft, entry.file, frames))


def write(draft: Path, file: str, frames: np.ndarray) -> int:
    """Write a clip's frames, and return their checksum."""
    frames, path = np.ascontiguousarray(frames, np.float32), f"{draft}/{file}"
    try:
        write_matrix(path, frames)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        write_matrix(path, frames)
    return zlib.crc32(frames.data)


def finish(
    draft: Path,
    front_end: FrontEnd,
    rows: Sequence[Entry],
    unusable: dict[str, str],
    made: Mapping[str, Any],
    loudness: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Write the index, the settings and, if it is given, the loudness of the frames in each file."""
    checksum = 0
    with open(draft / INDEX, "w", encoding="utf-8", errors="surrogatepass", newline="") as file:
        file.write(f"{format_row(Entry._fields)}\n")
        for row in rows:
            cells = ["" if value is None else str(value) for value in row]
            file.write(f"{format_row(cells)}\n")
            checksum += _checksum([cells])
    joined = np.concatenate([loudness[row.file] for row in rows if row.file], dtype=np.float32) if loudness else None
    artifact.seal(draft, KIND, Contents(front_end, checksum, unusable, joined), made)


def write_features(
    path: Path | str, front_end: FrontEnd, clips: Iterable[tuple[Entry, np.ndarray]], made: Mapping[str, Any]
) -> int:
    """Write a folder from frames made elsewhere; an entry needs only its id and labels. Returns the number of clips."""
    with artifact.writing(path, KIND) as draft:
        rows = [put(draft, entry._replace(file=place(n)), frames) for n, (entry, frames) in enumerate(clips)]
        finish(draft, front_end, rows, {}, made)
    return len(rows)


def _checksum(rows: Iterable[list[str]]) -> int:
    return sum(zlib.crc32("\t".join(row).encode(errors="surrogatepass")) for row in rows)


def _parse(
    id: str, file: str, text: str, speaker: str, frames: str, offset: str, source: str, start: str, end: str, *rest: str
) -> Entry:
    copy_of, stamp, crc = rest
    times = (float(start) if start else None, float(end) if end else None)
    return Entry(id, file, text, speaker, int(frames), float(offset), source, *times, copy_of, stamp, int(crc))
