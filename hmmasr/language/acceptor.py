"""Weighted acceptors of word sequences: the one form in which grammars and language models reach the search."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import log
from typing import NamedTuple


class Arc(NamedTuple):
    source: int
    target: int
    word: str | None  # None is epsilon
    weight: float  # natural log


@dataclass(frozen=True)
class Acceptor:
    """States are 0 .. states - 1, and epsilon arcs never form a cycle.

    A sentence scores the best sum, over its paths from `start`, of the arc weights and the final weight.
    """

    states: int
    start: int
    arcs: list[Arc]
    finals: dict[int, float]

    @property
    def words(self) -> list[str]:
        """The distinct words, sorted."""
        return sorted({arc.word for arc in self.arcs if arc.word is not None})

    def respelled(self, spelling: Mapping[str, str]) -> "Acceptor":
        return replace(self, arcs=[arc._replace(word=arc.word and spelling[arc.word]) for arc in self.arcs])


def log_shares(weights: Iterable[float]) -> list[float]:
    """Positive weights of any size as log-probabilities."""
    listed = list(weights)
    largest = max(listed, default=1.0)
    total = log(sum(weight / largest for weight in listed) or 1.0) + log(largest)
    return [log(weight) - total for weight in listed]


def one_of(weights: dict[str, float]) -> Acceptor:
    """Exactly one word, with a probability in proportion to its weight (positive, not a logarithm)."""
    arcs = [Arc(0, 1, word, share) for word, share in zip(weights, log_shares(weights.values()), strict=True)]
    return Acceptor(2, 0, arcs, {1: 0.0})


def word_loop(weights: dict[str, float]) -> Acceptor:
    """One or more words, each weighted as in `one_of`. The epsilon arc back keeps it to one arc a word."""
    return Acceptor(2, 0, [*one_of(weights).arcs, Arc(1, 0, None, 0.0)], {1: 0.0})


def sequence(words: Iterable[str]) -> Acceptor:
    """Exactly these words, in this order."""
    arcs = [Arc(position, position + 1, word, 0.0) for position, word in enumerate(words)]
    return Acceptor(len(arcs) + 1, 0, arcs, {len(arcs): 0.0})
