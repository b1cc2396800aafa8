"""What a listener reports."""

from typing import NamedTuple


class Heard(NamedTuple):
    """A command, or with a grammar a sentence."""

    start: float  # seconds into the stream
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


Event = Heard | Dropped
