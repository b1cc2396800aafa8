"""Notices when sound arrives faster than it is recognized, and says which blocks to pass over."""

import time
from collections.abc import Callable, Iterable, Iterator

from hmmasr.audio.read import Audio
from hmmasr.errors import warn

MOST_LAG = 3.0  # seconds behind the sound at which we begin to pass over it...
CAUGHT_UP = 0.2  # ...and at which we listen again
IDLE = 0.02  # a wait this long for a block shows that nothing is queued
LIVE_WAIT = 1.0  # a pipe that has kept us waiting for this long in all carries sound as it happens
REMEDY = "Close busy programs, or train with a smaller encoder: --encoder tiny."


def paced(
    blocks: Iterable[Audio], live: bool, clock: Callable[[], float] = time.monotonic
) -> Iterator[tuple[Audio, bool]]:
    """Each block, and whether it is too late to recognize. `live` says that the source is known not to wait for us.

    The lag grows by the time that the caller spends on a block, and shrinks by the block's length. A pipe that never
    keeps us waiting may be a file that is being copied into it, so none of its sound is passed over.
    """
    lag = waited = 0.0
    skipping = warned_slow = warned_skipping = False
    asked = clock()
    for block in blocks:
        arrived = clock()
        if arrived - asked > IDLE:
            lag, waited = 0.0, waited + arrived - asked
        live = live or waited > LIVE_WAIT
        skipping = live and lag > (CAUGHT_UP if skipping else MOST_LAG)
        if skipping and not warned_skipping:
            warned_skipping = True
            warn(f"this machine cannot keep up with the sound, so some of it is passed over. {REMEDY}")
        elif lag > MOST_LAG and not (live or warned_slow):
            warned_slow = True
            warn(f"this machine cannot keep up with the sound: recognizing it takes longer than it lasts. {REMEDY}")
        yield block, skipping
        asked = clock()
        lag = max(0.0, lag + (asked - arrived) - len(block.samples) / block.rate)
