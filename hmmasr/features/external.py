"""The front end of frames that were made elsewhere: it knows their width and timing, and cannot make more."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from hmmasr.errors import HmmasrError
from hmmasr.features.frontend import BaseFrontEnd, Excerpt, Features


@dataclass(frozen=True, eq=False, repr=False)
class External(BaseFrontEnd):
    tag: ClassVar[str] = "external"
    takes_audio: ClassVar[bool] = False
    stores_loudness: ClassVar[bool] = False

    coefficients: int  # values in a frame
    step_ms: float = BaseFrontEnd.step_ms
    frame_ms: float = BaseFrontEnd.frame_ms  # no file format gives it, so the usual length is assumed

    def __post_init__(self) -> None:
        if self.coefficients < 1 or self.step_ms <= 0 or self.frame_ms <= 0:
            raise ValueError("external features need a size and a frame step")

    @property
    def streams(self) -> tuple[int, ...]:
        return (self.coefficients,)

    @property
    def frame_step(self) -> float:
        return self.step_ms / 1000

    def analyse(self, excerpts: Sequence[Excerpt]) -> list[Features]:
        raise HmmasrError("these features came from another toolkit, so give features in place of audio.")
