"""Sums of probabilities that are held as logarithms. Several times faster than numpy.logaddexp."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hmmasr.hmm.graph import LOG_ZERO

# Logarithms are raised to this before exp, so that not even a product of two is a denormal float, which is slow.
NEGLIGIBLE = -40.0
BLOCK = 1 << 15


def exp(values: np.ndarray) -> np.ndarray:
    """exp of a contiguous array, in place."""
    flat, floor = values.reshape(-1), _floor(values.dtype)
    for start in range(0, len(flat), BLOCK):
        block = flat[start : start + BLOCK]
        np.exp(np.maximum(block, floor[: len(block)], out=block), out=block)
    return flat.reshape(values.shape)


def log_sum(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log(sum(exp(terms))) down the first axis, and the largest term. `terms` is left as exp(terms - largest)."""
    peak = terms.max(axis=0)
    terms -= peak
    total = exp(terms).sum(axis=0)
    return np.add(np.log(total, out=total), peak, out=total), peak


def merge_layers(layers: Sequence[np.ndarray], viterbi: bool = False) -> np.ndarray:
    """log(sum(exp(layer))), or the maximum, element by element. The result overwrites the first layer.

    A layer may have fewer rows than the one before it, and then counts only in the first rows.
    """
    best, *others = layers
    lessers = []  # with the greatest of each sum set apart, its exp is known to be 1
    for other in others:
        own = best[: len(other)]
        if not viterbi:
            lessers.append(np.minimum(own, other))
        np.maximum(own, other, out=own)
    if lessers:
        total, *rest = (exp(np.subtract(lesser, best[: len(lesser)], out=lesser)) for lesser in lessers)
        for share in rest:
            total[: len(share)] += share
        total += 1
        best[: len(total)] += np.log(total, out=total)
    return best


def merge_at(into: np.ndarray, places: np.ndarray, values: np.ndarray, viterbi: bool = False) -> None:
    """into = log(exp(into) + exp(value)) for each value at its place, or their maximum. Places may repeat."""
    if viterbi:
        np.maximum.at(into, places, values)
        return
    own = into[places]
    np.maximum.at(into, places, values)
    peak = into[places]
    into[places] = exp(own - peak)
    np.add.at(into, places, exp(values - peak))
    into[places] = peak + np.log(into[places])


def sum_at(size: int, places: np.ndarray, values: np.ndarray, viterbi: bool = False) -> np.ndarray:
    """`merge_at` into an array of impossible events."""
    merged = np.full(size, LOG_ZERO, values.dtype)
    merge_at(merged, places, values, viterbi)
    return merged


@cache
def _floor(dtype: np.dtype) -> np.ndarray:
    """NumPy's maximum is several times quicker with an array than with a number."""
    return np.full(BLOCK, NEGLIGIBLE, dtype)
