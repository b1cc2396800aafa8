"""Distances between vectors and codewords, and the search for the nearest codeword."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

DISTANCES = ("squared-euclidean", "euclidean", "city-block", "chebyshev", "minkowski", "cosine")
MIN_POWER = 0.1  # below it, the 1/power root of a sum leaves the range of floats
BLOCK_CELLS = 1 << 16  # a table of this many float32 stays in the cache


@dataclass(frozen=True)
class Distance:
    name: str = DISTANCES[0]
    power: float = 3.0  # read by "minkowski" alone

    def __post_init__(self) -> None:
        if self.name not in DISTANCES:
            raise ValueError(f"the distance {self.name!r} is not one of {', '.join(DISTANCES)}")
        if not MIN_POWER <= self.power < math.inf:
            raise ValueError(f"the power must be finite and at least {MIN_POWER}, not {self.power}")

    @property
    def order(self) -> float:
        """The p of the norm (sum |x - c|^p)^(1/p) that ranks codewords. For cosine, it applies to unit vectors."""
        return {"city-block": 1.0, "chebyshev": math.inf, "minkowski": self.power}.get(self.name, 2.0)

    def between(self, vectors: np.ndarray, codewords: np.ndarray) -> np.ndarray:
        """(vectors,): the distance of each from the codeword in the same row. Both arrays are vectors x dimensions."""
        if self.name == "cosine":
            return np.maximum(1 - np.einsum("nd,nd->n", unit(vectors), unit(codewords)), 0)
        gaps = vectors - codewords
        if self.order != 2:
            return norm(gaps, self.order)
        squares: np.ndarray = np.einsum("nd,nd->n", gaps, gaps)
        return squares if self.name == "squared-euclidean" else np.sqrt(squares)

    def nearest(self, vectors: np.ndarray, codewords: np.ndarray, count: int = 1) -> np.ndarray:
        """The indices of each vector's `count` nearest codewords, nearest first: count x vectors."""
        found = np.empty((count, len(vectors)), np.intp)
        for rows, table in self._ranks(vectors, codewords):
            table.argmin(axis=1, out=found[0, rows])
            for place in range(1, count):
                table[np.arange(len(table)), found[place - 1, rows]] = np.inf
                table.argmin(axis=1, out=found[place, rows])
        return found

    def _ranks(self, vectors: np.ndarray, codewords: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Block by block, a vectors x codewords table whose rows are ordered as the distances are."""
        height = max(1, min(len(vectors), max(32, BLOCK_CELLS // len(codewords))))
        columns = np.ascontiguousarray((unit(codewords) if self.name == "cosine" else codewords).T, np.float32)
        # |x - c|^2 = |x|^2 + [x, 1] . [-2c, |c|^2], and |x|^2 is the same for every codeword.
        bias = np.square(columns).sum(axis=0) * (self.name != "cosine")
        weights = np.vstack([-2 * columns, bias])
        padded = np.ones((height, len(weights)), np.float32)
        table = np.empty((height, len(codewords)), np.float32)
        for start in range(0, len(vectors), height):
            rows = slice(start, start + height)
            size = min(height, len(vectors) - start)
            padded[:size, :-1] = vectors[rows]
            if self.order == 2:
                yield rows, np.matmul(padded[:size], weights, out=table[:size])
            else:
                yield rows, _norm_ranks(padded[:size, :-1], columns, self.order)


def unit(vectors: np.ndarray) -> np.ndarray:
    """Each row of vectors x dimensions scaled to length 1; a row of zeros stays so."""
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-20))


def norm(gaps: np.ndarray, order: float) -> np.ndarray:
    """(rows,): the p-norm of each of rows x dimensions. Dividing by its largest value keeps powers in range."""
    sizes = np.abs(gaps)
    if order == 1:
        return np.asarray(sizes.sum(axis=1))
    largest: np.ndarray = sizes.max(axis=1)
    if order == math.inf:
        return largest
    sizes /= np.maximum(largest, 1e-20)[:, None]
    return np.asarray(largest * _raise(sizes, order).sum(axis=1, dtype=np.float64) ** (1 / order))


def _norm_ranks(vectors: np.ndarray, columns: np.ndarray, order: float) -> np.ndarray:
    """sum |x - c|^p for every pair, or a rising function of it, one dimension at a time."""
    largest = _norm_ranks(vectors, columns, math.inf) + np.float32(1e-20) if 8 < order < math.inf else None
    gather = np.maximum if order == math.inf else np.add
    table = np.zeros((len(vectors), columns.shape[1]), np.float32)
    gaps = np.empty_like(table)
    # x - c as the product [x, 1] . [1, -c], which is several times faster than broadcasting short rows
    left = np.stack([vectors.T, np.ones_like(vectors.T)], axis=2)
    right = np.stack([np.ones_like(columns), -columns], axis=1)
    for values, column in zip(left, right, strict=True):
        np.abs(np.matmul(values, column, out=gaps), out=gaps)
        if largest is not None:
            gaps /= largest
        gather(table, gaps if order in (1, math.inf) else _raise(gaps, order), out=table)
    return table if largest is None else largest * table ** np.float32(1 / order)


def _raise(values: np.ndarray, power: float) -> np.ndarray:
    """values ** power for values >= 0, in place. NumPy vectorises exp and log on more processors than it does power."""
    if power == 3:
        values *= np.square(values)
        return values
    with np.errstate(divide="ignore", over="ignore"):
        np.log(values, out=values)
        values *= min(power, 1e30)
    return np.asarray(np.exp(np.maximum(values, -80, out=values), out=values))  # subnormal results would be slow
