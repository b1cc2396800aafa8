"""A time-delay neural network, with its gradient, in NumPy.

The first layer reads a window of frames. Each later one adds to its input a function of three rows of it, a few rows
apart. Rows are `stride` frames apart, which gives a wide view at little cost. Clips lie end to end in one matrix, and
a tap that reaches past the end of its clip reads zeros.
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
    earlier: np.ndarray  # rows: how many rows of the same clip come before each...
    later: np.ndarray  # ...and after it


class Trace(NamedTuple):
    """What a forward pass leaves for the gradient."""

    inputs: list[np.ndarray]  # of each layer: its inputs x rows
    slopes: list[np.ndarray]  # of each hidden layer's nonlinearity: width x rows
    within: list[tuple[np.ndarray, np.ndarray]]  # of each middle layer: 1 where a row's taps stay in its clip


def lay_out(
    frames: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    phases: np.ndarray,
    stride: int = STRIDE,
    window: int = WINDOW,
) -> Batch:
    """A row for every `stride`-th frame of each clip frames[start:end], beginning `phase` frames in.

    `frames` is frames x dimensions; `starts`, `ends` and `phases` have a value a clip.
    """
    counts = (ends - starts - phases + stride - 1) // stride
    clip = np.arange(len(starts)).repeat(counts)
    row = np.arange(len(clip)) - (np.cumsum(counts) - counts)[clip]
    centre = (starts + phases)[clip] + stride * row
    seen = np.minimum(np.maximum(centre + np.arange(window)[:, None] - window // 2, starts[clip]), ends[clip] - 1)
    inputs = frames.take(seen.T, axis=0).reshape(len(centre), -1)
    return Batch(inputs, centre, row, counts[clip] - 1 - row)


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

    def log_posteriors(self, frames: np.ndarray) -> np.ndarray:
        """frames x outputs, for one clip's frames x dimensions."""
        phases = np.arange(min(self.stride, len(frames)))
        starts, ends = np.zeros_like(phases), np.full_like(phases, len(frames))  # the clip once for each phase
        batch = lay_out(frames, starts, ends, phases, self.stride, self.window)
        result = np.empty((len(frames), len(self.biases[-1])), np.float32)
        result[batch.frame] = self.forward(batch)[0].T
        return result

    def forward(self, batch: Batch, dropout: Sequence[np.ndarray] = ()) -> tuple[np.ndarray, Trace]:
        """The outputs x rows log-posteriors, and what `gradient` needs.

        `dropout` holds a width x rows array for each layer, which multiplies the layer's new part.
        """
        trace, hidden = Trace([], [], []), batch.inputs.T
        for layer, delay in enumerate((0, *self.delays)):
            new = self.weights[layer].T @ hidden
            if delay:
                before, new, after = new.reshape(3, -1, new.shape[1])
                forwards, backwards = (np.float32(1) * (room >= delay) for room in (batch.later, batch.earlier))
                before *= forwards
                after *= backwards
                # Shifting the flat arrays is quicker, and whatever wraps round from one unit to the next is now zero.
                new.ravel()[delay:] += before.ravel()[:-delay]
                new.ravel()[:-delay] += after.ravel()[delay:]
                trace.within.append((forwards, backwards))
            new += self.biases[layer][:, None]
            slope = (new > 0).astype(new.dtype)
            if dropout:
                slope *= dropout[layer]
            new *= slope
            trace.inputs.append(hidden)
            trace.slopes.append(slope)
            hidden = np.add(new, hidden, out=new) if delay else new
        trace.inputs.append(hidden)
        scores = self.weights[-1].T @ hidden
        scores += self.biases[-1][:, None]
        scores -= scores.max(axis=0)
        scores -= np.log(exp(scores.copy()).sum(axis=0))
        return scores, trace

    def gradient(self, trace: Trace, error: np.ndarray) -> list[np.ndarray]:
        """The gradient of each parameter, from `error`: that of the outputs x rows scores before the softmax."""
        ones = np.ones(error.shape[1], error.dtype)
        weights, biases = [trace.inputs[-1] @ error.T], [error @ ones]
        above = self.weights[-1] @ error
        taps = np.zeros((3 * len(above), len(ones)), above.dtype)
        before, now, after = taps.reshape(3, *above.shape)
        for layer, delay in reversed(list(enumerate(self.delays, 1))):
            forwards, backwards = trace.within[layer - 1]
            np.multiply(above, trace.slopes[layer], out=now)
            before.ravel()[:-delay], after.ravel()[delay:] = now.ravel()[delay:], now.ravel()[:-delay]
            before *= forwards
            after *= backwards
            above += self.weights[layer] @ taps
            weights.append(trace.inputs[layer] @ taps.T)
            biases.append(now @ ones)
        above *= trace.slopes[0]
        return [trace.inputs[0] @ above.T, *weights[::-1], above @ ones, *biases[::-1]]
