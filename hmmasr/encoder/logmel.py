"""Whisper's input: a log-mel spectrogram of 16 kHz audio, with a column every 10 ms."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

RATE = 16000
WINDOW = 400  # samples
HOP = 160
RANGE = 8.0  # powers of ten that are kept below the loudest cell


def log_mel(samples: np.ndarray, bands: int) -> np.ndarray:
    """(len(samples) // HOP) x bands, float32. Row t is centred on sample t * HOP."""
    padded = np.pad(samples.astype(np.float32, copy=False), WINDOW // 2, mode="reflect")
    frames = sliding_window_view(padded, WINDOW)[::HOP][: len(samples) // HOP]
    spectrum = np.fft.rfft(frames * _hann())
    power = np.square(spectrum.real) + np.square(spectrum.imag)
    logs = np.log10(np.maximum(power @ _mel_bank(bands), 1e-10))
    return (np.maximum(logs, logs.max() - RANGE) + 4) / 4


def peak_power(power: np.ndarray) -> float:
    """Of a vector with each frame's power: the third greatest, which a click cannot raise. It sets a sound's level."""
    return max(np.sort(power)[-min(3, len(power))], 1e-3 * power.max(), 1e-30)


@cache
def _hann() -> np.ndarray:
    return np.hanning(WINDOW + 1)[:-1].astype(np.float32)


@cache
def _mel_bank(bands: int) -> np.ndarray:
    """bins x bands: triangles of equal area on Slaney's mel scale, which is linear up to 1 kHz (15 mel)."""
    per_mel = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2 / 1000) / per_mel, bands + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(per_mel * (mels - 15)))
    low, centre, high = edges[:-2], edges[1:-1], edges[2:]
    hertz = np.linspace(0, RATE / 2, WINDOW // 2 + 1)[:, None]
    triangles = np.maximum(0, np.minimum((hertz - low) / (centre - low), (high - hertz) / (high - centre)))
    return (triangles * 2 / (high - low)).astype(np.float32)
