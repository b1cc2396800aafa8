"""Recognizes a stream as it arrives: samples go in, and commands come out as each one ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmasr.audio.segments import Endpointing, Segment
from hmmasr.decoding.inputs import Utterance, load
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import known_spelling
from hmmasr.errors import ClipError, HmmasrError, UsageError
from hmmasr.limits import MAX_RATE, MIN_RATE
from hmmasr.listening.activity import Activity, ActivityDetector
from hmmasr.listening.durations import expected_seconds
from hmmasr.listening.events import Dropped, Event, Heard
from hmmasr.listening.intake import Intake
from hmmasr.listening.wake import WakeGate

BRIEF_SECONDS = 0.16  # for a model with a command as short as this, pops and clicks count as sounds
SENTENCE_PAUSE = 0.4  # seconds; people hesitate between the words of a sentence


@dataclass(frozen=True)
class Listening:
    """What to listen for. None stands for a default that suits the model."""

    spot: bool = False  # also find commands inside running talk
    wake: str | None = None  # commands count only for a few seconds after this word
    threshold: float | None = None
    pause: float | None = None  # seconds of quiet that end an utterance


class Listener:
    """One stream. Listeners share nothing that changes, so each may run in a thread of its own."""

    def __init__(
        self,
        recognizer: Recognizer,
        rate: float,
        settings: Listening,
        explain: Callable[[Dropped], None] | None = None,
    ) -> None:
        model = recognizer.model
        if model.front_end.kind == "external":
            raise HmmasrError("this model takes features of another toolkit, not audio. Use `recognize`.")
        if not isinstance(rate, int | float | np.number) or rate % 1 or not MIN_RATE <= rate <= MAX_RATE:
            raise UsageError(f"the sample rate must be a whole number from {MIN_RATE} to {MAX_RATE} Hz, not {rate!r}.")
        if not 0 <= (settings.threshold or 0) <= 1:
            raise UsageError("the threshold must be between 0 and 1.")
        recognizer.prepare()
        self._recognizer, self._explain, self._finished = recognizer, explain, False
        self.threshold = model.calibration.threshold if settings.threshold is None else settings.threshold
        pause = settings.pause or (SENTENCE_PAUSE if recognizer.task.acceptor else Endpointing.pause)
        brief = min(expected_seconds(model, recognizer.task.vocabulary).values()) < BRIEF_SECONDS
        self._detector = ActivityDetector(int(rate), Endpointing(pause=pause, brief=brief), explain is not None)
        self._intake = Intake(self._detector.block_size)
        wake = settings.wake
        self._gate = None if wake is None else WakeGate(known_spelling(model, [wake], "the wake word")[wake])

    def feed(self, samples: Any) -> list[Heard]:
        """The commands that have ended, given the next samples: any number of them.

        They are integers or floats, as frames or frames x channels; or the bytes of 16-bit mono PCM.
        """
        if self._finished:
            raise UsageError("this listener has finished. Call `listen` again for another stream.")
        return self._report([self._detector.feed(block) for block in self._intake.feed(samples)])

    def skip(self, samples: Any) -> list[Heard]:
        """Like `feed`, but nothing in these samples is recognized. A caller that has fallen behind catches up so."""
        for block in self._intake.feed(samples):
            self._detector.feed(block)
        return []

    def finish(self) -> list[Heard]:
        """The commands that the end of the stream brings to an end."""
        if self._finished:
            return []
        self._finished = True
        return self._report([*map(self._detector.feed, self._intake.finish()), self._detector.finish()])

    def _report(self, activities: list[Activity]) -> list[Heard]:
        commands = []
        for event in (one for step in activities for one in (*step.missed, *map(self._recognize, step.ended))):
            event = self._gate(event) if self._gate else event
            if isinstance(event, Heard):
                commands.append(event)
            elif self._explain:
                self._explain(event)
        return commands

    def _recognize(self, segment: Segment) -> Event:
        start, end = segment.start, segment.end
        name = f"the sound at {start:.2f} s"
        (features,) = load([Utterance(name, "", "", segment.audio)], self._recognizer.model.front_end)
        try:
            if isinstance(features, ClipError):
                raise features
            (hypothesis,) = self._recognizer([name], [features])
        except ClipError:
            return Dropped(start, end, "too short")
        text, confidence = hypothesis.text, hypothesis.confidence or 0.0
        if not text:
            return Dropped(start, end, "no word fits")
        if confidence < self.threshold:
            return Dropped(start, end, f'the best guess is "{text}" at {confidence:.2f}, below {self.threshold:.2f}')
        return Heard(start, end, text, confidence)
