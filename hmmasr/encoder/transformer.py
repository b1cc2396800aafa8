"""The forward pass of Whisper's encoder: two convolutions, then pre-norm transformer blocks.

Whisper pads every input to 30 s. Here the input keeps its own length, so the cost follows the length of the clip.
A `Memory` of silence stands in for the padding.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from hmmasr.encoder.logmel import HOP

KERNEL = 3  # of both convolutions
STRIDE = 2  # of the second: log-mel rows a frame
STEP = STRIDE * HOP  # samples from one frame to the next
# Phi(x) = (1 + tanh(x (a + b x^2 + c x^4))) / 2 to within 3e-5, by a least-squares fit; NumPy has no erf.
GELU_FIT = (0.797458471, 0.0370503451, -0.000358732369)
GELU_LIMIT = 6.0  # beyond this Phi is 0 or 1, and the polynomial would turn round


@dataclass(frozen=True, eq=False)
class Linear:
    """x W + b. The weights are stored as float16, which is what Whisper was trained in."""

    weights: np.ndarray  # inputs x outputs, which BLAS multiplies a short clip by faster than the transpose
    bias: np.ndarray  # outputs

    def __post_init__(self) -> None:
        if self.weights.ndim != 2 or self.bias.shape != self.weights.shape[1:]:
            raise ValueError("the bias of a layer does not match its weights")

    def __getstate__(self) -> dict[str, Any]:
        """Workers are sent the stored weights alone."""
        return {"weights": self.weights, "bias": self.bias}

    @cached_property
    def _float32(self) -> tuple[np.ndarray, np.ndarray]:
        _warm_up_blas()
        return self.weights.astype(np.float32), self.bias.astype(np.float32)

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """From frames x inputs to frames x outputs."""
        weights, bias = self._float32
        outputs = inputs @ weights
        outputs += bias
        return outputs


@dataclass(frozen=True, eq=False)
class LayerNorm:
    gain: np.ndarray  # width
    bias: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """frames x width, in and out."""
        outputs = standardised(inputs)
        outputs *= self.gain
        outputs += self.bias
        return outputs


@dataclass(frozen=True, eq=False)
class Memory:
    """Frames that others can attend to in one block."""

    keys_values: np.ndarray  # 2 x heads x frames x (width / heads)
    weight: float = 1.0  # each frame draws as much attention as this many copies of it would


class Layer(NamedTuple):
    """What one block made."""

    frames: np.ndarray  # the wanted frames x width
    keys_values: np.ndarray  # of all its frames, as in a `Memory`


@dataclass(frozen=True, eq=False)
class Block:
    """Self-attention, then a feed-forward network; each is added to its own input."""

    attention_norm: LayerNorm
    queries_keys_values: Linear  # the three projections, side by side
    attention_output: Linear
    feed_forward_norm: LayerNorm
    expansion: Linear
    contraction: Linear

    def fits(self, width: int) -> bool:
        inner = len(self.expansion.bias)
        layers = (self.queries_keys_values, self.attention_output, self.expansion, self.contraction)
        norms = (self.attention_norm, self.feed_forward_norm)
        expected = [(width, 3 * width), (width, width), (width, inner), (inner, width)]
        return [layer.weights.shape for layer in layers] == expected and all(
            norm.gain.shape == norm.bias.shape == (width,) for norm in norms
        )

    def __call__(
        self, inputs: np.ndarray, heads: int, memories: Sequence[Memory] = (), wanted: slice = slice(None)
    ) -> Layer:
        """`inputs` is frames x width. They attend to each other and to the `memories`."""
        projected = self.queries_keys_values(self.attention_norm(inputs))
        projected = projected.reshape(len(inputs), 3, heads, -1).transpose(1, 2, 0, 3)
        queries, own = projected[0, :, wanted], Memory(projected[1:])
        hidden = self.attention_output(attend(queries, [own, *memories]))
        hidden += inputs[wanted]
        hidden += self.contraction(gelu(self.expansion(self.feed_forward_norm(hidden))))
        return Layer(hidden, own.keys_values)


@dataclass(frozen=True, eq=False)
class Transformer:
    """The encoder, up to the last block that is used."""

    first_convolution: Linear  # (KERNEL * bands) x width
    second_convolution: Linear  # (KERNEL * width) x width
    positions: np.ndarray  # most frames x width
    blocks: tuple[Block, ...]
    heads: int

    def __post_init__(self) -> None:
        width = self.width
        convolutions_fit = (
            self.second_convolution.weights.shape == (KERNEL * width, width)
            and self.first_convolution.weights.shape == (KERNEL * self.bands, width)
            and self.positions.shape[1:] == (width,)
        )
        if not convolutions_fit or self.heads < 1 or width % self.heads or not all(b.fits(width) for b in self.blocks):
            raise ValueError("the layers of the encoder do not fit together")

    @property
    def width(self) -> int:
        return len(self.first_convolution.bias)

    @property
    def bands(self) -> int:
        return self.first_convolution.weights.shape[0] // KERNEL

    def convolved(self, spectrogram: np.ndarray) -> np.ndarray:
        """The two convolutions: rows x bands in, and a frame of `width` values out for every STRIDE rows."""
        hidden = gelu(self.first_convolution(_taps(spectrogram, 1)))
        return gelu(self.second_convolution(_taps(hidden, STRIDE)))

    def layers(
        self,
        convolved: np.ndarray,
        memories: Sequence[Sequence[Memory]] = (),
        positions: slice | None = None,
        wanted: slice = slice(None),
    ) -> Iterator[Layer]:
        """What each block makes of frames x width from the convolutions, in turn.

        Each of the `memories` has an entry for every block. The frames stand at `positions`, or else at the first ones.
        Only the `wanted` frames are given out, and the last block computes no others.
        """
        hidden = convolved + self.positions[positions or slice(len(convolved))]
        for number, block in enumerate(self.blocks):
            last = number == len(self.blocks) - 1
            layer = block(hidden, self.heads, [each[number] for each in memories], wanted if last else slice(None))
            hidden = layer.frames
            yield layer if last else layer._replace(frames=hidden[wanted])

    def can_attend_to(self, memories: Sequence[Memory]) -> bool:
        """Whether there is one for each block, of the right shape."""
        shapes = [memory.keys_values.shape[:2] + memory.keys_values.shape[3:] for memory in memories]
        fits = shapes == [(2, self.heads, self.width // self.heads)] * len(self.blocks)
        return fits and all(memory.weight > 0 for memory in memories)


def attend(queries: np.ndarray, memories: Sequence[Memory]) -> np.ndarray:
    """Scaled dot-product attention, from heads x frames x (width / heads) to frames x width."""
    keys, values = np.concatenate([memory.keys_values for memory in memories], axis=2, dtype=np.float32)
    sizes = [memory.keys_values.shape[2] for memory in memories]
    weights = keys @ (queries * queries.shape[2] ** -0.5).mT  # heads x keys x queries
    weights += np.log([memory.weight for memory in memories], dtype=np.float32).repeat(sizes)[:, None]
    weights -= weights.max(axis=1, keepdims=True)
    np.exp(np.maximum(weights, -40, out=weights), out=weights)  # the floor keeps slow denormal floats away
    mixed = weights.mT @ values
    mixed /= weights.sum(axis=1)[..., None]
    return mixed.transpose(1, 0, 2).reshape(queries.shape[1], -1)


def standardised(frames: np.ndarray) -> np.ndarray:
    """Each row of a frames x width array at zero mean and unit variance."""
    centred = frames - frames.mean(axis=1, keepdims=True)
    centred /= np.sqrt(np.vecdot(centred, centred) / centred.shape[1] + 1e-5)[:, None]
    return centred


def gelu(inputs: np.ndarray) -> np.ndarray:
    """x Phi(x), in place, as x / (1 + exp(-2 p(x))) with the polynomial p of GELU_FIT."""
    a, b, c = (-2 * coefficient for coefficient in GELU_FIT)
    bounded = inputs.clip(-GELU_LIMIT, GELU_LIMIT)
    square = np.square(bounded)
    exponent = square * c
    exponent += b
    exponent *= square
    exponent += a
    exponent *= bounded
    np.exp(exponent, out=exponent)
    exponent += 1
    inputs /= exponent
    return inputs


def _taps(rows: np.ndarray, stride: int) -> np.ndarray:
    """What a convolution sees: every `stride`-th row between its neighbours, as rows x (KERNEL * columns)."""
    padded = np.pad(rows, ((1, 1), (0, 0)))
    return np.hstack([padded[tap : tap + len(rows) : stride] for tap in range(KERNEL)])


@cache
def _warm_up_blas() -> None:
    """One large product, which touches the pages of OpenBLAS's work buffer.

    In a virtual machine, products of a few dozen frames ran at a third of their speed until one had been made.
    """
    square = np.ones((512, 512), np.float32)
    np.matmul(square, square)
