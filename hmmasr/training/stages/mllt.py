"""MLLT, or semi-tied covariances: one linear map of the frames, under which diagonal Gaussians fit them best."""

from dataclasses import replace

import numpy as np

from hmmasr.emissions.base import Smoothing
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.training.loop.passes import Criterion, sum_over
from hmmasr.training.loop.shards import Shard

PRIOR = 2000.0  # imagined frames that the model fits as it is, so that little data gives little change
SWEEPS = 30


def decorrelate(model: HmmModel, shards: list[Shard], smoothing: Smoothing, workers: Workers) -> HmmModel:
    """The model with the map as its transform and its Gaussians moved to match. Takes one pass over the data."""
    gmm = model.emission.mixtures()
    assert model.transform is None
    old, identity = gmm.gaussians, np.eye(gmm.dimensions)
    full = replace(old, variances=old.variances[:, :, None] * identity)  # the same densities, with fuller statistics
    totals = sum_over(shards, replace(model, emission=replace(gmm, gaussians=full)), Criterion(), workers)
    sums = totals.statistics["sums"].reshape(gmm.weights.size, -1)
    counts = sums[:, -1]
    share = PRIOR / (PRIOR + counts.sum())
    covariances = share * full.variances + (1 - share) * full.update(sums, smoothing).variances
    matrix = semi_tied(counts, covariances)
    gaussians = replace(
        old,
        means=old.means @ matrix.T,
        variances=_diagonals(matrix, covariances),
        centre=matrix @ old.centre,
        spread=matrix**2 @ old.spread,
    )
    transform = np.column_stack([matrix, np.zeros(gmm.dimensions)])
    return replace(model, emission=replace(gmm, gaussians=gaussians), transform=transform)


def semi_tied(counts: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """The A that minimises the sum of count * log det diag(A C A'), by Gales's row-by-row method.

    `covariances` is Gaussians x dimensions x dimensions, with one of `counts` for each.
    The determinant of A is 1, so that likelihoods need no Jacobian.
    """
    identity = np.eye(covariances.shape[1])
    matrix = identity.copy()
    for _ in range(SWEEPS):
        scatters = np.tensordot((counts[:, None] / _diagonals(matrix, covariances)).T, covariances, 1)
        for row, scatter in enumerate(scatters):
            cofactors = np.linalg.solve(matrix, identity[row])
            direction = np.linalg.solve(scatter, cofactors)
            matrix[row] = direction / (cofactors @ direction)
    return matrix


def _diagonals(matrix: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    return ((matrix @ covariances) * matrix).sum(axis=2)
