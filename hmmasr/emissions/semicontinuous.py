"""Semicontinuous emissions: b_j(x) = sum over k of w_jk N_k(x), with one codebook of Gaussians for all states."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.discrete import Discrete
from hmmasr.emissions.evidence import Candidates, LikelihoodMeasures
from hmmasr.emissions.gaussians import Gaussians
from hmmasr.emissions.protocol import Ability, Emission, FlatStart, Option
from hmmasr.vq.codebook import Codebook

FIRST_VARIANCE = 0.5  # of a codeword's Gaussian before training; the codebook scales all frames to variance 1


@dataclass(frozen=True, eq=False)
class SemiContinuous(Emission):
    tag: ClassVar[str] = "semicontinuous"
    options: ClassVar[frozenset[Option]] = frozenset({"codebook", "covariance", "mmi"})
    abilities: ClassVar[frozenset[Ability]] = frozenset({"append", "drop"})

    weights: Discrete  # its probabilities are w_jk, and its codebook scales the frames and splits them into streams
    gaussians: tuple[Gaussians, ...]  # for each stream
    measures: LikelihoodMeasures = field(default_factory=lambda: LikelihoodMeasures(even_odds=-4.5))

    def __post_init__(self) -> None:
        for gaussians, codewords in zip(self.gaussians, self.weights.codebook.codewords, strict=True):
            if gaussians.means.shape != codewords.shape:
                raise ValueError("the Gaussians do not match the codebook")

    @classmethod
    def flat(cls, states: int, codebook: Codebook, full: bool) -> Self:
        streams = []
        for codewords in codebook.codewords:
            size, width = codewords.shape
            flat = Gaussians.flat(size, np.zeros(width), np.ones(width), full)
            streams.append(replace(flat, means=codewords.astype(float), variances=FIRST_VARIANCE * flat.variances))
        return cls(Discrete.flat(states, codebook), tuple(streams))

    @classmethod
    def blank(cls, states: int, start: FlatStart) -> Self:
        assert start.codebook is not None
        return cls.flat(states, start.codebook, start.full_covariance)

    def randomised(self, generator: "np.random.Generator") -> Self:
        return replace(self, weights=self.weights.randomised(generator))

    @property
    def states(self) -> int:
        return self.weights.states

    @property
    def dimensions(self) -> int:
        return self.weights.dimensions

    @property
    def acoustic_scale(self) -> float:
        return self.weights.acoustic_scale

    def quantizer(self) -> Codebook:
        return self.weights.codebook

    def evidence(self, candidates: Candidates, rough: bool = False) -> np.ndarray:
        return self.measures.evidence(candidates.scores, self.acoustic_scale)

    def evaluate(self, clips: Sequence[np.ndarray], states: States = ALL) -> tuple[np.ndarray, Gather]:
        vectors = zip(*map(self.weights.codebook.vectors, clips), strict=True)
        tables, streams = [], []
        for gaussians, rows, stream in zip(self.gaussians, self.weights.probabilities, vectors, strict=True):
            terms, weights = gaussians.expand(base.join(stream)), rows[states].astype(np.float32)
            densities = gaussians.coefficients @ terms  # codewords x frames
            peak = densities.max(axis=0)
            densities = np.exp(np.maximum(densities - peak, -30))
            mixed = weights @ densities
            tables.append(np.log(mixed) + peak)
            streams.append((terms, weights, densities, mixed))

        def gather(occupancy: np.ndarray, statistics: Statistics) -> None:
            for number, (terms, weights, densities, mixed) in enumerate(streams):
                ratio = (occupancy.T / mixed).astype(np.float32)
                statistics[f"counts{number}"][states] += weights * (ratio @ densities.T)
                statistics[f"sums{number}"] += (densities * (weights.T @ ratio)) @ terms.T

        return np.sum(tables, axis=0).T, gather

    def statistics(self) -> Statistics:
        sums = {f"sums{number}": np.zeros(each.coefficients.shape) for number, each in enumerate(self.gaussians)}
        return self.weights.statistics() | sums

    def update(self, statistics: Statistics, smoothing: Smoothing) -> Self:
        gaussians = (each.update(statistics[f"sums{n}"], smoothing) for n, each in enumerate(self.gaussians))
        return replace(self, weights=self.weights.update(statistics, smoothing), gaussians=tuple(gaussians))

    def discriminate(self, right: Statistics, rivals: Statistics, smoothing: Smoothing) -> Self:
        gaussians = (
            each.discriminate(right[f"sums{n}"], rivals[f"sums{n}"], smoothing) for n, each in enumerate(self.gaussians)
        )
        return replace(self, weights=self.weights.discriminate(right, rivals, smoothing), gaussians=tuple(gaussians))

    def select(self, states: np.ndarray) -> Self:
        return replace(self, weights=self.weights.select(states))

    def for_new_words(self) -> Discrete:
        """The old words own the shared Gaussians, so new ones may only learn weights."""
        return self.weights

    def sharing(self, trained: Discrete) -> Self:
        return replace(self, weights=trained)

    def append(self, other: "SemiContinuous") -> Self:
        return replace(self, weights=self.weights.append(other.weights))
