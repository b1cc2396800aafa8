"""Where speech starts and ends: energy and zero crossings against a noise floor that may change, with hysteresis."""

from functools import lru_cache

import numpy as np

BLOCK_SECONDS = 0.01
FLOOR_BLOCKS = 100  # the noise floor is the quietest moment within this many blocks on either side
ONSET_DB = 9.0  # speech rises this far above the floor...
ONSET_BELOW_PEAK_DB = 22.0  # ...and comes this near the loudest moment
HOLD_DB = 4.0  # once begun, it lasts while it stays this far above the floor...
HOLD_BELOW_PEAK_DB = 40.0  # ...and this near the loudest moment
HISS_CROSSINGS = 0.15  # a weak fricative crosses zero this much more often, per sample, than the background


def centred_blocks(samples: np.ndarray, size: int) -> np.ndarray:
    """Each whole block of `size` samples, less its mean."""
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    return blocks - blocks.dot(_averager(size, blocks.dtype))[:, None]


@lru_cache(maxsize=8)
def _averager(size: int, dtype: np.dtype) -> np.ndarray:
    return np.full(size, 1 / size, dtype)


def decibels(blocks: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.vecdot(blocks, blocks) / blocks.shape[1] + 1e-30)


def crossing_rates(blocks: np.ndarray) -> np.ndarray:
    signs = blocks > 0
    changes = (signs[:, 1:] != signs[:, :-1]).astype(np.float32)
    return changes.dot(np.ones(changes.shape[1], np.float32)).astype(np.float64) / blocks.shape[1]


def running_minimum(values: np.ndarray, reach: int) -> np.ndarray:
    """The least value within `reach` places on either side of each."""
    if len(values) <= reach + 1:
        return values[values.argmin(0, keepdims=True)].repeat(len(values))
    least, span = values.take(np.arange(-reach, len(values) + reach), mode="clip"), 1
    while span <= 2 * reach:  # each value is the least of `span`, which doubles
        shift = min(span, 2 * reach + 1 - span)
        least, span = np.minimum(least[:-shift], least[shift:]), span + shift
    return least


def speech_span(samples: np.ndarray, rate: int, margin: float = 0.0) -> tuple[int, int]:
    """The samples [first, last) from the start of speech to its end, widened by `margin` seconds.

    Pauses inside are kept. So is the whole clip when nothing stands out from the background.
    """
    first, last = 0, len(samples)
    if samples[0] == samples[1 % last] or samples[-1] == samples[-2 % last]:
        # Digital padding is not the room's noise floor.
        moving = np.flatnonzero(samples[1:] != samples[:-1])
        if len(moving):
            first, last = int(moving[0]), int(moving[-1]) + 2
    size = round(rate * BLOCK_SECONDS)
    if last - first < max(2 * margin * rate, 8 * size):
        return first, last
    blocks = centred_blocks(samples[first:last], size)
    level, slack = decibels(blocks), round(margin / BLOCK_SECONDS)
    # The lowest of four blocks in a row ignores clicks; the highest ignores dropouts.
    lower, higher = np.minimum(level[:-1], level[1:]), np.maximum(level[:-1], level[1:])
    sustained = np.minimum(lower[:-2], lower[2:])
    floor = running_minimum(np.maximum(higher[:-2], higher[2:]), FLOOR_BLOCKS) - 1.0
    peak = sustained[sustained.argmax()]
    onsets = (sustained > np.maximum(floor + ONSET_DB, peak - ONSET_BELOW_PEAK_DB)).nonzero()[0]
    if not len(onsets) or (onsets[0] <= slack and onsets[-1] + slack >= len(level)):  # nothing to cut
        return first, last
    level, crossings = level[:-3], crossing_rates(blocks[:-3])
    hiss = (crossings > crossings[sustained.argmin()] + HISS_CROSSINGS) & (level > floor + HOLD_DB / 2)
    gaps = (~hiss & (level < np.maximum(floor + HOLD_DB, peak - HOLD_BELOW_PEAK_DB))).nonzero()[0]
    before, after = gaps[gaps < onsets[0]], gaps[gaps > onsets[-1]]
    if len(after):
        last = min(last, first + (int(after[0]) + slack) * size)
    if len(before):
        first += max(0, int(before[-1]) + 1 - slack) * size
    return first, last
