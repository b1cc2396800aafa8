"""Plots of the front end: from a waveform to its features."""

from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.audio import endpoints
from hmmasr.corpus.read import is_audio
from hmmasr.errors import HmmasrError, UsageError
from hmmasr.features import spectra
from hmmasr.features.plp import Plp
from hmmasr.features.settings import FrontEnd
from hmmasr.features.spectral import Banded, Mfcc, Spectral
from hmmasr.reports.plots.figure import BLUE, GREEN, GREY, ORANGE, WIDTH, Axes, Figure, label, shades
from hmmasr.reports.plots.inputs import features_of, samples_of, settings_for

RANGE_DB = 70.0
ENVELOPE_SECONDS = 0.002  # the quefrencies that are kept: shorter than the pitch period of any voice below 500 Hz
TIME = "Time (s)"


def decibels(power: np.ndarray) -> np.ndarray:
    """Powers of any shape, as decibels below the greatest of them, down to -RANGE_DB."""
    return 10 * np.log10(np.maximum(power / max(power.max(), 1e-30), 10 ** (-RANGE_DB / 10)))


def show_spectrogram(axes: Axes, power: np.ndarray, front_end: FrontEnd) -> Any:
    """Draws `power`, frames x bins, and returns the image."""
    extent = (*front_end.seconds(0, 0, len(power)), 0, front_end.rate / 2)
    axes.set_ylabel("Frequency (Hz)")
    image = axes.imshow(decibels(power).T, extent=extent, cmap=shades("Greys"), interpolation_stage="data")
    image.set_clim(-RANGE_DB, 0)
    return image


def spectrogram_above(axes: Axes, audio: Path, front_end: FrontEnd) -> None:
    """For a plot whose subject stands under it, on the same time axis."""
    if not isinstance(front_end, Spectral):  # its own framing may show the formants poorly
        front_end = Mfcc(rate=front_end.rate)
    show_spectrogram(axes, front_end.spectrogram(samples_of(audio, front_end)), front_end)


def width_for(seconds: float, inches_a_second: float = 4.0) -> float:
    """The inches of a figure that is wide enough for a clip of this length."""
    return float(np.clip(inches_a_second * seconds, WIDTH, 60))


def waveform(figure: Figure, audio: Path, like: Path | None = None) -> None:
    front_end = settings_for(like or audio)
    samples, rate = samples_of(audio, front_end), front_end.rate
    speech = np.divide(endpoints.speech_span(samples, rate), rate)
    kept = endpoints.speech_span(samples, rate, front_end.margin) if front_end.endpoints else (0, len(samples))
    size = round(rate * endpoints.BLOCK_SECONDS)
    blocks = endpoints.centred_blocks(samples, size)
    level, crossings = endpoints.decibels(blocks), endpoints.crossing_rates(blocks)
    times = (np.arange(len(level)) + 0.5) * size / rate

    figure.set_size_inches(width_for(len(samples) / rate, 1), 4.8)
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[2, 1, 1])
    top.plot(np.arange(len(samples)) / rate, samples, color=BLUE, linewidth=0.5)
    middle.plot(times, np.maximum(level, level.max() - RANGE_DB), color=BLUE)
    bottom.plot(times, crossings * rate / 1000, color=BLUE)
    for axes, name in (
        (top, "Amplitude\n(full scale is 1)"),
        (middle, "Power\n(dB full scale)"),
        (bottom, "Zero crossings\n(per ms)"),
    ):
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
    samples, axes = samples_of(audio, front_end), figure.subplots()
    figure.set_figwidth(width_for(len(samples) / front_end.rate, 1.5))
    image = show_spectrogram(axes, front_end.spectrogram(samples), front_end)
    axes.set_xlabel(TIME)
    figure.colorbar(image, label="Power (dB below the peak)", pad=0.02)
    figure.suptitle(f"Spectrogram of {label(audio)}, in frames of {front_end.frame_ms:g} ms")


def mel_bank(figure: Figure, source: Path, like: Path | None = None) -> None:
    """The filters, and for audio, what comes out of them."""
    front_end = settings_for(like or source)
    if not isinstance(front_end, Banded):
        raise HmmasrError(f"{like or source} uses {front_end.kind} features, which have no filter bank.")
    bank = front_end.filter_bank()
    axes = figure.add_subplot(1 + is_audio(source), 1, 1)
    axes.set_prop_cycle(color=[BLUE, ORANGE])
    axes.plot(np.linspace(0, front_end.rate / 2, len(bank)), bank, linewidth=1)
    axes.set(xlabel="Frequency (Hz)", ylabel="Weight", xlim=(0, front_end.rate / 2), ylim=(0, 1.05 * bank.max()))
    filters = "critical bands, weighted for equal loudness" if isinstance(front_end, Plp) else "mel filters"
    figure.suptitle(f"{front_end.bands} {filters}")
    if is_audio(source):
        figure.set_size_inches(WIDTH, 5)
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
    height = np.clip(front_end.streams[0] / 100, 3 / len(blocks), 10)  # at least a pixel a row
    figure.set_size_inches(width_for(extent[1] - extent[0], 1.5), 1.6 + height * len(blocks))
    panels = figure.subplots(len(blocks), sharex=True, squeeze=False)[:, 0]
    for axes, block, name in zip(panels, blocks, ("Static", "Delta", "Acceleration"), strict=False):
        # Each row gets its own scale, or the widest would hide the others.
        scaled = (block - block.mean(axis=0)) / np.maximum(block.std(axis=0), 1e-6)
        image = axes.imshow(scaled.T, extent=extent, cmap=shades("RdBu_r"), vmin=-3, vmax=3, interpolation="nearest")
        axes.set_ylabel(f"{name}\n(value number)" if len(blocks) > 1 else "Value number")
        axes.locator_params(axis="y", integer=True)
    panels[-1].set_xlabel(TIME)
    figure.colorbar(image, ax=panels, label="Standard deviations from the row's mean", pad=0.02)
    figure.suptitle(f"The {front_end.kind} features of {label(audio)}")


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
    quantity = "Power after pre-emphasis" if front_end.pre_emphasis else "Power"
    axes.set(xlabel="Frequency (Hz)", ylabel=f"{quantity} (dB)", xlim=(0, rate / 2))
    figure.legend(loc="outside lower center", ncols=3)
    figure.suptitle(f"The frame at {centres[frame]:.2f} s of {label(audio)}")
