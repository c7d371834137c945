"""A plane wave meets a slab, by FDTD: how much is reflected, transmitted and scattered."""

import itertools
import math
import warnings
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import ImageOrScan
from nce.common.progress import progress
from nce.exceptions import ResolutionWarning
from nce.lab.solvers.waves.yee import Yee, checked_arguments
from nce.physics import Wave
from nce.solvers.solution import ConvergenceError

# Columns of the absorbing layer, and of clear space on each side of the slab.
_ABSORBER, _GAP = 64, 24
# The source, and the columns where the outgoing waves are recorded.
_SOURCE, _MONITORS = _ABSORBER + 2, [_ABSORBER + 4, -4]
_FRONT, _BACK = 0, 1
_MAX_STEPS = 200_000
_STRIP_TOLERANCE = 1e-8
_MOST_IMBALANCE = 0.01
# The pulse lasts this many of its widths either way, and its spectrum this many bandwidths.
_DURATION, _SPECTRUM = 5.5, 6
_RECORDS_PER_CHECK = 8  # of the energy that is left


@dataclass(frozen=True, eq=False)
class SlabResponse:
    """Where a plane wave's power goes. The three shares are measured apart, and should sum to 1.

    Attributes
    ----------
    wavenumbers
        Those in the matrix, shape (n,).
    reflected, transmitted
        The shares that leave along the normal, as a mirror image and as the beam itself.
    scattered
        The share that leaves in any other direction, on either side.
    field, x
        The complex amplitude `field[y, x]` of H_z (of E_z for out-of-plane E) at the wavenumber
        of `physics`, under a unit incident wave. The slab starts at `x` = 0.
    steps
        The number of time steps taken.
    """

    wavenumbers: np.ndarray
    reflected: np.ndarray
    transmitted: np.ndarray
    scattered: np.ndarray
    field: np.ndarray
    x: np.ndarray
    steps: int


def slab_response(
    image: ImageOrScan,
    physics: Wave,
    wavenumbers: ArrayLike | None = None,
    *,
    outside: float | None = None,
    linewidth: float = 0.01,
    tolerance: float = 1e-3,
    max_steps: int = _MAX_STEPS,
    device: str = "cpu",
) -> SlabResponse:
    """Send a pulse along +x through an image that repeats along y, between absorbing layers.

    Parameters
    ----------
    image
        Indexed [y, x], with at most 2²⁴ pixels. True is the inclusion. Nothing can be scattered
        unless the image is more than a wavelength high.
    physics
        With real, isotropic permittivities and no Bloch vector. Frequencies are real here, so
        `damping` plays no part.
    wavenumbers
        Those in the matrix at which to report; by default that of `physics`. One run gives all.
    outside
        The permittivity on both sides of the slab; by default the matrix's. The slab's own
        effective value removes the faces' reflections and the waves trapped between them.
    linewidth
        Each power is a mean over a Gaussian line with this relative standard deviation, at most
        0.05. A rough slab traps light in resonances far narrower than that. With 0 they show,
        and the powers near one are wrong unless the run outlasts it.
    tolerance
        The run ends one round trip after the pulse's energy in the grid has fallen to this share.
        The powers fall short by about as much, and by more where the slab traps light: chiefly
        just below a wavenumber at which a new diffraction order starts to leave.
    max_steps
        The most time steps to wait for that.
    device
        The torch device that does the work.

    Raises
    ------
    ConvergenceError
        If the slab still holds the pulse after `max_steps`.

    Warns
    -----
    ResolutionWarning
        If the three shares miss 1 by more than 1%.
    """
    slab, band = checked_arguments(image, physics, wavenumbers, periodic=False)
    outside = physics.matrix if outside is None else outside
    densest = max(physics.matrix, physics.inclusion)
    surround = checks.number("outside", outside, 0, densest, above=True) / physics.matrix
    linewidth = checks.number("linewidth", linewidth, 0, 0.05)
    tolerance = checks.number("tolerance", tolerance, 1e-9, 1e-1)
    max_steps = checks.integer("max_steps", max_steps, 1)
    permittivity = np.pad(slab, ((_ABSORBER + _GAP, _GAP), (0, 0)), constant_values=surround)
    k, in_plane = np.append(band, physics.wavenumber), physics.components == 2

    # The incident wave is measured in a strip without the slab, one pixel high.
    grid = Yee(permittivity, in_plane, device, absorber=_ABSORBER, lowest=k.min())
    empty = np.full((_ABSORBER + 2 * _GAP, 1), surround)
    strip = Yee(empty, in_plane, device, _ABSORBER, k.min(), grid.time_step)
    steps, records, field = _illuminate(grid, k, tolerance, max_steps)
    strip_steps, strip_records, _ = _illuminate(
        strip, k, _STRIP_TOLERANCE, max(max_steps, _MAX_STEPS)
    )

    lines, weights = _line_shapes(band, linewidth, steps[-1] * grid.time_step)
    incident = grid.phases(np.append(lines, k[-1]), strip_steps) @ strip_records[:, _FRONT, 0]
    flux = _flux_per_order(lines * math.sqrt(surround), slab.shape[1])
    propagating = flux.any(axis=0)
    orders = np.fft.fft(records, norm="forward")[..., propagating]
    leaving = np.array([np.tensordot(grid.phases(line, steps), orders, 1) for line in lines])
    leaving /= incident[:-1, None, None]
    # Its axes are wavenumber, monitor and diffraction order. The incident wave does not leave.
    leaving[:, _FRONT, 0] -= 1
    power = np.tensordot(weights, abs(leaving) ** 2 * (flux / flux[:, :1])[:, None, propagating], 1)
    _warn_if_unbalanced(band, power.sum((1, 2)))
    first = _MONITORS[_FRONT]
    return SlabResponse(
        wavenumbers=band,
        reflected=power[:, _FRONT, 0],
        transmitted=power[:, _BACK, 0],
        scattered=power[:, :, 1:].sum((1, 2)),
        field=field[first:].T / incident[-1],
        x=np.arange(first, len(permittivity)) - _ABSORBER - _GAP,
        steps=int(steps[-1]) + 1,
    )


def _warn_if_unbalanced(band: np.ndarray, totals: np.ndarray) -> None:
    worst = abs(totals - 1).argmax()
    if abs(totals[worst] - 1) > _MOST_IMBALANCE:
        warnings.warn(
            f"the powers sum to {totals[worst]:.3f} at wavenumber {band[worst]:.4g}, where the "
            "slab was still ringing when the run ended. Lower tolerance, raise linewidth, or set "
            "outside to the slab's effective permittivity",
            ResolutionWarning,
            stacklevel=3,
        )


def _line_shapes(
    band: np.ndarray, linewidth: float, duration: float
) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers as dense as a run can resolve, and their weights in each of `band`."""
    if linewidth < 1e-3 / duration:
        return band, np.eye(len(band))
    spacing = min(linewidth * band.min(), np.pi / duration)
    near = [np.arange(*np.round(k * (1 + linewidth * np.array([-4, 4])) / spacing)) for k in band]
    lines = spacing * np.unique(np.concatenate(near))
    weights = np.exp(-(((lines / band[:, None] - 1) / linewidth) ** 2) / 2)
    return lines, weights / weights.sum(1, keepdims=True)


def _illuminate(
    grid: Yee, k: np.ndarray, tolerance: float, max_steps: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps recorded, both monitors at each, and the whole grid's transform at the last k."""
    carrier = (k.max() + k.min()) / 2
    bandwidth = max((k.max() - k.min()) / 2, carrier / 8)
    reach = math.ceil(_DURATION / bandwidth / grid.time_step)
    times = grid.time_step * np.arange(-reach, reach + 1)
    pulse = np.sin(carrier * times) * np.exp(-((bandwidth * times) ** 2) / 2)
    # Sampling need only keep the pulse's highest frequency from folding onto the band.
    stride = max(1, int(2 * np.pi / (k.max() + carrier + _SPECTRUM * bandwidth) / grid.time_step))

    records, field = [], grid.centre.new_zeros(2, *grid.centre.shape)
    peak, left, last_step = 0.0, 1.0, math.inf
    for step in progress(itertools.count(), "FDTD"):
        grid.step()
        if step < len(pulse):
            grid.centre[_SOURCE] += pulse[step]
        if step % stride:
            continue
        records.append(grid.centre[_MONITORS].cpu().numpy())
        phase = grid.phases(k[-1], step).item()
        field[0].add_(grid.centre, alpha=phase.real)
        field[1].add_(grid.centre, alpha=phase.imag)
        if step >= last_step:
            break
        if left > tolerance and (step < len(pulse) or len(records) % _RECORDS_PER_CHECK == 0):
            energy = grid.energy()
            peak = max(peak, energy)
            left = energy / peak if step >= len(pulse) else 1.0
            if left <= tolerance:
                # An echo of energy e interferes with the beam as √e, so let the last one out.
                last_step = step + len(pulse) + 2 * grid.crossing_steps
        if step >= max_steps and left > tolerance:
            raise ConvergenceError(
                f"after {max_steps} steps {left:.1e} of the pulse's energy is still in the grid, "
                f"above the tolerance {tolerance:g}. The slab traps light: raise max_steps or "
                "tolerance, or set outside to the slab's effective permittivity"
            )
    picture = torch.complex(field[0], field[1]).cpu().numpy()
    return stride * np.arange(len(records)), np.array(records, dtype=float), picture


def _flux_per_order(k: np.ndarray, height: int) -> np.ndarray:
    """sin(k_x) of each diffraction order by the grid's dispersion; 0 if it is evanescent."""
    across = np.sin(np.pi * np.fft.fftfreq(height)) ** 2
    along = np.clip(k[:, None] ** 2 / 4 - across, 0, 1)
    return 2 * np.sqrt(along * (1 - along))
