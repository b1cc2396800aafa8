"""One take after another from a stream, and whether each is fit to train on."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from hmmasr.audio.dropouts import Concealer
from hmmasr.audio.read import Audio
from hmmasr.audio.segments import Endpointing, Segment, Segmenter

ENDPOINTING = Endpointing(pause=0.5, margin=0.25, brief=True)  # the longer pause keeps a phrase in one take
WAIT_SECONDS = 6.0
BRIEF_SECONDS = 0.12  # a shorter sound may be a key or a knock, or a pop that is meant
BRIEF_QUIET_SECONDS = 0.8  # one that is meant is followed by this much quiet
OPENING_SECONDS = 0.25  # the key that started the program is still coming up
CLIPPED_LEVEL = 0.985  # the top of 8-bit and companded samples is just above this
CLIPPED_SHARE = 0.001
LEAST_CLARITY_DB = 15.0


class Takes:
    def __init__(self, blocks: Iterator[Audio]) -> None:
        self._blocks = blocks
        self._segmenter: Segmenter | None = None
        self._concealer: Concealer | None = None
        self._heard: deque[Segment] = deque()
        self._now = 0.0  # seconds into the stream

    def next(self, allow_brief: bool = True) -> Segment | None:
        """The next word, or None when none begins in time. With `allow_brief`, it may be a pop or a click."""
        deadline = self._now + WAIT_SECONDS
        while True:
            while not self._heard:
                if self._now > deadline and not self._sounding():
                    return None
                self._read()
            take = self._heard.popleft()
            if not is_brief(take) or (allow_brief and self._is_meant(take)):
                return take

    def _is_meant(self, brief: Segment) -> bool:
        """Whether it is clear and stands alone, as a key or a smack of the lips before a word does not."""
        if brief.start < OPENING_SECONDS or brief.clarity < LEAST_CLARITY_DB:
            return False
        while self._now < brief.end + BRIEF_QUIET_SECONDS or (self._sounding() and not self._heard):
            self._read()
        following = self._heard[0] if self._heard else None
        return following is None or is_brief(following) or following.start >= brief.end + BRIEF_QUIET_SECONDS

    def _sounding(self) -> bool:
        return bool(self._segmenter and self._segmenter.sounding)

    def _read(self) -> None:
        samples, rate = next(self._blocks)
        self._segmenter = self._segmenter or Segmenter(rate, ENDPOINTING)
        self._concealer = self._concealer or Concealer(rate)
        self._heard += self._segmenter.feed(self._concealer(samples))
        self._now += len(samples) / rate


def is_brief(take: Segment) -> bool:
    return take.end - take.start < BRIEF_SECONDS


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
