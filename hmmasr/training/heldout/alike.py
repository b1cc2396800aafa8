"""Finds pairs of words that are too alike to tell apart: a take of one passes for a good take of the other."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hmmasr.decoding.isolated import WordScorer, best_columns
from hmmasr.errors import warn
from hmmasr.features.folder import FeatureFolder
from hmmasr.models.hmm import HmmModel
from hmmasr.training.heldout.calibration import MASKED, without_said

MOST_TAKES = 7  # of each word are tried
ALIKE = 0.9  # the confidence with which most of them must pass for the other word
MOST_NAMED = 10


def warn_of_alike_words(model: HmmModel, folder: FeatureFolder) -> None:
    """Only for a model whose confidence holds with no held-out clips. `folder` has takes of some of its words."""
    if not model.emission.calibrated or model.sentences or model.subword or len(model.words) < 2:
        return
    pairs = sorted({tuple(sorted(pair)) for *pair, sure in nearest_rivals(model, folder) if sure > ALIKE})
    for one, other in pairs[:MOST_NAMED]:
        warn(f"{one!r} and {other!r} sound very alike, and may be mixed up. Reword one, or give both more takes.")
    if len(pairs) > MOST_NAMED:
        warn(f"{len(pairs) - MOST_NAMED} more pairs of words sound as alike.")


def nearest_rivals(model: HmmModel, folder: FeatureFolder) -> Iterator[tuple[str, str, float]]:
    """Each word, a word that its takes are recognized as when it is left out, and the median confidence of that."""
    scorer, takes = WordScorer(model, model.words), defaultdict(list)
    for entry in sorted(folder.entries, key=lambda entry: entry.crc):
        if entry.text in scorer.columns and not entry.copy_of:
            takes[entry.text].append(entry)
    for word, entries in takes.items():
        clips = [model.score(folder.load(entry), scorer.least) for entry in entries[:MOST_TAKES]]
        for clip in clips:
            clip.table[:, np.concatenate(model.inventory.word_states(word))] = MASKED
        scores = without_said(scorer.score_tables(clip.table for clip in clips), [scorer.columns[word]] * len(clips))
        evidence = model.emission.evidence(scorer.candidates(clips, scores, best_columns(scores, 1)))
        typical = np.median(model.calibration.confidence(evidence), axis=0)
        yield word, model.words[typical.argmax()], float(typical.max())
