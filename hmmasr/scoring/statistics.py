"""How far a measured accuracy can be trusted."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import sqrt

import numpy as np

_Z95 = 1.959963984540054


def wilson_interval(right: int, total: int) -> tuple[float, float]:
    """The 95% Wilson score interval of a share, in percent."""
    centre = right + _Z95**2 / 2
    spread = _Z95 * sqrt(right * (total - right) / max(total, 1) + _Z95**2 / 4)
    low, high = (100 * (centre + sign * spread) / (total + _Z95**2) for sign in (-1, 1))
    return (0.0 if right == 0 else low), (100.0 if right == total else high)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction: the k-th smallest of m is multiplied by m - k + 1, and none passes a larger one."""
    corrected, floor = list(p_values), 0.0
    for rank, position in enumerate(sorted(range(len(p_values)), key=lambda position: p_values[position])):
        corrected[position] = floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[position]))
    return corrected


def paired_p_value(differences: Iterable[int]) -> float:
    """The exact two-sided p of the paired permutation test; for differences of -1, 0 and 1 it is McNemar's.

    Were two systems equally good, each difference would be as likely to have the other sign.
    """
    signed = [difference for difference in differences if difference]
    chances = np.ones(1)  # of each value that the sum of the positive differences can take
    for size, count in Counter(map(abs, signed)).items():
        k = np.arange(1, count + 1)
        binomial = np.zeros(size * count + 1)
        binomial[::size] = np.exp(np.append(0, np.cumsum(np.log((count - k + 1) / k))) - count * np.log(2))
        chances = np.convolve(chances, binomial)
    smaller = min(sum(d for d in signed if d > 0), -sum(d for d in signed if d < 0))
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))
