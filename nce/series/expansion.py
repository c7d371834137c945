"""The strong-contrast series with the analytic kernel, summed to a chosen order.

Its terms Aₙ come from moments.py for an image, and from projection.py for a sample. With a learned
kernel they are `second_order` and `third_order` in learning/paper.py.
"""

import warnings
from dataclasses import dataclass
from typing import cast

import numpy as np
import torch

from nce import lab
from nce.common import checks
from nce.common.masks import ImageOrScan, whole_image
from nce.correlations import Sample
from nce.correlations.sample import is_of_sections
from nce.exceptions import DivergenceWarning
from nce.physics import Conduction, Elasticity, Physics, check_expandable, check_physics
from nce.series.moments import coefficients_from_moments, moments
from nce.series.projection import check_projectable, sample_coefficients
from nce.series.resummation import resummed
from nce.series.tensors import beta_for, tensor_from_series

MAX_ORDER = 1000
_MAX_PIXELS = 2**26
# A term below this has vanished, and may seem to grow.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Expansion:
    """A truncated series.

    Attributes
    ----------
    tensor
        The effective tensor at the order asked for, shape (d, d); for elasticity (6, 6).
    coefficients
        {2: A₂, 3: A₃, ...}, each of shape (d, d). For elasticity they are conduction's, which hold
        the same N₀ and ζ.
    """

    tensor: np.ndarray
    coefficients: dict[int, np.ndarray]
    _fraction: float
    _physics: Physics
    _resum: bool = False
    _eta: float = 0.0

    def truncated(self, order: int) -> np.ndarray:
        """The effective tensor at a lower order, from the same coefficients."""
        order = checks.integer("order", order, 1, len(self.coefficients) + 1)
        kept = {n: a for n, a in self.coefficients.items() if n <= order}
        side = len(self.tensor)
        lower = summed(kept, self._fraction, self._physics, side, resum=self._resum, eta=self._eta)
        return lower.tensor


def expand(
    image: "ImageOrScan | Sample | lab.SectionSample",
    physics: Physics,
    order: int = 3,
    *,
    resum: bool = False,
    device: str = "cpu",
) -> Expansion:
    """Sum the strong-contrast series with the analytic kernel.

    Parameters
    ----------
    image
        A periodic 2D or 3D image of at most 2²⁶ pixels, for any order; a `Scan` must have equal
        sides to its pixels, and no mask. Or a sample from `correlate`, for orders up to 3.
    physics
        The two phases. The series expands about the matrix.
    order
        The most points in any correlation used. Order 1 is Maxwell Garnett's formula.
    resum
        If True, write the same terms as a continued fraction, which holds at any contrast, even
        if the matrix insulates. For conduction, up to order 3. Order 1 is then Bruggeman's formula.
        An `Elasticity` needs this, and a sample of sections. Its order 1 is the self-consistent
        scheme.
    device
        The torch device that does the work.

    Warns
    -----
    DivergenceWarning
        If the terms grow. For conduction in 2D they never do in the end. In 3D they may
        once the inclusion conducts more than four times better than the matrix.
    """
    checks.choice("resum", resum, (True, False))
    eta = 0.0
    if isinstance(physics, Elasticity):
        if resum and is_of_sections(image):
            eta = image.eta
        else:
            physics.check_expandable()
    elif resum:
        check_physics(physics, Conduction)
    if resum:
        order = checks.integer("order, with resum (nce.series.pade goes higher),", order, 1, 3)
    # Conduction's coefficients do not depend on the phases.
    expanded = Conduction(1, 2) if resum else physics
    if isinstance(image, Sample) or is_of_sections(image):
        order = checks.integer("order, for a sample,", order, 1, 3)
        fraction, measured = image.fraction, _of_sample(image, expanded)
        side, coefficients = len(measured[2]), {n: a for n, a in measured.items() if n <= order}
    else:
        check_expandable(expanded)
        order = checks.integer("order", order, 1, MAX_ORDER)
        pixels = whole_image(cast(ImageOrScan, image), "expand")
        checks.integer("the number of pixels in image", pixels.size, 1, _MAX_PIXELS)
        chains = moments(pixels, expanded, order, device)
        fraction, side = float(pixels.mean()), chains.shape[-1]
        coefficients = coefficients_from_moments(chains)
        warn_if_growing(coefficients, expanded.beta(pixels.ndim))
    return summed(coefficients, fraction, physics, side, resum=resum, eta=eta)


def _of_sample(sample: "Sample | lab.SectionSample", physics: Physics) -> dict[int, np.ndarray]:
    if not isinstance(sample, Sample):
        check_physics(physics, Conduction)
        check_expandable(physics)
        return sample.coefficients()
    check_projectable(physics)
    return sample_coefficients(sample, physics)


def summed(
    coefficients: dict[int, np.ndarray],
    fraction: float,
    physics: Physics,
    side: int,
    *,
    resum: bool = False,
    eta: float = 0.0,
) -> Expansion:
    """The series with these coefficients. `eta` is elasticity's second three-point parameter."""
    if isinstance(physics, Elasticity):
        tensor = lab.elastic_series.resummed(coefficients, fraction, physics, eta)
    elif resum:
        tensor = resummed(coefficients, fraction, physics, side)
    else:
        beta = beta_for(physics, side)
        terms = sum((beta ** (n - 2) * a for n, a in coefficients.items()), np.zeros((side, side)))
        phi = torch.tensor(fraction, dtype=torch.float64)
        tensor = tensor_from_series(torch.from_numpy(terms), phi, beta, physics).numpy()
    return Expansion(tensor, coefficients, fraction, physics, _resum=resum, _eta=eta)


def warn_if_growing(coefficients: dict[int, np.ndarray], beta: complex) -> None:
    # Symmetry can empty every other term, so each is compared with the two before it.
    sizes = {n: abs(beta) ** n * np.linalg.norm(a) for n, a in coefficients.items()}
    for n in range(4, len(sizes) + 2):
        if not sizes[n] <= max(sizes[n - 1], sizes[n - 2], _ROUNDING):
            warnings.warn(
                f"the series' terms grow from order {n} on, so higher orders may be worse. "
                f"Use order={n - 1} or less, or nce.solve. For conduction in 3D, make the "
                "better conductor the matrix",
                DivergenceWarning,
                stacklevel=3,
            )
            return
