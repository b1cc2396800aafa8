"""Which of the encoder's blocks make a frame, and in what shares."""

from collections.abc import Iterable, Sequence

import numpy as np

from hmmasr.encoder.transformer import standardised

# Of a checkpoint's blocks, the first ones follow the voice more than the word. The last ones serve Whisper's own
# decoder, and are not run.
FIRST_DEPTH, LAST_DEPTH = 1 / 2, 5 / 6


def block_shares(blocks: int) -> tuple[float, ...]:
    """For each block that is run, of a checkpoint of so many: the last counts as much as the middle ones together."""
    last = max(1, round(LAST_DEPTH * blocks))
    middle = range(max(1, round(FIRST_DEPTH * blocks)), last)
    return (*(1 / len(middle) if number in middle else 0.0 for number in range(1, last)), 1.0)


def blend(layers: Iterable[np.ndarray], shares: Sequence[float]) -> np.ndarray:
    """The weighted sum of each block's frames x width. Every frame is at zero mean and unit variance."""
    parts = [share * standardised(frames) for frames, share in zip(layers, shares, strict=True) if share]
    return standardised(np.add.reduce(parts))
