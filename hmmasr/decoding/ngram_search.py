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
        return self._cross_many(floor) if len(self.tokens.nodes) else self.tokens

    def _follow(self, tokens: Tokens, floor: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        arcs, scores, histories = super()._follow(tokens, floor)
        graph = self.graph
        weighed = graph.weighed[arcs].nonzero()[0]
        if not len(weighed):
            return arcs, scores, histories
        weights, contexts = self._after(arcs[weighed], histories[weighed])
        last = (graph.target[arcs[weighed]] == graph.last_node).nonzero()[0]
        if len(last):
            weights[last] += graph.ngrams.step(contexts[last], graph.ngrams.end)[0]
        scores[weighed] += graph.language_weight * weights
        within = scores >= floor
        return arcs[within], scores[within], histories[within]

    def _end_words(self, arcs: np.ndarray, scores: np.ndarray, histories: np.ndarray) -> np.ndarray:
        ended = (self.graph.word[arcs] >= PAUSE).nonzero()[0]
        if len(ended):
            contexts = self._after(arcs[ended], histories[ended])[1]
            histories = super()._end_words(arcs, scores, histories)
            self.pointers.context[histories[ended]] = contexts
        return histories

    def _after(self, arcs: np.ndarray, histories: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For tokens that cross these arcs: the n-gram less the look-ahead of a word that ends, and the new context."""
        ngrams, contexts = self.graph.ngrams, self.pointers.context[histories]
        weights = np.zeros(len(arcs))
        said = (self.graph.word[arcs] > PAUSE).nonzero()[0]
        words = self.graph.word[arcs[said]] - 1  # the network's words are the table's, after the pause
        exact, contexts[said] = ngrams.step(contexts[said], words)
        weights[said] = exact - ngrams.look_ahead[words]
        return weights, contexts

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
        tokens = tokens.take(np.argsort(-tokens.scores))
        copies = self._copies(tokens.histories) * (tokens.nodes != self.graph.last_node)
        places = (tokens.nodes.astype(np.int64) << 32) + copies
        if self.graph.count == 1:
            return tokens.take(np.unique(places, return_index=True)[1])
        distinct = np.sort(np.unique(self.pointers.sequence[tokens.histories] + places, return_index=True)[1])
        order = distinct[np.argsort(places[distinct], kind="stable")]
        rank = np.arange(len(order)) - places[order].searchsorted(places[order])
        return tokens.take(order[rank < self.graph.count])
