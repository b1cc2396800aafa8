"""Several systems on the same references, in one table."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from hmmasr.reports.score_text import error_name, format_percent, format_summary, format_table
from hmmasr.scoring.comparison import LEVEL, Comparison, Pairs
from hmmasr.scoring.report import Report


def format_systems(names: Sequence[str], reports: Sequence[Report], pairs: Pairs) -> str:
    """Two systems also get their full summaries."""
    unit = reports[0].unit
    header = ("System", "Accuracy", "95% interval", error_name(unit), "Sub", "Del", "Ins")
    rows = []
    for number, (name, report) in enumerate(zip(names, reports, strict=True)):
        total = report.total
        figures = format_percent(total.accuracy), "{:.2f} to {:.2f}".format(*total.interval), format_percent(total.wer)
        edits = map(str, (total.substitutions, total.deletions, total.insertions))
        rows.append((f"{number + 1}. {name}", *figures, *edits, *_beaten(number, reports, pairs)))
    table = format_table((*header, "More accurate than", "Fewer errors than"), rows, len(rows))
    both = zip(names, reports, strict=True)
    summaries = [f"{name}\n{format_summary(report)}" for name, report in both if len(names) == 2]
    return "\n\n".join([*summaries, table, format_verdict(names, pairs, unit)])


def format_verdict(names: Sequence[str], pairs: Pairs, unit: str) -> str:
    """What the tests say, in sentences."""
    error = error_name(unit).lower()
    if len(names) == 2:
        comparison = pairs[0, 1]
        return (
            f"Right only in {names[0]}: {comparison.only_first_correct}. "
            f"Right only in {names[1]}: {comparison.only_second_correct}.\n"
            f"The difference in accuracy is {_judged(comparison.p_value)}.\n"
            f"The difference in {error} is {_judged(comparison.wer_p_value)}."
        )
    lines = [
        f"{names[first]} and {names[second]}: accuracy p = {one.p_value:.3g}, {error} p = {one.wer_p_value:.3g}"
        for (first, second), one in pairs.items()
        if _significant(one)
    ]
    among = f"at {LEVEL:.0%}, with Holm's correction for {len(pairs)} pairs"
    return "\n".join([f"Significant {among}:", *lines]) if lines else f"No difference is significant {among}."


def systems_json(names: Sequence[str], reports: Sequence[Report], pairs: Pairs) -> dict[str, Any]:
    """What `score --json` adds to the first system's figures."""
    return {
        "second": reports[1].to_json(),
        "comparison": asdict(pairs[0, 1]),
        "systems": [{"name": name, **report.to_json()} for name, report in zip(names, reports, strict=True)],
        "comparisons": [{"first": first, "second": second, **asdict(one)} for (first, second), one in pairs.items()],
    }


def _beaten(number: int, reports: Sequence[Report], pairs: Pairs) -> tuple[str, str]:
    """The numbers of the systems that are significantly worse than this one in accuracy, and in errors."""
    own, accuracy, errors = reports[number].total, [], []
    for other, report in enumerate(reports):
        if comparison := pairs.get((min(number, other), max(number, other))):
            if comparison.p_value < LEVEL and own.accuracy > report.total.accuracy:
                accuracy.append(str(other + 1))
            if comparison.wer_p_value < LEVEL and own.wer < report.total.wer:
                errors.append(str(other + 1))
    return ", ".join(accuracy) or "-", ", ".join(errors) or "-"


def _significant(comparison: Comparison) -> bool:
    return min(comparison.p_value, comparison.wer_p_value) < LEVEL


def _judged(p: float) -> str:
    return f"{'significant' if p < LEVEL else 'not significant'} at {LEVEL:.0%} (p = {p:.3g})"
