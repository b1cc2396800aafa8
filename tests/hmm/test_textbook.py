"""hmmasr.HMM and hmmasr.MarkovChain, against exact values, every path one by one, and hmmlearn."""

import itertools

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM

from hmmasr import HMM, HmmasrError, MarkovChain

pytestmark = pytest.mark.filterwarnings("error")

A = [[0.7, 0.2, 0.1], [0.3, 0.5, 0.2], [0.3, 0.4, 0.3]]
B = (np.array([[2, 3, 2, 1, 4], [5, 1, 1, 1, 3], [1, 3, 2, 4, 1]]) / [[12], [11], [11]]).tolist()
SYMBOLS = [1, 0, 0, 4, 3, 0, 2]
WEATHER = MarkovChain([0.4, 0.2, 0.4], [[0.4, 0.3, 0.3], [0.2, 0.6, 0.2], [0.1, 0.1, 0.8]])
LEFT_RIGHT = ([1, 0, 0], [[0.5, 0.5, 0], [0, 0.6, 0.4], [0, 0, 1]], [[0.9, 0.1, 0], [0.2, 0.5, 0.3], [0, 0.3, 0.7]])


def exactly(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def test_exact_values():
    assert np.exp(HMM([1, 0, 0], A, B).log_likelihood(SYMBOLS)) == exactly(1.645008052124912e-05)
    assert np.exp(HMM([1, 0, 0], A, B).log_likelihood([0, 1, 3])) == exactly(0.004500975665748393)
    path, score = HMM([0.5, 0.3, 0.2], A, B).viterbi(SYMBOLS)
    assert path.tolist() == [0] * 7 and np.exp(score) == exactly(3.1520329646776405e-07)
    assert np.exp(WEATHER.log_likelihood([2, 2, 0, 0, 2, 1, 2])) == exactly(7.68e-05)
    assert WEATHER.expected_stay() == pytest.approx([5 / 3, 2.5, 5])


def test_one_exact_baum_welch_step():
    flat = HMM([1 / 3] * 3, [[1 / 3] * 3] * 3, B)
    better = flat.fit([SYMBOLS], iterations=1)
    assert np.exp(better.history[0]) == exactly(1.669077289221313e-05)
    assert better.history[1] == exactly(better.log_likelihood(SYMBOLS))
    assert better.start == pytest.approx([0.407407, 0.148148, 0.444444], abs=1e-6)
    assert better.transitions[2] == pytest.approx([0.258158, 0.547831, 0.194011], abs=1e-6)
    assert better.emissions[1] == pytest.approx([0.676579, 0.052344, 0.073102, 0.059717, 0.138258], abs=1e-6)
    assert flat.emissions.tolist() == B


@pytest.mark.parametrize("final", [None, [2], [0, 1]])
def test_every_quantity_is_a_sum_over_paths(final):
    hmm, symbols = HMM(*LEFT_RIGHT, final), [0, 1, 0, 1, 2]
    a, b = hmm.transitions, hmm.emissions

    def onward(path, first):
        """P(the path after its first state, and the symbols after frame `first`)."""
        return np.prod([a[i, j] * b[j, symbols[t]] for t, (i, j) in enumerate(itertools.pairwise(path), first + 1)])

    def joint(path):
        return hmm.start[path[0]] * b[path[0], symbols[0]] * onward(path, 0)

    def paths(length, whole=True):
        return [p for p in itertools.product(range(3), repeat=length) if not (whole and final) or p[-1] in final]

    cells = list(itertools.product(range(5), range(3)))
    total = sum(map(joint, paths(5)))
    alpha = [sum(joint(p) for p in paths(t + 1, whole=False) if p[-1] == i) for t, i in cells]
    beta = [sum(onward(p, t) for p in paths(5 - t) if p[0] == i) for t, i in cells]
    gamma = [sum(joint(p) for p in paths(5) if p[t] == i) / total for t, i in cells]
    assert np.exp(hmm.log_likelihood(symbols)) == exactly(total)
    assert np.exp(hmm.forward(symbols)).ravel() == exactly(alpha)
    assert np.exp(hmm.backward(symbols)).ravel() == exactly(beta)
    assert hmm.posteriors(symbols).ravel() == exactly(gamma)
    path, score = hmm.viterbi(symbols)
    assert tuple(path) in paths(5)
    assert [joint(path), np.exp(score)] == exactly([max(map(joint, paths(5)))] * 2)


@pytest.mark.parametrize("hmm", [HMM.random(5, 7, seed=1), HMM.random(1, 3), HMM(*LEFT_RIGHT)])
def test_long_sequences_agree_with_hmmlearn(hmm):
    sequences = [hmm.sample(length, seed=length)[1] for length in (800, 300, 1)]
    peer = CategoricalHMM(len(hmm.start), n_features=hmm.emissions.shape[1], init_params="", n_iter=3, tol=-np.inf)
    peer.startprob_, peer.transmat_, peer.emissionprob_ = hmm.start, hmm.transitions, hmm.emissions
    column = sequences[0][:, None]
    assert hmm.log_likelihood(column) == pytest.approx(peer.score(column), abs=1e-8)
    np.testing.assert_allclose(hmm.posteriors(column), peer.predict_proba(column), atol=1e-8)
    path, score = hmm.viterbi(column)
    assert score == pytest.approx(peer.decode(column)[0], abs=1e-8)
    chain = MarkovChain(hmm.start, hmm.transitions)
    assert score == exactly(chain.log_likelihood(path) + np.log(hmm.emissions[path, sequences[0]]).sum())

    better = hmm.fit(sequences, iterations=3)
    peer.fit(np.concatenate(sequences)[:, None], list(map(len, sequences)))
    np.testing.assert_allclose(better.start, peer.startprob_, atol=1e-8)
    np.testing.assert_allclose(better.transitions, peer.transmat_, atol=1e-8)
    np.testing.assert_allclose(better.emissions, peer.emissionprob_, atol=1e-8)


def test_fit_keeps_zeros_and_unvisited_states_and_smooths_when_asked():
    hmm = HMM(*LEFT_RIGHT)
    plain = hmm.fit([0, 0], iterations=1, algorithm="viterbi")
    assert plain.transitions.tolist() == [[1, 0, 0], *LEFT_RIGHT[1][1:]]
    assert plain.emissions.tolist() == [[1, 0, 0], *LEFT_RIGHT[2][1:]]
    assert hmm.fit([[0, 0]], iterations=1).emissions[2].tolist() == LEFT_RIGHT[2][2]
    smooth = hmm.fit([[0, 0]], iterations=1, algorithm="viterbi", smoothing=1)
    assert smooth.transitions[0] == pytest.approx([2 / 3, 1 / 3, 0])
    assert smooth.emissions[0] == pytest.approx([0.6, 0.2, 0.2])


def test_fit_stops_at_the_tolerance():
    hmm, symbols = HMM([1, 0, 0], A, B), SYMBOLS * 3
    done = hmm.fit([symbols], iterations=500, tolerance=0.01)
    gains = np.diff(done.history)
    assert done.converged and gains[-1] < 0.01 <= gains[:-1].min()
    assert not hmm.fit([symbols], iterations=2, tolerance=0.01).converged


def test_samples_have_the_frequencies_of_the_model():
    hmm = HMM([0, 0, 1], A, B)
    states, symbols = hmm.sample(30_000, seed=3)
    assert states[0] == 2
    np.testing.assert_allclose(WEATHER.fit([states]).transitions, A, atol=0.02)
    shares = [np.bincount(symbols[states == state]) / (states == state).sum() for state in range(3)]
    np.testing.assert_allclose(shares, B, atol=0.02)
    assert np.array_equal(hmm.sample(50), hmm.sample(50)) and not np.array_equal(hmm.sample(50), hmm.sample(50, 1))
    np.testing.assert_allclose(WEATHER.fit(WEATHER.sample(30_000)).transitions, WEATHER.transitions, atol=0.02)


def test_an_impossible_sequence():
    hmm = HMM(*LEFT_RIGHT)
    assert hmm.log_likelihood([2, 0]) == MarkovChain(*LEFT_RIGHT[:2]).log_likelihood([0, 2]) == -np.inf
    mute = HMM([1], [[1]], [[1, 0]])
    assert np.exp(mute.forward([0, 1, 0])).ravel().tolist() == [1, 0, 0]
    assert np.exp(mute.backward([0, 1, 0])).ravel().tolist() == [0, 1, 1]
    for method in (hmm.viterbi, hmm.posteriors, hmm.fit):
        with pytest.raises(HmmasrError, match="probability 0"):
            method([2, 0])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: HMM([0.5, 0.3, 0.1], A, B), "start sums to 0.9,"),
        (lambda: HMM([1, 0, 0], np.transpose(A), B), "row 0 of transitions sums to 1.3,"),
        (lambda: HMM([1, 0, 0], A, B[:2]), "emissions has 2 rows"),
        (lambda: HMM([1, 0, 0], A, [[1], [1], [0.5, 0.5]]), "all of one length"),
        (lambda: HMM([1.5, -0.5, 0], A, B), "-0.5, which is not a probability"),
        (lambda: HMM([np.nan, 1, 0], A, B), "nan, which is not a probability"),
        (lambda: HMM([1, 0, 0], A, B, final=[3]), "final state 3"),
        (lambda: MarkovChain([1, 0, 0], B), "5 columns"),
        (lambda: HMM([1, 0, 0], A, B).forward([1, 5]), "symbol 5 at position 1 .* from 0 to 4"),
        (lambda: HMM([1, 0, 0], A, B).viterbi([-1]), "symbol -1"),
        (lambda: HMM([1, 0, 0], A, B).backward([0.5]), "symbol 0.5"),
        (lambda: HMM([1, 0, 0], A, B).log_likelihood("104"), "list of symbols"),
        (lambda: HMM([1, 0, 0], A, B).log_likelihood([]), "empty"),
        (lambda: HMM([1, 0, 0], A, B).fit([]), "no sequence"),
        (lambda: HMM([1, 0, 0], A, B).fit([[0]], smoothing=-1), "smoothing"),
        (lambda: HMM([1, 0, 0], A, B).sample(0), "length"),
        (lambda: WEATHER.log_likelihood([3]), "state 3"),
    ],
)
def test_mistakes_get_plain_errors(mistake, message):
    with pytest.raises(HmmasrError, match=message) as caught:
        mistake()
    assert isinstance(caught.value, ValueError)


def test_printing():
    lines = [line.split() for line in str(HMM(*LEFT_RIGHT)).splitlines()]
    assert " ".join(lines[0]) == "HMM with 3 states and 3 symbols"
    assert lines[lines.index(["transitions"]) + 3] == ["1", "0", "0.6000", "0.4000"]
    wide = HMM.random(3, 256)
    assert max(map(len, str(wide).splitlines())) < 80
    assert f"{wide.emissions[0].argmax()}: {wide.emissions[0].max():.4f}" in str(wide)
    assert "0.8000" in repr(WEATHER)
