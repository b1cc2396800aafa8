"""Makes a model of templates for dynamic time warping."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.templates import TemplateScorer
from hmmasr.dtw.cluster import cluster
from hmmasr.errors import HmmasrError
from hmmasr.features.folder import Entry, FeatureFolder
from hmmasr.features.frontend import Features
from hmmasr.features.settings import without_weights
from hmmasr.jobs import Workers, chunks
from hmmasr.models.templates import Step, TemplateModel, as_template, scale_for
from hmmasr.training.heldout.calibration import Trials, calibrate, without_said
from hmmasr.training.hmm import labelled
from hmmasr.training.loop.shards import assign_folds
from hmmasr.vq import cluster as vq
from hmmasr.vq.distances import Distance

CODEWORDS = 64
MOST_TRIALS = 100
BAND_SHORTLIST = 20  # templates a word: near the diagonal, the distance along it foretells the warped one
MARGIN_SECONDS = 0.02  # kept on either side of the speech


def train_templates(
    folder: FeatureFolder,
    step: Step,
    band: int | None,
    templates: int | None,
    seed: int,
    workers: Workers,
    codewords: int = CODEWORDS,
) -> TemplateModel:
    """Every clip is a template, or with `templates`, that many averaged from each word's clips.

    With the step "unordered", each word gets one codebook of `codewords` instead.
    """
    entries = sorted(labelled(folder), key=lambda entry: (entry.text, entry.frames, entry.crc))
    if all(entry.text == UNKNOWN for entry in entries):
        raise HmmasrError("there are only examples to reject, and no word to learn. Add recordings of the words.")
    clips = {entry: folder.features(entry) for entry in entries}
    front_end = without_weights(folder.front_end)
    scale = scale_for(np.concatenate([clip.frames for clip in clips.values()]), front_end)
    margin = front_end.frames_in(MARGIN_SECONDS)

    def build(chosen: list[Entry]) -> TemplateModel:
        by_text = defaultdict(list)
        for entry in chosen:
            by_text[entry.text].append(as_template(clips[entry], scale, margin))
        groups = list(by_text.values())
        if step == "unordered":
            groups = [
                [book] for book in workers.map(partial(word_codebook, size=codewords, seed=seed), groups, "clustering")
            ]
        elif templates:
            groups = list(
                workers.map(partial(cluster, k=templates, step=step, band=band, seed=seed), groups, "clustering")
            )
        kept = [template for group in groups for template in group]
        texts = tuple(text for text, group in zip(by_text, groups, strict=True) for _ in group)
        joined = np.concatenate(kept).astype(np.float32)
        lengths = np.array([len(template) for template in kept])
        keep = None if band is None else BAND_SHORTLIST
        return TemplateModel(front_end, joined, lengths, texts, scale, step, band, margin_frames=margin, shortlist=keep)

    model, fold = build(entries), assign_folds(entries, seed)
    held = [entry for entry in entries if entry.id in fold]
    trials = []
    if held:
        held_out_model = build([entry for entry in entries if (entry.copy_of or entry.id) not in fold])
        tests = [(entry.text, clips[entry]) for entry in held[:: -(-len(held) // MOST_TRIALS)]]
        trials = list(workers.map(partial(_try, held_out_model), chunks(tests, MOST_TRIALS // 4), "calibrating"))
    return replace(model, front_end=folder.front_end, calibration=calibrate(model, trials))


def word_codebook(clips: Sequence[np.ndarray], size: int, seed: int = 0) -> np.ndarray:
    """codewords x dimensions, by LBG on all the frames of a word's clips; fewer than `size` if the frames are."""
    frames = np.random.default_rng(seed).permutation(np.concatenate(clips))
    return vq.cluster(frames, size, "lbg", Distance("euclidean"), seed).codewords


def _try(model: TemplateModel, tests: list[tuple[str, Features]]) -> Trials:
    scores = TemplateScorer(model, model.words)([clip for _, clip in tests])
    said = [model.words.index(text) for text, _ in tests]
    evidence, impostor = (model.evidence(each).max(axis=1) for each in (scores, without_said(scores, said)))
    return Trials(evidence, scores.words.argmax(axis=1) == said, impostor)
