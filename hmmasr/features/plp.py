"""Perceptual linear prediction (Hermansky, 1990): an all-pole model of the spectrum as the ear weighs it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from hmmasr.features import spectra
from hmmasr.features.spectral import HIGH_SHARE, LOW_HZ, Banded


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plp(Banded):
    tag: ClassVar[str] = "plp"

    coefficients: int = 13  # the log energy, then as many cepstral values as the model has poles

    def _ranges(self) -> dict[str, tuple[float, float]]:
        return super()._ranges() | {"coefficients": (2, self.bands)}

    @property
    def width(self) -> int:
        return self.coefficients

    def filter_bank(self, warp: float = 1.0) -> np.ndarray:
        return _critical_bands(self.rate, spectra.fft_size(self.frame_length), self.bands, warp)

    def _from_power(self, power: np.ndarray) -> np.ndarray:
        # Loudness grows as the cube root of intensity. The outer bands stand in for 0 Hz and half the rate.
        auditory = np.pad(np.cbrt(power, dtype=np.float64), ((0, 0), (1, 1)), "edge")
        predictor, error = spectra.levinson(np.fft.irfft(auditory)[:, : self.coefficients])
        return np.column_stack([error, spectra.lpc_cepstrum(predictor)]) * spectra.lifter(self.coefficients)


def bark(hertz: np.ndarray | float) -> np.ndarray:
    return 6 * np.arcsinh(np.asarray(hertz) / 600)


def equal_loudness(hertz: np.ndarray) -> np.ndarray:
    """The ear's sensitivity to power at about 40 dB, against that at high frequencies."""
    square = hertz**2
    return (square / (square + 400**2)) ** 2 * (square + 1200**2) / (square + 3100**2)


@lru_cache(maxsize=256)
def _critical_bands(rate: int, size: int, bands: int, warp: float) -> np.ndarray:
    """(size / 2 + 1, bands): masking curves evenly spaced in Barks, each scaled by the equal loudness at its centre."""
    centres = np.linspace(bark(LOW_HZ), bark(HIGH_SHARE * rate / 2), bands + 2)[1:-1]
    above = bark(spectra.bin_frequencies(rate, size, warp))[:, None] - centres
    # A curve is flat for one Bark, and falls by 10 dB a Bark below that and by 25 dB a Bark above.
    decibels = np.minimum(0, np.minimum(10 * (above + 0.5), -25 * (above - 0.5)))
    masking = np.where(decibels >= -20, 10 ** (decibels / 10), 0)
    return (masking * equal_loudness(600 * np.sinh(centres / 6))).astype(np.float32)
