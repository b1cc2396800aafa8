"""The batched algorithms against the plain ones, and those against a value worked by hand."""

import numpy as np
import pytest

from hmmasr.hmm import algorithms, reference
from hmmasr.hmm.graph import Graph
from hmmasr.hmm.trellis import Group


def test_the_plain_algorithms_give_the_values_worked_by_hand():
    model = np.log([0.6, 0.4]), np.log([[0.7, 0.3], [0.4, 0.6]]), np.log([[0.5, 0.1], [0.1, 0.6]]), np.zeros(2)
    alpha, total = reference.forward(*model)
    assert np.exp(alpha) == pytest.approx(np.array([[0.3, 0.04], [0.0226, 0.0684]]))
    assert np.exp(total) == pytest.approx(0.091)
    assert reference.viterbi(*model) == ([0, 1], pytest.approx(np.log(0.3 * 0.3 * 0.6)))


@pytest.mark.parametrize("reach", [1, 2, None], ids=["linear", "bakis", "ergodic"])
def test_a_batch_of_graphs_and_lengths_equals_the_plain_algorithms(reach):
    generator = np.random.default_rng(0)
    groups, cases = [], []
    for states, lengths in ((3, [9, 40]), (7, [25, 8, 60])):
        start, final = generator.dirichlet(np.ones(states)), generator.random(states)
        transitions = generator.dirichlet(np.ones(states), states)
        transitions = np.triu(np.tril(transitions, reach)) if reach else transitions
        graph, table = Graph.dense(start, transitions, final), generator.normal(0, 3, (sum(lengths), states))
        groups.append(Group(graph, table, lengths))
        with np.errstate(divide="ignore"):
            parts = np.split(table, np.cumsum(lengths)[:-1])
            cases += [(graph, (np.log(start), np.log(transitions), part, np.log(final))) for part in parts]
    totals, best = algorithms.forward(groups), algorithms.viterbi(groups)
    for (graph, model), total, score, arcs in zip(cases, totals, *best, strict=True):
        assert total == pytest.approx(reference.forward(*model)[1])
        assert (graph.target[arcs[:-1]].tolist(), pytest.approx(score)) == reference.viterbi(*model)
