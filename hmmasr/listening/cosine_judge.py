"""The judge for models on a pretrained encoder. It looks twice, since a second look costs a run of the encoder.

The first is at the frames of the search. What passes is encoded again as a clip of its own, as the takes were.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmasr.audio.segments import Endpointing
from hmmasr.decoding.alignment import ForcedAlignment
from hmmasr.decoding.search import BeamSearch
from hmmasr.decoding.task import Task
from hmmasr.decoding.words import WordRecognizer
from hmmasr.emissions.cosine import SILENCE, Cosine
from hmmasr.emissions.cosine_measures import Match
from hmmasr.emissions.scores import FrameScores
from hmmasr.listening.events import Dropped, Finding, Guess, logistic
from hmmasr.listening.frames import Analyser
from hmmasr.listening.graph import command_loop
from hmmasr.listening.judge import CUT_MARGIN, Judge
from hmmasr.listening.measures import BACKGROUND_SHARE, Measures, log_odds, measure, weights_for
from hmmasr.listening.spotter import Candidate
from hmmasr.models.repository import Model

# In cosines, which the concentration turns into the model's own scores.
BACKGROUND_COSINE = 0.02  # the search proposes a word where its states beat this, and a share of the background
WORD_PENALTY = 0.3
BEAM = 5.0
EXPECTED = 2.0  # log-odds for a word that no talk surrounds: one in a run, or after the wake word


class Reading(NamedTuple):
    text: str
    match: Match
    measures: Measures


class CosineJudge(Judge):
    brief_seconds = 0.16  # its takes get no echo

    def __init__(self, model: Model, emission: Cosine, task: Task) -> None:
        super().__init__(model, task)
        self._emission, self._words = emission, WordRecognizer(self._hmms, task)
        self.weights = weights_for(emission.dimensions)

    def alone(self, analyser: Analyser, start: float, end: float, scores: FrameScores) -> Finding:
        """It must pass both as a word in talk and as a clip, since the latter rejects other words better."""
        if self.brief and end - start < 2 * self.brief_seconds:  # the weights know only speech
            return super().alone(analyser, start, end, scores)
        if not (live := self._read(scores)):
            return Dropped(start, end, "too short for a word")
        clip, odds = self._weigh(analyser, start, end, live, alone=True)
        if not clip:
            return self._guess(start, end, live.text, logistic(odds))
        as_clip = float(self._hmms.calibration.confidence(self._emission.measures.evidence(clip.match)))
        return self._guess(start, end, clip.text, min(as_clip, logistic(odds + self.weights.alone)))

    def in_talk(self, analyser: Analyser, candidate: Candidate) -> Finding:
        start, end, text, scores = candidate
        if not (live := self._read(scores, text)):
            return Dropped(start, end, "no word fits")
        clip, odds = self._weigh(analyser, start, end, live, alone=False)
        unsurrounded = odds + (EXPECTED if clip else 0)
        return self._guess(start, end, (clip or live).text, logistic(unsurrounded), logistic(odds))

    def _weigh(
        self, analyser: Analyser, start: float, end: float, live: Reading, alone: bool
    ) -> tuple[Reading | None, float]:
        """The reading of the stretch as a clip, if it was worth one, and the log-odds of the word."""
        odds = log_odds(self.weights.live, live.measures)
        if odds + alone * EXPECTED < self.weights.least_live:
            return None, odds
        margin = Endpointing.margin if alone else CUT_MARGIN
        frames = analyser.clip(start - margin, end + margin).frames
        if not (clip := self._read(self._hmms.score(frames, self._words.scorer.least))):
            return None, min(odds, self.weights.least_live)
        return clip, log_odds(self.weights.clip, both(live, clip)) - self._emission.measures.penalty(clip.match)

    def _read(self, scores: FrameScores, text: str | None = None) -> Reading | None:
        """The frames as `text`, or else as the text that fits best. None if they are too few."""
        lead, words = np.inf, self._words
        if text is None:
            totals = words.scorer.score_tables([scores.table]).words[0] + words.language_weight * words.log_priors
            best = int(totals.argmax())
            text, lead = self.texts[best], totals[best] - np.delete(totals, best).max(initial=-np.inf)
        (path,) = ForcedAlignment(self._hmms, self._hmms.split(text)).alignments([scores.table])
        if not path:
            return None
        match = self._emission.match(scores, path.states, float(lead) / self._emission.concentration)
        spoken = path.states[self._emission.roles[path.states] != SILENCE]
        return Reading(text, match, measure(self._emission, match, spoken))

    def _guess(self, start: float, end: float, text: str, confidence: float, in_talk: float | None = None) -> Finding:
        printed = self._hmms.outputs.get(text, text)
        return Guess(start, end, printed, confidence, in_talk) if printed else Dropped(start, end, "no word fits")

    @cached_property
    def _graph(self) -> BeamSearch:
        scale = self._emission.concentration
        return command_loop(self._hmms, self.texts, WORD_PENALTY * scale, BEAM * scale)

    def _score(self, frames: np.ndarray) -> FrameScores:
        scores = self._hmms.score(frames)
        talk = self._emission.concentration * (BACKGROUND_SHARE * scores.extras["background"] + BACKGROUND_COSINE)
        scores.table[:, self._silence] = np.maximum(scores.table[:, self._silence], talk[:, None])
        return scores


def both(live: Reading, clip: Reading) -> Measures:
    return live.measures | {f"clip_{name}": value for name, value in clip.measures.items()}


def judge_for(model: Model, task: Task) -> Judge:
    """The judge that knows most about this kind of model. The measures need real statistics of unrelated speech."""
    emission = getattr(model, "emission", None)  # templates have none
    if isinstance(emission, Cosine) and emission.background.weights:
        return CosineJudge(model, emission, task)
    return Judge(model, task)
