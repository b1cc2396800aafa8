"""A set of Gaussians, diagonal or full, scored and re-estimated through one matrix product.

log N(x) is linear in the expanded frame [second-order terms, x, 1], and the sufficient statistics are sums of that
same vector.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hmmasr.emissions.base import Smoothing

SEEN = 1e-3  # a Gaussian with fewer frames than this stays as it is


@dataclass(frozen=True, eq=False)
class Gaussians:
    means: np.ndarray  # Gaussians x dimensions
    variances: np.ndarray  # Gaussians x dimensions; for full covariances, x dimensions again
    centre: np.ndarray  # the mean of all frames, taken out first so that float32 keeps its digits
    spread: np.ndarray  # the variance of all frames

    def __post_init__(self) -> None:
        size = self.centre.shape
        if len(size) != 1 or self.spread.shape != size or self.means.shape[1:] != size or not len(self.means):
            raise ValueError("the means do not match the features")
        if self.variances.shape not in (self.means.shape, self.means.shape + size):
            raise ValueError("the variances do not match the means")
        lowest = np.linalg.eigvalsh(self.variances) if self.full else self.variances
        if not ((lowest > 0).all() and (self.spread > 0).all() and np.isfinite(self.means).all()):
            raise ValueError("a variance is not positive, or a mean is not finite")

    @classmethod
    def flat(cls, count: int, mean: np.ndarray, variance: np.ndarray, full: bool) -> Self:
        """Copies of the Gaussian of all frames."""
        variances = np.repeat((np.diag(variance) if full else variance)[None], count, axis=0)
        return cls(np.repeat(mean[None], count, axis=0), variances, mean, variance)

    @property
    def full(self) -> bool:
        return self.variances.ndim == 3

    @property
    def diagonals(self) -> np.ndarray:
        return np.diagonal(self.variances, axis1=1, axis2=2) if self.full else self.variances

    def take(self, chosen: np.ndarray) -> Self:
        """The Gaussians with this vector of numbers."""
        return replace(self, means=self.means[chosen], variances=self.variances[chosen])

    def expand(self, frames: np.ndarray) -> np.ndarray:
        """From frames x dimensions to terms x frames, float32: the second-order terms, x and 1, about `centre`."""
        size = len(self.centre)
        terms = np.empty((self.coefficients.shape[1], len(frames)), np.float32)
        first = np.subtract(frames.T, self.centre.astype(np.float32)[:, None], out=terms[-1 - size : -1])
        if self.full:
            rows, columns = np.triu_indices(size)
            np.multiply(first[rows], first[columns], out=terms[: len(rows)])
        else:
            np.square(first, out=terms[:size])
        terms[-1] = 1
        return terms

    @cached_property
    def coefficients(self) -> np.ndarray:
        """Gaussians x terms: times an expanded frame, the log densities."""
        means = self.means - self.centre
        if self.full:
            precisions = np.linalg.inv(self.variances)
            rows, columns = np.triu_indices(len(self.centre))
            second = precisions[:, rows, columns] * np.where(rows == columns, -0.5, -1.0)
            first, log_determinant = np.einsum("gij,gj->gi", precisions, means), np.linalg.slogdet(self.variances)[1]
        else:
            second, first, log_determinant = (
                -0.5 / self.variances,
                means / self.variances,
                np.log(self.variances).sum(1),
            )
        constant = -0.5 * (len(self.centre) * np.log(2 * np.pi) + log_determinant + (first * means).sum(axis=1))
        return np.column_stack([second, first, constant]).astype(np.float32)

    def unpack(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The counts, first and second moments about `centre` in Gaussians x terms sums."""
        size = len(self.centre)
        second = sums[:, : -1 - size]
        if self.full:
            rows, columns = np.triu_indices(size)
            matrices = np.empty((len(sums), size, size))
            matrices[:, rows, columns] = matrices[:, columns, rows] = second
            second = matrices
        return sums[:, -1], sums[:, -1 - size : -1], second

    def update(self, sums: np.ndarray, smoothing: Smoothing) -> Self:
        """New means and variances from Gaussians x terms sums of expanded frames."""
        counts, first, second = self.unpack(sums)
        seen = counts > SEEN
        if not seen.any():
            return self
        weight = self._each(counts[seen])
        means = first[seen] / counts[seen, None]
        fitted = second[seen] / weight - self._square(means)
        pooled = (weight * fitted).sum(axis=0) / weight.sum()
        shrunk = (weight * fitted + smoothing.variance_prior * pooled) / (weight + smoothing.variance_prior)
        shrunk, old = self._floored(shrunk, smoothing), self.variances[seen]
        # The prior may slow a variance's way toward the data but not reverse it, or the likelihood could fall.
        if self.full:
            shrunk = np.where(self._each(_misfit(shrunk, fitted) <= _misfit(old, fitted)), shrunk, old)
        else:
            shrunk = shrunk.clip(np.minimum(old, fitted), np.maximum(old, fitted))
        return self._with(seen, means, shrunk)

    def discriminate(self, right: np.ndarray, rivals: np.ndarray, smoothing: Smoothing) -> Self:
        """Extended Baum-Welch: right - rivals (Gaussians x terms), plus D frames drawn from the old Gaussian."""
        seen = right[:, -1] > 1.0
        right, rivals = right[seen], rivals[seen]
        counts, first, second = self.unpack(
            right * (1 + smoothing.mmi_prior / (right[:, -1:] + smoothing.mmi_prior)) - rivals
        )
        old_means, old = self.means[seen] - self.centre, self.variances[seen]
        inertia = smoothing.mmi_caution * rivals[:, -1] + smoothing.mmi_prior + 1
        for _ in range(40):  # double D wherever a variance would lose more than half
            total = counts + inertia
            means = (first + inertia[:, None] * old_means) / total[:, None]
            variances = (second + self._each(inertia) * (old + self._square(old_means))) / self._each(total)
            variances -= self._square(means)
            room = np.linalg.eigvalsh(variances - old / 2) if self.full else variances - old / 2
            rash = (room.min(axis=1) < 0) | (total <= 0)
            if not rash.any():
                break
            inertia[rash] *= 2
        # Only the means move by the full step: the variances keep the shrinkage that few frames need.
        share = self._each(right[:, -1] / (right[:, -1] + smoothing.variance_prior))
        return self._with(seen, means, old + share * (variances - old))

    def _with(self, changed: np.ndarray, centred_means: np.ndarray, variances: np.ndarray) -> Self:
        all_means, all_variances = self.means.copy(), self.variances.copy()
        all_means[changed], all_variances[changed] = centred_means + self.centre, variances
        return replace(self, means=all_means, variances=all_variances)

    def _each(self, values: np.ndarray) -> np.ndarray:
        """One value a Gaussian, shaped to broadcast over its variances."""
        return values.reshape(-1, *[1] * (self.variances.ndim - 1))

    def _square(self, means: np.ndarray) -> np.ndarray:
        return means[:, :, None] * means[:, None, :] if self.full else means**2

    def _floored(self, variances: np.ndarray, smoothing: Smoothing) -> np.ndarray:
        if not self.full:
            return np.maximum(variances, smoothing.variance_floor * self.spread)
        scale = np.sqrt(np.outer(self.spread, self.spread))
        values, vectors = np.linalg.eigh(variances / scale)
        return (vectors * np.maximum(values, smoothing.variance_floor)[:, None, :]) @ vectors.transpose(0, 2, 1) * scale


def _misfit(covariances: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Twice the negative log-likelihood a frame, less a constant, of data whose covariance is `fitted`."""
    return np.linalg.slogdet(covariances)[1] + np.einsum("gii->g", np.linalg.solve(covariances, fitted))
