"""Recognizes connected words, under a grammar or a language model."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from hmmasr.decoding.confidence import confidences, word_evidence
from hmmasr.decoding.decoder import Sentence
from hmmasr.decoding.hypotheses import in_seconds
from hmmasr.decoding.isolated import WordScorer
from hmmasr.decoding.ngram_search import NGramSearch
from hmmasr.decoding.search import BeamSearch
from hmmasr.decoding.task import Search, Task
from hmmasr.decoding.weights import language_weight, weighted_network
from hmmasr.decoding.words import Guess
from hmmasr.emissions.scores import FrameScores, WordScores
from hmmasr.errors import ClipError
from hmmasr.features.frontend import Features
from hmmasr.language.acceptor import Acceptor
from hmmasr.language.ngram_table import NGramTable
from hmmasr.models.hmm import HmmModel
from hmmasr.scoring.hypothesis import Hypothesis

SLOWINGS = (1, 2, 4, 16)  # tried in turn, until the clip is long enough for some sentence


def beam_search(model: HmmModel, acceptor: Acceptor, search: Search, ngrams: NGramTable | None = None) -> BeamSearch:
    """The decoder of an acceptor's sentences. Its beam and weights suit this model's acoustic scale."""
    scale, network = model.emission.acoustic_scale, weighted_network(model, acceptor, search)
    beam = search.beam / model.emission.beam_scale
    if ngrams is None:
        return BeamSearch(network, model.log_transitions, beam, search.nbest)
    weight = language_weight(search, scale)
    return NGramSearch(
        network, model.log_transitions, ngrams, weight, search.structure, search.trees, beam, search.nbest
    )


class SentenceRecognizer:
    costly = True

    def __init__(self, model: HmmModel, task: Task, acceptor: Acceptor) -> None:
        self.acceptor, self.options, self.ngrams = acceptor, task.search, task.ngrams
        self.decoder = beam_search(model, acceptor, task.search, task.ngrams)
        self.scorer = WordScorer(model, list(task.vocabulary), viterbi=True)  # for the confidence of each word
        self._use(model)

    def adapted(self, model: HmmModel) -> Self:
        other = copy(self)
        if model.emission.acoustic_scale != self.model.emission.acoustic_scale:  # the graph's weights depend on it
            other.decoder = beam_search(model, self.acceptor, self.options, self.ngrams)
        other._use(model)
        return other

    def _use(self, model: HmmModel) -> None:
        self.model, self._score = model, model.scorer(self.options.shortlist).score

    def recognize(self, ids: Sequence[str], clips: Sequence[Features]) -> list[Hypothesis]:
        return [self._recognize(id, clip) for id, clip in zip(ids, clips, strict=True)]

    def word_scores(self, clips: Sequence[Features]) -> WordScores:
        return self.scorer.score_tables(self.model.score(clip.frames, self.scorer.least).table for clip in clips)

    def guesses(self, clips: Sequence[Features]) -> Iterator[Guess]:
        for sentences, scores in map(self._search, clips):
            yield Guess(sentences[0].words if sentences else (), scores.table)

    def _search(self, clip: Features) -> tuple[list[Sentence], FrameScores]:
        """The best sentences, and the scores that they were found in."""
        for slowing in SLOWINGS:
            scores = self._score(self.model.prepare(clip.frames, slowing * len(clip.frames)))
            if sentences := self.decoder.decode([scores.table])[0]:
                break
        return sentences, scores

    def _recognize(self, id: str, clip: Features) -> Hypothesis:
        sentences, scores = self._search(clip)
        if not sentences:
            raise ClipError(f"{id}: the clip is far too short for any sentence of the grammar.")
        hypotheses = []
        for words, score, times in sentences:
            evidence = word_evidence(self.model, self.scorer, scores, times)
            sure = confidences(self.model, evidence[None], [clip.frames])[0].tolist()
            timed = in_seconds(times, sure, self.model.front_end, clip, len(scores))
            hypotheses.append(Hypothesis(id, " ".join(words), float(np.mean(sure or [0])), score, timed))
        return replace(hypotheses[0], alternatives=tuple(hypotheses[1:]))
