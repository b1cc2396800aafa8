"""What an acoustic model makes of a clip, and what a search makes of that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True, slots=True)
class FrameScores:
    """The table that a search reads, with whatever else the acoustic model wants again when it weighs the evidence."""

    table: np.ndarray  # frames x states log-likelihoods
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)  # the first axis of each is the frames

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, frames: slice) -> "FrameScores":
        return FrameScores(self.table[frames], {name: values[frames] for name, values in self.extras.items()})

    @staticmethod
    def join(*parts: "FrameScores") -> "FrameScores":
        """Consecutive stretches as one."""
        extras = {name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras}
        return FrameScores(np.concatenate([part.table for part in parts]), extras)


class WordScores(NamedTuple):
    """The log-likelihoods of some clips, each taken for one word between optional silences."""

    words: np.ndarray  # clips x words
    noise: np.ndarray  # clips: with the noise model in place of a word
    free: np.ndarray  # clips: of the best state at every frame, in any order
    frames: np.ndarray  # clips: the number of frames whose best state is not silence
