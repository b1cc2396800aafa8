"""The vocabularies that are measured, those that settings are chosen on, and the talk and sounds for each part."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import Clip
from hmmasr.corpus.read import read_corpus
from recipes.layouts import DIGITS, MANDARIN

TAKES = 5
SAID = 60  # about this many commands are in each measured stream
WAKE = ("alexa", "computer", "jarvis", "smart mirror", "snowboy", "view glass")
COMMANDS = ("down", "eight", "five", "go", "left", "one", "right", "up", "zero")


class Vocabulary(NamedTuple):
    name: str
    takes: list[Clip]  # to train on
    said: list[Clip]  # to listen for. For choosing settings, they include other words

    @property
    def words(self) -> list[str]:
        return sorted({clip.text for clip in self.takes})

    def is_in(self, sentence: str) -> bool:
        """Whether a sentence holds one of the words, alone or with an ending such as "opened" or "computers"."""
        words = "|".join(map(re.escape, self.words))
        return bool(re.search(rf"\b({words})('?s|e?d|es|ing|ly)?\b", sentence, re.IGNORECASE))


@cache
def corpus(corpora: Path, name: str, part: str) -> list[Clip]:
    return read_corpus(corpora / name / f"{part}.tsv")


def by_word(clips: Iterable[Clip], seed: int | None = None) -> dict[str, list[Clip]]:
    """In the corpus's order, or shuffled by `seed`."""
    words = defaultdict(list)
    for clip in clips:
        words[clip.text].append(clip)
    if seed is not None:
        for takes in words.values():
            np.random.default_rng(seed).shuffle(takes)  # type: ignore[arg-type]
    return words


def speaker(clips: Sequence[Clip], number: int) -> dict[str, list[Clip]]:
    name = sorted({clip.speaker for clip in clips})[number]
    return by_word(clip for clip in clips if clip.speaker == name)


def pick(clips: dict[str, list[Clip]], words: Iterable[str], first: int, count: int) -> list[Clip]:
    return [clip for word in words for clip in clips[word][first : first + count]]


def measured(corpora: Path) -> Iterator[Vocabulary]:
    """From the test parts. A name says the kind of words, whose voice says them, and how many there are."""

    def split(name: str, clips: dict[str, list[Clip]], words: Sequence[str]) -> Vocabulary:
        said = pick(clips, words, TAKES, -(-SAID // len(words)))
        return Vocabulary(f"{name}-{len(words)}", pick(clips, words, 0, TAKES), said)

    wake = by_word(corpus(corpora, "wake", "test"), seed=0)
    for words in (WAKE[:1], WAKE[1:3], WAKE):
        yield split("wake-strangers", wake, words)
    for number, own in enumerate((MANDARIN[4:5], MANDARIN[8:11:2], MANDARIN[::2], MANDARIN)):
        yield split("mandarin-own", speaker(corpus(corpora, "mandarin", "test"), number), own)
    yield split("commands-strangers", by_word(corpus(corpora, "commands", "test"), seed=0), COMMANDS)


def for_settings(corpora: Path) -> Iterator[Vocabulary]:
    """From the training parts. Several vocabularies hear the same clips, so that those are encoded once."""
    wake = by_word(corpus(corpora, "wake", "train"), seed=0)
    for number, words in enumerate((WAKE, WAKE[:1], WAKE[2:3], WAKE[1::2], WAKE[4:])):
        yield Vocabulary(
            f"wake-{number}",
            pick(wake, words, 20 + TAKES * number, 2 if number == 4 else TAKES),
            pick(wake, WAKE, 0, 18),
        )
    mandarin = corpus(corpora, "mandarin", "train")
    choices = (MANDARIN, MANDARIN[::2], MANDARIN[1::2], MANDARIN[::4], MANDARIN[1::4])
    for number, many in enumerate(choices):
        own, lender = speaker(mandarin, number), speaker(mandarin, number + len(choices))
        said = pick(own, MANDARIN, TAKES, 2)
        yield Vocabulary(f"mandarin-{number}", pick(own, many, 0, {2: 3, 3: 1}.get(number, TAKES)), said)
        if number < 3:
            yield Vocabulary(f"mandarin-few-{number}", pick(own, MANDARIN[3 + number :: 12], 0, TAKES), said)
        if number == 1:
            yield Vocabulary("mandarin-lent", pick(lender, MANDARIN[1::2], 0, TAKES), said)
    commands = by_word(corpus(corpora, "commands", "train"), seed=0)
    for number, (words, takes) in enumerate(((COMMANDS[::2], TAKES), (COMMANDS[1::2], 30))):
        yield Vocabulary(f"commands-{number}", pick(commands, words, 10, takes), pick(commands, COMMANDS, 0, 7))
    for number, (words, takes) in enumerate(((DIGITS[::2], TAKES), (DIGITS[3::2], 3))):
        own = speaker(corpus(corpora, "fsdd", "train"), number)
        yield Vocabulary(f"digits-{number}", pick(own, words, 0, takes), pick(own, DIGITS, TAKES, 4))
