"""Gaussian mixtures: b_j(x) = sum over m of w_jm N(x; mean_jm, variance_jm)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.evidence import Candidates, LikelihoodMeasures
from hmmasr.emissions.gaussians import Gaussians
from hmmasr.emissions.protocol import Ability, Emission, FlatStart, FrameScorer, SpeakerData
from hmmasr.emissions.scores import FrameScores
from hmmasr.hmm.graph import offsets
from hmmasr.hmm.logs import exp, merge_layers

SPLIT_DEVIATIONS = 0.2
RANDOM_DEVIATIONS = 0.3  # how far random means lie from that of all frames, in each dimension
BLOCK_FRAMES = 256  # scored at a time, so that the components stay in the cache, and only the table grows with a clip


@dataclass(frozen=True, eq=False)
class Gmm(Emission):
    tag: ClassVar[str] = "gmm"
    abilities: ClassVar[frozenset[Ability]] = frozenset({"adapt", "append", "drop", "shortlist"})

    weights: np.ndarray  # states x mixtures; 0 where a state has fewer
    gaussians: Gaussians  # state by state
    acoustic_scale: float = 1 / 12
    measures: LikelihoodMeasures = field(default_factory=lambda: LikelihoodMeasures(even_odds=-3.0))

    def __post_init__(self) -> None:
        base.require_distributions(self.weights, "mixture weights")
        if self.weights.size != len(self.gaussians.means):
            raise ValueError("the mixture weights do not match the Gaussians")
        if self.acoustic_scale <= 0:
            raise ValueError("the acoustic scale is not positive")

    @classmethod
    def blank(cls, states: int, start: FlatStart) -> Self:
        return cls(np.ones((states, 1)), Gaussians.flat(states, start.mean, start.variance, start.full_covariance))

    def randomised(self, generator: "np.random.Generator") -> Self:
        means = generator.normal(self.gaussians.means, RANDOM_DEVIATIONS * np.sqrt(self.gaussians.diagonals))
        return replace(self, gaussians=replace(self.gaussians, means=means))

    @property
    def states(self) -> int:
        return len(self.weights)

    @property
    def dimensions(self) -> int:
        return len(self.gaussians.centre)

    @property
    def full_covariance(self) -> bool:
        return self.gaussians.full

    def mixtures(self) -> Self:
        return self

    def facts(self) -> dict[str, Any]:
        return {"gaussians": int((self.weights > 0).sum()), "covariance": "full" if self.gaussians.full else "diagonal"}

    def summary(self) -> str:
        return f"{(self.weights > 0).sum()} Gaussians"

    @cached_property
    def coefficients(self) -> np.ndarray:
        """mixtures x states x terms, the log weights included."""
        coefficients = self.gaussians.coefficients.reshape(*self.weights.shape, -1).copy()
        coefficients[..., -1] += np.where(self.weights > 0, np.log(self.weights + base.TINY), -1e20)
        return np.ascontiguousarray(coefficients.transpose(1, 0, 2))

    @cached_property
    def _by_term(self) -> np.ndarray:
        """mixtures x terms x states."""
        return np.ascontiguousarray(self.coefficients.transpose(0, 2, 1))

    def score(self, frames: np.ndarray) -> FrameScores:
        return self.score_many([frames])[0]

    def score_many(self, clips: Sequence[np.ndarray]) -> list[FrameScores]:
        edges = offsets([len(frames) for frames in clips]).tolist()
        table, done = np.empty((edges[-1], self.states), np.float32), 0
        for pieces in base.blocks(clips, BLOCK_FRAMES):
            terms = np.ascontiguousarray(self.gaussians.expand(base.join(pieces)).T)
            components, row = np.empty((self.weights.shape[1], len(terms), self.states), np.float32), 0
            for piece in pieces:  # a product of its own, since its rounding depends on what else is in it
                rows, row = slice(row, row + len(piece)), row + len(piece)
                np.matmul(terms[rows], self._by_term, out=components[:, rows])
            table[done : done + row] = merge_layers(list(components))
            done += row
        return [FrameScores(table[start:end]) for start, end in pairwise(edges)]

    def shortlisted(self, keep: int) -> FrameScorer:
        from hmmasr.emissions.selection import Shortlists

        return Shortlists(self, keep) if keep < self.weights.shape[1] else self

    def evidence(self, candidates: Candidates, rough: bool = False) -> np.ndarray:
        return self.measures.evidence(candidates.scores, self.acoustic_scale)

    def evaluate(self, clips: Sequence[np.ndarray], states: States = ALL) -> tuple[np.ndarray, Gather]:
        terms = self.gaussians.expand(base.join(clips))
        table, shares, total = mix(self.coefficients[:, states], terms)

        def gather(occupancy: np.ndarray, statistics: Statistics) -> None:
            weights = occupancy.T.astype(np.float32, copy=False)
            if len(shares) > 1:
                weights = (shares * (weights / total)).reshape(-1, len(table))
            statistics["sums"][states] += (weights @ terms.T).reshape(*shares.shape[:2], -1).transpose(1, 0, 2)

        return table, gather

    def components(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """frames x mixtures: the posterior of each component, given frames x dimensions and the state of each."""
        scores = np.einsum("mtf,ft->tm", self.coefficients[:, states], self.gaussians.expand(frames))
        shares = np.exp(scores - scores.max(axis=1, keepdims=True))
        return shares / shares.sum(axis=1, keepdims=True)

    def statistics(self) -> Statistics:
        return {"sums": np.zeros((*self.weights.shape, self.coefficients.shape[2]))}

    def update(self, statistics: Statistics, smoothing: Smoothing) -> Self:
        sums = statistics["sums"] * (self.weights > 0)[..., None]
        weights = base.estimate(sums[..., -1], self.weights, smoothing.weight_prior * (self.weights > 0))
        return replace(self, weights=weights, gaussians=self.gaussians.update(_rows(sums), smoothing))

    def discriminate(self, right: Statistics, rivals: Statistics, smoothing: Smoothing) -> Self:
        weights = base.discriminate(right["sums"][..., -1], rivals["sums"][..., -1], self.weights, smoothing)
        gaussians = self.gaussians.discriminate(_rows(right["sums"]), _rows(rivals["sums"]), smoothing)
        return replace(self, weights=weights, gaussians=gaussians)

    def select(self, states: np.ndarray) -> Self:
        slots = np.arange(self.weights.size).reshape(self.weights.shape)
        return replace(self, weights=self.weights[states], gaussians=self.gaussians.take(slots[states].ravel()))

    def append(self, other: "Gmm") -> Self:
        size = max(self.weights.shape[1], other.weights.shape[1])
        old, new = self._widened(size), other._widened(size)
        # A few takes of one word understate how much speech varies; the old words know better.
        typical = np.average(old.gaussians.variances, axis=0, weights=old.weights.ravel())
        gaussians = replace(
            old.gaussians,
            means=np.vstack([old.gaussians.means, new.gaussians.means]),
            variances=np.vstack([old.gaussians.variances, (new.gaussians.variances + typical) / 2]),
        )
        return replace(self, weights=np.vstack([old.weights, new.weights]), gaussians=gaussians)

    def _widened(self, size: int) -> Self:
        """The same mixtures, filled up to `size` components with some of weight 0."""
        mixtures = self.weights.shape[1]
        slots = mixtures * np.arange(self.states)[:, None] + np.arange(size) % mixtures
        weights = np.pad(self.weights, ((0, 0), (0, size - mixtures)))
        return replace(self, weights=weights, gaussians=self.gaussians.take(slots.ravel()))

    def adapt(self, speaker: SpeakerData) -> tuple["Gmm", np.ndarray | None]:
        from hmmasr.emissions.transforms import adapt_mixtures

        return adapt_mixtures(self, speaker)

    def grow(self, sizes: np.ndarray) -> Self:
        """Split each state's heaviest Gaussians in two until it has `sizes[state]`, or twice as many as now."""
        used = (self.weights > 0).sum(axis=1)
        sizes = sizes.clip(used, 2 * used)
        slot = np.arange(sizes.max())
        new = (slot >= used[:, None]) & (slot < sizes[:, None])
        rank = np.where(slot < used[:, None], slot, np.where(new, slot - used[:, None], 0))
        parents = np.take_along_axis(np.argsort(-self.weights, axis=1, kind="stable"), rank, axis=1)
        side = np.where(new, 1.0, np.where(slot < (sizes - used)[:, None], -1.0, 0.0))
        weights = np.take_along_axis(self.weights, parents, axis=1) * (1 - abs(side) / 2) * (slot < sizes[:, None])
        gaussians = self.gaussians.take((parents + self.weights.shape[1] * np.arange(self.states)[:, None]).ravel())
        means = gaussians.means + SPLIT_DEVIATIONS * side.reshape(-1, 1) * np.sqrt(gaussians.diagonals)
        return replace(self, weights=weights, gaussians=replace(gaussians, means=means))

    def sample(self, states: np.ndarray, generator: "np.random.Generator") -> np.ndarray:
        """frames x dimensions: a random frame for each of a vector of states."""
        mixtures = self.weights.shape[1]
        chosen = [state * mixtures + generator.choice(mixtures, p=self.weights[state]) for state in states]
        means, variances = self.gaussians.means[chosen], self.gaussians.variances[chosen]
        noise = generator.standard_normal(means.shape)
        if self.gaussians.full:
            return means + np.einsum("tij,tj->ti", np.linalg.cholesky(variances), noise)
        return means + noise * np.sqrt(variances)


def mix(coefficients: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Score expanded frames (terms x frames) against mixtures x states x terms coefficients.

    Returns the frames x states log-likelihoods, each component's density relative to the best of its state
    (mixtures x states x frames), and the sums of those (states x frames).
    """
    shares = (coefficients.reshape(-1, len(terms)) @ terms).reshape(*coefficients.shape[:2], -1)
    if len(shares) == 1:
        ones = np.broadcast_to(np.float32(1), shares.shape)
        return shares[0].T, ones, ones[0]
    peak = shares.max(axis=0)
    shares -= peak
    total = exp(shares).sum(axis=0)
    peak += np.log(total)
    return peak.T, shares, total


def _rows(sums: np.ndarray) -> np.ndarray:
    return sums.reshape(-1, sums.shape[-1])
