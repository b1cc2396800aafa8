"""N-gram models in the ARPA text format."""

import math
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hmmasr.errors import HmmasrError
from hmmasr.language.ngram import BEGIN, END, NEVER, UNK, Gram, NGramModel
from hmmasr.textfile import INVISIBLE, clean, read_verbatim

_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,3})-grams:", re.IGNORECASE)
_FIELD = re.compile(r"[^ \t]+")  # a no-break space may be part of a word
_MARKERS = {marker.upper(): marker for marker in (BEGIN, END, UNK)}
_ROUNDING = 1e-4  # estimators leave log10 probabilities this far above 0


def read_arpa(path: Path | str) -> NGramModel:
    text = read_verbatim(path, "language model").strip(INVISIBLE)
    lines = [line.strip(" \t").lstrip(INVISIBLE) for line in text.split("\n")]
    declared: dict[int, tuple[int, int]] = {}  # each order's count, and the line that gives it
    probabilities: dict[Gram, float] = {}  # with words as the file spells them
    backoffs: dict[Gram, float] = {}
    order = number = 0
    try:
        for number, line in _body(lines, path):
            if line.lower() == "\\end\\":
                break
            if line[0] == "\\" and (section := _SECTION.fullmatch(line)):
                order += 1
                if int(section[1]) != order or order not in declared:
                    raise ValueError(f"{line} is out of order, or has no count after \\data\\")
            elif order:
                _add(_FIELD.findall(line), order, probabilities, backoffs)
            elif count := _COUNT.fullmatch(line):
                declared[int(count[1])] = int(count[2]), number
            else:
                raise ValueError(f"expected `ngram N=COUNT` or \\1-grams:, but found {line[:40]!r}")
        else:
            raise ValueError("the file stops without \\end\\, so it was probably cut short")
        if not any(_standard(gram[0]) == END for gram in probabilities if len(gram) == 1):
            raise ValueError(f"the model has no 1-gram {END}, so no sentence could end")
        found = Counter(map(len, probabilities))
        for size, (expected, line_number) in declared.items():
            if found[size] != expected:
                number = line_number
                raise ValueError(f"{expected} {size}-grams are announced, but {found[size]} follow")
    except ValueError as error:
        raise HmmasrError(f"{path}, line {number}: {error}. Mend the line, or make the model again.") from error
    backoffs = {gram: weight for gram, weight in backoffs.items() if len(gram) < order}
    return _respelled(NGramModel(order, probabilities, backoffs))


def format_arpa(model: NGramModel) -> str:
    sections: dict[int, list[str]] = {order: [] for order in range(1, model.order + 1)}
    for gram, probability in sorted(model.probabilities.items()):
        backoff = f"\t{model.backoffs[gram]:.6f}" if gram in model.backoffs else ""
        sections[len(gram)].append(f"{probability:.6f}\t{' '.join(gram)}{backoff}\n")
    counts = "".join(f"ngram {order}={len(lines)}\n" for order, lines in sections.items())
    body = "".join(f"\n\\{order}-grams:\n{''.join(lines)}" for order, lines in sections.items())
    return f"\\data\\\n{counts}{body}\n\\end\\\n"


def _standard(word: str) -> str:
    """A word as other files are read, and the marks in lower case."""
    cleaned = clean(word)
    return _MARKERS.get(cleaned, cleaned)


def _respelled(model: NGramModel) -> NGramModel:
    """The model with each word in its standard spelling, unless that would make two words one.

    As in KenLM, <unk> and <UNK> are one word all the same; its last 1-gram counts, and its first of any longer n-gram.
    """
    words = [gram[0] for gram in model.probabilities if len(gram) == 1]
    taken, spelling = set(words), {}
    for word in words:
        standard = _standard(word)
        if standard != word and standard and (standard == UNK or standard not in taken):
            spelling[word] = sys.intern(standard)
            taken.add(standard)
    if not spelling:
        return model
    probabilities: dict[Gram, float] = {}
    backoffs: dict[Gram, float] = {}
    for written, probability in model.probabilities.items():
        gram = tuple(spelling.get(word, word) for word in written)
        if len(gram) == 1 or gram not in probabilities:
            probabilities[gram], backoffs[gram] = probability, model.backoffs.get(written, 0.0)
    return NGramModel(model.order, probabilities, {gram: weight for gram, weight in backoffs.items() if weight})


def _body(lines: list[str], path: Path | str) -> Iterator[tuple[int, str]]:
    """The numbered lines after \\data\\. Prose before it may mention that mark, even on a line of its own."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    marks = [position for position, (_, line) in enumerate(filled[:-1]) if line.lower() == "\\data\\"]
    if not marks:
        raise HmmasrError(
            f"{path}: there is no line \\data\\ with counts after it, so this is not an ARPA language model. "
            "Convert a binary model to ARPA text, or make one with train-lm."
        )
    start = next((mark for mark in marks if _COUNT.fullmatch(filled[mark + 1][1])), marks[-1])
    return iter(filled[start + 1 :])


def _add(fields: list[str], order: int, probabilities: dict[Gram, float], backoffs: dict[Gram, float]) -> None:
    if len(fields) not in (order + 1, order + 2):
        raise ValueError(f"expected a log10 probability, {order} word(s) and perhaps a back-off weight")
    probability = _number(fields[0])
    gram = tuple(map(sys.intern, fields[1 : order + 1]))
    if order > 1:
        gram = tuple(word if (word,) in probabilities else _as_listed(word, probabilities) for word in gram)
    if probability > _ROUNDING:
        raise ValueError(f"{fields[0]} is above 0, so it is not the log10 of a probability")
    if gram in probabilities:
        raise ValueError(f"{' '.join(gram)!r} is listed twice")
    probabilities[gram] = min(probability, 0.0)
    if len(fields) == order + 2 and (backoff := _number(fields[-1])):
        backoffs[gram] = backoff


def _as_listed(word: str, probabilities: dict[Gram, float]) -> str:
    """The 1-gram that spells the word in another way."""
    standard = _standard(word)
    for spelling in (
        standard,
        unicodedata.normalize("NFD", standard),
        standard.upper() * (standard in _MARKERS.values()),
    ):
        if (spelling,) in probabilities:
            return spelling
    raise ValueError(f"{word!r} is not among the 1-grams")


def _number(text: str) -> float:
    try:
        value = float(text.strip(INVISIBLE).replace(",", "."))
    except ValueError:
        value = math.nan
    if not value < 1000:  # NaN too
        raise ValueError(f"{text[:40]!r} stands where a log10 probability or weight should")
    return value if value > -1000 else NEVER
