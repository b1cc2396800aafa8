"""Laplacian mixtures against SciPy's density and its maximum-likelihood fit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import laplace

from hmmasr.emissions.base import Smoothing
from hmmasr.emissions.laplacian import Laplacian
from hmmasr.emissions.protocol import FlatStart
from tests.toys import Bench, random_gmm, takes

NO_PRIORS = Smoothing(variance_prior=0, variance_floor=1e-9, weight_prior=0)


def step(emission, frames, occupancy):
    """The expected log-likelihood, and the emission after one update."""
    table, gather = emission.evaluate([frames])
    statistics = emission.statistics()
    gather(occupancy, statistics)
    return float((table * occupancy).sum() / len(frames)), emission.update(statistics, NO_PRIORS)


def test_scores_equal_scipys():
    generator = np.random.default_rng(0)
    gmm = random_gmm(generator, 3, 2, 4)
    emission = Laplacian(np.array([[0.3, 0.7], [1, 0], [0.5, 0.5]]), gmm.gaussians)
    frames = generator.normal(0, 2, (1100, 4)).astype(np.float32)
    densities = laplace(gmm.gaussians.means, np.sqrt(gmm.gaussians.variances / 2)).logpdf(frames[:, None]).sum(axis=2)
    expected = logsumexp(densities.reshape(-1, 3, 2), b=emission.weights, axis=2)
    np.testing.assert_allclose(emission.score(frames).table, expected, rtol=1e-5)
    np.testing.assert_allclose(emission.evaluate([frames], np.array([2, 0]))[0], expected[:, [2, 0]], rtol=1e-5)


def test_updates_never_fall_and_reach_the_median_of_skewed_frames():
    frames = (
        np.random.default_rng(0).exponential([1, 5], (2001, 2)).astype(np.float32)
    )  # the median is 0.69 of the mean
    emission, objectives = Laplacian.blank(1, FlatStart(np.full(2, 30.0), np.ones(2))), []
    for _ in range(40):
        objective, emission = step(emission, frames, np.ones((len(frames), 1)))
        objectives.append(objective)
    assert np.diff(objectives).min() > -1e-6
    locations, scales = np.transpose([laplace.fit(column) for column in frames.T])
    np.testing.assert_allclose(emission.locations[0, 0], locations, rtol=0.02)
    np.testing.assert_allclose(emission.scales[0, 0], scales, rtol=0.001)


def test_a_mixture_is_recovered_from_its_own_samples():
    generator = np.random.default_rng(0)
    blank = Laplacian.blank(1, FlatStart(np.zeros(2), np.ones(2))).grow(np.array([2]))
    gaussians = replace(blank.gaussians, means=np.array([[-3.0, -2], [3, 2]]), variances=np.array([[2.0, 0.5], [1, 2]]))
    truth, found = Laplacian(np.array([[0.3, 0.7]]), gaussians), blank
    frames = truth.sample(np.zeros(4000, int), generator).astype(np.float32)
    for _ in range(30):
        found = step(found, frames, np.ones((len(frames), 1)))[1]
    for name in ("weights", "locations", "scales"):
        np.testing.assert_allclose(getattr(found, name), getattr(truth, name), atol=0.08)


@pytest.mark.parametrize("options", ["--mixtures 2", "--duration --algorithm viterbi", "--start discrete"])
def test_a_stored_model_recognizes_words(run, tmp_path, options):
    words = ["ab", "ac", "db"]
    bench = Bench(run, tmp_path, takes(0, words, 8))
    assert type(bench.train(f"--emission laplacian --states 3 {options}").emission) is Laplacian
    assert "fell" not in bench.stderr and bench.accuracy(takes(1, words, 4)) > 0.9


@pytest.mark.parametrize("option", ["--mmi", "--covariance full"])
def test_options_that_need_gaussians_are_refused(run, tmp_path, option):
    arguments = ("train-hmm", tmp_path / "missing", "-o", tmp_path / "model", "--emission", "laplacian")
    assert option.split()[0] in run(*arguments, *option.split(), status=2).stderr
