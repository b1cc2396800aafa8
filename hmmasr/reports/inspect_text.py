"""What `inspect` found, for the terminal: plain facts a line each, then tables."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from hmmasr.reports.inspect_corpus import Facts
from hmmasr.textfile import shown_width

ROWS = 30
WIDTH = 110
GROUPS = ("word", "speaker")
TABLES = ("by_word", "by_speaker", "suspects", "log")
COUNTED = ("words", "speakers", "unusable")
ONLY_IN_JSON = ("transformer", "shares")  # settings of an encoder that are given only as checksums
WORDING = {
    "seconds": "{:.2f}",
    "speech_start": "{:.2f} s",
    "speech_end": "{:.2f} s",
    "bytes": "{:,}",
    "held_out_accuracy": "{:.1f}%",
    "threshold": "{:.2f} (--reject refuses a lower confidence)",
}
EACH = {"rates": "{1} at {0} Hz", "channels": "{1} with {0}", "lengths": "{0} {1:.2f} s"}


def format_facts(facts: Facts) -> str:
    shown = {name: value for name, value in facts.items() if name not in TABLES and value not in (None, {}, [])}
    indent = " " * max(19, 2 + max(map(len, shown)))
    lines = [
        textwrap.fill(
            _wording(name, value), WIDTH, initial_indent=_title(name).ljust(len(indent)), subsequent_indent=indent
        )
        for name, value in shown.items()
    ]
    tables = [
        *(_table([{title: name, **row} for name, row in facts.get(f"by_{title}", {}).items()]) for title in GROUPS),
        _table(_stages(facts.get("log", []))),
        _table([{"suspect": one["id"], "why": one["detail"]} for one in facts.get("suspects", [])]),
    ]
    return "\n\n".join(filter(None, ["\n".join(lines), *tables]))


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize().replace(" db", " dB")


def _wording(name: str, value: Any) -> str:
    if name in COUNTED:
        return str(len(value))
    if name in EACH and isinstance(value, dict):
        return ", ".join(EACH[name].format(*item) for item in value.items())
    return WORDING[name].format(value) if name in WORDING else _plain(value)


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(
            _plain(one) if isinstance(one, dict) else f"{name}={_plain(one)}"
            for name, one in value.items()
            if one not in (None, []) and name not in ONLY_IN_JSON
        )
    if isinstance(value, list):
        return "+".join(map(_plain, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else "".join(c if c.isprintable() else "?" for c in str(value))


def _stages(log: Iterable[Facts]) -> list[Facts]:
    rows = []
    for (stage, measure), entries in groupby(log, lambda entry: (entry["stage"], entry["measure"])):
        values = [entry["objective"] for entry in entries]
        rows.append(
            {
                "stage": stage,
                "passes": len(values),
                "measure": f"{measure} of a frame",
                "from": values[0],
                "to": values[-1],
            }
        )
    return rows


def _table(rows: Sequence[Facts]) -> str:
    """Numbers are set to the right, and text to the left."""
    if not rows:
        return ""
    columns = []
    for name, first in rows[0].items():
        cells = [f"{row[name]:.3f}" if isinstance(first, float) else _plain(row[name]) for row in rows[:ROWS]]
        cells.insert(0, _title(name))
        width = max(map(shown_width, cells))
        columns.append(
            [c + " " * (width - shown_width(c)) if isinstance(first, str) else c.rjust(width) for c in cells]
        )
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return "\n".join(lines + [f"and {len(rows) - ROWS} more; --json lists them all"] * (len(rows) > ROWS))
