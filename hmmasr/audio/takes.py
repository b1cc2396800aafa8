"""One take after another from a stream, and whether each is fit to train on."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from hmmasr.audio.read import Audio
from hmmasr.audio.segments import Endpointing, Segment, Segmenter

ENDPOINTING = Endpointing(pause=0.5, margin=0.25)  # the longer pause keeps a phrase in one take
WAIT_SECONDS = 6.0
SHORTEST_SECONDS = 0.12  # less is a key or a knock, and is passed over
CLIPPED_LEVEL = 0.985  # the top of 8-bit and companded samples is just above this
CLIPPED_SHARE = 0.001
LEAST_CLARITY_DB = 15.0


class Takes:
    def __init__(self, blocks: Iterator[Audio]) -> None:
        self._blocks = blocks
        self._segmenter: Segmenter | None = None
        self._heard: deque[Segment] = deque()

    def next(self) -> Segment | None:
        """The next word, or None when none begins in time."""
        waited = 0.0
        while not self._heard:
            if waited > WAIT_SECONDS and not (self._segmenter and self._segmenter.speaking):
                return None
            samples, rate = next(self._blocks)
            self._segmenter = self._segmenter or Segmenter(rate, ENDPOINTING)
            self._heard += [one for one in self._segmenter.feed(samples) if one.end - one.start >= SHORTEST_SECONDS]
            waited += len(samples) / rate
        return self._heard.popleft()


def fault(take: Segment | None) -> str | None:
    """What is wrong with a take, and what to do about it."""
    if take is None:
        return "heard nothing. Speak up, or check the microphone"
    if np.mean(np.abs(take.audio.samples) >= CLIPPED_LEVEL) > CLIPPED_SHARE:
        return "too loud, so it clipped. Move back, or turn the input level down"
    if take.clarity < LEAST_CLARITY_DB:
        return "too faint against the background. Move closer, or find a quieter place"
    if take.end - take.start >= ENDPOINTING.longest / 2:
        return f"longer than {ENDPOINTING.longest / 2:g} s. Say it once, then pause"
    return None


def peak_decibels(samples: np.ndarray) -> float:
    """Relative to full scale."""
    return 20 * math.log10(max(float(np.abs(samples).max()), 1e-5))
