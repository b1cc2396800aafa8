"""Whatever a program feeds a listener, as mono float blocks of one size."""

from typing import Any

import numpy as np

from hmmasr.audio.mono import Downmix
from hmmasr.errors import ClipError
from hmmasr.limits import MAX_CHANNELS

NAME = "the stream"


class Intake:
    """Regroups the samples before anything looks at them, so that the size of the pieces changes no result."""

    def __init__(self, block_size: int) -> None:
        self._block_size = block_size
        self._downmix = Downmix(NAME)
        self._waiting: np.ndarray | None = None  # frames x channels: less than a block
        self._odd_byte = b""

    def feed(self, samples: Any) -> list[np.ndarray]:
        """The blocks that these samples complete. Each is float32, at full scale 1.0."""
        frames = self._frames(samples)
        if not len(frames):
            return []
        if self._waiting is not None:
            if frames.shape[1] != self._waiting.shape[1]:
                raise ClipError(
                    f"{NAME}: the channels changed from {self._waiting.shape[1]} to {frames.shape[1]}. "
                    "Feed arrays of frames x channels, always with the same channels."
                )
            frames = np.concatenate([self._waiting, frames])
        whole = len(frames) - len(frames) % self._block_size
        blocks = [self._downmix(frames[at : at + self._block_size]) for at in range(0, whole, self._block_size)]
        self._waiting = frames[whole:].copy()
        return blocks

    def finish(self) -> list[np.ndarray]:
        """The last, shorter block, if there is one."""
        waiting, self._waiting = self._waiting, None
        return [] if waiting is None or not len(waiting) else [self._downmix(waiting)]

    def _frames(self, samples: Any) -> np.ndarray:
        """A float32 copy, frames x channels. `Downmix` finds the scale of floats and of integers past 16 bits."""
        if isinstance(samples, bytes | bytearray) or (isinstance(samples, memoryview) and samples.itemsize == 1):
            data = self._odd_byte + bytes(samples)
            samples, self._odd_byte = np.frombuffer(data, "<i2", len(data) // 2), data[len(data) // 2 * 2 :]
        try:
            array = np.asarray(samples)
        except (ValueError, TypeError):
            array = np.asarray(None)
        if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
            raise ClipError(f"{NAME}: samples must be an array of real numbers, or the bytes of 16-bit mono PCM.")
        frames = (array[:, None] if array.ndim == 1 else array).astype(np.float32)
        if not 1 <= frames.shape[1] <= MAX_CHANNELS:
            raise ClipError(f"{NAME}: samples of shape {array.shape} are not frames x channels. Transpose them.")
        if not np.isfinite(frames).all():
            raise ClipError(f"{NAME}: some samples are NaN or infinite. Check the program that makes them.")
        if array.dtype.kind == "u":
            return frames / 2.0 ** (8 * array.itemsize - 1) - 1
        return frames / 2.0 ** (8 * array.itemsize - 1) if array.dtype.kind == "i" and array.itemsize <= 2 else frames
