"""The forward and Viterbi algorithms as a textbook writes them: one sequence, a full matrix, a loop over time.

Read these first. The recognizer runs `algorithms.py`, which does the same for many sequences and sparse graphs at
once, and is tested against these. All values are natural logarithms, with -inf for what cannot happen:

    log_start[j]           states            pi_j, the probability of starting in state j
    log_transitions[i, j]  states x states   a_ij, of going from state i to state j
    log_emissions[t, j]    frames x states   b_j(o_t), of frame t in state j
    log_final[i]           states            of ending in state i; zeros if a sequence may end anywhere
"""

import numpy as np


def forward(
    log_start: np.ndarray, log_transitions: np.ndarray, log_emissions: np.ndarray, log_final: np.ndarray
) -> tuple[np.ndarray, float]:
    """log alpha (frames x states), and log P(O): the sum over all paths."""
    frames, states = log_emissions.shape
    alpha = np.empty((frames, states))

    # alpha_0(j) = pi_j b_j(o_0)
    alpha[0] = log_start + log_emissions[0]

    # alpha_t(j) = [sum over i of alpha_(t-1)(i) a_ij] b_j(o_t)
    for t in range(1, frames):
        for j in range(states):
            alpha[t, j] = np.logaddexp.reduce(alpha[t - 1] + log_transitions[:, j]) + log_emissions[t, j]

    return alpha, float(np.logaddexp.reduce(alpha[-1] + log_final))


def viterbi(
    log_start: np.ndarray, log_transitions: np.ndarray, log_emissions: np.ndarray, log_final: np.ndarray
) -> tuple[list[int], float]:
    """The state of each frame on the best path, and that path's log-probability."""
    frames, states = log_emissions.shape
    delta = np.empty((frames, states))
    psi = np.zeros((frames, states), int)  # the back-pointers

    # delta_0(j) = pi_j b_j(o_0)
    delta[0] = log_start + log_emissions[0]

    # delta_t(j) = [max over i of delta_(t-1)(i) a_ij] b_j(o_t), and psi_t(j) is that i
    for t in range(1, frames):
        for j in range(states):
            arriving = delta[t - 1] + log_transitions[:, j]
            psi[t, j] = arriving.argmax()
            delta[t, j] = arriving.max() + log_emissions[t, j]

    # Follow the back-pointers from the best last state.
    ending = delta[-1] + log_final
    path = [int(ending.argmax())]
    for t in range(frames - 1, 0, -1):
        path.append(int(psi[t, path[-1]]))
    return path[::-1], float(ending.max())
