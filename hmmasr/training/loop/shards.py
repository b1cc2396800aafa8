"""Training data in shards: files of a few thousand frames, each read by whichever worker needs it, a pass at a time."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.corpus.split import hold_out
from hmmasr.errors import HmmasrError
from hmmasr.features.folder import Entry, FeatureFolder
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
    clips: list[np.ndarray]  # each (frames, dimensions)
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
                frames = np.fromfile(file, np.float32).reshape(self.frames, -1)
        except FileNotFoundError as error:
            raise HmmasrError(
                f"a worker cannot see {self.path}. On a cluster, -o must be in a shared folder."
            ) from error
        takes, start = [], 0
        for text, ids, lengths in header:
            edges = list(accumulate(lengths, initial=start))
            spans = [slice(*pair) for pair in pairwise(edges)]
            takes.append(Takes(text, [frames[span] for span in spans], ids, [loudness[span] for span in spans]))
            start = edges[-1]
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
    folder: FeatureFolder, scratch: Path, workers: Workers, seed: int = 0, first_copies: int | None = None
) -> Data:
    """Write shards into `scratch`. They depend on neither the order of the clips nor the number of workers."""
    folder, fold = folder.for_workers(), assign_folds(folder.entries, seed)

    def part(entry: Entry) -> tuple[int, int]:
        number = int(entry.id.rpartition("#")[2]) if entry.copy_of else 0
        copy = 2 if first_copies is not None and number > first_copies else min(number, 1)
        return copy, fold.get(entry.copy_of or entry.id, FOLDS)

    shards: list[Shard] = []
    tasks = []
    ordered = sorted(folder.entries, key=lambda entry: (part(entry), entry.text, entry.frames, entry.crc))
    for (copy, held), entries in groupby(ordered, part):
        for piece in _pieces(list(entries)):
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
    size = total / -(-total // SHARD_FRAMES)
    starts = np.cumsum([0, *(entry.frames for entry in entries)])
    for _, piece in groupby(zip((starts // size).tolist(), entries, strict=False), lambda pair: pair[0]):
        yield [entry for _, entry in piece]


def _write(task: tuple[str, FeatureFolder]) -> tuple[np.ndarray, list[tuple[str, int]]]:
    path, folder = task
    clips = [folder.features(entry) for entry in folder.entries]
    groups = [(text, list(entries)) for text, entries in groupby(folder.entries, lambda entry: entry.text)]
    header = [(text, [entry.id for entry in entries], [entry.frames for entry in entries]) for text, entries in groups]
    frames = np.concatenate([clip.frames for clip in clips])
    with open(path, "wb") as file:
        file.write(json.dumps(header).encode() + b"\n")
        file.write(np.concatenate([clip.loudness for clip in clips], dtype=np.float32).data)
        file.write(frames.data)
    spoken = [
        (entry.text, int(clip.loud.sum()))
        for entry, clip in zip(folder.entries, clips, strict=True)
        if not entry.copy_of
    ]
    moments = frames.sum(axis=0, dtype=np.float64), np.einsum("td,td->d", frames, frames, dtype=np.float64)
    return np.array(moments), spoken
