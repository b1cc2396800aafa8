from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from hmmasr.emissions.base import Smoothing
from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.selection import Shortlists
from tests.toys import log_densities, random_gmm

BARE = Smoothing(variance_prior=0, variance_floor=1e-6, weight_prior=0)
covariances = pytest.mark.parametrize("full", [False, True], ids=["diagonal", "full"])


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def joint(gmm, frames):
    """frames x states x mixtures."""
    with np.errstate(divide="ignore"):
        return log_densities(gmm.gaussians, frames).reshape(len(frames), *gmm.weights.shape) + np.log(gmm.weights)


def gathered(emission, frames, occupancy):
    statistics = emission.statistics()
    emission.evaluate([frames])[1](occupancy, statistics)
    return statistics


@covariances
@pytest.mark.parametrize("offset", [0, 1000])
def test_likelihoods_equal_scipy(generator, full, offset):
    gmm = random_gmm(generator, 4, 3, 5, full)
    weights = np.vstack([[0.25, 0.75, 0], gmm.weights[1:]])
    gmm = Gmm(weights, replace(gmm.gaussians, means=gmm.gaussians.means + offset, centre=gmm.gaussians.centre + offset))
    frames = (offset + generator.normal(0, 2, (30, 5))).astype(np.float32)
    expected, chosen = logsumexp(joint(gmm, frames), axis=2), np.array([3, 0])
    np.testing.assert_allclose(gmm.evaluate([frames[:7], frames[7:]])[0], expected, atol=1e-3)
    np.testing.assert_allclose(gmm.evaluate([frames], chosen)[0], expected[:, chosen], atol=1e-3)
    np.testing.assert_allclose(gmm.select(chosen).evaluate([frames])[0], expected[:, chosen], atol=1e-3)
    states = generator.integers(4, size=30)
    np.testing.assert_allclose(
        gmm.components(frames, states), softmax(joint(gmm, frames)[range(30), states], 1), atol=1e-3
    )


@covariances
def test_an_unsmoothed_update_equals_plain_loops(generator, full):
    gmm, frames = random_gmm(generator, 3, 2, 3, full), generator.normal(0, 2, (300, 3)).astype(np.float32)
    occupancy = generator.dirichlet(np.ones(3), 300)
    shares = occupancy[..., None] * softmax(joint(gmm, frames), axis=2)
    new = gmm.update(gathered(gmm, frames, occupancy), BARE)
    np.testing.assert_allclose(new.weights, shares.sum(axis=0) / occupancy.sum(axis=0)[:, None], atol=1e-5)
    for number, weights in enumerate(shares.reshape(300, -1).T):
        covariance = np.cov(frames.T, aweights=weights, bias=True)
        np.testing.assert_allclose(new.gaussians.means[number], np.average(frames, 0, weights), atol=1e-4)
        np.testing.assert_allclose(
            new.gaussians.variances[number], covariance if full else covariance.diagonal(), atol=1e-3
        )


def test_statistics_of_parts_add_up_and_reach_only_the_chosen_states(generator):
    gmm, frames = random_gmm(generator, 4, 2, 3), generator.normal(size=(50, 3)).astype(np.float32)
    occupancy, chosen, parts = generator.random((50, 4)) * [0, 1, 0, 1], np.array([1, 3]), gmm.statistics()
    for part in (slice(20), slice(20, None)):
        gmm.evaluate([frames[part]], chosen)[1](occupancy[part, chosen], parts)
    np.testing.assert_allclose(parts["sums"], gathered(gmm, frames, occupancy)["sums"], atol=1e-4)
    new = gmm.update(parts, Smoothing()).select(np.array([0, 2]))
    np.testing.assert_array_equal(new.evaluate([frames])[0], gmm.select(np.array([0, 2])).evaluate([frames])[0])


@covariances
@pytest.mark.parametrize("count", [1, 5, 200])
def test_smoothing_never_lowers_the_likelihood(generator, full, count):
    gmm, frames = random_gmm(generator, 3, 3, 2, full), generator.normal(0, 2, (count, 2)).astype(np.float32)
    occupancy, scores = generator.dirichlet(np.ones(3), count), []
    for _ in range(12):
        scores.append((occupancy * gmm.evaluate([frames])[0]).sum() / count)
        gmm = gmm.update(gathered(gmm, frames, occupancy), Smoothing(variance_prior=30, weight_prior=5))
    assert np.diff(scores).min() > -1e-4
    assert scores[-1] > scores[0]


@covariances
def test_identical_frames_stop_at_the_variance_floor(generator, full):
    gmm, frames = random_gmm(generator, 1, 1, 3, full), np.ones((20, 3), np.float32)
    new = gmm.update(gathered(gmm, frames, np.ones((20, 1))), replace(BARE, variance_floor=0.02))
    np.testing.assert_allclose(new.gaussians.diagonals, 0.02, rtol=1e-3)


@covariances
def test_growth_splits_the_heaviest_and_keeps_each_mean(generator, full):
    gmm = random_gmm(generator, 3, 2, 4, full)
    grown = gmm.grow(np.array([0, 3, 9]))
    assert (grown.weights > 0).sum(axis=1).tolist() == [2, 3, 4]
    light, heavy = np.sort(gmm.weights[1])
    assert np.sort(grown.weights[1]) == pytest.approx(np.sort([0, light, heavy / 2, heavy / 2]))
    assert len(np.unique(grown.gaussians.means[8:], axis=0)) == 4
    for each in (grown, grown.grow(np.array([3, 5, 4]))):
        means = [np.einsum("sm,smd->sd", g.weights, g.gaussians.means.reshape(3, -1, 4)) for g in (gmm, each)]
        np.testing.assert_allclose(*means)


def test_growth_then_training_finds_two_clusters(generator):
    frames = np.concatenate([generator.normal(-3, 1, (300, 2)), generator.normal(3, 1, (100, 2))]).astype(np.float32)
    gmm = random_gmm(generator, 1, 1, 2)
    for size in [1] + [2] * 30:
        gmm = gmm.grow(np.array([size]))
        gmm = gmm.update(gathered(gmm, frames, np.ones((400, 1))), BARE)
    assert gmm.weights[0] == pytest.approx([0.75, 0.25], abs=0.01)
    np.testing.assert_allclose(gmm.gaussians.means, [[-3, -3], [3, 3]], atol=0.25)


@covariances
def test_samples_have_the_mixtures_moments(generator, full):
    gmm = random_gmm(generator, 2, 2, 2, full)
    frames, gaussians, weights = gmm.sample(np.ones(4000, int), generator), gmm.gaussians.take([2, 3]), gmm.weights[1]
    within = np.average([v if full else np.diag(v) for v in gaussians.variances], 0, weights)
    np.testing.assert_allclose(frames.mean(axis=0), weights @ gaussians.means, atol=0.1)
    np.testing.assert_allclose(
        np.cov(frames.T), within + np.cov(gaussians.means.T, aweights=weights, bias=True), atol=0.2
    )


@covariances
def test_a_discriminative_step_raises_the_posterior_of_the_right_states(generator, full):
    gmm, states = random_gmm(generator, 3, 2, 2, full), generator.integers(3, size=400)
    frames, scores = generator.normal(states[:, None], 1, (400, 2)).astype(np.float32), []
    for _ in range(6):
        posteriors = softmax(gmm.evaluate([frames])[0], axis=1)
        scores.append(np.log(posteriors[range(400), states]).sum())
        gmm = gmm.discriminate(gathered(gmm, frames, np.eye(3)[states]), gathered(gmm, frames, posteriors), Smoothing())
    assert (np.diff(scores) > 0).all()


@covariances
def test_shortlists_approach_the_exact_table_from_below(generator, full):
    gmm = random_gmm(generator, 5, 8, 3, full)
    frames = gmm.sample(generator.integers(5, size=12), generator).astype(np.float32).repeat(10, axis=0)
    losses = [gmm.evaluate([frames])[0] - Shortlists(gmm, keep).score(frames).table for keep in (1, 4, 8, 20)]
    assert np.min(losses) > -1e-4
    assert losses[0].mean() > losses[1].mean() > 0
    likeliest = gmm.score(frames).table.argmax(axis=1)
    assert losses[1][np.arange(len(frames)), likeliest].mean() < 0.1  # four chosen at random would lose log 2
    np.testing.assert_allclose(losses[2:], 0, atol=1e-4)


@pytest.mark.parametrize(
    "change", [{"variances": np.zeros((2, 2))}, {"means": np.full((2, 2), np.nan)}, {"centre": np.zeros(3)}]
)
def test_senseless_gaussians_are_refused(generator, change):
    with pytest.raises(ValueError, match=r"variance|means"):
        replace(random_gmm(generator, 2, 1, 2).gaussians, **change)
