"""From decoded frames to one channel at full scale 1.0, without losing the speech on the way."""

import numpy as np

from hmmasr.errors import ClipError

HEADROOM = 8.0  # float audio may overshoot full scale, but not by this much
FULL_SCALES = (1.0, 2.0**15, 2.0**23, 2.0**31)
DEAD_CHANNEL = 0.01  # of the strongest channel's power: 20 dB below
OPPOSITE_PHASE = -0.3  # correlation with the strongest channel


class Downmix:
    """Call it on each block of one recording; what it learns of the scale and the channels carries over."""

    def __init__(self, name: str, channel: int | None = None) -> None:
        """With a `channel`, counted from 1, only that one is kept."""
        self.name, self.channel = name, channel
        self.scale = 1.0
        self.scatter: np.ndarray | float = 0.0  # channels x channels

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """Float frames x channels -> float32 frames."""
        if self.channel is not None:
            if self.channel > block.shape[1]:
                raise ClipError(
                    f"{self.name}: there is no channel {self.channel}, as it has only {block.shape[1]}. "
                    "Channels count from 1."
                )
            block = block[:, self.channel - 1 : self.channel]
        low, high = float(block.min()), float(block.max())
        if not (low > -np.inf and high < np.inf):
            raise ClipError(f"{self.name}: some samples are NaN or infinite. Export the clip again.")
        peak = max(-low, high)
        if peak > HEADROOM * self.scale:  # integers stored as floats
            self.scale = next((scale for scale in FULL_SCALES if peak <= HEADROOM * scale), peak)
        if self.scale != 1:
            block = block / self.scale
        block = block.astype(np.float32, copy=False)
        return block[:, 0] if block.shape[1] == 1 else self._mix(block)

    def _mix(self, block: np.ndarray) -> np.ndarray:
        """The mean of the live channels, each turned to the same polarity."""
        centred = block - block.mean(axis=0, dtype=np.float64).astype(np.float32)
        self.scatter = scatter = self.scatter + (centred.T @ centred).astype(np.float64)
        power = np.diag(scatter)
        strongest = power.argmax()
        live = np.flatnonzero(power >= DEAD_CHANNEL * power[strongest])
        opposite = scatter[strongest] < OPPOSITE_PHASE * np.sqrt(power * power[strongest])
        total = np.zeros(len(block), np.float32)
        for channel in live:
            total += block[:, channel] if opposite[channel] == opposite[live[0]] else -block[:, channel]
        return total / len(live)
