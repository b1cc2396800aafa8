"""Finds where commands may be in one utterance, by advancing the search as its frames arrive."""

from typing import NamedTuple, Protocol

import numpy as np

from hmmasr.decoding.decoder import TimedWord
from hmmasr.decoding.search import BeamSearch
from hmmasr.emissions.scores import FrameScores
from hmmasr.listening.frames import Blocks

SETTLE_SECONDS = 0.1  # a word that ended this long ago on the best path is given out, final or not
KEPT_SECONDS = 6.0  # of scores


class Candidate(NamedTuple):
    start: float  # seconds into the stream
    end: float
    text: str
    scores: FrameScores  # of its frames


class FrameScorer(Protocol):
    def __call__(self, frames: np.ndarray) -> FrameScores:
        """From frames x dimensions to the table for the search, in which the states of silence hold the background."""


class Spotter:
    def __init__(self, graph: BeamSearch, blocks: Blocks, score: FrameScorer) -> None:
        self._blocks, self._score, self._decoding = blocks, score, graph.start()
        self._settle, self._kept = round(SETTLE_SECONDS / blocks.step), round(KEPT_SECONDS / blocks.step)
        self.scores: FrameScores | None = None  # of the latest frames
        self._given: list[TimedWord] = []  # before they were final

    def advance(self, end: float | None = None) -> list[Candidate]:
        """The candidates that the sound so far has brought to an end. Give the `end` of an utterance that is over."""
        decoding, found = self._decoding, []
        for frames, own in self._blocks.advance(end):
            scores = self._score(frames)[own]
            self.scores = FrameScores.join(self.scores[-self._kept :], scores) if self.scores else scores
            final = decoding.advance(scores.table)
            settled = [word for word in decoding.partial() if word.end + self._settle <= decoding.frame]
            found += self._new(final + settled)
        if end is not None and self.scores:
            endings = decoding.finish()
            found += self._new(list(endings[0].times) if endings else decoding.partial())
        return found

    def _new(self, words: list[TimedWord]) -> list[Candidate]:
        """Those that have not been given out yet. If the best path changes its mind, both readings are given."""
        assert self.scores
        first = self._decoding.frame - len(self.scores)
        self._given = [word for word in self._given if word.end > first]
        fresh = [word for word in words if word.start >= first and not any(_same(word, old) for old in self._given)]
        self._given += fresh
        seconds = self._blocks.seconds
        return [
            Candidate(seconds(start), seconds(end), text, self.scores[start - first : end - first])
            for text, start, end, _ in fresh
        ]


def _same(one: TimedWord, other: TimedWord) -> bool:
    shared = min(one.end, other.end) - max(one.start, other.start)
    return one.word == other.word and shared > 0.75 * max(one.end - one.start, other.end - other.start)
