"""Learn which wavevectors cause a wave's loss, under any drive, from solved periodic images."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg, optimize

from nce.common import checks
from nce.common.masks import ImageOrScan, whole_image
from nce.common.progress import progress
from nce.correlations import spectral_density
from nce.design.objectives import Directional
from nce.physics import Wave, check_physics
from nce.series.tensors import d_from_tensor

# Nodes along each axis of the map, and the folds and penalties of the cross-validation.
_NODES, _FOLDS, _PENALTIES = 33, 5, np.geomspace(1e-3, 10, 5)


@dataclass(frozen=True, eq=False)
class LossMap:
    """The imaginary part of a learned kernel, averaged over q and −q.

    Attributes
    ----------
    values, x, y
        The map `values[y, x]`, and its wavevectors in radians per pixel.
    cv_error
        The median relative error of Im A₂, for images left out of the fit.
    """

    values: np.ndarray
    x: np.ndarray
    y: np.ndarray
    cv_error: float


def learn_loss_map(
    images: Sequence[ImageOrScan],
    tensors: ArrayLike,
    physics: Wave,
    angle: float | None = None,
    reach: float = 0.8,
) -> LossMap:
    """Fit the series' second term, Im A₂ = mean(map × spectral density), to solved images.

    Unlike `nce.fit`, this needs whole periodic images, and accepts a beam. Of `physics` it reads
    only the phases and the polarisation, not the wavenumber or the Bloch vector. The map is
    linear between 33 × 33 nodes and never negative. Cross-validation sets how smooth it is.

    Parameters
    ----------
    images
        At least 10, indexed [y, x]. The map is learned only where their spectra differ, so take
        hundreds, each with its power in another place.
    tensors
        The effective tensor of each, from `nce.solve(image, physics)`.
    physics
        A `Wave` with isotropic phases.
    angle
        The direction of E, in radians from +x towards +y. None takes the mean over directions.
    reach
        The largest component of a wavevector on the map, in radians per pixel. The values at
        its edge stand for everything beyond.
    """
    check_physics(physics, Wave)
    checks.integer("the number of images", len(images), 2 * _FOLDS)
    nodes = np.linspace(-1, 1, _NODES) * checks.number("reach", reach, 0.01, np.pi)
    checked = [whole_image(image, "learn_loss_map") for image in images]
    losses = _second_terms(checked, np.asarray(tensors), physics, Directional(angle=angle))

    # An image has equal power at q and −q, so opposite nodes share one unknown.
    index = np.arange(_NODES**2)
    spread = np.eye(_NODES**2 // 2 + 1)[np.minimum(index, index[::-1])]
    powers = np.array([_node_powers(image, nodes) for image in progress(checked, "spectra")])
    # Losses span decades, and the faint ones say where the map is empty: errors are relative.
    rows = powers @ spread / losses[:, None]
    grid = spread.reshape(_NODES, _NODES, -1)
    steps = np.vstack([np.diff(grid, axis=axis).reshape(-1, grid.shape[-1]) for axis in (0, 1)])
    roughness = steps.T @ steps * (rows**2).sum() / (steps**2).sum()

    folds, errors = np.arange(len(rows)) % _FOLDS, np.empty((len(_PENALTIES), len(rows)))
    for error, penalty in zip(errors, _PENALTIES, strict=True):
        for left_out in (folds == fold for fold in range(_FOLDS)):
            error[left_out] = rows[left_out] @ _fit(rows[~left_out], penalty * roughness) - 1
    best = (errors**2).mean(1).argmin()
    values = grid @ _fit(rows, _PENALTIES[best] * roughness)
    return LossMap(values, nodes, nodes.copy(), float(np.median(abs(errors[best]))))


def _second_terms(
    images: list[np.ndarray], tensors: np.ndarray, physics: Wave, direction: Directional
) -> np.ndarray:
    """The Im A₂ with which the series, cut off at order 2, would give each tensor."""
    wanted = (len(images), physics.components, physics.components)
    if tensors.shape != wanted or tensors.dtype.kind != "c" or not np.isfinite(tensors).all():
        raise ValueError(
            f"tensors must be finite and complex, with shape {wanted}, got {tensors.dtype} of "
            f"shape {tensors.shape}"
        )
    for index, image in enumerate(images):
        if image.ndim != 2 or image.all() or not image.any():
            raise ValueError(
                f"images[{index}] must be 2D and show both phases, got shape {image.shape} and "
                f"fraction {image.mean():g}"
            )
    beta, fractions = physics.beta(), np.array([image.mean() for image in images])
    first = beta * fractions[:, None, None] * np.eye(physics.components)
    terms = (first - d_from_tensor(tensors, fractions, physics)) / beta**2
    losses = np.array([direction.value(term).imag for term in terms])
    if not (losses > 0).all():
        raise ValueError(
            f"each tensor must show a loss by scattering, but tensors[{losses.argmin()}] has "
            f"Im A₂ = {losses.min():.3g}. Time runs as exp(−iωt), so loss is positive"
        )
    return losses


def _node_powers(image: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The spectral density, with each wavevector's share split among the four nodes around it."""
    along_y, along_x = (
        np.array([np.interp(q, nodes, unit) for unit in np.eye(len(nodes))])
        for q in (2 * np.pi * fft.fftshift(fft.fftfreq(side)) for side in image.shape)
    )
    return (along_y @ spectral_density(image) @ along_x.T).ravel() / image.size


def _fit(rows: np.ndarray, penalty: np.ndarray) -> np.ndarray:
    """The c ≥ 0 that minimises |rows c − 1|² + cᵀ penalty c."""
    root = linalg.cholesky(rows.T @ rows + penalty)
    return optimize.nnls(root, linalg.solve_triangular(root, rows.sum(0), trans="T"))[0]
