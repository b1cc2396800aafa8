"""Plots of the front end: from a waveform to its features."""

from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.audio import endpoints
from hmmasr.audio.read import probe, read_audio
from hmmasr.audio.resample import resample
from hmmasr.corpus.clip import Clip
from hmmasr.corpus.read import is_audio
from hmmasr.decoding.inputs import from_clips, load
from hmmasr.errors import ClipError, HmmasrError, UsageError
from hmmasr.features import spectra
from hmmasr.features.frontend import Features
from hmmasr.features.settings import FrontEnd
from hmmasr.features.spectral import Banded, Mfcc
from hmmasr.models.front_ends import front_end_of
from hmmasr.reports.plots.figure import BLUE, GREEN, GREY, ORANGE, WIDTH, Axes, Figure, label

RANGE_DB = 70.0
ENVELOPE_SECONDS = 0.002  # the quefrencies that are kept: shorter than the pitch period of any voice below 500 Hz
TIME = "Time (s)"


def settings_for(path: Path) -> FrontEnd:
    """The front end in an artifact, or the one that `extract` would choose for an audio file."""
    if is_audio(path):
        return Mfcc(rate=min(max(probe(path).rate, 8000), Mfcc.rate))
    return for_audio(front_end_of(path), path)


def for_audio(front_end: FrontEnd, path: Path) -> FrontEnd:
    if not front_end.takes_audio:
        raise HmmasrError(f"{path} rests on another toolkit's features, so it cannot be applied to audio.")
    return front_end


def features_of(audio: Path, front_end: FrontEnd) -> Features:
    """As `recognize` would compute them."""
    (features,) = load(from_clips([Clip(str(audio), str(audio))]), front_end)
    if isinstance(features, ClipError):
        raise features
    return features


def samples_of(audio: Path, front_end: FrontEnd) -> np.ndarray:
    samples, rate = read_audio(audio)
    if rate != front_end.rate:
        samples = resample(samples, rate, front_end.rate)
    if len(samples) <= front_end.frame_length:
        raise ClipError(f"{audio}: the clip is no longer than one frame, so there is nothing to draw. Record it again.")
    return samples


def decibels(power: np.ndarray) -> np.ndarray:
    """Below the greatest value, down to -RANGE_DB."""
    return 10 * np.log10(np.maximum(power / max(power.max(), 1e-30), 10 ** (-RANGE_DB / 10)))


def show_spectrogram(axes: Axes, power: np.ndarray, front_end: FrontEnd) -> Any:
    extent = (*front_end.seconds(0, 0, len(power)), 0, front_end.rate / 2)
    axes.set_ylabel("Frequency (Hz)")
    image = axes.imshow(decibels(power).T, extent=extent, cmap=shades("Greys"), interpolation_stage="data")
    image.set_clim(-RANGE_DB, 0)
    return image


def waveform(figure: Figure, audio: Path, like: Path | None = None) -> None:
    front_end = settings_for(like or audio)
    samples, rate = samples_of(audio, front_end), front_end.rate
    speech = np.divide(endpoints.speech_span(samples, rate), rate)
    kept = endpoints.speech_span(samples, rate, front_end.margin) if front_end.endpoints else (0, len(samples))
    size = round(rate * endpoints.BLOCK_SECONDS)
    blocks = endpoints.centred_blocks(samples, size)
    level, crossings = endpoints.decibels(blocks), endpoints.crossing_rates(blocks)
    times = (np.arange(len(level)) + 0.5) * size / rate

    figure.set_size_inches(WIDTH, 4.4)
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[2, 1, 1])
    top.plot(np.arange(len(samples)) / rate, samples, color=BLUE, linewidth=0.5)
    middle.plot(times, np.maximum(level, level.max() - RANGE_DB), color=BLUE)
    bottom.plot(times, crossings * rate / 1000, color=BLUE)
    for axes, name in (top, "Amplitude"), (middle, "Power (dB)"), (bottom, "Zero crossings\n(per ms)"):
        shaded = axes.axvspan(kept[0] / rate, kept[1] / rate, color=ORANGE, alpha=0.1, linewidth=0)
        ends = [axes.axvline(time, color=ORANGE, clip_on=False, zorder=3) for time in speech]
        axes.set_ylabel(name)
    bottom.set(xlabel=TIME, xlim=(0, len(samples) / rate))
    names = ["endpoints: {:.2f} and {:.2f} s".format(*speech), "kept for features"]
    figure.legend([ends[0], shaded], names, loc="outside lower center", ncols=2)
    figure.align_ylabels()
    figure.suptitle(f"Waveform and endpoints of {label(audio)}")


def spectrogram(figure: Figure, audio: Path, like: Path | None = None) -> None:
    front_end = settings_for(like or audio)
    axes = figure.subplots()
    image = show_spectrogram(axes, front_end.spectrogram(samples_of(audio, front_end)), front_end)
    axes.set_xlabel(TIME)
    figure.colorbar(image, label="Power (dB below the peak)", pad=0.02)
    figure.suptitle(f"Spectrogram of {label(audio)}, in frames of {front_end.frame_ms:g} ms")


def mel_bank(figure: Figure, source: Path, like: Path | None = None) -> None:
    """The filters, and for audio, what comes out of them."""
    front_end = settings_for(like or source)
    if not isinstance(front_end, Banded):
        raise HmmasrError(f"{like or source} uses {front_end.kind} features, which need no mel filters.")
    bank = front_end.filter_bank()
    axes = figure.add_subplot(1 + is_audio(source), 1, 1)
    axes.set_prop_cycle(color=[BLUE, ORANGE])
    axes.plot(np.linspace(0, front_end.rate / 2, len(bank)), bank, linewidth=1)
    axes.set(xlabel="Frequency (Hz)", ylabel="Weight", xlim=(0, front_end.rate / 2), ylim=(0, 1.05))
    figure.suptitle(f"{front_end.bands} mel filters")
    if is_audio(source):
        figure.set_size_inches(WIDTH, 4.6)
        bands = front_end.spectrogram(samples_of(source, front_end)) @ bank
        extent = (*front_end.seconds(0, 0, len(bands)), 0.5, front_end.bands + 0.5)
        axes = figure.add_subplot(2, 1, 2, title=f"Their output for {label(source)}", xlabel=TIME, ylabel="Filter")
        image = axes.imshow(decibels(bands).T, extent=extent, cmap=shades("Greys"), interpolation="nearest")
        figure.colorbar(image, label="dB below the peak", pad=0.02)


def mfcc(figure: Figure, audio: Path, like: Path | None = None) -> None:
    """The frames that a model sees, of whatever kind the front end makes."""
    front_end = settings_for(like or audio)
    frames, offset, _ = features_of(audio, front_end)
    blocks = np.split(frames, len(front_end.streams), axis=1)
    extent = (*front_end.seconds(offset, 0, len(frames)), -0.5, front_end.streams[0] - 0.5)
    figure.set_size_inches(WIDTH, 1.4 + 1.2 * len(blocks))
    panels = figure.subplots(len(blocks), sharex=True, squeeze=False)[:, 0]
    for axes, block, name in zip(panels, blocks, ("Static", "Delta", "Acceleration"), strict=False):
        # Each row gets its own scale, or the widest would hide the others.
        scaled = (block - block.mean(axis=0)) / np.maximum(block.std(axis=0), 1e-6)
        image = axes.imshow(scaled.T, extent=extent, cmap=shades("RdBu_r"), vmin=-3, vmax=3, interpolation="nearest")
        axes.set_ylabel(name)
        axes.locator_params(axis="y", integer=True)
    panels[-1].set_xlabel(TIME)
    figure.colorbar(image, ax=panels, label="Deviations from the row's mean", pad=0.02)
    figure.suptitle(f"{front_end.kind.upper()} features of {label(audio)}")


def spectrum(figure: Figure, audio: Path, like: Path | None = None, at: float | None = None) -> None:
    front_end = settings_for(like or audio)
    samples, rate, length = samples_of(audio, front_end), front_end.rate, front_end.frame_length
    if at is not None and at > len(samples) / rate:
        raise UsageError(f"--at {at:g} is past the end of {audio}, which lasts {len(samples) / rate:.2f} s.")
    frames = spectra.split_frames(samples, length, front_end.step_length)
    centres = np.arange(len(frames)) * front_end.frame_step + length / 2 / rate
    frame = frames.var(axis=1).argmax() if at is None else abs(centres - at).argmin()
    power = front_end.spectrogram(samples)[frame].astype(np.float64)
    power += 1e-9 * power.max() + 1e-20
    order, keep = 2 + min(rate, 48_000) // 1000, round(ENVELOPE_SECONDS * rate)  # two poles a formant, one a kHz
    predictor, error = spectra.levinson(np.fft.irfft(power)[None, : order + 1])
    all_pole = error / abs(np.fft.rfft(np.append(1, -predictor), 2 * len(power) - 2)) ** 2
    cepstral = np.exp(2 * spectra.smoothed_spectrum(power, keep))

    axes, hertz = figure.subplots(), np.linspace(0, rate / 2, len(power))
    for curve, colour, width, name in (
        (power, GREY, 0.7, "spectrum"),
        (cepstral, GREEN, 1.8, f"cepstral envelope, {keep} values"),
        (all_pole, ORANGE, 1.8, f"LPC envelope, order {order}"),
    ):
        axes.plot(hertz, 10 * np.log10(curve), color=colour, linewidth=width, label=name)
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB)", xlim=(0, rate / 2))
    figure.legend(loc="outside lower center", ncols=3)
    figure.suptitle(f"The frame at {centres[frame]:.2f} s of {label(audio)}")


def shades(name: str) -> Any:
    """Few enough to read a value off the bar, which also keeps files small."""
    from matplotlib import colormaps

    return colormaps[name].resampled(15)
