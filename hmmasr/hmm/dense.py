"""Forward-backward for many short sequences that share a small graph, in plain probabilities and matrix products.

    alpha_t = (alpha_(t-1) A) * b_t        beta_t = (beta_(t+1) * b_(t+1)) A'        each a sequences x nodes matrix

Each frame's likelihoods are divided by its best, and the arcs out of a node weigh at most 1 together. So no path gains
as it goes, and what double precision drops, below 1e-308, cannot matter to a sequence whose total is far above that.
That holds for nearly every clip of a word or two. The others are left to the logarithms of `algorithms.py`.
"""

from typing import NamedTuple

import numpy as np

from hmmasr.hmm.graph import LOG_ZERO, OUTSIDE, offsets, ranges
from hmmasr.hmm.logs import NEGLIGIBLE
from hmmasr.hmm.trellis import Group

LEAST_TOTAL = 1e-280
FEWEST_SEQUENCES = 6  # fewer do not repay a loop over time of their own
MOST_NODES = 200
MOST_MEAN_FRAMES = 200  # the probability of a longer sequence is seldom in range


class Counts(NamedTuple):
    log_likelihood: np.ndarray  # sequences; -inf for one that is out of range, and left out of the counts
    occupancy: np.ndarray  # frames x states
    arc_counts: np.ndarray  # arcs


def suits(group: Group) -> bool:
    sequences = len(group.lengths)
    small = len(group.graph.states) <= MOST_NODES and len(group.table) <= MOST_MEAN_FRAMES * sequences
    return small and sequences >= FEWEST_SEQUENCES


def forward_backward(group: Group) -> Counts:
    graph, table, lengths = group.graph, group.table, np.asarray(group.lengths)
    nodes = len(graph.states)
    weights = np.exp(graph.weight - (heaviest := graph.weight.max(initial=0)))
    matrix = np.zeros((nodes + 1, nodes + 1))
    np.add.at(matrix, (graph.source, graph.target), weights)
    most = max(matrix.sum(axis=1).max(), LEAST_TOTAL)
    matrix /= most
    start, transitions, end = matrix[OUTSIDE, :nodes], matrix[:nodes, :nodes].copy(), matrix[:nodes, OUTSIDE]

    # Rows go frame by frame, and within a frame from the longest sequence to the shortest that is still running.
    order, first_frame = np.argsort(-lengths, kind="stable"), offsets(lengths)[:-1]
    running = np.searchsorted(-lengths[order], -np.arange(lengths.max()))
    first_row, rank = offsets(running)[:-1], order.argsort()
    row_of_frame = first_row[ranges(0 * lengths, lengths)] + rank.repeat(lengths)
    frame_of_row = np.empty_like(row_of_frame)
    frame_of_row[row_of_frame] = np.arange(len(table))
    steps = list(zip(first_row.tolist(), first_row[1:].tolist(), running[1:].tolist(), strict=False))
    last_rows = first_row[lengths - 1] + rank

    peaks = np.maximum(table.max(axis=1), LOG_ZERO)
    state_of_node = np.equal.outer(graph.states, np.arange(table.shape[1])).astype(table.dtype)  # nodes x states
    emissions = _exp(np.ascontiguousarray((table.T - peaks)[graph.states].T).take(frame_of_row, axis=0))

    alpha = np.empty_like(emissions)
    np.multiply(start, emissions[: len(lengths)], alpha[: len(lengths)])
    for before, now, count in steps:
        rows = np.dot(alpha[before : before + count], transitions, alpha[now : now + count])
        rows *= emissions[now : now + count]
    totals = alpha[last_rows] @ end
    in_range, totals = totals > LEAST_TOTAL, np.maximum(totals, LEAST_TOTAL)

    # Beta starts at 1 / P(O), so that alpha times beta is gamma. A row of `ahead` is beta * b of the next frame.
    beta, ahead, backwards = np.empty_like(alpha), np.zeros_like(alpha), transitions.T.copy()
    beta[last_rows] = np.outer(in_range / totals, end)
    for before, now, count in reversed(steps):
        rows = np.multiply(beta[now : now + count], emissions[now : now + count], ahead[before : before + count])
        np.dot(rows, backwards, beta[before : before + count])

    uses = np.zeros_like(matrix)  # of each arc, over its weight
    uses[:nodes, :nodes] = alpha.T @ ahead
    uses[OUTSIDE, :nodes] = np.einsum("sn,sn->n", beta[: len(lengths)], emissions[: len(lengths)])
    uses[:nodes, OUTSIDE] = (in_range / totals) @ alpha[last_rows]
    alpha *= beta
    gamma = alpha.astype(table.dtype).take(row_of_frame, axis=0)
    gamma += np.exp(NEGLIGIBLE).astype(table.dtype)
    shift = np.add.reduceat(peaks, first_frame, dtype=np.float64) + (heaviest + np.log(most)) * (lengths + 1)
    return Counts(
        np.where(in_range, np.log(totals) + shift, -np.inf),
        (state_of_node.T @ gamma.T).T,
        uses[graph.source, graph.target] * weights / most,
    )


def _exp(values: np.ndarray) -> np.ndarray:
    """In double precision. NumPy's exp is much quicker in single, whose range holds the eighth root."""
    if values.dtype == np.float64:
        return np.exp(values)
    values *= 1 / 8
    powers = np.exp(values, out=values).astype(np.float64)
    for _ in range(3):
        np.square(powers, out=powers)
    return powers
