"""Forward, backward and Viterbi, in logarithms, for many sequences at once. `reference.py` has the plain versions.

    alpha_t(j) = b_j(o_t) * sum_i alpha_(t-1)(i) a_ij           (Viterbi: max in place of the sum)
    beta_t(i)  = sum_j a_ij b_j(o_(t+1)) beta_(t+1)(j)
    gamma_t(i) = alpha_t(i) beta_t(i) / P(O)                    the occupancy
    xi_t(i, j) = alpha_t(i) a_ij b_j(o_(t+1)) beta_(t+1)(j) / P(O)

The sums over i and j run over two kinds of arc: the bands, which stay or go a node or two on, and all other jumps.

Every function takes groups: a graph, and the frames x states table of the sequences that share it. Results that have a
value for each sequence are in the order of the groups, and of the sequences within them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hmmasr.hmm import dense
from hmmasr.hmm.graph import IMPOSSIBLE, LOG_ZERO, offsets
from hmmasr.hmm.logs import exp, log_sum, merge_at, sum_at
from hmmasr.hmm.trellis import Group, Trellis


class Posteriors(NamedTuple):
    log_likelihood: np.ndarray  # sequences
    occupancy: list[np.ndarray]  # for each group, frames x states
    arc_counts: list[np.ndarray]  # for each group, the expected uses of each arc


class Paths(NamedTuple):
    log_likelihood: np.ndarray  # sequences
    arcs: list[np.ndarray]  # for each sequence, the arc into each frame and then the arc out of the last


def forward(groups: Sequence[Group], viterbi: bool = False) -> np.ndarray:
    """log P(O) of each sequence, or that of its best path."""
    trellis = Trellis(groups)
    return trellis.unsorted(_totals(trellis, _ends(trellis, _alpha(trellis, viterbi)), viterbi) + trellis.shift)


def backward(groups: Sequence[Group]) -> np.ndarray:
    """log P(O) of each sequence, from the backward variables."""
    trellis = Trellis(groups)
    starts = trellis.starts
    values = starts.weight + (trellis.emissions(0) + trellis.row(_beta(trellis), 0))[starts.target]
    return trellis.unsorted(sum_at(len(trellis.lengths), starts.sequence, values) + trellis.shift)


def variables(group: Group) -> tuple[np.ndarray, np.ndarray]:
    """log alpha and log beta of a group of one sequence, each frames x nodes, with -inf where no path leads."""
    trellis, shape = Trellis([group]), (len(group.table), len(group.graph.states))
    # The trellis takes each frame's best score out of its table, and here those go back in.
    peaks = np.maximum(group.table.max(axis=1), LOG_ZERO).astype(np.float64)
    so_far, to_come = peaks.cumsum(), np.append(peaks[:0:-1].cumsum()[::-1], 0)
    alpha = _alpha(trellis, viterbi=False).reshape(shape) + so_far[:, None]
    beta = _beta(trellis).reshape(shape) + to_come[:, None]
    return np.where(alpha > IMPOSSIBLE, alpha, -np.inf), np.where(beta > IMPOSSIBLE, beta, -np.inf)


def forward_backward(groups: Sequence[Group]) -> Posteriors:
    """The expectation step of Baum-Welch. A sequence with no path counts for nothing."""
    found = [dense.forward_backward(group) if dense.suits(group) else _uncounted(group) for group in groups]
    # What is left shares one trellis.
    left = [(group, counts, counts.log_likelihood == -np.inf) for group, counts in zip(groups, found, strict=True)]
    if left := [(group, counts, chosen) for group, counts, chosen in left if chosen.any()]:
        rest = _forward_backward_in_logs([_only(group, chosen) for group, _, chosen in left])
        totals = np.split(rest.log_likelihood, offsets([chosen.sum() for _, _, chosen in left])[1:-1])
        for (group, counts, chosen), total, occupancy, arcs in zip(left, totals, *rest[1:], strict=True):
            counts.log_likelihood[chosen] = total
            counts.occupancy[slice(None) if chosen.all() else chosen.repeat(group.lengths)] = occupancy
            counts.arc_counts[:] += arcs
    totals, occupancies, arc_counts = map(list, zip(*found, strict=True))
    return Posteriors(np.concatenate(totals), occupancies, arc_counts)


def _uncounted(group: Group) -> dense.Counts:
    return dense.Counts(
        np.full(len(group.lengths), -np.inf), np.empty_like(group.table), np.zeros(len(group.graph.source))
    )


def _only(group: Group, chosen: np.ndarray) -> Group:
    if chosen.all():
        return group
    return Group(group.graph, group.table[chosen.repeat(group.lengths)], np.compress(chosen, group.lengths).tolist())


def _forward_backward_in_logs(groups: Sequence[Group]) -> Posteriors:
    trellis = Trellis(groups)
    alpha = _alpha(trellis, viterbi=False)
    ends = _ends(trellis, alpha)
    totals = _totals(trellis, ends, viterbi=False)
    divisor = np.where(totals > IMPOSSIBLE, totals, 0)
    of_node = divisor[trellis.sequence]
    for frame, width in enumerate(trellis.width):
        trellis.row(alpha, frame)[:] -= of_node[:width]
    banded, jumps = np.zeros_like(trellis.leaving.weight), np.zeros_like(trellis.jumps.weight)
    gamma = _beta(trellis, (alpha, banded, jumps))
    gamma += alpha
    gamma = exp(gamma)

    starts = trellis.starts
    entering = sum_at(trellis.width[0], starts.target, starts.weight)[starts.target]
    counts = np.zeros(trellis.first_arc[-1] + 1)
    for arcs, uses in (
        (trellis.leaving, banded),
        (trellis.jumps, jumps),
        (starts, gamma[starts.target] * exp(starts.weight - entering)),
        (trellis.ends, exp(ends - divisor[trellis.ends.sequence])),
    ):
        counts += np.bincount(arcs.original.ravel(), uses.ravel(), len(counts))
    return Posteriors(
        trellis.unsorted(totals + trellis.shift),
        trellis.to_tables(gamma),
        np.split(counts[:-1], trellis.first_arc[1:-1]),
    )


def viterbi(groups: Sequence[Group]) -> Paths:
    """The best path of each sequence. One with no path gets no arcs."""
    trellis = Trellis(groups)
    delta = _alpha(trellis, viterbi=True)
    ends = _ends(trellis, delta)
    totals = _totals(trellis, ends, viterbi=True)
    count, jumps, starts = len(totals), trellis.jumps, trellis.starts
    taken = np.zeros((len(trellis.width) + 1, count), np.intp)
    best = np.flatnonzero(ends == totals[trellis.ends.sequence])
    taken[trellis.lengths[trellis.ends.sequence[best]], trellis.ends.sequence[best]] = trellis.ends.original[best]
    nodes = np.zeros(count, np.intp)
    nodes[trellis.ends.sequence[best]] = trellis.ends.source[best]
    bands, distances = trellis.arriving, np.arange(trellis.reach + 1)[:, None]
    # Walking back, ask again which arc was best, which is cheaper than storing the answer for every cell.
    for frame in range(len(trellis.width) - 1, 0, -1):
        before, here = trellis.row(delta, frame - 1), nodes[: trellis.running[frame]]
        banded = before.take(here - distances, mode="clip") + bands.weight[:, here]
        moved = np.maximum(banded, IMPOSSIBLE).argmax(axis=0)  # a sequence with no path must not wander off its nodes
        taken[frame, : len(here)] = bands.original[moved, here]
        last = trellis.running_jumps[frame]
        arcs = np.flatnonzero(jumps.target[:last] == here[jumps.sequence[:last]])
        here -= moved
        if len(arcs):
            scores, values = banded.max(axis=0), before[jumps.source[arcs]] + jumps.weight[arcs]
            np.maximum.at(scores, jumps.sequence[arcs], values)
            arcs = arcs[values == scores[jumps.sequence[arcs]]]
            taken[frame, jumps.sequence[arcs]] = jumps.original[arcs]
            here[jumps.sequence[arcs]] = jumps.source[arcs]
    arcs = np.flatnonzero(starts.target == nodes[starts.sequence])
    arcs = arcs[np.argsort(starts.weight[arcs], kind="stable")]
    taken[0, starts.sequence[arcs]] = starts.original[arcs]
    taken -= trellis.first_arc[trellis.group]
    lengths = np.where(totals > IMPOSSIBLE, trellis.lengths + 1, 0)
    paths = [taken[: lengths[rank], rank] for rank in np.argsort(trellis.order)]
    return Paths(trellis.unsorted(totals + trellis.shift), paths)


def viterbi_counts(groups: Sequence[Group]) -> Posteriors:
    """The expectation step of Viterbi training: the best path takes all."""
    paths = viterbi(groups)
    remaining = iter(paths.arcs)
    occupancy, arc_counts = [], []
    for graph, table, lengths in groups:
        occupancy.append(np.zeros_like(table))
        arc_counts.append(np.zeros(len(graph.source)))
        for first, arcs in zip(np.cumsum([0, *lengths[:-1]]), remaining, strict=False):
            states = graph.states[graph.target[arcs[:-1]]]
            occupancy[-1][first + np.arange(len(states)), states] = 1
            arc_counts[-1] += np.bincount(arcs, minlength=len(graph.source))
    return Posteriors(paths.log_likelihood, occupancy, arc_counts)


def _alpha(trellis: Trellis, viterbi: bool) -> np.ndarray:
    """log alpha of every cell of the trellis; with `viterbi`, log delta."""
    alpha = np.empty(trellis.first_cell[-1], trellis.dtype)
    starts, jumps = trellis.starts, trellis.jumps
    padded = np.zeros(trellis.reach + trellis.width[0], trellis.dtype)
    before, behind = padded[trellis.reach :], sliding_window_view(padded, trellis.width[0])[::-1]  # [d, j] is j - d
    row = sum_at(len(before), starts.target, starts.weight, viterbi)
    for frame, (width, last) in enumerate(zip(trellis.width.tolist(), trellis.running_jumps.tolist(), strict=True)):
        if frame:
            terms = np.add(behind[:, :width], trellis.arriving.weight[:, :width], order="C")
            row = terms.max(axis=0) if viterbi else log_sum(terms)[0]
            if last:
                merge_at(row, jumps.target[:last], before[jumps.source[:last]] + jumps.weight[:last], viterbi)
        trellis.row(alpha, frame)[:] = np.add(row, trellis.emissions(frame), out=before[:width])
    return alpha


def _beta(trellis: Trellis, counting: tuple[np.ndarray, ...] | None = None) -> np.ndarray:
    """The backward variables. `counting` holds alpha / P(O), then where to add xi for the bands and the jumps."""
    beta = np.empty(trellis.first_cell[-1], trellis.dtype)
    jumps = trellis.jumps
    final = sum_at(trellis.width[0], trellis.ends.source, trellis.ends.weight)
    after = np.zeros(trellis.width[0] + trellis.reach, trellis.dtype)
    ahead = sliding_window_view(after, trellis.width[0])  # [d, i] is i + d
    row = trellis.row(beta, len(trellis.width) - 1)
    row[:] = final[: len(row)]
    for frame in range(len(trellis.width) - 2, -1, -1):
        width, last = len(row), trellis.running_jumps[frame + 1]
        np.add(row, trellis.emissions(frame + 1), out=after[:width])
        terms = np.add(ahead[:, :width], trellis.leaving.weight[:, :width], order="C")
        jump = after[jumps.target[:last]] + jumps.weight[:last]
        row = trellis.row(beta, frame)
        row[:width], peak = log_sum(terms)
        row[width:] = final[width : len(row)]
        if counting:
            alpha, banded, jumped = counting
            here = trellis.row(alpha, frame)
            terms *= exp(here[:width] + peak)
            banded[:, :width] += terms
            if last:
                jumped[:last] += exp(here[jumps.source[:last]] + jump)
        if last:
            merge_at(row, jumps.source[:last], jump)
    return beta


def _ends(trellis: Trellis, alpha: np.ndarray) -> np.ndarray:
    """The score of leaving by each of `trellis.ends`, after the last frame of its sequence."""
    ends = trellis.ends
    return alpha[trellis.first_cell[trellis.lengths[ends.sequence] - 1] + ends.source] + ends.weight


def _totals(trellis: Trellis, ends: np.ndarray, viterbi: bool) -> np.ndarray:
    return sum_at(len(trellis.lengths), trellis.ends.sequence, ends, viterbi)
