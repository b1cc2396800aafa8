"""The matrix products for many sequences of one graph, against each sequence alone in logarithms."""

from dataclasses import replace

import numpy as np
import pytest

from hmmasr.hmm import algorithms, dense
from hmmasr.hmm.graph import IMPOSSIBLE, Graph
from hmmasr.hmm.trellis import Group

LENGTHS = [9, 30, 4, 17, 17, 12, 2, 25]


def chain(generator, dtype, gain=0.0):
    """Five nodes with skips, of which the first and last share a state. No path is shorter than three frames."""
    transitions = np.triu(np.tril(generator.uniform(0.1, 0.5, (5, 5)), 2))
    graph = Graph.dense(np.eye(5)[0], transitions, 0.3 * np.eye(5)[4])
    graph = replace(graph, states=np.array([0, 1, 2, 3, 0]), weight=graph.weight + gain)
    return Group(graph, generator.normal(-50, 3, (sum(LENGTHS), 4)).astype(dtype), LENGTHS)


def check(groups, tolerance):
    found, totals = algorithms.forward_backward(groups), []
    for group, occupancy, arc_counts in zip(groups, found.occupancy, found.arc_counts, strict=True):
        tables = np.split(group.table.astype(np.float64), np.cumsum(group.lengths)[:-1])
        alone = [algorithms.forward_backward([Group(group.graph, table, [len(table)])]) for table in tables]
        np.testing.assert_allclose(occupancy, np.concatenate([each.occupancy[0] for each in alone]), atol=tolerance)
        np.testing.assert_allclose(arc_counts, sum(each.arc_counts[0] for each in alone), atol=30 * tolerance)
        totals += [each.log_likelihood[0] for each in alone]
    assert np.maximum(found.log_likelihood, IMPOSSIBLE) == pytest.approx(np.maximum(totals, IMPOSSIBLE), abs=tolerance)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 1e-4)])
@pytest.mark.parametrize("gain", [0.0, 40.0, -40.0], ids=["probabilities", "heavy arcs", "light arcs"])
def test_the_counts_equal_those_in_logarithms(dtype, tolerance, gain):
    group = chain(np.random.default_rng(0), dtype, gain)
    assert dense.suits(group)
    assert np.isfinite(dense.forward_backward(group).log_likelihood).tolist() == [n > 2 for n in LENGTHS]
    check([group], tolerance)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 1e-3)])
def test_a_sequence_beyond_the_range_of_a_double_is_still_counted(dtype, tolerance):
    generator = np.random.default_rng(1)
    plain, unlikely = chain(generator, dtype), chain(generator, dtype)
    unlikely.table[9, 0] -= 900  # the second sequence must start in that state
    few = Group(plain.graph, plain.table[:39], LENGTHS[:2])
    assert dense.forward_backward(unlikely).log_likelihood[1] == -np.inf and not dense.suits(few)
    check([plain, few, unlikely], tolerance)
