"""Sufficient statistics, and the estimation of probabilities from them, as all acoustic models share it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

Statistics = dict[str, np.ndarray]  # float64 sums, so those of two shards add
Gather = Callable[[np.ndarray, Statistics], None]  # adds what a frames x states occupancy implies
States = np.ndarray | slice
ALL = slice(None)
TINY = 1e-30


@dataclass(frozen=True)
class Smoothing:
    """Every floor and prior of training. A prior's weight is a number of imagined frames."""

    variance_prior: float = 200.0  # toward the variance pooled over all Gaussians
    variance_floor: float = 0.01  # as a share of the variance of all frames
    weight_prior: float = 1.0  # for each Gaussian of a mixture
    symbol_prior: float = 8.0  # spread over all of a state's symbols, so that none is impossible
    transition_prior: float = 5.0
    mmi_prior: float = 50.0  # toward the maximum-likelihood estimate (I-smoothing)
    mmi_caution: float = 2.0  # E in extended Baum-Welch; larger steps less far


def add(total: Statistics, more: Statistics) -> Statistics:
    """Add `more` to `total`, in place."""
    for name, values in more.items():
        total[name] = total[name] + values if name in total else values
    return total


def estimate(
    counts: np.ndarray, old: np.ndarray, prior: np.ndarray | float, rows: np.ndarray | None = None
) -> np.ndarray:
    """Distributions from counts plus a prior. One that would fit the counts worse than the old one stays old.

    `counts`, `old` and the result are distributions x outcomes. They may be flat instead, and then `rows`, of the same
    shape, says which distribution each entry belongs to.
    """
    shape = old.shape
    rows = np.arange(shape[0]).repeat(shape[1]) if rows is None else rows
    smoothed, counts, old = (counts + prior).ravel(), counts.ravel(), old.ravel()
    new = smoothed / (np.bincount(rows, smoothed)[rows] + TINY)
    gain = np.bincount(rows, counts * (np.log(new + TINY) - np.log(old + TINY)))
    seen = np.bincount(rows, counts) > 1e-6
    return np.where((seen & (gain >= 0))[rows], new, old).reshape(shape)


def discriminate(right: np.ndarray, rivals: np.ndarray, old: np.ndarray, smoothing: Smoothing) -> np.ndarray:
    """Extended Baum-Welch for rows of probabilities: p' is in proportion to right - rivals + D p.

    All arrays are distributions x outcomes. D is large enough that no probability falls below half of
    what it was.
    """
    gain = right - rivals + smoothing.mmi_prior * right / (right.sum(axis=1, keepdims=True) + 1)
    least = np.where(old > 0, -2 * gain / (old + TINY), 0).max(axis=1, keepdims=True)
    inertia = np.maximum(least, smoothing.mmi_caution * rivals.sum(axis=1, keepdims=True)) + smoothing.mmi_prior + 1
    new = np.where(old > 0, gain + inertia * old, 0)
    return new / new.sum(axis=1, keepdims=True)


def require_distributions(rows: np.ndarray, name: str) -> None:
    if rows.ndim != 2 or not rows.size or (rows < 0).any() or not np.allclose(rows.sum(axis=1), 1, atol=1e-4):
        raise ValueError(f"{name} must be rows of probabilities that sum to 1")


class Joined(Sequence[np.ndarray]):
    """A list of clips that already lie end to end in one array, so that `join` and `lengths` cost nothing."""

    def __init__(self, frames: np.ndarray, lengths: list[int]) -> None:
        self.frames, self.lengths = frames, lengths

    @cached_property
    def _clips(self) -> list[np.ndarray]:
        return [self.frames[start:end] for start, end in pairwise(accumulate(self.lengths, initial=0))]

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, index: Any) -> Any:
        return self._clips[index]

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter(self._clips)


def lengths(clips: Sequence[np.ndarray]) -> list[int]:
    return clips.lengths if isinstance(clips, Joined) else [len(frames) for frames in clips]


def join(clips: Sequence[np.ndarray]) -> np.ndarray:
    """The frames of clips, end to end."""
    if isinstance(clips, Joined):
        return clips.frames
    return clips[0] if len(clips) == 1 else np.concatenate(clips)


def blocks(clips: Sequence[np.ndarray], most: int) -> Iterator[list[np.ndarray]]:
    """The clips in order, in groups of at most `most` frames. A longer clip is cut every `most` frames."""
    group: list[np.ndarray] = []
    room = most
    for piece in (frames[start : start + most] for frames in clips for start in range(0, len(frames), most)):
        if len(piece) > room:
            yield group
            group, room = [], most
        group.append(piece)
        room -= len(piece)
    if group:
        yield group
