from dataclasses import replace

import numpy as np
import pytest

from hmmasr.emissions import transforms
from tests.toys import random_gmm

PLANTED = np.array([[1.2, 0.3, 0.0, 1.0], [-0.2, 0.8, 0.1, -0.5], [0.0, 0.2, 1.1, 0.3]])
GMM = random_gmm(np.random.default_rng(0), 10, 2, 3)
OCCUPANCY = np.full(10, 100.0)


def draw(means, count):
    """Frames, their states, and which Gaussian of its state each came from."""
    generator = np.random.default_rng(1)
    chosen = generator.integers(20, size=count)
    frames = generator.normal(means[chosen], np.sqrt(GMM.gaussians.variances[chosen]))
    return frames, chosen // 2, np.eye(2)[chosen % 2]


def test_fmllr_undoes_a_planted_transform():
    frames, states, shares = draw(GMM.gaussians.means, 60_000)
    heard = np.linalg.solve(PLANTED[:, :3], (frames - PLANTED[:, 3]).T).T
    np.testing.assert_allclose(transforms.fmllr(GMM, heard, states, shares, OCCUPANCY), PLANTED, atol=0.04)


def test_mllr_and_map_find_planted_means():
    means = GMM.gaussians.means @ PLANTED[:, :3].T + PLANTED[:, 3]
    frames, states, shares = draw(means, 60_000)
    counts, sums = transforms.gaussian_sums(GMM, frames, states, shares)
    np.testing.assert_allclose(transforms.maximum_a_posteriori(GMM, counts, sums).gaussians.means, means, atol=0.1)
    counts[:4], sums[:4] = 0, 0  # MLLR moves even the Gaussians that were never heard
    np.testing.assert_allclose(transforms.mllr(GMM, counts, sums, OCCUPANCY).gaussians.means, means, atol=0.1)


def test_map_moves_only_what_was_heard_and_only_part_of_the_way():
    counts, sums = transforms.gaussian_sums(GMM, np.full((4, 3), 9.0), np.full(4, 2), np.eye(2)[[1] * 4])
    adapted, old = transforms.maximum_a_posteriori(GMM, counts, sums), GMM.gaussians.means
    expected = old.copy()
    expected[5] += (9 - old[5]) * 4 / (4 + transforms.MAP_PRIOR)
    np.testing.assert_allclose(adapted.gaussians.means, expected)
    assert adapted.weights[2, 1] > GMM.weights[2, 1]


@pytest.mark.parametrize("states", [1, 10])
def test_frames_that_count_for_nothing_change_nothing(states):
    gmm = GMM.select(np.arange(states))
    gmm = replace(gmm, gaussians=replace(gmm.gaussians, means=gmm.gaussians.means + 5))
    aligned = np.ones((1, 3)), np.zeros(1, int), np.zeros((1, 2))
    np.testing.assert_allclose(transforms.fmllr(gmm, *aligned, OCCUPANCY[:states]), np.eye(3, 4), atol=1e-8)
    moved = transforms.mllr(gmm, *transforms.gaussian_sums(gmm, *aligned), OCCUPANCY[:states])
    np.testing.assert_allclose(moved.gaussians.means, gmm.gaussians.means)
