"""A graph says which node may follow which. Each node points at an emission state; tied nodes share one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

OUTSIDE = -1  # as a source, the start of a sequence; as a target, its end
NULL = -1  # the state of a node that takes no frame; only the beam search allows such nodes
LOG_ZERO = -1e30  # finite, so that a difference of two is not NaN
IMPOSSIBLE = LOG_ZERO / 2  # any score below this belongs to no path


@dataclass(frozen=True)
class Graph:
    states: np.ndarray  # nodes: the column of the frames x states table that each one reads
    source: np.ndarray  # arcs
    target: np.ndarray  # arcs
    weight: np.ndarray  # arcs: log-probabilities

    @classmethod
    def dense(cls, start: np.ndarray, transitions: np.ndarray, final: np.ndarray | None = None) -> Self:
        """The textbook model, from probabilities pi (states,) and A (states x states).

        `final` (states,) weighs each state as the last; by default, by 1.
        """
        size = len(start)
        matrix = np.zeros((size + 1, size + 1))
        matrix[:size, :size], matrix[OUTSIDE, :size] = transitions, start
        matrix[:size, OUTSIDE] = 1 if final is None else final
        source, target = np.nonzero(matrix)
        nodes = np.append(np.arange(size), OUTSIDE)
        return cls(np.arange(size), nodes[source], nodes[target], np.log(matrix[source, target]))

    def sample(self, generator: "np.random.Generator", most: int) -> np.ndarray:
        """The states of a random walk, until it leaves the graph or has `most` of them."""
        states: list[int] = []
        node = OUTSIDE
        while len(states) < most:
            arcs = np.flatnonzero(self.source == node)
            odds = np.exp(self.weight[arcs])
            node = self.target[generator.choice(arcs, p=odds / odds.sum())]
            if node == OUTSIDE:
                break
            states.append(self.states[node])
        return np.array(states, dtype=int)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """arange(start, start + count) for each pair, joined."""
    ends = counts.cumsum()
    return (starts - ends + counts).repeat(counts) + np.arange(ends[-1] if len(ends) else 0)


def offsets(counts: np.ndarray | list[int]) -> np.ndarray:
    """Where each of several blocks starts when they lie end to end, and then where the last ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.intp)])
