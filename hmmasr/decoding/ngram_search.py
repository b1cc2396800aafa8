"""N-gram search on one loop of the words, with each token's history taken from the back-pointer table.

The loop charges a word's unigram as look-ahead, and the word's end replaces that by its n-gram. The loop is never
copied in memory. Instead each token belongs to a *copy*, and tokens compete at a node only within their copy:

    exact       a copy for each history, so the best sentence is found
    bigram      a copy for each last word
    switching   K copies, of which the k-th is entered at the frames t with t mod K = k
    pseudo-...  one copy

With fewer copies than histories, a word that loses at a word end is no longer there as a history, and the best sentence
may be lost. The score of the sentence that is found is still its true one.
"""

import numpy as np

from hmmasr.decoding.backpointers import FIRST_ROWS, BackPointers
from hmmasr.decoding.search import BeamSearch, TokenPassing, Tokens
from hmmasr.decoding.task import Structure
from hmmasr.language.ngram_table import NGramTable
from hmmasr.models.links import PAUSE
from hmmasr.models.network import Network


class NGramSearch(BeamSearch):
    def __init__(
        self,
        network: Network,
        log_transitions: np.ndarray,
        ngrams: NGramTable,
        language_weight: float,
        structure: Structure = "exact",
        trees: int = 1,
        beam: float = np.inf,
        count: int = 1,
    ) -> None:
        """`network` is that of `ngrams.loop()`, with the same language weight. `trees` is K."""
        super().__init__(network, log_transitions, beam, count)
        self.ngrams, self.language_weight, self.structure, self.trees = ngrams, language_weight, structure, trees
        self.weighed = (self.word > PAUSE) | (self.target == self.last_node)  # arcs: a word or the sentence ends there

    def start(self, beam: float | None = None) -> "NGramPassing":
        return NGramPassing(self, self.beam if beam is None else beam)


class ContextPointers(BackPointers):
    """Each row also has the n-gram context after its word."""

    columns = (*BackPointers.columns, "context")

    def __init__(self, graph: NGramSearch) -> None:
        super().__init__(graph.words)
        self.context = np.full(FIRST_ROWS, graph.ngrams.start)


class NGramPassing(TokenPassing):
    graph: NGramSearch
    pointers: ContextPointers

    def __init__(self, graph: NGramSearch, beam: float) -> None:
        super().__init__(graph, beam)
        self.pointers = ContextPointers(graph)

    def _cross(self, floor: float) -> Tokens:
        if self.graph.structure.startswith("pseudo") or not len(self.tokens.nodes):
            return super()._cross(floor)
        return self._cross_many(floor)

    def _follow(self, tokens: Tokens, floor: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        arcs, scores, histories = super()._follow(tokens, floor)
        graph, ngrams = self.graph, self.graph.ngrams
        weighed = graph.weighed[arcs].nonzero()[0]
        if not len(weighed):
            return arcs, scores, histories
        crossed = arcs[weighed]
        weights, contexts = self._after(graph.word[crossed], histories[weighed])
        last = (graph.target[crossed] == graph.last_node).nonzero()[0]
        if len(last):
            weights[last] += ngrams.step(contexts[last], ngrams.end)[0]
        scores[weighed] += graph.language_weight * weights
        within = (scores >= floor).nonzero()[0]
        return arcs[within], scores[within], histories[within]

    def _end_words(self, arcs: np.ndarray, scores: np.ndarray, histories: np.ndarray) -> np.ndarray:
        pointers, first = self.pointers, self.pointers.size
        histories = super()._end_words(arcs, scores, histories)
        if pointers.size > first:
            rows = slice(first, pointers.size)
            pointers.context[rows] = self._after(pointers.word[rows], pointers.previous[rows])[1]
        return histories

    def _after(self, words: np.ndarray, histories: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each word and its history: its n-gram less its look-ahead, and the new context. Pauses do nothing."""
        ngrams, before = self.graph.ngrams, self.pointers.context[histories]
        said, numbers = words > PAUSE, np.maximum(words - 1, 0)  # the network's words are the table's, after the pause
        weights, after = ngrams.step(before, numbers)
        return (weights - ngrams.look_ahead[numbers]) * said, np.where(said, after, before)

    def _copies(self, histories: np.ndarray) -> np.ndarray | int:
        graph = self.graph
        match graph.structure:
            case "exact":
                return self.pointers.context[histories]
            case "bigram":
                return graph.ngrams.last_word[self.pointers.context[histories]]
            case "switching":
                return self.pointers.end[histories] % graph.trees
        return 0

    def _best_at_nodes(self, tokens: Tokens) -> Tokens:
        """At each node of each copy, the best few with different words behind them. All copies share the last node."""
        copies = self._copies(tokens.histories) * (tokens.nodes != self.graph.last_node)
        places = (tokens.nodes.astype(np.int64) << 32) + copies
        if self.graph.count == 1:
            return tokens.take(_best_of_each(places, tokens.scores))
        distinct = _best_of_each(self.pointers.sequence[tokens.histories] + places, tokens.scores)
        order = distinct[np.lexsort((-tokens.scores[distinct], places[distinct]))]
        rank = np.arange(len(order)) - places[order].searchsorted(places[order])
        return tokens.take(order[rank < self.graph.count])


def _best_of_each(keys: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each distinct key, in ascending order, the index of its highest score."""
    if len(keys) < 2:
        return np.arange(len(keys))
    order = keys.argsort(kind="stable")
    keys, scores = keys[order], scores[order]
    first = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    starts, groups = first.nonzero()[0], first.cumsum() - 1
    winners = (scores == np.maximum.reduceat(scores, starts)[groups]).nonzero()[0]
    starts[groups[winners]] = winners  # of equals, one
    return order[starts]
