"""The usual finite-volume stencil, with plates as TauFactor places them.

The potential lives at pixel centres, and neighbours are joined by the harmonic mean of their
conductivities. The plates lie across the first array axis, one pixel beyond the outer centres.
"""

import numpy as np
from material import field
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, cg

import nce
from nce.studies import CONDUCTION


class FivePoint:
    """The system `matrix @ potential = source`, for plates at potentials 1 and 0."""

    def __init__(self, image: np.ndarray) -> None:
        self.shape = image.shape
        sigma = np.where(image, float(CONDUCTION.inclusion), float(CONDUCTION.matrix))
        source, diagonal = np.zeros((2, *self.shape))
        source[0] = sigma[0]
        diagonal[[0, -1]] = sigma[[0, -1]]
        bands, offsets = [], []
        for axis in range(image.ndim):
            ahead = 2 / (1 / sigma + 1 / np.roll(sigma, -1, axis))
            np.moveaxis(ahead, axis, 0)[-1] = 0
            diagonal += ahead + np.roll(ahead, 1, axis)
            stride = int(np.prod(self.shape[axis + 1 :]))
            bands += [-ahead.ravel()[:-stride]] * 2
            offsets += [stride, -stride]
        self.matrix = sparse.diags_array([diagonal.ravel(), *bands], offsets=[0, *offsets]).tocsr()
        self.source = source.ravel()
        ramp = np.linspace(1, 0, len(image) + 2)[1:-1]
        self.guess = np.repeat(ramp, image[0].size)

    def conductivity(self, potential: np.ndarray) -> float:
        """From the dissipated power, whose error is the square of the potential's."""
        potential = potential.astype(float)
        power = potential @ (self.matrix @ potential - 2 * self.source) + self.source.sum()
        return float(power * (self.shape[0] + 1) / np.prod(self.shape[1:]))

    def exact(self) -> float:
        """The converged conductivity, by SciPy alone."""
        angles = [np.pi * np.arange(n) / n for n in self.shape]
        angles[0] = np.pi * np.arange(1, self.shape[0] + 1) / (self.shape[0] + 1)
        laplacian = sum(2 - 2 * np.cos(angle) for angle in np.ix_(*angles))
        across = range(1, len(self.shape))

        def precondition(residual: np.ndarray) -> np.ndarray:
            modes = fft.dst(fft.dctn(residual.reshape(self.shape), axes=across), 1, axis=0)
            return fft.idctn(fft.idst(modes / laplacian, 1, axis=0), axes=across).ravel()

        inverse = LinearOperator(self.matrix.shape, precondition, dtype=float)
        potential, failed = cg(self.matrix, self.source, self.guess, rtol=1e-6, M=inverse)
        if failed:
            raise RuntimeError("the five-point reference did not converge")
        return self.conductivity(potential)


def stencils() -> dict:
    """Both stencils on one small image, as each of its pixels is cut into more."""
    result = {"cuts": [1, 2, 4]}
    for name, image in {"2d": field(256), "3d": field(32, 3)}.items():
        finer = [np.kron(image, np.ones((cut,) * image.ndim, bool)) for cut in result["cuts"]]
        result[name] = {
            "rotated": [nce.solve(each, CONDUCTION, "plates").tensor[-1, -1] for each in finer],
            "five_point": [FivePoint(each).exact() for each in finer],
        }
    return result
