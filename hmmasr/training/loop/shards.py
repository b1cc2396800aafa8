"""Training data in shards: files of a few thousand frames, each read by whichever worker needs it, a pass at a time."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.corpus.split import hold_out
from hmmasr.emissions.base import Joined
from hmmasr.errors import HmmasrError
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.features.frontend import is_loud
from hmmasr.hmm.graph import offsets
from hmmasr.jobs import Workers

SHARD_FRAMES = 16_000
FOLDS = 2
HELD_OUT_SHARE = 0.1  # of the clips, in each fold
MOST_HELD_OUT = 500
FEWEST_HELD_OUT = 10
LEAST_VARIANCE = 1e-6


class Takes(NamedTuple):
    """The clips of a shard that have one text."""

    text: str
    clips: Sequence[np.ndarray]  # each (frames, dimensions)
    ids: list[str]
    loudness: Sequence[np.ndarray] = ()  # each (frames,); only a start needs it


@dataclass(frozen=True)
class Shard:
    path: str
    frames: int
    fold: int | None  # the held-out set that its clips belong to, with all their copies
    copy: int  # 0 for original clips, 1 for the first few augmented copies, 2 for the rest

    def read(self) -> list[Takes]:
        try:
            with open(self.path, "rb") as file:
                header = json.loads(file.readline())
                loudness = np.fromfile(file, np.float32, self.frames)
                frames = np.fromfile(file, np.float32).reshape(-1, self.frames).T
        except FileNotFoundError as error:
            raise HmmasrError(
                f"a worker cannot see {self.path}. On a cluster, -o must be in a shared folder."
            ) from error
        takes, start = [], 0
        for text, ids, lengths in header:
            span, start = slice(start, start + sum(lengths)), start + sum(lengths)
            takes.append(Takes(text, Joined(frames[span], lengths), ids, Joined(loudness[span], lengths)))
        return takes


@dataclass(frozen=True)
class Data:
    shards: list[Shard]
    mean: np.ndarray
    variance: np.ndarray
    spoken: dict[str, list[int]]  # for each text, the frames of speech in each original clip
    step_ms: float  # from one frame to the next

    @property
    def originals(self) -> list[Shard]:
        return [shard for shard in self.shards if not shard.copy]

    @property
    def folds(self) -> list[int]:
        """The held-out sets; none if there are too few clips."""
        return sorted({shard.fold for shard in self.shards if shard.fold is not None})


def pack(
    folder: FeatureFolder,
    scratch: Path,
    workers: Workers,
    seed: int = 0,
    first_copies: int | None = None,
    one_fold: bool = False,
) -> Data:
    """Write shards into `scratch`. They depend on neither the order of the clips nor the number of workers.

    With `one_fold`, the held-out sets are joined.
    """
    folder, fold = folder.for_workers(), assign_folds(folder.entries, seed)
    fold = dict.fromkeys(fold, 0) if one_fold else fold

    def part(entry: Entry) -> tuple[int, int]:
        number = int(entry.id.rpartition("#")[2]) if entry.copy_of else 0
        copy = 2 if first_copies is not None and number > first_copies else min(number, 1)
        return copy, fold.get(entry.copy_of or entry.id, FOLDS)

    shards: list[Shard] = []
    tasks = []
    parts = defaultdict(list)
    for entry in sorted(folder.entries, key=attrgetter("text", "frames", "crc")):
        parts[part(entry)].append(entry)
    for (copy, held), entries in sorted(parts.items()):
        for piece in _pieces(entries):
            path = str(scratch.absolute() / f"shard-{len(shards)}")
            shards.append(Shard(path, sum(entry.frames for entry in piece), None if held == FOLDS else held, copy))
            tasks.append((path, folder.only(piece)))
    sums = np.zeros((2, folder.front_end.dimensions))
    spoken: dict[str, list[int]] = {}
    for moments, lengths in workers.map(_write, tasks, "reading"):
        sums += moments
        for text, length in lengths:
            spoken.setdefault(text, []).append(length)
    mean, squares = sums / sum(shard.frames for shard in shards)
    variance = np.maximum(squares - mean**2, LEAST_VARIANCE * (1 + mean**2))
    return Data(shards, mean, variance, spoken, folder.front_end.step_ms)


def assign_folds(entries: Sequence[Entry], seed: int) -> dict[str, int]:
    """The held-out set of some original clips, by speaker where that is possible; none if there are too few."""
    # Named by their content, clips are chosen alike whatever they are called.
    originals = (entry for entry in entries if not entry.copy_of and entry.text != UNKNOWN)
    rest = [Entry(f"{entry.crc:08x}", entry.id, entry.text, entry.speaker) for entry in originals]
    size = min(MOST_HELD_OUT, HELD_OUT_SHARE * len(rest))
    fold: dict[str, int] = {}
    for number in range(FOLDS if size >= FEWEST_HELD_OUT else 0):
        rest, held = hold_out(rest, size / len(rest), seed + number)
        fold |= {entry.file: number for entry in held}
    return fold


def _pieces(entries: list[Entry]) -> Iterator[list[Entry]]:
    total = sum(entry.frames for entry in entries)
    count = -(-total // SHARD_FRAMES)
    size = total / (count + count % 2 if count > 1 else 1)  # cores come in even numbers
    starts = np.cumsum([0, *(entry.frames for entry in entries)])
    for _, piece in groupby(zip((starts // size).tolist(), entries, strict=False), lambda pair: pair[0]):
        yield [entry for _, entry in piece]


def _write(task: tuple[str, FeatureFolder]) -> tuple[np.ndarray, list[tuple[str, int]]]:
    path, folder = task
    clips = list(map(folder.with_loudness, folder.entries, folder.load_many(folder.entries)))
    groups = [(text, list(entries)) for text, entries in groupby(folder.entries, lambda entry: entry.text)]
    header = [(text, [entry.id for entry in entries], [entry.frames for entry in entries]) for text, entries in groups]
    # Stored a dimension at a time, which is how Gaussians want the frames in every pass.
    by_dimension = np.empty((folder.front_end.dimensions, sum(entry.frames for entry in folder.entries)), np.float32)
    np.concatenate([clip.frames.T for clip in clips], axis=1, out=by_dimension)
    loudness = np.concatenate([clip.loudness for clip in clips], dtype=np.float32)
    with open(path, "wb") as file:
        file.write(json.dumps(header).encode() + b"\n")
        file.write(loudness.data)
        file.write(by_dimension.data)
    lengths = [entry.frames for entry in folder.entries]
    loud = np.add.reduceat(is_loud(loudness, lengths), offsets(lengths)[:-1], dtype=np.intp).tolist()
    spoken = [(entry.text, count) for entry, count in zip(folder.entries, loud, strict=True) if not entry.copy_of]
    moments = [(row.sum(), row @ row) for row in (row.astype(np.float64) for row in by_dimension)]
    return np.array(moments).T, spoken
