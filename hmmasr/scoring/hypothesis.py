"""What a recognizer says about a clip."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Word:
    word: str
    start: float  # seconds
    end: float
    confidence: float


@dataclass(frozen=True)
class Hypothesis:
    """An unusable clip has empty text. Confidence and score are None where there is none."""

    id: str
    text: str
    confidence: float | None = None
    score: float | None = None
    words: tuple[Word, ...] = ()
    alternatives: tuple["Hypothesis", ...] = ()  # the runners-up, best first; not this hypothesis itself


def as_confidence(value: object) -> float | None:
    """None for anything but a number from 0 to 1: other tools put scores there, and no count depends on it."""
    try:
        number = float(str(value).replace(",", "."))
    except ValueError:
        return None
    return number if 0 <= number <= 1 else None
