"""Viterbi beam search for connected words, by token passing.

A token is a node, its score and its history: a row of the back-pointer table. All tokens cross their arcs at once, so
a frame costs a fixed number of array operations. Rows that no token needs are freed as the search goes, so a stream
may be endless.

For the n best sentences, a node keeps its n best tokens with different words behind them (Chow and Schwartz). Only the
beam can then lose a sentence, or the best path of one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmasr.decoding.backpointers import ROOT, BackPointers
from hmmasr.decoding.decoder import Decoder, Decoding, Sentence, TimedWord
from hmmasr.hmm.graph import NULL, OUTSIDE, offsets, ranges
from hmmasr.models.links import NO_WORD
from hmmasr.models.network import Network

MOST_TOKENS = 20_000  # within a finite beam, however flat the scores; runners-up may number as many again
WIDER = 3  # a beam that loses every path of a clip is tried again this much wider, and then not at all
RELEASE_FRAMES = 200  # how often a long table pauses to free back-pointers


class Tokens(NamedTuple):
    """Each array has a value for each token."""

    nodes: np.ndarray
    scores: np.ndarray
    histories: np.ndarray

    def take(self, chosen: np.ndarray) -> "Tokens":
        return Tokens(self.nodes[chosen], self.scores[chosen], self.histories[chosen])


class BeamSearch(Decoder):
    """Any network, with its arcs sorted by the node that they leave. Two more nodes stand for its start and its end."""

    def __init__(self, network: Network, log_transitions: np.ndarray, beam: float = np.inf, count: int = 1) -> None:
        """`beam` is in the units of the tables' scores. `count` is how many sentences to find."""
        self.words, self.beam, self.count = network.words, beam, count
        size = len(network.states)
        self.first_node, self.last_node = size, size + 1
        source = np.where(network.source == OUTSIDE, self.first_node, network.source)
        order = np.argsort(source, kind="stable")
        self.target = np.where(network.target == OUTSIDE, self.last_node, network.target)[order]
        self.weight = network.graph(log_transitions).weight[order]
        self.word = network.word[order].astype(np.int32)
        self.degree = np.bincount(source, minlength=size + 2)
        self.first_arc = offsets(self.degree)
        self.states = np.append(network.states, [NULL, NULL])
        self.passing = (self.states == NULL) & (self.degree > 0)  # nodes that a token leaves within the frame

    def start(self, beam: float | None = None) -> "TokenPassing":
        return TokenPassing(self, self.beam if beam is None else beam)

    def decode(self, tables: Sequence[np.ndarray]) -> list[list[Sentence]]:
        return [self._decode(table) for table in tables]

    def _decode(self, table: np.ndarray) -> list[Sentence]:
        for beam in dict.fromkeys([self.beam, WIDER * self.beam, np.inf]):
            decoding = self.start(beam)
            final = decoding.advance(table)
            if endings := decoding.finish():
                return [_sentence([*final, *ending.times], ending.score) for ending in endings]
        return []


class TokenPassing(Decoding):
    """One stream's way through a `BeamSearch`."""

    def __init__(self, graph: BeamSearch, beam: float) -> None:
        self.graph, self.beam = graph, beam
        self.frame = 0  # the number of frames so far
        self.pointers = BackPointers(graph.words)
        self.tokens = Tokens(np.array([graph.first_node]), np.zeros(1), np.array([ROOT]))
        self._floor = -np.inf  # the beam's lower edge
        # Scratch space with a place for every node, which spares a sort. Its scores are -inf between frames.
        size = len(graph.states)
        self._board = Tokens(np.zeros(size, np.intp), np.full(size, -np.inf), np.zeros(size, np.intp))

    def advance(self, table: np.ndarray) -> list[TimedWord]:
        final: list[TimedWord] = []
        for start in range(0, len(table), RELEASE_FRAMES):
            for row in np.ascontiguousarray(table[start : start + RELEASE_FRAMES]):
                self._step(row)
            if not len(self.tokens.nodes):
                break
            words, histories = self.pointers.release(self.tokens.histories)
            self.tokens = self.tokens._replace(histories=histories)
            final += words
        return final

    def partial(self) -> list[TimedWord]:
        """The words that have ended on the best path so far, but are not yet final. Later frames may change them."""
        _, scores, histories = self.tokens
        return self.pointers.trace(int(histories[scores.argmax()])) if len(scores) else []

    def finish(self) -> list[Sentence]:
        tokens = self._cross(-np.inf)
        _, scores, histories = tokens.take(tokens.nodes == self.graph.last_node)
        endings = zip(histories.tolist(), scores.tolist(), strict=True)
        return [_sentence(self.pointers.trace(row), score) for row, score in endings]

    def _step(self, row: np.ndarray) -> None:
        """Take one frame, given the score of each state: cross the arcs, add the scores, prune."""
        nodes, scores, histories = self._cross(self._floor)
        states = self.graph.states[nodes]
        alive = (states != NULL).nonzero()[0]
        scores = scores[alive] + row[states[alive]]
        self._floor = scores.max(initial=-np.inf) - self.beam
        kept = scores >= self._floor
        alive = alive[kept]
        self.tokens = Tokens(nodes[alive], scores[kept], histories[alive])
        if len(alive) > MOST_TOKENS and self.beam < np.inf:
            self.tokens = _capped(self.tokens)
        self.frame += 1

    def _cross(self, floor: float) -> Tokens:
        """The tokens after they have moved over their arcs, and on through null nodes."""
        if not len(self.tokens.nodes):
            return self.tokens
        return self._cross_best(floor) if self.graph.count == 1 else self._cross_many(floor)

    def _follow(self, tokens: Tokens, floor: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arcs that tokens can cross and stay above the floor, with the score and history of each."""
        graph = self.graph
        degree = graph.degree[tokens.nodes]
        arcs, owner = ranges(graph.first_arc[tokens.nodes], degree), np.arange(len(degree)).repeat(degree)
        scores = tokens.scores[owner] + graph.weight[arcs]
        within = (scores >= floor).nonzero()[0]
        return arcs[within], scores[within], tokens.histories[owner[within]]

    def _end_words(self, arcs: np.ndarray, scores: np.ndarray, histories: np.ndarray) -> np.ndarray:
        """The histories of tokens that have crossed these arcs, with a new row wherever a word or a pause ended."""
        words = self.graph.word[arcs]
        ended = (words != NO_WORD).nonzero()[0]
        if len(ended):
            before_arc = scores[ended] - self.graph.weight[arcs[ended]]  # its weight may be that of the next word
            histories[ended] = self.pointers.add(histories[ended], words[ended], before_arc, self.frame)
        return histories

    def _cross_best(self, floor: float) -> Tokens:
        """The best token at each node survives."""
        claim, best, history = self._board
        tokens, reached = self.tokens, []
        while len(tokens.nodes):
            arcs, scores, histories = self._follow(tokens, floor)
            targets = self.graph.target[arcs]
            np.maximum.at(best, targets, scores)
            won = (scores == best[targets]).nonzero()[0]
            claim[targets[won]] = won
            won = won[claim[targets[won]] == won]  # of equals, one
            nodes = targets[won]
            history[nodes] = self._end_words(arcs[won], scores[won], histories[won])
            reached.append(nodes)
            nodes = nodes[self.graph.passing[nodes]]
            tokens = Tokens(nodes, best[nodes], history[nodes])
        nodes = np.concatenate(reached)
        if len(reached) > 1:  # a node may have been reached twice
            claim[nodes] = order = np.arange(len(nodes))
            nodes = nodes[claim[nodes] == order]
        result = Tokens(nodes, best[nodes], history[nodes])
        best[nodes] = -np.inf
        return result

    def _cross_many(self, floor: float) -> Tokens:
        """As many tokens survive at each node as there are sentences to find."""
        tokens, reached = self.tokens, []
        while len(tokens.nodes):
            arcs, scores, histories = self._follow(tokens, floor)
            moved = Tokens(self.graph.target[arcs], scores, self._end_words(arcs, scores, histories))
            reached.append(moved)
            tokens = self._best_at_nodes(moved.take(self.graph.passing[moved.nodes]))
        return self._best_at_nodes(Tokens(*map(np.concatenate, zip(*reached, strict=True))))

    def _best_at_nodes(self, tokens: Tokens) -> Tokens:
        """At each node, the best few with different words behind them; sorted by node, then best first."""
        tokens = tokens.take(np.argsort(-tokens.scores))
        first = np.unique(self.pointers.sequence[tokens.histories] + tokens.nodes, return_index=True)[1]
        tokens = tokens.take(first[np.argsort((tokens.nodes[first].astype(np.int64) << 32) + first)])
        rank = np.arange(len(first)) - tokens.nodes.searchsorted(tokens.nodes)
        return tokens.take(rank < self.graph.count)


def _sentence(times: Sequence[TimedWord], score: float) -> Sentence:
    return Sentence(tuple(timed.word for timed in times), score, tuple(times))


def _capped(tokens: Tokens) -> Tokens:
    """The best at each node compete apart from the runners-up, so that asking for more never costs the best."""
    leading = np.diff(tokens.nodes, prepend=-1) != 0
    kept = np.ones(len(leading), bool)
    for part in (np.flatnonzero(leading), np.flatnonzero(~leading)):
        if len(part) > MOST_TOKENS:
            kept[part[np.argpartition(tokens.scores[part], -MOST_TOKENS)[:-MOST_TOKENS]]] = False
    return tokens.take(kept)
