"""The encoder frames of the clips that `prepare.py` lists, and models of some of them."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from hmmasr.encoder.background import Background
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.training.loop.shards import pack
from hmmasr.training.settings import Settings
from hmmasr.training.stages.trainer import Trainer
from hmmasr.training.stages.units import Language, design

WORD_CORPORA = ("commands", "fsdd", "mandarin", "wake", "many")


def of_corpus(folder: FeatureFolder, corpus: str) -> list[Entry]:
    return [entry for entry in folder.entries if entry.text.partition("/")[0] == corpus.rstrip("/")]


def train(folder: FeatureFolder, entries: Sequence[Entry], background: Background) -> HmmModel:
    """What `hmmasr train` would make of these clips, if it had these statistics."""
    settings = Settings("cosine")
    with TemporaryDirectory() as scratch, Workers(1, quiet=True) as workers:
        data = pack(folder.only(entries), Path(scratch), workers)
        trainer = Trainer(data, settings, Language(), None, workers, background)
        return trainer.fit(trainer.blank(folder.front_end, design(data.spoken, settings, Language(), data.step_ms)))
