"""Shows points of many dimensions in the plane in which they spread most."""

from typing import NamedTuple, Self

import numpy as np

AXES = ("First principal axis (std. dev.)", "Second principal axis (std. dev.)")  # of values scaled to deviation 1


class Plane(NamedTuple):
    centre: np.ndarray  # dimensions
    directions: np.ndarray  # 2 x dimensions; the second is zero where there is only one dimension

    @classmethod
    def of(cls, centre: np.ndarray, scatter: np.ndarray) -> Self:
        """The principal plane of a covariance matrix, dimensions x dimensions."""
        directions = np.linalg.eigh(scatter)[1].T[::-1]
        return cls(centre, np.vstack([directions[:2], np.zeros_like(centre)])[:2])

    @classmethod
    def through(cls, points: np.ndarray) -> Self:
        """The principal plane of points x dimensions."""
        centre = points.mean(axis=0)
        return cls.of(centre, (points - centre).T @ (points - centre))

    def project(self, points: np.ndarray) -> np.ndarray:
        """From points x dimensions to points x 2."""
        return (points - self.centre) @ self.directions.T
