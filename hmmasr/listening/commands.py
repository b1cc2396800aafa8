"""Finds the commands in each utterance: one alone, several in a row, or some inside other talk.

Nothing here depends on the threshold or on `--spot`. Every guess is handed on, and `gate.py` chooses among them.
"""

from collections.abc import Sequence
from statistics import fmean

from hmmasr.audio.segments import Endpointing
from hmmasr.listening.activity import Activity
from hmmasr.listening.events import Dropped, Finding, Guess, overlap
from hmmasr.listening.frames import Analyser
from hmmasr.listening.judge import Judge
from hmmasr.listening.spotter import Candidate, Spotter

SLOWEST = 2.0  # a command takes at most this many times its usual length...
SLACK_SECONDS = 0.6  # ...and this much more, for breath and echo
TRAILING_SECONDS = 0.2  # sound that goes on for this long after a candidate is not its own
PLAUSIBLE = 0.1  # the confidence from which a guess can be part of a run
LONG_RUN = 3  # this many commands in a row are no accident of talk, wherever they are


class CommandFinder:
    """A run is a series of plausible commands with no other speech between them."""

    def __init__(self, judge: Judge, analyser: Analyser) -> None:
        self._judge, self._analyser = judge, analyser
        self._longest_alone = SLOWEST * judge.longest + SLACK_SECONDS
        self.reset()

    def reset(self) -> None:
        """Forget the utterance that is going on."""
        self._spotter: Spotter | None = None
        self._waiting: list[Candidate] = []  # the utterance may yet end with them
        self._candidates: list[Candidate] = []  # those of an utterance that is short enough to be one command
        self._run: list[Guess] = []
        self._commanding = False  # the run is long
        self._cut = False  # the utterance is the rest of one that was too long to wait for

    def step(self, activity: Activity, since: float = 0.0) -> list[Finding]:
        """Take the next block, which the recording already has. Sound before `since` is not searched."""
        found: list[Finding] = []
        for utterance in activity.ended:
            if utterance.cut_short:
                self._cut = True
            else:
                self._search(max(utterance.start, since), utterance.end)
                found += self._end(utterance.start, utterance.end)
                self.reset()
        if activity.sounding:
            start, end = activity.sounding
            self._search(max(start, since))
            if end - start > self._longest_alone:
                self._candidates = []
            while self._waiting and self._waiting[0].end + TRAILING_SECONDS < end:
                found += self._amid_sound(self._waiting.pop(0))
        elif self._spotter and not activity.ended:  # the sound has lasted so long that it is now the background
            self._search(since, self._analyser.recording.seconds)
            found += [finding for candidate in self._waiting for finding in self._amid_sound(candidate)]
            self.reset()
        return found

    def _search(self, start: float, end: float | None = None) -> None:
        self._spotter = self._spotter or self._judge.spotter(self._analyser, start)
        candidates = self._spotter.advance(end)
        self._waiting += candidates
        self._candidates += candidates

    def _end(self, start: float, end: float) -> list[Finding]:
        """The ways to read an utterance that has ended, likeliest first."""
        whole: Finding = Dropped(start, end, "it is longer than any command, so it was taken for other talk")
        if end - start <= self._longest_alone and not self._cut and self._spotter and self._spotter.scores:
            whole = self._judge.alone(self._analyser, start, end, self._spotter.scores)
            if len(self._candidates) == 1 and self._fills(self._candidates, start, end):
                return [whole]
        parts = [finding for candidate in self._waiting for finding in self._amid_sound(candidate)]
        run = self._run
        if run and self._fills(run, start, end):
            if isinstance(whole, Guess) and (len(run) == 1 or fmean(one.confidence for one in run) < whole.confidence):
                return [whole]
            return [*map(_unsurrounded, run), *parts]
        if isinstance(whole, Guess) and len(run) == 1 and self._has_other_talk(run[0], start, end):
            return parts
        return [whole, *parts]

    def _amid_sound(self, candidate: Candidate) -> list[Finding]:
        """The guess at a candidate; and those of its run once more, if they now prove to be free of talk."""
        guess = self._judge.in_talk(self._analyser, candidate)
        if isinstance(guess, Dropped) or guess.confidence < PLAUSIBLE:
            return [guess]
        run = self._run
        if run and overlap(run[-1], guess):  # two readings of one sound
            if run[-1].confidence >= guess.confidence:
                return [guess]
            run.pop()
        if run and not self._follows(run[-1], guess):
            run.clear()
            self._commanding = False
        run.append(guess)
        del run[:-LONG_RUN]
        if self._commanding:
            return [_unsurrounded(guess)]
        self._commanding = len(run) == LONG_RUN
        return [*map(_unsurrounded, run)] if self._commanding else [guess]

    def _follows(self, previous: Guess, guess: Guess) -> bool:
        """Once a run is long, it also bridges one command that was missed."""
        if self._commanding and guess.start - previous.end < self._judge.longest + 2 * Endpointing.pause:
            return True
        return not self._has_speech(previous.end, guess.start, guess)

    def _fills(self, run: Sequence[Guess | Candidate], start: float, end: float) -> bool:
        first, last = run[0], run[-1]
        return not (self._has_speech(start, first.start, first) or self._has_speech(last.end, end, last))

    def _has_speech(self, start: float, end: float, beside: Guess | Candidate) -> bool:
        return self._analyser.recording.has_speech(start, end, (beside.start, beside.end))

    def _has_other_talk(self, guess: Guess, start: float, end: float) -> bool:
        """Whether the utterance is far longer than a command in it."""
        return (end - start) - (guess.end - guess.start) > SLACK_SECONDS and not self._fills([guess], start, end)


def _unsurrounded(guess: Guess) -> Guess:
    return guess._replace(talk_confidence=None)
