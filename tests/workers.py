"""A function for workers that shows how often it was sent."""

import os

import numpy as np


class Heavy:
    packed = 0

    def __init__(self):
        self.weights = np.asfortranarray(np.arange(1e6).reshape(1000, 1000))
        self.calls = 0

    def __getstate__(self):
        Heavy.packed += 1
        return vars(self)

    def __call__(self, number):
        self.calls += 1
        return os.getpid(), self.calls, self.weights[number, 1]


def check_calls(calls, packed):
    """It was packed once, its arrays arrived whole, and each worker kept one copy for all its tasks."""
    assert packed == 1 and [value for *_, value in calls] == [1000 * number + 1 for number in range(len(calls))]
    for worker in {process for process, *_ in calls}:
        counts = sorted(count for process, count, _ in calls if process == worker)
        assert counts == list(range(1, len(counts) + 1))
