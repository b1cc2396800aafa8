"""A trained vector quantizer: scaling, one set of codewords a stream, and the distance that picks among them."""

import math
from dataclasses import dataclass

import numpy as np

from hmmasr.vq.distances import Distance

MAX_TUPLE = 32


@dataclass(frozen=True, eq=False)
class Codebook:
    codewords: tuple[np.ndarray, ...]  # for each stream: size x (its width * frames), in scaled space
    mean: np.ndarray  # dimensions
    scale: np.ndarray  # dimensions; a scaled frame is (frame - mean) / scale
    streams: tuple[int, ...]  # widths of the blocks of columns that are coded apart
    frames: int = 1  # consecutive frames in one vector
    distance: str = Distance.name
    power: float = Distance.power
    distortion: float = 0.0  # mean distance of a training vector from its codeword, summed over the streams

    def __post_init__(self) -> None:
        Distance(self.distance, self.power)
        if not 1 <= self.frames <= MAX_TUPLE:
            raise ValueError(f"a vector must hold 1 to {MAX_TUPLE} frames, not {self.frames}")
        if not self.streams or min(self.streams) < 1 or len(self.codewords) != len(self.streams):
            raise ValueError("a codebook needs one array of codewords for each stream, and no empty stream")
        if not self.mean.shape == self.scale.shape == (sum(self.streams),):
            raise ValueError(f"mean and scale must each hold {sum(self.streams)} values")
        for codewords, width in zip(self.codewords, self.streams, strict=True):
            if codewords.shape[1:] != (width * self.frames,) or not len(codewords):
                raise ValueError(f"codewords must be rows of {width * self.frames} values, not {codewords.shape}")
        if not all(a.dtype.kind == "f" and np.isfinite(a).all() for a in (self.mean, self.scale, *self.codewords)):
            raise ValueError("mean, scale and codewords must be finite floating-point numbers")
        if not (self.scale > 0).all() or not 0 <= self.distortion < math.inf:
            raise ValueError("every scale must be positive, and the distortion finite and not negative")

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of codewords in each stream."""
        return tuple(len(codewords) for codewords in self.codewords)

    def vectors(self, frames: np.ndarray) -> list[np.ndarray]:
        """One clip's scaled vectors for each stream: frames x (width * self.frames), float32."""
        scaled = ((frames - self.mean) / self.scale).astype(np.float32, copy=False)
        return split_streams(stack(scaled, self.frames), self.streams)

    def encode(self, frames: np.ndarray) -> np.ndarray:
        """The nearest codeword to each of one clip's frames: frames x streams."""
        distance = Distance(self.distance, self.power)
        pairs = zip(self.vectors(frames), self.codewords, strict=True)
        return np.stack([distance.nearest(vectors, codewords)[0] for vectors, codewords in pairs], axis=1)


def stack(frames: np.ndarray, count: int) -> np.ndarray:
    """The `count` frames around each frame, with the first and last repeated: frames x count x dimensions."""
    if count == 1:
        return frames[:, None]
    around = np.arange(len(frames))[:, None] + np.arange(count) - (count - 1) // 2
    return frames[np.clip(around, 0, len(frames) - 1)]


def split_streams(stacked: np.ndarray, streams: tuple[int, ...]) -> list[np.ndarray]:
    """From frames x count x dimensions, as `stack` gives it, to frames x (count * width) for each stream."""
    blocks = np.split(stacked, np.cumsum(streams)[:-1], axis=2)
    return [block.reshape(len(block), block.shape[1] * block.shape[2]) for block in blocks]
