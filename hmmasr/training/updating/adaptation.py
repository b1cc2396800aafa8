"""Fits a model to one speaker, from labelled clips or from its own first guesses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import Literal

import numpy as np

from hmmasr.decoding.alignment import align_table
from hmmasr.decoding.recognizer import Guess, Recognizer
from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.hybrid import Hybrid
from hmmasr.errors import UsageError
from hmmasr.features.frontend import Features
from hmmasr.hmm.trellis import MAX_CELLS
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.repository import Model
from hmmasr.training.updating import transforms

Method = Literal["fmllr", "mllr", "map"]
METHODS: tuple[Method, ...] = ("fmllr", "mllr", "map")
SILENCE_WEIGHT = 0.1  # pauses tell of the room, and we are after the voice
MOST_FRAMES = 40_000  # of a speaker's; more would change little
ROUNDS = 2
TRUSTED_SHARES = (0.2, 0.4, 0.6, 0.85)  # of a typical word's clips, in each round without labels
SPEAKER_FRAMES = 1000  # with this many, a hybrid's adapted GMM is halfway to having as much say as its networks

Aligned = tuple[np.ndarray, np.ndarray]  # a clip's frames as the front end gives them, and the state of each


def adaptable(model: Model) -> HmmModel:
    if not isinstance(model, HmmModel):
        raise UsageError(
            "templates cannot be adapted. Give the speaker's clips to `hmmasr add`, or use `hmmasr train`."
        )
    if not isinstance(model.emission, Gmm | Hybrid):
        raise UsageError(
            f"adaptation moves Gaussian mixtures, which a {model.emission.tag} model lacks. Use `hmmasr train`."
        )
    return model


def adapt(model: HmmModel, clips: Sequence[tuple[np.ndarray, tuple[str, ...]]], methods: Sequence[Method]) -> HmmModel:
    """From clips and their words. The second round starts from the better alignment that the first one allows."""
    adapted = model
    for _ in range(ROUNDS):
        adapted = _estimate(model, adapted, [_aligned(adapted, frames, words) for frames, words in clips], methods)
    return adapted


def self_adapt(recognizer: Recognizer, clips: Sequence[Features]) -> Recognizer:
    """Recognize, adapt to what was recognized, and again."""
    model = adaptable(recognizer.model)
    sample = [clip.frames for clip in clips[:: -(-sum(len(clip.frames) for clip in clips) // MOST_FRAMES)]]
    connected = bool(recognizer.task.acceptor)  # then errors are many, and MAP would learn each of them
    for share in [1.0] if connected else TRUSTED_SHARES:
        current = adaptable(recognizer.model)
        guesses = [
            (frames, guess)
            for frames, guess in zip(sample, recognizer.guesses(sample), strict=True)
            if guess.words and len(guess.table) == len(frames) and len(frames) * 50 * len(guess.words) < MAX_CELLS
        ]
        aligned = [
            (frames, align_table(current, guess.table, guess.words).states) for frames, guess in _surest(guesses, share)
        ]
        if aligned:
            recognizer = recognizer.adapted(_estimate(model, current, aligned, METHODS[:2] if connected else METHODS))
    return recognizer


def _surest(guesses: list[tuple[np.ndarray, Guess]], share: float) -> list[tuple[np.ndarray, Guess]]:
    """The surest few of each word. Taking all would teach the model its own habit of hearing one word as another."""
    by_words = defaultdict(list)
    for pair in sorted(guesses, key=lambda pair: -pair[1].evidence):
        by_words[pair[1].words].append(pair)
    quota = ceil(share * float(np.median([len(pairs) for pairs in by_words.values()] or [0])))
    return guesses if share == 1 else [pair for pairs in by_words.values() for pair in pairs[:quota]]


def _aligned(model: HmmModel, frames: np.ndarray, words: tuple[str, ...]) -> Aligned:
    frames = replace(model, transform=None).prepare(frames, model.inventory.shortest(words))
    return frames, align_table(model, model.emission.evaluate([model.prepare(frames)])[0], words).states


def _estimate(model: HmmModel, current: HmmModel, clips: Sequence[Aligned], methods: Sequence[Method]) -> HmmModel:
    """Adapt `model` afresh; `current`, its last adaptation, only says which Gaussian each frame belongs to."""
    gmm, states = _gmm(model), np.concatenate([states for _, states in clips])
    weights = np.where(np.isin(states, model.inventory.senones(SILENCE)), SILENCE_WEIGHT, 1.0)[:, None]
    frames = np.concatenate([frames for frames, _ in clips])
    shares = np.concatenate([_gmm(current).components(current.prepare(x), path) for x, path in clips])
    if "fmllr" in methods:
        transform = transforms.fmllr(gmm, model.prepare(frames), states, weights * shares, model.occupancy)
        if model.transform is not None:
            transform = transform @ np.vstack([model.transform, np.eye(gmm.dimensions + 1)[-1]])
        model = replace(model, transform=transform)
    counts, sums = transforms.gaussian_sums(gmm, model.prepare(frames), states, shares)
    if "mllr" in methods:
        gmm = transforms.mllr(gmm, counts, sums, model.occupancy)
    if "map" in methods:
        gmm = transforms.maximum_a_posteriori(gmm, counts, sums)
    if not isinstance(model.emission, Hybrid):
        return replace(model, emission=gmm)
    share = model.emission.gmm_share
    if "map" in methods or "mllr" in methods:
        share += (1 - share) * len(frames) / (len(frames) + SPEAKER_FRAMES)
    return replace(model, emission=replace(model.emission, gmm=gmm, gmm_share=share))


def _gmm(model: HmmModel) -> Gmm:
    gmm = model.emission.gmm if isinstance(model.emission, Hybrid) else model.emission
    assert isinstance(gmm, Gmm)
    return gmm
