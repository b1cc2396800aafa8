"""The list of stages from a blank model to a calibrated one, and the loop that runs and checkpoints them.

start -> (tie triphones -> MLLT) -> grow mixtures -> (durations) -> (MMI) -> hold out -> (networks) -> calibration
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.training.heldout.calibration import calibrate, try_shard, unchanged
from hmmasr.training.loop.checkpoint import Checkpoints
from hmmasr.training.loop.passes import sum_over, update
from hmmasr.training.stages.trainer import Reestimation, Trainer


@dataclass(frozen=True)
class Progress:
    """What one stage hands to the next, and what a checkpoint holds."""

    model: HmmModel
    held_out: dict[str, HmmModel] = field(default_factory=dict)  # by the number of the fold that each has not seen


class Stage(NamedTuple):
    name: str
    run: Callable[[Progress], Progress]


def stages_for(trainer: Trainer, blank: HmmModel) -> list[Stage]:
    stages = [Stage(each.name, partial(_reestimate, trainer, each)) for each in trainer.plan(blank)]
    stages.append(Stage("held-out models", partial(_hold_out, trainer)))
    if trainer.settings.networks:
        stages.append(Stage("networks", partial(_train_networks, trainer)))
    return [*stages, Stage("calibration", partial(_calibrate, trainer))]


def run_stages(stages: Sequence[Stage], blank: HmmModel, checkpoints: Checkpoints, workers: Workers) -> HmmModel:
    """The trained model. Stages that an interrupted run has finished are not run again."""
    progress, done = Progress(blank), 0
    for number in range(len(stages), 0, -1):
        if saved := checkpoints.load(f"stage-{number}", Progress):
            progress, done = saved, number
            workers.say(f"resuming after the stage {stages[number - 1].name!r}")
            break
    for number, stage in enumerate(stages[done:], done + 1):
        progress = stage.run(progress)
        checkpoints.save(f"stage-{number}", progress)
    return progress.model


def _reestimate(trainer: Trainer, reestimation: Reestimation, progress: Progress) -> Progress:
    return Progress(trainer.run(progress.model, reestimation))


def _hold_out(trainer: Trainer, progress: Progress) -> Progress:
    """For each fold, a model that has not seen it: one more update, from the statistics of the other clips."""
    model, held_out = progress.model, {}
    for fold in trainer.data.folds:
        shards = [shard for shard in trainer.shards if shard.fold != fold]
        totals = sum_over(shards, model, trainer.criterion, trainer.workers)
        held_out[str(fold)] = update(model, totals, trainer.smoothing)
    return Progress(model, held_out)


def _train_networks(trainer: Trainer, progress: Progress) -> Progress:
    from hmmasr.training.networks.hybrid import add_networks

    return Progress(*add_networks(progress.model, progress.held_out, trainer))


def _calibrate(trainer: Trainer, progress: Progress) -> Progress:
    """Recognize each fold with the model that has not seen it, and fit the confidence to the results."""
    model = progress.model
    tasks = [(progress.held_out[str(shard.fold)], shard) for shard in trainer.data.originals if shard.fold is not None]
    results = trainer.workers.map(partial(try_shard, model.heard), tasks, "calibrating")
    trials = [part for parts in results for part in parts]
    calibrated = model.emission.calibrated and not model.subword  # that calibration is for whole words
    calibration = unchanged(trials) if calibrated else calibrate(model, trials)
    return Progress(replace(model, calibration=calibration))
