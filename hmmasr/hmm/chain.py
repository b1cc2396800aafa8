"""The plain Markov chain, whose states are seen, and what the hidden model shares with it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from hmmasr.hmm import checks

PRINTED_COLUMNS = 12  # a wider table is printed as the likeliest entries of each row


class MarkovChain:
    """A Markov chain over the states 0 to N - 1.

    `start` (N) holds the probability of each first state, and `transitions` (N x N) that of going from the row's state
    to the column's.
    """

    def __init__(self, start: ArrayLike, transitions: ArrayLike) -> None:
        self.start, self.transitions = checks.chain(start, transitions)

    def log_likelihood(self, states: ArrayLike) -> float:
        """The natural logarithm of the probability of this sequence of states; -inf if it cannot happen."""
        path = checks.sequence(states, "state", len(self.start))
        return float(log(self.start[path[0]]) + log(self.transitions[path[:-1], path[1:]]).sum())

    def expected_stay(self) -> np.ndarray:
        """(states,): the mean number of steps that each state lasts, 1 / (1 - a_ii); inf for one that is never left."""
        with np.errstate(divide="ignore"):
            return 1 / np.maximum(1 - self.transitions.diagonal(), 0)

    def fit(self, sequences: Iterable[ArrayLike], smoothing: float = 0.0) -> "MarkovChain":
        """A new chain, from the counts of first states and of steps in these sequences of states.

        `smoothing` is added to every count that this chain allows. A state that is never left keeps its row.
        """
        starts, steps = np.zeros_like(self.start), np.zeros_like(self.transitions)
        for path in checks.sequences(sequences, "state", len(self.start)):
            starts[path[0]] += 1
            np.add.at(steps, (path[:-1], path[1:]), 1)
        smoothing = checks.amount(smoothing, "smoothing")
        return MarkovChain(
            from_counts(starts + smoothing * (self.start > 0), self.start),
            from_counts(steps + smoothing * (self.transitions > 0), self.transitions),
        )

    def sample(self, length: int, seed: int | None = 0) -> np.ndarray:
        """A random sequence of `length` states. The same seed gives the same one; None gives a new one each time."""
        return walk(self.start, self.transitions, length, generator_for(seed))

    def __repr__(self) -> str:
        tables = format_table("start", self.start), format_table("transitions", self.transitions)
        return "\n".join([f"MarkovChain with {len(self.start)} states", *tables])


def log(probabilities: np.ndarray) -> np.ndarray:
    """The logarithm of an array of any shape, with -inf for 0 and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(probabilities)


def from_counts(counts: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Each row of counts divided by its sum. A row with no counts stays as in `old`, which has the same shape."""
    totals = counts.sum(axis=-1, keepdims=True)
    return np.divide(counts, totals, out=old.copy(), where=totals > 0)


def generator_for(seed: int | None) -> "np.random.Generator":
    return np.random.default_rng(None if seed is None else checks.count(seed, "seed", 0))


def cumulative(rows: np.ndarray) -> np.ndarray:
    """Running sums that end in exactly 1. The first that exceeds a uniform random number is a draw from the row."""
    sums = rows.cumsum(axis=-1)
    return sums / sums[..., -1:]


def walk(start: np.ndarray, transitions: np.ndarray, length: int, generator: "np.random.Generator") -> np.ndarray:
    """(length,): a random walk, by `start`, (states,), and `transitions`, states x states."""
    states = np.empty(checks.count(length, "length", 1), np.intp)
    row, rows = cumulative(start), cumulative(transitions)
    for step, draw in enumerate(generator.random(len(states))):
        states[step] = row.searchsorted(draw, "right")
        row = rows[states[step]]
    return states


def format_table(title: str, table: np.ndarray) -> str:
    """Probabilities under the numbers of their columns, and for a matrix, beside the numbers of their rows."""
    rows = np.atleast_2d(table)
    names = [f"{number:>5}" for number in range(len(rows))] if table.ndim == 2 else [" " * 5]
    if rows.shape[1] <= PRINTED_COLUMNS:
        header = " " * 5 + "".join(f"{column:>8}" for column in range(rows.shape[1]))
        lines = (name + "".join(f"{_figure(p):>8}" for p in row) for name, row in zip(names, rows, strict=True))
        return "\n".join([title, header, *lines])
    lines = (f"{name}  {_likeliest(row)}" for name, row in zip(names, rows, strict=True))
    return "\n".join([f"{title} (the likeliest of {rows.shape[1]} columns, as column: probability)", *lines])


def _likeliest(row: np.ndarray, most: int = 5) -> str:
    columns = [column for column in np.argsort(-row, kind="stable")[:most] if row[column] > 0]
    rest = "  ..." if np.count_nonzero(row) > most else ""
    return "  ".join(f"{column:>3}: {_figure(row[column])}" for column in columns) + rest


def _figure(probability: float) -> str:
    """A probability that is merely small is not shown as zero."""
    return "0" if probability == 0 else f"{probability:.4f}" if probability >= 5e-5 else f"{probability:.0e}"
