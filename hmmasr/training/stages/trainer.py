"""The stages that the one training loop runs. Each prepares the model, then re-estimates it for some passes."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.emissions.base import Smoothing
from hmmasr.emissions.protocol import Emission, FlatStart
from hmmasr.emissions.registry import EMISSIONS
from hmmasr.encoder.background import Background
from hmmasr.errors import warn
from hmmasr.features.settings import FrontEnd
from hmmasr.hmm.algorithms import forward_backward, viterbi_counts
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE, Inventory
from hmmasr.training.loop.passes import TOLERANCE, Criterion, reestimate, sum_over, update
from hmmasr.training.loop.shards import Data, Shard
from hmmasr.training.settings import Settings
from hmmasr.training.stages import starts
from hmmasr.training.stages.mllt import decorrelate
from hmmasr.training.stages.units import Language
from hmmasr.vq.codebook import Codebook

FRAMES_A_GAUSSIAN = 60  # sizes the mixtures when the user does not; three times as many for a full covariance
FEWEST_FRAMES_A_GAUSSIAN = 3  # limits them when the user does
MOST_MIXTURES = 8
MLLT_FRAMES_A_GAUSSIAN, MLLT_MOST_MIXTURES = 30, 16  # for the tied triphones that get MLLT
PHONE_PRIOR_SHARE = 0.4  # phones differ too much in variance to be drawn toward one as strongly as words are
DURATION_NODES = 8  # a state's first eight durations each get their own probability
MMI_PASSES = 4
MOST_PASSES = 500  # of a stage that runs to --tolerance, if no --iterations are given


class Reestimation(NamedTuple):
    name: str
    prepare: Callable[[HmmModel], HmmModel]
    passes: int  # at most
    discriminative: bool = False  # by MMI; otherwise by maximum likelihood
    last_by_likelihood: bool = False


@dataclass(frozen=True)
class Trainer:
    data: Data
    settings: Settings
    language: Language
    codebook: Codebook | None
    workers: Workers
    background: Background | None = None

    @property
    def shards(self) -> list[Shard]:
        """Those that the loop reads. Further augmented copies are only for networks."""
        return [shard for shard in self.data.shards if shard.copy < 2]

    @property
    def frame_weight(self) -> float:
        """What a frame counts for, in original frames: an augmented copy brings less that is new."""
        return (sum(shard.frames for shard in self.data.originals) / sum(shard.frames for shard in self.shards)) ** 0.7

    @property
    def smoothing(self) -> Smoothing:
        """The priors. That of the variances is stronger with few takes, whose frames are too alike to be trusted."""
        takes = sum(map(len, self.data.spoken.values())) / len(self.data.spoken)
        scarcity = {"label": 1 + 8 / takes, "word": 1.0}.get(self.settings.units, PHONE_PRIOR_SHARE)
        smoothing = self.settings.smoothing
        return replace(smoothing, variance_prior=smoothing.variance_prior * scarcity / self.frame_weight)

    @property
    def criterion(self) -> Criterion:
        return Criterion(viterbi_counts if self.settings.algorithm == "viterbi" else forward_backward)

    def blank(self, front_end: FrontEnd, inventory: Inventory) -> HmmModel:
        """An untrained model of these units, with all states alike."""
        counts: Counter[str] = Counter()
        for text, clips in sorted(self.data.spoken.items()):
            counts.update(inventory.words(text) * len(clips))
        sentences = any(len(inventory.words(text)) > 1 for text in self.data.spoken)
        emission, occupancy = self._flat(inventory, self.settings.emission), np.zeros(inventory.states)
        return HmmModel(
            front_end, inventory, inventory.initial_transitions, emission, occupancy, sentences, dict(counts)
        )

    def plan(self, model: HmmModel) -> list[Reestimation]:
        """The stages for a blank model, sharing --iterations among them if it is given."""
        settings = self.settings
        slow_start = settings.start in ("random", "random-frames")
        first = (8 if model.sentences or settings.subword else 4) * (1 + settings.coded + slow_start)
        stages = [Reestimation("first passes", self._start, first)]
        if settings.start == "discrete":
            stages = [
                Reestimation("discrete start", self._start, first),
                Reestimation("first passes", self._continuous, 3),
            ]
        states = model.inventory.states
        if settings.units == "triphone":
            stages += self._growth(min(2, self._mixtures(states)), 2)
            states = self._senones(states)
            stages.append(Reestimation("triphones", partial(self._tie, states), 3))
        if settings.mllt:
            stages.append(Reestimation("mllt", self._decorrelate, 3))
        stages += self._growth(self._mixtures(states), 4)
        if settings.duration:
            stages.append(Reestimation("durations", _with_durations, 3))
        stages[-1] = stages[-1]._replace(last_by_likelihood=True)
        if settings.mmi:
            stages.append(Reestimation("mmi", lambda model: model, MMI_PASSES, discriminative=True))
        if settings.iterations is not None:
            return _share_passes(stages, settings.iterations)
        if settings.tolerance is not None:
            return [stage if stage.discriminative else stage._replace(passes=MOST_PASSES) for stage in stages]
        return stages

    def fit(self, blank: HmmModel) -> HmmModel:
        """The model after every stage of the plan, with no checkpoints and no calibration."""
        return reduce(self.run, self.plan(blank), blank)

    def run(self, model: HmmModel, stage: Reestimation) -> HmmModel:
        """The model after one stage of the plan."""
        criterion = Criterion(rivals=tuple(model.counts)) if stage.discriminative else self.criterion
        tolerance, passes = self.settings.tolerance, stage.passes
        if tolerance is not None and stage.last_by_likelihood and self.settings.iterations:
            # Passes that the earlier stages did not need go to this one.
            later = sum(each.passes for each in self.plan(model) if each.discriminative)
            passes = max(passes, self.settings.iterations - len(model.log) - later)
        trained = reestimate(
            stage.prepare(model),
            stage.name,
            passes,
            self.shards,
            criterion,
            self.smoothing,
            self.workers,
            TOLERANCE if tolerance is None else tolerance,
        )
        if tolerance is not None and stage.last_by_likelihood:
            self._report_convergence(trained, len(trained.log) - len(model.log), tolerance)
        return trained

    def _report_convergence(self, model: HmmModel, passes: int, tolerance: float) -> None:
        """Say whether the last of the stage's `passes` gained less than the tolerance."""
        remedy = "Allow more --iterations, or give a larger --tolerance."
        if passes < 2:
            warn(f"training did not converge: its last stage had too few passes to measure a gain. {remedy}")
            return
        gain = model.log[-1].objective - model.log[-2].objective
        found = f"after {len(model.log)} passes: the last raised the log-likelihood of a frame by {max(gain, 0):.2g}"
        if gain < tolerance:
            self.workers.say(f"converged {found}, and the tolerance is {tolerance:g}")
        else:
            warn(f"training did not converge {found}, and the tolerance is {tolerance:g}. {remedy}")

    def _flat(self, inventory: Inventory, emission: str) -> Emission:
        start = FlatStart(
            self.data.mean,
            self.data.variance,
            full_covariance=self.settings.covariance == "full",
            codebook=self.codebook,
            background=self.background,
            silence=inventory.senones(SILENCE),
            noise=inventory.senones(UNKNOWN),
            subword=inventory.subword,
        )
        return EMISSIONS[emission].blank(inventory.states, start)

    def _estimate(self, model: HmmModel, criterion: Criterion) -> HmmModel:
        return update(model, sum_over(self.shards, model, criterion, self.workers), self.smoothing)

    def _start(self, model: HmmModel) -> HmmModel:
        if self.settings.start == "discrete":
            model = replace(model, emission=self._flat(model.inventory, "discrete"))
        if self.settings.start == "random":
            return self._estimate(starts.random_parameters(model, self.settings.seed), self.criterion)
        if self.settings.start == "random-frames":
            return self._estimate(model, Criterion(guess=partial(starts.random_frames, self.settings.seed)))
        return self._estimate(model, Criterion(guess=starts.uniform))

    def _continuous(self, model: HmmModel) -> HmmModel:
        """A continuous model, estimated from the best paths of a discrete one."""
        blank = replace(model, emission=self._flat(model.inventory, self.settings.emission))
        return self._estimate(blank, Criterion(viterbi_counts, guide=model.emission))

    def _frames_a_gaussian(self) -> float:
        chosen = MLLT_FRAMES_A_GAUSSIAN if self.settings.mllt else FRAMES_A_GAUSSIAN
        chosen *= 3 if self.settings.covariance == "full" else 1
        return (FEWEST_FRAMES_A_GAUSSIAN if self.settings.mixtures else chosen) / self.frame_weight

    def _mixtures(self, states: int) -> int:
        """The components that each state should end with."""
        if not self.settings.mixed:
            return 1
        affordable = sum(shard.frames for shard in self.shards) / states / self._frames_a_gaussian()
        most = MLLT_MOST_MIXTURES if self.settings.mllt else MOST_MIXTURES
        return self.settings.mixtures or min(most, 2 ** round(log2(max(1, affordable))))

    def _senones(self, monophone_states: int) -> int:
        """The number of tied triphone states to aim for."""
        frames = sum(shard.frames for shard in self.data.originals)
        affordable = frames / EMISSIONS[self.settings.emission].frames_a_senone
        return max(monophone_states, self.settings.senones or round(min(affordable, 2 * frames**0.5)))

    def _growth(self, mixtures: int, last_passes: int) -> list[Reestimation]:
        """Stages that double the components of each state, up to `mixtures`."""
        sizes = [min(2**step, mixtures) for step in range(1, ceil(log2(mixtures)) + 1)]
        name = EMISSIONS[self.settings.emission].components_name
        return [Reestimation(f"{n} {name}", partial(self._grow, n), last_passes if n == mixtures else 3) for n in sizes]

    def _grow(self, mixtures: int, model: HmmModel) -> HmmModel:
        sizes = np.minimum(mixtures, model.occupancy // self._frames_a_gaussian()).astype(int)
        short = int((sizes[model.occupancy > 0.5] < mixtures).sum())
        if short and mixtures == self.settings.mixtures:
            name = model.emission.components_name
            warn(f"{short} of {len(sizes)} states have too few frames for {mixtures} {name}, so they get fewer.")
        return replace(model, emission=model.emission.mixtures().grow(sizes))

    def _tie(self, senones: int, model: HmmModel) -> HmmModel:
        from hmmasr.training.stages.tying import tie

        cross_word = self.settings.context == "cross-word"
        inventory, parents = tie(model, self.data, senones, self.language.questions, cross_word, self.workers)
        if self.settings.senones and inventory.states != self.settings.senones:
            warn(f"the phones and the data allow {inventory.states} senones, not {self.settings.senones}.")
        guide = model.emission.select(parents)
        emission = guide if self.settings.coded else self._flat(inventory, self.settings.emission)
        tied = replace(model, inventory=inventory, emission=emission, occupancy=np.zeros(inventory.states))
        return self._estimate(tied, replace(self.criterion, guide=guide))

    def _decorrelate(self, model: HmmModel) -> HmmModel:
        return decorrelate(model, self.shards, self.smoothing, self.workers)


def _share_passes(stages: list[Reestimation], total: int) -> list[Reestimation]:
    """Every stage gets a pass, and the rest go in proportion. With too few, the first and the last stages get them."""
    spare = total - len(stages)
    if spare < 0:
        chosen = {0, *range(1 - spare, len(stages))} if total > 1 else {len(stages) - 1}
        return [stage._replace(passes=int(number in chosen)) for number, stage in enumerate(stages)]
    wishes = np.cumsum([0, *(stage.passes for stage in stages)])
    shares = np.diff(wishes * spare // wishes[-1])
    return [stage._replace(passes=1 + int(share)) for stage, share in zip(stages, shares, strict=True)]


def _with_durations(model: HmmModel) -> HmmModel:
    """Make each state a chain of tied nodes that, until trained, leave as often as the state did."""
    old = model.inventory
    units = {
        name: unit if name in old.noises else replace(unit, duration=DURATION_NODES) for name, unit in old.units.items()
    }
    transitions = [
        np.tile(
            model.transitions[old.first_transition[name] + np.flatnonzero(unit.shape.source == state)],
            units[name].duration,
        )
        for name, unit in old.units.items()
        for state in range(len(unit.states))
    ]
    return replace(model, inventory=replace(old, units=units), transitions=np.concatenate(transitions))
