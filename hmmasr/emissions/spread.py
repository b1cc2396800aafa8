"""How the frames of a model's own takes vary within their states, and a map that shrinks those directions.

This is linear discriminant analysis with a prior. From a few takes the map is nearly the identity. From many, it
removes what the whitening for speech in general has left: these voices, microphones and ways of saying the words.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hmmasr.encoder.background import unit_rows

PRIOR_FRAMES = 4000.0


@dataclass(frozen=True, eq=False)
class Spread:
    scatter: np.ndarray  # dimensions x dimensions: the sum over frames of (frame - state's average) times its transpose
    frames: float  # how many those were
    prior: float = PRIOR_FRAMES  # with this many frames, the scatter counts half as much as it ever will

    def __post_init__(self) -> None:
        if self.scatter.ndim != 2 or len(set(self.scatter.shape)) != 1 or self.frames < 0 or self.prior <= 0:
            raise ValueError("the spread of the frames is not a square matrix with a count")

    @classmethod
    def none(cls, dimensions: int) -> Self:
        return cls(np.zeros((dimensions, dimensions), np.float32), 0.0)

    def plus(self, scatter: np.ndarray, frames: float) -> Self:
        return replace(self, scatter=(self.scatter + scatter).astype(np.float32), frames=self.frames + float(frames))

    def shrink(self, vectors: np.ndarray) -> np.ndarray:
        """vectors x dimensions, mapped and at unit length."""
        return unit_rows(vectors if self._map is None else vectors @ self._map)

    @cached_property
    def _map(self) -> np.ndarray | None:
        """(I + share * C)^-1, where C is the scatter scaled to a mean variance of 1. None for the identity."""
        variance = np.trace(self.scatter) / len(self.scatter)
        if variance < 1e-6:
            return None
        share = self.frames / (self.frames + self.prior)
        return np.linalg.inv(np.eye(len(self.scatter), dtype=np.float32) + np.float32(share / variance) * self.scatter)


def between_states(sums: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The part of the frames' second moment that their states' averages explain: dimensions x dimensions.

    `sums` is states x dimensions, and `frames` has the count of each state.
    """
    return sums.T @ (sums / np.maximum(frames, 1e-9)[:, None])
