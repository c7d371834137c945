"""The turned ellipse or ellipsoid that shapes both a covariance and a particle."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from nce.common import checks
from nce.common.grid import Components


class Ellipsoid:
    def __init__(self, semi_axes: np.ndarray, angle: float | Sequence[float]) -> None:
        ndim = len(semi_axes)
        angles = [checks.number("angle", turn) for turn in np.atleast_1d(angle).tolist()]
        if len(angles) != 1 and (ndim, len(angles)) != (3, 3):
            raise ValueError(f"angle must be one number, or three in 3D, got {angle!r}")
        rotation = Rotation.from_euler("ZYX", (angles + [0, 0])[:3]).as_matrix()[:ndim, :ndim]
        self._to_unit_ball = rotation.T / semi_axes[:, None]
        self.half_widths = np.linalg.norm(rotation * semi_axes, axis=1)

    def squared_distance(self, lag: Components) -> np.ndarray:
        """Squared distance from the centre, in units that make it 1 on the surface."""
        rows = (sum(w * c for w, c in zip(row, lag, strict=True)) for row in self._to_unit_ball)
        return np.asarray(sum(row**2 for row in rows))
