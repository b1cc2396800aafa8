"""The front end whose frames are the output of the later blocks of Whisper's encoder."""

import importlib.util
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from hmmasr.encoder import logmel
from hmmasr.encoder.background import Background
from hmmasr.encoder.frames import blend, block_shares
from hmmasr.encoder.live import LiveEncoder
from hmmasr.encoder.padding import padding_of
from hmmasr.encoder.transformer import STEP, Memory, Transformer
from hmmasr.errors import HmmasrError, warn
from hmmasr.features.frontend import BaseFrontEnd, Excerpt, Features

NAMES = ("tiny", "base", "small")
DEFAULT = "base"
SHAPES = {(384, 4): "tiny", (512, 6): "base", (768, 12): "small"}  # by width and blocks


@dataclass(frozen=True, eq=False, repr=False)
class Encoder(BaseFrontEnd):
    tag: ClassVar[str] = "encoder"
    costly: ClassVar[bool] = True
    step_ms = 1000 * STEP / logmel.RATE
    frame_ms = step_ms
    window = "hann"
    pre_emphasis = 0.0

    encoder: str  # where the weights came from
    transformer: Transformer
    shares: tuple[float, ...]  # of each block's output in a frame
    padding: tuple[Memory, ...] = field(compare=False)  # it follows from the weights, but for the machine's rounding
    background: Background | None = field(compare=False)  # None for weights that no statistics were made for
    notice: str = field(compare=False)  # the licence of the weights
    endpoints: bool = BaseFrontEnd.endpoints
    margin: float = BaseFrontEnd.margin
    level: float = 0.12  # a clip is scaled so that its peak, by `logmel.peak_power`, has this RMS
    lead_in: int = 10  # frames of zeros before the clip; Whisper was trained on speech with silence around it
    lead_out: int = 10  # and after it
    overlap: int = 100  # frames that a window of a long clip sees on either side of those that it gives

    def __post_init__(self) -> None:
        lengths = (self.lead_in, self.lead_out, self.overlap)
        if not self.transformer.blocks or not 0 <= self.margin <= 5 or self.level <= 0 or min(lengths) < 0:
            raise ValueError("the settings of the encoder are out of range")
        if len(self.shares) != len(self.transformer.blocks) or not any(self.shares):
            raise ValueError("the shares do not match the blocks of the encoder")
        if not self.transformer.can_attend_to(self.padding):
            raise ValueError("the padding does not fit the encoder")
        if self.lead_in + self.lead_out + 2 * self.overlap >= len(self.transformer.positions):
            raise ValueError("the encoder has too few positions")
        if self.background and self.background.mean.shape != (self.dimensions,):
            raise ValueError("the background statistics do not match the encoder")

    @classmethod
    def load(cls, encoder: str | os.PathLike[str] = DEFAULT, say: Callable[[str], None] | None = None) -> Self:
        """A published encoder by its name, or the one in a folder. `say` announces a download, if one is needed."""
        from hmmasr.encoder import checkpoint, hub, licence

        if encoder in NAMES:
            source, folder = hub.PUBLISHED[str(encoder)].repository, hub.fetch(str(encoder), say)
        elif (folder := Path(encoder)).is_dir():
            source = folder.resolve().name
        else:
            raise HmmasrError(f"{encoder}: there is no such folder. --encoder takes {', '.join(NAMES)} or a folder.")
        blocks = checkpoint.read_config(folder)[0]
        shares = block_shares(blocks)
        transformer = checkpoint.read_transformer(folder, len(shares))
        name = SHAPES.get((transformer.width, blocks))
        background = Background.shipped(name) if name else None
        try:
            return cls(source, transformer, shares, padding_of(transformer), background, licence.notice(source, folder))
        except ValueError as error:
            raise HmmasrError(f"{folder}: {error}.") from error

    @classmethod
    def from_options(cls, say: Callable[[str], None] | None = None, **options: Any) -> Self:
        for name in sorted(options.keys() - {"encoder", "endpoints"}):
            warn(f"--{name.replace('_', '-')} has no effect on encoder features.")
        return replace(cls.load(options.get("encoder", DEFAULT), say), endpoints=options.get("endpoints", True))

    @property
    def streams(self) -> tuple[int, ...]:
        return (self.transformer.width,)

    @property
    def unrelated_speech(self) -> Background | None:
        return self.background

    def live(self) -> LiveEncoder:
        """For one utterance that is still going on."""
        return LiveEncoder(self.transformer, self.padding, self.shares, self.level, self.lead_in)

    def analyse(self, excerpts: Sequence[Excerpt]) -> list[Features]:
        """Clip by clip, since the rounding of a matrix product depends on what else is in it."""
        return [self._features(excerpt) for excerpt in excerpts]

    def _features(self, excerpt: Excerpt) -> Features:
        samples = excerpt.samples - excerpt.samples.mean()
        blocks = np.pad(samples, (0, -len(samples) % STEP)).reshape(-1, STEP)  # frames x samples
        power = np.mean(np.square(blocks, dtype=np.float64), axis=1)
        peak = logmel.peak_power(power)
        blocks = blocks * np.float32(self.level / np.sqrt(peak))

        room = len(self.transformer.positions) - self.lead_in - self.lead_out
        kept = room if len(blocks) <= room else room - 2 * self.overlap
        windows = []
        for first in range(0, len(blocks), kept):
            start = max(0, first - self.overlap)
            windows.append(self._encode(blocks[start : first + kept + self.overlap])[first - start :][:kept])
        return Features(np.concatenate(windows), excerpt.offset, np.log(power / peak + 1e-5).astype(np.float32))

    def _encode(self, blocks: np.ndarray) -> np.ndarray:
        """From frames x STEP samples to frames x width, each frame at zero mean and unit variance."""
        padded = np.pad(blocks, ((self.lead_in, self.lead_out), (0, 0))).ravel()
        convolved = self.transformer.convolved(logmel.log_mel(padded, self.transformer.bands))
        clip = slice(self.lead_in, self.lead_in + len(blocks))
        layers = self.transformer.layers(convolved, [self.padding], wanted=clip)
        return blend((layer.frames for layer in layers), self.shares)


def extra_installed() -> bool:
    """Whether the packages that fetch and read weights are there. A model that holds its weights needs neither."""
    try:
        return all(importlib.util.find_spec(package) for package in ("huggingface_hub", "safetensors"))
    except (ImportError, ValueError):
        return False
