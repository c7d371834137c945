"""The effective permittivity by FDTD: strike a periodic cell, and listen to it ring."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import ImageOrScan
from nce.common.progress import progress
from nce.lab.solvers.waves.yee import Yee, checked_arguments
from nce.physics import Wave

# The run ends when the damping has weighted the signal down to this.
_FADED = 1e-5
# The pulse peaks this many of its widths after the start.
_DELAY = 6
_MAX_STEPS = 10**7
_NO_CURRENT = 1e-12


@dataclass(frozen=True, eq=False)
class PulseResponse:
    """The effective tensor from the time domain, and the signals behind it.

    Attributes
    ----------
    tensor
        At the wavenumber of `physics`: the quantity that `nce.solve` returns.
    wavenumbers, tensors
        The same across the band asked for, shapes (n,) and (n, d, d).
    times
        In units of the time that light takes to cross a pixel of matrix.
    drive, response
        ⟨D⟩/ε₀ at those times, and `response[t, b, a]`, which is ⟨E_b⟩ when ⟨D⟩ points along a.
    """

    tensor: np.ndarray
    wavenumbers: np.ndarray
    tensors: np.ndarray
    times: np.ndarray
    drive: np.ndarray
    response: np.ndarray


def pulse_response(
    image: ImageOrScan, physics: Wave, wavenumbers: ArrayLike | None = None, *, device: str = "cpu"
) -> PulseResponse:
    """Drive a periodic image with a uniform current pulse, and transform its mean fields.

    The run itself is lossless. Transforming it at the complex frequency supplies the damping,
    so the number of steps grows as 1 / (damping × the lowest wavenumber).

    Parameters
    ----------
    image
        Indexed [y, x], with at most 2²⁴ pixels. True is the inclusion.
    physics
        With real, isotropic permittivities, no Bloch vector, and some damping.
    wavenumbers
        More wavenumbers in the matrix at which to report the tensor from the same run.
    device
        The torch device that does the work.
    """
    permittivity, band = checked_arguments(image, physics, wavenumbers, periodic=True)
    damping = checks.number("damping", physics.damping, 0, above=True)
    k, in_plane = np.append(band, physics.wavenumber), physics.components == 2
    grids = [Yee(permittivity, in_plane, device) for _ in range(physics.components)]
    width, time_step = 1 / k.max(), grids[0].time_step
    count = math.ceil((2 * _DELAY * width - math.log(_FADED) / (damping * k.min())) / time_step)
    if count > _MAX_STEPS:
        raise ValueError(
            f"damping × wavenumber must allow a run of at most {_MAX_STEPS:,} steps, got "
            f"{damping * k.min():g}, which needs {count:,}. Raise either, or use nce.solve"
        )
    times = time_step * np.arange(count)
    drive = np.exp(-((times / width - _DELAY) ** 2) / 2)
    current = np.diff(drive, prepend=0) / time_step
    response = np.stack([_ring(grid, current, a, in_plane) for a, grid in enumerate(grids)], -1)
    tensors = []
    for frequency in k * complex(1, damping):
        phases = grids[0].phases(frequency, np.arange(count))
        inverse = np.tensordot(phases, response, 1) / (phases @ drive)
        tensors.append(physics.matrix * np.linalg.inv(inverse))
    *of_band, own = tensors
    return PulseResponse(
        tensor=own,
        wavenumbers=band,
        tensors=np.array(of_band),
        times=times,
        drive=drive,
        response=response,
    )


def _ring(grid: Yee, current: np.ndarray, axis: int, in_plane: bool) -> np.ndarray:
    """⟨E⟩ at every step, as a uniform current along `axis` feeds D."""
    if in_plane:
        fields, rates, signs = grid.faces[::-1], grid.face_rates[::-1], np.array([1, -1])
    else:
        fields, rates, signs = [grid.centre], [grid.centre_rate], np.array([1])
    means = np.empty((len(current), len(fields)))
    for step in progress(range(len(current)), "FDTD"):
        # The kick belongs to the update of E, which comes first in the plane and last out of it.
        if not in_plane:
            grid.step()
        if abs(current[step]) > _NO_CURRENT:
            fields[axis].add_(rates[axis], alpha=signs[axis] * current[step])
        if in_plane:
            grid.step()
        means[step] = [field.mean().item() for field in fields]
    return signs * means
