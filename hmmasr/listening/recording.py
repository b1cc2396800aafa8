"""The recent samples of a stream, found by their time."""

from typing import Literal

import numpy as np

from hmmasr.audio.endpoints import centred_blocks, decibels
from hmmasr.audio.read import Audio

KEPT_SECONDS = 16  # more than the longest utterance, with its margin and the longest pause
HOP_SECONDS = 0.01
SPEECH_SECONDS = 0.15  # this much sound near the level of a command is other speech
SPEECH_DB = 15.0  # how near
CLEAR_DB = 7.0  # speech also stands this far above the quietest moments around it


class Recording:
    def __init__(self, rate: int) -> None:
        self.rate = rate
        self._kept = KEPT_SECONDS * rate
        self._buffer = np.zeros(2 * self._kept, np.float32)
        self._first = 0  # the samples of the stream before the buffer
        self._filled = 0

    @property
    def seconds(self) -> float:
        """The length of the stream so far."""
        return (self._first + self._filled) / self.rate

    def append(self, block: np.ndarray) -> None:
        if self._filled + len(block) > len(self._buffer):
            dropped = self._filled - self._kept
            self._buffer[: self._kept] = self._buffer[dropped : self._filled]
            self._first, self._filled = self._first + dropped, self._kept
        self._buffer[self._filled : self._filled + len(block)] = block
        self._filled += len(block)

    def between(self, start: float, end: float, pad: Literal["constant", "symmetric"] | None = None) -> Audio:
        """A copy of the sound between two times. What is before the stream, or not yet in, is padded or left out."""
        first, last = (round(seconds * self.rate) - self._first for seconds in (start, end))
        held = self._buffer[max(first, 0) : max(0, min(last, self._filled))]
        if not pad:
            return Audio(held.copy(), self.rate)
        if not len(held):
            return Audio(np.zeros(max(0, last - first), np.float32), self.rate)
        return Audio(np.pad(held, (max(0, -first), max(0, last - self._filled)), pad), self.rate)

    def has_speech(self, start: float, end: float, command: tuple[float, float]) -> bool:
        """Whether there is more between two times than a gap, a breath or the tail of the `command` beside it."""
        if end - start < SPEECH_SECONDS:
            return False
        around = self._levels(min(start, command[0]) - 0.3, min(max(end, command[1]) + 0.3, self.seconds))
        least = max(np.quantile(self._levels(*command), 0.9) - SPEECH_DB, np.quantile(around, 0.05) + CLEAR_DB)
        return bool((self._levels(start, end) > least).sum() * HOP_SECONDS >= SPEECH_SECONDS)

    def _levels(self, start: float, end: float) -> np.ndarray:
        """In dB, a hop apart; at least one."""
        samples = self.between(start, max(end, start + 2 * HOP_SECONDS), "symmetric").samples
        return decibels(centred_blocks(samples, round(self.rate * HOP_SECONDS)))
