"""The payloads of `audio-chunk` events as samples."""

from typing import Any, NamedTuple, Self

import numpy as np

from hmmasr.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE
from hmmasr.serving.connection import Refusal

RANGES = {"rate": (MIN_RATE, MAX_RATE), "width": (1, 4), "channels": (1, MAX_CHANNELS)}


class Format(NamedTuple):
    rate: int
    width: int  # bytes a sample
    channels: int

    @classmethod
    def of(cls, data: dict[str, Any]) -> Self:
        """The format that an event states."""
        for name, (low, high) in RANGES.items():
            value = data.get(name)
            if not isinstance(value, int | float) or not low <= value <= high or value % 1:
                raise Refusal(f"the audio's {name} must be a whole number from {low} to {high}, not {value!r:.40}")
        return cls(*(int(data[name]) for name in cls._fields))


class Decoder:
    """Little-endian integers, unsigned at one byte a sample as in WAV. A chunk may end inside a frame."""

    def __init__(self, audio_format: Format) -> None:
        self.format = audio_format
        self._partial_frame = b""

    def __call__(self, payload: bytes) -> np.ndarray:
        """Floats at full scale 1.0, frames x channels."""
        _, width, channels = self.format
        data = self._partial_frame + payload
        whole = len(data) - len(data) % (width * channels)
        self._partial_frame = data[whole:]
        samples = np.frombuffer(data, np.uint8, whole).reshape(-1, width)
        widened = np.zeros((len(samples), 4), np.uint8)  # each sample as the high bytes of an int32
        widened[:, 4 - width :] = samples ^ 0x80 if width == 1 else samples
        return widened.view("<i4").reshape(-1, channels).astype(np.float32) / 2**31
