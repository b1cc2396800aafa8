"""Plots of a hidden Markov model: its transitions, its path through a clip, and its training."""

from collections.abc import Sequence
from itertools import cycle, groupby
from pathlib import Path

import numpy as np

from hmmasr.decoding.alignment import Span, align
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define, known_spelling
from hmmasr.errors import HmmasrError
from hmmasr.hmm.graph import OUTSIDE
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import load_model
from hmmasr.reports.inspect_artifacts import measure_of
from hmmasr.reports.plots.figure import BLUE, GREY, ORANGE, WIDTH, Axes, Figure, label
from hmmasr.reports.plots.signal import TIME, features_of, for_audio, samples_of, show_spectrogram
from hmmasr.textfile import normalise

DEFAULT_UNITS = 6
MOST_UNITS = 24
FAINTEST = 0.01  # a less likely jump is not drawn
LONGEST_LABELLED = 6  # states that a jump spans; the figures of longer ones would collide
RADIUS = 0.2  # of a state; states stand 1 apart
STATE_INCHES = 0.6


def state_transitions(model: HmmModel, name: str) -> np.ndarray:
    """A unit's probabilities as states x (states + 1); the last column leaves it.

    A state with an explicit duration is a chain of nodes. They are weighed by their expected visits, which gives the
    loop that has the same mean duration.
    """
    shape, first = model.inventory.units[name].shape, model.inventory.first_transition[name]
    states, chances = shape.position[-1] + 1, model.transitions[first : first + len(shape.source)]
    goal = np.where(shape.target == OUTSIDE, states, shape.position[shape.target])
    visits = np.ones(len(shape.position))
    for source, target, chance, reached in zip(shape.source, shape.target, chances, goal, strict=True):
        if reached == shape.position[source]:
            visits[target] = visits[source] * (1 / max(1 - chance, 1e-9) if source == target else chance)
    flow = np.zeros((states, states + 1))
    np.add.at(flow, (shape.position[shape.source], goal), visits[shape.source] * chances)
    return flow / flow.sum(axis=1, keepdims=True)


def transitions(figure: Figure, source: Path, text: str | None = None) -> None:
    """A row for each unit: a word, one of its variants, or a phone."""
    model = _load(source, "transitions")
    words = _spelled(model, text) if text else model.words
    units = list(dict.fromkeys(unit for word in words for way in model.inventory.pronunciations(word) for unit in way))
    matrices = {unit: state_transitions(model, unit) for unit in units[: MOST_UNITS if text else DEFAULT_UNITS]}
    longest = max(map(len, matrices.values()))
    heights = [_height(target - source) for matrix in matrices.values() for source, target in _arcs(matrix)]
    low, high = min(heights) - 0.15, max(heights) + 0.15
    width = STATE_INCHES * (longest + 1.2) + 0.3
    figure.set_size_inches(max(width, 6), 0.7 + len(matrices) * (STATE_INCHES * (high - low) + 0.3))
    for axes, (unit, matrix) in zip(figure.subplots(len(matrices), squeeze=False)[:, 0], matrices.items(), strict=True):
        axes.set(xlim=(-0.8, longest + 0.4), ylim=(low, high), aspect="equal")
        axes.set_title(label(unit.replace("\t", ", variant ")), loc="left", fontweight="bold", pad=2)
        axes.set_axis_off()
        _diagram(axes, matrix)
    rest = f"\nThe first {len(matrices)} of {len(units)} units; choose with --text" * (len(units) > len(matrices))
    figure.suptitle(f"Transition probabilities of {label(source)}{rest}")


def alignment(figure: Figure, source: Path, audio: Path, text: str | None = None) -> None:
    model = _load(source, "states")
    front_end = for_audio(model.front_end, source)
    features = features_of(audio, front_end)
    said = text or Recognizer(*define(model, Search()))([str(audio)], [features])[0].text
    if not said:
        raise HmmasrError(f"{source} hears no word in {audio}. Say which it holds with --text.")
    found = align(model, features.frames, _spelled(model, said), str(audio))
    edges = front_end.times(features)

    figure.set_size_inches(np.clip(4 * (edges[-1] - edges[0]), WIDTH, 60), 4.8)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    show_spectrogram(top, front_end.spectrogram(samples_of(audio, front_end)), front_end)
    changes = edges[1:-1][(np.diff(found.positions) != 0) | (np.diff(found.states) != 0)]
    top.vlines(changes, 0, front_end.rate / 2, color=ORANGE, linewidth=0.6, alpha=0.8)
    bottom.stairs(found.positions + 1, edges, baseline=None, color=ORANGE, linewidth=1.5)
    for axes, spans in (top, found.words), (bottom, found.units):
        for span in spans[1:]:
            axes.axvline(edges[span.start], color=BLUE, linewidth=1.2)
    _name_spans(top, found.words, edges)
    if model.inventory.kind in ("phone", "triphone"):
        _name_spans(bottom, found.units, edges)
    bottom.set(xlabel=TIME, ylabel="State", xlim=(edges[0], edges[-1]), ylim=(0.5, found.positions.max() + 1.5))
    bottom.locator_params(axis="y", integer=True, min_n_ticks=1)
    figure.align_ylabels()
    figure.suptitle(f"Best path of {label(audio)} through the {'given' if text else 'recognized'} text")


def training(figure: Figure, source: Path) -> None:
    """Likelihoods share a panel. Each stage that raises a posterior has its own, since its scale is another."""
    log = list(enumerate(_load(source, "training passes").log, 1))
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
        axes.set(xlabel="Pass", ylabel=f"{measure_of(stage).capitalize()} of a frame")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    figure.legend(loc="outside lower center", ncols=5)
    figure.suptitle(f"Training of {label(source)}")


def _load(path: Path, wanted: str) -> HmmModel:
    if not isinstance(model := load_model(path), HmmModel):
        raise HmmasrError(f"{path} is made of templates and has no {wanted}. Plot its `dtw` path, or give an HMM.")
    return model


def _spelled(model: HmmModel, text: str) -> tuple[str, ...]:
    words = model.inventory.words(normalise(text))
    spelling = known_spelling(model, words, "--text")
    return tuple(spelling[word] for word in words)


def _name_spans(axes: Axes, spans: Sequence[Span], edges: np.ndarray) -> None:
    """Above the axes; a name that its span is too narrow for stands upright."""
    inches = axes.figure.get_figwidth() / (len(edges) - 1)  # type: ignore[union-attr]
    for name, start, end in spans:
        upright = 0.08 * len(label(name)) > inches * (end - start)
        middle, shown = (edges[start] + edges[end]) / 2, label(name, 12 if upright else 40)
        style = {"ha": "center", "va": "bottom", "rotation": 90 * upright, "color": BLUE}
        axes.text(middle, 1.02, shown, style, transform=axes.get_xaxis_transform())


def _arcs(matrix: np.ndarray) -> list[tuple[int, int]]:
    possible = np.argwhere(matrix > 0).tolist()
    return [(a, b) for a, b in possible if b - a in (0, 1) or matrix[a, b] >= FAINTEST]


def _height(gap: int) -> float:
    """Where the figure stands for an arc that goes `gap` states on: skips over the row, steps back under it."""
    return {0: 0.62, 1: -0.17}.get(gap, np.sign(gap) * (0.75 + 0.12 * min(abs(gap), LONGEST_LABELLED)))


def _diagram(axes: Axes, matrix: np.ndarray) -> None:
    from matplotlib.patches import Circle, FancyArrowPatch

    def arrow(start: float, end: float, level: float, bend: float, chance: float, colour: str) -> None:
        patch = FancyArrowPatch((start, level), (end, level), arrowstyle="-|>", mutation_scale=7, shrinkA=0, shrinkB=0)
        patch.set(connectionstyle=f"arc3,rad={bend}", color=colour, linewidth=0.4 + 1.4 * chance, in_layout=False)
        axes.add_artist(patch)

    arrow(-0.7, -RADIUS, 0, 0, 0.3, GREY)
    for state in range(len(matrix)):
        axes.add_artist(Circle((state, 0), RADIUS, facecolor="#dbeaf5", edgecolor=BLUE))
        axes.text(state, -0.01, str(state + 1), ha="center", va="center", fontsize=8)
    for source, target in _arcs(matrix):
        chance, gap = matrix[source, target], target - source
        colour, height = {0: BLUE, 1: "black"}.get(gap, ORANGE), _height(gap)
        if gap == 0:
            arrow(source - 0.11, source + 0.11, 0.17, -3, chance, colour)
        elif gap == 1:
            arrow(source + RADIUS, target - RADIUS, 0, 0, chance, colour)
        else:
            # An arc3 curve rises by half its bend times its length.
            side, bend = np.sign(gap), -2 * (abs(height) - 0.2) / (abs(gap) - 0.34)
            arrow(source + 0.17 * side, target - 0.17 * side, 0.11 * side, bend, chance, colour)
        if abs(gap) <= LONGEST_LABELLED:
            shown = f"{chance:.2f}".removeprefix("0")
            axes.text((source + target) / 2, height, shown, ha="center", va="center", fontsize=7, color=colour)
