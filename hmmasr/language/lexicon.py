"""Pronunciation lexicons in CMUdict, Kaldi and HTK form, and classes of phones."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hmmasr.errors import HmmasrError, warn
from hmmasr.language.entries import read_entries

LEAST_PROBABILITY = 1e-6  # stands in for 0, which is more often rounding than a ban

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
# Bare digits are phones in X-SAMPA, so only a number with a point or an exponent is surely a probability.
_PROBABILITY = re.compile(r"[-+]?(\d*[.,]\d+(e[-+]?\d+)?|\d+e[-+]\d+|[01]\.)", re.IGNORECASE | re.ASCII)
_HTK_ESCAPED = re.compile(r"""^(?:\\(['"].*)|"('.*)")$""")  # in HTK, a word cannot begin with a bare quote
_OUTPUT = re.compile(r"\[([^][]*)\] (.+)")
_ENCLOSED = re.compile(r"\[([^][]+ [^][]+)\]|/([^/]+ [^/]+)/")  # as dictionaries print them: [k æ t], /k æ t/

Phones = tuple[str, ...]


@dataclass(frozen=True)
class Lexicon:
    pronunciations: dict[str, tuple[Phones, ...]]
    # For the words that have one other than 1: a probability for each pronunciation, in the same order
    probabilities: dict[str, tuple[float, ...]] = field(default_factory=dict)
    # HTK's output symbols, for the words that are to be printed as something else; "" prints nothing
    outputs: dict[str, str] = field(default_factory=dict)

    @property
    def phones(self) -> list[str]:
        """The distinct phones, sorted."""
        return sorted({phone for variants in self.pronunciations.values() for phones in variants for phone in phones})


class _Row(NamedTuple):
    line: int
    name: str
    rest: list[str]


def read_lexicon(path: Path | str) -> Lexicon:
    """Read a lexicon or a file of fillers. A line is WORD [OUTPUT] PROBABILITY PHONES, the middle two optional."""
    rows, outputs = _take_outputs(_read_rows(path, "lexicon"), path)
    _check_odd_rows(rows, path)
    _check_spacing(rows, path)
    whole_numbers = _whole_probabilities(rows, path)
    found: dict[str, dict[Phones, float]] = {}
    improper: list[_Row] = []
    for row in rows:
        number, word, phones = row
        probability = 1.0
        numbers = [phone for phone in phones[:4] if phone.isdecimal() or _PROBABILITY.fullmatch(phone)]
        if len(numbers) == 4 < len(phones) and not "".join(numbers[1:]).isdecimal():  # lexiconp_silprob.txt
            phones = [f"{phones[0]}.0" if phones[0].isdecimal() else phones[0], *phones[4:]]
        if phones and (_PROBABILITY.fullmatch(phones[0]) or (phones[0] in whole_numbers and len(phones) > 1)):
            probability, phones = float(phones[0].replace(",", ".")), phones[1:]
            improper += [row] * (not 0 <= probability <= 1)
            while phones and _PROBABILITY.fullmatch(phones[0]):  # further probabilities, of silence
                phones = phones[1:]
        if not phones:
            raise HmmasrError(f"{path}, line {number}: {word!r} has no phones. Write a word and then its phones.")
        if stray := next((phone for phone in phones if _PROBABILITY.fullmatch(phone)), None):
            raise HmmasrError(
                f"{path}, line {number}: {stray} is among the phones of {word!r}. A probability goes before them."
            )
        ways = found.setdefault(word, {})
        ways[tuple(phones)] = max(probability, ways.get(tuple(phones), LEAST_PROBABILITY))
    probabilities = {word: tuple(ways.values()) for word, ways in found.items() if min(ways.values()) < 1}
    if improper:
        warn(
            f"{path}, line {improper[0].line}: {improper[0].rest[0]} is not a probability, so the numbers of this "
            "lexicon are not used. To use them, write them from 0 to 1."
        )
    return Lexicon({word: tuple(ways) for word, ways in found.items()}, {} if improper else probabilities, outputs)


def _take_outputs(rows: list[_Row], path: Path | str) -> tuple[list[_Row], dict[str, str]]:
    """The rows without variant numbers and output symbols, and the symbols that differ from their words."""
    bare = []
    outputs: dict[str, str] = {}
    last_phones = {rest[-1] for _, _, rest in rows if rest}  # a symbol is never last, but a phone such as [SPN] may be
    for number, name, rest in rows:
        word, written = _HTK_ESCAPED.sub(r"\1\2", _VARIANT.sub("", name).strip()), " ".join(rest)
        if (word.startswith('("') and written.endswith(")")) or re.match(r"@-?\d*\.\d", written):
            raise HmmasrError(
                f"{path}, line {number}: this looks like an entry of Festival, or of Julius with an @ weight. "
                "Write only the word and then its phones."
            )
        if enclosed := _ENCLOSED.fullmatch(written):
            rest = (enclosed[1] or enclosed[2]).split()
        elif (symbol := _OUTPUT.fullmatch(written)) and rest[0] not in last_phones:
            output, rest = symbol[1].strip(), symbol[2].split()
            if outputs.setdefault(word, output) != output:
                raise HmmasrError(
                    f"{path}, line {number}: {word!r} has two output symbols, [{outputs[word]}] and [{output}]. "
                    "Give each its own word."
                )
        bare.append(_Row(number, word, rest))
    return bare, {word: output for word, output in outputs.items() if output != word}


def _whole_probabilities(rows: list[_Row], path: Path | str) -> set[str]:
    """Which of 0 and 1 are probabilities, not phones, when they come first. A doubt is pointed out."""
    doubtful = [row for row in rows if len(row.rest) > 1 and row.rest[0] in ("0", "1")]
    sure = sum(bool(rest and _PROBABILITY.fullmatch(rest[0])) for _, _, rest in rows)
    if len(doubtful) + sure == len(rows):
        return {"0", "1"}
    # A digit after the first place, or alone, can only be a phone.
    digit_phones = {phone for _, _, rest in rows for phone in rest[1:] or rest if phone.isdigit()}
    chosen = {"0", "1"} - digit_phones if sure or not digit_phones else set()
    for number, word, (first, *_) in doubtful:
        if first not in chosen:
            warn(
                f"{path}, line {number}: the {first} after {word!r} is read as a phone, since digits are phones in "
                f"this lexicon. If it is a probability, write {first}.0."
            )
            break
        if not sure:
            warn(
                f"{path}, line {number}: the {first} after {word!r} is read as a probability. "
                "If it is a phone, write 1.0 before it."
            )
            break
    others = (row for row in rows if row.rest[:1] not in (["0"], ["1"]))
    counted = next((row for row in others if len(row.rest) > 1 and row.rest[0].isdigit()), None)
    if counted and not digit_phones:
        warn(
            f"{path}, line {counted.line}: the {counted.rest[0]} after {counted.name!r} is read as a phone. "
            "If it is a count or the number of a variant, remove it, or write a probability such as 0.5."
        )
    return chosen


def read_phone_classes(path: Path | str) -> dict[str, frozenset[str]]:
    """Read a class a line: its name, then its phones."""
    classes: dict[str, frozenset[str]] = {}
    for number, name, phones in _read_rows(path, "file of phone classes"):
        name = name.removesuffix(":")
        if not phones:
            raise HmmasrError(f"{path}, line {number}: the class {name!r} is empty. Write its name, then its phones.")
        if classes.setdefault(name, frozenset(phones)) != frozenset(phones):
            raise HmmasrError(f"{path}, line {number}: there is already a class {name!r}. Rename or join the two.")
    return classes


def match_words(words: Iterable[str], known: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Each word's spelling in `known`, and the words that have none. Case is ignored where that is unambiguous."""
    spellings = set(known)
    by_case: dict[str, list[str]] = {}
    for spelling in spellings:
        by_case.setdefault(spelling.casefold(), []).append(spelling)
    matched, missing = {}, []
    for word in dict.fromkeys(words):
        candidates = [word] if word in spellings else by_case.get(word.casefold(), [])
        if len(candidates) == 1:
            matched[word] = candidates[0]
        else:
            missing.append(word)
    return matched, missing


def _read_rows(path: Path | str, what: str) -> list[_Row]:
    """Line number, name and phones. A name may hold spaces when a tab or a comma follows it."""
    rows = []
    for number, cells in read_entries(path, what, whole=_starts_with_name):
        name, *rest = cells if len(cells) > 1 else cells[0].split()
        # A trailing "#1" is one of Kaldi's disambiguation symbols, and "#note" a comment.
        rows.append(_Row(number, name, f" {' '.join(rest)}".partition(" #")[0].split()))
    # CMUdict has words such as #HASH-MARK; their phones tell them from a comment.
    used = {phone for _, name, phones in rows if name[0] != "#" for phone in phones}
    rows = [row for row in rows if row.name[0] != "#" or (row.rest and used.issuperset(row.rest))]
    if not rows:
        raise HmmasrError(f"{path}: this {what} holds only comments. Write one entry a line.")
    return rows


def _check_odd_rows(rows: list[_Row], path: Path | str) -> None:
    """In a column of probabilities, NaN or a title would read as a phone, but as one that no other entry has."""
    weighted = [bool(rest and _PROBABILITY.fullmatch(rest[0])) for _, _, rest in rows]
    if 2 * sum(weighted) > len(rows):
        uses = Counter(phone for _, _, rest in rows for phone in set(rest))
        for (number, word, rest), has_probability in zip(rows, weighted, strict=True):
            if rest and not has_probability and not rest[0].isdigit() and uses[rest[0]] == 1:
                warn(f"{path}, line {number}: {word!r} has no probability, so {rest[0]!r} is read as its first phone.")


def _check_spacing(rows: list[_Row], path: Path | str) -> None:
    """A dictionary prints IPA without spaces, which would make every word a phone of its own."""
    joined = [row for row in rows if len(row.rest) == 1 and len(row.rest[0]) > 2]
    if 2 * len(joined) > len(rows) and (row := next((r for r in joined if re.search("^/|[ɐ-˿]", r.rest[0])), None)):
        warn(f"{path}, line {row.line}: {row.rest[0]} is read as one phone. If it is several, put spaces between them.")


def _starts_with_name(line: str) -> bool:
    """False for a spreadsheet's `yes,Y EH S` or `lights on,L AY T S AA N`; true for `,COMMA K AA M AH`.

    A comma between digits is part of a number, as in `1,000 W AH N` and `yes 0,5 Y EH S`.
    """
    return not re.search(r"[^\s,;][,;]", re.sub(r"(?<=\d),(?=\d)", "", line))
