"""What the stages of a listener hand on, and what it reports. Times are seconds into the stream."""

import math
from typing import NamedTuple


class Heard(NamedTuple):
    """A command, or with a grammar a sentence."""

    start: float
    end: float
    text: str
    confidence: float


class Dropped(NamedTuple):
    """A sound that gave no command."""

    start: float
    end: float
    reason: str  # for the user to read

    def __str__(self) -> str:
        return f"{self.start:.2f} to {self.end:.2f} s: {self.reason}"


class Guess(NamedTuple):
    """What a stretch of sound most likely holds, before any threshold."""

    start: float
    end: float
    text: str
    confidence: float
    # Set if other talk surrounds it. It is the lower of the two, since talk offers many more chances to be wrong.
    talk_confidence: float | None = None


Finding = Guess | Dropped


def overlap(one: Finding | Heard, other: Finding | Heard) -> bool:
    """Whether they share more than half of the shorter."""
    shared = min(one.end, other.end) - max(one.start, other.start)
    return shared > min(one.end - one.start, other.end - other.start) / 2


def logit(confidence: float) -> float:
    """Its log-odds, which stay finite at 0 and 1."""
    return math.log(max(confidence, 1e-14) / max(1 - confidence, 1e-14))


def logistic(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(0.5 * min(log_odds, 30))
