"""Confidence measures for cosine emissions. Their weighted sum is the log-odds that the word is right.

The weights come with the encoder's background statistics, and each model stores its own copy.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

STRETCH = 5  # frames: about one phone
MOST_LEAD = 0.15  # a frame; a word with no near rival, or none at all, must still fit


class Match(NamedTuple):
    """A clip along the best path of one word. Unless noted, an array has an entry for each frame of the word."""

    cosines: np.ndarray  # between the whitened frame and its state
    lengths: np.ndarray  # for each state on the path: its frames
    segments: np.ndarray  # the same: the cosine between it and the mean of those frames
    agreement: np.ndarray  # the same: the mean cosine between it and the frames that it was trained on
    pitch: np.ndarray  # the same: by how many octaves the clip is higher than it
    offset: float  # the length of the mean difference between the whitened frames and their states
    distances: np.ndarray  # the mean square difference from the state's average frame, before whitening
    takes: np.ndarray  # that the state was trained on
    background: np.ndarray  # the frame's best cosine among the codewords of unrelated speech
    rivals: np.ndarray  # the same among the states of all words
    rejected: np.ndarray  # the same among the user's examples to reject; -1 if there are none
    unexplained: np.ndarray  # for each frame outside the word: by how much it is more like speech than silence
    lead: float  # over the best other word, as a sum of cosines
    states: int  # of all words


def stretches(values: np.ndarray, length: int = STRETCH) -> np.ndarray:
    """The mean of every `length` consecutive entries of a vector, or of all if there are fewer."""
    length = min(length, len(values))
    return np.convolve(values, np.ones(length), "valid") / length


def _melody(match: Match) -> float:
    """In octaves, how far the pitch strays from that of the takes. A voice that is higher throughout does not count."""
    return float(match.pitch.repeat(match.lengths).std())


def _least_distance(match: Match) -> float:
    return float(np.sqrt(stretches(match.distances).min()))


# A name keeps its meaning for good, since stored models refer to it.
MEASURES: dict[str, Callable[[Match], float]] = {
    "constant": lambda match: 1.0,
    # Another word may share most of its sounds with this one, but not all.
    "worst_frames": lambda match: stretches(match.cosines).min(),
    "worst_states": lambda match: stretches(match.segments, 3).min(),
    "unevenness": lambda match: match.cosines.std(),
    # Takes that agree with each other leave less room for a clip to differ.
    "worst_states_relative": lambda match: stretches(match.segments / np.maximum(match.agreement, 0.1), 3).min(),
    "agreement": lambda match: np.average(match.agreement, weights=match.lengths),
    "mean_states": lambda match: np.average(match.segments, weights=match.lengths),
    # Words of a tonal language may differ in nothing else. The nearer the voice, the less its melody may stray.
    "melody": lambda match: np.log(_melody(match) + 0.02),
    "melody_relative": lambda match: _melody(match) / max(_least_distance(match), 0.1),
    # The voice of the takes comes very near somewhere, even in another word, and must then stay near throughout.
    # A stranger's is about as far everywhere.
    "least_distance": _least_distance,
    "most_distance": lambda match: np.sqrt(stretches(match.distances).max()),
    "offset": lambda match: match.offset,
    # What else the frames might be.
    "background": lambda match: match.background.mean(),
    "fit": lambda match: np.mean(match.cosines - np.maximum(match.rivals, match.background)),
    "lead": lambda match: np.clip(match.lead / len(match.cosines), -MOST_LEAD, MOST_LEAD),
    "unexplained": lambda match: match.unexplained.sum() / (len(match.cosines) + STRETCH),
    # These let the others mean the same for any number of takes and of words.
    "scarcity": lambda match: 1 / max(1.0, match.takes.mean()),
    "vocabulary": lambda match: np.log(match.states),
}


@dataclass(frozen=True)
class CosineMeasures:
    weights: dict[str, float] = field(default_factory=lambda: {"constant": -12.0, "worst_frames": 28.0})
    rejected_margin: float = 0.08  # the mean cosine by which a word must beat the examples to reject
    rejected_weight: float = 35.0  # log-odds for each unit of cosine that it falls short

    def __post_init__(self) -> None:
        if unknown := self.weights.keys() - MEASURES.keys():
            raise ValueError(f"there is no confidence measure {min(unknown)!r}")

    def evidence(self, match: Match) -> float:
        weighted = sum(weight * MEASURES[name](match) for name, weight in self.weights.items())
        return float(weighted) - self.penalty(match)

    def penalty(self, match: Match) -> float:
        """The log-odds that a word loses for being like the user's examples to reject."""
        lead = float(np.mean(match.cosines - match.rejected))
        return self.rejected_weight * max(0.0, self.rejected_margin - lead)
