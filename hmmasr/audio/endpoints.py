"""Where speech starts and ends: energy and zero crossings against a noise floor that may change, with hysteresis."""

from collections.abc import Sequence

import numpy as np

BLOCK_SECONDS = 0.01
FLOOR_BLOCKS = 100  # the noise floor is the quietest moment within this many blocks on either side
ONSET_DB = 9.0  # speech rises this far above the floor...
ONSET_BELOW_PEAK_DB = 22.0  # ...and comes this near the loudest moment
HOLD_DB = 4.0  # once begun, it lasts while it stays this far above the floor...
HOLD_BELOW_PEAK_DB = 40.0  # ...and this near the loudest moment
HISS_CROSSINGS = 0.15  # a weak fricative crosses zero this much more often, per sample, than the background


def centred_blocks(samples: np.ndarray, size: int) -> np.ndarray:
    """blocks x `size`: each whole block of a vector of samples, less its mean."""
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    return blocks - np.vecdot(blocks, np.full(size, 1 / size, blocks.dtype))[:, None]


def decibels(blocks: np.ndarray) -> np.ndarray:
    """The level of each row of blocks x samples."""
    return 10 * np.log10(np.vecdot(blocks, blocks) / blocks.shape[1] + 1e-30)


def crossing_rates(blocks: np.ndarray) -> np.ndarray:
    """The zero crossings per sample in each row of blocks x samples."""
    signs = blocks > 0
    changes = (signs[:, 1:] != signs[:, :-1]).astype(np.float32)
    return changes.dot(np.ones(changes.shape[1], np.float32)).astype(np.float64) / blocks.shape[1]


def running_minimum(values: np.ndarray, reach: int) -> np.ndarray:
    """For a vector, the least value within `reach` places on either side of each."""
    least, span = values.take(np.arange(-reach, len(values) + reach), mode="clip"), 1
    while span <= 2 * reach:  # each value is the least of `span`, which doubles
        shift = min(span, 2 * reach + 1 - span)
        least, span = np.minimum(least[:-shift], least[shift:]), span + shift
    return least


def speech_span(samples: np.ndarray, rate: int, margin: float = 0.0) -> tuple[int, int]:
    """The samples [first, last) from the start of speech to its end, widened by `margin` seconds.

    Pauses inside are kept. So is the whole clip when nothing stands out from the background.
    """
    return speech_spans([samples], rate, margin)[0]


def speech_spans(clips: Sequence[np.ndarray], rate: int, margin: float = 0.0) -> list[tuple[int, int]]:
    """`speech_span` of each clip."""
    size, slack = round(rate * BLOCK_SECONDS), round(margin / BLOCK_SECONDS)
    spans, least = [_unpadded(samples) for samples in clips], max(2 * margin * rate, 8 * size)
    counts = {n: (last - first) // size for n, (first, last) in enumerate(spans) if last - first >= least}
    if not counts:
        return spans
    joined = np.concatenate([clips[n][spans[n][0] : spans[n][0] + count * size] for n, count in counts.items()])
    starts, ends = _speech_blocks(centred_blocks(joined, size), np.array(list(counts.values())))
    for n, start, end in zip(counts, starts.tolist(), ends.tolist(), strict=True):
        first, last = spans[n]
        spans[n] = first + max(0, start - slack) * size, min(last, first + (end + slack) * size)
    return spans


def _unpadded(samples: np.ndarray) -> tuple[int, int]:
    """The span inside any digital padding, which is not the room's noise floor."""
    if len(samples) > 1 and (samples[0] == samples[1] or samples[-1] == samples[-2]):
        moving = samples[1:] != samples[:-1]
        if moving[first := int(moving.argmax())]:
            return first, len(samples) - int(moving[::-1].argmax())
    return 0, len(samples)


def _speech_blocks(blocks: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each clip, the block where speech starts and the one where it has ended, which may be past its last.

    `blocks` is blocks x samples, and holds clips of `counts` blocks end to end.
    """
    # Each block is judged with the next three: their lowest ignores clicks, and their highest ignores dropouts.
    clip = np.arange(len(counts)).repeat(counts - 3)
    starts, judged = np.cumsum(counts - 3) - (counts - 3), np.arange(len(clip)) + 3 * clip
    place, beyond = np.arange(len(clip)) - starts[clip], len(blocks) + 1
    around = decibels(blocks)[judged + np.arange(4)[:, None]]
    level, sustained, crossings = around[0], around.min(axis=0), crossing_rates(blocks)[judged]

    def first(chosen: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(np.where(chosen, place, beyond), starts)

    def last(chosen: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(np.where(chosen, place, -1), starts)

    apart = np.arange(len(clip)) + FLOOR_BLOCKS * clip  # so that no clip's floor is another's
    highest = np.full(apart[-1] + 1, np.inf, level.dtype)
    highest[apart] = around.max(axis=0)
    floor = running_minimum(highest, FLOOR_BLOCKS)[apart] - 1.0
    peak = np.maximum.reduceat(sustained, starts)[clip]
    onsets = sustained > np.maximum(floor + ONSET_DB, peak - ONSET_BELOW_PEAK_DB)
    quietest = starts + first(sustained == np.minimum.reduceat(sustained, starts)[clip])
    hiss = (crossings > crossings.take(quietest, mode="clip")[clip] + HISS_CROSSINGS) & (level > floor + HOLD_DB / 2)
    gaps = ~hiss & (level < np.maximum(floor + HOLD_DB, peak - HOLD_BELOW_PEAK_DB))
    first_onset, last_onset = first(onsets)[clip], last(onsets)[clip]
    gaps &= last_onset >= 0
    return last(gaps & (place < first_onset)) + 1, first(gaps & (place > last_onset))
