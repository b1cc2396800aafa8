"""A whole new kind of acoustic model in one file, with only what the protocol demands: a unit Gaussian a state."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hmmasr.emissions.base import ALL, join
from hmmasr.emissions.evidence import LikelihoodMeasures
from hmmasr.emissions.protocol import Emission


@dataclass(frozen=True, eq=False)
class Toy(Emission):
    tag: ClassVar[str] = "toy"
    abilities: ClassVar[frozenset] = frozenset()
    options: ClassVar[frozenset] = frozenset()

    means: np.ndarray  # states x dimensions, in deviations
    deviation: np.ndarray  # dimensions: of all training frames
    acoustic_scale: float = 0.2

    @classmethod
    def blank(cls, states, start):
        return cls(np.tile(start.mean / np.sqrt(start.variance), (states, 1)), np.sqrt(start.variance))

    @property
    def states(self):
        return len(self.means)

    @property
    def dimensions(self):
        return len(self.deviation)

    def evaluate(self, clips, states=ALL):
        frames = join(clips) / self.deviation

        def gather(occupancy, statistics):
            statistics["sums"][states] += occupancy.T @ frames
            statistics["frames"][states] += occupancy.sum(axis=0)

        return -0.5 * np.square(frames[:, None] - self.means[states]).sum(axis=2), gather

    def statistics(self):
        return {"sums": np.zeros(self.means.shape), "frames": np.zeros(self.states)}

    def update(self, statistics, smoothing):
        return replace(self, means=(statistics["sums"] + 1e-3 * self.means) / (statistics["frames"][:, None] + 1e-3))

    def evidence(self, candidates, rough=False):
        return LikelihoodMeasures(even_odds=-3.0).evidence(candidates.scores, self.acoustic_scale)

    def select(self, states):
        return replace(self, means=self.means[states])
