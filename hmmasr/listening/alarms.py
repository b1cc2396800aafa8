"""False alarms: the guesses made on sound that holds no command, and the threshold that makes them rare enough."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hmmasr.listening.events import Guess, Heard, logistic, logit, overlap

FLOOR = 0.002  # near misses are gathered down to this confidence
LOWEST_THRESHOLD = 0.1  # below it, other words pass too easily, however quiet the room was
TAIL = 20  # the strongest near misses, which say how fast stronger ones become rare
FEWEST = 5  # with fewer, they say nothing
NEIGHBOURS = 8  # guesses at one sound are this near in the order of time


class Estimate(NamedTuple):
    threshold: float
    counted: bool  # whether the recording was long enough to count alarms at this rate, and not extrapolate to it


def alarms(guesses: Iterable[Guess], spot: bool) -> list[Heard]:
    """For each sound, the row that it gives at the highest threshold at which it gives one; the strongest first."""
    rows = sorted(
        Heard(start, end, text, confidence if talk_confidence is None else talk_confidence)
        for start, end, text, confidence, talk_confidence in guesses
        if spot or talk_confidence is None
    )
    kept = []
    for number, row in enumerate(rows):
        around = range(max(0, number - NEIGHBOURS), min(len(rows), number + NEIGHBOURS + 1))
        rivals = [other for other in around if other != number and overlap(row, rows[other])]
        if all((row.confidence, number) > (rows[other].confidence, other) for other in rivals):
            kept.append(row)
    return sorted(kept, key=lambda row: -row.confidence)


def threshold_for(confidences: Sequence[float], hours: float, rate: float, usual: float) -> Estimate:
    """The threshold that `rate` alarms an hour reach, given the `confidences` of those in so many `hours`.

    A recording is seldom long enough to count them. The log-odds of the strongest then stand in: their excess over a
    high level is about exponential (peaks over threshold). With too few of them, the `usual` threshold is not lowered.
    """
    peaks = sorted((logit(confidence) for confidence in confidences if confidence >= FLOOR), reverse=True)
    allowed = rate * hours
    level = peaks[int(allowed)] + 1e-3 if allowed < len(peaks) else -math.inf
    counted = allowed >= FEWEST
    if not counted and len(peaks) < FEWEST:
        level = max(level, logit(usual))
    elif not counted:
        *tail, base = [*peaks, logit(FLOOR)][: TAIL + 1]
        mean_excess = sum(tail) / len(tail) - base
        level = max(level, base + mean_excess * math.log(len(tail) / allowed))
    return Estimate(max(logistic(level), LOWEST_THRESHOLD), counted)
