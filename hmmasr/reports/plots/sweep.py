"""The results of a sweep, as accuracy against one option, with a line for each setting of the others."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from hmmasr.reports.plots.figure import PALETTE, WIDTH, Axes, Figure, label
from hmmasr.reports.sweep import Run, describe, format_value

MARKERS = "osD^v"  # one fewer than the colours, so that pairs do not soon repeat
LOG_RATIO = 8  # values that span this factor get a logarithmic axis
APART = 4  # points between the bars of two lines at one value
LEGEND_ROWS = 16


def draw(figure: Figure, runs: Sequence[Run], method: str) -> None:
    """The horizontal axis is the option with most values, and one of numbers if there is any."""
    from matplotlib.transforms import offset_copy

    values = {name: list(dict.fromkeys(run.options[name] for run in runs)) for name in runs[0].options}
    across = max(values, key=lambda name: (len(values[name]) > 1, _are_numbers(values[name]), len(values[name])))
    lines: dict[str, list[Run]] = {}
    for run in runs:
        others = {name: value for name, value in run.options.items() if name != across}
        lines.setdefault(describe(others), []).append(run)

    columns = -(-len(lines) // LEGEND_ROWS)
    figure.set_size_inches(WIDTH + 2.5 * (columns - 1), 4.2)
    axes = figure.subplots()
    places = _lay_out(axes, values[across])
    shifts = (np.arange(len(lines)) - (len(lines) - 1) / 2) * min(APART, 8 * APART / len(lines))
    for (name, line), shift, colour, marker in zip(lines.items(), shifts, cycle(PALETTE), cycle(MARKERS)):
        points = sorted(
            (places[run.options[across]], run.report.total.accuracy, *run.report.total.interval) for run in line
        )
        x, accuracy, low, high = np.array(points).T
        style: dict[str, Any] = {
            "color": colour,
            "transform": offset_copy(axes.transData, figure, shift, units="points"),
        }
        joined = "solid" if _are_numbers(values[across]) else "none"  # nothing lies between two names
        axes.vlines(x, low, high, linewidth=1, alpha=0.6, **style)
        axes.plot(x, accuracy, marker=marker, markersize=5, linestyle=joined, label=label(name, 60), **style)
    lowest = min(run.report.total.interval[0] for run in runs)
    highest = max(run.report.total.interval[1] for run in runs)
    margin = 0.04 * (highest - lowest)
    axes.set(xlabel=f"--{across}", ylabel="Accuracy (%), with its 95% interval")
    axes.set_ylim(lowest - margin, highest + margin)
    axes.grid(axis="y", color="#eeeeee")
    if len(values) > 1:
        figure.legend(loc="outside right center", ncols=columns)
    figure.suptitle(label(method, 90))


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _lay_out(axes: Axes, values: Sequence[Any]) -> dict[Any, float]:
    """Mark these values on the horizontal axis, and return where each stands."""
    places = np.arange(len(values), dtype=float)
    if _are_numbers(values):
        logarithmic = min(values) > 0 and max(values) >= LOG_RATIO * min(values)
        places = np.log(values) if logarithmic else np.array(values, float)
    names = [label(format_value(value), 24) for value in values]
    span = np.ptp(places) or 1.0
    narrowest = np.diff(np.sort(places)).min(initial=span) / span  # as a share of the axis
    axes.set_xticks(places, names, rotation=90 if max(map(len, names)) > 60 * narrowest else 0)
    margin = span * (0.08 if _are_numbers(values) else 0.5 / max(1, len(values) - 1))
    axes.set_xlim(places.min() - margin, places.max() + margin)
    return dict(zip(values, places.tolist(), strict=True))
