"""The series as a sum over chains of points: the slow definition that `expand` must equal."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nce.common import checks
from nce.common.grid import wavevectors, wrapped_lags
from nce.physics import Conduction, check_expandable, check_physics
from nce.series.expansion import MAX_ORDER, Expansion, summed, warn_if_growing
from nce.series.moments import coefficients_from_moments, moments_of_kernel

_MAX_ENTRIES = 2**25  # in any one array: 256 MiB
_MAX_ORDER = 12
_MAX_KERNEL_PIXELS = 2**22


@dataclass(frozen=True, eq=False)
class DirectSum:
    """Aₙ, chain by chain.

    The arrays have one axis for each of the n − 1 links of a chain. It runs over the link's
    lag, in the order of the pixels of the flattened image.

    Attributes
    ----------
    coefficient
        Aₙ, shape (d, d).
    total_correlations
        Δₙ of each chain.
    terms
        What each chain adds to Aₙ, with two more axes of length d.
    """

    coefficient: np.ndarray
    total_correlations: np.ndarray
    terms: np.ndarray


def direct_sum(image: ArrayLike, physics: Conduction, order: int) -> DirectSum:
    """Aₙ = (−1/φ)ⁿ⁻² Σ Δ(1, …, n) t(1, 2) ⋯ t(n − 1, n), over all Gⁿ⁻¹ chains of n points.

    `image` is periodic, has G pixels, and must be tiny: about 50² at order 3, 12² at order 4
    and 6² at order 5. Larger sums are refused.
    """
    image = checks.as_image(image)
    links = checks.integer("order", order, 2, _MAX_ORDER) - 1
    entries = max(image.size**links * max(links, image.ndim) ** 2, image.size**2 * image.ndim)
    if entries > _MAX_ENTRIES:
        raise ValueError(
            f"order {order} on an image of shape {image.shape} needs {entries:.3g} numbers, and "
            f"the limit is {_MAX_ENTRIES:.3g}. Use nce.expand, which gives the same coefficient"
        )
    kernel = grid_kernel(physics, image.shape).reshape(image.ndim, image.ndim, -1)
    product = link = np.moveaxis(kernel, -1, 0)
    for _ in range(links - 1):
        product = product[..., None, :, :] @ link

    counted = _chain_correlations(image, order)

    def correlation(first: int, last: int) -> np.ndarray:
        return counted[last - first].reshape(counted[last - first].shape + (1,) * (links - last))

    delta = chain_determinant(correlation, order)
    terms = (-1 / (image.mean() or 1.0)) ** (order - 2) * delta[..., None, None] * product
    return DirectSum(terms.sum(axis=tuple(range(links))), delta, terms)


def chain_determinant(correlation: Callable[[int, int], ArrayLike], order: int) -> np.ndarray:
    """Δₙ of many chains at once.

    `correlation(first, last)` gives the chance that the points `first` to `last` of each chain,
    counted from 0, all lie in the inclusion.
    """
    links = checks.integer("order", order, 2) - 1
    cells = [(row, column) for row, column in np.ndindex(links, links) if column <= row + 1]
    values = np.broadcast_arrays(*(correlation(column, row + 1) for row, column in cells))
    matrix = np.zeros((*values[0].shape, links, links))
    for (row, column), value in zip(cells, values, strict=True):
        matrix[..., row, column] = value
    return np.linalg.det(matrix)


def grid_kernel(physics: Conduction, shape: Sequence[int]) -> np.ndarray:
    """t(r) on a periodic grid, shape (d, d, *shape), with zero lag first."""
    check_physics(physics, Conduction)
    shape = checks.image_shape(shape)
    checks.integer("the number of pixels", int(np.prod(shape)), 1, _MAX_KERNEL_PIXELS)
    return fft.irfftn(physics.fourier_kernel(wavevectors(shape, half=True)), shape)


def expand_short_chains(
    image: ArrayLike, physics: Conduction, order: int, reach: float
) -> Expansion:
    """`expand`, keeping only the chains in which no link is longer than `reach` pixels."""
    image = checks.as_image(image)
    reach = checks.number("reach", reach, 0)
    order = checks.integer("order", order, 1, MAX_ORDER)
    check_expandable(physics)
    kept = sum(lag**2 for lag in wrapped_lags(image.shape)) <= reach**2
    spectrum = fft.fftn(grid_kernel(physics, image.shape) * kept, image.shape).real
    # Δ sums to zero over any one link, so the chains never see the kernel's mean.
    spectrum[(..., *[0] * image.ndim)] = 0
    half = spectrum[..., : image.shape[-1] // 2 + 1]
    coefficients = coefficients_from_moments(moments_of_kernel(image, half, order))
    warn_if_growing(coefficients, physics.beta(image.ndim))
    return summed(coefficients, float(image.mean()), physics, image.ndim)


def _chain_correlations(image: np.ndarray, order: int) -> list[np.ndarray]:
    """S₁ to Sₙ, each with one axis for each link."""
    x = image.ravel().astype(float)
    places = np.indices(image.shape).reshape(image.ndim, -1)
    ahead = np.ravel_multi_index(tuple(places[:, :, None] + places[:, None]), image.shape, "wrap")
    behind = np.empty(ahead.shape)  # [lag, end]: x at the start of that link
    behind[np.arange(x.size), ahead] = x[:, None]
    # A tail is indexed [start, lag, lag, ...], and is 1 where all its points are in the inclusion.
    tails = itertools.accumulate(
        range(order - 2), lambda tail, _: np.einsum("i,i...->i...", x, tail[ahead]), initial=x
    )
    return [np.array(x.mean()), *(np.tensordot(behind, tail, 1) / x.size for tail in tails)]
