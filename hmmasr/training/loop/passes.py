"""The one training loop: accumulate over shards, add the statistics, update."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.base import ALL, Gather, Smoothing, States, Statistics
from hmmasr.emissions.protocol import Emission
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.hmm.algorithms import Posteriors, forward_backward
from hmmasr.hmm.graph import IMPOSSIBLE
from hmmasr.hmm.trellis import MAX_CELLS, Group
from hmmasr.jobs import Workers
from hmmasr.language.acceptor import one_of, word_loop
from hmmasr.models.hmm import HmmModel, Pass
from hmmasr.models.inventory import Inventory
from hmmasr.models.network import Network, compile_network, transcript_network
from hmmasr.training.loop.shards import Shard, Takes

TOLERANCE = 1e-3  # by default, a smaller rise in the log-likelihood of a frame ends a stage
ROUNDING = 1e-4  # a smaller fall is float32's doing
MMI_SCALE = 0.05  # flattens the likelihoods, so that words which lose narrowly still count as rivals
BATCH_CELLS = 4_000_000


class Work(NamedTuple):
    """The clips of one text, scored by a model."""

    takes: Takes
    network: Network
    states: States  # the emission states that the table's columns stand for
    group: Group
    gather: Gather


Expectation = Callable[[HmmModel, list[Work]], Posteriors]


@dataclass(frozen=True)
class Criterion:
    """What a pass counts."""

    algorithm: Callable[[Sequence[Group]], Posteriors] = forward_backward
    guess: Expectation | None = None  # stands in for the algorithm while the model knows nothing
    guide: Emission | None = None  # aligns the frames in place of the model's own emission
    rivals: tuple[str, ...] = ()  # for MMI, the words that compete with the right ones


@dataclass
class Totals:
    statistics: Statistics = field(default_factory=dict)
    rivals: Statistics = field(default_factory=dict)
    by_text: dict[str, float] = field(default_factory=partial(defaultdict, float))  # the objective
    frames: int = 0

    @property
    def objective(self) -> float:
        return sum(self.by_text.values()) / self.frames

    def __add__(self, other: "Totals") -> "Totals":
        by_text = defaultdict(float, self.by_text)
        for text, objective in other.by_text.items():
            by_text[text] += objective
        statistics = base.add(dict(self.statistics), other.statistics)
        return Totals(statistics, base.add(dict(self.rivals), other.rivals), by_text, self.frames + other.frames)


def score_takes(model: HmmModel, all_takes: Sequence[Takes], criterion: Criterion) -> Iterator[list[Work]]:
    """Each text's graph and table, in batches of bounded size."""
    batch: list[Work] = []
    cells = 0
    for takes in all_takes:
        words = model.inventory.words(takes.text)
        network, used, columns = transcript_network(model.inventory, words)
        states, columns = (ALL, network.states) if criterion.rivals else (used, columns)
        least = model.inventory.shortest(words)
        clips, lengths = takes.clips, base.lengths(takes.clips)
        if model.transform is not None or min(lengths) < least:
            clips = [model.prepare(frames, least) for frames in clips]
            lengths = base.lengths(clips)
        if max(lengths) * len(columns) > MAX_CELLS:
            raise HmmasrError(
                f"{takes.ids[-1]} is too long to align in one piece. Cut it into utterances of under a minute."
            )
        table, gather = model.emission.evaluate(clips, states)
        if criterion.guide is not None:
            table = criterion.guide.evaluate(clips, states)[0]
        group = Group(network.graph(model.log_transitions, columns), table, lengths)
        batch.append(Work(takes._replace(clips=clips), network, states, group, gather))
        cells += table.size + sum(lengths) * len(columns)
        if cells > BATCH_CELLS:
            yield batch
            batch, cells = [], 0
    if batch:
        yield batch


def accumulate(model: HmmModel, criterion: Criterion, all_takes: Sequence[Takes]) -> Totals:
    counts, occupancy = np.zeros(len(model.transitions) + 1), np.zeros(model.inventory.states)
    totals = Totals(model.emission.statistics() | {"transitions": counts[:-1], "occupancy": occupancy})
    for batch in score_takes(model, all_takes, criterion):
        if criterion.rivals:
            batch = [_flattened(work) for work in batch]
        right = criterion.guess(model, batch) if criterion.guess else criterion.algorithm([w.group for w in batch])
        scores = np.split(right.log_likelihood, np.cumsum([len(work.takes.ids) for work in batch]))
        for work, score, table, arcs in zip(batch, scores, right.occupancy, right.arc_counts, strict=False):
            if not (score > IMPOSSIBLE).all():
                raise HmmasrError(
                    f"the likelihood of {work.takes.text!r} is not finite, in {work.takes.ids[score.argmin()]}. "
                    "Check that clip's features, or leave it out."
                )
            work.gather(table, totals.statistics)
            occupancy[work.states] += table.sum(axis=0)
            np.add.at(counts, work.network.transition, arcs)
            totals.by_text[work.takes.text] += float(score.sum())
            totals.frames += len(table)
        if criterion.rivals:
            totals.rivals = totals.rivals or model.emission.statistics()
            network = _rival_network(model.inventory, criterion.rivals, model.sentences)
            graph = network.graph(MMI_SCALE * model.log_transitions)
            for work in batch:
                rivals = forward_backward([work.group._replace(graph=graph)])
                work.gather(rivals.occupancy[0], totals.rivals)
                # The rivals' graph weighs each word by its prior, and that of a transcript does not.
                prior = -len(model.inventory.words(work.takes.text)) * np.log(len(criterion.rivals))
                totals.by_text[work.takes.text] += float((prior - rivals.log_likelihood).sum())
    return totals


def sum_over(shards: Sequence[Shard], model: HmmModel, criterion: Criterion, workers: Workers) -> Totals:
    if not shards:
        return Totals()
    return workers.sum(partial(_accumulate_shard, model, criterion), shards, operator.add, "training")


def update(model: HmmModel, totals: Totals, smoothing: Smoothing) -> HmmModel:
    if totals.rivals:
        return replace(model, emission=model.emission.discriminate(totals.statistics, totals.rivals, smoothing))
    inventory, statistics = model.inventory, totals.statistics
    prior = smoothing.transition_prior * inventory.initial_transitions
    return replace(
        model,
        transitions=base.estimate(statistics["transitions"], model.transitions, prior, inventory.transition_rows),
        emission=model.emission.update(statistics, smoothing),
        occupancy=statistics["occupancy"],
    )


def reestimate(
    model: HmmModel,
    stage: str,
    passes: int,
    shards: Sequence[Shard],
    criterion: Criterion,
    smoothing: Smoothing,
    workers: Workers,
    tolerance: float = TOLERANCE,
) -> HmmModel:
    """Up to `passes` passes, until one gains less than `tolerance`.

    The objective of each is shown, and kept in the model's log.
    """
    before: tuple[HmmModel, Totals] | None = None
    for _ in range(passes):
        totals = sum_over(shards, model, criterion, workers)
        gain = totals.objective - before[1].objective if before else np.inf
        if before and gain < 0 and criterion.rivals:
            # Extended Baum-Welch rises only if its step is short enough: go back and take a shorter one.
            # The prior pulls toward maximum likelihood, which may be downhill, so it must give way too.
            smoothing = replace(smoothing, mmi_caution=3 * smoothing.mmi_caution, mmi_prior=smoothing.mmi_prior / 3)
            model = update(*before, smoothing)
            continue
        if before and gain < -ROUNDING:
            change = {text: total - before[1].by_text[text] for text, total in totals.by_text.items()}
            worst = some(map(repr, sorted((text for text in change if change[text] < 0), key=change.__getitem__)), 3)
            warn(f"the likelihood fell in stage {stage!r}, most for {worst}. Keeping the model from before the fall.")
            return before[0]
        model = replace(model, log=(*model.log, Pass(stage, totals.objective)))
        measure = "log-posterior" if criterion.rivals else "log-likelihood"
        workers.say(f"pass {len(model.log):2d}  {stage:<14} {measure} {totals.objective:.5f} a frame")
        before = model, totals
        model = update(model, totals, smoothing)
        if gain < tolerance and not criterion.rivals:
            break
    return model


def _accumulate_shard(model: HmmModel, criterion: Criterion, shard: Shard) -> Totals:
    return accumulate(model, criterion, shard.read())


def _flattened(work: Work) -> Work:
    graph, table, lengths = work.group
    fixed = work.network.weight
    graph = replace(graph, weight=fixed + MMI_SCALE * (graph.weight - fixed))
    return work._replace(group=Group(graph, np.float32(MMI_SCALE) * table, lengths))


@lru_cache(maxsize=2)
def _rival_network(inventory: Inventory, words: tuple[str, ...], sentences: bool) -> Network:
    return compile_network((word_loop if sentences else one_of)(dict.fromkeys(words, 1.0)), inventory)
