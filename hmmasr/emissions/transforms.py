"""Speaker transforms from aligned frames: MLLR moves the model's means, fMLLR the speaker's features, MAP each mean.

Each is drawn toward no change by a prior of imagined frames, so that a few clips give a small, safe step.
"""

from dataclasses import replace

import numpy as np

from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.protocol import SpeakerData
from hmmasr.errors import warn

FMLLR_PRIOR = 200.0
MLLR_PRIOR = 300.0
MAP_PRIOR = 10.0
ROW_SWEEPS = 10
MOST_DIMENSIONS = 256  # the statistics of a transform grow with the cube of the dimensions
SILENCE_WEIGHT = 0.1  # in fMLLR: pauses tell of the room, and we are after the voice


def adapt_mixtures(gmm: Gmm, speaker: SpeakerData) -> tuple[Gmm, np.ndarray | None]:
    """The mixtures after the speaker's methods, and the fMLLR transform if that is one of them."""
    frames, states, transform = speaker.frames, speaker.states, None
    shares = speaker.aligner.mixtures().components(speaker.aligner_frames, states)
    methods = set(speaker.methods)
    if gmm.dimensions > MOST_DIMENSIONS and methods != {"map"}:
        warn(f"fMLLR and MLLR take frames of up to {MOST_DIMENSIONS} values, not {gmm.dimensions}, so MAP is used.")
        methods = {"map"}
    if "fmllr" in methods:
        weights = np.where(speaker.silent, SILENCE_WEIGHT, 1.0)[:, None]
        transform = fmllr(gmm, frames, states, weights * shares, speaker.occupancy)
        frames = frames @ transform[:, :-1].T + transform[:, -1]
    counts, sums = gaussian_sums(gmm, frames, states, shares)
    if "mllr" in methods:
        gmm = mllr(gmm, counts, sums, speaker.occupancy)
    if "map" in methods:
        gmm = maximum_a_posteriori(gmm, counts, sums)
    return gmm, transform


def fmllr(gmm: Gmm, frames: np.ndarray, states: np.ndarray, shares: np.ndarray, occupancy: np.ndarray) -> np.ndarray:
    """W = [A b] that makes A x + b most likely, its Jacobian included, by Gales's row-by-row method.

    `frames` is frames x dimensions and `states` gives the state of each. `shares` is frames x mixtures: each frame's
    weight in the Gaussians of its state. `occupancy` has each state's training frames, and weighs the prior.
    """
    size = gmm.dimensions
    means, precisions = _by_state(gmm)
    extended = np.column_stack([frames, np.ones(len(frames))])
    weights = np.einsum("tm,tmd->td", shares, precisions[states])
    linear = np.einsum("tm,tmd->td", shares, (means * precisions)[states]).T @ extended
    quadratic = _weighted_squares(extended, weights)

    prior = FMLLR_PRIOR * _shares(gmm, occupancy)
    points, scaled = _extended_means(gmm), prior[:, None] / gmm.gaussians.diagonals
    linear += (scaled * gmm.gaussians.means).T @ points
    quadratic += _weighted_squares(points, scaled)
    quadratic[:, range(size), range(size)] += scaled.T @ gmm.gaussians.diagonals
    count = shares.sum() + FMLLR_PRIOR

    inverses, transform = np.linalg.inv(quadratic), np.eye(size, size + 1)
    for row in list(range(size)) * ROW_SWEEPS:
        cofactors = np.append(np.linalg.solve(transform[:, :size], np.eye(size)[row]), 0)
        a, b = cofactors @ inverses[row] @ cofactors, cofactors @ inverses[row] @ linear[row]
        step = (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)  # the root that keeps the determinant's sign
        transform[row] = (step * cofactors + linear[row]) @ inverses[row]
    return transform


def gaussian_sums(
    gmm: Gmm, frames: np.ndarray, states: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each Gaussian's count (Gaussians) and sum of frames (Gaussians x dimensions), from the arguments of `fmllr`."""
    sums = np.zeros((*gmm.weights.shape, gmm.dimensions + 1))
    extended = np.column_stack([frames, np.ones(len(frames))])
    for state in np.flatnonzero(np.bincount(states)):
        sums[state] = shares[states == state].T @ extended[states == state]
    return sums[..., -1].ravel(), sums[..., :-1].reshape(gmm.weights.size, -1)


def mllr(gmm: Gmm, counts: np.ndarray, sums: np.ndarray, occupancy: np.ndarray) -> Gmm:
    """One affine transform of all the means, each row by weighted least squares, from `gaussian_sums`.

    `counts` has a value for each Gaussian, `sums` is Gaussians x dimensions, and `occupancy` has one for each state.
    """
    prior, points = MLLR_PRIOR * _shares(gmm, occupancy), _extended_means(gmm)
    precisions, size = 1 / gmm.gaussians.diagonals, gmm.dimensions
    quadratic = _weighted_squares(points, (counts + prior)[:, None] * precisions)
    linear = ((sums - counts[:, None] * gmm.gaussians.means) * precisions).T @ points
    quadratic[:, range(size + 1), range(size + 1)] *= 1.001  # there may be fewer Gaussians than dimensions
    change = np.linalg.solve(quadratic + 1e-9 * np.eye(size + 1), linear[..., None])[..., 0]
    return _moved(gmm, gmm.gaussians.means + points @ change.T)


def maximum_a_posteriori(gmm: Gmm, counts: np.ndarray, sums: np.ndarray) -> Gmm:
    """mean' = (tau mean + sum of frames) / (tau + count), and the mixture weights likewise."""
    weights = (MAP_PRIOR * gmm.weights + counts.reshape(gmm.weights.shape)) * (gmm.weights > 0)
    gmm = replace(gmm, weights=weights / weights.sum(axis=1, keepdims=True))
    return _moved(gmm, (MAP_PRIOR * gmm.gaussians.means + sums) / (MAP_PRIOR + counts[:, None]))


def _moved(gmm: Gmm, means: np.ndarray) -> Gmm:
    return replace(gmm, gaussians=replace(gmm.gaussians, means=means))


def _by_state(gmm: Gmm) -> tuple[np.ndarray, np.ndarray]:
    """Means and precisions, states x mixtures x dimensions. Of a full covariance, the diagonal stands in."""
    shape = (*gmm.weights.shape, -1)
    return gmm.gaussians.means.reshape(shape), 1 / gmm.gaussians.diagonals.reshape(shape)


def _shares(gmm: Gmm, occupancy: np.ndarray) -> np.ndarray:
    shares = (gmm.weights * (occupancy[:, None] + 1e-3)).ravel()
    return shares / shares.sum()


def _extended_means(gmm: Gmm) -> np.ndarray:
    return np.column_stack([gmm.gaussians.means, np.ones(gmm.weights.size)])


def _weighted_squares(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each column of `weights`, the sum of weight * p p' over the points."""
    return np.stack([(points.T * column) @ points for column in weights.T])
