"""One recording, or part of one, and what is said in it."""

from dataclasses import dataclass

from hmmasr.audio.read import Audio, read_audio
from hmmasr.errors import ClipError

UNKNOWN = "<unk>"  # the text of an example to reject
UNKNOWN_FOLDER = "_unknown_"


@dataclass(frozen=True, slots=True)
class Clip:
    id: str
    path: str  # absolute
    text: str = ""
    speaker: str = ""
    start: float | None = None  # seconds
    end: float | None = None
    problem: str = ""  # why the listing already knows the clip to be unusable, as a message for the user
    channel: int | None = None  # counted from 0; None mixes them

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Several times quicker to send to a worker than a dataclass's own state."""
        return Clip, (self.id, self.path, self.text, self.speaker, self.start, self.end, self.problem, self.channel)

    def audio(self) -> Audio:
        if self.problem:
            raise ClipError(self.problem)
        return read_audio(self.path, self.start, self.end, channel=self.channel)
