"""A quick first pass: which templates lie nearest an input along the diagonal, with no warping."""

from collections.abc import Sequence

import numpy as np

SEGMENTS = 8
FRAMES_A_SEGMENT = 16


class Shortlist:
    def __init__(self, templates: Sequence[np.ndarray], words: np.ndarray, keep: int) -> None:
        """`words` has a number for each template (frames x dimensions), and `keep` of each word's are chosen."""
        self._words, self._outlines = words, np.array([outline(template) for template in templates])
        in_order = np.sort(words)
        self._kept = np.arange(len(words)) - in_order.searchsorted(in_order) < keep
        self._centre = self._outlines.mean(axis=0)
        self._outlines -= self._centre
        self._half_norms = np.square(self._outlines).sum(axis=1) / 2

    def __call__(self, input: np.ndarray) -> np.ndarray:
        """The numbers of the templates to warp against an input of frames x dimensions."""
        distances = self._half_norms - self._outlines @ (outline(input) - self._centre)
        return np.lexsort([distances, self._words])[self._kept]


def outline(frames: np.ndarray) -> np.ndarray:
    """The mean frames of a few segments of equal length, end to end: (SEGMENTS * dimensions,)."""
    count = SEGMENTS * FRAMES_A_SEGMENT
    evenly = frames[np.arange(count) * len(frames) // count]
    return evenly.reshape(SEGMENTS, FRAMES_A_SEGMENT, -1).mean(axis=1).ravel()
