"""Finds training clips that look mislabelled or broken.

A model fits its own training clips, wrong ones too. So the clips are dealt into groups, and each group is judged by
the model that the statistics of all the others give.
"""

import zlib
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.isolated import WordScorer
from hmmasr.emissions import base
from hmmasr.features.settings import without_weights
from hmmasr.hmm.algorithms import forward
from hmmasr.hmm.graph import offsets
from hmmasr.models.hmm import HmmModel
from hmmasr.training.loop.passes import Criterion, Totals, accumulate, score_takes, update
from hmmasr.training.loop.shards import Shard, Takes
from hmmasr.training.stages.trainer import Trainer

MOST_GROUPS = 30
GROUP_BUDGET = 3000  # clips times groups, roughly: a large corpus needs few groups
FEWEST_TAKES = 3  # with fewer, there is no telling which take is the odd one
OUTVOTED = 1.5  # another word's lead a frame, in nats
FEWEST_FRAMES = 10  # the lead of a shorter word is averaged as if it were this long
MISFIT = 6.0  # robust deviations below the typical clip's fit


class Verdict(NamedTuple):
    id: str
    text: str
    fit: float  # a frame: the log-likelihood of the text, less that of a free choice of states
    rival: str = ""
    lead: float = 0.0  # a frame: the rival's, over the text


def find_suspects(model: HmmModel, trainer: Trainer) -> list[str]:
    """A line for each suspect, the most doubtful first."""
    takes = {text: min(model.counts[word] for word in model.inventory.words(text)) for text in trainer.data.spoken}
    if max(takes.values()) < FEWEST_TAKES:
        return []
    model = replace(model, front_end=without_weights(model.front_end), emission=model.emission.without_networks())
    workers, shards = trainer.workers, trainer.data.originals
    groups = min(MOST_GROUPS, max(5, GROUP_BUDGET // sum(map(len, trainer.data.spoken.values()))))
    if not model.sentences:  # more groups than takes would leave out no less of any word
        groups = min(groups, max(takes.values()))
    shares = workers.sum(partial(_accumulate_groups, model, groups), shards, _add_groups)
    held_out = []
    for group in range(groups):
        others: base.Statistics = {}
        for share in shares[:group] + shares[group + 1 :]:
            base.add(others, share)
        held_out.append(update(model, Totals(others), trainer.smoothing))
    words = [] if model.sentences else model.heard
    verdicts = [
        verdict
        for part in workers.map(partial(_judge, held_out, words), shards, "checking labels")
        for verdict in part
        if verdict.text != UNKNOWN and takes[verdict.text] >= FEWEST_TAKES
    ]
    if not verdicts:
        return []
    fits = np.array([verdict.fit for verdict in verdicts])
    typical = np.median(fits)
    deviation, lines = max(0.5, 1.48 * np.median(abs(fits - typical))), []
    for id, text, fit, rival, lead in sorted(verdicts, key=lambda verdict: verdict.fit):
        leeway = 1 + FEWEST_TAKES / takes[text]  # a model of few takes fits even a good one badly
        if lead > leeway * OUTVOTED:
            lines.append(f"{id} is labelled {text!r}, but sounds like {rival!r}")
        elif fit < typical - leeway * MISFIT * deviation:
            lines.append(f"{id} does not sound like {text!r}")
    return lines


def _deal(shard: Shard, groups: int) -> list[list[Takes]]:
    dealt: list[list[Takes]] = [[] for _ in range(groups)]
    for text, clips, ids, _ in shard.read():
        first = zlib.crc32(ascii(text).encode())
        for turn in range(min(groups, len(clips))):
            dealt[(first + turn) % groups].append(Takes(text, clips[turn::groups], ids[turn::groups]))
    return dealt


def _accumulate_groups(model: HmmModel, groups: int, shard: Shard) -> list[base.Statistics]:
    return [accumulate(model, Criterion(), takes).statistics for takes in _deal(shard, groups)]


def _add_groups(first: list[base.Statistics], second: list[base.Statistics]) -> list[base.Statistics]:
    return [base.add(dict(one), other) for one, other in zip(first, second, strict=True)]


def _judge(held_out: list[HmmModel], words: list[str], shard: Shard) -> list[Verdict]:
    verdicts = []
    scorer = WordScorer(held_out[0], words) if words else None
    for model, takes in zip(held_out, _deal(shard, len(held_out)), strict=True):
        for batch in score_takes(model, takes, Criterion()):
            totals = iter(forward([work.group for work in batch]))
            for text, clips, ids, _ in (work.takes for work in batch):
                edges = offsets([len(frames) for frames in clips])
                tables = np.split(model.emission.evaluate(clips)[0], edges[1:-1])
                scores = scorer.score_tables(tables) if scorer else None
                for number, (id, table, total) in enumerate(zip(ids, tables, totals, strict=False)):
                    verdict = Verdict(id, text, float(total - table.max(axis=1).sum()) / len(table))
                    if scores:
                        best = int(scores.words[number].argmax())
                        lead = float(scores.words[number, best] - total) / max(scores.frames[number], FEWEST_FRAMES)
                        verdict = verdict._replace(rival=words[best], lead=lead)
                    verdicts.append(verdict)
    return verdicts
