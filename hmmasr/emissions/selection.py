"""Gaussian selection: score only the few Gaussians of each state that matter near the frame."""

import numpy as np

from hmmasr.emissions.gmm import Gmm, mix
from hmmasr.emissions.scores import FrameScores

CODEWORDS = 32


class Shortlists:
    """Clusters the Gaussians' means; each cluster lists, for each state, the `keep` Gaussians that best fit it."""

    def __init__(self, gmm: Gmm, keep: int) -> None:
        self.gaussians = gmm.gaussians
        self.scale = np.sqrt(self.gaussians.diagonals.mean(axis=0)).astype(np.float32)
        means = (self.gaussians.means[gmm.weights.ravel() > 0] / self.scale).astype(np.float32)
        self.codewords = means[np.linspace(0, len(means) - 1, min(CODEWORDS, len(means))).astype(int)]
        for _ in range(10):
            members = self._nearest(means) == np.arange(len(self.codewords))[:, None]
            members = members[members.any(axis=1)].astype(np.float32)
            self.codewords = members @ means / members.sum(axis=1, keepdims=True)
        fit = gmm.coefficients @ self.gaussians.expand(self.codewords * self.scale)  # mixtures x states x codewords
        best = np.argsort(-fit, axis=0)[:keep].transpose(2, 0, 1)
        self.coefficients = gmm.coefficients[best, np.arange(gmm.states)]  # codewords x keep x states x terms

    def score(self, frames: np.ndarray) -> FrameScores:
        """frames x states log-likelihoods, never above the exact ones."""
        terms, nearest = self.gaussians.expand(frames), self._nearest(frames / self.scale)
        table = np.empty((len(frames), self.coefficients.shape[2]), np.float32)
        for codeword in np.flatnonzero(np.bincount(nearest)):
            chosen = nearest == codeword
            table[chosen] = mix(self.coefficients[codeword], terms[:, chosen])[0]
        return FrameScores(table)

    def _nearest(self, vectors: np.ndarray) -> np.ndarray:
        return (vectors @ self.codewords.T - 0.5 * (self.codewords**2).sum(axis=1)).argmax(axis=1)
