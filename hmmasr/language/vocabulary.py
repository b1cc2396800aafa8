"""Vocabularies: the words to choose among, with their prior weights."""

import math
import re
from collections.abc import Collection
from pathlib import Path

from hmmasr.errors import HmmasrError, warn
from hmmasr.language.entries import read_entries

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?%?"


def read_vocabulary(path: Path | str, known: Collection[str] = ()) -> dict[str, float]:
    """Each word or label, as the file spells it, with its weight: 1 unless given.

    A number at the end of a line is a weight, unless the whole line is one of the `known` labels (`channel 4`).
    """
    labels = {label.casefold() for label in known}

    def whole(line: str) -> bool:
        divided = re.search(rf'[,;]\s*("?{_NUMBER}"?)?\s*$', line) and not re.search(r"\s\d+,\d+%?$", line)
        return line.casefold() in labels or not divided

    weights: dict[str, float] = {}
    doubts = []
    for number, cells in read_entries(path, "vocabulary", whole):
        place = f"{path}, line {number}"
        if len(cells) == 1 and cells[0].casefold() not in labels:
            weighted = re.fullmatch(rf"(.+) ({_NUMBER})", cells[0])
            cells = list(weighted.groups()) if weighted else cells
            if weighted and cells[1] in labels:
                doubts.append(
                    f"{place}: {cells[1]} is read as the weight of {cells[0]!r}, though it is also a word. "
                    "If it is meant as a word, put a tab and a weight after it."
                )
        if len(cells) > 2:
            raise HmmasrError(f"{place}: there are {len(cells)} columns. Give a word and, if you like, its weight.")
        word, weight = cells[0], _weight(cells[1], place) if len(cells) == 2 else 1.0
        if len(cells) == 2 and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cells[1]):
            doubts.append(f"{place}: the weight {cells[1]} is read as {weight:g}. Write thousands without a comma.")
        if weights.setdefault(word, weight) != weight:
            raise HmmasrError(
                f"{place}: {word!r} is listed again with another weight. Keep one line for it; "
                "if the number is part of the label, put a tab and a weight after it."
            )
    if doubts:
        warn(doubts[0])
    return weights


def _weight(text: str, place: str) -> float:
    weight = float(text.replace(",", ".").removesuffix("%")) if re.fullmatch(_NUMBER, text) else math.nan
    weight /= 100 if text.endswith("%") else 1
    if not 0 < weight < math.inf:
        raise HmmasrError(f"{place}: the weight {text!r} is not a positive number. To bar a word, remove its line.")
    return weight
