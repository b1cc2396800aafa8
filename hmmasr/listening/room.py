"""Listens to recordings of a room that hold no command, and keeps what came near to a false alarm."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from hmmasr.audio.read import Audio
from hmmasr.audio.segments import Endpointing
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.listening.alarms import FLOOR, LOWEST_THRESHOLD, alarms
from hmmasr.listening.events import Guess, Heard
from hmmasr.listening.judge import CUT_MARGIN
from hmmasr.listening.listener import Listener, Listening

MOST_SOUNDS = 100  # that are kept of one recording


@dataclass
class Survey:
    """One recording."""

    seconds: float = 0.0
    guesses: list[Guess] = field(default_factory=list)
    _sounds: list[tuple[Heard, Audio]] = field(default_factory=list)

    @classmethod
    def of(cls, recognizer: Recognizer, blocks: Iterator[Audio]) -> "Survey":
        survey, first = cls(), next(blocks)

        def guessed(guess: Guess) -> None:
            if guess.confidence >= FLOOR:
                survey.guesses.append(guess)
            (row,) = alarms([guess], spot=True)
            if row.confidence >= LOWEST_THRESHOLD:
                margin = Endpointing.margin if guess.talk_confidence is None else CUT_MARGIN
                survey._sounds.append((row, listener.recording.between(row.start - margin, row.end + margin)))
                survey._sounds = sorted(survey._sounds, key=lambda sound: -sound[0].confidence)[:MOST_SOUNDS]

        listener = Listener(recognizer, first.rate, Listening(spot=True, threshold=FLOOR), guessed=guessed)
        for block in itertools.chain([first], blocks):
            listener.feed(block.samples)
        listener.finish()
        survey.seconds = listener.recording.seconds
        return survey

    def sounds(self) -> list[tuple[Heard, Audio]]:
        """The alarms and the nearest misses in the order of time, each with the sound that was judged."""
        kept = dict(self._sounds)
        return [(row, kept[row]) for row in sorted(alarms(self.guesses, spot=True)) if row in kept]
