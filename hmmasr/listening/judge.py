"""What listening needs of a model: where commands may be, and how sure it is of each."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hmmasr.audio.segments import Endpointing
from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.search import BeamSearch
from hmmasr.decoding.task import Task
from hmmasr.emissions.scores import FrameScores
from hmmasr.errors import ClipError
from hmmasr.listening.events import Dropped, Finding, Guess, logistic, logit
from hmmasr.listening.frames import Analyser, Blocks
from hmmasr.listening.graph import command_loop, templates_as_hmms
from hmmasr.listening.spotter import Candidate, Spotter
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.repository import Model

CUT_MARGIN = 0.04  # seconds kept on either side of a candidate
# In log-odds, which the acoustic scale turns into the model's own scores.
BACKGROUND_GAP = 0.5  # by how much the background trails the best state, at each frame
WORD_PENALTY = 1.0
BEAM = 12.0
TALK_PENALTY = 2.0  # against a command that other talk surrounds


class Judge:
    """For any model: the search proposes stretches of sound, and each is then recognized as a clip of its own.

    It never changes, so listeners may share it.
    """

    # With a command this short, pops and clicks count as sounds. The echo that training adds lengthens them.
    brief_seconds = 0.25

    def __init__(self, model: Model, task: Task) -> None:
        """`task` is one of isolated words."""
        self.texts = list(task.vocabulary)
        durations = [model.mean_frames(text) * model.front_end.frame_step for text in self.texts]
        self.longest, self.brief = max(durations), min(durations) < self.brief_seconds
        if self.brief:  # from frame to frame, a click is as uncorrelated as steady noise
            steadiness = replace(model.calibration.steadiness, weight=0.0)
            model = replace(model, calibration=replace(model.calibration, steadiness=steadiness))
        self._recognizer = Recognizer(model, task)
        self._recognizer.prepare()
        self._hmms = model if isinstance(model, HmmModel) else templates_as_hmms(model)
        self._silence = list(self._hmms.inventory.senones(SILENCE))

    def spotter(self, analyser: Analyser, start: float) -> Spotter:
        """For the utterance that begins at `start`."""
        return Spotter(self._graph, Blocks(analyser, start), self._score)

    def alone(self, analyser: Analyser, start: float, end: float, scores: FrameScores) -> Finding:
        """An utterance taken for one command. `scores` are those that the search had for it."""
        return recognize(self._recognizer, analyser, start, end, Endpointing.margin)

    def in_talk(self, analyser: Analyser, candidate: Candidate) -> Finding:
        """A candidate that has other sound beside it."""
        found = recognize(self._recognizer, analyser, candidate.start, candidate.end, CUT_MARGIN)
        return amid_talk(found, TALK_PENALTY)

    @cached_property
    def _graph(self) -> BeamSearch:
        scale = self._hmms.emission.acoustic_scale
        return command_loop(self._hmms, self.texts, WORD_PENALTY / scale, BEAM / scale)

    def _score(self, frames: np.ndarray) -> FrameScores:
        """The background is an on-line garbage model: the best state of any word less a gap, or silence, or noise."""
        model = self._hmms
        table = model.score(frames).table.copy()
        no_word = table[:, [*self._silence, *model.inventory.senones(UNKNOWN)]].max(axis=1)
        garbage = table.max(axis=1) - BACKGROUND_GAP / model.emission.acoustic_scale
        table[:, self._silence] = np.maximum(no_word, garbage)[:, None]
        return FrameScores(table)


def recognize(recognizer: Recognizer, analyser: Analyser, start: float, end: float, margin: float) -> Finding:
    """The best guess at a stretch of the stream, taken as a clip with `margin` seconds on either side."""
    try:
        (hypothesis,) = recognizer([f"the sound at {start:.2f} s"], [analyser.clip(start - margin, end + margin)])
    except ClipError:
        return Dropped(start, end, "too short for a word")
    if not hypothesis.text:
        return Dropped(start, end, "no word fits")
    return Guess(start, end, hypothesis.text, hypothesis.confidence or 0.0)


def amid_talk(found: Finding, penalty: float) -> Finding:
    """The same guess, with a `talk_confidence` that is lower by `penalty` in log-odds."""
    if isinstance(found, Dropped):
        return found
    return found._replace(talk_confidence=logistic(logit(found.confidence) - penalty))
