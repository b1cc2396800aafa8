"""Puts new words into a model, without the recordings that it was trained on."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.emissions.discrete import Discrete
from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.hybrid import Hybrid
from hmmasr.emissions.semicontinuous import SemiContinuous
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.features.folder import FeatureFolder
from hmmasr.jobs import Workers
from hmmasr.models.calibration import Calibration
from hmmasr.models.hmm import AnyEmission, HmmModel
from hmmasr.models.repository import Model
from hmmasr.models.templates import TemplateModel
from hmmasr.training.loop.passes import Criterion, sum_over, update
from hmmasr.training.loop.shards import pack
from hmmasr.training.settings import Settings
from hmmasr.training.stages.trainer import DURATION_NODES, Trainer
from hmmasr.training.stages.units import Language, design


def extensible(model: Model, drop_networks: bool) -> Model:
    """The model in a form that takes new words, or what to do instead."""
    if isinstance(model, TemplateModel):
        return model
    if model.inventory.kind in ("phone", "triphone"):
        raise HmmasrError(
            "a model of phones needs no recordings of a new word. Give its pronunciation to `recognize --lexicon`."
        )
    if not isinstance(model.emission, Hybrid):
        return model
    if not drop_networks:
        raise HmmasrError(
            "this model's neural networks learn all words together, so they cannot take another. "
            "Run `hmmasr train` on the old and new recordings together, "
            "or pass --drop-networks to go on with its Gaussian mixtures, which are less accurate."
        )
    return replace(model, emission=model.emission.gmm, calibration=Calibration())


def copies_for(model: Model, clips: int) -> int:
    """Augmented copies of each clip. With few takes, they let a new word stand up to the well-trained old ones."""
    return 0 if isinstance(model, TemplateModel) else min(8, 200 // clips)


def add_words(model: Model, folder: FeatureFolder, scratch: Path, seed: int, workers: Workers) -> Model:
    if isinstance(model, TemplateModel):
        clips = [model.prepare(folder.load(entry)) for entry in folder.entries]
        return replace(
            model,
            frames=np.concatenate([model.frames, *clips]),
            lengths=np.append(model.lengths, [len(frames) for frames in clips]),
            texts=(*model.texts, *(entry.text for entry in folder.entries)),
        )
    old = model.inventory
    said = {word for entry in folder.entries for word in old.words(entry.text)}
    if not said - old.lexicon.keys() - {UNKNOWN}:
        raise HmmasrError(
            f"the model already knows {some(sorted(said))}. To fit it to these clips, use `hmmasr adapt`."
        )
    if known := sorted(said & old.lexicon.keys()):
        warn(f"the model already knows {some(known)}, and keeps what it has learnt of them.")

    data = pack(folder, scratch, workers, seed)
    example = old.units[next(iter(old.lexicon.values()))[0][0]]
    gaussians = model.emission.gaussians if isinstance(model.emission, Gmm) else None
    settings = Settings(
        "gmm" if gaussians else "discrete",
        example.topology,
        covariance="full" if gaussians and gaussians.full else "diagonal",
        duration=example.duration == DURATION_NODES,
        units=old.kind,
        seed=seed,
    )
    codebook = None if isinstance(model.emission, Gmm | Hybrid) else _weights(model.emission).codebook
    trainer = Trainer(data, settings, Language(), codebook, workers)
    fresh = replace(
        trainer.blank(model.front_end, design(data.spoken, settings, Language())), transform=model.transform
    )
    for stage in trainer.plan(fresh):
        fresh = trainer.run(fresh, stage)
    if isinstance(model.emission, SemiContinuous):  # the old words own the shared Gaussians, so only weights may move
        assert isinstance(fresh.emission, Discrete)
        mixed = replace(fresh, emission=replace(model.emission, weights=fresh.emission))
        fresh = update(mixed, sum_over(trainer.shards, mixed, Criterion(), workers), trainer.smoothing)
    return _joined(model, fresh)


def _joined(model: HmmModel, fresh: HmmModel) -> HmmModel:
    """The old model, with the words that only `fresh` has."""
    old, new = model.inventory, fresh.inventory
    lexicon = {word: ways for word, ways in new.lexicon.items() if word not in old.lexicon}
    units, transitions = dict(old.units), [model.transitions]
    states: list[int] = []
    for name in (name for ways in lexicon.values() for way in ways for name in way):
        unit, first = new.units[name], old.states + len(states)
        units[name] = replace(unit, states=tuple(range(first, first + len(unit.states))))
        states += unit.states
        transitions.append(fresh.transitions[new.first_transition[name] :][: len(unit.shape.source)])
    return replace(
        model,
        inventory=replace(old, units=units, lexicon=old.lexicon | lexicon),
        transitions=np.concatenate(transitions),
        emission=_stacked(model.emission, fresh.emission.select(np.array(states))),
        occupancy=np.concatenate([model.occupancy, fresh.occupancy[states]]),
        counts=fresh.counts | model.counts,
        calibration=replace(model.calibration, held_out=0, held_out_accuracy=None),
    )


def _stacked(first: AnyEmission, second: AnyEmission) -> AnyEmission:
    if isinstance(first, Discrete | SemiContinuous):
        assert isinstance(second, Discrete | SemiContinuous)
        rows = tuple(map(np.vstack, zip(_weights(first).probabilities, _weights(second).probabilities, strict=True)))
        weights = replace(_weights(first), probabilities=rows)
        return replace(first, weights=weights) if isinstance(first, SemiContinuous) else weights
    assert isinstance(first, Gmm) and isinstance(second, Gmm)
    slot = np.arange(max(first.weights.shape[1], second.weights.shape[1]))
    weights_, means, variances = [], [], []
    for gmm in (first, second):
        mixtures = gmm.weights.shape[1]
        padded = gmm.gaussians.take((mixtures * np.arange(gmm.states)[:, None] + slot % mixtures).ravel())
        weights_.append(np.pad(gmm.weights, ((0, 0), (0, len(slot) - mixtures))))
        means.append(padded.means)
        variances.append(padded.variances)
    # A few takes of one word understate how much speech varies; the old words know better.
    typical = np.average(variances[0], axis=0, weights=weights_[0].ravel())
    variances[1] = (variances[1] + typical) / 2
    return Gmm(np.vstack(weights_), replace(first.gaussians, means=np.vstack(means), variances=np.vstack(variances)))


def _weights(emission: Discrete | SemiContinuous) -> Discrete:
    return emission.weights if isinstance(emission, SemiContinuous) else emission
