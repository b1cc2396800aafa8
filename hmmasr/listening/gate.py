"""Decides which guesses become rows: by the threshold, by the talk around them, and by the wake word."""

import math
from collections import deque

from hmmasr.listening.events import Dropped, Guess, Heard, overlap

AWAKE_SECONDS = 5.0
REMEMBERED_ROWS = 32


class Gate:
    def __init__(self, threshold: float, spot: bool = False, wake: str | None = None) -> None:
        self.threshold, self.spot, self.wake = threshold, spot, wake
        self._woken = -math.inf  # when the last wake word ended
        self._rows: deque[Heard] = deque(maxlen=REMEMBERED_ROWS)

    def __call__(self, guess: Guess) -> Heard | Dropped:
        """The row for a guess, or why there is none. One stretch of sound may be guessed at twice, but has one row."""
        start, end, text, confidence, talk_confidence = guess
        awake = text != self.wake and self._woken < end and start <= self._woken + AWAKE_SECONDS
        # After the wake word a command is expected, so talk around it does not count against it.
        if in_talk := talk_confidence is not None and not awake:
            confidence = talk_confidence or 0.0
        if self.covers(guess):
            reason = "it has a row already"
        elif confidence < self.threshold:
            reason = f'the best guess is "{text}" at {confidence:.2f}, below the threshold of {self.threshold:.2f}'
        elif self.wake not in (None, text) and not awake:
            reason = f'"{text}" does not count, as "{self.wake}" was not heard in the {AWAKE_SECONDS:g} s before'
        elif in_talk and not (self.spot or text == self.wake):
            reason = f'"{text}" at {confidence:.2f} is inside other talk, so it counts only with --spot'
        elif self._rows and start < self._rows[-1].start:
            reason = f'"{text}" was recognized too late, after a command that followed it'
        else:
            self._rows.append(Heard(start, end, text, confidence))
            self._woken = end if text == self.wake else self._woken
            return self._rows[-1]
        return Dropped(start, end, reason)

    def covers(self, sound: Guess | Dropped) -> bool:
        """Whether a recent row stands for this sound."""
        return any(overlap(row, sound) for row in self._rows)
