"""Recognizes a stream as it arrives: samples go in, and commands come out as each one ends.

intake -> activity (is there sound?) -> commands or sentences (what may it be?) -> gate (does it count?)
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from hmmasr.audio.segments import Endpointing
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Task, known_spelling
from hmmasr.errors import HmmasrError, UsageError
from hmmasr.limits import MAX_RATE, MIN_RATE
from hmmasr.listening.activity import Activity, ActivityDetector
from hmmasr.listening.commands import CommandFinder
from hmmasr.listening.cosine_judge import judge_for
from hmmasr.listening.events import Dropped, Finding, Guess, Heard
from hmmasr.listening.frames import Analyser
from hmmasr.listening.gate import Gate
from hmmasr.listening.intake import Intake
from hmmasr.listening.judge import Judge
from hmmasr.listening.recording import Recording
from hmmasr.listening.sentences import SentenceFinder
from hmmasr.textfile import normalise

SENTENCE_PAUSE = 0.4  # seconds; people hesitate between the words of a sentence
EXPLAIN_WITHIN = 4.0  # seconds; by then no row can come for a sound that was dropped

_judges: WeakKeyDictionary[Recognizer, dict[tuple[str, ...], Judge]] = WeakKeyDictionary()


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
        guessed: Callable[[Guess], None] | None = None,
    ) -> None:
        """`explain` is called with each sound that gives no row, and `guessed` with each guess before the threshold."""
        model, connected = recognizer.model, recognizer.task.acceptor is not None
        _check(recognizer, rate, settings)
        stored = model.calibration.for_listening(settings.spot or settings.wake is not None)
        self.threshold = stored if settings.threshold is None else settings.threshold
        wake = None
        if settings.wake is not None:
            (wake,) = known_spelling(model, [normalise(settings.wake)], "the wake word").values()
        printed_wake = wake and (model.outputs.get(wake) or wake)
        self.gate = Gate(self.threshold, settings.spot, printed_wake)
        self.recording = Recording(int(rate))
        analyser = Analyser(model.front_end, self.recording)
        judge = _judge(recognizer, settings.spot or not connected, wake)
        self._finder: CommandFinder | SentenceFinder
        if judge and not connected:
            self._finder = CommandFinder(judge, analyser)
        else:
            recognizer.prepare()
            self._finder = SentenceFinder(recognizer, analyser, judge, printed_wake, self.threshold)
        pause = settings.pause or (SENTENCE_PAUSE if connected else Endpointing.pause)
        endpointing = Endpointing(pause=pause, brief=bool(judge and judge.brief and not connected))
        self._detector = ActivityDetector(int(rate), endpointing, find_missed=explain is not None)
        self._intake = Intake(self._detector.block_size)
        self._explain, self._guessed = explain, guessed
        self._unexplained: list[Dropped] = []
        self._skipped = 0.0  # the time up to which sound was passed over
        self._finished = False

    def feed(self, samples: Any) -> list[Heard]:
        """The commands that have ended, given the next samples: any number of them.

        They are integers or floats, as frames or frames x channels; or the bytes of 16-bit mono PCM.
        """
        if self._finished:
            raise UsageError("this listener has finished. Call `listen` again for another stream.")
        return [row for block in self._intake.feed(samples) for row in self._step(self._detector.feed(block))]

    def skip(self, samples: Any) -> list[Heard]:
        """Like `feed`, but nothing in these samples is recognized. A caller that has fallen behind catches up so."""
        for block in self._intake.feed(samples):
            self.recording.append(self._detector.feed(block).samples)
        self._skipped = self.recording.seconds
        self._finder.reset()
        return []

    def finish(self) -> list[Heard]:
        """The commands that the end of the stream brings to an end."""
        if self._finished:
            return []
        self._finished = True
        rows = [row for block in self._intake.finish() for row in self._step(self._detector.feed(block))]
        return rows + self._step(self._detector.finish())

    def _step(self, activity: Activity) -> list[Heard]:
        self.recording.append(activity.samples)
        findings: list[Finding] = [*activity.missed, *self._finder.step(activity, self._skipped)]
        rows = []
        for finding in findings:
            if self._guessed and isinstance(finding, Guess):
                self._guessed(finding)
            outcome = self.gate(finding) if isinstance(finding, Guess) else finding
            if isinstance(outcome, Heard):
                rows.append(outcome)
            elif self._explain and outcome not in self._unexplained:
                self._unexplained.append(outcome)
        self._explain_settled(bool(activity.sounding))
        return rows

    def _explain_settled(self, sounding: bool) -> None:
        """Explanations wait for the pause, since a sound that was dropped may yet get a row as part of a run."""
        waiting, late = self._unexplained, self.recording.seconds - EXPLAIN_WITHIN
        while self._explain and waiting and (not sounding or waiting[0].end < late):
            if not self.gate.covers(sound := waiting.pop(0)):
                self._explain(sound)


def _check(recognizer: Recognizer, rate: float, settings: Listening) -> None:
    if not recognizer.model.front_end.takes_audio:
        raise HmmasrError("this model takes features of another toolkit, not audio. Use `recognize`.")
    if not isinstance(rate, int | float | np.number) or rate % 1 or not MIN_RATE <= rate <= MAX_RATE:
        raise UsageError(f"the sample rate must be a whole number from {MIN_RATE} to {MAX_RATE} Hz, not {rate!r}.")
    if not 0 <= (settings.threshold or 0) <= 1:
        raise UsageError("the threshold must be between 0 and 1.")
    if settings.pause is not None and not 0.1 <= settings.pause <= 5:
        raise UsageError("the pause must be from 0.1 to 5 seconds.")


def _judge(recognizer: Recognizer, every_word: bool, wake: str | None) -> Judge | None:
    """For the wake word and, if asked, the task's own words; None if that leaves none. Each is built once."""
    vocabulary = dict(recognizer.task.vocabulary) if every_word else {}
    if wake:
        vocabulary.setdefault(wake, max(vocabulary.values(), default=1.0))
    if not vocabulary:
        return None
    built, key = _judges.setdefault(recognizer, {}), tuple(vocabulary)
    if key not in built:
        built[key] = judge_for(recognizer.model, Task(vocabulary, None, recognizer.task.search))
    return built[key]
