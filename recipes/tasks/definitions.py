"""The benchmark tasks. Each divides a corpus into one or more runs: clips to train on, and clips to test on."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from recipes.layouts import DIGITS, MANDARIN
from recipes.support import Row

Run = tuple[list[Row], list[Row]]

DRAWS = 5
FIRST_TEST_TAKE = 5  # of fsdd
UNKNOWN_WORDS = ("eight", "go", "up")
OTHER_UNKNOWN_WORDS = (("down", "five", "left"), ("one", "right", "zero"), ("down", "eight", "one"))


class Task(NamedTuple):
    title: str
    corpus: str
    runs: Callable[[list[Row], list[Row]], Iterator[Run]]  # from the corpus's training and test clips


def take(row: Row) -> int:
    """The number that ends the name of a clip of fsdd or mandarin."""
    return int(Path(row[0]).stem.replace("-", "_").rpartition("_")[2])


def speakers(rows: list[Row]) -> list[str]:
    return sorted({row[2] for row in rows})


def knowing(words: Collection[str], train: list[Row], test: list[Row]) -> Run:
    """A run that trains on only these words, and should reject the others."""
    marked = [(path, text if text in words else UNKNOWN, speaker) for path, text, speaker in test]
    return [row for row in train if row[1] in words], marked


def whole(train: list[Row], test: list[Row]) -> Iterator[Run]:
    yield train, test


def new_speaker(train: list[Row], test: list[Row]) -> Iterator[Run]:
    rows = sorted(train + test)
    for speaker in speakers(rows):
        yield [row for row in rows if row[2] != speaker], [row for row in rows if row[2] == speaker]


def own_takes(count: int, train: list[Row], test: list[Row]) -> Iterator[Run]:
    for _, own in new_speaker(train, test):
        yield [row for row in own if take(row) < count], [row for row in own if take(row) >= FIRST_TEST_TAKE]


def one_word(train: list[Row], test: list[Row]) -> Iterator[Run]:
    """Three digits from each speaker, so that every digit has a turn."""
    for number, (first, later) in enumerate(own_takes(FIRST_TEST_TAKE, train, test)):
        for digit in range(3 * number, 3 * number + 3):
            word = DIGITS[digit % len(DIGITS)]
            yield knowing({word}, first, [row for row in later if row[1] == word or take(row) < FIRST_TEST_TAKE + 5])


def unknown(triples: Collection[Collection[str]], train: list[Row], test: list[Row]) -> Iterator[Run]:
    for triple in triples:
        yield knowing({row[1] for row in train} - set(triple), train, test)


def drawn(count: int, train: list[Row], test: list[Row]) -> Iterator[Run]:
    words = [[row for row in sorted(train) if row[1] == word] for word in sorted({row[1] for row in train})]
    for seed in range(DRAWS):
        random = np.random.default_rng(seed)
        yield [rows[n] for rows in words for n in random.permutation(len(rows))[:count]], test


def lent(_: list[Row], test: list[Row]) -> Iterator[Run]:
    for speaker in speakers(test)[:DRAWS]:
        others = [row for row in test if row[2] != speaker and 4 <= take(row) <= 5]
        yield [row for row in test if row[2] == speaker and take(row) <= 3], others


def own_voice(_: list[Row], test: list[Row]) -> Iterator[Run]:
    for speaker in speakers(test):
        own = [row for row in test if row[2] == speaker]
        yield knowing(MANDARIN[::2], [r for r in own if take(r) <= 3], [r for r in own if 4 <= take(r) <= 6])


def many_words(_: list[Row], test: list[Row]) -> Iterator[Run]:
    for others, own in new_speaker([], test):
        shared = {row[1] for row in own} & {row[1] for row in others}
        yield [row for row in own if row[1] in shared], [row for row in others if row[1] in shared]


TASKS = {
    "one-take": Task("fsdd, one take, own voice", "fsdd", partial(own_takes, 1)),
    "three-takes": Task("fsdd, three takes, own voice", "fsdd", partial(own_takes, 3)),
    "mandarin-own": Task("mandarin, three takes, own voice", "mandarin", own_voice),
    "one-word": Task("one digit, five takes, own voice", "fsdd", one_word),
    "commands-1": Task("commands, one take, other voices", "commands", partial(drawn, 1)),
    "commands-5": Task("commands, five takes, other voices", "commands", partial(drawn, 5)),
    "mandarin-lent": Task("mandarin, three takes, other voices", "mandarin", lent),
    "many-words": Task("many words, one take, other voices", "many", many_words),
    "fsdd": Task("fsdd", "fsdd", whole),
    "new-speaker": Task("fsdd, new speaker", "fsdd", new_speaker),
    "new-speaker-adapt": Task("fsdd, new speaker, with `--adapt`", "fsdd", new_speaker),
    "commands": Task("commands", "commands", whole),
    "noise": Task("commands in noise at 5 dB", "commands", whole),
    "unknown": Task("commands without *eight*, *go* and *up*", "commands", partial(unknown, [UNKNOWN_WORDS])),
    "unknown-others": Task("commands without three other words", "commands", partial(unknown, OTHER_UNKNOWN_WORDS)),
}
