"""Mixtures of Laplacian densities: b_j(x) = sum over m of w_jm prod over d of exp(-|x_d - c_jmd| / s_jmd) / 2 s_jmd.

The best location c is a weighted median, which no sums of frames can give. So each pass minimises an upper bound on
the absolute deviations that sums do give, and the passes converge on the median.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.evidence import LikelihoodMeasures
from hmmasr.emissions.gaussians import SEEN
from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.protocol import Ability, Option
from hmmasr.emissions.scores import FrameScores
from hmmasr.errors import UsageError
from hmmasr.hmm.logs import log_sum

BLOCK_VALUES = 1 << 17  # differences held at once, so that they stay in the cache
LEAST_POSTERIOR = 1e-6  # a component ignores frames that belong to it less than this
NEAREST = 0.005  # in scales: a frame nearer than this to a location pulls on it as if it were this far
SUMS = ("deviation", "square", "absolute", "pull", "pulled", "pulled_square", "reach")


@dataclass(frozen=True, eq=False)
class Laplacian(Gmm):
    """Each density is held as the Gaussian of the same mean and variance: c is the mean, and 2 s^2 the variance.

    So these mixtures split, join and start as Gaussian ones do, and differ only in scoring and estimation.
    """

    tag: ClassVar[str] = "laplacian"
    options: ClassVar[frozenset[Option]] = frozenset({"mixtures"})
    abilities: ClassVar[frozenset[Ability]] = frozenset({"append", "drop"})
    costly: ClassVar[bool] = True
    components_name: ClassVar[str] = "densities"

    measures: LikelihoodMeasures = field(default_factory=lambda: LikelihoodMeasures(even_odds=-3.0))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gaussians.full:
            raise ValueError("Laplacian densities have no covariances")

    @cached_property
    def locations(self) -> np.ndarray:
        """(states, mixtures, dimensions)."""
        return self.gaussians.means.reshape(*self.weights.shape, -1).astype(np.float32)

    @cached_property
    def scales(self) -> np.ndarray:
        """(states, mixtures, dimensions)."""
        return np.sqrt(self.gaussians.variances / 2).reshape(*self.weights.shape, -1).astype(np.float32)

    def facts(self) -> dict[str, Any]:
        return {"densities": int((self.weights > 0).sum())}

    def summary(self) -> str:
        return f"{(self.weights > 0).sum()} Laplacian densities"

    def score(self, frames: np.ndarray) -> FrameScores:
        blocks = np.array_split(frames, -(-len(frames) // 1000))
        return FrameScores(base.join([self.evaluate([block])[0] for block in blocks]))

    def evaluate(self, clips: Sequence[np.ndarray], states: States = ALL) -> tuple[np.ndarray, Gather]:
        frames, chosen = base.join(clips).astype(np.float32, copy=False), np.arange(self.states)[states]
        shares = self._log_components(frames, chosen)
        table = log_sum(shares)[0]

        def gather(occupancy: np.ndarray, statistics: Statistics) -> None:
            posteriors = shares * (occupancy.T / shares.sum(axis=0))
            for mixture, column in zip(*np.nonzero(posteriors.max(axis=2) > LEAST_POSTERIOR), strict=True):
                own = np.flatnonzero(posteriors[mixture, column] > LEAST_POSTERIOR)
                self._add(statistics, (chosen[column], mixture), frames[own], posteriors[mixture, column, own])

        return table.T, gather

    def _log_components(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """(mixtures, states, frames): the log of each weighted density."""
        weights = self.weights[states].T.ravel()
        locations, scales = (a[states].swapaxes(0, 1).reshape(len(weights), -1) for a in (self.locations, self.scales))
        scores = np.full((len(weights), len(frames)), -1e20, np.float32)
        used, by_dimension = np.flatnonzero(weights), np.ascontiguousarray(frames.T)
        step = max(1, BLOCK_VALUES // frames.size)
        for block in (used[start : start + step] for start in range(0, len(used), step)):
            deviations = by_dimension - locations[block, :, None]
            distances = (1 / scales[block, None]) @ np.abs(deviations, out=deviations)
            constants = np.log(weights[block]) - np.log(2 * scales[block]).sum(axis=1)
            scores[block] = constants[:, None] - distances[:, 0]
        return scores.reshape(-1, len(states), len(frames))

    def statistics(self) -> Statistics:
        return {"counts": np.zeros(self.weights.shape), **{name: np.zeros(self.locations.shape) for name in SUMS}}

    def _add(self, statistics: Statistics, place: tuple[int, int], frames: np.ndarray, posteriors: np.ndarray) -> None:
        """Count (frames, dimensions), with (frames,) posteriors, toward the density at `place`: (state, mixture)."""
        deviations = frames - self.locations[place].astype(np.float64)
        reach = np.maximum(abs(deviations), NEAREST * self.scales[place])
        pulled = deviations / reach
        terms = deviations, deviations**2, abs(deviations), 1 / reach, pulled, pulled * deviations, reach
        statistics["counts"][place] += posteriors.sum()
        for name, term in zip(SUMS, terms, strict=True):
            statistics[name][place] += posteriors @ term

    def update(self, statistics: Statistics, smoothing: Smoothing) -> Self:
        used = self.weights > 0
        weights = base.estimate(statistics["counts"], self.weights, smoothing.weight_prior * used)
        seen = statistics["counts"] > SEEN
        if not seen.any():
            return self
        counts = statistics["counts"][seen][:, None]
        moves, deviations = _best_moves(counts, {name: statistics[name][seen] for name in SUMS})
        fitted, pooled, old = deviations / counts, deviations.sum(axis=0) / counts.sum(), self.scales[seen]
        shrunk = (deviations + smoothing.variance_prior * pooled) / (counts + smoothing.variance_prior)
        shrunk = np.maximum(shrunk, np.sqrt(smoothing.variance_floor * self.gaussians.spread / 2))
        # The prior may slow a scale's way toward the data but not reverse it, or the likelihood could fall.
        scales = shrunk.clip(np.minimum(old, fitted), np.maximum(old, fitted))
        means, variances = self.gaussians.means.copy(), self.gaussians.variances.copy()
        means[seen.ravel()], variances[seen.ravel()] = self.locations[seen] + moves, 2 * scales**2
        return replace(self, weights=weights, gaussians=replace(self.gaussians, means=means, variances=variances))

    def discriminate(self, right: Statistics, rivals: Statistics, smoothing: Smoothing) -> Self:
        raise UsageError("--mmi does not work with Laplacian densities. Leave it out.")

    def sample(self, states: np.ndarray, generator: "np.random.Generator") -> np.ndarray:
        """frames x dimensions: a random frame for each of a vector of states."""
        chosen = [generator.choice(self.weights.shape[1], p=self.weights[state]) for state in states]
        return generator.laplace(self.locations[states, chosen], self.scales[states, chosen])


def _best_moves(counts: np.ndarray, sums: Statistics) -> tuple[np.ndarray, np.ndarray]:
    """How far to move each location, and a bound on the sum of absolute deviations from there.

    `counts` is (densities, 1); the sums and both results are (densities, dimensions). Three moves compete.
    """
    stay = np.zeros_like(sums["absolute"]), sums["absolute"]
    # To the mean, which is quickest from far away: sum |d| <= sqrt(n sum d^2).
    to_mean = sums["deviation"] / counts
    mean = to_mean, np.sqrt(counts * np.maximum(sums["square"] - counts * to_mean**2, 0))
    # A step of Weiszfeld's iteration toward the median: |d| <= d^2 / 2r + r / 2, where r is the present |d|.
    step = sums["pulled"] / sums["pull"]
    median = step, (sums["pulled_square"] - step * sums["pulled"] + sums["reach"]) / 2
    moves, bounds = map(np.array, zip(stay, mean, median, strict=True))
    return np.choose(bounds.argmin(axis=0), moves), bounds.min(axis=0)
