"""The back-pointer table of a beam search: a row for each word or pause that ended on some path."""

import heapq
from collections.abc import Sequence

import numpy as np

from hmmasr.decoding.decoder import TimedWord
from hmmasr.models.links import PAUSE

ROOT = 0  # the row that all paths share: the start of the stream, or the last word or pause that became final
FIRST_ROWS = 1024
HASH_MULTIPLIER = 6364136223846793005  # odd and large; products wrap around in 64 bits


class BackPointers:
    """Each attribute has a value for each row. A token's *history* is the row of the last word or pause behind it."""

    columns: tuple[str, ...] = ("previous", "word", "end", "score", "sequence")

    def __init__(self, words: Sequence[str]) -> None:
        self.words = words
        self.size = 1
        self.previous = np.zeros(FIRST_ROWS, np.intp)  # an earlier row
        self.word = np.zeros(FIRST_ROWS, np.int32)  # its number among `words`, or PAUSE
        self.end = np.zeros(FIRST_ROWS, np.int64)  # the frame after its last
        self.score = np.zeros(FIRST_ROWS)  # of the path up to there
        self.sequence = np.ones(FIRST_ROWS, np.int64)  # a hash of the words so far, whatever their times and pauses

    def add(self, histories: np.ndarray, words: np.ndarray, scores: np.ndarray, end: int) -> np.ndarray:
        """Record words that end at one frame, and return their rows. Each array has a value for each word."""
        first, self.size = self.size, self.size + len(words)
        if self.size > len(self.word):
            self._keep(np.arange(first), 2 * self.size)
        rows, before = slice(first, self.size), self.sequence[histories]
        self.previous[rows], self.word[rows], self.end[rows], self.score[rows] = histories, words, end, scores
        self.sequence[rows] = np.where(words == PAUSE, before, (before + words) * HASH_MULTIPLIER)
        return np.arange(first, self.size)

    def trace(self, row: int) -> list[TimedWord]:
        """The words from the root up to this row."""
        words = []
        while row != ROOT:
            before = int(self.previous[row])
            if self.word[row] != PAUSE:
                gain = float(self.score[row] - self.score[before])
                words.append(TimedWord(self.words[self.word[row]], int(self.end[before]), int(self.end[row]), gain))
            row = before
        return words[::-1]

    def release(self, histories: np.ndarray) -> tuple[list[TimedWord], np.ndarray]:
        """Free the rows that `histories` (tokens,) do not need, and make the last row that they share the root.

        Returns the words up to that row, which are final, and the histories in the new numbering.
        """
        needed = set(histories.tolist())
        frontier = [-row for row in needed]  # a heap that gives the latest row first
        heapq.heapify(frontier)
        while len(frontier) > 1:
            before = int(self.previous[-heapq.heappop(frontier)])
            if before not in needed:
                needed.add(before)
                heapq.heappush(frontier, -before)
        final, kept = self.trace(-frontier[0]), np.array(sorted(needed))
        self.size = len(kept)
        self._keep(kept, max(FIRST_ROWS, 2 * self.size))
        self.previous[: self.size] = kept.searchsorted(self.previous[: self.size])
        return final, kept.searchsorted(histories)

    def _keep(self, rows: np.ndarray, capacity: int) -> None:
        """Move these rows to the start of new arrays."""
        for name in self.columns:
            old = getattr(self, name)
            new = np.empty(capacity, old.dtype)
            new[: len(rows)] = old[rows]
            setattr(self, name, new)
