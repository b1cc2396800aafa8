"""Plots of a hidden Markov model: its path through a clip, and its training."""

from collections.abc import Sequence
from itertools import cycle, groupby
from pathlib import Path

import numpy as np

from hmmasr.decoding.alignment import Span, align
from hmmasr.errors import HmmasrError
from hmmasr.reports.inspect_artifacts import measure_of
from hmmasr.reports.plots.figure import BLUE, ORANGE, Axes, Figure, label
from hmmasr.reports.plots.inputs import features_of, for_audio, load_hmm, words_in
from hmmasr.reports.plots.signal import TIME, spectrogram_above, width_for
from hmmasr.textfile import shown_width


def alignment(figure: Figure, source: Path, audio: Path, text: str | None = None) -> None:
    model = load_hmm(source, "states")
    front_end = for_audio(model.front_end, source)
    features = features_of(audio, front_end)
    found = align(model, features.frames, words_in(model, audio, features, text), str(audio))
    edges = front_end.times(features)

    figure.set_size_inches(width_for(edges[-1] - edges[0]), 4.8)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    spectrogram_above(top, audio, front_end)
    changes = edges[1:-1][(np.diff(found.positions) != 0) | (np.diff(found.states) != 0)]
    if model.inventory.subword:  # a line for each state of each phone would hide the spectrogram
        changes = edges[[span.start for span in found.units[1:]]]
    top.vlines(changes, 0, front_end.rate / 2, color=ORANGE, linewidth=0.6, alpha=0.8)
    bottom.stairs(found.positions + 1, edges, baseline=None, color=ORANGE, linewidth=1.5)
    for axes, spans in (top, found.words), (bottom, found.units):
        for span in spans[1:]:
            axes.axvline(edges[span.start], color=BLUE, linewidth=1.2)
    _name_spans(top, found.words, edges)
    if model.inventory.subword:
        _name_spans(bottom, found.units, edges)
    bottom.set(xlabel=TIME, ylabel="State", xlim=(edges[0], edges[-1]), ylim=(0.5, found.positions.max() + 1.5))
    bottom.locator_params(axis="y", integer=True, min_n_ticks=1, nbins=6)
    figure.align_ylabels()
    figure.suptitle(f"Best path of {label(audio)} through the {'given' if text else 'recognized'} text")


def training(figure: Figure, source: Path) -> None:
    """Likelihoods share a panel. Each stage that raises a posterior has its own, since its scale is another."""
    log = list(enumerate(load_hmm(source, "training passes").log, 1))
    if not log:
        raise HmmasrError(f"{source} has no training log. Give a model from `hmmasr train` or `hmmasr train-hmm`.")
    panels: dict[str, list[tuple[str, list[tuple[int, float]]]]] = {}
    for stage, passes in groupby(log, lambda item: item[1].stage):
        panel = "" if measure_of(stage) == "log-likelihood" else stage
        panels.setdefault(panel, []).append((stage, [(number, entry.objective) for number, entry in passes]))
    colours = cycle(f"C{number}" for number in range(10))
    row = figure.subplots(1, len(panels), squeeze=False, width_ratios=[1 if name else 2 for name in panels])[0]
    for axes, stages in zip(row, panels.values(), strict=True):
        for stage, points in stages:
            axes.plot(*zip(*points, strict=True), marker="o", markersize=4, color=next(colours), label=label(stage))
        axes.set(xlabel="Pass", ylabel=f"{measure_of(stage).capitalize()} of a frame (nats)")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    figure.legend(loc="outside lower center", ncols=5)
    figure.suptitle(f"Training of {label(source)}")


def _name_spans(axes: Axes, spans: Sequence[Span], edges: np.ndarray) -> None:
    """Above the axes; a name that its span is too narrow for stands upright."""
    inches = axes.figure.get_figwidth() / (len(edges) - 1)  # type: ignore[union-attr]
    for name, start, end in spans:
        upright = 0.08 * shown_width(label(name)) > inches * (end - start)
        middle, shown = (edges[start] + edges[end]) / 2, label(name, 12 if upright else 40)
        style = {"ha": "center", "va": "bottom", "rotation": 90 * upright, "color": BLUE}
        axes.text(middle, 1.02, shown, style, transform=axes.get_xaxis_transform())
