"""Signs that a score counts something other than what the user has in mind."""

import unicodedata
from collections import Counter

from hmmasr.corpus.sidecars import PAUSES
from hmmasr.corpus.spelling import without_punctuation
from hmmasr.scoring.report import Report

# The first words of the Unicode names of letters, in the scripts that put no space between words
UNSPACED = {"CJK", "HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR", "TIBETAN", "JAVANESE", "BALINESE"}
_MARKS = {*PAUSES, "<s>", "</s>", "<sil>", "sent-start", "sent-end", "!enter", "!exit"}


def unit_advice(report: Report) -> list[str]:
    letters = Counter(letter for result in report.results for letter in result.reference.text if letter.isalpha())
    unspaced = sum(count for letter, count in letters.items() if unicodedata.name(letter, "").split(" ")[0] in UNSPACED)
    longest = max((len(said) for said, _ in report.pairs if said), default=0)
    if 2 * unspaced <= letters.total() or longest < 2:
        return []
    return [
        "the references are in a script without spaces between words, so a whole phrase may count as one word. "
        "For the character error rate, give --unit char."
    ]


def error_advice(report: Report) -> list[str]:
    advice = []
    punctuation = [
        (said or heard, count)
        for said, heard, count in report.confusions
        if without_punctuation(said or "").casefold() == without_punctuation(heard or "").casefold()
        and (said or "").casefold() != (heard or "").casefold()
    ]
    if punctuation:
        advice.append(
            f"punctuation alone makes {sum(count for _, count in punctuation)} of the errors, as in "
            f"{punctuation[0][0]!r}. To leave it out, give --ignore-punctuation."
        )
    for word, tally in report.by_word.items():
        if word.casefold() in _MARKS and not tally.correct and tally.deletions + tally.insertions:
            advice.append(f"{word!r} counts as a word, and is never right. If it was not spoken, remove it.")
            break
    return advice
