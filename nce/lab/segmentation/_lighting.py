"""Uneven lighting, and drift through a stack.

Two flat pixels of one phase differ only by the lighting, so a smooth field is fitted to the
differences within pairs. Pairs of unlike phases are outliers. A material whose fraction changes
across the picture therefore keeps that change, which a fit to the greys themselves would remove.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage

from nce.lab.segmentation._filtering import Points, span_of

_INTERVALS = {2: 5, 3: 2}  # of the spline, along each axis
_MOST_POINTS, _STIFFNESS = 10_000, 200
_DAMPING = 0.01  # holds each step of the fit near the last
_LEAST_JUMP = 0.3  # in exposure, over the spread of the changes between two slices
_LEAST_MISFIT = 0.04  # of the greys' range
_TWO_PHASES = 8  # spreads between the dark and the bright pixels; fewer are one phase, cut in two
_MOST_DIMMING = 0.75  # of a grey, by a gain


@dataclass(frozen=True)
class Lighting:
    """A grey u is seen as u + field (offset + gain u).

    The field is a cubic spline, whose `factors` go with each axis, plus a step for each slice.
    """

    factors: list[np.ndarray]
    weights: np.ndarray
    steps: np.ndarray
    offset: float = 1.0
    gain: float = 0.0

    def at(self, places: np.ndarray) -> np.ndarray:
        field = self.factors[0][places[0]] @ self.weights.reshape(len(self.weights), -1)
        for factor, place in zip(self.factors[1:], places[1:], strict=True):
            field = np.einsum(
                "ni,nij->nj", factor[place], field.reshape(len(place), factor.shape[1], -1)
            )
        return field[:, 0] + self.steps[places[0]]

    def over(self, rows: slice) -> np.ndarray:
        field = self.weights
        for factor in [self.factors[0][rows], *self.factors[1:]]:
            field = np.tensordot(field, factor, (0, 1))
        return (field.T + self.steps[rows]).T

    def removed(self, values: np.ndarray, field: np.ndarray) -> np.ndarray:
        return (values - self.offset * field) / (1 + self.gain * field).clip(0.1)


def fit(points: Points, shape: tuple[int, ...], jumps: np.ndarray) -> Lighting:
    """`jumps` is a guess at each slice's change in exposure, of which only the size is fitted."""
    chosen = np.flatnonzero(points.flat)[:_MOST_POINTS]
    places, values = points.places[:, chosen], points.values[chosen].astype(float)
    span = span_of(points.values, tail=0.001) or 1.0
    factors = [_splines(side, min(_INTERVALS[len(shape)], side // 24)) for side in shape]
    sizes = [factor.shape[1] for factor in factors]
    basis = np.ones((len(values), 1))
    for factor, place in zip(factors, places, strict=True):
        basis = (basis[:, :, None] * factor[place][:, None]).reshape(len(values), -1)
    basis = np.c_[basis, jumps[places[0]] / span]
    means = basis.mean(axis=0)
    basis -= means
    weights = np.r_[np.zeros(math.prod(sizes)), span]
    light = Lighting(factors, weights, steps=jumps)
    response, bright = np.ones_like(values), np.zeros_like(chosen)
    bending, rng = np.pad(_bending(sizes), (0, 1)), np.random.default_rng(0)
    # Near pairs first, since the lighting hardly differs between them.
    for cells in (12, 6, 3, 1, 1):
        cell = np.ravel_multi_index(places * cells // np.c_[list(shape)], (cells,) * len(shape))
        a, b = _pairs(2 * cell + bright, rng)
        design, differences = response[a, None] * (basis[a] - basis[b]), values[a] - values[b]
        for _ in range(4 if len(a) else 0):
            trust, scale = _trust(differences - design @ weights, span)
            # Lighting that is slight beside the noise may bend little, or it would follow texture.
            stiff = _STIFFNESS * (scale / (scale + 2.5 * np.ptp(basis @ weights))) ** 2 * bending
            weighted = design.T * trust
            normal = weighted @ design + stiff + _DAMPING * np.eye(len(weights))
            weights = np.linalg.solve(normal, weighted @ differences + _DAMPING * weights)
        if cells < 12:
            field = basis @ weights
            light, bright = _response(light, values, field, span, rng)
            response = light.offset + light.gain * light.removed(values, field)
    of_splines, of_jumps = weights[:-1], weights[-1]
    steps = (jumps * of_jumps / span - means @ weights).astype(np.float32)
    return replace(light, weights=of_splines.reshape(sizes).astype(np.float32), steps=steps)


def exposure_jumps(values: np.ndarray, valid: np.ndarray | None) -> np.ndarray:
    """How much brighter each slice is than the first, from neighbours that show the same thing."""
    steps, before = np.zeros(len(values)), np.zeros(0)
    if values.ndim != 3:
        return steps
    few = np.s_[:: 1 + values.shape[-2] // 128, :: 1 + values.shape[-1] // 128]
    for z, plane in enumerate(values):
        now = ndimage.uniform_filter(np.nan_to_num(plane[few].astype(np.float32)), 3)
        inside = np.ones(now.shape, bool) if valid is None else valid[z][few] & valid[z - 1][few]
        if z and inside.sum() > 100 and (change := (now - before)[inside]).std() < now.std():
            low, step, high = np.quantile(change, [0.25, 0.5, 0.75])
            steps[z] = step if abs(step) > _LEAST_JUMP * (high - low) else 0
        before = now
    return steps.cumsum()


def _splines(side: int, intervals: int) -> np.ndarray:
    """Cubic B-splines at each pixel. An axis too short for any is evenly lit."""
    if not intervals:
        return np.ones((side, 1), np.float32)
    away = abs(np.linspace(0, intervals, side)[:, None] - np.arange(-1, intervals + 2))
    return (((2 - away).clip(0) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6).astype(np.float32)


def _bending(sizes: list[int]) -> np.ndarray:
    """The sum of squared third differences, so that ramps and parabolas cost nothing."""
    total = np.zeros((math.prod(sizes),) * 2)
    for orders in np.ndindex((4,) * len(sizes)):
        if sum(orders) == 3:
            parts = [np.diff(np.eye(n), order, 0) for n, order in zip(sizes, orders, strict=True)]
            total += reduce(np.kron, [part.T @ part for part in parts])
    return total


def _pairs(keys: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Random pairs of points with equal keys."""
    order = np.argsort(keys + rng.random(len(keys)))
    alike = keys[order[1:]] == keys[order[:-1]]
    return order[1:][alike], order[:-1][alike]


def _trust(misfit: np.ndarray, span: float) -> tuple[np.ndarray, float]:
    """Each pair's say, which fades beyond the usual misfit within a phase, and that misfit."""
    scale = max(3 * float(np.quantile(abs(misfit), 0.3)), _LEAST_MISFIT * span)
    return 1 / (1 + (misfit / scale) ** 2) ** 2, scale


def _response(
    light: Lighting, values: np.ndarray, field: np.ndarray, span: float, rng: np.random.Generator
) -> tuple[Lighting, np.ndarray]:
    """How strongly the dark and the bright pixels follow the field, and which are the bright."""
    even = light.removed(values, field)
    bright = (even > np.quantile(even, [0.0005, 0.9995]).mean()).astype(int)
    a, b = _pairs(bright, rng)
    levels, slopes, spreads = [], [], []
    for side in (0, 1):
        p, q = a[bright[a] == side], b[bright[a] == side]
        if len(p) < 5:
            return light, np.zeros_like(bright)
        levels.append(float(np.median(even[p])))
        spreads.append(np.quantile(abs(even[p] - even[q]), 0.3))
        tried = np.r_[light.offset + light.gain * levels[-1], np.arange(0, 5, 0.05)]
        misfit = values[p] - values[q] - tried[:, None] * (field[p] - field[q])
        costs = np.sqrt(abs(misfit) + 0.002 * span).mean(axis=1)
        costs[0] *= 0.98 - 0.5 / math.sqrt(len(p))  # a change must be more than chance
        slopes.append(float(tried[costs.argmin()]))
    if levels[1] - levels[0] < _TWO_PHASES * spreads[round(bright.mean())]:
        return light, np.zeros_like(bright)
    gain = (slopes[1] - slopes[0]) / (levels[1] - levels[0])
    if (gain * field).min() < -_MOST_DIMMING:
        return light, bright
    return replace(light, offset=slopes[0] - gain * levels[0], gain=gain), bright
