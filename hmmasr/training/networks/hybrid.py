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
# By log10 of the frames in the original clips, with straight lines between.
WIDTHS = {3: 96, 4: 112, 5: 160, 6: 256}
ROWS = {3: 320, 4: 480, 5: 640, 6: 800}
STEPS = {2: 200, 3: 500, 4: 900, 5: 2000, 6: 8000}


def schedule_for(model: HmmModel, trainer: Trainer) -> Schedule:
    size = np.log10(sum(shard.frames for shard in trainer.data.originals))
    width, rows, steps = (float(np.interp(size, list(table), list(table.values()))) for table in (WIDTHS, ROWS, STEPS))
    if model.sentences:  # far more varied than a list of commands
        width, steps = 1.4 * width, 1.6 * steps
    elif model.front_end.rate > 8000:  # a wider band has more to learn, once there is speech enough
        steps *= np.interp(size, [4, 5], [1, 1.6])
    schedule = Schedule(round(steps), 16 * round(width / 16), rows=round(rows))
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
