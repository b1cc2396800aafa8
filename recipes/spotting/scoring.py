"""From the guesses that `hear.py` wrote to the commands found and the false alarms, at any threshold."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.listening.alarms import alarms
from hmmasr.listening.events import Guess, Heard
from hmmasr.listening.gate import Gate
from recipes.spotting.streams import Said


class Hearing(NamedTuple):
    """One vocabulary on one stream. In talk, `said` has the sentences that hold a word of the vocabulary."""

    seconds: float
    said: list[Said]
    threshold: float | None
    guesses: list[Guess]

    def found(self, threshold: float, spot: bool) -> float:
        """The percentage of commands for which a row has their text, and its middle in them."""
        gate = Gate(threshold, spot)
        rows = [row for row in map(gate, self.guesses) if isinstance(row, Heard)]
        return 100 * np.mean([any(row.text == one.text and is_in(row, one) for row in rows) for one in self.said])

    @property
    def hours(self) -> float:
        """Of sound that holds no word of the vocabulary."""
        return (self.seconds - sum(one.end - one.start for one in self.said)) / 3600

    def alarms(self, spot: bool) -> list[Heard]:
        return [row for row in alarms(self.guesses, spot) if not any(is_in(row, one) for one in self.said)]


Results = dict[str, dict[str, list[Hearing]]]  # by vocabulary, then by the name of the stream


def is_in(row: Heard, said: Said) -> bool:
    return said.start <= (row.start + row.end) / 2 <= said.end


def read_results(paths: Iterable[Path]) -> Results:
    results: Results = defaultdict(lambda: defaultdict(list))
    for path in paths:
        for one in json.loads(path.read_text(encoding="utf-8")):
            said, guesses = [Said(*each) for each in one["said"]], [Guess(*each) for each in one["guesses"]]
            results[one["vocabulary"]][one["stream"]].append(Hearing(one["seconds"], said, one["threshold"], guesses))
    return results


def alarms_an_hour(parts: Sequence[Hearing], thresholds: Sequence[float], spot: bool) -> np.ndarray:
    confidences = np.array([row.confidence for part in parts for row in part.alarms(spot)])
    return np.array([(confidences >= least).sum() for least in thresholds]) / sum(part.hours for part in parts)


def with_a_threshold_a_word(streams: dict[str, list[Hearing]]) -> dict[str, list[Hearing]]:
    """For PocketSphinx, whose scores mean something else for each word. A confidence becomes 1 / (2 + n), where n
    counts the word's false alarms in this very talk that score as high. That favours it.
    """
    scores = defaultdict(list)
    for row in (row for part in streams["talk"] for row in part.alarms(spot=True)):
        scores[row.text].append(row.confidence)
    ordered = defaultdict(list, {word: np.sort(values) for word, values in scores.items()})

    def ranked(guess: Guess) -> Guess:
        higher = len(ordered[guess.text]) - np.searchsorted(ordered[guess.text], guess.confidence)
        return Guess(guess.start, guess.end, guess.text, 1 / (2 + int(higher)))

    def strongest(part: Hearing) -> Hearing:
        """Of detections that overlap; in the order of time, as the gate wants them."""
        return part._replace(guesses=[Guess(*row) for row in sorted(alarms(map(ranked, part.guesses), spot=True))])

    return {name: list(map(strongest, parts)) for name, parts in streams.items()}
