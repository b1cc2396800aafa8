"""Lists with one entry a line, as editors and spreadsheets save them: lexicons, vocabularies, phone classes."""

import csv
import re
from collections.abc import Callable
from pathlib import Path

from hmmasr.errors import HmmasrError, warn
from hmmasr.textfile import TITLE_LINES, normalise, read_text

Lines = list[tuple[int, str]]
Entries = list[tuple[int, list[str]]]

_COMMENT = re.compile(r"(^\s*;;|(^|\s)#+(\s|$)).*")
_NAMES = ("word", "words", "label", "text", "class", "name")
_VALUES = ("weight", "prior", "probability", "prob", "count", "pronunciation", "phones", "phonemes")


def read_entries(path: Path | str, what: str, whole: Callable[[str], bool]) -> Entries:
    """The numbered lines as non-empty cells, without comments. A header, if there is one, says which cells count.

    Tabs always divide cells. Commas or semicolons do when they occur in lines that `whole` does not accept as they are.
    """
    lines = [(number, _COMMENT.sub("", line)) for number, line in enumerate(read_text(path, what).split("\n"), 1)]
    lines = [(number, line.strip(" ")) for number, line in lines if line.strip()]
    entries = _under_header(lines, path)
    if entries is None:
        delimiter = _delimiter([line for _, line in lines], whole)
        entries = [(number, _cells(line, delimiter)) for number, line in lines]
        divided = [(number, cells) for number, cells in entries if len(list(filter(None, cells))) > 1]
        if delimiter != "\t" and 0 < 2 * len(divided) <= len(entries):
            warn(
                f"{path}, line {divided[0][0]}: other lines have no {delimiter!r}, but here it is taken to end "
                f"{divided[0][1][0]!r}. If it is part of the word, put a tab after the whole word."
            )
    if not (entries := [(number, list(filter(None, cells))) for number, cells in entries if any(cells)]):
        raise HmmasrError(f"{path}: this {what} has no entries. Write one entry a line.")
    return entries


def _under_header(lines: Lines, path: Path | str) -> Entries | None:
    for position, (_, line) in enumerate(lines[:TITLE_LINES]):
        for delimiter in "\t;,":
            names = [name.lower() for name in _cells(line, delimiter)]
            key = next((names.index(name) for name in _NAMES if name in names), None)
            values = [names.index(name) for name in _VALUES if name in names]
            if key is None or not values:
                continue
            entries = []
            for number, row in lines[position + 1 :]:
                cells = _cells(row, delimiter)
                cells += [""] * (len(names) - len(cells))
                if any(cells) and not cells[key]:
                    raise HmmasrError(f"{path}, line {number}: the {names[key]} is missing. Fill it in.")
                entries.append((number, [cells[column] for column in (key, *values)] + cells[len(names) :]))
            return entries
    first, _, second = lines[0][1].lower().partition(" ") if lines else ("", "", "")
    return [(n, _cells(row, "\t")) for n, row in lines[1:]] if first in _NAMES and second.strip() in _VALUES else None


def _delimiter(lines: list[str], whole: Callable[[str], bool]) -> str:
    if not any("\t" in line.strip() for line in lines):
        for mark in ";,":
            divided = [not whole(line) for line in lines if mark in line]
            if 2 * sum(divided) > len(divided):
                return mark
    return "\t"


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, strict=True)) if '"' in line else line.split(delimiter)
    except csv.Error:  # the quote is part of a word, as in CMUdict's "CLOSE-QUOTE
        cells = line.split(delimiter)
    return [normalise(cell) for cell in cells]
