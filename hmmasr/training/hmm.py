"""From a folder of features to a trained, calibrated hidden Markov model."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hmmasr.errors import HmmasrError, some
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.features.settings import without_weights
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.training.heldout.calibration import calibrate, try_shard
from hmmasr.training.loop.checkpoint import Checkpoints
from hmmasr.training.loop.passes import sum_over, update
from hmmasr.training.loop.shards import FOLDS, pack
from hmmasr.training.settings import Settings
from hmmasr.training.stages.trainer import Trainer
from hmmasr.training.stages.units import Language, design, spell
from hmmasr.vq.codebook import Codebook

HYBRID_GMM_FRAMES = 300_000  # a hybrid's GMM gains little from more augmented copies than make up this


class Trained(NamedTuple):
    model: HmmModel
    trainer: Trainer  # its shards last as long as the scratch folder


def labelled(folder: FeatureFolder) -> Sequence[Entry]:
    if nameless := [entry.id for entry in folder.entries if not entry.text]:
        raise HmmasrError(f"{folder.path}: training needs the text of every clip, and {some(nameless, 3)} have none.")
    if not folder.entries:
        raise HmmasrError(f"{folder.path} holds no clips. Extract it again.")
    return folder.entries


def train_hmm(
    folder: FeatureFolder,
    settings: Settings,
    scratch: Path,
    workers: Workers,
    language: Language = Language(),  # noqa: B008  (frozen)
    codebook: Codebook | None = None,
) -> Trained:
    spelling = spell((entry.text for entry in labelled(folder)), settings, language)
    entries = [
        entry if spelling[entry.text] == entry.text else entry._replace(text=spelling[entry.text])
        for entry in folder.entries
    ]
    hybrid = settings.emission == "hybrid"
    copies = max(1, HYBRID_GMM_FRAMES // sum(e.frames for e in entries if not e.copy_of)) if hybrid else None
    data = pack(folder.only(entries), scratch, workers, settings.seed, copies)
    if settings.start == "discrete" and codebook is None:
        from hmmasr.training.codebook import CodebookSettings, train_codebook

        size = min(CodebookSettings.size, max(1, sum(entry.frames for entry in entries) // 20))
        codebook = train_codebook(folder, CodebookSettings(size=size, seed=settings.seed), workers)
    trainer = Trainer(data, settings, language, codebook, workers)
    model = trainer.blank(without_weights(folder.front_end), design(data.spoken, settings, language, data.step_ms))

    content = sum(zlib.crc32(ascii((entry.text, entry.speaker, entry.crc)).encode()) for entry in entries)
    codewords = (
        codebook and [zlib.crc32(array.tobytes()) for array in codebook.codewords],
        codebook and codebook.distance,
    )
    classes = {name: sorted(phones) for name, phones in language.questions.items()}
    checkpoints = Checkpoints.of(scratch, content, folder.front_end, settings, model.inventory, classes, codewords)
    stages, done = trainer.plan(model), 0
    for number in range(len(stages), 0, -1):
        if saved := checkpoints.load(f"stage-{number}", HmmModel):
            model, done = saved, number
            workers.say(f"resuming after the stage {stages[number - 1].name!r}")
            break
    for number, stage in enumerate(stages[done:], done + 1):
        model = trainer.run(model, stage)
        checkpoints.save(f"stage-{number}", model)

    # A model that has not seen a fold: one more step, from the statistics of all the other clips.
    folds = sorted({shard.fold for shard in data.shards if shard.fold is not None})
    blind: dict[int, HmmModel] = {}
    for unseen in ([fold] for fold in folds) if hybrid else [folds] * bool(folds):
        totals = sum_over([s for s in trainer.shards if s.fold not in unseen], model, trainer.criterion, workers)
        blind |= dict.fromkeys(unseen, update(model, totals, trainer.smoothing))
    if hybrid:
        from hmmasr.training.networks.hybrid import add_networks

        model, blind = add_networks(model, blind, trainer, FOLDS)
    tasks = [(blind[shard.fold], shard) for shard in data.originals if shard.fold is not None]
    trials = [part for parts in workers.map(partial(try_shard, model.heard), tasks, "calibrating") for part in parts]
    return Trained(replace(model, front_end=folder.front_end, calibration=calibrate(model, trials)), trainer)
