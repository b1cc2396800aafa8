"""Lets an interrupted run resume from its last finished stage."""

import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hmmasr.errors import HmmasrError
from hmmasr.store import artifact
from hmmasr.version import __version__

KIND = artifact.Kind("checkpoint", version=1)
LEAST_SECONDS = 2.0  # less work than this is quicker redone than saved


@dataclass
class Checkpoints:
    """Saved values in a run's scratch folder. Those of a run with other data or options are ignored."""

    folder: Path
    fingerprint: str
    last: float

    @classmethod
    def of(cls, folder: Path, *inputs: object) -> "Checkpoints":
        text = ascii((__version__, inputs)).encode()
        return cls(folder, f"{zlib.crc32(text):08x}{zlib.adler32(text):08x}", time.monotonic())

    def load(self, name: str, cls: Any) -> Any:
        """The saved value of type `cls`, or None."""
        with suppress(HmmasrError):
            return artifact.load(self.folder / f"{self.fingerprint}-{name}", KIND, cls)
        return None

    def save(self, name: str, value: Any) -> None:
        if time.monotonic() - self.last >= LEAST_SECONDS:
            artifact.save(self.folder / f"{self.fingerprint}-{name}", KIND, value, {})
            self.last = time.monotonic()
