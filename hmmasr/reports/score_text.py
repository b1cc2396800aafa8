"""A score report for the terminal."""

from collections.abc import Sequence

from hmmasr.errors import some
from hmmasr.scoring.report import Report
from hmmasr.textfile import shown_width

NOTHING = "(nothing)"
_ROWS = 20

Row = tuple[str, ...]


def format_report(report: Report) -> str:
    """The summary, then the worst words and speakers and the commonest confusions."""
    confusions = [(f"{said or NOTHING} -> {heard or NOTHING}", str(count)) for said, heard, count in report.confusions]
    tables = [
        format_table(word_columns(report.unit), word_rows(report), _ROWS),
        format_table(speaker_columns(report.unit), speaker_rows(report), _ROWS),
        format_table(("Said -> heard", "Count"), confusions, _ROWS // 2),
    ]
    return "\n\n".join(filter(None, [format_summary(report), *tables]))


def format_summary(report: Report) -> str:
    return "\n".join(f"{name:<14} {figure:>7}  {detail}" for name, figure, detail in summary_rows(report))


def unit_name(unit: str) -> str:
    return "Character" if unit == "char" else "Word"


def error_name(unit: str) -> str:
    return f"{unit_name(unit)} error"


def word_columns(unit: str) -> Row:
    return (unit_name(unit), "Count", "Right", "Accuracy", "Substituted", "Deleted", "Inserted")


def speaker_columns(unit: str) -> Row:
    return ("Speaker", "Utterances", "Right", "Accuracy", error_name(unit))


def summary_rows(report: Report) -> list[Row]:
    """Name, figure and detail."""
    total, rejection = report.total, report.rejection
    interval = "95% interval {:.2f} to {:.2f}".format(*total.interval)
    edits = f"{total.substitutions} substituted, {total.deletions} deleted, {total.insertions} inserted"
    rows: list[Row] = [
        ("Accuracy", format_percent(total.accuracy), f"{total.correct} of {total.utterances} utterances; {interval}"),
        (
            error_name(report.unit),
            format_percent(total.wer),
            f"{edits}, of {total.words} {unit_name(report.unit).lower()}s",
        ),
    ]
    if rejection.unknown:
        detail = f"{rejection.false_accepts} of {rejection.unknown} unknown utterances taken for words"
        rows.append(("False accepts", format_percent(rejection.false_accept_rate), detail))
    if rejection.unknown or rejection.false_rejects:
        detail = f"{rejection.false_rejects} of {rejection.known} known utterances rejected"
        rows.append(("False rejects", format_percent(rejection.false_reject_rate), detail))
    if missing := report.missing:
        rows.append(("Missing", str(len(missing)), f"no hypothesis, counted as wrong: {some(missing, 3)}"))
    if report.extra:
        rows.append(("Extra", str(len(report.extra)), f"no reference, not counted: {some(report.extra, 3)}"))
    return rows


def word_rows(report: Report) -> list[Row]:
    """Most errors first."""
    ranked = sorted(report.by_word.items(), key=lambda item: item[1].correct - item[1].count - item[1].insertions)
    cells = [
        (word, w.count, w.correct, format_percent(w.accuracy), w.substitutions, w.deletions, w.insertions)
        for word, w in ranked
    ]
    return [tuple(map(str, row)) for row in cells]


def speaker_rows(report: Report) -> list[Row]:
    """Lowest accuracy first."""
    ranked = sorted(report.by_speaker.items(), key=lambda item: item[1].accuracy)
    return [
        (name or "(unnamed)", str(s.utterances), str(s.correct), format_percent(s.accuracy), format_percent(s.wer))
        for name, s in ranked
    ]


def format_percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}%"


def format_table(header: Row, rows: Sequence[Row], most: int) -> str:
    if not rows:
        return ""
    shown = [header, *rows[:most]]
    widths = [max(map(shown_width, column)) for column in zip(*shown, strict=True)]
    lines = [
        name
        + " " * (widths[0] - shown_width(name))
        + "".join(map(str.rjust, cells, (width + 2 for width in widths[1:])))
        for name, *cells in shown
    ]
    return "\n".join([*lines, f"and {len(rows) - most} more"] if len(rows) > most else lines)
