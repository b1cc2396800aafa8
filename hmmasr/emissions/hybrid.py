"""Hybrid emissions: a network's state posteriors divided by the state priors, plus a share of a GMM's likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.evidence import Candidates, LikelihoodMeasures, PosteriorMeasures
from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.protocol import Ability, Emission, FlatStart, Option, SpeakerData
from hmmasr.emissions.scores import FrameScores
from hmmasr.emissions.tdnn import Tdnn

SPEAKER_FRAMES = 1000  # with this many, an adapted GMM is halfway to having as much say as the networks


@dataclass(frozen=True, eq=False)
class Hybrid(Emission):
    """Statistics and their updates concern the GMM. The networks learn by gradient, in `training.networks`."""

    tag: ClassVar[str] = "hybrid"
    options: ClassVar[frozenset[Option]] = frozenset({"mixtures", "covariance", "mmi", "epochs"})
    abilities: ClassVar[frozenset[Ability]] = frozenset({"adapt"})  # a softmax ties all states together
    costly: ClassVar[bool] = True

    gmm: Gmm
    networks: tuple[Tdnn, ...]  # their log-posteriors are averaged
    log_priors: np.ndarray  # states
    gmm_share: float
    posterior_measures: PosteriorMeasures | None = None  # only for networks that were shown made-up words
    network_scale: float = 0.25  # the acoustic scale of the networks alone
    measures: LikelihoodMeasures = field(default_factory=lambda: LikelihoodMeasures(even_odds=0.3))

    def __post_init__(self) -> None:
        fits = (len(n.biases[-1]) == self.states and n.dimensions <= self.dimensions for n in self.networks)
        if not self.networks or not all(fits) or self.log_priors.shape != (self.states,):
            raise ValueError("the networks do not match the states")
        if self.network_scale <= 0 or self.gmm_share < 0:
            raise ValueError("the acoustic scale or the share of the GMM is out of range")

    @classmethod
    def blank(cls, states: int, start: FlatStart) -> Gmm:
        """Networks learn from the alignments of a trained GMM, so that comes first."""
        return Gmm.blank(states, start)

    @property
    def states(self) -> int:
        return self.gmm.states

    @property
    def dimensions(self) -> int:
        return self.gmm.dimensions

    @property
    def acoustic_scale(self) -> float:
        return 1 / (1 / self.network_scale + self.gmm_share / self.gmm.acoustic_scale)

    @property
    def uncalibrated_offset(self) -> float:
        return self.posterior_measures.uncalibrated_offset if self.posterior_measures else 0.0

    def without_networks(self) -> Gmm:
        return self.gmm

    def mixtures(self) -> Gmm:
        return self.gmm

    def facts(self) -> dict[str, Any]:
        weights = sum(array.size for network in self.networks for array in network.parameters)
        return self.gmm.facts() | {"networks": len(self.networks), "network_weights": weights}

    def summary(self) -> str:
        return f"{self.gmm.summary()}, {len(self.networks)} neural networks"

    def log_posteriors(self, frames: np.ndarray) -> np.ndarray:
        """frames x states, for one clip's frames x dimensions."""
        inputs = standardise(frames, self.gmm, self.networks[0].dimensions)
        return np.mean([network.log_posteriors(inputs) for network in self.networks], axis=0)

    def score(self, frames: np.ndarray) -> FrameScores:
        log_posteriors = self.log_posteriors(frames)
        table = log_posteriors - self.log_priors + self.gmm_share * self.gmm.score(frames).table
        extras = {"log_posteriors": log_posteriors} if self.posterior_measures else {}
        return FrameScores(table.astype(np.float32), extras)

    def evidence(self, candidates: Candidates, rough: bool = False) -> np.ndarray:
        likelihood = self.measures.evidence(candidates.scores, self.acoustic_scale)
        measures = self.posterior_measures
        if rough or measures is None:
            return likelihood
        clips = [clip.extras["log_posteriors"] for clip in candidates.clips]
        posterior_score = measures.posterior_score(clips, candidates.entries, candidates.silence, candidates.noise)
        return measures.evidence(likelihood, posterior_score)

    def evaluate(self, clips: Sequence[np.ndarray], states: States = ALL) -> tuple[np.ndarray, Gather]:
        table, gather = self.gmm.evaluate(clips, states)
        scaled = base.join([(self.log_posteriors(frames) - self.log_priors)[:, states] for frames in clips])
        return (scaled + self.gmm_share * table).astype(np.float32), gather

    def statistics(self) -> Statistics:
        return self.gmm.statistics()

    def update(self, statistics: Statistics, smoothing: Smoothing) -> Self:
        return replace(self, gmm=self.gmm.update(statistics, smoothing))

    def discriminate(self, right: Statistics, rivals: Statistics, smoothing: Smoothing) -> Self:
        return replace(self, gmm=self.gmm.discriminate(right, rivals, smoothing))

    def select(self, states: np.ndarray) -> Self:
        networks = tuple(
            replace(
                n, weights=(*n.weights[:-1], n.weights[-1][:, states]), biases=(*n.biases[:-1], n.biases[-1][states])
            )
            for n in self.networks
        )
        return replace(self, gmm=self.gmm.select(states), networks=networks, log_priors=self.log_priors[states])

    def adapt(self, speaker: SpeakerData) -> tuple[Self, np.ndarray | None]:
        """Only the GMM learns the speaker, so its share grows with the frames that it has learnt from."""
        gmm, transform = self.gmm.adapt(speaker)
        share, frames = self.gmm_share, len(speaker.frames)
        if "map" in speaker.methods or "mllr" in speaker.methods:
            share += (1 - share) * frames / (frames + SPEAKER_FRAMES)
        return replace(self, gmm=gmm, gmm_share=share), transform


def standardise(frames: np.ndarray, gmm: Gmm, width: int) -> np.ndarray:
    """A network's input, frames x `width`: the first columns of the frames, at zero mean and unit variance.

    The other columns are differences, which a network can work out for itself.
    """
    centre, spread = gmm.gaussians.centre[:width], gmm.gaussians.spread[:width]
    return (frames[:, :width] - centre.astype(np.float32)) / np.sqrt(spread).astype(np.float32)
