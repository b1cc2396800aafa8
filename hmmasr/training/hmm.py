"""From a folder of features to a trained, calibrated hidden Markov model."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hmmasr.errors import HmmasrError, some
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.features.settings import without_weights
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.training.loop.checkpoint import Checkpoints
from hmmasr.training.loop.shards import pack
from hmmasr.training.settings import Settings
from hmmasr.training.stages.pipeline import run_stages, stages_for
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
    """Train on every clip of `folder`. Shards and checkpoints go into `scratch`, where a second run finds them."""
    spelling = spell((entry.text for entry in labelled(folder)), settings, language)
    entries = [
        entry if spelling[entry.text] == entry.text else entry._replace(text=spelling[entry.text])
        for entry in folder.entries
    ]
    original_frames = sum(entry.frames for entry in entries if not entry.copy_of)
    copies = max(1, HYBRID_GMM_FRAMES // original_frames) if settings.networks else None
    # Each network leaves out a fold of its own. Without networks, one model that leaves out all folds will do.
    data = pack(folder.only(entries), scratch, workers, settings.seed, copies, one_fold=not settings.networks)
    if settings.start == "discrete" and codebook is None:
        from hmmasr.training.codebook import CodebookSettings, train_codebook

        size = min(CodebookSettings.size, max(1, sum(entry.frames for entry in entries) // 20))
        codebook = train_codebook(folder, CodebookSettings(size=size, seed=settings.seed), workers)
    trainer = Trainer(data, settings, language, codebook, workers, folder.front_end.unrelated_speech)
    blank = trainer.blank(without_weights(folder.front_end), design(data.spoken, settings, language, data.step_ms))
    checkpoints = Checkpoints.of(scratch, folder.front_end, blank.inventory, _inputs(entries, trainer))
    model = run_stages(stages_for(trainer, blank), blank, checkpoints, workers)
    return Trained(replace(model, front_end=folder.front_end), trainer)


def _inputs(entries: Sequence[Entry], trainer: Trainer) -> tuple[object, ...]:
    """A short account of the data and the options, which differs between runs that would give different models."""
    clips = sum(zlib.crc32(ascii((entry.text, entry.speaker, entry.crc)).encode()) for entry in entries)
    codebook = trainer.codebook
    codewords = codebook and ([zlib.crc32(array.tobytes()) for array in codebook.codewords], codebook.distance)
    classes = {name: sorted(phones) for name, phones in trainer.language.questions.items()}
    return clips, trainer.settings, classes, codewords
