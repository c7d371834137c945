"""How an estimate responds to the S₂ of one plane."""

from collections.abc import Callable

import numpy as np

from nce.common import checks
from nce.lab.sections.sample import SectionSample
from nce.lab.sections.statistics import Statistics, describe
from nce.lab.sections.sums import BLURS, RESOLVED
from nce.learning.base import Sensitivity

# The step of the differences, the side of the kernels' Fourier grid, and the map's longest lag.
_STEP, _GRID, _REACH = 1e-5, 256, 48


def section_sensitivity(
    sample: SectionSample, plane: str, conductivity: Callable[[Statistics], np.ndarray]
) -> Sensitivity:
    """Each two-point sum is S₂ − φ² weighted by a kernel, so the chain rule gives the map."""
    index = sample.planes.index(checks.choice("plane", plane, sample.planes))
    lags = np.arange(-_REACH, _REACH + 1)
    if not sample.mixed:
        return Sensitivity(np.zeros((len(lags),) * 2), lags, lags.copy())
    sums = sample.sums[index]
    filters = {name: each.numpy() for name, each in sums.frame.filters((_GRID, _GRID)).items()}
    kernels = {"plain": filters["plain"]}
    for blur in BLURS:
        smooth = filters[f"blur {blur}"]
        kernels |= {f"blur {blur}": smooth, f"turn {blur}": smooth * filters["R"]}
    # One version of the sample for each sum's real part, and imaginary one. The last is unmoved.
    moves: list[tuple[str, complex]] = []
    for name, kernel in kernels.items():
        moves += [(name, 1), (name, 1j)] if np.iscomplexobj(kernel) else [(name, 1)]
    totals = [{name: v.repeat(len(moves) + 1) for name, v in t.items()} for t in sample.totals()]
    area = totals[index]["area"][0]
    for row, (name, unit) in enumerate(moves):
        totals[index][name][row] += _STEP * area * unit
    versions = conductivity(describe(sample.sums, totals))
    slopes = (versions[:-1] - versions[-1]) / _STEP
    spectrum = sum(
        s * (kernels[name] / unit).real for s, (name, unit) in zip(slopes, moves, strict=True)
    )
    # The map is drawn on the user's own pixels, unless they are so fine as to be thinned.
    steps = np.minimum(sums.steps, RESOLVED / sums.mixed.clip(min=1e-9)).clip(min=1)
    across, down = (_waves(lags, ratio) for ratio in steps / sums.steps)
    values = (down @ spectrum @ across.T).real
    values[_REACH, _REACH] = 0
    return Sensitivity(values, lags * steps[0], lags * steps[1])


def _waves(lags: np.ndarray, spacing: float) -> np.ndarray:
    """The inverse Fourier transform onto lags that lie `spacing` pixels apart."""
    places, frequencies = spacing * lags[:, None], np.fft.fftfreq(_GRID)
    held = (abs(frequencies) * spacing <= 0.5) & (abs(places) < _GRID / 2)
    return np.exp(2j * np.pi * places * frequencies) * held * spacing / _GRID
