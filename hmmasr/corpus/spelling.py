"""Spellings that stand for the same word: with punctuation, in another case, or in full-width letters."""

import re
import unicodedata
from collections.abc import Iterable

# Unicode calls these punctuation, but in a transcript they belong to a word: C#, 50%, 'em, a cut-off wor-.
_PART_OF_WORDS = "#%&@*_/\\-'’"
_MARKER = re.compile(r"<[^<>]+>|\[[^][]+\]|\{[^{}]+\}|\+\+.+\+\+")  # <sil>, [noise], {breath}, ++UM++


def is_punctuation(character: str) -> bool:
    return unicodedata.category(character)[0] == "P"


def without_punctuation(text: str) -> str:
    """The text less every character in Unicode's punctuation categories: "don't, Ann" gives "dont Ann"."""
    return " ".join("".join(character for character in text if not is_punctuation(character)).split())


def strip_punctuation(text: str) -> str:
    """The words less the punctuation around them: "«Don't, Ann.»" gives "Don't Ann". Marks such as [noise] stay."""
    return " ".join(filter(None, map(_strip_word, text.split())))


def loose(text: str) -> str:
    """A key that is equal for spellings which differ only in case, punctuation, width or invisible characters."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    visible = "".join(character for character in folded if unicodedata.category(character) != "Cf")
    return without_punctuation(visible) or visible


def match_spoken(words: Iterable[str], known: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Each word of a transcript as `known` spells it, and the words that have no spelling there.

    The first of these that fits exactly one known word counts: the word itself, in another case, without the
    punctuation around it, and its `loose` form. A word that is only punctuation is spelled "", unless it is known.
    """
    spellings = set(known)
    by_case: dict[str, list[str]] = {}
    by_loose: dict[str, list[str]] = {}
    for spelling in spellings:
        by_case.setdefault(spelling.casefold(), []).append(spelling)

    def find(word: str) -> str | None:
        for form in (word, strip_punctuation(word)):
            candidates = [form] if form in spellings else by_case.get(form.casefold(), [])
            if len(candidates) == 1:
                return candidates[0]
        if not without_punctuation(word):
            return ""
        if not by_loose:  # slow for a large lexicon, and seldom needed
            for spelling in spellings:
                by_loose.setdefault(loose(spelling), []).append(spelling)
        candidates = by_loose.get(loose(word), [])
        return candidates[0] if len(candidates) == 1 else None

    found = {word: find(word) for word in dict.fromkeys(words)}
    matched = {word: spelling for word, spelling in found.items() if spelling is not None}
    return matched, [word for word in found if word not in matched]


def _strip_word(word: str) -> str:
    if not without_punctuation(word):
        return ""
    around = {character for character in word if is_punctuation(character)}.difference(_PART_OF_WORDS)
    inner = word.strip("".join(around.difference("[]{}")))
    if _MARKER.fullmatch(inner):
        return inner
    if word[0] in "'‘":  # an apostrophe that opens a quotation as well as one that closes it
        around |= set("'’") if "'" in word[-2:] or "’" in word[-2:] else set()
    return word.strip("".join(around))
