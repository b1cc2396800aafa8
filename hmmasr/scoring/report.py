"""Scoring: each utterance aligned with its reference, and the figures that follow from the alignments."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from hmmasr.corpus.clip import UNKNOWN, Clip
from hmmasr.corpus.spelling import without_punctuation
from hmmasr.errors import HmmasrError, some
from hmmasr.scoring.alignment import Pair, align
from hmmasr.scoring.hypothesis import Hypothesis
from hmmasr.scoring.matching import match_ids
from hmmasr.scoring.statistics import wilson_interval
from hmmasr.textfile import normalise

UNITS = ("word", "char")
MAX_UTTERANCE_WORDS = 20_000  # or characters; aligning two such takes 400 MB


@dataclass(frozen=True)
class Result:
    reference: Clip
    hypothesis: Hypothesis | None
    pairs: list[Pair]

    @cached_property
    def errors(self) -> int:
        return sum(said != heard for said, heard in self.pairs)

    @property
    def correct(self) -> bool:
        return self.hypothesis is not None and not self.errors

    @property
    def confidence(self) -> float | None:
        return self.hypothesis.confidence if self.hypothesis else None

    @property
    def unknown(self) -> bool:
        return self.reference.text.casefold() == UNKNOWN

    @property
    def rejected(self) -> bool:
        return self.hypothesis is not None and self.hypothesis.text.casefold() == UNKNOWN


@dataclass(frozen=True)
class Tally:
    """Counts over some utterances; `accuracy`, its 95% `interval` and `wer` are in percent."""

    utterances: int
    correct: int
    accuracy: float
    interval: tuple[float, float]
    words: int
    wer: float
    substitutions: int
    deletions: int
    insertions: int


@dataclass
class WordTally:
    count: int = 0  # in the references
    correct: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @property
    def accuracy(self) -> float | None:
        return percent(self.correct, self.count)


@dataclass(frozen=True)
class Rejection:
    """A false accept is a word for a reference of <unk>; a false reject is <unk> for any other reference."""

    unknown: int
    false_accepts: int
    false_accept_rate: float | None
    known: int
    false_rejects: int
    false_reject_rate: float | None


@dataclass(frozen=True)
class Report:
    results: list[Result]  # one a reference, in their order
    extra: list[str]  # ids of hypotheses without a reference, which count for nothing
    unit: str = "word"  # with "char", every figure about words is about characters

    @cached_property
    def total(self) -> Tally:
        return tally(self.results)

    @property
    def missing(self) -> list[str]:
        return [result.reference.id for result in self.results if result.hypothesis is None]

    @cached_property
    def pairs(self) -> Counter[Pair]:
        """The confusion matrix."""
        return Counter(pair for result in self.results for pair in result.pairs)

    @cached_property
    def confusions(self) -> list[tuple[str | None, str | None, int]]:
        """Reference word, hypothesis word and count, commonest first."""
        wrong = [(said, heard, count) for (said, heard), count in self.pairs.items() if said != heard]
        return sorted(wrong, key=lambda row: (-row[2], row[0] or "", row[1] or ""))

    @cached_property
    def by_word(self) -> dict[str, WordTally]:
        words: dict[str, WordTally] = {}
        for (said, heard), count in self.pairs.items():
            word = words.setdefault(said or heard or "", WordTally())
            word.count += count * (said is not None)
            word.correct += count * (said == heard)
            word.substitutions += count * (None not in (said, heard) and said != heard)
            word.deletions += count * (heard is None)
            word.insertions += count * (said is None)
        return dict(sorted(words.items()))

    @cached_property
    def by_speaker(self) -> dict[str, Tally]:
        """Empty when no reference names its speaker."""
        groups: dict[str, list[Result]] = {}
        for result in self.results:
            groups.setdefault(result.reference.speaker, []).append(result)
        return {speaker: tally(groups[speaker]) for speaker in sorted(groups)} if any(groups) else {}

    @cached_property
    def rejection(self) -> Rejection:
        unknown = [result for result in self.results if result.unknown]
        accepts = sum(not r.rejected and bool(r.hypothesis and r.hypothesis.text) for r in unknown)
        rejects = sum(result.rejected and not result.unknown for result in self.results)
        known = len(self.results) - len(unknown)
        return Rejection(len(unknown), accepts, percent(accepts, len(unknown)), known, rejects, percent(rejects, known))

    def to_json(self) -> dict[str, Any]:
        """The object that `score --json` prints."""
        return {
            **asdict(self.total),
            **asdict(self.rejection),
            "unit": self.unit,
            "missing": self.missing,
            "extra": self.extra,
            "by_word": {word: {**asdict(one), "accuracy": one.accuracy} for word, one in self.by_word.items()},
            "by_speaker": {speaker: asdict(one) for speaker, one in self.by_speaker.items()},
            "confusions": [{"reference": s, "hypothesis": h, "count": count} for s, h, count in self.confusions],
        }


def score(
    references: Sequence[Clip],
    hypotheses: Iterable[Hypothesis],
    case_sensitive: bool = False,
    sclite: bool = False,
    unit: str = "word",
    ignore_punctuation: bool = False,
) -> Report:
    """Match hypotheses to references by id and align each pair. A reference with no hypothesis is wrong."""
    listed = list(hypotheses)
    if not references:
        raise HmmasrError("there are no references to score against.")
    for side, ids in (("references", [r.id for r in references]), ("hypotheses", [h.id for h in listed])):
        if repeated := [id for id, count in Counter(map(_key, ids)).items() if count > 1]:
            raise HmmasrError(f"ids occur twice among the {side}: {some(repeated)}. Give each clip its own id.")
    by_id = {_key(hypothesis.id): hypothesis for hypothesis in listed}
    matched = match_ids([_key(reference.id) for reference in references], by_id)
    spellings: dict[str, str] = {}

    def words(item: Clip | Hypothesis | None) -> list[str]:
        text = item.text if item else ""
        split = tokens(without_punctuation(text) if ignore_punctuation else text, unit)
        if item and len(split) > MAX_UTTERANCE_WORDS:
            raise HmmasrError(f"{item.id} has more than the limit of {MAX_UTTERANCE_WORDS} {unit}s. Divide it.")
        return split if case_sensitive else [spellings.setdefault(word.casefold(), word) for word in split]

    said = [words(reference) for reference in references]  # first, so that the references' spellings are shown
    results = []
    for reference, sentence in zip(references, said, strict=True):
        id = _key(reference.id)
        hypothesis = by_id[matched[id]] if id in matched else None
        results.append(Result(reference, hypothesis, align(sentence, words(hypothesis), sclite)))
    used = set(matched.values())
    return Report(results, [hypothesis.id for id, hypothesis in by_id.items() if id not in used], unit)


def tokens(text: str, unit: str) -> list[str]:
    """The words, or the characters without the spaces. <unk> is one token in both."""
    words = normalise(text).split()
    if unit == "word":
        return words
    return [token for word in words for token in ([word] if word.casefold() == UNKNOWN else word)]


def tally(results: Sequence[Result]) -> Tally:
    pairs = [pair for result in results for pair in result.pairs]
    errors = sum(result.errors for result in results)
    insertions = sum(said is None for said, _ in pairs)
    deletions = sum(heard is None for _, heard in pairs)
    correct, count, words = sum(result.correct for result in results), len(results), len(pairs) - insertions
    wer = 100 * errors / max(words, 1)  # with no reference words, jiwer's convention
    edits = errors - deletions - insertions, deletions, insertions
    return Tally(count, correct, 100 * correct / count, wilson_interval(correct, count), words, wer, *edits)


def percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None


def _key(id: str) -> str:
    """macOS spells the accents of file names decomposed, and text files are read composed."""
    return unicodedata.normalize("NFC", id).strip()
