"""Starts for a blank model: random parameters, or a first guess at which state each frame belongs to."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmasr.emissions import base
from hmmasr.features.frontend import is_loud
from hmmasr.hmm.algorithms import Posteriors
from hmmasr.hmm.graph import offsets, ranges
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
        lengths = np.array(work.group.lengths)
        clip, frame = np.arange(len(clips)).repeat(lengths), ranges(0 * lengths, lengths)
        variant = np.arange(len(clips)) * variants // len(clips)
        sizes = np.array([len(path) for path in paths])
        spoken, counts = _spoken(work.takes.loudness, lengths, np.inf if len(words) == 1 else sizes[variant])
        places = ranges(0 * counts, counts) * sizes[variant].repeat(counts) // counts.repeat(counts)
        if seed is not None:
            owners = [np.arange(len(words)).repeat([len(states) for states in route]) for route in routes]
            for frames, own, way in zip(clips, np.split(places, offsets(counts)[1:-1]), variant, strict=True):
                generator, owner = np.random.default_rng([seed, zlib.crc32(frames.tobytes())]), owners[way]
                own[:] = generator.integers(owner.searchsorted(owner[own]), owner.searchsorted(owner[own], "right"))
        labels = silence[frame % len(silence)]
        labels[spoken] = np.concatenate(paths)[offsets(sizes)[variant][clip[spoken]] + places]
        tables.append(np.zeros_like(work.group.table))
        tables[-1][np.arange(len(labels)), labels] = 1
    sequences = sum(len(work.takes.clips) for work in batch)
    return Posteriors(np.zeros(sequences), tables, [np.zeros(len(work.network.source)) for work in batch])


def _spoken(
    loudness: Sequence[np.ndarray], lengths: np.ndarray, fewest: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Which frames of the clips, end to end, are speech, and how many of each clip's are.

    In a clip with fewer loud frames than its `fewest`, the pauses between them count too.
    """
    stored, edges = np.array(base.lengths(loudness)), offsets(lengths)
    # A clip too short for its text has been slowed down.
    frame = ranges(0 * lengths, lengths) * stored.repeat(lengths) // lengths.repeat(lengths)
    loud = is_loud(base.join(loudness)[offsets(stored)[:-1].repeat(lengths) + frame], lengths.tolist())
    places = np.flatnonzero(loud)
    bounds = places.searchsorted(edges)
    filled = np.diff(bounds) < fewest
    first, last = places[bounds[:-1]][filled], places[bounds[1:] - 1][filled]
    loud[ranges(first, last + 1 - first)] = True
    return loud, np.add.reduceat(loud, edges[:-1], dtype=np.intp)
