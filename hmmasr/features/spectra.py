"""Short-time analysis: frames, windows, mel filters, cepstra and linear prediction. Arrays in, arrays out."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

LIFTER = 22
BLOCK_SAMPLES = 1 << 15  # frames are transformed about this many samples at a time, which the cache holds


def split_frames(samples: np.ndarray, length: int, step: int) -> np.ndarray:
    """A frames x length view of every whole frame."""
    samples = np.ascontiguousarray(samples)
    count = 1 + (len(samples) - length) // step
    return np.ndarray((count, length), samples.dtype, samples, strides=(step * samples.itemsize, samples.itemsize))


@lru_cache
def window(name: str, length: int) -> np.ndarray:
    cosine = np.cos(2 * np.pi * np.arange(length) / (length - 1))
    shapes = {
        "hamming": 0.54 - 0.46 * cosine,
        "hann": 0.5 - 0.5 * cosine,
        "povey": (0.5 - 0.5 * cosine) ** 0.85,
        "rectangular": np.ones(length),
    }
    return shapes[name].astype(np.float32)


def fft_size(length: int) -> int:
    return 1 << (length - 1).bit_length()


def power_spectrum(frames: np.ndarray, taper: np.ndarray, size: int) -> np.ndarray:
    """|FFT|^2 of each tapered frame: frames x (size / 2 + 1)."""
    padded = np.zeros((len(frames), size), frames.dtype)
    np.multiply(frames, taper, out=padded[:, : len(taper)])
    return _mean_power(padded, np.empty((len(frames), size // 2 + 1), frames.dtype)) * size


def spectrograms(
    clips: Sequence[np.ndarray], pre_emphasis: float, taper: np.ndarray, step: int
) -> tuple[np.ndarray, np.ndarray]:
    """The power spectra of the clips' whole frames, end to end, and how many frames each clip has.

    Each clip loses its mean and is pre-emphasised. The spectra are frames x bins, of |FFT|^2 over the FFT's size.
    """
    size, lengths = fft_size(len(taper)), np.array([len(samples) for samples in clips])
    starts = np.cumsum(lengths + 1) - lengths  # a zero goes before each clip, for the pre-emphasis
    signal = np.zeros(starts[-1] + lengths[-1] + size, clips[0].dtype)
    for samples, start in zip(clips, starts.tolist(), strict=True):
        np.subtract(samples, float(np.add.reduce(samples)) / len(samples), signal[start : start + len(samples)])
    signal[1:] -= pre_emphasis * signal[:-1]
    counts = 1 + (lengths - len(taper)) // step
    firsts = (starts - step * (np.cumsum(counts) - counts)).repeat(counts) + step * np.arange(counts.sum())
    # Frames are cut at the FFT's size, and the taper turns the excess into the padding of zeros.
    frames, rows = split_frames(signal, size, 1), max(1, BLOCK_SAMPLES // size)
    tapers = np.zeros((min(rows, len(firsts)), size), signal.dtype)
    tapers[:, : len(taper)] = taper
    power = np.empty((len(firsts), size // 2 + 1), signal.dtype)
    for first in range(0, len(firsts), rows):
        block = frames[firsts[first : first + rows]]
        block *= tapers[: len(block)]
        _mean_power(block, power[first : first + rows])
    return power, counts


def _mean_power(frames: np.ndarray, out: np.ndarray) -> np.ndarray:
    # With any other norm, NumPy scales by a Python integer and so falls back to double precision.
    parts = np.fft.rfft(frames, norm="ortho").view(frames.dtype).ravel()
    np.square(parts, out=parts)
    np.add(parts[::2], parts[1::2], out=out.ravel())
    return out


def bin_frequencies(rate: int, size: int, warp: float = 1.0) -> np.ndarray:
    """The hertz of each of the size / 2 + 1 bins of an FFT.

    A `warp` above 1 moves the spectrum up, as a shorter vocal tract would; it bends to keep the top in place.
    """
    knee = 0.8 * rate / 2 / max(warp, 1.0)
    return np.interp(np.arange(size // 2 + 1) * rate / size, [0, knee, rate / 2], [0, knee * warp, rate / 2])


def mel(hertz: np.ndarray | float) -> np.ndarray:
    return 2595 * np.log10(1 + np.asarray(hertz) / 700)


@lru_cache(maxsize=256)
def mel_bank(rate: int, size: int, bands: int, low: float, high: float, warp: float = 1.0) -> np.ndarray:
    """Triangular filters, evenly spaced in mels: (size / 2 + 1) x bands."""
    hertz = bin_frequencies(rate, size, warp)
    edges = np.linspace(mel(low), mel(high), bands + 2)
    return np.maximum(0, 1 - abs(mel(hertz)[:, None] - edges[1:-1]) / (edges[1] - edges[0])).astype(np.float32)


@lru_cache
def cosine_transform(bands: int, coefficients: int) -> np.ndarray:
    """The orthonormal DCT-II followed by sinusoidal liftering: bands x coefficients."""
    order = np.arange(coefficients)
    basis = np.sqrt(2 / bands) * np.cos(np.pi / bands * np.outer(np.arange(bands) + 0.5, order))
    basis[:, 0] /= np.sqrt(2)
    return (basis * lifter(coefficients)).astype(np.float32)


def lifter(coefficients: int) -> np.ndarray:
    """The raised sine that brings the cepstral values c_0, c_1, ... to about one size."""
    length = max(LIFTER, coefficients)
    return 1 + length / 2 * np.sin(np.pi * np.arange(coefficients) / length)


def real_cepstrum(power: np.ndarray) -> np.ndarray:
    """The inverse transform of each frame's log magnitude: frames x bins in, frames x FFT size out."""
    return np.fft.irfft(0.5 * np.log(power))


def smoothed_spectrum(power: np.ndarray, keep: int) -> np.ndarray:
    """Homomorphic smoothing: the log magnitude that the first `keep` cepstral values describe, frames x bins."""
    cepstrum = real_cepstrum(power)
    cepstrum[..., keep : cepstrum.shape[-1] - keep + 1] = 0
    return np.fft.rfft(cepstrum).real


def levinson(autocorrelation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levinson-Durbin on frames x (p + 1) lags: the a_k that predict x[n] as sum a_k x[n - k], and the error power."""
    lags = autocorrelation.astype(np.float64)
    predictor = np.zeros((len(lags), lags.shape[1] - 1))
    error = lags[:, 0].copy()
    for order in range(predictor.shape[1]):
        known = predictor[:, :order]
        reflection = (lags[:, order + 1] - (known * lags[:, order:0:-1]).sum(axis=1)) / error
        known -= reflection[:, None] * known[:, ::-1]
        predictor[:, order] = reflection
        error *= 1 - reflection**2
    return predictor, error


def lpc_cepstrum(predictor: np.ndarray) -> np.ndarray:
    """The cepstrum c_1..c_p of the all-pole model: c_n = a_n + sum over k < n of (k / n) c_k a_(n-k).

    The predictor and the result are frames x p.
    """
    cepstrum = predictor.copy()
    for n in range(2, predictor.shape[1] + 1):
        k = np.arange(1, n)
        cepstrum[:, n - 1] += (k / n * cepstrum[:, k - 1] * predictor[:, n - k - 1]).sum(axis=1)
    return cepstrum


def differences(frames: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
    """The slope of each column, by regression over two frames on either side; the edge frames repeat.

    `frames` is frames x values. With `counts`, it holds clips of that many frames, end to end.
    """
    counts = np.array([len(frames)]) if counts is None else counts
    ends, repeats = np.cumsum(counts), np.ones(len(frames), np.intp)
    repeats[ends - counts] += 2
    repeats[ends - 1] += 2
    padded = frames.repeat(repeats, axis=0)
    slopes = 0.1 * (padded[3:-1] - padded[1:-3]) + 0.2 * (padded[4:] - padded[:-4])
    return slopes.take(np.arange(len(frames)) + 4 * np.arange(len(counts)).repeat(counts), axis=0)
