"""Forced alignment: when each word and phone of a known text was said."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmasr.decoding.decoder import Decoder, Sentence, TimedWord, WholeClip
from hmmasr.errors import ClipError
from hmmasr.hmm.algorithms import viterbi
from hmmasr.hmm.graph import OUTSIDE
from hmmasr.hmm.trellis import MAX_CELLS, SINGLE_PRECISION_FRAMES, Group
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE, Inventory
from hmmasr.models.links import NO_WORD
from hmmasr.models.network import Network, transcript_network


class Span(NamedTuple):
    name: str
    start: int  # frames
    end: int


class Alignment(NamedTuple):
    """A path in full: its states and phones, as well as its words."""

    states: np.ndarray  # frames: emission states
    positions: np.ndarray  # frames: which state of its unit each is
    units: list[Span]  # silence included
    words: list[Span]  # silence included

    def shortened(self, frames: int) -> "Alignment":
        """The alignment of a clip that was slowed down, at the clip's own number of frames."""
        length = len(self.states)
        kept = np.arange(frames) * length // frames
        units, words = (
            [Span(name, start * frames // length, end * frames // length) for name, start, end in spans]
            for spans in (self.units, self.words)
        )
        return Alignment(self.states[kept], self.positions[kept], units, words)


class ForcedAlignment(Decoder):
    """The exact Viterbi search through one text, whose words are spelled as the model spells them."""

    def __init__(self, model: HmmModel, words: tuple[str, ...]) -> None:
        self.inventory, self.words = model.inventory, words
        self.network, self._used, columns = transcript_network(model.inventory, words)
        self._graph = self.network.graph(model.log_transitions, columns)

    def start(self) -> WholeClip:
        return WholeClip(self)

    def decode(self, tables: Sequence[np.ndarray]) -> list[list[Sentence]]:
        paths = zip(tables, self._arcs(tables), strict=True)
        return [[self._sentence(table, arcs)] if len(arcs) else [] for table, arcs in paths]

    def alignments(self, tables: Sequence[np.ndarray], name: str = "the clip") -> list[Alignment | None]:
        """The best path through each frames x states table; None for one that is too short for the words."""
        paths = self._arcs(tables, name)
        return [read_path(self.inventory, self.network, arcs) if len(arcs) else None for arcs in paths]

    def _arcs(self, tables: Sequence[np.ndarray], name: str = "the clip") -> list[np.ndarray]:
        if max(map(len, tables)) * len(self.network.states) > MAX_CELLS:
            raise ClipError(f"{name} is too long to align in one piece. Cut it into utterances of under a minute.")
        if len(tables) > 1 and max(map(len, tables)) > SINGLE_PRECISION_FRAMES:
            return [self._arcs([table])[0] for table in tables]  # or it would change the rounding of the others
        joined = np.concatenate([table[:, self._used] for table in tables])
        return viterbi([Group(self._graph, joined, [len(table) for table in tables])]).arcs

    def _sentence(self, table: np.ndarray, arcs: np.ndarray) -> Sentence:
        path, weights = read_path(self.inventory, self.network, arcs), self._graph.weight[arcs]
        so_far = np.append(0, np.cumsum(table[np.arange(len(table)), path.states] + weights[:-1])).tolist()
        times = tuple(
            TimedWord(word, start, end, so_far[end] - so_far[start])
            for word, start, end in path.words
            if word != SILENCE
        )
        return Sentence(self.words, so_far[-1] + float(weights[-1]), times)


def align(model: HmmModel, frames: np.ndarray, words: tuple[str, ...], name: str = "the clip") -> Alignment:
    """The best path of a clip's frames x dimensions through these words. A clip that is too short is slowed down."""
    table = model.score(frames, model.inventory.shortest(words)).table
    return align_table(model, table, words, name).shortened(len(frames))


def align_table(model: HmmModel, table: np.ndarray, words: tuple[str, ...], name: str = "the clip") -> Alignment:
    """The same, from a frames x states table that is long enough."""
    (found,) = ForcedAlignment(model, words).alignments([table], name)
    if found is None:
        raise ClipError(f"{name} is too short for the words of its text.")
    return found


def read_path(inventory: Inventory, network: Network, arcs: np.ndarray) -> Alignment:
    """What a Viterbi path means, given `arcs` (frames + 1,): the arc into each frame, then that out of the last.

    The arc out of a frame tells its unit, and whether a unit or a word ends there.
    """
    unit, position, target = inventory.transition_owners[:, network.transition[arcs[1:]]]
    names, words = list(inventory.units), network.word[arcs[1:]]
    return Alignment(
        network.states[network.target[arcs[:-1]]],
        position,
        _spans(np.flatnonzero(target == OUTSIDE), unit, names),
        _spans(np.flatnonzero(words != NO_WORD), words, network.words),
    )


def _spans(last_frames: np.ndarray, numbers: np.ndarray, names: list[str]) -> list[Span]:
    ends = (last_frames + 1).tolist()
    return [Span(names[numbers[end - 1]], start, end) for start, end in zip([0, *ends], ends, strict=False)]
