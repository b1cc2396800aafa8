"""Whether systems that were scored on the same references differ by more than chance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from hmmasr.scoring.report import Report
from hmmasr.scoring.statistics import holm, paired_p_value

LEVEL = 0.05  # a p below it is called significant


@dataclass(frozen=True)
class Comparison:
    """Two systems, with exact two-sided paired tests."""

    only_first_correct: int
    only_second_correct: int
    p_value: float  # of the difference in accuracy
    wer_p_value: float


Pairs = dict[tuple[int, int], Comparison]  # by the positions of the two systems, the lower first


def compare(first: Report, second: Report) -> Comparison:
    both = list(zip(first.results, second.results, strict=True))
    gains = [one.correct - other.correct for one, other in both]
    word_gains = [other.errors - one.errors for one, other in both]
    return Comparison(gains.count(1), gains.count(-1), paired_p_value(gains), paired_p_value(word_gains))


def compare_all(reports: Sequence[Report]) -> Pairs:
    """Every pair, with each p corrected for the number of pairs: among many, some would differ by chance."""
    pairs = {(i, j): compare(reports[i], reports[j]) for i, j in combinations(range(len(reports)), 2)}
    accuracy, errors = holm([one.p_value for one in pairs.values()]), holm([one.wer_p_value for one in pairs.values()])
    return {
        pair: replace(one, p_value=p_value, wer_p_value=wer_p_value)
        for (pair, one), p_value, wer_p_value in zip(pairs.items(), accuracy, errors, strict=True)
    }
