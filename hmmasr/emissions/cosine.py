"""Cosine emissions: log b_j(x) = k cos(x', mean_j), where x' is the frame whitened against unrelated speech.

That is a von Mises-Fisher density, less its constant, with one concentration k for all states. A state has nothing
to estimate but a direction, so one take is enough, and it keeps the sum of its frames, so more takes can be added.

In recognition, frames and means first pass through the map of `spread.py`. Training gathers what that map is made of,
but aligns without it, so that every pass raises the same likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.cosine_measures import CosineMeasures, Match
from hmmasr.emissions.evidence import Candidates
from hmmasr.emissions.protocol import Ability, Emission, FlatStart, Option, SpeakerData
from hmmasr.emissions.scores import FrameScores
from hmmasr.emissions.spread import Spread, between_states
from hmmasr.encoder.background import Background, unit_rows
from hmmasr.hmm.graph import offsets

SPEECH, SILENCE, NOISE = range(3)  # the roles of states
WHITENED, CENTRED = range(2)  # the two views of a frame
BY_STATE = ("roles", "sums", "frames", "takes")  # the arrays that have a row for each state
SUMMED = ("sums", "frames", "takes", "rejected")  # those that more takes add to
INERTIA = 1e-3  # frames of its old mean that a state keeps, so that one which no path visits still has a direction
PHONE_LANGUAGE_WEIGHT = 1.0  # neighbouring phones have similar means, so a greater weight drops short words
SHIFT_PRIOR = 150.0  # frames: adaptation to this many moves all means by half of the speaker's average offset
MAP_TAKES = 3.0  # the most takes that a state's old mean counts for beside a speaker's own


class Directions(NamedTuple):
    """What a frame is compared with. Each has rows of unit length, and a column for each dimension."""

    means: np.ndarray  # of the states
    speech: np.ndarray  # the codewords of unrelated speech
    silence: np.ndarray  # and of pauses
    rejected: np.ndarray  # a row for each codeword that examples to reject have fallen on


def _nearest(frames: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """For each row of frames x dimensions, its best cosine to a row of `directions`; -1 if there is none."""
    return (frames @ directions.T).max(axis=1, initial=-1)


@dataclass(frozen=True, eq=False)
class Cosine(Emission):
    tag: ClassVar[str] = "cosine"
    abilities: ClassVar[frozenset[Ability]] = frozenset({"adapt", "append", "drop", "merge"})
    options: ClassVar[frozenset[Option]] = frozenset({"mmi"})
    calibrated: ClassVar[bool] = True
    frames_a_senone: ClassVar[int] = 75  # a mean needs far fewer than a mixture does
    frames_a_state: ClassVar[float] = 2.5

    background: Background
    roles: np.ndarray  # states: SPEECH, SILENCE or NOISE
    # states x 2 x dimensions: the sums of the frames that each was trained on, WHITENED and only CENTRED. The second
    # keep the voice and the room, which the confidence measures want to know.
    sums: np.ndarray
    frames: np.ndarray  # states: how many those were
    takes: np.ndarray  # states: in how many clips
    # codewords x dimensions: the sums of the frames of `_unknown_` clips, by their nearest codeword of the background.
    rejected: np.ndarray
    spread: Spread  # of the WHITENED frames of speech
    measures: CosineMeasures = field(default_factory=CosineMeasures)
    concentration: float = 40.0
    noise_handicap: float = 0.1  # the noise model takes the best of many codewords, so it gives up this much cosine
    language_weight: float = 10.0

    def __post_init__(self) -> None:
        each = self.roles.shape
        if (
            self.sums.shape != (*each, 2, len(self.background.mean))
            or not self.frames.shape == self.takes.shape == each
        ):
            raise ValueError("the sums do not match the states and the features")
        if self.rejected.shape != self.background.speech.shape or len(self.spread.scatter) != self.dimensions:
            raise ValueError("the examples to reject, or the spread of the frames, do not match the features")
        if min(self.concentration, self.language_weight) <= 0 or min(self.frames.min(), self.takes.min()) < 0:
            raise ValueError("a count or a scale is negative")

    @classmethod
    def blank(cls, states: int, start: FlatStart) -> Self:
        background = start.background or Background.of_frames(start.mean, start.variance)
        roles = np.full(states, SPEECH, np.int8)
        roles[list(start.silence)], roles[list(start.noise)] = SILENCE, NOISE
        sums, rejected = (
            np.zeros((states, 2, len(start.mean)), np.float32),
            np.zeros(background.speech.shape, np.float32),
        )
        measures = CosineMeasures(background.weights) if background.weights else CosineMeasures()
        spread = Spread.none(len(start.mean))
        blank = cls(background, roles, sums, np.zeros(states), np.zeros(states), rejected, spread, measures)
        return replace(blank, language_weight=PHONE_LANGUAGE_WEIGHT) if start.subword else blank

    @property
    def states(self) -> int:
        return len(self.roles)

    @property
    def dimensions(self) -> int:
        return self.sums.shape[2]

    @property
    def acoustic_scale(self) -> float:
        return 1 / self.language_weight

    @property
    def beam_scale(self) -> float:
        return 4 / self.concentration

    @cached_property
    def directions(self) -> Directions:
        """For whitened frames that have passed through `spread.shrink`."""
        return Directions(*map(self.spread.shrink, self._unshrunk))

    @cached_property
    def _unshrunk(self) -> Directions:
        means, rejected = self.sums[:, WHITENED], self.rejected[np.linalg.norm(self.rejected, axis=1) > 0.5]
        codewords = self.background.speech_codewords, self.background.silence_codewords
        return Directions(unit_rows(means), *codewords, unit_rows(rejected))

    @cached_property
    def averages(self) -> np.ndarray:
        """states x 2 x dimensions: each state's average frame, in both views."""
        return self.sums / np.maximum(self.frames, INERTIA).astype(np.float32)[:, None, None]

    # Recognition

    def score(self, frames: np.ndarray) -> FrameScores:
        """The extras are both views of each frame, and its best cosine to unrelated speech and to the rejected."""
        views = self._views(frames)
        shrunk = self.spread.shrink(views[:, WHITENED])
        nearest = _nearest(shrunk, self.directions.speech)
        table, rejected = self._table(shrunk, self.directions, ALL, nearest), _nearest(shrunk, self.directions.rejected)
        return FrameScores(table, {"views": views, "background": nearest, "rejected": rejected})

    def _views(self, frames: np.ndarray) -> np.ndarray:
        """From frames x dimensions to frames x 2 x dimensions."""
        centred = self.background.centre(frames)
        return np.stack([self.background.whiten(centred), centred], axis=1, dtype=np.float32)

    def _table(self, frames: np.ndarray, directions: Directions, states: States, nearest: np.ndarray) -> np.ndarray:
        """frames x `states`. Silence may also match any pause of the background, and noise the `nearest` speech."""
        cosines, roles = (directions.means[states] @ frames.T).T, self.roles[states]
        pause = _nearest(frames, directions.silence)
        cosines[:, roles == SILENCE] = np.maximum(cosines[:, roles == SILENCE], pause[:, None])
        cosines[:, roles == NOISE] = nearest[:, None] - self.noise_handicap
        cosines *= self.concentration
        return cosines

    def evidence(self, candidates: Candidates, rough: bool = False) -> np.ndarray:
        evidence = np.full(candidates.scores.words.shape, -np.inf)
        for (clip, column), match in self.matches(candidates).items():
            evidence[clip, column] = self.measures.evidence(match)
        return evidence

    def matches(self, candidates: Candidates) -> dict[tuple[int, int], Match]:
        """How each wanted (clip, column) matches along its best path; those with no path are left out."""
        pairs = [(clip, column) for clip, columns in enumerate(candidates.wanted.tolist()) for column in columns]
        matches = {}
        for (clip, column), path in zip(pairs, candidates.best_paths(pairs), strict=True):
            if len(path):
                totals = candidates.scores.words[clip]
                lead = (totals[column] - np.delete(totals, column).max(initial=-np.inf)) / self.concentration
                matches[clip, column] = self.match(candidates.clips[clip], path, float(lead))
        return matches

    def match(self, scores: FrameScores, path: np.ndarray, lead: float = np.inf) -> Match:
        """`path` has a state for each frame. `lead` is that of its word over the best other, as a sum of cosines."""
        spoken, speech = self.roles[path] != SILENCE, self.roles == SPEECH
        own = scores.table[np.arange(len(path)), path] / self.concentration
        views, states, background = scores.extras["views"][spoken], path[spoken], scores.extras["background"]
        entered = np.flatnonzero(np.diff(states, prepend=-1))
        lengths, visited = np.diff(entered, append=len(states)), states[entered]
        segments = np.add.reduceat(views, entered) / lengths[:, None, None].astype(np.float32)
        differences, pitch = segments - self.averages[visited], self.background.pitch
        return Match(
            cosines=own[spoken],
            lengths=lengths,
            segments=np.vecdot(self.spread.shrink(segments[:, WHITENED]), self.directions.means[visited]),
            agreement=np.linalg.norm(self.averages[visited, WHITENED], axis=1),
            pitch=np.zeros(len(visited)) if pitch is None else differences[:, CENTRED] @ pitch,
            offset=float(np.linalg.norm(lengths @ differences[:, WHITENED])) / len(states),
            distances=np.mean(np.square(views[:, CENTRED] - self.averages[states, CENTRED]), axis=1),
            takes=self.takes[states],
            background=background[spoken],
            rivals=scores.table[spoken][:, speech].max(axis=1) / self.concentration,
            rejected=scores.extras["rejected"][spoken],
            unexplained=np.maximum(background - own, 0)[~spoken],
            lead=lead,
            states=int(speech.sum()),
        )

    # Training

    def evaluate(self, clips: Sequence[np.ndarray], states: States = ALL) -> tuple[np.ndarray, Gather]:
        views, roles = self._views(base.join(clips)), self.roles[states]
        whitened, directions = views[:, WHITENED], self._unshrunk
        speech = whitened @ directions.speech.T if NOISE in roles else np.zeros((1, 1))
        table = self._table(whitened, directions, states, speech.max(axis=1))
        if NOISE in roles:  # or silence, which fits the edges of speech well, would take the examples over
            examples = self.concentration * _nearest(whitened, directions.rejected)[:, None]
            table[:, roles == NOISE] = np.maximum(table[:, roles == NOISE], examples)

        def gather(occupancy: np.ndarray, statistics: Statistics) -> None:
            occupancy = occupancy.astype(np.float32)
            if NOISE in roles:
                shares = occupancy[:, roles == NOISE].sum(axis=1, keepdims=True)
                np.add.at(statistics["rejected"], speech.argmax(axis=1), shares * whitened)
            # A trained silence learns only from the frames for which it is better than the background's pauses.
            trained = (roles == SILENCE) & (self.frames[states] > 0)
            pause = _nearest(whitened, directions.silence)
            occupancy[:, trained] *= whitened @ directions.means[states][trained].T >= pause[:, None]
            by_clip = np.add.reduceat(occupancy, offsets([len(frames) for frames in clips])[:-1])
            statistics["sums"][states] += np.tensordot(occupancy.T, views, 1)
            statistics["frames"][states] += by_clip.sum(axis=0)
            statistics["takes"][states] += np.minimum(by_clip, 1).sum(axis=0)
            weighted = whitened * np.sqrt(occupancy[:, roles == SPEECH].sum(axis=1, keepdims=True))
            statistics["moment"] += weighted.T @ weighted

        return table, gather

    def statistics(self) -> Statistics:
        moment = np.zeros(self.spread.scatter.shape, np.float32)  # the sum of each frame of speech times its transpose
        return {name: np.zeros(getattr(self, name).shape) for name in SUMMED} | {"moment": moment}

    def _explained(self, sums: np.ndarray, frames: np.ndarray) -> np.ndarray:
        speech = self.roles == SPEECH
        return between_states(sums[speech, WHITENED], frames[speech])

    def update(self, statistics: Statistics, smoothing: Smoothing) -> Self:
        scatter = statistics["moment"] - self._explained(statistics["sums"], statistics["frames"])
        spoken = float(statistics["frames"][self.roles == SPEECH].sum())
        return replace(
            self,
            spread=replace(self.spread, scatter=scatter.astype(np.float32), frames=spoken),
            sums=(statistics["sums"] + INERTIA * self.averages).astype(np.float32),
            frames=statistics["frames"] + INERTIA * (self.frames > 0),
            takes=statistics["takes"],
            rejected=statistics["rejected"].astype(np.float32),
        )

    def discriminate(self, right: Statistics, rivals: Statistics, smoothing: Smoothing) -> Self:
        """The right frames less the rivals', plus enough frames of the present mean to keep the step short."""
        weight = smoothing.mmi_caution * rivals["frames"] + smoothing.mmi_prior
        direction = (right["sums"] - rivals["sums"] + weight[:, None, None] * self.averages)[:, WHITENED]
        sums = self.sums.copy()
        sums[:, WHITENED] = unit_rows(direction) * np.linalg.norm(sums[:, WHITENED], axis=1, keepdims=True)
        return replace(self, sums=sums)

    # Changing a trained model

    def select(self, states: np.ndarray) -> Self:
        return replace(self, **{name: getattr(self, name)[states] for name in BY_STATE})

    def append(self, other: "Cosine") -> Self:
        joined: dict[str, Any] = {name: np.concatenate([vars(self)[name], vars(other)[name]]) for name in BY_STATE}
        return replace(self, **joined, spread=self.spread.plus(other.spread.scatter, other.spread.frames))

    def merge(self, statistics: Statistics) -> Self:
        old: dict[str, Any] = {name: getattr(self, name) for name in SUMMED}
        new = {name: (array + statistics[name]).astype(array.dtype) for name, array in old.items()}
        explained = self._explained(new["sums"], new["frames"]) - self._explained(self.sums, self.frames)
        spread = self.spread.plus(statistics["moment"] - explained, statistics["frames"][self.roles == SPEECH].sum())
        return replace(self, **new, spread=spread)

    def adapt(self, speaker: SpeakerData) -> tuple[Self, None]:
        """fMLLR and MLLR both come down to one shift of all means. MAP then adds the speaker's frames to each state."""
        spoken = self.roles[speaker.states] == SPEECH
        views, states = self._views(speaker.frames[spoken]), speaker.states[spoken]
        sums, frames, takes = self.sums.astype(np.float64), self.frames, self.takes
        if {"fmllr", "mllr"} & set(speaker.methods):
            shift = (views - self.averages[states]).sum(axis=0) / (len(states) + SHIFT_PRIOR)
            sums += np.multiply.outer(frames * (self.roles == SPEECH), shift)
        if "map" in speaker.methods:
            visits = np.bincount(states[np.diff(states, prepend=-1) != 0], minlength=self.states)
            kept = np.where(visits > 0, MAP_TAKES / np.maximum(takes, MAP_TAKES), 1)
            sums *= kept[:, None, None]
            np.add.at(sums, states, views)
            frames, takes = kept * frames + np.bincount(states, minlength=self.states), kept * takes + visits
        return replace(self, sums=sums.astype(np.float32), frames=frames, takes=takes), None

    # Parts

    def unrelated_speech(self) -> Background:
        return self.background

    def facts(self) -> dict[str, Any]:
        return {"background_codewords": len(self.background.speech), "rejected_codewords": len(self._unshrunk.rejected)}

    def summary(self) -> str:
        return "one mean a state, scored by cosine"
