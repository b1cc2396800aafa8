"""Recognizes one word a clip, by the distance from the clip to each word's nearest template."""

from collections.abc import Sequence

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding import weights
from hmmasr.decoding.confidence import confidences
from hmmasr.decoding.decoder import TimedWord
from hmmasr.decoding.hypotheses import isolated_hypothesis
from hmmasr.decoding.isolated import best_columns, ranked_sentences
from hmmasr.decoding.task import Task
from hmmasr.dtw.shortlist import Shortlist
from hmmasr.dtw.warp import TemplateBank
from hmmasr.emissions.scores import WordScores
from hmmasr.features.frontend import Features
from hmmasr.hmm.graph import LOG_ZERO
from hmmasr.models.templates import TemplateModel
from hmmasr.scoring.hypothesis import Hypothesis


class TemplateScorer:
    def __init__(self, model: TemplateModel, texts: Sequence[str]) -> None:
        self.model = model
        columns = {text: column for column, text in enumerate([*texts, UNKNOWN])}
        kept = [
            (columns[text], frames)
            for text, frames in zip(model.texts, model.templates, strict=True)
            if text in columns
        ]
        self.size, self.columns = len(columns), np.array([column for column, _ in kept])
        templates = [frames for _, frames in kept]
        self.bank, self.shortlist = TemplateBank(templates), None
        if model.shortlist and np.bincount(self.columns).max() > model.shortlist:
            self.shortlist = Shortlist(templates, self.columns, model.shortlist)

    def __call__(self, clips: Sequence[Features]) -> WordScores:
        """The examples to reject stand in for a noise model."""
        model, scoring = self.model, self.model.scoring
        unrelated = np.sqrt(3 * model.front_end.streams[0])  # two unrelated frames lie about this far apart
        totals = np.full((len(clips), self.size), LOG_ZERO)
        for row, clip in zip(totals, clips, strict=True):
            frames = model.prepare(clip)
            chosen = self.shortlist(frames) if self.shortlist else None
            distances = self.bank.distances(frames, model.step, model.band, chosen)
            scores = -scoring.distance_weight * np.log(distances / unrelated + scoring.distance_floor)
            np.maximum.at(row, self.columns, scores)
        free, lengths = np.full(len(clips), scoring.distance_weight), np.full(len(clips), scoring.nominal_frames)
        return WordScores(totals[:, :-1], totals[:, -1], free, lengths)


class TemplateRecognizer:
    costly = True

    def __init__(self, model: TemplateModel, task: Task) -> None:
        self.model, self.options = model, task.search
        self.phrases = [(text,) for text in task.vocabulary]
        self.scorer = TemplateScorer(model, list(task.vocabulary))
        self.priors = weights.language_weight(task.search, model.acoustic_scale) * weights.log_priors(
            task.vocabulary, {}
        )

    def word_scores(self, clips: Sequence[Features]) -> WordScores:
        return self.scorer(clips)

    def recognize(self, ids: Sequence[str], clips: Sequence[Features]) -> list[Hypothesis]:
        model, scores = self.model, self.scorer(clips)
        scores = scores._replace(words=scores.words + self.priors)
        columns = best_columns(scores, self.options.nbest)
        evidence = np.take_along_axis(model.evidence(scores), columns, axis=1)
        sure = confidences(model, evidence, [clip.frames for clip in clips]).tolist()
        hypotheses = []
        for id, clip, ranked, row in zip(
            ids, clips, ranked_sentences(self.phrases, scores, columns), sure, strict=True
        ):
            if self.options.times:  # warping has no states, so the word is wherever the clip is loud
                first, last = np.flatnonzero(clip.loud)[[0, -1]].tolist()
                ranked[0] = ranked[0]._replace(times=(TimedWord(ranked[0].words[0], first, last + 1, ranked[0].score),))
            hypotheses.append(isolated_hypothesis(id, ranked, row, model.front_end, clip, len(clip.frames)))
        return hypotheses
