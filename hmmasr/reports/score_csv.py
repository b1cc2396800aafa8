"""A row for each utterance, for spreadsheets."""

import csv
import io
import re

from hmmasr.scoring.report import Report, Result, tally

_COLUMNS = ("hypothesis", "confidence", "result", "substitutions", "deletions", "insertions")


def format_csv(report: Report, *others: Report) -> str:
    """Starts with a byte-order mark, without which Excel does not read UTF-8. Each other system adds its columns."""
    text = io.StringIO()
    writer = csv.writer(text)
    numbered = [f"{name}_{number}" for number in range(2, len(others) + 2) for name in _COLUMNS]
    writer.writerow(["id", "speaker", "reference", *_COLUMNS, *numbered])
    for position, result in enumerate(report.results):
        clip = result.reference
        cells = [cell for one in (report, *others) for cell in _cells(one.results[position])]
        writer.writerow([*map(_as_text, (clip.id, clip.speaker, clip.text)), *cells])
    return "\ufeff" + text.getvalue()


def _cells(result: Result) -> list[object]:
    counts = tally([result])
    heard = result.hypothesis.text if result.hypothesis else ""
    verdict = "right" if result.correct else "wrong" if result.hypothesis else "missing"
    return [_as_text(heard), result.confidence, verdict, counts.substitutions, counts.deletions, counts.insertions]


def _as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running a formula, also where it would split the row at semicolons."""
    return re.sub(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[-=+@])", "'", cell)
