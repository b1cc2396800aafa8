"""Times an encoder inside its process, in the same way for both sides."""

import time
from collections.abc import Callable

import numpy as np

SECONDS, LEAST_RUNS = 1.0, 3  # for each case


def cases(batch: int, cores: int) -> list[tuple[int, int]]:
    """Numbers of clips and of cores."""
    return sorted({(clips, count) for clips in (1, batch) for count in (1, cores)})


def time_cases(encode: Callable[[np.ndarray, int], np.ndarray], inputs: str, cores: int, output: str) -> None:
    """Save the median time of each case, and the frames of the last.

    `encode` takes clips x rows x bands and a number of cores, and returns clips x frames x width.
    """
    spectrograms, medians = np.load(inputs), []
    for clips, count in cases(len(spectrograms), cores):
        frames = encode(spectrograms[:clips], count)
        times: list[float] = []
        while sum(times) < SECONDS or len(times) < LEAST_RUNS:
            start = time.perf_counter()
            encode(spectrograms[:clips], count)
            times.append(time.perf_counter() - start)
        medians.append(np.median(times))
    np.savez(output, seconds=medians, frames=frames)
