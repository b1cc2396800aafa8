"""The discrete hidden Markov model of the textbooks, (pi, A, B), on the algorithms that the recognizer uses."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hmmasr.hmm import algorithms, checks
from hmmasr.hmm.chain import cumulative, format_table, from_counts, generator_for, log, walk
from hmmasr.hmm.checks import InvalidValue
from hmmasr.hmm.graph import IMPOSSIBLE, Graph
from hmmasr.hmm.trellis import Group


class Counts(NamedTuple):
    """How often each event happened in one sequence, or is expected to have."""

    log_likelihood: float
    start: np.ndarray  # states
    transitions: np.ndarray  # states x states
    emissions: np.ndarray  # states x symbols


class HMM:
    """A hidden Markov model with the states 0 to N - 1 and the symbols 0 to M - 1.

    `start` (N) is pi, `transitions` (N x N) is A, and `emissions` (N x M) is B: lists or arrays of probabilities, in
    which every row sums to 1. `final` lists the states in which a sequence may end; by default, all.

    A sequence is a list of symbols, one a frame. Logarithms are natural, and -inf stands for what cannot happen.
    """

    def __init__(
        self, start: ArrayLike, transitions: ArrayLike, emissions: ArrayLike, final: ArrayLike | None = None
    ) -> None:
        self.start, self.transitions = checks.chain(start, transitions)
        self.emissions = checks.probabilities(emissions, "emissions", 2, len(self.start))
        self.final = None if final is None else np.unique(checks.sequence(final, "final state", len(self.start)))
        self.history: list[float] = []  # after `fit`: the log-likelihood at first, and after each iteration
        self.converged = False  # whether `fit` stopped at its tolerance

    @classmethod
    def random(cls, states: int, symbols: int, seed: int | None = 0) -> "HMM":
        """An ergodic model whose rows are drawn uniformly from all distributions: a start for `fit`."""
        states, symbols = checks.count(states, "states", 1), checks.count(symbols, "symbols", 1)
        draw = generator_for(seed).dirichlet
        return cls(draw(np.ones(states)), draw(np.ones(states), states), draw(np.ones(symbols), states))

    def log_likelihood(self, symbols: ArrayLike) -> float:
        """Evaluation: log P(O), summed over every path."""
        (total,) = algorithms.forward([self._group(symbols)])
        return float(total) if total > IMPOSSIBLE else -np.inf

    def forward(self, symbols: ArrayLike) -> np.ndarray:
        """log alpha, frames x states: alpha_t(i) = P(o_0 ... o_t, and state i at t)."""
        return algorithms.variables(self._group(symbols))[0]

    def backward(self, symbols: ArrayLike) -> np.ndarray:
        """log beta, frames x states: beta_t(i) = P(the symbols after t, given state i at t)."""
        return algorithms.variables(self._group(symbols))[1]

    def posteriors(self, symbols: ArrayLike) -> np.ndarray:
        """gamma, frames x states: the probability of state i at t, given the whole sequence. Each row sums to 1."""
        alpha, beta, total = self._variables(symbols)
        return np.exp(alpha + beta - total)

    def viterbi(self, symbols: ArrayLike) -> tuple[np.ndarray, float]:
        """Decoding: the likeliest path, as a state a frame, and log P(O, that path)."""
        group = self._group(symbols)
        (score,), (arcs,) = algorithms.viterbi([group])
        if not len(arcs):
            raise _impossible()
        return group.graph.target[arcs[:-1]], float(score)

    def fit(
        self,
        sequences: Iterable[ArrayLike],
        iterations: int = 10,
        *,
        smoothing: float = 0.0,
        tolerance: float | None = None,
        algorithm: Literal["baum-welch", "viterbi"] = "baum-welch",
    ) -> "HMM":
        """Estimation: a new model, re-estimated from a list of sequences `iterations` times. This one is unchanged.

        `smoothing` is added to the count of every symbol, and of every start and transition that the model allows.
        With a `tolerance`, it stops early once the total log-likelihood gains less than that.
        Viterbi training counts along the best path only, and its `history` is of that path.
        A state that is never visited keeps its rows.
        """
        data = checks.sequences(sequences, "symbol", self.emissions.shape[1])
        iterations, smoothing = checks.count(iterations, "iterations", 0), checks.amount(smoothing, "smoothing")
        least_gain = -np.inf if tolerance is None else checks.amount(tolerance, "tolerance")
        if algorithm not in ("baum-welch", "viterbi"):
            raise InvalidValue(f"the algorithm must be 'baum-welch' or 'viterbi', not {algorithm!r}.")
        count = HMM._expected_counts if algorithm == "baum-welch" else HMM._best_path_counts

        model, history = HMM(self.start, self.transitions, self.emissions, self.final), []
        while True:
            counts = Counts._make(map(sum, zip(*(count(model, symbols) for symbols in data), strict=True)))
            history.append(counts.log_likelihood)
            converged = len(history) > 1 and history[-1] - history[-2] < least_gain
            if converged or len(history) > iterations:
                model.history, model.converged = history, bool(converged)
                return model
            model = HMM(
                from_counts(counts.start + smoothing * (model.start > 0), model.start),
                from_counts(counts.transitions + smoothing * (model.transitions > 0), model.transitions),
                from_counts(counts.emissions + smoothing, model.emissions),
                model.final,
            )

    def sample(self, length: int, seed: int | None = 0) -> tuple[np.ndarray, np.ndarray]:
        """`length` random states, and the symbols that they emit. The walk need not end in a `final` state.

        The same seed gives the same pair; None gives a new one each time.
        """
        generator = generator_for(seed)
        states = walk(self.start, self.transitions, length, generator)
        symbols, draws = np.empty_like(states), generator.random(len(states))
        for state, row in enumerate(cumulative(self.emissions)):
            symbols[states == state] = row.searchsorted(draws[states == state], "right")
        return states, symbols

    def __repr__(self) -> str:
        ending = "" if self.final is None else f"; final states: {', '.join(map(str, self.final))}"
        title = "HMM with {} states and {} symbols".format(*self.emissions.shape) + ending
        tables = {"start": self.start, "transitions": self.transitions, "emissions": self.emissions}
        return "\n".join([title, *(format_table(name, table) for name, table in tables.items())])

    def _group(self, symbols: ArrayLike) -> Group:
        """The sequence as the algorithms take it: this model's graph, and log b_j(o_t) as frames x states."""
        observed = checks.sequence(symbols, "symbol", self.emissions.shape[1])
        may_end = None if self.final is None else np.isin(np.arange(len(self.start)), self.final)
        graph = Graph.dense(self.start, self.transitions, may_end)
        return Group(graph, log(self.emissions.T)[observed], [len(observed)])

    def _variables(self, symbols: ArrayLike) -> tuple[np.ndarray, np.ndarray, float]:
        """log alpha, log beta and log P(O) of a sequence that can happen."""
        alpha, beta = algorithms.variables(self._group(symbols))
        total = float(np.logaddexp.reduce(alpha[-1] + beta[-1]))
        if total == -np.inf:
            raise _impossible()
        return alpha, beta, total

    def _expected_counts(self, symbols: np.ndarray) -> Counts:
        """Sums of gamma and xi. They are taken from the logarithms, so that a rare state's counts stay exact."""
        alpha, beta, total = self._variables(symbols)
        gamma = np.exp(alpha + beta - total)
        onward = log(self.emissions.T)[symbols[1:]] + beta[1:] - total  # b_j(o_(t+1)) beta_(t+1)(j) / P(O)
        xi = [np.exp(alpha[:-1, i, None] + row + onward).sum(axis=0) for i, row in enumerate(log(self.transitions))]
        emitted = np.zeros_like(self.emissions)
        np.add.at(emitted.T, symbols, gamma)
        return Counts(total, gamma[0], np.array(xi), emitted)

    def _best_path_counts(self, symbols: np.ndarray) -> Counts:
        path, score = self.viterbi(symbols)
        counts = Counts(score, *map(np.zeros_like, (self.start, self.transitions, self.emissions)))
        counts.start[path[0]] = 1
        np.add.at(counts.transitions, (path[:-1], path[1:]), 1)
        np.add.at(counts.emissions, (path, symbols), 1)
        return counts


def _impossible() -> InvalidValue:
    return InvalidValue(
        "this model cannot produce the sequence: every path has probability 0. "
        "Look for zeros in the model, or for a sequence too short to reach a final state."
    )
