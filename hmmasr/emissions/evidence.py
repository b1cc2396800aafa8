"""Confidence measures: the evidence that a clip really holds a word, in rough log-odds.

Their weights are stored in each model, so that a later change of these defaults leaves old models as they are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmasr.emissions.scores import FrameScores, WordScores

Pronunciation = tuple[int, ...]  # its states, in order
Entry = tuple[tuple[Pronunciation, ...], ...]  # of a vocabulary: for each of its words, the pronunciations


class Candidates(NamedTuple):
    """Clips, or stretches of one clip, and the entries of a vocabulary that each might hold."""

    clips: Sequence[FrameScores]
    scores: WordScores
    # clips x a few: the columns of `scores.words` whose evidence will be read. That of the others may be left at -inf.
    wanted: np.ndarray
    entries: Sequence[Entry]  # one for each column of `scores.words`
    silence: tuple[int, ...]  # the states of silence
    noise: int  # the state of the noise model
    # For each (clip, column), the state of every frame on that entry's best path, the silence around it included.
    # The path is empty if the entry does not fit in the clip.
    best_paths: Callable[[Sequence[tuple[int, int]]], list[np.ndarray]]


@dataclass(frozen=True)
class LikelihoodMeasures:
    """Three measures that any model's scores allow."""

    # Where the sum of the measures is as often right as wrong, on held-out training speakers of fsdd and Speech
    # Commands. It leans to the strict side, since a model with no clips held out mostly serves its own speaker.
    even_odds: float
    independent_frames: float = 10.0  # a word of any length counts as this many observations
    fewest_frames: int = 10  # a shorter word's scores are averaged as if it were this long
    most_margin: float = 12.0  # so that a word with no near rival, or none at all, must still fit
    noise_lead: float = 3.0  # a real word leads the noise model by more than this

    def __post_init__(self) -> None:
        if self.independent_frames <= 0 or self.fewest_frames < 1:
            raise ValueError("the weights of the confidence measures are out of range")

    def evidence(self, scores: WordScores, acoustic_scale: float) -> np.ndarray:
        """clips x words: the sum of the measures, each a log-likelihood ratio for an average frame.

        The margin is the word's lead over the best other word. The fit compares it with a free choice of states.
        The noisiness is by how much its lead over the noise model falls short.
        """
        weight = self.independent_frames * acoustic_scale / np.maximum(scores.frames, self.fewest_frames)[:, None]
        everything = np.column_stack([scores.words, scores.noise])
        second, first = np.partition(everything, -2, axis=1)[:, -2:].T[..., None]
        best_other = np.where(scores.words >= first, second, first)
        margin = np.minimum(weight * (scores.words - best_other), self.most_margin)
        fit = weight * (scores.words - scores.free[:, None])
        noisiness = np.minimum(weight * (scores.words - scores.noise[:, None]) - self.noise_lead, 0)
        return margin + fit + noisiness - self.even_odds


@dataclass(frozen=True)
class PosteriorMeasures:
    """Two more, from networks that were also shown made-up words as examples of the noise model.

    The weights were chosen on training speakers of Speech Commands, with two sets of three words left out.
    """

    likelihood_share: float = 0.3  # the weight of the likelihood measures beside these
    completeness_weight: float = 1.5
    offset: float = 2.8
    most_boost: float = 2.0  # the most that these can add to the likelihood measures
    uncalibrated_offset: float = 2.0  # networks that have met few takes find even a good one strange

    def evidence(self, likelihood: np.ndarray, posterior_score: np.ndarray) -> np.ndarray:
        """Both kinds of evidence together. All three arrays are clips x words."""
        return np.minimum(self.likelihood_share * likelihood + posterior_score, likelihood + self.most_boost)

    def posterior_score(
        self, clips: Sequence[np.ndarray], entries: Sequence[Entry], silence: Sequence[int], noise: int
    ) -> np.ndarray:
        """clips x entries, from each clip's frames x states log-posteriors: familiarity plus completeness.

        Speech is familiar when the noise model's posterior is low. An entry is complete when each of its states has a
        high posterior at some frame, which tells a word from one that shares most of it, as "right" from "eight".
        """
        familiarity = []
        for log_posteriors in clips:
            spoken = 1.001 - np.exp(log_posteriors[:, list(silence)]).sum(axis=1)
            familiarity.append(-np.average(log_posteriors[:, noise], weights=spoken) - np.log(log_posteriors.shape[1]))
        peaks = np.array([log_posteriors.max(axis=0) for log_posteriors in clips], np.float64)  # clips x states

        def complete(pronunciations: tuple[Pronunciation, ...]) -> np.ndarray:
            return np.max([peaks[:, list(states)].mean(axis=1) for states in pronunciations], axis=0)

        completeness = np.column_stack([np.mean([complete(word) for word in entry], axis=0) for entry in entries])
        return np.array(familiarity)[:, None] + self.completeness_weight * completeness + self.offset
