"""The direction in an encoder's frames that follows the pitch of the voice, by linear regression."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hmmasr.audio.read import read_audio
from hmmasr.audio.resample import resample
from hmmasr.encoder.transformer import STEP
from hmmasr.features.folder import FeatureFolder
from recipes.background.prepare import ALTERED, NOISE, RATE

WINDOW = 2 * STEP
PERIODS = np.arange(RATE // 500, RATE // 70)  # in samples
VOICED = 0.75  # the least autocorrelation of a voiced frame
OCTAVE_COST = 0.03  # favours the shortest of the periods that fit
MOST_OCTAVES = 0.65  # a frame further than this from its clip's median pitch is an error of the tracker
FEWEST_FRAMES = 5
RIDGE = 1e-3


def track(samples: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
    """For each frame, its pitch in octaves and whether it is voiced, from the autocorrelation."""
    windows = sliding_window_view(np.pad(samples, (STEP // 2, 2 * WINDOW)), WINDOW)[::STEP][:frames]
    taper = np.hanning(WINDOW)

    def autocorrelation(signal: np.ndarray) -> np.ndarray:
        sums = np.fft.irfft(abs(np.fft.rfft(signal, 2 * WINDOW)) ** 2)
        return sums[..., PERIODS] / (sums[..., :1] + 1e-12)

    fits = autocorrelation((windows - windows.mean(axis=1, keepdims=True)) * taper) / autocorrelation(taper)
    best = (fits - OCTAVE_COST * np.log2(PERIODS)).argmax(axis=1)
    return np.log2(RATE / PERIODS[best]), fits[np.arange(frames), best] > VOICED


def pitch_direction(folder: FeatureFolder) -> np.ndarray:
    """(dimensions,): its product with a frame rises by one for each octave that the pitch rises within a clip."""
    inputs, targets = [], []
    for entry in folder.entries[::2]:
        if entry.speaker == ALTERED or entry.text == NOISE:
            continue
        clip, samples = folder.features(entry), resample(*read_audio(entry.source), RATE)
        pitch, voiced = track(samples[round(entry.offset * RATE) :], entry.frames)
        if (voiced := voiced & clip.loud).any():
            voiced &= abs(pitch - np.median(pitch[voiced])) < MOST_OCTAVES
        if voiced.sum() >= FEWEST_FRAMES:
            inputs.append(clip.frames[voiced] - clip.frames[voiced].mean(axis=0))
            targets.append(pitch[voiced] - pitch[voiced].mean())
    frames = np.concatenate(inputs)
    moments = frames.T @ frames + RIDGE * len(frames) * np.eye(frames.shape[1])
    return np.linalg.solve(moments, frames.T @ np.concatenate(targets)).astype(np.float32)
