"""The front ends that start from short-time power spectra: MFCCs, filter banks, cepstra and linear prediction.

They share framing, differences and normalisation. Each says only how a frame's spectrum becomes its static values.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np

from hmmasr.features import spectra
from hmmasr.features.frontend import DECIBELS, BaseFrontEnd, Excerpt, Features, Scope, Window
from hmmasr.limits import MAX_RATE, MIN_RATE

Normalise = Literal["none", "half-mean", "mean", "mean-variance"]

LOW_HZ = 64.0
HIGH_SHARE = 0.95  # of half the rate; above it, resamplers and codecs all differ
PEAK_RANK = 4  # the clip's level is that of its fifth loudest frame, which a click cannot raise
MEAN_RANGE_DB = 30.0  # frames this near the peak count toward the clip's mean, so that pauses do not


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectral(BaseFrontEnd):
    stores_loudness: ClassVar[bool] = False
    energy_first: ClassVar[bool] = True
    relative_energy: ClassVar[bool] = True  # column 0 is measured from the clip's peak, so no mean is taken from it

    rate: int = BaseFrontEnd.rate
    frame_ms: float = BaseFrontEnd.frame_ms
    step_ms: float = BaseFrontEnd.step_ms
    window: Window = BaseFrontEnd.window
    pre_emphasis: float = BaseFrontEnd.pre_emphasis
    differences: int = 2
    normalise: Normalise = "half-mean"
    normalise_by: Scope = BaseFrontEnd.normalise_by
    floor_db: float = 50.0  # spectra are floored this far below the clip's peak
    endpoints: bool = BaseFrontEnd.endpoints
    margin: float = BaseFrontEnd.margin

    def __post_init__(self) -> None:
        for name, (low, high) in self._ranges().items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"--{name.replace('_', '-')} must be from {low:g} to {high:g}")

    def _ranges(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each numeric field."""
        return {
            "rate": (MIN_RATE, MAX_RATE),
            "frame_ms": (10, 45),
            "step_ms": (2, self.frame_ms),
            "pre_emphasis": (0, 1),
            "differences": (0, 2),
            "floor_db": (10, 120),
            "margin": (0, 5),
        }

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of static values in a frame."""

    @abstractmethod
    def _from_power(self, power: np.ndarray) -> np.ndarray:
        """Static values, (frames, width), from the floored output of `_filtered`."""

    @property
    def streams(self) -> tuple[int, ...]:
        return (self.width,) * (self.differences + 1)

    def at_rate(self, rate: int) -> Self:
        return replace(self, rate=rate)

    def analyse(self, excerpts: Sequence[Excerpt]) -> list[Features]:
        return [self._analyse_one(excerpt) for excerpt in excerpts]

    def loudness_of(self, frames: np.ndarray) -> np.ndarray:
        return frames[:, 0]

    def speaker_normaliser(self, clips: Iterable[np.ndarray]) -> Callable[[Features], Features]:
        mean, deviation = self._moments(clips)
        return lambda clip: self.features(_normalised(clip.frames.copy(), mean, deviation), clip.offset)

    def _analyse_one(self, excerpt: Excerpt) -> Features:
        blocks = [self._static(excerpt)]
        for _ in range(self.differences):
            blocks.append(spectra.differences(blocks[-1]))
        frames = np.concatenate(blocks, axis=1, dtype=np.float32)
        if self.normalise_by == "clip":
            frames = _normalised(frames, *self._moments([frames]))
        return self.features(frames, excerpt.offset)

    def _static(self, excerpt: Excerpt) -> np.ndarray:
        """(frames, width). Measured from the clip's peak and floored, they show neither gain nor digital silence."""
        power = self._filtered(self.spectrogram(excerpt.samples), excerpt.warp)
        energy = np.einsum("tb->t", power)
        ordered, rank = sorted(energy.tolist()), max(0, len(energy) - 1 - PEAK_RANK)
        peak = max(ordered[rank], 1e-6 * ordered[-1], 1e-30)
        floor = 10 ** (-self.floor_db / 10)
        static = self._from_power(power / peak + floor / power.shape[1])
        if self.energy_first:
            static[:, 0] = np.log(energy / peak + floor)
        return static

    def _filtered(self, power: np.ndarray, warp: float) -> np.ndarray:
        """(frames, bins) to (frames, bands), for the kinds that have a filter bank."""
        return power

    def _moments(self, clips: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray | None]:
        """The mean to subtract from the leading columns of these clips, and the deviation, if any, to divide by."""
        if self.normalise == "none":
            return np.zeros(0), None
        total, squares, count = 0.0, 0.0, 0.0
        for frames in clips:
            if self.normalise == "mean-variance":
                total += frames.sum(axis=0, dtype=np.float64)
                squares += np.square(frames, dtype=np.float64).sum(axis=0)
                count += len(frames)
            else:
                loudness = self.loudness_of(frames)
                quietest = float(loudness.max()) - MEAN_RANGE_DB / DECIBELS - 1
                weights = np.minimum(np.maximum(loudness - quietest, 0), 2)
                total += weights @ frames[:, : self.width]
                count += weights.sum()
        mean = np.asarray(total) / count
        if self.normalise == "mean-variance":
            return mean, np.sqrt(np.maximum(squares / count - mean**2, 1e-6))
        if self.relative_energy:
            mean[0] = 0
        return (mean / 2 if self.normalise == "half-mean" else mean), None


def _normalised(frames: np.ndarray, mean: np.ndarray, deviation: np.ndarray | None) -> np.ndarray:
    """Changes `frames` in place."""
    frames[:, : len(mean)] -= mean
    if deviation is not None:
        frames /= deviation
    return frames


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Banded(Spectral):
    """The kinds that sum the spectrum in a bank of filters, by default triangles on the mel scale."""

    bands: int = 26

    def _ranges(self) -> dict[str, tuple[float, float]]:
        return super()._ranges() | {"bands": (4, 128)}

    def filter_bank(self, warp: float = 1.0) -> np.ndarray:
        """(bins, bands)."""
        size = spectra.fft_size(self.frame_length)
        return spectra.mel_bank(self.rate, size, self.bands, LOW_HZ, HIGH_SHARE * self.rate / 2, warp)

    def _filtered(self, power: np.ndarray, warp: float) -> np.ndarray:
        return power @ self.filter_bank(warp)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mfcc(Banded):
    """Mel-frequency cepstral coefficients."""

    tag: ClassVar[str] = "mfcc"

    coefficients: int = 13  # the log energy included

    def _ranges(self) -> dict[str, tuple[float, float]]:
        return super()._ranges() | {"coefficients": (2, self.bands)}

    @property
    def width(self) -> int:
        return self.coefficients

    def _from_power(self, power: np.ndarray) -> np.ndarray:
        return np.log(power) @ spectra.cosine_transform(self.bands, self.coefficients)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KaldiMfcc(Mfcc):
    """Kaldi's default MFCC without dither: 13 static values, every frame, no normalisation."""

    tag: ClassVar[str] = "kaldi-mfcc"
    relative_energy: ClassVar[bool] = False

    bands: int = 23
    differences: int = 0
    normalise: Normalise = "none"
    endpoints: bool = False

    @property
    def kind(self) -> str:
        return Mfcc.tag

    @cached_property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"preset": "kaldi"}

    def filter_bank(self, warp: float = 1.0) -> np.ndarray:
        return spectra.mel_bank(self.rate, spectra.fft_size(self.frame_length), self.bands, 20.0, self.rate / 2)

    def _static(self, excerpt: Excerpt) -> np.ndarray:
        """Kaldi treats each frame alone, on the scale of 16-bit integers, and takes the energy before any filter."""
        frames = spectra.split_frames(excerpt.samples.astype(np.float64) * 32768, self.frame_length, self.step_length)
        frames = frames - frames.mean(axis=1, keepdims=True)
        tiny = np.finfo(np.float32).eps
        energy = np.log(np.maximum((frames**2).sum(axis=1), tiny))
        frames = frames - self.pre_emphasis * np.column_stack([frames[:, 0], frames[:, :-1]])
        taper = spectra.window("povey", self.frame_length)
        power = spectra.power_spectrum(frames, taper, spectra.fft_size(self.frame_length))
        static = self._from_power(np.maximum(power @ self.filter_bank(), tiny))
        static[:, 0] = energy
        return static


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fbank(Banded):
    """The logarithm of the power in each mel filter."""

    tag: ClassVar[str] = "fbank"
    energy_first: ClassVar[bool] = False
    relative_energy: ClassVar[bool] = False

    @property
    def width(self) -> int:
        return self.bands

    def loudness_of(self, frames: np.ndarray) -> np.ndarray:
        return frames[:, : self.bands].max(axis=1)

    def _from_power(self, power: np.ndarray) -> np.ndarray:
        return np.log(power)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Unfiltered(Spectral):
    """The kinds that keep the first few values of a transform of the whole spectrum."""

    coefficients: int = 13  # the log energy included

    def _ranges(self) -> dict[str, tuple[float, float]]:
        return super()._ranges() | {"coefficients": (2, min(64, self.frame_length // 2))}

    @property
    def width(self) -> int:
        return self.coefficients


class Cepstrum(Unfiltered):
    """The real cepstrum."""

    tag: ClassVar[str] = "cepstrum"

    def _from_power(self, power: np.ndarray) -> np.ndarray:
        return spectra.real_cepstrum(power)[:, : self.coefficients]


class Lpc(Unfiltered):
    """The coefficients of a linear predictor, by the autocorrelation method."""

    tag: ClassVar[str] = "lpc"

    def _from_power(self, power: np.ndarray) -> np.ndarray:
        predictor, error = spectra.levinson(np.fft.irfft(power.astype(np.float64))[:, : self.coefficients])
        return np.column_stack([error, predictor])


class Lpcc(Lpc):
    """The cepstrum of the linear predictor's all-pole model."""

    tag: ClassVar[str] = "lpcc"

    def _from_power(self, power: np.ndarray) -> np.ndarray:
        static = super()._from_power(power)
        static[:, 1:] = spectra.lpc_cepstrum(static[:, 1:])
        return static
