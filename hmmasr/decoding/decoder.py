"""The interface of every search: start, advance by some frames, finish.

    decoding = decoder.start()
    for table in pieces:
        final = decoding.advance(table)     # the words that no later frame can change
    sentences = decoding.finish()           # the best ways to end

`decoder.decode(tables)` does the same for many whole clips. A decoder knows its acoustic model only through these
frames x states tables. There are three: `search.BeamSearch`, `isolated.IsolatedSearch` and `alignment.ForcedAlignment`.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np


class TimedWord(NamedTuple):
    word: str
    start: int  # frames
    end: int  # the frame after its last
    score: float  # what the path's score gained over these frames


class Sentence(NamedTuple):
    """One way through the graph. Silences and fillers are left out."""

    words: tuple[str, ...]
    score: float  # of the whole path: log-likelihoods plus the graph's weights
    times: tuple[TimedWord, ...] = ()  # one for each word, unless the decoder was told to spare that work


class Decoding(Protocol):
    """The search of one clip or stream. It gives out each word once: from `advance`, or else from `finish`."""

    def advance(self, table: np.ndarray) -> list[TimedWord]:
        """Take the next frames x states log-likelihoods, and return the words that have become final."""
        ...

    def finish(self) -> list[Sentence]:
        """The words that remain, on each of the best paths, best first; none if no path can end here."""
        ...


class Decoder(Protocol):
    """A compiled graph. It never changes, so threads may share it."""

    def start(self) -> Decoding: ...

    def decode(self, tables: Sequence[np.ndarray]) -> list[list[Sentence]]:
        """The best sentences of each clip's frames x states table, best first; none for a clip that is too short."""
        ...


class WholeClip:
    """The `Decoding` of a decoder that needs all the frames first: it keeps them until `finish`."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._pieces: list[np.ndarray] = []

    def advance(self, table: np.ndarray) -> list[TimedWord]:
        if len(table):
            self._pieces.append(table)
        return []

    def finish(self) -> list[Sentence]:
        return self._decoder.decode([np.concatenate(self._pieces)])[0] if self._pieces else []
