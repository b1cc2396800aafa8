"""A trained hidden Markov recognizer."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from hmmasr.emissions.protocol import Ability, FrameScorer
from hmmasr.emissions.registry import AnyEmission
from hmmasr.emissions.scores import FrameScores
from hmmasr.features.settings import FrontEnd
from hmmasr.hmm.graph import OUTSIDE
from hmmasr.models.calibration import Calibration
from hmmasr.models.inventory import Inventory

if TYPE_CHECKING:
    from hmmasr.vq.codebook import Codebook


@dataclass(frozen=True)
class Pass:
    """One line of the training log."""

    stage: str
    objective: float  # a frame: the log-likelihood before the update; for MMI and networks, the log-posterior


@dataclass(frozen=True, eq=False)
class HmmModel:
    tag: ClassVar[str] = "hmm"

    front_end: FrontEnd
    inventory: Inventory
    transitions: np.ndarray  # probabilities, as `Inventory.first_transition` lays them out
    emission: AnyEmission
    occupancy: np.ndarray  # states: training frames
    sentences: bool = False  # trained on utterances of several words
    counts: dict[str, int] = field(default_factory=dict)  # of each word in the training texts
    calibration: Calibration = field(default_factory=Calibration)
    transform: np.ndarray | None = None  # dimensions x (dimensions + 1): by MLLT or fMLLR, x becomes A x + b
    log: tuple[Pass, ...] = ()

    def __post_init__(self) -> None:
        size, rows = self.front_end.dimensions, self.inventory.transition_rows
        if self.emission.dimensions != size or self.emission.states != self.inventory.states:
            raise ValueError("the emission does not match the features and the units")
        if self.occupancy.shape != (self.inventory.states,) or (self.occupancy < 0).any():
            raise ValueError("the occupancy does not match the states")
        if any(count < 0 for count in self.counts.values()):
            raise ValueError("the count of a word is negative")
        if self.transitions.shape != rows.shape or not (self.transitions > 0).all():
            raise ValueError("the transitions do not match the units")
        if abs(np.bincount(rows, self.transitions) - 1).max() > 1e-4:
            raise ValueError("the transitions out of a state do not sum to 1")
        if self.transform is not None and self.transform.shape != (size, size + 1):
            raise ValueError("the transform does not match the features")

    @property
    def words(self) -> list[str]:
        return list(self.inventory.lexicon)

    @property
    def heard(self) -> list[str]:
        """The words that training met; a lexicon may hold many more."""
        return [word for word in self.inventory.lexicon if word in self.counts]

    @property
    def subword(self) -> bool:
        return self.inventory.subword

    @property
    def outputs(self) -> dict[str, str]:
        return self.inventory.outputs

    @property
    def abilities(self) -> frozenset[Ability]:
        return self.emission.abilities

    @property
    def uncalibrated_offset(self) -> float:
        return self.emission.uncalibrated_offset

    def split(self, text: str) -> tuple[str, ...]:
        """The words of a text. A label is one word, even if it has spaces."""
        return self.inventory.words(text)

    def summary(self) -> str:
        units = "" if self.inventory.kind == "label" else f"{self.inventory.kind} units, "
        return f"{units}{self.emission.states} states, {self.emission.summary()}"

    def quantizer(self) -> "Codebook | None":
        """The codebook that it quantizes frames with, if any."""
        return self.emission.quantizer()

    def without(self, words: Collection[str]) -> "HmmModel":
        from hmmasr.models.editing import without_words

        return without_words(self, words)

    def mean_frames(self, text: str) -> float:
        """How long a text is expected to last, by the transition probabilities of its first pronunciation."""
        units = (unit for word in self.split(text) for unit in self.inventory.pronunciations(word)[0])
        return sum(map(self._unit_frames, units))

    def _unit_frames(self, unit: str) -> float:
        """The expected steps before a Markov chain is absorbed: t = 1 + Q t."""
        shape, first = self.inventory.units[unit].shape, self.inventory.first_transition[unit]
        probabilities, inner = self.transitions[first : first + len(shape.source)], shape.target != OUTSIDE
        system = np.eye(len(shape.position))
        np.subtract.at(system, (shape.source[inner], shape.target[inner]), probabilities[inner])
        return float(np.linalg.solve(system, np.ones(len(system)))[0])

    @cached_property
    def log_transitions(self) -> np.ndarray:
        """With a 0 at the end, for the arcs that have no transition."""
        return np.append(np.log(self.transitions), 0.0)

    def prepare(self, frames: np.ndarray, least: int = 1) -> np.ndarray:
        """A clip's frames x dimensions as the emission should see them: transformed, and at least `least` of them.

        A clip with fewer is slowed down, by repeating frames.
        """
        if len(frames) < least:
            frames = frames[np.arange(least) * len(frames) // least]
        if self.transform is not None:
            frames = (frames @ self.transform[:, :-1].T + self.transform[:, -1]).astype(np.float32)
        return frames

    def scorer(self, shortlist: int | None) -> FrameScorer:
        """What scores prepared frames: the emission, or a quicker stand-in that tries only some of its Gaussians."""
        return self.emission.shortlisted(shortlist) if shortlist else self.emission

    def score(self, frames: np.ndarray, least: int = 1) -> FrameScores:
        """The frames x states scores of a clip as the front end gives it, slowed down to at least `least` frames."""
        return self.emission.score(self.prepare(frames, least))
