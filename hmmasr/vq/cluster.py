"""Codebook design: k-means, LBG and LBG-U. The vectors come shuffled, so that any prefix is a random sample."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmasr.vq.centroids import centroids
from hmmasr.vq.distances import Distance, unit

if TYPE_CHECKING:
    from numpy.random import Generator

FEWEST = 24  # vectors a codeword in the smallest sample
SMALL = 4096  # so few vectors are not worth sampling
PASSES = (2, 3, 4, 6)  # over all vectors, over half of them, a quarter, and each smaller sample
MOST_PASSES = 30  # over a set too small to be sampled
RELAXATION = 1.8  # a codeword moves this many times the way to its centroid; below 2, squared error still falls
EPSILON = 0.01  # of a split
MOST_ROUNDS = 20  # of LBG-U
KEPT_LOSS = 0.6  # of a moved codeword's utility; refinement wins back the rest
TOLERANCE = 5e-4  # a round of LBG-U that gains less than this share of the error is the last


class Quantizer(NamedTuple):
    codewords: np.ndarray  # size x dimensions
    cells: np.ndarray  # the nearest codeword to each vector
    errors: np.ndarray  # each vector's distance from it

    @property
    def distortion(self) -> float:
        return float(self.errors.mean(dtype=np.float64))


def cluster(vectors: np.ndarray, size: int, algorithm: str, distance: Distance, seed: int = 0) -> Quantizer:
    """`size` codewords for shuffled `vectors`, none with an empty cell; fewer if the distinct vectors are fewer.

    Here and in each algorithm, `vectors` is vectors x dimensions, and the codewords are size x dimensions.
    """
    vectors = np.ascontiguousarray(unit(vectors) if distance.name == "cosine" else vectors, np.float32)
    return ALGORITHMS[algorithm](vectors, min(size, len(vectors)), distance, np.random.default_rng(seed))


def kmeans(vectors: np.ndarray, size: int, distance: Distance, random: "Generator") -> Quantizer:
    """Lloyd's iteration on vectors x dimensions, from `size` of them drawn at random."""
    return _converge(vectors, vectors[random.choice(len(vectors), size, replace=False)], distance)


def lbg(vectors: np.ndarray, size: int, distance: Distance, random: "Generator") -> Quantizer:
    """From one codeword: split them all, refine, repeat. The last round splits only those with most error."""
    codewords = vectors[:SMALL].mean(axis=0, keepdims=True)
    while len(codewords) < size:
        sample = vectors[: max(SMALL, 2 * FEWEST * len(codewords))]
        _, cells, errors = _assign(sample, codewords, distance)
        worst = np.argsort(-np.bincount(cells, errors, len(codewords)), kind="stable")[: size - len(codewords)]
        pairs = np.array([_split(codewords[cell], sample[cells == cell], random) for cell in worst])
        codewords[worst] = pairs[:, 0]
        codewords = np.vstack([codewords, pairs[:, 1]])
        if len(codewords) < size:
            codewords = _refine(sample, codewords, distance, PASSES[-1])
    return _converge(vectors, codewords, distance)


def lbg_u(vectors: np.ndarray, size: int, distance: Distance, random: "Generator") -> Quantizer:
    """LBG; then, while the error falls, move codewords of low utility into the cells with most error (Fritzke 1997)."""
    best = lbg(vectors, size, distance, random)
    for _ in range(MOST_ROUNDS):
        codewords = _jump(vectors, best, distance, random)
        if np.array_equal(codewords, best.codewords):
            break
        passes = MOST_PASSES if len(vectors) <= SMALL else PASSES[1]
        before, trial = best.distortion, _fill(vectors, _refine(vectors, codewords, distance, passes), distance)
        if trial.distortion < before:
            best = trial
        if trial.distortion > before * (1 - TOLERANCE):
            break
    return best


ALGORITHMS: dict[str, Callable[[np.ndarray, int, Distance, "Generator"], Quantizer]] = {
    "kmeans": kmeans,
    "lbg": lbg,
    "lbg-u": lbg_u,
}


def _jump(vectors: np.ndarray, quantizer: Quantizer, distance: Distance, random: "Generator") -> np.ndarray:
    """Move the least useful codeword beside the one with most error, the next beside the next, while that pays."""
    codewords, cells, errors = quantizer
    size = len(codewords)
    if size < 2:
        return codewords
    seconds = distance.nearest(vectors, codewords, 2)[1]
    utility = np.bincount(cells, _errors(vectors, codewords, seconds, distance) - errors, size)
    error = np.bincount(cells, errors, size)
    codewords, free = codewords.copy(), np.ones(size, bool)
    for worst in np.argsort(-error, kind="stable"):
        if not free[worst]:
            continue
        free[worst] = False
        idle = np.where(free, utility, np.inf).argmin()
        if not free[idle] or KEPT_LOSS * utility[idle] >= error[worst]:
            break
        members = vectors[cells == worst]
        pair = _refine(members, _split(codewords[worst], members, random), distance, PASSES[-1])
        gain = error[worst] - _assign(members, pair, distance).errors.sum()
        if gain > KEPT_LOSS * utility[idle] or np.array_equal(codewords, quantizer.codewords):  # always try one move
            codewords[[worst, idle]] = pair
            # Its utility was low because its neighbours can take its vectors, so the chief of them must stay.
            heirs = np.bincount(seconds[cells == idle], minlength=size)
            free[idle] = free[heirs > 0.1 * heirs.sum()] = False
    return codewords


def _split(codeword: np.ndarray, members: np.ndarray, random: "Generator") -> np.ndarray:
    """Two codewords either side of one. The textbook c (1 +/- epsilon) cannot split c = 0, nor any c under cosine."""
    offset = EPSILON * (members[random.integers(len(members))] - codeword) if len(members) else 0
    return np.array([codeword + offset, codeword - offset])


def _converge(vectors: np.ndarray, codewords: np.ndarray, distance: Distance) -> Quantizer:
    """Refine on samples that double in size: early passes move codewords far, and need few vectors to do it."""
    halvings = max(0, (len(vectors) // max(SMALL, FEWEST * len(codewords))).bit_length() - 1)
    for halving in range(halvings, -1, -1):
        passes = PASSES[min(halving, len(PASSES) - 1)] if halvings > 1 else MOST_PASSES >> halvings
        codewords = _refine(vectors[: len(vectors) >> halving], codewords, distance, passes, settle=not halving)
    return _fill(vectors, codewords, distance)


def _refine(
    vectors: np.ndarray, codewords: np.ndarray, distance: Distance, passes: int, settle: bool = True
) -> np.ndarray:
    """Over-relaxed Lloyd passes. With `settle`, the last leaves the codewords on their centroids."""
    for left in reversed(range(passes)):
        cells = distance.nearest(vectors, codewords)[0]
        target = centroids(vectors, cells, codewords, distance)
        if settle and not left:
            return target
        if not np.bincount(cells, minlength=len(codewords)).all():
            target = _reseed(vectors, Quantizer(target, cells, _errors(vectors, target, cells, distance)))
        elif np.array_equal(target, codewords):
            break
        else:
            target = codewords + np.float32(RELAXATION) * (target - codewords)
        codewords = target
    return codewords


def _fill(vectors: np.ndarray, codewords: np.ndarray, distance: Distance) -> Quantizer:
    """Give the codewords of empty cells new places while that lowers the error, and drop any that stay empty."""
    best = _assign(vectors, codewords, distance)
    while not (used := np.bincount(best.cells, minlength=len(codewords)) > 0).all():
        trial = _assign(vectors, _reseed(vectors, best), distance)
        if trial.distortion >= best.distortion:
            return Quantizer(best.codewords[used], (np.cumsum(used) - 1)[best.cells], best.errors)
        best = trial
    return best


def _reseed(vectors: np.ndarray, quantizer: Quantizer) -> np.ndarray:
    """Put the codewords of empty cells on the vectors that are coded worst."""
    codewords = quantizer.codewords.copy()
    empty = np.flatnonzero(np.bincount(quantizer.cells, minlength=len(codewords)) == 0)
    # Equal vectors have equal errors, so distinct errors pick distinct vectors.
    worst = np.unique(-quantizer.errors, return_index=True)[1][: len(empty)]
    codewords[empty[: len(worst)]] = vectors[worst]
    return codewords


def _assign(vectors: np.ndarray, codewords: np.ndarray, distance: Distance) -> Quantizer:
    cells = distance.nearest(vectors, codewords)[0]
    return Quantizer(codewords, cells, _errors(vectors, codewords, cells, distance))


def _errors(vectors: np.ndarray, codewords: np.ndarray, cells: np.ndarray, distance: Distance) -> np.ndarray:
    blocks = (slice(start, start + SMALL) for start in range(0, len(vectors), SMALL))
    return np.concatenate([distance.between(vectors[rows], codewords.take(cells[rows], axis=0)) for rows in blocks])
