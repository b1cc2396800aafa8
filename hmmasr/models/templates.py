"""A recognizer made of templates, matched by dynamic time warping."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.emissions.evidence import LikelihoodMeasures
from hmmasr.emissions.protocol import Ability
from hmmasr.emissions.scores import WordScores
from hmmasr.features.frontend import Features
from hmmasr.features.settings import FrontEnd
from hmmasr.models.calibration import Calibration

# With "unordered", a template is a word's codebook: time plays no part, and each frame takes the nearest codeword.
Step = Literal["symmetric", "asymmetric", "linear", "none", "unordered"]

MARGIN_FRAMES = 2
STREAM_WEIGHTS = (1.0, 0.5, 0.25)  # differences are noisy, and tell little while time is being warped
ENERGY_WEIGHT = 2.0


@dataclass(frozen=True)
class DistanceScoring:
    """Puts distances on the scale of an HMM's log-likelihoods: score = -weight * log(relative distance + floor)."""

    distance_weight: float = 60.0
    distance_floor: float = 0.05  # for a clip that is itself a template
    nominal_frames: int = 50  # what the confidence measures take a clip's length for
    measures: LikelihoodMeasures = field(default_factory=lambda: LikelihoodMeasures(even_odds=-6.0))

    def __post_init__(self) -> None:
        if min(self.distance_weight, self.distance_floor, self.nominal_frames) <= 0:
            raise ValueError("the scoring of distances is out of range")


@dataclass(frozen=True, eq=False)
class TemplateModel:
    tag: ClassVar[str] = "dtw"
    subword: ClassVar[bool] = False
    sentences: ClassVar[bool] = False
    outputs: ClassVar[dict[str, str]] = {}
    acoustic_scale: ClassVar[float] = 1.0
    uncalibrated_offset: ClassVar[float] = 0.0
    abilities: ClassVar[frozenset[Ability]] = frozenset({"append", "drop", "merge"})

    front_end: FrontEnd
    frames: np.ndarray  # the templates end to end, as `prepare` gives them
    lengths: np.ndarray  # templates
    texts: tuple[str, ...]  # templates
    scale: np.ndarray  # dimensions
    step: Step = "symmetric"
    band: int | None = None
    calibration: Calibration = field(default_factory=Calibration)
    margin_frames: int = MARGIN_FRAMES  # kept on either side of the speech
    scoring: DistanceScoring = field(default_factory=DistanceScoring)
    shortlist: int | None = None  # warp only this many templates of each word: the nearest along the diagonal

    def __post_init__(self) -> None:
        size = self.front_end.dimensions
        if self.lengths.shape != (len(self.texts),) or self.lengths.dtype.kind != "i" or not self.words:
            raise ValueError("the templates do not match their words")
        if self.lengths.min() < 1 or self.frames.shape != (self.lengths.sum(), size):
            raise ValueError("the templates do not match their lengths")
        if self.scale.shape != (size,) or not (self.scale > 0).all() or min(self.band or 0, self.margin_frames) < 0:
            raise ValueError("the scale or the band is out of range")
        if self.shortlist is not None and self.shortlist < 1:
            raise ValueError("the shortlist is empty")

    @cached_property
    def words(self) -> list[str]:
        return sorted(set(self.texts) - {UNKNOWN})

    def split(self, text: str) -> tuple[str, ...]:
        """A template's text is one word, even if it has spaces."""
        return (text,)

    def summary(self) -> str:
        if self.step == "unordered":
            return f"{len(self.texts)} codebooks of up to {self.lengths.max()} codewords"
        return f"{len(self.texts)} templates, {self.step} steps"

    def quantizer(self) -> None:
        return None

    def without(self, words: Collection[str]) -> Self:
        kept = np.array([text not in words for text in self.texts])
        texts = tuple(text for text in self.texts if text not in words)
        return replace(self, frames=self.frames[kept.repeat(self.lengths)], lengths=self.lengths[kept], texts=texts)

    def mean_frames(self, text: str) -> float:
        return float(self.lengths[[each == text for each in self.texts]].mean())

    def evidence(self, scores: WordScores) -> np.ndarray:
        """clips x words: roughly the log-odds that the clip holds the word."""
        return self.scoring.measures.evidence(scores, self.acoustic_scale)

    def prepare(self, clip: Features) -> np.ndarray:
        """frames x dimensions, as the templates are."""
        return as_template(clip, self.scale, self.margin_frames)

    @property
    def templates(self) -> list[np.ndarray]:
        return np.split(self.frames, self.lengths.cumsum()[:-1])


def as_template(clip: Features, scale: np.ndarray, margin: int = MARGIN_FRAMES) -> np.ndarray:
    """frames x dimensions, divided by `scale` (dimensions,) and cut close to the speech: warping has no silence."""
    first, last = np.flatnonzero(clip.loud)[[0, -1]]
    return clip.frames[max(0, first - margin) : last + 1 + margin] / scale


def scale_for(frames: np.ndarray, front_end: FrontEnd) -> np.ndarray:
    """(dimensions,): what to divide frames by, from the frames x dimensions of all training clips.

    Each stream has one scale for the energy and one for the rest, which keeps a cepstral distance a spectral one.
    """
    scale = np.maximum(frames.std(axis=0, dtype=np.float64), 1e-4).reshape(len(front_end.streams), -1)
    if front_end.energy_first:
        scale[:, 1:] = np.sqrt(np.mean(scale[:, 1:] ** 2, axis=1, keepdims=True))
        scale[:, 0] /= ENERGY_WEIGHT
    return (scale / np.array(STREAM_WEIGHTS)[: len(scale), None]).ravel().astype(np.float32)
