"""The coefficients Aₙ of an image, at one FFT pair per order."""

import numpy as np
import torch

from nce.common.grid import Components, wavevectors
from nce.common.progress import progress
from nce.physics import Physics, conventions
from nce.physics.base import is_built_in


def moments(image: np.ndarray, physics: Physics, order: int, device: str = "cpu") -> np.ndarray:
    """Mₙ = ⟨x (t x)ⁿ⁻¹⟩ of a periodic image for n = 1 to `order`, shape (order, d, d)."""
    physics.check_image(image)
    q = wavevectors(image.shape, half=physics.dtype is float)
    return moments_of_kernel(image, _kernel(physics, q), order, device)


def moments_of_kernel(
    image: np.ndarray, spectrum: np.ndarray, order: int, device: str = "cpu"
) -> np.ndarray:
    """Likewise, from t(q): a real one at the wavevectors of `rfftn`, or a complex one at all."""
    real = np.isrealobj(spectrum)
    forward, back = (
        (torch.fft.rfftn, torch.fft.irfftn) if real else (torch.fft.fftn, torch.fft.ifftn)
    )
    axes = tuple(range(-image.ndim, 0))
    x = torch.from_numpy(image.astype(float)).to(device)
    kernel = torch.from_numpy(spectrum).to(device)
    size = len(kernel)
    result: np.ndarray = np.zeros((order, size, size), dtype=spectrum.dtype)
    result[0] = image.mean() * np.eye(size)
    for direction in range(size):
        polarisation = x.new_zeros(size, *x.shape)
        polarisation[direction] = x
        for n in progress(range(1, order), "expand"):
            modes = forward(polarisation, dim=axes)
            radiated = sum(kernel[:, b] * modes[b] for b in range(size))
            polarisation = back(radiated, x.shape, axes).mul_(x)
            result[n, :, direction] = polarisation.mean(axes).cpu().numpy()
    return result


def coefficients_from_moments(moments: np.ndarray) -> dict[int, np.ndarray]:
    """Invert the power series L = Σ βⁿMₙ to get D = β²φ²L⁻¹ = βφI − Σ βⁿAₙ.

    Matching powers of β in D L = β²φ² gives Aₙ = Mₙ − Σₖ Aₖ Mₙ₊₁₋ₖ / φ, for k = 2 to n − 1.
    """
    fraction = moments[0, 0, 0] or 1.0  # an empty image has no moments to scale
    coefficients: dict[int, np.ndarray] = {}
    for n in range(2, len(moments) + 1):
        earlier = sum(a @ moments[n - k] for k, a in coefficients.items())
        coefficients[n] = moments[n - 1] - earlier / fraction
    return coefficients


def _kernel(physics: Physics, q: Components) -> np.ndarray:
    if is_built_in(physics):
        return physics.fourier_kernel(q)
    conventions.check_beta(physics, len(q))
    conventions.check_kernel(physics, "fourier_kernel", len(q))
    return conventions.kernel_at(physics, "fourier_kernel", q)
