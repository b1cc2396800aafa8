"""The front ends that start from short-time power spectra: MFCCs, filter banks, cepstra and linear prediction.

They share framing, differences and normalisation. Each says only how a frame's spectrum becomes its static values.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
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
        """The clips lie end to end for every step but the matrix products, whose rounding depends on their shape."""
        static, counts = self._static(excerpts)
        blocks = [static]
        for _ in range(self.differences):
            blocks.append(spectra.differences(blocks[-1], counts))
        frames = np.concatenate(blocks, axis=1, dtype=np.float32)
        if self.normalise_by == "clip" and self.normalise != "none":
            self._normalise(frames, self._moments(frames, counts), counts)
        clips = zip(_split(frames, counts), excerpts, strict=True)
        return [self.features(clip, excerpt.offset) for clip, excerpt in clips]

    def loudness_of(self, frames: np.ndarray) -> np.ndarray:
        return frames[:, 0]

    def speaker_normaliser(self, clips: Iterable[np.ndarray]) -> Callable[[Features], Features]:
        if self.normalise == "none":
            return super().speaker_normaliser(clips)
        moments = np.asarray(sum(self._moments(frames, np.array([len(frames)])) for frames in clips))

        def normalise(clip: Features) -> Features:
            frames = clip.frames.copy()
            self._normalise(frames, moments, np.array([len(frames)]))
            return self.features(frames, clip.offset)

        return normalise

    def _static(self, excerpts: Sequence[Excerpt]) -> tuple[np.ndarray, np.ndarray]:
        """The clips' static values end to end, (frames, width), and the number of frames in each clip.

        Measured from the clip's peak and floored, they show neither gain nor digital silence.
        """
        taper, clips = spectra.window(self.window, self.frame_length), [excerpt.samples for excerpt in excerpts]
        power, counts = spectra.spectrograms(clips, self.pre_emphasis, taper, self.step_length)
        power = self._filtered(power, counts, [excerpt.warp for excerpt in excerpts])
        energy, last = np.einsum("tb->t", power), np.cumsum(counts) - 1
        ordered = energy.copy()
        for clip in _split(ordered, counts):
            clip.sort()
        peak = np.maximum(ordered[last - np.minimum(PEAK_RANK, counts - 1)], 1e-6 * ordered[last])
        peak = np.maximum(peak, 1e-30 / spectra.fft_size(self.frame_length)).repeat(counts)
        floor = 10 ** (-self.floor_db / 10)
        power /= peak[:, None]
        power += floor / power.shape[1]
        static = np.concatenate([self._from_power(clip) for clip in _split(power, counts)])
        if self.energy_first:
            static[:, 0] = np.log(energy / peak + floor)
        return static, counts

    def _filtered(self, power: np.ndarray, counts: np.ndarray, warps: Sequence[float]) -> np.ndarray:
        """(frames, bins) to (frames, bands), for the kinds that have a filter bank. Each clip has a warp."""
        return power

    def _moments(self, frames: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(moments, clips, columns): each clip's weighted count of frames, their sum, and maybe their squares'."""
        starts = np.cumsum(counts) - counts
        if self.normalise == "mean-variance":
            values = frames.astype(np.float64)
            return np.add.reduceat([np.ones_like(values), values, values**2], starts, axis=1)
        loudness = self.loudness_of(frames)
        quietest = np.maximum.reduceat(loudness, starts) - (MEAN_RANGE_DB / DECIBELS + 1)
        weights = np.minimum(np.maximum(loudness - quietest.repeat(counts), 0), 2)
        sums = np.add.reduceat(np.multiply(frames[:, : self.width].T, weights, order="C"), starts, axis=1).T
        return np.array(np.broadcast_arrays(np.add.reduceat(weights, starts)[:, None], sums))

    def _normalise(self, frames: np.ndarray, moments: np.ndarray, counts: np.ndarray) -> None:
        """Take each clip's mean from the leading columns of its frames, in place; maybe divide by its deviation."""
        mean = moments[1] / moments[0]
        if self.normalise == "mean-variance":
            frames -= mean.repeat(counts, axis=0)
            frames /= np.sqrt(np.maximum(moments[2] / moments[0] - mean**2, 1e-6)).repeat(counts, axis=0)
            return
        if self.relative_energy:
            mean[:, 0] = 0
        frames[:, : self.width] -= (mean / 2 if self.normalise == "half-mean" else mean).repeat(counts, axis=0)


def _split(frames: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    """A view of each clip."""
    return [frames[start:end] for start, end in pairwise(accumulate(counts.tolist(), initial=0))]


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

    def _filtered(self, power: np.ndarray, counts: np.ndarray, warps: Sequence[float]) -> np.ndarray:
        banks = {warp: self.filter_bank(warp) for warp in set(warps)}
        return np.concatenate([clip.dot(banks[warp]) for clip, warp in zip(_split(power, counts), warps, strict=True)])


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
        return np.log(power).dot(spectra.cosine_transform(self.bands, self.coefficients))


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

    def _static(self, excerpts: Sequence[Excerpt]) -> tuple[np.ndarray, np.ndarray]:
        clips = [self._static_of_clip(excerpt) for excerpt in excerpts]
        return np.concatenate(clips), np.array([len(static) for static in clips])

    def _static_of_clip(self, excerpt: Excerpt) -> np.ndarray:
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
