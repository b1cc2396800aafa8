"""Recognizes one word or label a clip, with HMMs."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from hmmasr.decoding import weights
from hmmasr.decoding.confidence import confidences
from hmmasr.decoding.hypotheses import isolated_hypothesis
from hmmasr.decoding.isolated import IsolatedSearch, WordScorer, best_columns
from hmmasr.decoding.task import Task
from hmmasr.emissions.scores import FrameScores, WordScores
from hmmasr.features.frontend import Features
from hmmasr.models.hmm import HmmModel
from hmmasr.scoring.hypothesis import Hypothesis


class Guess(NamedTuple):
    """A first answer, for a model to adapt itself to."""

    words: tuple[str, ...]  # none for noise
    table: np.ndarray  # frames x states
    evidence: float = 0.0


class WordRecognizer:
    def __init__(self, model: HmmModel, task: Task) -> None:
        self.task = task
        self._use(model)
        self.scorer = WordScorer(model, list(task.vocabulary), task.search.viterbi, self.language_weight)
        self.log_priors = weights.log_priors(task.vocabulary, model.counts)

    @property
    def costly(self) -> bool:
        return self.model.emission.costly

    @property
    def language_weight(self) -> float:
        return weights.language_weight(self.task.search, self.model.emission.acoustic_scale)

    def adapted(self, model: HmmModel) -> Self:
        if model.inventory.probabilities:  # they are in the graph, times the language weight
            return type(self)(model, self.task)
        other = copy(self)
        other._use(model)
        return other

    def _use(self, model: HmmModel) -> None:
        self.model, self._frame_scorer = model, model.scorer(self.task.search.shortlist)

    def recognize(self, ids: Sequence[str], clips: Sequence[Features]) -> list[Hypothesis]:
        model, options = self.model, self.task.search
        priors = self.language_weight * self.log_priors
        search = IsolatedSearch(self.scorer, priors, options.nbest, options.times)
        hypotheses: list[Hypothesis] = []
        for scored in self._score(clips):
            batch = slice(len(hypotheses), len(hypotheses) + len(scored))
            ranked, scores, columns = search.search([each.table for each in scored])
            evidence = model.emission.evidence(self.scorer.candidates(scored, scores, columns))
            sure = confidences(model, np.take_along_axis(evidence, columns, 1), [clip.frames for clip in clips[batch]])
            for id, clip, each, found, row in zip(ids[batch], clips[batch], scored, ranked, sure.tolist(), strict=True):
                hypotheses.append(isolated_hypothesis(id, found, row, model.front_end, clip, len(each)))
        return hypotheses

    def word_scores(self, clips: Sequence[Features]) -> WordScores:
        return self.scorer.score_tables(each.table for scored in self._score(clips) for each in scored)

    def guesses(self, clips: Sequence[Features]) -> Iterator[Guess]:
        for scored in self._score(clips):
            scores = self.scorer.score_tables(each.table for each in scored)
            best = best_columns(scores, 1)
            evidence = self.model.emission.evidence(self.scorer.candidates(scored, scores, best), rough=True)
            for clip, column in enumerate(best[:, 0].tolist()):
                words = self.scorer.phrases[column] if scores.words[clip, column] > scores.noise[clip] else ()
                yield Guess(words, scored[clip].table, float(evidence[clip, column]))

    def _score(self, clips: Sequence[Features]) -> Iterator[list[FrameScores]]:
        """The clips' scores, in batches that suit the search."""
        prepared = (self.model.prepare(clip.frames, self.scorer.least) for clip in clips)
        return map(self._frame_scorer.score_many, self.scorer.batches(prepared))
