"""Padé approximants: the conductivity at every contrast, between nested bounds.

With Γ = q̂q̂ᵀ the projection on gradients and δ = σ₁/σ₀ − 1,

    Σ / σ₀ = I + δ ⟨x (I + δ xΓx)⁻¹⟩.

The moments M₁ to Mₙ fix the first n − 1 blocks of J, the matrix of xΓx in Lanczos's basis. The
rest is unknown but confined: J ≥ 0, and J plus φ in its first block is at most I, since Γ and
the mean are orthogonal projections. The two extreme ways to finish J are the two bounds.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from nce.common import checks
from nce.common.grid import reciprocal, stencil_symbol, wavevectors
from nce.common.masks import ImageOrScan, whole_image
from nce.physics import Conduction, check_physics
from nce.series.lanczos import Blocks, last_of_inverse, resolvent, smallest_next, staircase

_MAX_ORDER = 1000
_MAX_PIXELS = 2**24
_MAX_CONTRAST = 1e6


@dataclass(frozen=True, eq=False)
class Pade:
    """What the first `order` moments of an image say about its conductivity, for any phases."""

    order: int
    _fraction: float
    _ndim: int
    _blocks: Blocks = field(repr=False)

    def bounds(
        self, physics: Conduction, order: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Tensors (lower, upper) with nᵀ lower n ≤ nᵀΣn ≤ nᵀ upper n for every direction n.

        Each order's bounds lie within the last's. Order 1 gives Wiener's; for an isotropic 2D
        image order 2 gives Hashin and Shtrikman's, and order 3 Beran's. The inclusion may
        conduct up to 10⁶ times better than the matrix. Below 10⁻⁶ the lower bound is zero.
        """
        check_physics(physics, Conduction)
        order = self.order if order is None else checks.integer("order", order, 1, self.order)
        if physics.inclusion > _MAX_CONTRAST * physics.matrix:
            raise ValueError(
                f"inclusion must be at most {_MAX_CONTRAST:g} times matrix, got {physics}. "
                "Swap the phases: invert the image and make the better conductor the matrix"
            )
        identity = np.eye(self._ndim)
        if self._fraction in (0, 1):
            uniform = physics.inclusion if self._fraction else physics.matrix
            return uniform * identity, uniform * identity
        contrast = physics.inclusion / physics.matrix
        step = max(contrast, 1 / _MAX_CONTRAST) - 1
        lower, upper = (
            physics.matrix * (identity + step * self._fraction * resolvent(blocks, step))
            for blocks in self._extremes(self._blocks[: order - 1])
        )
        if order % 2 == 0 and step < 0:
            lower, upper = upper, lower
        if contrast < 1 / _MAX_CONTRAST:
            lower = np.zeros_like(lower)
        return lower, upper

    def tensor(self, physics: Conduction, order: int | None = None) -> np.ndarray:
        """The middle of the bounds, which is wrong by at most half their gap."""
        lower, upper = self.bounds(physics, order)
        return (lower + upper) / 2

    def _extremes(self, known: Blocks) -> tuple[Blocks, Blocks]:
        """The ways to finish J that give the lower and the upper bound when σ₁ > σ₀."""
        room = (1 - self._fraction) * np.eye(self._ndim)
        if not known:
            return [room], [0 * room]
        # The blocks of I − J less φ in the first, up to signs that do not matter.
        mirrored = [b if n % 2 else np.eye(len(b)) - b for n, b in enumerate(known)]
        mirrored[0] = room - known[0]
        if len(known) % 2 == 0:
            largest = np.eye(len(known[-1])) - smallest_next(mirrored)
            return [*known, largest], [*known, smallest_next(known)]
        # The block below the diagonal is least at zero, and greatest where both limits meet.
        values, vectors = np.linalg.eigh(last_of_inverse(known) + last_of_inverse(mirrored))
        strongest = [*known, (vectors / np.sqrt(values)).T]
        return known, [*strongest, smallest_next(strongest)]


def pade(image: ImageOrScan, order: int = 30) -> Pade:
    """Measure an image once, to bound its conductivity for any two phases.

    Parameters
    ----------
    image
        A periodic 2D or 3D image of at most 2²⁴ pixels.
    order
        The number of moments, as in `expand`. Two moments cost one FFT pair per direction.
        At contrast h the gap between the bounds shrinks by (√h − 1)/(√h + 1) per order, or faster.
    """
    image = whole_image(image, "pade")
    order = checks.integer("order", order, 1, _MAX_ORDER)
    checks.integer("the number of pixels in image", image.size, 1, _MAX_PIXELS)
    ndim, count = image.ndim, int(image.sum())
    if count in (0, image.size):
        return Pade(order, count / image.size, ndim, [])
    symbol = np.array(np.broadcast_arrays(*stencil_symbol(wavevectors(image.shape, half=True))))
    direction = symbol * np.sqrt(reciprocal((symbol**2).sum(axis=0)))
    whole = np.zeros((ndim, *image.shape))

    def project(inside: np.ndarray) -> np.ndarray:
        whole[:, image] = inside.reshape(ndim, count)
        along = (direction * fft.rfftn(whole, image.shape)).sum(axis=0)
        return fft.irfftn(direction * along, image.shape)[:, image].ravel()

    uniform = np.repeat(np.eye(ndim), count, axis=1) / np.sqrt(count)
    return Pade(order, count / image.size, ndim, staircase(project, uniform, order - 1, "pade"))
