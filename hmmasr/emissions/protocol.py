"""What the rest of the package may ask of an acoustic model. No caller needs to know which kind it has.

To add a kind, write a frozen dataclass that inherits from `Emission`, and register it in `registry.py`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.evidence import Candidates
from hmmasr.emissions.scores import FrameScores
from hmmasr.errors import UsageError

if TYPE_CHECKING:
    from hmmasr.emissions.gmm import Gmm
    from hmmasr.encoder.background import Background
    from hmmasr.vq.codebook import Codebook

Ability = Literal[
    "adapt",  # it has `adapt`
    "append",  # it has `append`, so it can take new words
    "drop",  # states keep their scores when `select` leaves others out, so it can lose words
    "merge",  # it has `merge`, so it can take more recordings of the words that it knows
    "shortlist",  # it has `shortlisted`
]
# The options of train-hmm that apply to only some kinds. One that takes a codebook needs it.
Option = Literal["codebook", "mixtures", "covariance", "mmi", "epochs"]
Method = Literal["fmllr", "mllr", "map"]
METHODS: tuple[Method, ...] = ("fmllr", "mllr", "map")


class FlatStart(NamedTuple):
    """What an untrained acoustic model is made from."""

    mean: np.ndarray  # dimensions: of all training frames
    variance: np.ndarray  # dimensions
    full_covariance: bool = False
    codebook: "Codebook | None" = None
    background: "Background | None" = None
    silence: tuple[int, ...] = ()  # the states of silence
    noise: tuple[int, ...] = ()  # those of the noise model
    subword: bool = False  # whether the other states are those of phones


class SpeakerData(NamedTuple):
    """One speaker's clips, end to end and aligned with their words."""

    frames: np.ndarray  # frames x dimensions, as the model that is being adapted sees them
    states: np.ndarray  # frames: the state that each is aligned with
    silent: np.ndarray  # frames: whether that state is one of silence
    occupancy: np.ndarray  # states: the frames that each was trained on
    methods: Sequence[Method]
    labelled: bool  # False when the words are the model's own guesses
    aligner: "Emission"  # what made the alignment: this model, or the last round's adaptation of it
    aligner_frames: np.ndarray  # frames x dimensions, as that one saw them


class FrameScorer(Protocol):
    """All that a search needs of an acoustic model."""

    def score(self, frames: np.ndarray) -> FrameScores:
        """The scores of one clip's frames x dimensions. This is called once a clip."""
        ...

    def score_many(self, clips: Sequence[np.ndarray]) -> list[FrameScores]:
        """`score` of each clip, to the last digit. A kind overrides this if it is quicker on many clips at once."""
        return [self.score(frames) for frames in clips]


class Emission(FrameScorer, Protocol):
    """Scores frames against the states of HMMs. The methods that have a body may be left as they are."""

    tag: ClassVar[str]  # its name in stored models and after --emission
    abilities: ClassVar[frozenset[Ability]]
    options: ClassVar[frozenset[Option]] = frozenset({"mixtures", "covariance", "mmi"})  # those that apply to it
    costly: ClassVar[bool] = False  # whether a clip takes so long that workers should get only a few at a time
    components_name: ClassVar[str] = "Gaussians"  # what messages call the parts of its mixtures
    calibrated: ClassVar[bool] = False  # whether its evidence is already log-odds, which training must leave alone
    frames_a_senone: ClassVar[int] = 500  # that a tied triphone state should have on average
    frames_a_state: ClassVar[float] = 2.0  # of a short word, on average; fewer would leave no room for a quicker take

    @property
    def states(self) -> int: ...

    @property
    def dimensions(self) -> int: ...

    # Recognition

    @property
    def acoustic_scale(self) -> float:
        """Multiplies differences of its scores into log-odds. Below 1, since overlapping frames are not independent.

        Its inverse is the default language weight, and the unit of the insertion penalty.
        """
        ...

    @property
    def beam_scale(self) -> float:
        """The beam of a search, in its scores, is --beam divided by this."""
        return self.acoustic_scale

    def score(self, frames: np.ndarray) -> FrameScores:
        return FrameScores(self.evaluate([frames])[0])

    def shortlisted(self, keep: int) -> FrameScorer:
        """A quicker scorer, which tries only `keep` components for each state."""
        raise self._lacks("shortlist")

    def evidence(self, candidates: Candidates, rough: bool = False) -> np.ndarray:
        """clips x words: roughly the log-odds that the clip holds the word. The model's calibration corrects them.

        With `rough` the result only ranks clips, so that costly measures may be left out.
        """
        ...

    @property
    def uncalibrated_offset(self) -> float:
        """What is added to the evidence when there were too few clips to hold any out for calibration."""
        return 0.0

    # Training

    @classmethod
    def blank(cls, states: int, start: FlatStart) -> "Emission":
        """What the training loop starts from: all states alike."""
        ...

    def randomised(self, generator: "np.random.Generator") -> Self:
        """A blank model with its parameters drawn at random, for --start random."""
        raise UsageError(f"--emission {self.tag} cannot start from random parameters. Leave out --start.")

    def evaluate(self, clips: Sequence[np.ndarray], states: States = ALL) -> tuple[np.ndarray, Gather]:
        """The frames x `states` log-likelihoods of clips (frames x dimensions each), end to end.

        Also a function that takes the occupancies of the same frames x `states`, and adds them to some statistics.
        """
        ...

    def statistics(self) -> Statistics:
        """Empty sufficient statistics."""
        ...

    def update(self, statistics: Statistics, smoothing: Smoothing) -> Self:
        """The maximisation step. It never lowers the expected log-likelihood, so a pass never lowers the real one."""
        ...

    def discriminate(self, right: Statistics, rivals: Statistics, smoothing: Smoothing) -> Self:
        """An extended Baum-Welch step for MMI, from the statistics of the right words and of all that compete."""
        raise TypeError(f"--mmi is not among the options of a {self.tag} model")

    # Changing a trained model

    def select(self, states: np.ndarray) -> Self:
        """An acoustic model whose state i is a copy of states[i] of this one. States may be left out or repeated."""
        ...

    def for_new_words(self) -> "Emission":
        """An acoustic model of the kind that new words are trained as, before `sharing` and `append`."""
        return self

    def sharing(self, trained: Any) -> "Emission | None":
        """The states of `trained`, on the parameters that all states of this model share; None if there are none."""
        return None

    def append(self, other: Any) -> Self:
        """This model's states, followed by those of `other`, which is of the same kind."""
        raise self._lacks("append")

    def merge(self, statistics: Statistics) -> Self:
        """The model as if the clips that gave these statistics had been among its training data."""
        raise self._lacks("merge")

    def adapt(self, speaker: SpeakerData) -> tuple["Emission", np.ndarray | None]:
        """The model fitted to a speaker, and any transform [A b], dimensions x (dimensions + 1), of their frames."""
        raise self._lacks("adapt")

    # Parts

    def without_networks(self) -> "Emission":
        """The part of the model that the training loop can re-estimate by itself."""
        return self

    def mixtures(self) -> "Gmm":
        """The model's Gaussian mixtures, for the steps of training that are about Gaussians."""
        raise TypeError(f"a {self.tag} model has no Gaussian mixtures")

    def quantizer(self) -> "Codebook | None":
        """The codebook that it quantizes frames with, if any."""
        return None

    def unrelated_speech(self) -> "Background | None":
        """The statistics of speech in general that it judges frames against, if any."""
        return None

    @property
    def full_covariance(self) -> bool:
        return False

    def facts(self) -> dict[str, Any]:
        """What `inspect` shows of it, beyond its kind and its number of states."""
        return {}

    def summary(self) -> str:
        """A few words for the closing line of a training command."""
        return f"{self.tag} emissions"

    def _lacks(self, ability: Ability) -> TypeError:
        return TypeError(f"{ability!r} is not among the abilities of a {self.tag} model")
