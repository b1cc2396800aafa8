"""Discrete emissions: b_j(x) is the probability of x's nearest codeword. Over several streams, they multiply."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.evidence import Candidates, LikelihoodMeasures
from hmmasr.emissions.protocol import Ability, Emission, FlatStart, Option
from hmmasr.vq.codebook import Codebook


@dataclass(frozen=True, eq=False)
class Discrete(Emission):
    tag: ClassVar[str] = "discrete"
    options: ClassVar[frozenset[Option]] = frozenset({"codebook", "mmi"})
    abilities: ClassVar[frozenset[Ability]] = frozenset({"append", "drop"})

    codebook: Codebook
    probabilities: tuple[np.ndarray, ...]  # for each stream, states x codewords
    stream_scale: float = 0.2  # the acoustic scale, were there one stream
    stream_independence: float = 0.7  # n streams tell as much as n to this power independent ones
    measures: LikelihoodMeasures = field(default_factory=lambda: LikelihoodMeasures(even_odds=-5.5))

    def __post_init__(self) -> None:
        if self.stream_scale <= 0 or not 0 <= self.stream_independence <= 1:
            raise ValueError("the acoustic scale is out of range")
        for rows, size in zip(self.probabilities, self.codebook.sizes, strict=True):
            base.require_distributions(rows, "codeword probabilities")
            if rows.shape != (self.states, size):
                raise ValueError("the probabilities do not match the codebook")

    @classmethod
    def flat(cls, states: int, codebook: Codebook) -> Self:
        return cls(codebook, tuple(np.full((states, size), 1 / size) for size in codebook.sizes))

    @classmethod
    def blank(cls, states: int, start: FlatStart) -> Self:
        assert start.codebook is not None
        return cls.flat(states, start.codebook)

    def randomised(self, generator: "np.random.Generator") -> Self:
        draws = (generator.dirichlet(np.ones(size), self.states) for size in self.codebook.sizes)
        return replace(self, probabilities=tuple(draws))

    @property
    def states(self) -> int:
        return len(self.probabilities[0])

    @property
    def dimensions(self) -> int:
        return len(self.codebook.mean)

    @property
    def acoustic_scale(self) -> float:
        return self.stream_scale / len(self.probabilities) ** self.stream_independence

    def quantizer(self) -> Codebook:
        return self.codebook

    def evidence(self, candidates: Candidates, rough: bool = False) -> np.ndarray:
        return self.measures.evidence(candidates.scores, self.acoustic_scale)

    @cached_property
    def _logs(self) -> list[np.ndarray]:
        return [np.log(rows + base.TINY).astype(np.float32) for rows in self.probabilities]

    def evaluate(self, clips: Sequence[np.ndarray], states: States = ALL) -> tuple[np.ndarray, Gather]:
        apart = clips if self.codebook.frames > 1 else [base.join(clips)]  # a tuple must not span two clips
        symbols = base.join([self.codebook.encode(frames) for frames in apart]).T
        table = np.sum([logs[states].take(stream, axis=1) for logs, stream in zip(self._logs, symbols, strict=True)], 0)

        def gather(occupancy: np.ndarray, statistics: Statistics) -> None:
            for number, (stream, size) in enumerate(zip(symbols, self.codebook.sizes, strict=True)):
                cells = size * np.arange(len(table))[:, None] + stream
                counts = np.bincount(cells.ravel(), occupancy.T.ravel(), len(table) * size)
                statistics[f"counts{number}"][states] += counts.reshape(-1, size)

        return table.T, gather

    def statistics(self) -> Statistics:
        return {f"counts{number}": np.zeros(rows.shape) for number, rows in enumerate(self.probabilities)}

    def update(self, statistics: Statistics, smoothing: Smoothing) -> Self:
        updated = (
            base.estimate(statistics[f"counts{number}"], rows, smoothing.symbol_prior / rows.shape[1])
            for number, rows in enumerate(self.probabilities)
        )
        return replace(self, probabilities=tuple(updated))

    def discriminate(self, right: Statistics, rivals: Statistics, smoothing: Smoothing) -> Self:
        updated = (
            base.discriminate(right[f"counts{number}"], rivals[f"counts{number}"], rows, smoothing)
            for number, rows in enumerate(self.probabilities)
        )
        return replace(self, probabilities=tuple(updated))

    def select(self, states: np.ndarray) -> Self:
        return replace(self, probabilities=tuple(rows[states] for rows in self.probabilities))

    def append(self, other: "Discrete") -> Self:
        streams = zip(self.probabilities, other.probabilities, strict=True)
        return replace(self, probabilities=tuple(np.vstack(both) for both in streams))

    def sample(self, states: np.ndarray, generator: "np.random.Generator") -> np.ndarray:
        """A random symbol of each stream from each of these states: frames x streams."""
        return np.array([[generator.choice(len(rows[s]), p=rows[s]) for rows in self.probabilities] for s in states])
