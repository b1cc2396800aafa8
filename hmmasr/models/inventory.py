"""The structure of a model: its units, their states, the pronunciations made of them, and the tying trees."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.hmm.graph import offsets
from hmmasr.hmm.topology import Name, Topology, topology

SILENCE = "<sil>"
MAX_STATES = 200  # of one unit
MAX_DURATION = 32

Units = Literal["label", "word", "phone", "triphone"]
Pronunciations = dict[str, tuple[tuple[str, ...], ...]]
Probabilities = dict[str, dict[str, float]]  # by word, and then by pronunciation: its units, joined by spaces


@dataclass(frozen=True)
class Unit:
    """A word or a phone. Each of `states` is an emission state, or ~n for one that question n begins to decide."""

    states: tuple[int, ...]
    topology: Name = "linear"
    duration: int = 1

    @property
    def shape(self) -> Topology:
        return topology(self.topology, len(self.states), self.duration)


@dataclass(frozen=True)
class Question:
    """A node of a tying tree: is the neighbour on this side one of these phones? Answers are as `Unit.states`."""

    side: Literal["left", "right"]
    phones: tuple[str, ...]
    yes: int
    no: int


@dataclass(frozen=True, eq=False)
class Inventory:
    kind: Units
    units: dict[str, Unit]  # SILENCE and UNKNOWN, the noise model, are always there
    lexicon: Pronunciations  # in units; a whole-word model is a pronunciation of one unit
    fillers: Pronunciations  # may stand between any two words, and are never printed
    questions: tuple[Question, ...] = ()
    cross_word: bool = False
    probabilities: Probabilities = field(default_factory=dict)  # a pronunciation that is not here has 1
    outputs: dict[str, str] = field(default_factory=dict)  # what to print in place of a word; "" prints nothing

    def __post_init__(self) -> None:
        if not {SILENCE, UNKNOWN} <= self.units.keys() or not self.lexicon:
            raise ValueError("the silence, the noise model or the words are missing")
        for unit in self.units.values():
            if not (1 <= len(unit.states) <= MAX_STATES and 1 <= unit.duration <= MAX_DURATION):
                raise ValueError("a unit has no states, or too many")
            if min(unit.states) < -len(self.questions):
                raise ValueError("a unit points at a question that is not there")
        for number, question in enumerate(self.questions):
            if any(answer < 0 and not number < ~answer < len(self.questions) for answer in (question.yes, question.no)):
                raise ValueError("a tying tree is not a tree")
        for word, variants in (self.lexicon | self.fillers).items():
            if not variants or not all(units and self.units.keys() >= set(units) for units in variants):
                raise ValueError(f"{word!r} is not made of the model's units")
        if not all(0 < value <= 1 for ways in self.probabilities.values() for value in ways.values()):
            raise ValueError("the probability of a pronunciation is out of range")

    def __hash__(self) -> int:
        return self._fingerprint[0]

    def __eq__(self, other: object) -> bool:
        """Cheap, since workers look compiled graphs up by an inventory that arrives anew with every task."""
        return isinstance(other, Inventory) and self._fingerprint == other._fingerprint

    @cached_property
    def _fingerprint(self) -> tuple[int, bytes]:
        text = ascii(self).encode()
        return zlib.crc32(text), text

    @property
    def subword(self) -> bool:
        """Whether words are made of phones, which they share."""
        return self.kind in ("phone", "triphone")

    @cached_property
    def states(self) -> int:
        answers = [answer for question in self.questions for answer in (question.yes, question.no)]
        return 1 + max([*answers, *(state for unit in self.units.values() for state in unit.states)])

    @cached_property
    def first_transition(self) -> dict[str, int]:
        """Where each unit's arcs start in a model's flat array of transition probabilities."""
        starts = offsets([len(unit.shape.source) for unit in self.units.values()])
        return dict(zip(self.units, starts.tolist(), strict=False))

    @cached_property
    def transition_rows(self) -> np.ndarray:
        """For each transition, a number that it shares with the others out of the same node."""
        shapes = [unit.shape for unit in self.units.values()]
        starts = offsets([len(shape.position) for shape in shapes])
        return np.concatenate([start + shape.source for start, shape in zip(starts, shapes, strict=False)])

    @cached_property
    def transition_owners(self) -> np.ndarray:
        """3 x transitions: the number of each one's unit, which of its states it leaves, and its target node."""
        shapes = enumerate(unit.shape for unit in self.units.values())
        return np.hstack([[np.full_like(s.source, number), s.position[s.source], s.target] for number, s in shapes])

    @cached_property
    def initial_transitions(self) -> np.ndarray:
        return np.concatenate([unit.shape.initial for unit in self.units.values()])

    @cached_property
    def noises(self) -> frozenset[str]:
        """The units that are not speech. They have no context, and to their neighbours they count as silence."""
        return frozenset({SILENCE, UNKNOWN, *(unit for ways in self.fillers.values() for way in ways for unit in way)})

    def senones(self, unit: str, left: str = SILENCE, right: str = SILENCE) -> tuple[int, ...]:
        """The emission states of a unit between these neighbours, whether or not it was ever seen there."""
        found = []
        for state in self.units[unit].states:
            while state < 0:
                question = self.questions[~state]
                state = question.yes if (left if question.side == "left" else right) in question.phones else question.no
            found.append(state)
        return tuple(found)

    def words(self, text: str) -> tuple[str, ...]:
        """A lexicon's entry is one word, even if it has spaces."""
        return (text,) if self.kind == "label" or text in self.lexicon else tuple(text.split())

    def pronunciations(self, word: str) -> tuple[tuple[str, ...], ...]:
        return ((UNKNOWN,),) if word == UNKNOWN else self.lexicon.get(word) or self.fillers[word]

    def probability(self, word: str, units: tuple[str, ...]) -> float:
        """That of one of the word's pronunciations, as the lexicon gave it."""
        return self.probabilities[word].get(" ".join(units), 1.0) if word in self.probabilities else 1.0

    def word_states(self, word: str) -> tuple[tuple[int, ...], ...]:
        """The states of each pronunciation, in order, with every unit taken as it sounds between silences."""
        return tuple(tuple(state for unit in way for state in self.senones(unit)) for way in self.pronunciations(word))

    def shortest(self, words: Iterable[str]) -> int:
        """The fewest frames in which these words can be said."""
        return sum(
            min(sum(self.units[unit].shape.shortest for unit in units) for units in self.pronunciations(word))
            for word in words
        )
