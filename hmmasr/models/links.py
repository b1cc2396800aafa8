"""The first step from an acceptor of words to a graph: each word becomes its units, flat or in a lexical tree."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import log
from typing import NamedTuple

from hmmasr.language.acceptor import Acceptor
from hmmasr.models.inventory import SILENCE, Inventory

NO_WORD = -1
PAUSE = 0  # the word number of silence
EVEN = log(0.5)  # a pause before a word is as likely as none


class Link(NamedTuple):
    source: int
    target: int
    weight: float
    unit: str | None = None  # None takes no time
    left: str | None = None  # the neighbours within the word; None at its edges
    right: str | None = None
    word: int = NO_WORD  # the word that ends with this link
    state: int = -1  # the acceptor's state that this link leads to or waits in


class Links:
    """Acceptor state q becomes node 2q, where words arrive, and 2q + 1, whence they leave; a pause may lie between.

    Weights are the acceptor's and the pronunciations' log-probabilities times `scale`, less `penalty` for each word.
    With `noises`, fillers may lie between words too.
    """

    def __init__(
        self, acceptor: Acceptor, inventory: Inventory, tree: bool, scale: float, penalty: float, noises: bool
    ) -> None:
        self.inventory, self.scale = inventory, scale
        self.start = 2 * acceptor.start
        self.finals = {2 * state + 1: scale * weight for state, weight in acceptor.finals.items()}
        self.words = [SILENCE, *acceptor.words]
        self.links: list[Link] = []
        self._numbers = {word: number for number, word in enumerate(self.words)}
        self._nodes = 2 * acceptor.states
        self._paused: set[int] = set()
        self._branches: dict[tuple[int, str, str], int] = {}
        self._noises = sorted({way for ways in inventory.fillers.values() for way in ways} - {(SILENCE,)}) * noises

        self._pause(acceptor.start)
        ways_in: dict[tuple[str, int], list[tuple[int, float]]] = defaultdict(list)
        for source, target, word, weight in acceptor.arcs:
            if word is None:
                self.links.append(Link(2 * source + 1, 2 * target + 1, scale * weight))
            else:
                ways_in[word, target].append((2 * source + 1, scale * weight - penalty))
        choices = Counter(source for ways in ways_in.values() for source, _ in ways)
        for (word, target), ways in ways_in.items():
            # A word joins the tree of the state with most words, the back-off state of an n-gram model. All other
            # states share one flat copy, or there would be a whole tree for every history.
            if tree:
                ways.sort(key=lambda way: choices[way[0]])
                self._word(*ways.pop(), word, target, True)
            if len(ways) > 1:
                entry = self._node()
                self.links += [Link(source, entry, weight) for source, weight in ways]
                ways = [(entry, 0.0)]
            for source, weight in ways:
                self._word(source, weight, word, target, False)
            self._pause(target)
        self._look_ahead()

    def _node(self) -> int:
        self._nodes += 1
        return self._nodes - 1

    def _pause(self, state: int) -> None:
        if state not in self._paused:
            self._paused.add(state)
            self.links.append(Link(2 * state, 2 * state + 1, EVEN))
            self.links.append(Link(2 * state, 2 * state + 1, EVEN, SILENCE, word=PAUSE, state=state))
            for units in self._noises + [(SILENCE,)] * bool(self._noises):
                self._spell(2 * state, 4 * EVEN, units, PAUSE, state, False)

    def _word(self, source: int, weight: float, word: str, state: int, shared: bool) -> None:
        variants = self.inventory.pronunciations(word)
        for units in variants:
            share = self.scale * log(self.inventory.probability(word, units)) - log(len(variants))
            self._spell(source, weight + share, units, self._numbers[word], state, shared)

    def _spell(self, node: int, weight: float, units: tuple[str, ...], word: int, state: int, shared: bool) -> None:
        """The weight goes on the last link, until `_look_ahead` moves it forward."""
        left = None
        for unit, right in pairwise(units):
            key = (node, unit, right if self.inventory.questions else "")
            if not shared or key not in self._branches:
                self.links.append(Link(node, self._node(), 0.0, unit, left, right, state=state))
            node = self._branches.setdefault(key, self._nodes - 1) if shared else self._nodes - 1
            left = unit
        self.links.append(Link(node, 2 * state, weight, units[-1], left, None, word, state))

    def _look_ahead(self) -> None:
        """Charge the weight of the best word below a link as early as possible, so that a beam can use it."""
        best: dict[int, float] = {}
        for link in reversed(self.links):  # children were made after their parents
            if link.left is not None:
                below = link.weight + best.get(link.target, 0.0)
                best[link.source] = max(best.get(link.source, below), below)
        self.links = [
            link._replace(weight=link.weight + best.get(link.target, 0.0) - best.get(link.source, 0.0))
            for link in self.links
        ]
