"""Conceals the runs of exact zeros that a network or a USB link leaves in a stream."""

from collections import deque

import numpy as np

HOP_SECONDS = 0.01
SHORTEST_SECONDS = 0.004  # of a run of zeros; sound itself does not stay at zero for this long
LONGEST_SECONDS = 0.3  # a longer run is real silence, from a noise gate or a mute button
GATED_SECONDS = 10.0  # for this long after real silence, shorter runs are taken for silence too
MEMORY_HOPS = 200
LEAST_BACKGROUND_HOPS = 15  # there is a background if this many recent hops...
BACKGROUND_SPREAD = 2.0  # ...have at most this many times the power of the quiet ones
QUIETEST_BACKGROUND = 10 ** (-80 / 10)  # below this, zeros are only the rounding of 16-bit samples


class Concealer:
    """Fills each dropout with comfort noise: recent background, played again.

    Left as they are, the zeros would pull the noise floor down, and the room's noise would then pass for speech.
    """

    def __init__(self, rate: int) -> None:
        self._hop = round(rate * HOP_SECONDS)
        self._shortest, self._longest, self._gated = (
            round(rate * seconds) for seconds in (SHORTEST_SECONDS, LONGEST_SECONDS, GATED_SECONDS)
        )
        self._recent: deque[np.ndarray] = deque()  # blocks with no dropout
        self._recent_samples = 0
        self._run = 0  # the zeros with which the last block ended
        self._since_silence = self._gated  # samples

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """The next block, with its dropouts filled."""
        self._since_silence += len(block)
        runs = self._runs(block)
        if not runs:
            self._remember(block)
        elif self._since_silence > self._gated and (background := self._background()) is not None:
            block = block.copy()
            for start, end, earlier in runs:
                block[start:end] = background.take(earlier + np.arange(end - start), mode="wrap")
        return block

    def _runs(self, block: np.ndarray) -> list[tuple[int, int, int]]:
        """Each run of zeros as start, end, and how many of its zeros came in earlier blocks."""
        zero, carried, self._run = block == 0, self._run, 0
        if not carried and np.count_nonzero(zero) < self._shortest:
            return []
        starts, ends = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2).T
        earlier = np.where(starts == 0, carried, 0)
        lengths = ends - starts + earlier
        if zero[-1]:
            self._run = int(lengths[-1])
        if (lengths > self._longest).any():
            self._since_silence = 0
        return np.column_stack([starts, ends, earlier])[lengths >= self._shortest].tolist()

    def _remember(self, block: np.ndarray) -> None:
        self._recent.append(block)
        self._recent_samples += len(block)
        while self._recent_samples - len(self._recent[0]) >= MEMORY_HOPS * self._hop:
            self._recent_samples -= len(self._recent.popleft())

    def _background(self) -> np.ndarray | None:
        """The quiet hops of the recent sound, end to end; None if that had no steady background."""
        count = self._recent_samples // self._hop
        if count < LEAST_BACKGROUND_HOPS:
            return None
        hops = np.concatenate(self._recent)[: count * self._hop].reshape(count, self._hop)
        power = hops.var(axis=1)
        low = np.quantile(power, 0.1)
        quiet = hops[power <= BACKGROUND_SPREAD * low]
        return quiet.ravel() if len(quiet) >= LEAST_BACKGROUND_HOPS and low > QUIETEST_BACKGROUND else None
