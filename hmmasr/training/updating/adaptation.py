"""Fits a model to one speaker, from labelled clips or from its own first guesses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from hmmasr.decoding.alignment import align_table
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.words import Guess
from hmmasr.emissions.protocol import METHODS, Method, SpeakerData
from hmmasr.errors import UsageError
from hmmasr.features.frontend import Features
from hmmasr.hmm.trellis import MAX_CELLS
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.repository import Model, require_hmm

MOST_FRAMES = 40_000  # of a speaker's; more would change little
ROUNDS = 2
NODES_A_WORD = 50  # a generous guess
TRUSTED_SHARES = (0.2, 0.4, 0.6, 0.85)  # of a typical word's clips, in each round without labels

Aligned = tuple[np.ndarray, np.ndarray]  # a clip's frames as the front end gives them, and the state of each


def adaptable(model: Model) -> HmmModel:
    """The model, if it can be adapted; otherwise a refusal that says what to do."""
    model = require_hmm(
        model, "templates cannot be adapted. Give the speaker's clips to `hmmasr add`, or use `hmmasr train`."
    )
    if "adapt" not in model.abilities:
        raise UsageError(f"a {model.emission.tag} model cannot be adapted. Use a GMM, or a model from `hmmasr train`.")
    return model


def adapt(model: HmmModel, clips: Sequence[tuple[np.ndarray, tuple[str, ...]]], methods: Sequence[Method]) -> HmmModel:
    """From each clip's frames x dimensions and words. The second round starts from the first one's better alignment."""
    adapted = model
    for _ in range(ROUNDS):
        adapted = _estimate(
            model, adapted, [_aligned(adapted, frames, words) for frames, words in clips], methods, True
        )
    return adapted


def self_adapt(recognizer: Recognizer, clips: Sequence[Features]) -> Recognizer:
    """Recognize, adapt to what was recognized, and again."""
    model = adaptable(recognizer.model)
    sample = clips[:: ceil(sum(len(clip.frames) for clip in clips) / MOST_FRAMES)]
    connected = bool(recognizer.task.acceptor)  # then errors are many, and MAP would learn each of them
    for share in [1.0] if connected else TRUSTED_SHARES:
        current = adaptable(recognizer.model)
        pairs = zip((clip.frames for clip in sample), recognizer.guesses(sample), strict=True)
        guesses = [(frames, guess) for frames, guess in pairs if _alignable(frames, guess)]
        aligned = [
            (frames, align_table(current, guess.table, guess.words).states) for frames, guess in _surest(guesses, share)
        ]
        if aligned:
            recognizer = recognizer.adapted(
                _estimate(model, current, aligned, METHODS[:2] if connected else METHODS, False)
            )
    return recognizer


def _alignable(frames: np.ndarray, guess: Guess) -> bool:
    """Whether the guess has words, and the clip was neither slowed down nor is too long for one trellis."""
    nodes = NODES_A_WORD * len(guess.words)
    return nodes > 0 and len(guess.table) == len(frames) and len(frames) * nodes < MAX_CELLS


def _surest(guesses: list[tuple[np.ndarray, Guess]], share: float) -> list[tuple[np.ndarray, Guess]]:
    """The surest few of each word. Taking all would teach the model its own habit of hearing one word as another."""
    by_words = defaultdict(list)
    for pair in sorted(guesses, key=lambda pair: -pair[1].evidence):
        by_words[pair[1].words].append(pair)
    quota = ceil(share * float(np.median([len(pairs) for pairs in by_words.values()] or [0])))
    return guesses if share == 1 else [pair for pairs in by_words.values() for pair in pairs[:quota]]


def _aligned(model: HmmModel, frames: np.ndarray, words: tuple[str, ...]) -> Aligned:
    frames = replace(model, transform=None).prepare(frames, model.inventory.shortest(words))
    return frames, align_table(model, model.score(frames).table, words).states


def _estimate(
    model: HmmModel, aligner: HmmModel, clips: Sequence[Aligned], methods: Sequence[Method], labelled: bool
) -> HmmModel:
    """Adapt `model` afresh to clips that `aligner`, its last adaptation, has aligned."""
    frames, states = (np.concatenate(parts) for parts in zip(*clips, strict=True))
    speaker = SpeakerData(
        frames=model.prepare(frames),
        states=states,
        silent=np.isin(states, model.inventory.senones(SILENCE)),
        occupancy=model.occupancy,
        methods=methods,
        labelled=labelled,
        aligner=aligner.emission,
        aligner_frames=aligner.prepare(frames),
    )
    emission, transform = model.emission.adapt(speaker)
    if transform is None:
        return replace(model, emission=emission)
    if model.transform is not None:  # the new one follows it
        transform = transform @ np.vstack([model.transform, np.eye(emission.dimensions + 1)[-1]])
    return replace(model, emission=emission, transform=transform)
