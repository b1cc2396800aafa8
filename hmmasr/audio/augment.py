"""Altered copies of a clip: another speed, vocal tract, padding, level, channel, room and noise."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from hmmasr.audio.noise import colour, noise_bank, room
from hmmasr.audio.read import Audio, read_blocks
from hmmasr.audio.resample import resample

SPEED = 0.13  # the most by which speed, and with it pitch and formants, change either way
WARP = 0.08  # the same for the formants alone
PADDING_SECONDS = 0.2
SNR_DB = (0.0, 40.0)
NOISE_FILE_SECONDS = 60  # no more is read of each of the user's noise recordings
# How often each alteration is made.
ROOM, NARROW_BAND, NOISE, CLIPPING, OWN_NOISE = 0.25, 0.1, 0.85, 0.08, 0.5


def augment(audio: Audio, generator: Generator, seed: int, noises: Sequence[str] = ()) -> tuple[Audio, float]:
    """A random copy of `audio`, and a vocal-tract warp for the front end to apply. `noises` are the user's files."""
    samples, rate = audio.samples - float(np.add.reduce(audio.samples)) / len(audio.samples), audio.rate
    power = float(samples @ samples) / len(samples)
    speed = 1 + generator.uniform(-SPEED, SPEED)
    response = room(rate, generator) if generator.random() < ROOM else np.ones(1, np.float32)

    # One transform serves the channel, the room and the change of speed.
    size = _quick_size(len(samples) + len(response))
    spectrum = np.fft.rfft(samples, size, norm="ortho")
    spectrum *= colour(size, rate, generator, generator.normal(0, 1.0), generator.uniform(0, 4))
    if len(response) > 1:
        spectrum *= np.fft.rfft(response, size, norm="ortho")
    new_size = _quick_size(int(size / speed))
    kept = (len(samples) + len(response) // 2) * new_size // size
    speech = np.fft.irfft(spectrum, new_size, norm="ortho")[:kept]
    speech *= 1 + (10 ** (generator.normal(0, 3) / 20) - 1) / max(1, kept - 1) * np.arange(kept, dtype=np.float32)
    speech *= math.sqrt(power * kept / (float(speech @ speech) + 1e-30))

    before, after = (max(0, int(rate * PADDING_SECONDS * generator.uniform(-0.5, 1))) for _ in range(2))
    copy = some_noise(before + kept + after, rate, generator, seed, noises)
    snr = generator.uniform(*SNR_DB) if generator.random() < NOISE else 60
    copy *= math.sqrt(power * 10 ** (-snr / 10) * len(copy) / (float(copy @ copy) + 1e-30))
    copy[before : before + kept] += speech
    if generator.random() < CLIPPING:
        ceiling = generator.uniform(0.1, 0.6) * abs(copy).max()
        copy = copy.clip(-ceiling, ceiling).astype(np.float32)
    if rate > 8000 and generator.random() < NARROW_BAND:
        copy = resample(resample(copy, rate, 8000), 8000, rate)
    return Audio(copy, rate), round(1 + generator.uniform(-WARP, WARP), 2)


def some_noise(length: int, rate: int, generator: Generator, seed: int, noises: Sequence[str] = ()) -> np.ndarray:
    """A random stretch of a synthetic noise or of one of the user's."""
    bank = noise_bank(rate, seed)
    noise = bank[generator.integers(len(bank))]
    if noises and generator.random() < OWN_NOISE:
        noise = _read_noise(noises[int(generator.integers(len(noises)))], rate)
    start = int(generator.integers(len(noise)))
    rounds, rest = divmod(start + length, len(noise))
    stretch = np.concatenate([noise[start:], *[noise] * (rounds - 1), noise[:rest]] if rounds else [noise[start:rest]])
    return stretch if stretch[:1].any() or stretch.any() else some_noise(length, rate, generator, seed)


@lru_cache(maxsize=1)
def _quick_sizes() -> np.ndarray:
    sizes = np.ones(1)
    for prime, most in ((2, 28), (3, 6), (5, 4), (7, 2)):
        sizes = np.outer(sizes, float(prime) ** np.arange(most + 1)).ravel()
    return np.sort(2 * sizes)


def _quick_size(least: int) -> int:
    """The next even length with only small prime factors, which an FFT needs to be quick."""
    sizes = _quick_sizes()
    return int(sizes[sizes.searchsorted(least)])


@lru_cache(maxsize=32)
def _read_noise(path: str, rate: int) -> np.ndarray:
    audio = next(iter(read_blocks(path, NOISE_FILE_SECONDS)))
    return resample(audio.samples - audio.samples.mean(), audio.rate, rate)
