"""The results of a sweep, as a table for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hmmasr.scoring.report import Report
from hmmasr.textfile import shown_width

DEFAULT = "default"  # the value of an option that a run leaves out


class Run(NamedTuple):
    options: dict[str, Any]  # the value of each option that varies; None for its default
    report: Report


def format_value(value: Any) -> str:
    """As it would be written after --vary."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return DEFAULT if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def describe(options: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={format_value(value)}" for name, value in options.items())


def format_sweep(runs: Sequence[Run], method: str) -> str:
    """A row for each run. `method` says what they were tested on."""
    best = max(run.report.total.correct for run in runs)
    rows = [[*runs[0].options, "Accuracy", "95% interval", "Right", "Word error", ""]]
    for run in runs:
        total = run.report.total
        figures = [f"{total.accuracy:.2f}%", "{:.2f} to {:6.2f}".format(*total.interval), str(total.correct)]
        mark = "best" if total.correct == best and len(runs) > 1 else ""
        rows.append([*map(format_value, run.options.values()), *figures, f"{total.wer:.2f}%", mark])
    widths = [max(map(shown_width, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(" " * (width - shown_width(cell)) + cell for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )
    return "\n".join([*lines, "", f"{method}."])
