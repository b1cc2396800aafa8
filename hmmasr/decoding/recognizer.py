"""From a model, a task and features to hypotheses."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.confidence import evidence, posteriors, sharpness, steadiness, testifies, testimony
from hmmasr.decoding.isolated import Scores, WordScorer
from hmmasr.decoding.task import Task
from hmmasr.errors import ClipError
from hmmasr.features.frontend import Features
from hmmasr.hmm.graph import IMPOSSIBLE
from hmmasr.jobs import chunks
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.network import compile_network
from hmmasr.models.repository import Model
from hmmasr.scoring.hypothesis import Hypothesis, Word

if TYPE_CHECKING:
    from hmmasr.decoding.alignment import Span
    from hmmasr.decoding.search import Sentence

Built = TypeVar("Built")

INSERTION_PENALTY = 1.0  # in units of the default language weight
TIE_BREAK = 1e-5
KEPT_BUILDS = 6
_built: dict[tuple[bytes, str], Any] = {}


class Guess(NamedTuple):
    words: tuple[str, ...]  # none for noise
    table: np.ndarray  # frames x states
    evidence: float = 0.0


@dataclass(frozen=True)
class Recognizer:
    """Light to send to a worker: each process builds the graphs once, and finds them again by `key`."""

    model: Model
    task: Task
    key: bytes = field(default_factory=lambda: os.urandom(16))

    def __call__(self, ids: Sequence[str], clips: Sequence[Features]) -> list[Hypothesis]:
        if not clips:
            return []
        if self.task.acceptor:
            hypotheses = [self._connected(id, clip) for id, clip in zip(ids, clips, strict=True)]
        else:
            hypotheses = self._isolated(ids, clips)
        search = self.task.search
        threshold = self.model.calibration.threshold if search.threshold is None else search.threshold
        return [_rejected(one) if search.reject and (one.confidence or 0) < threshold else one for one in hypotheses]

    def adapted(self, model: HmmModel) -> "Recognizer":
        """The same graphs, for a model that differs only in its emission and transform."""
        return replace(self, model=model)

    def prepare(self) -> None:
        """Build the graphs now, so that workers forked later need not."""
        _ = self._beam_search if self.task.acceptor else None, self._scorer

    def scores(self, clips: Sequence[Features]) -> Scores:
        if isinstance(self.model, HmmModel):
            return self._scorer(self.model, [clip.frames for clip in clips])
        return self._scorer(clips)

    def sentences(self, frames: np.ndarray, count: int = 1) -> tuple[list["Sentence"], np.ndarray]:
        """The best sentences and the table that they were found in, which is longer than a clip that was too short."""
        model = self.model
        assert isinstance(model, HmmModel)
        for slower in (1, 2, 4, 16):
            seen = model.prepare(frames, slower * len(frames))
            table = (
                self._shortlists.score(seen).table if self.task.search.shortlist else model.emission.evaluate([seen])[0]
            )
            if found := self._beam_search(table, self.task.search.beam * sharpness(model), count):
                break
        return found, table

    def guesses(self, clips: Sequence[np.ndarray]) -> Iterator[Guess]:
        model = self.model
        assert isinstance(model, HmmModel)
        if self.task.acceptor:
            yield from (Guess(found[0].words if found else (), table) for found, table in map(self.sentences, clips))
            return
        for some_clips in chunks(clips, 64):
            tables = list(self._scorer.tables(model, some_clips))
            scores = self._scorer.score_tables(tables)
            for table, totals, noise, found in zip(
                tables, scores.words, scores.noise, evidence(model, scores), strict=True
            ):
                words = model.inventory.words(self.texts[totals.argmax()]) if totals.max() > noise else ()
                yield Guess(words, table, float(found.max()))

    @cached_property
    def texts(self) -> list[str]:
        return list(self.task.vocabulary)

    @property
    def language_weight(self) -> float:
        weight = self.task.search.language_weight
        return sharpness(self.model) if weight is None else weight

    def _once(self, name: str, build: Callable[[], Built]) -> Built:
        built = _built.pop((self.key, name), None) or build()
        _built[self.key, name] = built
        for stale in list(_built)[:-KEPT_BUILDS]:
            _built.pop(stale, None)
        return built

    @property
    def _scorer(self) -> Any:
        model = self.model
        if isinstance(model, HmmModel):
            viterbi = self.task.search.viterbi or bool(self.task.acceptor)
            return self._once("scorer", lambda: WordScorer(model, self.texts, viterbi))
        from hmmasr.decoding.templates import TemplateScorer

        return self._once("scorer", lambda: TemplateScorer(model, self.texts))

    @property
    def _beam_search(self) -> Any:
        from hmmasr.decoding.search import BeamSearch

        model, acceptor, search = self.model, self.task.acceptor, self.task.search
        assert isinstance(model, HmmModel) and acceptor
        penalty = INSERTION_PENALTY * sharpness(model) if search.insertion_penalty is None else search.insertion_penalty

        def build() -> BeamSearch:
            arcs = [arc._replace(weight=arc.weight + self._familiarity(arc.word)) for arc in acceptor.arcs]
            network = compile_network(
                replace(acceptor, arcs=arcs), model.inventory, search.tree, self.language_weight, penalty, True
            )
            return BeamSearch(network, model.log_transitions)

        return self._once("search", build)

    @cached_property
    def _shortlists(self) -> Any:
        from hmmasr.emissions.selection import Shortlists

        return Shortlists(self.model.emission, self.task.search.shortlist)  # type: ignore[union-attr, arg-type]

    def _familiarity(self, word: str | None) -> float:
        """Too small to matter, except between words that sound the same: there the one heard more often wins."""
        return (
            TIE_BREAK * math.log1p(self.model.counts.get(word, 0)) if word and isinstance(self.model, HmmModel) else 0
        )

    @cached_property
    def _log_priors(self) -> np.ndarray:
        return np.array([math.log(weight) + self._familiarity(text) for text, weight in self.task.vocabulary.items()])

    def _isolated(self, ids: Sequence[str], clips: Sequence[Features]) -> list[Hypothesis]:
        scores = self.scores(clips)
        weights = self._log_priors
        totals = scores.words + self.language_weight * (weights - weights.max())
        ranks = np.argsort(-totals, axis=1, kind="stable")[:, : self.task.search.nbest]
        steady = np.array([[steadiness(clip.frames, self.model.front_end)] for clip in clips])
        heard = self._testimony(posteriors(self.model, clip.frames, self._scorer.least) for clip in clips)
        found = evidence(self.model, scores._replace(words=totals), heard)
        confidences = self.model.calibration.confidence(found + steady)
        hypotheses = []
        for id, clip, ranked, total, confidence in zip(ids, clips, ranks.tolist(), totals, confidences, strict=True):
            best, *others = (
                Hypothesis(id, self.texts[word], float(confidence[word]), float(total[word]))
                for word in ranked
                if total[word] > IMPOSSIBLE
            )
            if self.task.search.times:
                spans = [span for span in self._spans(clip, best.text) if span.name != SILENCE]
                best = replace(best, words=self._timed(spans, [best.confidence or 0.0] * len(spans), clip))
            hypotheses.append(replace(best, alternatives=tuple(others)) if others else best)
        return hypotheses

    def _connected(self, id: str, clip: Features) -> Hypothesis:
        from hmmasr.decoding.alignment import align_table

        model = self.model
        assert isinstance(model, HmmModel)
        sentences, table = self.sentences(clip.frames, self.task.search.nbest)
        if not sentences:
            raise ClipError(f"{id}: the clip is far too short for any sentence of the grammar.")
        hypotheses, steady = [], steadiness(clip.frames, model.front_end)
        for words, score in sentences:
            spans = [span for span in align_table(model, table, words, id).words if span.name != SILENCE]
            # Each word is judged as if it had been said alone, so that one calibration serves both kinds of search.
            found = self._evidence_of(spans, table, clip.frames) if spans else np.zeros((0, 0))
            own = [row[self._columns[span.name]] for row, span in zip(found, spans, strict=True)]
            confidences = model.calibration.confidence(np.array(own) + steady).tolist()
            timed = self._timed(spans, confidences, clip, len(clip.frames) / len(table))
            hypotheses.append(Hypothesis(id, " ".join(words), float(np.mean(confidences or [0])), score, timed))
        return replace(hypotheses[0], alternatives=tuple(hypotheses[1:]))

    def _evidence_of(self, spans: Sequence["Span"], table: np.ndarray, frames: np.ndarray) -> np.ndarray:
        whole = cache(lambda: posteriors(self.model, frames, len(table)))
        heard = self._testimony(whole()[start:end] for _, start, end in spans)
        return evidence(self.model, self._scorer.score_spans(table, spans), heard)

    def _testimony(self, tables: Iterator[np.ndarray]) -> np.ndarray | None:
        return testimony(self.model, self.texts, tables) if testifies(self.model) else None

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {text: column for column, text in enumerate(self.texts)}

    def _spans(self, clip: Features, text: str) -> list["Span"]:
        from hmmasr.decoding.alignment import Span, align

        if isinstance(self.model, HmmModel):
            return align(self.model, clip.frames, self.model.inventory.words(text)).words
        first, last = np.flatnonzero(clip.loud)[[0, -1]].tolist()
        return [Span(text, first, last + 1)]

    def _timed(
        self, spans: Sequence["Span"], confidences: Sequence[float], clip: Features, speed: float = 1.0
    ) -> tuple[Word, ...]:
        return tuple(
            Word(name, *self.model.front_end.seconds(clip.offset, speed * start, speed * end), confidence)
            for (name, start, end), confidence in zip(spans, confidences, strict=True)
        )


def _rejected(hypothesis: Hypothesis) -> Hypothesis:
    words = hypothesis.words
    whole = (Word(UNKNOWN, words[0].start, words[-1].end, hypothesis.confidence or 0.0),) if words else ()
    ranked = (replace(hypothesis, alternatives=()), *hypothesis.alternatives)
    return replace(hypothesis, text=UNKNOWN, words=whole, alternatives=ranked)
