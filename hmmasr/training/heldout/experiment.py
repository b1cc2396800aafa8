"""An experiment: one way to train and recognize, and the clips on which to measure it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from hmmasr.corpus.clip import Clip
from hmmasr.features.plan import FeaturePlan
from hmmasr.training.codebook import CodebookSettings
from hmmasr.training.settings import Settings
from hmmasr.training.stages.units import Language


@dataclass(frozen=True)
class OneStep:
    """Train as `hmmasr train` does, which chooses its own features."""

    noises: tuple[str, ...] = ()


@dataclass(frozen=True)
class Stages:
    """Train as `extract`, `train-codebook` and `train-hmm` do."""

    features: FeaturePlan
    codebook: CodebookSettings | Path | None  # how to train one, or a finished one, if the model needs any


@dataclass(frozen=True)
class Recognition:
    """Options of `recognize`. Paths are absolute, for workers that stand in another folder."""

    adapt: bool = False
    reject: bool = False
    grammar: str | None = None
    lm: Path | None = None


@dataclass(frozen=True)
class Experiment:
    recipe: OneStep | Stages
    settings: Settings
    language: Language
    recognition: Recognition
    name: str = field(default="", compare=False)  # tells it from the others of a sweep, in messages


class Split(NamedTuple):
    """The clips to train one model on, and those to recognize with it."""

    train: Sequence[Clip]
    test: Sequence[Clip]


@dataclass(frozen=True)
class Protocol:
    """Which clips train and which test. Each of `testing` is tested in exactly one split."""

    training: Sequence[Clip]
    testing: Sequence[Clip]
    splits: Sequence[Split]

    @classmethod
    def with_test_set(cls, train: Sequence[Clip], test: Sequence[Clip]) -> Self:
        return cls(train, test, [Split(train, test)])

    @classmethod
    def cross_validation(cls, clips: Sequence[Clip], folds: Sequence[Sequence[int]]) -> Self:
        """`folds` holds the indices of the clips that each split leaves out of training."""
        splits = [
            Split([clip for number, clip in enumerate(clips) if number not in held], [clips[n] for n in sorted(held)])
            for held in map(set, folds)
        ]
        return cls(clips, clips, splits)

    def untrained_texts(self) -> list[str]:
        """The texts that some split tests, and does not train on."""
        lacking = ({clip.text for clip in test} - {clip.text for clip in train} for train, test in self.splits)
        return sorted(set().union(*lacking) - {""})

    def tests_new_speakers(self) -> bool:
        """Whether no split has a speaker on both sides."""
        return not any({c.speaker for c in train} & {c.speaker for c in test} for train, test in self.splits)
