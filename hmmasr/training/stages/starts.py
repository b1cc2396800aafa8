"""Starts for a blank model: random parameters, or a first guess at which state each frame belongs to."""

import zlib
from dataclasses import replace

import numpy as np

from hmmasr.features.frontend import is_loud
from hmmasr.hmm.algorithms import Posteriors
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.training.loop.passes import Work


def random_parameters(model: HmmModel, seed: int) -> HmmModel:
    """Random transitions and emissions. Each seed leads Baum-Welch to a local maximum of its own."""
    generator, rows = np.random.default_rng(seed), model.inventory.transition_rows
    odds = generator.uniform(0.1, 1, len(rows))
    transitions = odds / np.bincount(rows, odds)[rows]
    return replace(model, transitions=transitions, emission=model.emission.randomised(generator))


def uniform(model: HmmModel, batch: list[Work]) -> Posteriors:
    """Uniform segmentation: the states of the text share the speech equally, in order, and silence takes the rest."""
    return _segment(model, batch, None)


def random_frames(seed: int, model: HmmModel, batch: list[Work]) -> Posteriors:
    """Each frame of speech goes to a random state of its word."""
    return _segment(model, batch, seed)


def _segment(model: HmmModel, batch: list[Work], seed: int | None) -> Posteriors:
    inventory = model.inventory
    tables = []
    for work in batch:
        words, clips = inventory.words(work.takes.text), work.takes.clips
        column = np.zeros(inventory.states, int)
        column[work.states] = np.arange(work.group.table.shape[1])
        silence = column[list(inventory.senones(SILENCE))]
        variants = max(len(inventory.pronunciations(word)) for word in words)
        # Clips come sorted by length, so variants start as the quick and the slow ways of saying a word.
        first = zlib.crc32(work.takes.text.encode(errors="replace"))
        routes = [
            [[state for unit in ways[(first + variant) % len(ways)] for state in inventory.senones(unit)]
             for ways in map(inventory.pronunciations, words)]
            for variant in range(variants)
        ]  # fmt: skip
        paths = [column[np.concatenate(route)] for route in routes]
        labels = []
        for number, frames in enumerate(clips):
            variant = number * variants // len(clips)
            loudness = work.takes.loudness[number]
            # A clip too short for its text has been slowed down.
            spoken = is_loud(loudness[np.arange(len(frames)) * len(loudness) // len(frames)]).nonzero()[0]
            if len(words) == 1 or len(spoken) < len(paths[variant]):
                spoken = np.arange(spoken[0], spoken[-1] + 1)
            places = np.arange(len(spoken)) * len(paths[variant]) // len(spoken)
            if seed is not None:
                generator = np.random.default_rng([seed, zlib.crc32(frames.tobytes())])
                owner = np.arange(len(words)).repeat([len(states) for states in routes[variant]])
                places = generator.integers(
                    owner.searchsorted(owner[places]), owner.searchsorted(owner[places], "right")
                )
            labels.append(silence[np.arange(len(frames)) % len(silence)])
            labels[-1][spoken] = paths[variant][places]
        tables.append(np.zeros_like(work.group.table))
        tables[-1][np.arange(len(tables[-1])), np.concatenate(labels)] = 1
    sequences = sum(len(work.takes.clips) for work in batch)
    return Posteriors(np.zeros(sequences), tables, [np.zeros(len(work.network.source)) for work in batch])
