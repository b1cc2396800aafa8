"""Matrix quantization: a few templates that stand for many sequences, by k-means under warping."""

from collections.abc import Sequence

import numpy as np

from hmmasr.dtw.steps import STEPS
from hmmasr.dtw.warp import TemplateBank

MOST_SEQUENCES = 500  # more are sampled, though never to fewer than SEQUENCES_EACH a template
SEQUENCES_EACH = 4
CANDIDATES = 8  # tried for each starting template
PASSES = 3


def cluster(
    sequences: Sequence[np.ndarray], k: int, step: str = STEPS[0], band: int | None = None, seed: int = 0
) -> list[np.ndarray]:
    """At most `k` templates, each the average of a cluster of `sequences` (frames x dimensions), in any order."""
    if k < 1:
        raise ValueError(f"there must be at least one template, not {k}")
    if len(sequences) <= k:
        return list(sequences)
    from zlib import crc32

    random = np.random.default_rng(seed)
    ordered = sorted(sequences, key=lambda sequence: (len(sequence), crc32(sequence.tobytes())))
    sample = [ordered[index] for index in random.permutation(len(ordered))[: max(MOST_SEQUENCES, SEQUENCES_EACH * k)]]
    bank = TemplateBank(sample)

    # Greedy k-means++: draw candidates far from the templates so far, and keep the one that helps most.
    templates: list[np.ndarray] = []
    nearest, weights = np.full(len(sample), np.inf), np.ones(len(sample))
    for _ in range(k):
        drawn = random.choice(len(sample), max(1, min(CANDIDATES, 16 * CANDIDATES // k)), p=weights / weights.sum())
        trials = np.minimum(nearest, [bank.distances(sample[index], step, band) for index in drawn])
        best = trials.sum(axis=1).argmin()
        templates.append(sample[drawn[best]])
        nearest = trials[best]
        weights = np.square(nearest) + 1e-12

    for _ in range(PASSES):
        cells = np.argmin([bank.distances(template, step, band) for template in templates], axis=0)
        templates = [
            average(templates[cell], [sample[index] for index in np.flatnonzero(cells == cell)], step, band)
            for cell in np.unique(cells)
        ]
    return templates


def average(template: np.ndarray, members: Sequence[np.ndarray], step: str, band: int | None) -> np.ndarray:
    """One step of DTW barycentre averaging: each frame becomes the mean of the members' frames aligned with it."""
    paths = TemplateBank(members).paths(template, step, band)
    places = np.concatenate([path[:, 0] for path in paths])
    sums = np.zeros(template.shape)
    np.add.at(sums, places, np.concatenate([member[path[:, 1]] for member, path in zip(members, paths, strict=True)]))
    return (sums / np.bincount(places)[:, None]).astype(np.float32)
