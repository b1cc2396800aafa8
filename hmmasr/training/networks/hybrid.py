"""Turns a trained GMM model into a hybrid: sizes the networks from the data and trains one on each core."""

from dataclasses import replace
from functools import partial

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.emissions.evidence import PosteriorMeasures
from hmmasr.emissions.hybrid import Hybrid
from hmmasr.emissions.tdnn import STRIDE, Tdnn
from hmmasr.models.hmm import HmmModel, Pass
from hmmasr.training.loop.shards import FOLDS
from hmmasr.training.networks import neural
from hmmasr.training.networks.neural import Schedule
from hmmasr.training.stages.trainer import Trainer

GMM_SHARE = 0.3
# The width, the rows of a batch, the steps and the learning rate, by log10 of the frames in the original clips.
# Straight lines join the entries.
WORDS = {
    2: (96, 220, 160, 6e-3),
    3: (96, 220, 370, 6e-3),
    4: (112, 330, 720, 6e-3),
    5: (128, 560, 1900, 4e-3),
    6: (256, 800, 8000, 4e-3),
}
# A band wider than the telephone's has more to learn, once there is speech enough.
WIDE_BAND_WORDS = WORDS | {5: (160, 640, 3200, 6e-3), 6: (256, 800, 12_800, 6e-3)}
SENTENCES = {
    2: (134, 320, 320, 6e-3),
    3: (134, 320, 800, 6e-3),
    4: (157, 480, 1440, 6e-3),
    5: (224, 640, 3200, 6e-3),
    6: (358, 800, 12_800, 6e-3),
}
MOST_STEPS = 12_800


def schedule_for(model: HmmModel, trainer: Trainer) -> Schedule:
    size = np.log10(sum(shard.frames for shard in trainer.data.originals))
    table = SENTENCES if model.sentences else WIDE_BAND_WORDS if model.front_end.rate > 8000 else WORDS
    width, rows, steps, rate = (float(np.interp(size, list(table), column)) for column in np.array([*table.values()]).T)
    schedule = Schedule(min(round(steps), MOST_STEPS), 16 * round(width / 16), rows=round(rows), rate=rate)
    if model.sentences or trainer.settings.subword:  # speech backwards is still made of real phones
        schedule = replace(schedule, negatives=0.0, cropped=0.0)
    if trainer.settings.epochs:
        rows = trainer.settings.epochs * sum(shard.frames for shard in trainer.data.shards) / STRIDE
        return replace(schedule, steps=max(1, round(rows / schedule.rows)))
    return schedule


def add_networks(
    model: HmmModel, held_out: dict[str, HmmModel], trainer: Trainer
) -> tuple[HmmModel, dict[str, HmmModel]]:
    """The GMM model as a hybrid, and each held-out one as a hybrid whose network has not seen its fold either."""
    workers, shards, schedule = trainer.workers, trainer.data.shards, schedule_for(model, trainer)
    frames = 1.0 + np.sum(list(workers.map(partial(neural.label, model), shards, "aligning")), axis=0)
    frames[model.inventory.senones(UNKNOWN)] += schedule.negatives * frames.sum()
    log_priors = np.log(frames / frames.sum()).astype(np.float32)
    layers = f"{len(schedule.delays) + 1} layers of {schedule.width}"
    workers.say(f"training {FOLDS} networks of {layers}, {schedule.steps} steps each: the longest stage")
    fit = partial(neural.fit, model, shards, schedule, trainer.settings.seed)
    trained = list(workers.map(fit, range(FOLDS)))
    objectives = np.mean([each.objectives for each in trained], axis=0).tolist()
    workers.say(f"networks: the log-posterior of a frame rose from {objectives[0]:.3f} to {objectives[-1]:.3f}")

    def hybrid(base: HmmModel, *networks: Tdnn) -> HmmModel:
        measures = PosteriorMeasures() if schedule.negatives else None
        return replace(base, emission=Hybrid(base.emission.mixtures(), networks, log_priors, GMM_SHARE, measures))

    model = replace(model, log=(*model.log, *(Pass("networks", objective) for objective in objectives)))
    held_out = {fold: hybrid(base, trained[int(fold)].held_out) for fold, base in held_out.items()}
    return hybrid(model, *(each.network for each in trained)), held_out
