"""Builds streams of commands, talk and sounds, and says where each command is."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.audio.endpoints import speech_span
from hmmasr.audio.noise import noise_bank
from hmmasr.audio.read import read_audio
from hmmasr.audio.resample import resample
from hmmasr.corpus.clip import Clip

RATE = 16000
LEVEL = 0.05  # the root mean square of each command and of the talk around it
ROOM_NOISE = 0.0005  # white, 40 dB below that
NOISE_DB = 10  # of the speech over the noise, where noise is added
NOISE_SECONDS = 10  # after this long, the noise changes
TRIM_MARGIN = 0.02
CLIPS_A_PART = 125
GAPS = {"alone": 1.0, "quick": 0.1, "amid": 2.0}  # seconds between commands: of quiet, of quiet, of talk


class Said(NamedTuple):
    start: float
    end: float
    text: str


class Stream(NamedTuple):
    samples: np.ndarray
    said: list[Said]

    @property
    def seconds(self) -> float:
        return len(self.samples) / RATE


def read(clip: Clip) -> np.ndarray:
    return resample(*clip.audio(), RATE)


def trimmed(clip: Clip) -> np.ndarray:
    """The speech of a clip, at LEVEL."""
    samples = read(clip)
    speech = samples[slice(*speech_span(samples, RATE, TRIM_MARGIN))]
    return (speech - speech.mean()) * (LEVEL / speech.std())


def stretches(talk: Sequence[Clip], seconds: float) -> Iterator[np.ndarray]:
    """Pieces of one length, cut from sentences that are joined without their pauses."""
    size, joined = round(seconds * RATE), np.zeros(0, np.float32)
    for clip in talk:
        joined = np.concatenate([joined, trimmed(clip)])
        while len(joined) >= size:
            yield joined[:size]
            joined = joined[size:]


def commands(
    clips: Sequence[Clip],
    setting: str,
    talk: Sequence[Clip] = (),
    noise: np.ndarray | None = None,
    gap: float | None = None,
) -> Stream:
    """The clips in a seeded random order, in one of the settings of GAPS. `noise` is looped under them."""
    random, gap = np.random.default_rng(0), gap or GAPS[setting]
    quiet = np.zeros(round(gap * RATE), np.float32)
    between = stretches(talk, gap) if setting == "amid" else itertools.repeat(quiet)
    parts, said = [np.zeros(2 * RATE, np.float32), next(between)], []
    length = sum(map(len, parts))
    for number in random.permutation(len(clips)):
        word = trimmed(clips[number])
        said.append(Said(length / RATE, (length + len(word)) / RATE, clips[number].text))
        parts += [word, next(between)]
        length += len(word) + len(quiet)
    samples = np.concatenate([*parts, np.zeros(RATE, np.float32)])
    samples += ROOM_NOISE * random.standard_normal(len(samples), np.float32)
    if noise is not None:
        samples += np.resize(noise, len(samples)) * (LEVEL * 10 ** (-NOISE_DB / 20))
    return Stream(samples, said)


def one_after_another(clips: Sequence[Clip]) -> Stream:
    """Whole recordings as they are, each with its own text."""
    parts = [read(clip) for clip in clips]
    edges = np.cumsum([0, *map(len, parts)]) / RATE
    samples = np.concatenate(parts)
    samples += ROOM_NOISE * np.random.default_rng(0).standard_normal(len(samples), np.float32)
    return Stream(samples, [Said(*edges[number : number + 2], clip.text) for number, clip in enumerate(clips)])


def part(clips: Sequence[Clip], number: int) -> Stream:
    """Some minutes of `one_after_another`."""
    return one_after_another(clips[number * CLIPS_A_PART :][:CLIPS_A_PART])


def recorded_noise(folder: Path) -> np.ndarray:
    """NOISE_SECONDS of each recording in turn, each at unit power."""
    size, pieces = NOISE_SECONDS * RATE, []
    recordings = [resample(*read_audio(file), RATE) for file in sorted(folder.glob("*.flac"))]
    for first in range(0, min(map(len, recordings)) - size + 1, size):
        pieces += [samples[first : first + size] / samples.std() for samples in recordings]
    return np.concatenate(pieces)


def synthetic_noise() -> np.ndarray:
    """For choosing settings: a noise of unit power and quiet in turn, so that one stream serves for both."""
    noises = [np.resize(noise, NOISE_SECONDS * RATE) for noise in noise_bank(RATE, 0)[:18]]
    return np.concatenate([piece for noise in noises for piece in (noise, 0 * noise)])
