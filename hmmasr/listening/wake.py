"""Lets commands through only for a while after a wake word."""

import math

from hmmasr.listening.events import Dropped, Event, Heard

AWAKE_SECONDS = 5.0


class WakeGate:
    def __init__(self, word: str, seconds: float = AWAKE_SECONDS) -> None:
        self.word, self.seconds = word, seconds
        self._woken = -math.inf  # when the last wake word ended

    def __call__(self, event: Event) -> Event:
        """The event itself, or why it does not count. Events must come in order of time."""
        if isinstance(event, Dropped):
            return event
        if event.text == self.word:
            self._woken = event.end
        elif not self._admits(event):
            reason = f'"{event.text}" does not count, as "{self.word}" was not heard in the {self.seconds:g} s before'
            return Dropped(event.start, event.end, reason)
        return event

    def _admits(self, heard: Heard) -> bool:
        return heard.start <= self._woken + self.seconds
