"""Centroid rules: where a codeword should stand to be near its cell's vectors, under each distance."""

import numpy as np

from hmmasr.vq.distances import Distance, norm

SMOOTH_ORDER = 8.0  # stands in for higher powers and for Chebyshev, whose corners would stall the steps


def centroids(vectors: np.ndarray, cells: np.ndarray, codewords: np.ndarray, distance: Distance) -> np.ndarray:
    """The centroid of each cell, or a step towards it where no formula gives it. An empty cell keeps its codeword.

    `vectors` is vectors x dimensions, and `cells` has the cell of each. `codewords` and the result are
    cells x dimensions.
    """
    counts = np.bincount(cells, minlength=len(codewords))
    order = np.argsort(cells.astype(np.min_scalar_type(len(codewords))), kind="stable")  # a radix sort
    ends = np.cumsum(counts).tolist()
    moved = codewords.copy()
    for cell, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        if end > start:
            moved[cell] = _centroid(vectors.take(order[start:end], axis=0), codewords[cell], distance)
    return moved


def _centroid(members: np.ndarray, codeword: np.ndarray, distance: Distance) -> np.ndarray:
    if distance.name in ("squared-euclidean", "cosine"):  # for cosine, the members are unit vectors
        mean: np.ndarray = np.ones(len(members), members.dtype) @ members / len(members)
        return mean
    if distance.order <= 1:
        ranked = np.sort(members.T.copy(), axis=1)  # faster than np.median
        return np.asarray(ranked[:, len(members) // 2] + ranked[:, (len(members) - 1) // 2]) / 2
    # The gradient of sum_i r_i, with g = x - c and r = |g|_p, is -sum_i w_i g_i, where w = (|g| / r)^(p - 2) / r.
    # A step to the w-weighted mean is Weiszfeld's for p = 2; above 2 the curvature is p - 1 times greater.
    power = min(distance.order, SMOOTH_ORDER)
    gaps = members - codeword
    lengths = norm(gaps, power)[:, None].astype(np.float32)
    lengths = np.maximum(lengths, 0.05 * lengths.mean() + 1e-12)  # a vector on the codeword must not pin it there
    weights = 1 / lengths if power == 2 else np.maximum(np.abs(gaps) / lengths, 0.01) ** (power - 2) / lengths
    return np.asarray(codeword + (weights * gaps).sum(axis=0) / weights.sum(axis=0) / max(1, power - 1))
