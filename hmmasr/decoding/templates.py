"""Scores words by the distance from a clip to their nearest templates."""

from collections.abc import Sequence

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.isolated import Scores
from hmmasr.dtw.warp import TemplateBank
from hmmasr.features.frontend import Features
from hmmasr.hmm.graph import LOG_ZERO
from hmmasr.models.templates import TemplateModel

NOMINAL_FRAMES = 50  # with ODDS, puts log distances on the scale of an HMM's log-likelihoods
ODDS = 60.0


class TemplateScorer:
    def __init__(self, model: TemplateModel, texts: Sequence[str]) -> None:
        self.model = model
        columns = {text: column for column, text in enumerate([*texts, UNKNOWN])}
        kept = [
            (columns[text], frames)
            for text, frames in zip(model.texts, model.templates, strict=True)
            if text in columns
        ]
        self.size, self.columns = len(columns), np.array([column for column, _ in kept])
        self.bank = TemplateBank([frames for _, frames in kept])

    def __call__(self, clips: Sequence[Features]) -> Scores:
        model = self.model
        totals = np.full((len(clips), self.size), LOG_ZERO)
        for row, clip in zip(totals, clips, strict=True):
            distances = self.bank.distances(model.prepare(clip), model.step, model.band)
            # Two unrelated frames lie about this far apart; the floor is for a clip that is itself a template.
            unrelated = np.sqrt(3 * model.front_end.streams[0])
            np.maximum.at(row, self.columns, -ODDS * np.log(distances / unrelated + 0.05))
        return Scores(totals[:, :-1], totals[:, -1], np.full(len(clips), ODDS), np.full(len(clips), NOMINAL_FRAMES))
