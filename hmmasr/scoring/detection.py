"""Telling the formats of transcript files apart by their content."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from urllib.parse import unquote

from hmmasr.corpus import mlf
from hmmasr.textfile import DELIMITERS, TITLE_LINES, normalise

READABLE = ("tsv", "jsonl", "trn", "ctm", "stm", "mlf", "kaldi", "plain")
UNMARKED = "unmarked"  # lines of words, of which the first may or may not be an id: kaldi or plain

_SECONDS = r"(?:[0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
TRN = re.compile(r"(?P<text>[^\n]*)\( ?(?P<id>[^()\s]+)(?: -?\d+)? ?\)")  # Sphinx puts a score after the id
CTM = re.compile(
    rf"(?P<file>\S+) (?P<channel>\S+) (?P<start>-?{_SECONDS}) (?P<duration>{_SECONDS}) (?P<word>\S+)"
    r"(?: (?P<confidence>\S+)(?: (?:lex|frag|fp|un-lex|for-lex|non-lex|misc|noscore)(?: \S+)?)?)?"
)
STM = re.compile(
    rf"(?P<file>\S+) (?P<channel>\S+) (?P<speaker>\S+) (?P<start>{_SECONDS}) (?P<end>{_SECONDS})"
    r"(?: <(?!unk>)[^<>\s]*>(?!\S))?(?: (?P<text>.*))?"
)


def detect_format(lines: Sequence[str], name: str = "", ids: Collection[str] = ()) -> str:
    """One of `READABLE` but the last two, UNMARKED, or "manifest", a table with paths.

    `lines` hold no comment and none is blank. The file's `name` and the `ids` that are expected settle a doubt.
    """
    if lines and lines[0] == mlf.MARK:
        return "mlf"
    if any(re.match(r'\[?\s*\{\s*"|[{[]$', line) for line in lines[:3]):
        return "jsonl"
    if (table := _table_kind(lines)) and unquote(lines[0].partition(" ")[0]) not in ids:
        return table
    lines = [normalise(line) for line in lines]
    for format, layout in (("ctm", CTM), ("stm", STM)):
        timed = [match for line in lines if (match := layout.fullmatch(line))]
        # Whole numbers may be spoken digits, so it takes a decimal point, or the extension, to make them times.
        sure = name.lower().endswith(f".{format}") or any("." in match["start"] for match in timed)
        if format == "stm":
            sure = sure or any("." in match["end"] for match in timed)
        if 2 * len(timed) >= len(lines) and sure and not (format == "ctm" and name.lower().endswith(".stm")):
            return format
    last = [unquote(match["id"]) for line in lines if (match := TRN.fullmatch(line))]
    first = [unquote(line.partition(" ")[0]) for line in lines]
    if last and 2 * len(last) >= len(lines) and sum(id in ids for id in last) >= sum(id in ids for id in first):
        return "trn"
    return UNMARKED


def surely_have_ids(lines: Sequence[str]) -> bool:
    """Whether each line begins with what can only be a name, such as utt1 or yes/a.wav, or with a cell and a tab."""
    if not any(len(line.split()) > 1 for line in lines):
        return False
    if all("\t" in line or len(line.split()) == 1 for line in lines):
        return True
    return all(_is_name(line.split()[0]) for line in lines)


def may_be_spoken(lines: Sequence[str]) -> bool:
    """For lines that are `surely_have_ids`: whether the names share nothing, as mp3 and b52 do but not u1 and u2."""
    firsts = [line.partition(" ")[0] for line in lines]
    stems = {re.sub(r"\d", "", first) for first in firsts}
    return len(stems) == len(firsts) > 1 and all(first.isalnum() and len(first) <= 5 for first in firsts)


def probably_have_ids(reference: Sequence[str], hypotheses: Sequence[Sequence[str]] = ()) -> bool:
    """For lines that are not `surely_have_ids`: whether their first words behave more like ids than like speech.

    The lines of the hypotheses include the blank ones.
    """
    sentences = [line.split() for line in reference]
    firsts = [words[0] for words in sentences]
    theirs = [[line.split()[0] for line in lines if line] for lines in hypotheses]
    if any(len(set(side)) < len(side) for side in (firsts, *theirs)) or all(len(words) == 1 for words in sentences):
        return False
    if 2 * sum(map(_is_name, firsts)) > len(firsts) or _count_up(firsts):
        return all(set(side) & set(firsts) or not side for side in theirs)
    spoken = {word for words in sentences for word in words[1:]}
    if spoken.intersection(firsts) or not theirs or min(map(len, sentences)) == 1:
        return False
    if all(first.isdigit() for first in firsts):
        return not any(map(str.isdigit, spoken)) and all(set(side) & set(firsts) or not side for side in theirs)
    # Only ids can pair lines that are in another order, or missing with no blank line in their place.
    moved = any(side != firsts and all(lines) for side, lines in zip(theirs, hypotheses, strict=True))
    return moved and all(set(side) <= set(firsts) or set(side) >= set(firsts) for side in theirs)


def _is_name(word: str) -> bool:
    """Not so 1st, 3.5 or 10:30, nor a sentence with a digit in a script that has no spaces."""
    if re.fullmatch(r"\d+(st|nd|rd|th|s)", word, re.IGNORECASE) or not (word.isascii() or re.search(r"[_/\\.-]", word)):
        return False
    return bool(re.search(r"[A-Za-z].*\d|\d.*[A-Za-z]|\w[_/\\]\w|\w\.[a-z]{3,4}\d?$|\d-\d+-\d|^0\d\d", word[:200]))


def _count_up(words: Sequence[str]) -> bool:
    """1, 2, 3 or a, b, c."""
    if all(re.fullmatch(r"[0-9]{1,9}", word) for word in words):
        places = list(map(int, words))
    elif all(re.fullmatch(r"[A-Za-z]", word) for word in words):
        places = list(map(ord, words))
    else:
        return False
    return len(places) > 1 and all(after - before == 1 for before, after in pairwise(sorted(places)))


def _table_kind(lines: Sequence[str]) -> str:
    for line in lines[:TITLE_LINES]:
        names = {cell.strip(' "#').lower() for cell in re.split(f"[{DELIMITERS}]", line)}
        if len(names) > 1 and "path" in names:
            return "manifest"
        may_be_header = line == lines[0] and not line.endswith(")")  # a line of sclite's trn ends with its (id)
        if len(names) > 1 and (names >= {"id", "text"} or (may_be_header and names & {"id", "text"})):
            return "tsv"
    return ""
