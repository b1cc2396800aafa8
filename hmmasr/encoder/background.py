"""What speech in general looks like in an encoder's frames, so that a few takes of a word can be judged against it.

`make background` estimates these statistics from public corpora, and writes the files in `statistics/`.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

STATISTICS = Path(__file__).with_name("statistics")
ARRAYS = ("mean", "scale", "directions", "gains", "speech", "silence", "pitch")
RANDOM_CODEWORDS = 64


@dataclass(frozen=True, eq=False)
class Background:
    """A whitening of the frames, and codewords in the whitened space.

    The whitening shrinks the directions in which takes of one word differ: voice, microphone, room and noise.
    """

    mean: np.ndarray  # dimensions
    scale: np.ndarray  # dimensions: each is divided by this
    directions: np.ndarray  # dimensions x a few, orthonormal
    gains: np.ndarray  # a few: what a frame's component along each direction is multiplied by
    speech: np.ndarray  # codewords x dimensions, of any length
    silence: np.ndarray  # the same for pauses
    weights: dict[str, float]  # of the confidence measures, by name; empty if they were never fitted
    pitch: np.ndarray | None = None  # dimensions: its product with a centred frame follows the pitch, in octaves

    def __post_init__(self) -> None:
        size = self.mean.shape
        fits = self.scale.shape == self.speech.shape[1:] == self.silence.shape[1:] == size and len(size) == 1
        fits &= self.pitch is None or self.pitch.shape == size
        if not fits or self.directions.shape != size + self.gains.shape or not (self.scale > 0).all():
            raise ValueError("the background statistics do not fit together")
        if not len(self.speech) or not len(self.silence):
            raise ValueError("the background has no codewords")

    @classmethod
    def shipped(cls, name: str) -> Self | None:
        """The statistics for a published encoder."""
        path = STATISTICS / f"{name}.npz"
        if not path.exists():
            return None
        with np.load(path) as file:
            arrays = dict(file)
        weights = dict(zip(arrays.pop("measures").tolist(), arrays.pop("weights").tolist(), strict=True))
        return cls(**arrays, weights=weights)

    @classmethod
    def of_frames(cls, mean: np.ndarray, variance: np.ndarray) -> Self:
        """A stand-in for frames that have no statistics: it standardises them, and its codewords are random."""
        codewords = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (RANDOM_CODEWORDS, len(mean)))
        none = np.zeros((len(mean), 0))
        return cls(mean, np.sqrt(variance), none, np.zeros(0), codewords, np.zeros_like(codewords[:1]), {})

    def save(self, path: Path) -> None:
        arrays = {name: value for name, value in vars(self).items() if name in ARRAYS and value is not None}
        np.savez_compressed(path, **arrays, measures=list(self.weights), weights=list(self.weights.values()))

    def centre(self, frames: np.ndarray) -> np.ndarray:
        """frames x dimensions, in and out."""
        mean, scale = self._whitening[:2]
        return (frames - mean) / scale

    def whiten(self, centred: np.ndarray) -> np.ndarray:
        """Centred frames x dimensions, whitened and at unit length."""
        directions, removed = self._whitening[2:]
        return unit_rows(centred - (centred @ directions) @ removed)

    @cached_property
    def speech_codewords(self) -> np.ndarray:
        """codewords x dimensions, of unit length."""
        return unit_rows(self.speech)

    @cached_property
    def silence_codewords(self) -> np.ndarray:
        return unit_rows(self.silence)

    @cached_property
    def _whitening(self) -> list[np.ndarray]:
        removed = (1 - self.gains)[:, None] * self.directions.T
        return [array.astype(np.float32) for array in (self.mean, self.scale, self.directions, removed)]


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    """Each row of a vectors x dimensions array at unit length, as float32. A row of zeros stays."""
    vectors = vectors.astype(np.float32, copy=False)
    return vectors / (np.sqrt(np.einsum("nd,nd->n", vectors, vectors))[:, None] + np.float32(1e-20))
