"""The forward pass of Whisper's encoder: two convolutions, then pre-norm transformer blocks.

Whisper pads every input to 30 s. Here the input keeps its own length, so the cost follows the length of the clip.
Activations are width x frames, since BLAS multiplies a short clip faster that way round.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

KERNEL = 3  # of both convolutions
STRIDE = 2  # of the second: log-mel rows a frame
# Phi(x) = (1 + tanh(x (a + b x^2 + c x^4))) / 2 to within 3e-5, by a least-squares fit; NumPy has no erf.
GELU_FIT = (0.797458471, 0.0370503451, -0.000358732369)
GELU_LIMIT = 6.0  # beyond this Phi is 0 or 1, and the polynomial would turn round


@dataclass(frozen=True, eq=False)
class Linear:
    """W x + b. The weights are stored as float16, which is what Whisper was trained in."""

    weights: np.ndarray  # outputs x inputs
    bias: np.ndarray  # outputs

    def __post_init__(self) -> None:
        if self.weights.ndim != 2 or self.bias.shape != self.weights.shape[:1]:
            raise ValueError("the bias of a layer does not match its weights")

    def __getstate__(self) -> dict[str, Any]:
        """Workers are sent the stored weights alone."""
        return {"weights": self.weights, "bias": self.bias}

    @cached_property
    def _float32(self) -> tuple[np.ndarray, np.ndarray]:
        _warm_up_blas()
        return self.weights.astype(np.float32), self.bias.astype(np.float32)[:, None]

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """inputs x frames to outputs x frames."""
        weights, bias = self._float32
        outputs = weights @ inputs
        outputs += bias
        return outputs


@dataclass(frozen=True, eq=False)
class LayerNorm:
    gain: np.ndarray  # width
    bias: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """width x frames, in and out."""
        outputs = standardised(inputs)
        outputs *= self.gain[:, None]
        outputs += self.bias[:, None]
        return outputs


@dataclass(frozen=True, eq=False)
class Block:
    """Self-attention, then a feed-forward network; each is added to its own input."""

    attention_norm: LayerNorm
    queries_keys_values: Linear  # the three projections, one above the other
    attention_output: Linear
    feed_forward_norm: LayerNorm
    expansion: Linear
    contraction: Linear

    def fits(self, width: int) -> bool:
        inner = len(self.expansion.bias)
        layers = (self.queries_keys_values, self.attention_output, self.expansion, self.contraction)
        norms = (self.attention_norm, self.feed_forward_norm)
        expected = [(3 * width, width), (width, width), (inner, width), (width, inner)]
        return [layer.weights.shape for layer in layers] == expected and all(
            norm.gain.shape == norm.bias.shape == (width,) for norm in norms
        )

    def __call__(self, inputs: np.ndarray, heads: int, wanted: slice = slice(None)) -> np.ndarray:
        """width x frames in, and width x the `wanted` frames out."""
        projected = self.queries_keys_values(self.attention_norm(inputs))
        queries, keys, values = projected.reshape(3, heads, -1, inputs.shape[1])
        hidden = self.attention_output(attend(queries[..., wanted], keys, values))
        hidden += inputs[:, wanted]
        hidden += self.contraction(gelu(self.expansion(self.feed_forward_norm(hidden))))
        return hidden


@dataclass(frozen=True, eq=False)
class Transformer:
    """The encoder, up to the last block that is used."""

    first_convolution: Linear  # width x (KERNEL * bands)
    second_convolution: Linear  # width x (KERNEL * width)
    positions: np.ndarray  # most frames x width
    blocks: tuple[Block, ...]
    heads: int

    def __post_init__(self) -> None:
        width = self.width
        convolutions_fit = (
            self.second_convolution.weights.shape == (width, KERNEL * width)
            and self.first_convolution.weights.shape == (width, KERNEL * self.bands)
            and self.positions.shape[1:] == (width,)
        )
        if not convolutions_fit or self.heads < 1 or width % self.heads or not all(b.fits(width) for b in self.blocks):
            raise ValueError("the layers of the encoder do not fit together")

    @property
    def width(self) -> int:
        return len(self.first_convolution.bias)

    @property
    def bands(self) -> int:
        return self.first_convolution.weights.shape[1] // KERNEL

    def convolved(self, spectrogram: np.ndarray) -> np.ndarray:
        """The two convolutions: rows x bands in, width x frames out."""
        hidden = gelu(self.first_convolution(_taps(spectrogram.T, 1)))
        return gelu(self.second_convolution(_taps(hidden, STRIDE)))

    def layers(self, spectrogram: np.ndarray, wanted: slice = slice(None)) -> Iterator[np.ndarray]:
        """The output of each block in turn, width x frames, for a rows x bands log-mel spectrogram.

        There is a frame for every STRIDE rows, and there may be as many frames as `positions` has rows. The last
        block computes only the `wanted` frames.
        """
        hidden = self.convolved(spectrogram)
        hidden += self.positions[: hidden.shape[1]].T
        for block in self.blocks:
            hidden = block(hidden, self.heads, wanted if block is self.blocks[-1] else slice(None))
            yield hidden


def attend(queries: np.ndarray, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Scaled dot-product attention. Each argument is heads x (width / heads) x frames; the result is width x frames."""
    weights = keys.transpose(0, 2, 1) @ (queries * queries.shape[1] ** -0.5)  # heads x keys x queries
    weights -= weights.max(axis=1, keepdims=True)
    np.exp(np.maximum(weights, -40, out=weights), out=weights)  # the floor keeps slow denormal floats away
    mixed = values @ weights
    mixed /= weights.sum(axis=1, keepdims=True)
    return mixed.reshape(-1, queries.shape[2])


def standardised(columns: np.ndarray) -> np.ndarray:
    """Each column of a width x frames array at zero mean and unit variance."""
    centred = columns - columns.mean(axis=0)
    centred /= np.sqrt(np.einsum("wt,wt->t", centred, centred) / len(centred) + 1e-5)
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


def _taps(columns: np.ndarray, stride: int) -> np.ndarray:
    """What a convolution sees: every `stride`-th column between its neighbours, as (KERNEL * rows) x columns."""
    padded = np.pad(columns, ((0, 0), (1, 1)))
    return np.concatenate([padded[:, tap : tap + columns.shape[1] : stride] for tap in range(KERNEL)])


@cache
def _warm_up_blas() -> None:
    """One large product, which touches the pages of OpenBLAS's work buffer.

    In a virtual machine, products of a few dozen frames ran at a third of their speed until one had been made.
    """
    square = np.ones((512, 512), np.float32)
    np.matmul(square, square)
