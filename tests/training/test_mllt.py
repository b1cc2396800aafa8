import numpy as np
import pytest
from scipy.optimize import minimize

from hmmasr.training.stages.mllt import semi_tied
from tests.toys import Bench, random_gaussians, takes

MIXING = np.array([[1.0, 0, 0, 0], [0, 1, 0.9, 0], [0, 0.6, 1, 0], [0, 0.8, 0.8, 0.5]])


def test_a_planted_mixing_is_undone():
    generator = np.random.default_rng(0)
    covariances = np.array([MIXING @ np.diag(row) @ MIXING.T for row in generator.uniform(0.2, 5, (12, 4))])
    matrix = semi_tied(generator.uniform(10, 100, 12), covariances)
    unmixed = abs(matrix @ MIXING)
    np.testing.assert_allclose(np.sort(unmixed / unmixed.max(axis=1, keepdims=True))[:, :-1], 0, atol=1e-3)
    assert np.linalg.det(matrix) == pytest.approx(1)


def test_the_map_is_as_good_as_scipy_can_find():
    generator = np.random.default_rng(1)
    counts, covariances = generator.uniform(1, 9, 6), random_gaussians(generator, 6, 3, full=True).variances

    def misfit(values):
        matrix = values.reshape(3, 3)
        spreads = [np.log(np.diag(matrix @ one @ matrix.T)).sum() for one in covariances]
        return np.average(spreads, weights=counts) - 2 * np.linalg.slogdet(matrix)[1]

    best = minimize(misfit, np.eye(3).ravel()).fun
    assert misfit(semi_tied(counts, covariances)) == pytest.approx(best, abs=1e-3)
    assert best < misfit(np.eye(3)) - 0.05


def test_triphones_fit_correlated_features_better_after_mllt(run, tmp_path):
    words = ["ab", "ac", "db"]
    train, test = ([(text, frames @ MIXING.T) for text, frames in takes(seed, words, 100)] for seed in (0, 1))
    bench = Bench(run, tmp_path, train)
    lexicon = bench.write("lexicon", "ab a b\nac a c\ndb d b\n")
    model = bench.train("--emission gmm --units triphone --states 1 --mixtures 1", "--lexicon", lexicon)
    last = {one.stage: one.objective for one in model.log}
    assert last["mllt"] > last["triphones"] + 0.5
    assert np.linalg.det(model.transform[:, :-1]) == pytest.approx(1)
    assert bench.accuracy(test[::20]) == 1
