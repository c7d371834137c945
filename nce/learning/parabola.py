"""The linear algebra of one step of `paper.train`. All of it holds for complex numbers too."""

import numpy as np

Array = np.ndarray


class Parabola:
    """Half the loss near a kernel K = modes @ C, as if the series were linear in K.

    `residuals` and `slopes` are indexed [material, i, j] and [material, weight, i, j]. The physics
    penalties are K* `form` K. The L1 penalty is Σ `stiffness` |C|², which touches it from above.
    """

    def __init__(
        self,
        modes: Array,
        amplitudes: Array,
        residuals: Array,
        slopes: Array,
        form: Array,
        stiffness: Array,
    ) -> None:
        self.modes, self.amplitudes, self.stiffness = modes, amplitudes, stiffness
        self.weights, count = modes @ amplitudes, len(residuals)
        adjoint = slopes.swapaxes(0, 1).reshape(len(form), -1).conj()
        of_misfit = adjoint @ adjoint.conj().T / count
        self.curvature = of_misfit + form
        self.gradient = adjoint @ residuals.ravel() / count + form @ self.weights
        self.typical_curvature = of_misfit.diagonal().real.mean() or 1.0

    def shape_step(self, shape_slopes: Array, damping: float) -> Array:
        """The step of the real parameters that shape the modes, if C follows them at its best."""
        bent = self.curvature @ self.modes
        coupling = shape_slopes.conj().T @ bent
        of_amplitudes = self._stiffened(self.modes.T @ bent)
        pull = self.modes.T @ self.gradient + self.stiffness * self.amplitudes
        followed = np.linalg.solve(of_amplitudes, coupling.conj().T).conj().T
        curvature = (
            shape_slopes.conj().T @ self.curvature - followed @ bent.conj().T
        ) @ shape_slopes
        gradient = shape_slopes.conj().T @ self.gradient - followed @ pull
        return -np.linalg.solve(curvature.real + damping * np.eye(len(gradient)), gradient.real)

    def best_amplitudes(self, modes: Array, damping: float) -> Array:
        """The C at the bottom, for modes that may have moved. Damping holds K near where it was."""
        curvature = self.curvature + damping * self.typical_curvature * np.eye(len(self.curvature))
        gradient = self.gradient + curvature @ (modes @ self.amplitudes - self.weights)
        pull = modes.T @ gradient + self.stiffness * self.amplitudes
        of_amplitudes = self._stiffened(modes.T @ curvature @ modes)
        return self.amplitudes - np.linalg.solve(of_amplitudes, pull)

    def _stiffened(self, curvature: Array) -> Array:
        """With L1, and enough more that modes which cancel one another leave it invertible."""
        least = 1e-13 * curvature.diagonal().real + 1e-14 * self.typical_curvature
        return curvature + np.diag(self.stiffness + least)
