"""A time-delay neural network, with its gradient, in NumPy.

The first layer reads a window of frames. Each later one adds to its input a function of three rows of it, a few rows
apart. Rows are `stride` frames apart, which gives a wide view at little cost. Clips lie end to end in one matrix, with
rows of zeros between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hmmasr.hmm.logs import exp

# For new networks; each stores its own.
STRIDE = 3
WINDOW = 7


class Batch(NamedTuple):
    inputs: np.ndarray  # rows x (window * dimensions)
    frame: np.ndarray  # rows: the frame at the centre of each
    real: np.ndarray  # rows: False between clips


def lay_out(
    frames: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    phases: np.ndarray,
    gap: int,
    stride: int = STRIDE,
    window: int = WINDOW,
) -> Batch:
    """A row for every `stride`-th frame of each clip frames[start:end], beginning `phase` frames in.

    `frames` is frames x dimensions; `starts`, `ends` and `phases` have a value a clip. `gap` rows follow each clip.
    """
    counts = (ends - starts - phases + stride - 1) // stride
    clip = np.arange(len(starts)).repeat(counts + gap)
    row = np.arange(len(clip)) - (np.cumsum(counts + gap) - counts - gap)[clip]
    centre = (starts + phases)[clip] + stride * row
    seen = (centre[:, None] + np.arange(window) - window // 2).clip(starts[clip, None], ends[clip, None] - 1)
    inputs = frames.take(seen.ravel(), axis=0).reshape(len(seen), -1)
    return Batch(inputs, seen[:, window // 2], row < counts[clip])


@dataclass(frozen=True, eq=False)
class Tdnn:
    weights: tuple[np.ndarray, ...]  # input x width; then width x (3 * width) a layer; then width x outputs
    biases: tuple[np.ndarray, ...]
    delays: tuple[int, ...]  # rows between the three taps of each middle layer
    stride: int = STRIDE  # frames from one row to the next
    window: int = WINDOW  # frames that the first layer reads

    def __post_init__(self) -> None:
        width, outputs = len(self.biases[0]), len(self.biases[-1])
        middle = len(self.delays)
        weights = [(len(self.weights[0]), width), *[(width, 3 * width)] * middle, (width, outputs)]
        biases = [(width,)] * (middle + 1) + [(outputs,)]
        if [array.shape for array in self.parameters] != weights + biases or not all(0 < d < 64 for d in self.delays):
            raise ValueError("the layers of the network do not fit together")
        if not 0 < self.stride < 64 or self.window < 1 or len(self.weights[0]) % self.window:
            raise ValueError("the stride or the window of the network is out of range")

    @classmethod
    def random(
        cls, dimensions: int, width: int, delays: Sequence[int], outputs: int, generator: "np.random.Generator"
    ) -> Self:
        def draw(rows: int, columns: int, gain: float) -> np.ndarray:
            return generator.standard_normal((rows, columns), np.float32) * np.float32(np.sqrt(gain / rows))

        weights = (
            draw(WINDOW * dimensions, width, 1),
            *(draw(width, 3 * width, 0.15) for _ in delays),
            draw(width, outputs, 0.1),
        )
        return cls(
            weights, tuple(np.zeros(n, np.float32) for n in [width] * (len(delays) + 1) + [outputs]), tuple(delays)
        )

    @property
    def parameters(self) -> tuple[np.ndarray, ...]:
        return self.weights + self.biases

    @property
    def dimensions(self) -> int:
        """Of an input frame."""
        return len(self.weights[0]) // self.window

    @property
    def gap(self) -> int:
        return max(self.delays, default=0)

    def log_posteriors(self, frames: np.ndarray) -> np.ndarray:
        """frames x outputs, for one clip's frames x dimensions."""
        phases = np.arange(min(self.stride, len(frames)))
        starts, ends = np.zeros_like(phases), np.full_like(phases, len(frames))  # the clip once for each phase
        batch = lay_out(frames, starts, ends, phases, self.gap, self.stride, self.window)
        result = np.empty((len(frames), len(self.biases[-1])), np.float32)
        result[batch.frame[batch.real]] = self.forward(batch)[0][batch.real]
        return result

    def forward(
        self, batch: Batch, dropout: Sequence[np.ndarray] = ()
    ) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
        """The rows x outputs log-posteriors, and what `gradient` needs. `dropout` multiplies each layer's new part."""
        trace, hidden, between = [], batch.inputs, np.flatnonzero(~batch.real)
        for layer, delay in enumerate((0, *self.delays)):
            taps = hidden @ self.weights[layer]
            if delay:
                before, now, after = np.split(taps, 3, axis=1)
                new = now + self.biases[layer]
                new[delay:] += before[:-delay]
                new[:-delay] += after[delay:]
            else:
                new = taps + self.biases[layer]
            new[between] = 0
            slope = (new > 0) * dropout[layer] if dropout else new > 0
            new *= slope
            trace.append((hidden, slope))
            hidden = np.add(new, hidden, out=new) if delay else new
        trace.append((hidden, hidden))
        scores = hidden @ self.weights[-1] + self.biases[-1]
        scores -= scores.max(axis=1, keepdims=True)
        scores -= np.log(exp(scores.copy()).sum(axis=1, keepdims=True))
        return scores, trace

    def gradient(self, trace: list[tuple[np.ndarray, np.ndarray]], error: np.ndarray) -> list[np.ndarray]:
        """The gradient of each parameter, from `error`: that of the rows x outputs scores before the softmax."""
        weights, biases = [trace[-1][0].T @ error], [error.sum(axis=0)]
        above = error @ self.weights[-1].T
        for layer, delay in reversed(list(enumerate((0, *self.delays)))):
            below, slope = trace[layer]
            taps = new = above * slope
            if delay:
                taps = np.zeros((len(new), 3 * new.shape[1]), new.dtype)
                before, now, after = np.split(taps, 3, axis=1)
                before[:-delay], now[:], after[delay:] = new[delay:], new, new[:-delay]
                above += taps @ self.weights[layer].T
            weights.append(below.T @ taps)
            biases.append(new.sum(axis=0))
        return weights[::-1] + biases[::-1]
