"""From an image of labels, and a property for each, to the phases that a solver takes."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from nce.common import checks
from nce.physics import Conduction
from nce.solvers.conduction.problem import Phases

_PIXELS_AT_ONCE, _MOST_LISTED = 2**18, 2**12


def as_phases(labels: np.ndarray, given: Mapping) -> tuple[np.ndarray, Conduction | Phases]:
    places, phases = indexed(labels, given, "conductivity", partial(checks.number, low=0))
    if len(phases) > 2:
        return places, tuple(phases)
    return places > 0, Conduction(phases[0], phases[-1] or 1.0)


def indexed(
    labels: np.ndarray, given: Mapping, quantity: str, checked: Callable[[str, Any], Any]
) -> tuple[np.ndarray, list]:
    """An image of indices into the phases, which rise. Equal ones merge, and absent ones go."""
    values = {}
    for key, value in given.items():
        label = checks.number("each label", int(key) if isinstance(key, bool | np.bool) else key)
        values[label] = checked(f"the {quantity} of label {key}", value)
    if not values:
        raise _unknown(labels, np.zeros(0), quantity)
    known = sorted(values)
    # A label such as 0.1 is rounded as the image's own values were.
    keys = np.array(known, labels.dtype if labels.dtype.kind == "f" else float)
    places = np.empty(labels.shape, np.min_scalar_type(len(keys)))
    present, step = np.zeros(len(keys), bool), 1 + _PIXELS_AT_ONCE // labels[0].size
    parts = [slice(start, start + step) for start in range(0, len(labels), step)]
    for part in parts:
        places[part] = nearest = np.searchsorted(keys[:-1], labels[part])
        if (keys[nearest] != labels[part]).any():
            raise _unknown(labels, keys, quantity)
        present[nearest] = True
    if not np.any(list(values.values())):
        raise ValueError(f"at least one label must have a {quantity} above 0, got {dict(given)}")
    phases = sorted({values[label] for label, there in zip(known, present, strict=True) if there})
    indices = np.array([bisect_left(phases[:-1], values[label]) for label in known], places.dtype)
    for part in parts:
        places[part] = indices.take(places[part])
    return places, phases


def _unknown(labels: np.ndarray, keys: np.ndarray, quantity: str) -> ValueError:
    held = checks.few_values(labels, _MOST_LISTED)
    missing = held[~np.isin(held, keys)]
    if len(missing) > checks.MAX_LABELS or not len(missing):
        return ValueError(
            f"image holds many values that have no {quantity}, among {checks.listing(held)}. "
            "If it is a grey scale, segment it first"
        )
    return ValueError(
        f"image holds the labels {checks.listing(held)}, and no {quantity} was given for "
        f"{checks.listing(missing)}. Give each label one; 0 "
        + ("insulates" if quantity == "conductivity" else "is empty")
    )
