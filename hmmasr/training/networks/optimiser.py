"""Gradient descent for the networks."""

from collections.abc import Sequence

import numpy as np

MOMENTUM, MEMORY = 0.9, 0.99
TURN_STEPS = 30
MOST_TURNED_INPUTS = 1024  # the eigenbasis of a wider layer costs more than it saves


class Optimiser:
    """Adam with decoupled weight decay, which changes the parameters in place.

    A layer's inputs are strongly correlated, and Adam scales each coordinate alone. So each matrix is stepped in the
    eigenbasis of G G', for its recent gradients G (one-sided SOAP), and learns in far fewer steps.
    """

    def __init__(self, parameters: Sequence[np.ndarray]) -> None:
        self.parameters, self.steps = parameters, 0
        self.first, self.second = ([np.zeros_like(each) for each in parameters] for _ in range(2))
        self.bases = {
            n: np.eye(len(each), dtype=each.dtype)
            for n, each in enumerate(parameters)
            if each.ndim == 2 and len(each) <= MOST_TURNED_INPUTS
        }
        self.grams = {n: 0 * basis for n, basis in self.bases.items()}

    def step(self, gradients: Sequence[np.ndarray], rate: float, decay: float) -> None:
        """`gradients` have the shapes of the parameters, and are overwritten."""
        # The moments are kept as decaying sums, which saves a pass over each; `size` turns them into means.
        count = self.steps + 1
        size = rate * (1 - MOMENTUM) / (1 - MOMENTUM**count) * ((1 - MEMORY**count) / (1 - MEMORY)) ** 0.5
        for number, (parameter, gradient) in enumerate(zip(self.parameters, gradients, strict=True)):
            if number in self.bases:
                gradient = self._turned(number, gradient)
            first, second = self.first[number], self.second[number]
            gradient += 1e-12  # keeps the moments of an idle unit clear of slow denormal floats
            first *= MOMENTUM
            first += gradient
            second *= MEMORY
            second += np.square(gradient, out=gradient)
            change = np.sqrt(second, out=gradient)
            change += 1e-7
            np.divide(first, change, out=change)
            change *= size
            parameter *= 1 - rate * decay
            parameter -= self.bases[number] @ change if number in self.bases else change
        self.steps += 1

    def _turned(self, number: int, gradient: np.ndarray) -> np.ndarray:
        if self.steps % 2 == 0:
            self.grams[number] = 0.97 * self.grams[number] + gradient @ gradient.T
        if self.steps % TURN_STEPS == 0:
            basis = np.linalg.eigh(self.grams[number])[1]
            turn = basis.T @ self.bases[number]
            self.first[number], self.second[number] = turn @ self.first[number], turn**2 @ self.second[number]
            self.bases[number] = basis
        return self.bases[number].T @ gradient
