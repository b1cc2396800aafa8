"""The search for isolated words: every word of a vocabulary against many short clips, all at once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.alignment import ForcedAlignment
from hmmasr.decoding.decoder import Decoder, Sentence, WholeClip
from hmmasr.emissions.evidence import Candidates, Entry
from hmmasr.emissions.scores import FrameScores, WordScores
from hmmasr.hmm.graph import IMPOSSIBLE, LOG_ZERO, OUTSIDE, offsets
from hmmasr.hmm.shared_graph import SharedGraph
from hmmasr.language.acceptor import Acceptor, Arc
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.network import compile_network

Clip = TypeVar("Clip", bound=Sized)
Found = TypeVar("Found")

BATCH_CELLS = 3_000_000  # frames x nodes that are searched at once


class WordScorer:
    """One graph holds all the texts side by side, each between optional silences and with its own way out.

    It serves any model with the units and transitions of this one, such as the same after adaptation.
    """

    def __init__(
        self, model: HmmModel, texts: Sequence[str], viterbi: bool = False, language_weight: float = 1.0
    ) -> None:
        """With `viterbi`, a score is that of the best path, and not the sum over all paths.

        `language_weight` multiplies the log-probabilities of pronunciations.
        """
        self.model, self.viterbi = model, viterbi
        self.columns = {text: column for column, text in enumerate(texts)}
        self.phrases = [model.split(text) for text in texts]
        acceptor = _side_by_side([*self.phrases, (UNKNOWN,)])
        network = compile_network(acceptor, model.inventory, scale=language_weight)
        self.graph = SharedGraph(network.graph(model.log_transitions))
        phrase_of_exit = np.searchsorted(
            list(acceptor.finals), network.place[network.source[network.target == OUTSIDE]]
        )
        self._exits = np.argsort(phrase_of_exit, kind="stable")
        self._first_exit = offsets(np.bincount(phrase_of_exit))[:-1]
        self._silence = model.inventory.senones(SILENCE)
        # A clip is slowed down to this many frames, so that ordinary words fit it, though one very long phrase may not.
        needs = sorted(model.inventory.shortest(words) for words in self.phrases)
        self.least = min(needs[-1], needs[len(needs) // 2] * 3 // 2)

    def batches(self, clips: Iterable[Clip]) -> Iterator[list[Clip]]:
        """Consecutive clips, as many at a time as suit one search."""
        batch: list[Clip] = []
        cells = 0
        for clip in clips:
            batch.append(clip)
            cells += len(clip) * len(self.graph.states)
            if cells > BATCH_CELLS:
                yield batch
                batch, cells = [], 0
        if batch:
            yield batch

    def score_tables(self, tables: Iterable[np.ndarray]) -> WordScores:
        """The scores of all texts, for one or more frames x states tables."""
        parts = map(self._score, self.batches(tables))
        return WordScores(*map(np.concatenate, zip(*parts, strict=True)))

    def candidates(self, clips: Sequence[FrameScores], scores: WordScores, wanted: np.ndarray) -> Candidates:
        """What the acoustic model needs, to weigh the evidence for the columns `wanted` (clips x a few)."""
        noise = self.model.inventory.senones(UNKNOWN)[0]
        paths = partial(self._best_paths, [clip.table for clip in clips])
        return Candidates(clips, scores, wanted, self._entries, self._silence, noise, paths)

    def by_text(
        self,
        search: Callable[[ForcedAlignment, list[np.ndarray]], list[Found]],
        tables: Sequence[np.ndarray],
        pairs: Sequence[tuple[int, int]],
    ) -> list[Found]:
        """`search` for each (table, column). The tables of one text are aligned together."""
        places = defaultdict(list)
        for place, (_, column) in enumerate(pairs):
            places[column].append(place)
        found: dict[int, Found] = {}
        for column, same in places.items():
            results = search(ForcedAlignment(self.model, self.phrases[column]), [tables[pairs[p][0]] for p in same])
            found.update(zip(same, results, strict=True))
        return [found[place] for place in range(len(pairs))]

    def _best_paths(self, tables: Sequence[np.ndarray], pairs: Sequence[tuple[int, int]]) -> list[np.ndarray]:
        found = self.by_text(ForcedAlignment.alignments, tables, pairs)
        return [path.states if path else np.zeros(0, np.intp) for path in found]

    @cached_property
    def _entries(self) -> list[Entry]:
        return [tuple(map(self.model.inventory.word_states, words)) for words in self.phrases]

    def _score(self, tables: Sequence[np.ndarray]) -> WordScores:
        lengths = [len(table) for table in tables]
        joined = np.concatenate(tables, out=np.empty((sum(lengths), tables[0].shape[1]), tables[0].dtype))
        best, starts = np.maximum(joined.max(axis=1), LOG_ZERO), offsets(lengths)[:-1]
        free = np.add.reduceat(best.astype(np.float64), starts)
        spoken = np.add.reduceat(best > joined.T[list(self._silence)].max(axis=0), starts, dtype=np.intp)
        joined -= best[:, None]  # which keeps path scores small, where floats are exact
        exits = self.graph.forward(joined, lengths, self.viterbi)[:, self._exits] + free[:, None]
        totals = (np.maximum if self.viterbi else np.logaddexp).reduceat(exits, self._first_exit, axis=1)
        return WordScores(totals[:, :-1], totals[:, -1], free, spoken)


class IsolatedSearch(Decoder):
    """Ranks the texts of a `WordScorer`. A sum over paths has no times, so the winner's come from its best path."""

    def __init__(self, scorer: WordScorer, priors: np.ndarray | float = 0.0, count: int = 1, times: bool = True):
        """`priors` is added to each text's score. `count` is how many to give."""
        self.scorer, self.priors, self.count, self.times = scorer, priors, count, times

    def start(self) -> WholeClip:
        return WholeClip(self)

    def decode(self, tables: Sequence[np.ndarray]) -> list[list[Sentence]]:
        return self.search(tables)[0]

    def search(self, tables: Sequence[np.ndarray]) -> tuple[list[list[Sentence]], WordScores, np.ndarray]:
        """What `decode` gives; then the scores of all texts, priors included, and the sentences' columns in them."""
        scores = self.scorer.score_tables(tables)
        scores = scores._replace(words=scores.words + self.priors)
        columns = best_columns(scores, self.count)
        ranked = ranked_sentences(self.scorer.phrases, scores, columns)
        winners = [(clip, int(columns[clip, 0])) for clip, found in enumerate(ranked) if found] if self.times else []
        for (clip, _), (path,) in zip(
            winners, self.scorer.by_text(ForcedAlignment.decode, tables, winners), strict=True
        ):
            ranked[clip][0] = ranked[clip][0]._replace(times=path.times)
        return ranked, scores, columns


def best_columns(scores: WordScores, count: int) -> np.ndarray:
    """clips x `count`: the words with the highest scores, best first."""
    return np.argsort(-scores.words, axis=1, kind="stable")[:, :count]


def ranked_sentences(
    phrases: Sequence[tuple[str, ...]], scores: WordScores, columns: np.ndarray
) -> list[list[Sentence]]:
    """The phrases in each row of `columns` (clips x a few), less those that are too long for the clip."""
    totals = np.take_along_axis(scores.words, columns, axis=1)
    return [
        [Sentence(phrases[column], score) for column, score in zip(*row, strict=True) if score > IMPOSSIBLE]
        for row in zip(columns.tolist(), totals.tolist(), strict=True)
    ]


def _side_by_side(phrases: Sequence[tuple[str, ...]]) -> Acceptor:
    """An acceptor with a chain of states for each phrase. Its final states are in the order of the phrases."""
    arcs: list[Arc] = []
    finals = {}
    for words in phrases:
        state = 0
        for word in words:
            arcs.append(Arc(state, len(arcs) + 1, word, 0.0))
            state = len(arcs)
        finals[state] = 0.0
    return Acceptor(len(arcs) + 1, 0, arcs, finals)
