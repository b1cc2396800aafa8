import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from hmmasr.hmm.algorithms import backward, forward, forward_backward, viterbi, viterbi_counts
from hmmasr.hmm.graph import IMPOSSIBLE, OUTSIDE, Graph
from hmmasr.hmm.shared_graph import SharedGraph
from hmmasr.hmm.trellis import Group
from tests.toys import every_path

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def random_group(generator):
    """Tied nodes, parallel arcs, any starts and ends or none, and frames that some states cannot emit."""
    nodes, states = generator.integers(1, 5), generator.integers(1, 4)
    source, target = generator.integers(OUTSIDE, nodes, (2, generator.integers(2, 4 * nodes + 3)))
    graph = Graph(generator.integers(states, size=nodes), source, target, generator.normal(size=len(source)))
    lengths = generator.integers(1, 5, generator.integers(1, 4)).tolist()
    table = generator.normal(-20, 2, (sum(lengths), states))
    table[generator.random(table.shape) < 0.08] = -np.inf
    return Group(graph, table, lengths)


def sequences(groups):
    for number, (graph, table, lengths) in enumerate(groups):
        for end, length in zip(np.cumsum(lengths), lengths, strict=True):
            yield number, graph, np.arange(end - length, end), every_path(graph, table[end - length : end])


def assert_scores(found, expected):
    np.testing.assert_allclose(np.where(found > IMPOSSIBLE, found, -np.inf), expected, atol=1e-9)


@pytest.fixture(params=range(40))
def groups(request):
    generator = np.random.default_rng(request.param)
    return [random_group(generator) for _ in range(1 + request.param % 5)]


def test_sums_over_paths_equal_enumeration(groups):
    totals = []
    occupancy, counts = [np.zeros(g.table.shape) for g in groups], [np.zeros(len(g.graph.source)) for g in groups]
    for number, graph, frames, paths in sequences(groups):
        totals.append(logsumexp([score for _, score in paths] or [-np.inf]))
        for arcs, score in paths:
            np.add.at(counts[number], list(arcs), np.exp(score - totals[-1]))
            occupancy[number][frames, graph.states[graph.target[list(arcs[:-1])]]] += np.exp(score - totals[-1])
    posteriors = forward_backward(groups)
    for found in (forward(groups), backward(groups), posteriors.log_likelihood):
        assert_scores(found, totals)
    for found, expected in zip(posteriors.occupancy + posteriors.arc_counts, occupancy + counts, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_best_paths_equal_enumeration(groups):
    found, best = viterbi(groups), []
    occupancy, counts = [np.zeros(g.table.shape) for g in groups], [np.zeros(len(g.graph.source)) for g in groups]
    for arcs, (number, graph, frames, paths) in zip(found.arcs, sequences(groups), strict=True):
        best.append(max((score for _, score in paths), default=-np.inf))
        if not paths:
            assert not len(arcs)
            continue
        assert dict(paths)[tuple(arcs)] == pytest.approx(best[-1])  # tied nodes make equally good paths
        np.add.at(counts[number], arcs, 1)
        occupancy[number][frames, graph.states[graph.target[arcs[:-1]]]] = 1
    assert_scores(found.log_likelihood, best)
    assert_scores(forward(groups, viterbi=True), best)
    hard = viterbi_counts(groups)
    for one, expected in zip(hard.occupancy + hard.arc_counts, occupancy + counts, strict=True):
        np.testing.assert_array_equal(one, expected)


def test_scores_by_exit_equal_enumeration(groups):
    graph = groups[0].graph
    exits = np.flatnonzero((graph.target == OUTSIDE) & (graph.source != OUTSIDE))
    ending = [[[s for arcs, s in paths if arcs[-1] == arc] for arc in exits] for *_, paths in sequences(groups[:1])]
    for best, combine in ((False, logsumexp), (True, max)):
        expected = [[combine(scores or [-np.inf]) for scores in row] for row in ending]
        assert_scores(SharedGraph(graph).forward(groups[0].table, groups[0].lengths, best), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_long_sequences_with_no_path_leave_the_others_alone(dtype):
    generator = np.random.default_rng(0)
    loop = Graph.dense(np.ones(1), np.ones((1, 1)))
    for size in range(1, 8):
        chain = Graph.dense(np.eye(size)[0], np.eye(size, k=1), np.eye(size)[-1])  # takes exactly `size` frames
        table = generator.normal(size=(100, size)).astype(dtype)
        groups = [Group(chain, table, [60, 40]), Group(loop, table[:9, :1], [9])]
        found = viterbi(groups)
        assert [len(arcs) for arcs in found.arcs] == [0, 0, 10]
        assert found.log_likelihood[2] == pytest.approx(table[:9, 0].sum(), abs=1e-5)
        assert forward_backward(groups).occupancy[0].sum() < 1e-9


def test_walking_back_from_a_dead_end_stays_inside_the_trellis():
    generator = np.random.default_rng(0)
    for _ in range(150):
        graph = random_group(generator).graph
        table = np.where(generator.random((30, 3)) < 0.3, -np.inf, 0)
        found = viterbi([Group(graph, table, [24, 6])])
        assert [len(arcs) for arcs in found.arcs] == ((found.log_likelihood > IMPOSSIBLE) * [25, 7]).tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["discrete", "gaussian"])
def test_agrees_with_hmmlearn(kind, seed):
    hmm = pytest.importorskip("hmmlearn.hmm")
    generator, lengths = np.random.default_rng(seed), [40, 7, 90]
    if kind == "discrete":
        peer = hmm.CategoricalHMM(4, n_features=6, init_params="", params="st", n_iter=1)
        peer.emissionprob_ = generator.dirichlet(np.ones(6), 4)
        data = generator.integers(6, size=(sum(lengths), 1))
        table = np.log(peer.emissionprob_.T[data[:, 0]])
    else:
        peer = hmm.GaussianHMM(4, init_params="", params="st", n_iter=1)
        peer.means_, peer.covars_ = generator.normal(size=(4, 2)), (variances := generator.uniform(0.5, 2, (4, 2)))
        data = generator.normal(size=(sum(lengths), 2))
        table = norm.logpdf(data[:, None], peer.means_, np.sqrt(variances)).sum(axis=2)
    peer.startprob_, peer.transmat_ = generator.dirichlet(np.ones(4)), generator.dirichlet(np.ones(4), 4)
    graph = Graph.dense(peer.startprob_, peer.transmat_)
    posteriors, paths = forward_backward([Group(graph, table, lengths)]), viterbi([Group(graph, table, lengths)])

    assert posteriors.log_likelihood.sum() == pytest.approx(peer.score(data, lengths), 1e-12)
    np.testing.assert_allclose(posteriors.occupancy[0], peer.predict_proba(data, lengths), atol=1e-10)
    score, states = peer.decode(data, lengths)
    assert paths.log_likelihood.sum() == pytest.approx(score, 1e-12)
    if kind == "gaussian":  # repeated symbols make ties
        np.testing.assert_array_equal(np.concatenate([graph.target[arcs[:-1]] for arcs in paths.arcs]), states)
    peer.fit(data, lengths)
    counts = np.zeros((5, 5))
    counts[graph.source, graph.target] = posteriors.arc_counts[0]
    rows = counts[:, :4] / counts[:, :4].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(rows, [*peer.transmat_, peer.startprob_], atol=1e-10)


def test_the_frames_of_the_longest_clip_do_not_underflow():
    """Two states in a row: a path is just the frame at which the second begins."""
    table = np.random.default_rng(0).normal(-80, 0.01, (60_000, 2)).astype(np.float32)
    first, second = table.astype(float).cumsum(axis=0).T
    paths = first[:-1] + second[-1] - second[:-1] + len(table) * np.log(0.5)
    graph = Graph.dense(np.array([1, 0]), np.array([[0.5, 0.5], [0, 0.5]]), np.array([0, 0.5]))
    posteriors = forward_backward([Group(graph, table, [len(table)])])
    assert posteriors.log_likelihood[0] == pytest.approx(logsumexp(paths), abs=1e-3)
    np.testing.assert_allclose(posteriors.occupancy[0][1:, 1], np.exp(paths - logsumexp(paths)).cumsum(), atol=1e-5)
    assert forward([Group(graph, table, [len(table)])], viterbi=True)[0] == pytest.approx(paths.max(), abs=1e-3)


def test_a_long_sequence_changes_no_digit_of_those_beside_it():
    table = np.random.default_rng(0).normal(-90, 8, (3130, 2)).astype(np.float32)
    graph, lengths = Graph.dense(np.array([1, 0]), np.array([[0.7, 0.3], [0, 1]])), [3100, 10, 20]
    pieces = np.split(table, np.cumsum(lengths)[:-1])
    alone = [SharedGraph(graph).forward(piece, [len(piece)])[0] for piece in pieces]
    np.testing.assert_array_equal(SharedGraph(graph).forward(table, lengths), alone)


@pytest.mark.parametrize("frames", [100, 300, 2900])
def test_single_precision_is_close_to_double(frames):
    generator, size = np.random.default_rng(frames), 30
    graph = Graph.dense(np.eye(size)[0], 0.7 * np.eye(size) + 0.3 * np.eye(size, k=1), np.eye(size)[-1])
    table = generator.normal(-90, 8, (frames, size)).astype(np.float32)
    single, double = (forward_backward([Group(graph, table.astype(t), [frames])]) for t in (np.float32, np.float64))
    assert single.log_likelihood == pytest.approx(double.log_likelihood, 1e-6)
    np.testing.assert_allclose(single.occupancy[0], double.occupancy[0], atol=5e-3)
    np.testing.assert_allclose(single.arc_counts[0], double.arc_counts[0], rtol=5e-3, atol=5e-3)


def test_sampling_follows_the_probabilities():
    transitions, final = np.array([[0.5, 0.3], [0.1, 0.4]]), np.array([0.2, 0.5])
    graph, generator = Graph.dense(np.array([0.9, 0.1]), transitions, final), np.random.default_rng(0)
    counts = np.zeros((3, 3))
    for _ in range(1500):
        walk = [OUTSIDE, *graph.sample(generator, 1000), OUTSIDE]
        np.add.at(counts, (walk[:-1], walk[1:]), 1)
    expected = [[0.5, 0.3, 0.2], [0.1, 0.4, 0.5], [0.9, 0.1, 0]]
    np.testing.assert_allclose(counts / counts.sum(axis=1, keepdims=True), expected, atol=0.04)
    assert len(Graph.dense(np.ones(1), np.ones((1, 1)), np.zeros(1)).sample(generator, 7)) == 7
