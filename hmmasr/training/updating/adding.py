"""Puts new words into a model, without the recordings that it was trained on."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.features.folder import FeatureFolder
from hmmasr.jobs import Workers
from hmmasr.models.calibration import Calibration
from hmmasr.models.editing import join_models
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import Model, require_hmm
from hmmasr.models.templates import TemplateModel
from hmmasr.training.heldout.alike import warn_of_alike_words
from hmmasr.training.hmm import labelled
from hmmasr.training.loop.passes import Criterion, sum_over, update
from hmmasr.training.loop.shards import Data, pack
from hmmasr.training.settings import Settings
from hmmasr.training.stages.starts import uniform
from hmmasr.training.stages.trainer import DURATION_NODES, Trainer
from hmmasr.training.stages.units import Language, design
from hmmasr.training.templates import word_codebook


def extensible(model: Model, drop_networks: bool) -> Model:
    """The model in a form that takes new words, or what to do instead."""
    if model.subword:
        raise HmmasrError(
            "a model of phones needs no recordings of a new word. Give its pronunciation to `recognize --lexicon`."
        )
    if "append" in model.abilities:
        return model
    model = require_hmm(model, "these templates cannot take new words.")
    if "append" not in model.emission.without_networks().abilities:
        raise HmmasrError(
            f"a {model.emission.tag} model cannot take new words. Train on the old and new recordings together."
        )
    if not drop_networks:
        raise HmmasrError(
            "this model's neural networks learn all words together, so they cannot take another. "
            "Run `hmmasr train` on the old and new recordings together, "
            "or pass --drop-networks to go on with its Gaussian mixtures, which are less accurate."
        )
    return replace(model, emission=model.emission.without_networks(), calibration=Calibration())


def copies_for(model: Model, clips: int) -> int:
    """Augmented copies of each clip. With few takes, they let a new word stand up to the well-trained old ones.

    A model that merges takes gets none, so that it ends as if it had been trained on all its clips at once.
    """
    return 0 if "merge" in model.abilities else min(8, 200 // clips)


def add_words(model: Model, folder: FeatureFolder, scratch: Path, seed: int, workers: Workers) -> Model:
    """An `extensible` model with the new words of these clips, and with more takes of old ones if it can merge them."""
    entries = labelled(folder)
    if isinstance(model, TemplateModel):
        return _with_templates(model, folder)
    said = {word for entry in entries for word in model.split(entry.text)}
    new, known = said - {*model.words, UNKNOWN}, sorted(said & set(model.words))
    if "merge" not in model.abilities:
        if not new:
            raise HmmasrError(
                f"the model already knows {some(sorted(said))}. To fit it to these clips, use `hmmasr adapt`."
            )
        if known:
            warn(f"the model already knows {some(known)}, and keeps what it has learnt of them.")
    else:
        examples = [entry for entry in entries if entry.text == UNKNOWN]
        takes = [entry for entry in entries if entry.text != UNKNOWN and new.isdisjoint(model.split(entry.text))]
        # The model knows nothing of a new example to reject, so loudness says where its sound is.
        for familiar, criterion in ((examples, Criterion(guess=uniform)), (takes, Criterion())):
            if familiar:
                model = _with_takes(model, pack(folder.only(familiar), scratch, workers, seed), criterion, workers)
        folder = folder.only([entry for entry in entries if not new.isdisjoint(model.split(entry.text))])
    if not new:
        return model
    model = join_models(model, _train_words(model, pack(folder, scratch, workers, seed), seed, workers))
    warn_of_alike_words(model, folder)
    return model


def _with_templates(model: TemplateModel, folder: FeatureFolder) -> TemplateModel:
    texts = [*model.texts, *(entry.text for entry in folder.entries)]
    templates = [*model.templates, *(model.prepare(folder.features(entry)) for entry in folder.entries)]
    if model.step == "unordered":  # a word keeps one codebook, made anew from its codewords and the new frames
        groups: dict[str, list[np.ndarray]] = {}
        for text, template in zip(texts, templates, strict=True):
            groups.setdefault(text, []).append(template)
        taught, size = set(texts[len(model.texts) :]), int(model.lengths.max())
        templates = [word_codebook(group, size) if text in taught else group[0] for text, group in groups.items()]
        texts = list(groups)
    lengths = np.array([len(template) for template in templates])
    return replace(model, frames=np.concatenate(templates), lengths=lengths, texts=tuple(texts))


def _with_takes(model: HmmModel, data: Data, criterion: Criterion, workers: Workers) -> HmmModel:
    """The model with the statistics of more takes of its own words."""
    statistics = sum_over(data.shards, model, criterion, workers).statistics
    counts = Counter(model.counts)
    for text, clips in data.spoken.items():
        counts.update(model.split(text) * len(clips))
    emission, occupancy = model.emission.merge(statistics), model.occupancy + statistics["occupancy"]
    return replace(model, emission=emission, occupancy=occupancy, counts=dict(counts))


def _train_words(model: HmmModel, data: Data, seed: int, workers: Workers) -> HmmModel:
    """A model of the words in `data` alone, built as `model` is, so that its states can be appended."""
    inventory, emission = model.inventory, model.emission.for_new_words()
    example = inventory.units[next(iter(inventory.lexicon.values()))[0][0]]
    settings = Settings(
        emission.tag,
        example.topology,
        covariance="full" if emission.full_covariance else "diagonal",
        duration=example.duration == DURATION_NODES,
        units=inventory.kind,
        seed=seed,
    )
    trainer = Trainer(data, settings, Language(), emission.quantizer(), workers, emission.unrelated_speech())
    fresh = trainer.blank(model.front_end, design(data.spoken, settings, Language(), data.step_ms))
    fresh = trainer.fit(replace(fresh, transform=model.transform))
    if shared := model.emission.sharing(fresh.emission):
        fresh = replace(fresh, emission=shared)
        fresh = update(fresh, sum_over(trainer.shards, fresh, Criterion(), workers), trainer.smoothing)
    return fresh
