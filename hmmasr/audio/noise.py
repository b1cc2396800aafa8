"""Synthetic noises, rooms and microphones, drawn at random."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

BANK_NOISES = 96
BANK_SAMPLES = 1 << 15


def colour(size: int, rate: int, generator: Generator, tilt: float, ripple_db: float) -> np.ndarray:
    """A smooth random gain for each bin of a `size`-point transform; `tilt` is in dB an octave."""
    knots, octaves = _knots(rate)
    decibels = tilt * octaves + ripple_db * generator.standard_normal(len(knots))
    return np.interp(np.arange(size // 2 + 1.0), knots * (size / rate), 10 ** (decibels / 20)).astype(np.float32)


@lru_cache(maxsize=4)
def _knots(rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Ten frequencies, in hertz and in octaves above 1 kHz."""
    hertz = np.geomspace(60, rate / 2, 10)
    return hertz, np.log2(hertz / 1000)


def room(rate: int, generator: Generator) -> np.ndarray:
    """An impulse response: the direct sound, then noise that dies away."""
    seconds = generator.uniform(0.1, 0.6)  # to fall by 60 dB; the last third is too faint to matter
    time = np.arange(int(rate * seconds * 2 / 3), dtype=np.float32) / rate
    response = generator.standard_normal(len(time), np.float32) * np.exp(-6.9 * time / seconds)
    response *= 10 ** (generator.uniform(-18, 2) / 20) / np.linalg.norm(response)
    response[0] = 1
    return response


@lru_cache(maxsize=2)
def noise_bank(rate: int, seed: int) -> tuple[np.ndarray, ...]:
    """Noises of unit power. Half are steady; the rest throb, clatter or wail over a steady bed."""
    generator = np.random.default_rng([seed, rate])
    kinds = (_steady, _throb, _steady, _clatter, _steady, _tones)
    bank = []
    for number in range(BANK_NOISES):
        bed = _unit(_steady(rate, generator)) * 10 ** (generator.uniform(-30, -5) / 20)
        bank.append(_unit(_unit(kinds[number % len(kinds)](rate, generator)) + bed))
    return tuple(bank)


def _unit(samples: np.ndarray) -> np.ndarray:
    variance = float(samples @ samples) / len(samples) - float(samples.mean()) ** 2
    return samples * (1 / (max(variance, 0) ** 0.5 + 1e-12))


def _shaped(samples: np.ndarray, rate: int, generator: Generator) -> np.ndarray:
    gain = colour(len(samples), rate, generator, generator.uniform(-7, 2), generator.uniform(0, 7))
    return np.fft.irfft(np.fft.rfft(samples.astype(np.float32), norm="ortho") * gain, norm="ortho")


def _wander(rate: int, generator: Generator, changes_a_second: float) -> np.ndarray:
    knots = generator.standard_normal(2 + int(changes_a_second * BANK_SAMPLES / rate))
    return np.interp(np.linspace(0, len(knots) - 1, BANK_SAMPLES), np.arange(len(knots)), knots).astype(np.float32)


def _steady(rate: int, generator: Generator) -> np.ndarray:
    return _shaped(generator.standard_normal(BANK_SAMPLES), rate, generator)


def _throb(rate: int, generator: Generator) -> np.ndarray:
    layers = (_steady(rate, generator) * np.exp(0.8 * _wander(rate, generator, generator.uniform(2, 20))) for _ in "ab")
    return sum(map(_unit, layers), np.zeros(BANK_SAMPLES, np.float32))


def _clatter(rate: int, generator: Generator) -> np.ndarray:
    samples = np.zeros(BANK_SAMPLES)
    for start in generator.integers(0, BANK_SAMPLES - 64, 2 + int(generator.uniform(1, 8) * BANK_SAMPLES / rate)):
        time = np.arange(min(rate // 4, BANK_SAMPLES - start)) / rate
        phases = 2 * np.pi * generator.uniform(200, rate / 2, (3, 1)) * time
        ringing = np.sin(phases, dtype=np.float32).sum(axis=0)
        knock = generator.uniform() * ringing + generator.standard_normal(len(time)) * np.exp(-time / 0.02)
        samples[start : start + len(time)] += (
            generator.lognormal() * knock * np.exp(-time / generator.uniform(0.005, 0.06))
        )
    return _shaped(samples, rate, generator)


def _tones(rate: int, generator: Generator) -> np.ndarray:
    """A harmonic sound whose pitch drifts: a motor, an instrument, an animal."""
    pitch = np.exp(
        generator.uniform(np.log(50), np.log(900)) + generator.uniform(0, 0.25) * _wander(rate, generator, 3)
    )
    cycles = np.cumsum(pitch, dtype=np.float64) / rate
    harmonics = range(1, 1 + int(np.clip(rate / 2 / pitch.max(), 1, 16)))
    phase = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    samples = sum(generator.lognormal() / harmonic**0.5 * np.sin(harmonic * phase) for harmonic in harmonics)
    return _shaped(samples * np.maximum(_wander(rate, generator, 3) + generator.uniform(0, 1.5), 0.02), rate, generator)
