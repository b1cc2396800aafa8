"""Gaussian selection: in each short stretch of a clip, score only the few Gaussians that matter there.

A first pass scores every Gaussian, but only once for a group of frames. A Gaussian's merit is how near it comes to the
best of all, in any group. Each state keeps its leading Gaussian, and the remaining places go to those of most merit,
whatever their state. So silence and the words that were said get many, and the other states few.
"""

from functools import cache
from math import ceil

import numpy as np

from hmmasr.emissions import base
from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.protocol import FrameScorer
from hmmasr.emissions.scores import FrameScores
from hmmasr.hmm.logs import NEGLIGIBLE

STRETCH_FRAMES = 64  # at most; they share one choice of Gaussians
POOLED_FRAMES = 5  # that the first pass takes as one
MOST_LEAD = 70.0  # of a log-density over another, so that their ratio fits in a float32


class Shortlists(FrameScorer):
    def __init__(self, gmm: Gmm, keep: int) -> None:
        """`keep` is the number of Gaussians to score for each state, on average."""
        self.mixtures, self.states, terms = gmm.coefficients.shape
        self.gaussians, self.more = gmm.gaussians, (min(keep, self.mixtures) - 1) * self.states
        self.coefficients = gmm.coefficients.transpose(1, 0, 2).reshape(-1, terms)  # Gaussians x terms, state by state
        self.first_gaussian = self.mixtures * np.arange(self.states)

    def score(self, frames: np.ndarray) -> FrameScores:
        """frames x states log-likelihoods, never above the exact ones."""
        length = ceil(len(frames) / ceil(len(frames) / STRETCH_FRAMES))  # so that the stretches are about equal
        return FrameScores(base.join([self._table(frames[at : at + length]) for at in range(0, len(frames), length)]))

    def _table(self, frames: np.ndarray) -> np.ndarray:
        terms = self.gaussians.expand(frames)
        rough = _pooling(len(frames)) @ terms.T @ self.coefficients.T  # groups x Gaussians: mean log-densities
        merits = (rough - rough.max(axis=1, keepdims=True)).max(axis=0)
        leaders = merits.reshape(self.states, -1).argmax(axis=1) + self.first_gaussian
        merits[leaders] = -np.inf
        others = merits.argpartition(-self.more)[len(merits) - self.more :]
        scores = self.coefficients.take(np.append(leaders, others), axis=0) @ terms
        table, shares, owners = scores[: self.states], scores[self.states :], others // self.mixtures
        shares -= table.take(owners, axis=0)
        shares = np.exp(shares.clip(NEGLIGIBLE, MOST_LEAD, out=shares), out=shares)
        served = np.flatnonzero(np.bincount(owners))
        table[served] += np.log(1 + (owners == served[:, None]).astype(np.float32) @ shares)
        return table.T


@cache
def _pooling(frames: int) -> np.ndarray:
    """groups x frames: the matrix that averages each group of consecutive frames."""
    groups = ceil(frames / POOLED_FRAMES)
    members = np.arange(frames) * groups // frames == np.arange(groups)[:, None]
    return (members / members.sum(axis=1, keepdims=True)).astype(np.float32)
