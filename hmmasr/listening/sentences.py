"""Finds the sentences of a grammar or a language model: one an utterance, after a wake word, or inside talk."""

from hmmasr.audio.segments import Endpointing, Segment
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.listening.activity import Activity
from hmmasr.listening.commands import PLAUSIBLE, CommandFinder
from hmmasr.listening.events import Finding, Guess, overlap
from hmmasr.listening.frames import Analyser
from hmmasr.listening.judge import CUT_MARGIN, TALK_PENALTY, Judge, amid_talk, recognize

LONGEST_GAP = 0.4  # seconds between the spotted words of one sentence
SPOTTING_DELAY = 0.9  # the most by which a word is spotted later than it ends


class SentenceFinder:
    def __init__(
        self, recognizer: Recognizer, analyser: Analyser, judge: Judge | None, wake: str | None, threshold: float
    ) -> None:
        """`judge`, if there is one, spots single words: the wake word, and those that may make a sentence in talk."""
        self._recognizer, self._analyser, self._wake, self._threshold = recognizer, analyser, wake, threshold
        self._recording = analyser.recording
        self._words = CommandFinder(judge, analyser) if judge else None
        self._patience = LONGEST_GAP + SPOTTING_DELAY + (judge.longest if judge else 0)
        self._woken: Guess | None = None  # the latest wake word
        self._run: list[Guess] = []  # spotted words that follow one another

    def reset(self) -> None:
        """Forget the utterance that is going on."""
        self._run = []
        if self._words:
            self._words.reset()

    def step(self, activity: Activity, since: float = 0.0) -> list[Finding]:
        """Take the next block, which the recording already has. Sound before `since` is not searched for words."""
        found: list[Finding] = []
        for word in self._words.step(activity, since) if self._words else ():
            if isinstance(word, Guess):
                found += self._take(word)
        for utterance in activity.ended:
            found += self._whole(utterance)
        if self._run and (not activity.sounding or self._recording.seconds > self._run[-1].end + self._patience):
            found += self._end_run()
        return found

    def _take(self, word: Guess) -> list[Finding]:
        if word.text == self._wake:
            if (word.confidence if word.talk_confidence is None else word.talk_confidence) >= self._threshold:
                self._woken = word
                return [*self._end_run(), word]
            return [word]
        if word.confidence < PLAUSIBLE or any(overlap(word, other) for other in self._run):
            return []
        found = self._end_run() if self._run and word.start > self._run[-1].end + LONGEST_GAP else []
        self._run.append(word)
        return found

    def _whole(self, utterance: Segment) -> list[Finding]:
        """The sentence that is the utterance, or what follows the wake word in it."""
        wake = self._woken
        if not wake or wake.end <= utterance.start:
            return [recognize(self._recognizer, self._analyser, utterance.start, utterance.end, Endpointing.margin)]
        if not self._recording.has_speech(wake.end, utterance.end, (wake.start, wake.end)):
            return []
        return [recognize(self._recognizer, self._analyser, wake.end, utterance.end + Endpointing.margin, 0.0)]

    def _end_run(self) -> list[Finding]:
        run, self._run = self._run, []
        if not run:
            return []
        found = recognize(self._recognizer, self._analyser, run[0].start, run[-1].end, CUT_MARGIN)
        return [amid_talk(found, TALK_PENALTY)]
