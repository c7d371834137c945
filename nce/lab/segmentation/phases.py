"""Which pixels are the inclusion, decided once for all pictures of a sample."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from nce.common import checks
from nce.lab.io.images.labels import Label, differently_white, held, listing, shown, where
from nce.lab.io.images.picture import LUMA, Picture
from nce.lab.segmentation._sides import LOSSY, described, named, thresholded, two_valued
from nce.lab.segmentation.split import HUES, SIDES, Split, class_named

EVERY = "every label"  # as a phase: keep all labels, and choose none
_FEWEST_SHADES = 4  # no more values than this are always labels
_SHADED = 0.3  # the share of a grey scale's changes that follow another at once


def split(
    pictures: list[Picture], name: str, phase: Any, threshold: float | str | None
) -> list[Split]:
    """Each picture's inclusion, with a few words that say what was taken. Adds any warnings."""
    labels = [held(picture) for picture in pictures]
    several = phase if isinstance(phase, frozenset) else frozenset([phase])
    by_colour = [each for each in several if isinstance(each, tuple) or each in HUES]
    photographs = any(map(is_photograph, pictures, labels))
    if photographs and threshold == "auto" and not by_colour:
        from nce.lab.segmentation import _auto

        return _auto.split(pictures, frozenset(["high"]) if phase == EVERY else several)
    if len(several) > 1:
        parts = [split(pictures, name, each, threshold) for each in sorted(several, key=str)]
        return [_joined(each) for each in zip(*parts, strict=True)]
    (phase,) = several
    if by_colour and photographs and pictures[0].coloured:
        return _photographed(pictures, name, phase)
    if threshold == "auto":
        if phase == EVERY and pictures[0].coloured:
            raise ValueError(f"{name} holds colours, and not labels")
        phase, threshold = _meant(pictures[0], sorted(set().union(*labels)), name, phase), None
    if phase == EVERY and threshold is None:
        return _every(pictures, labels, name)
    phase = "high" if phase == EVERY else phase
    if not (phase is None or isinstance(phase, str)):
        return _labelled(pictures, labels, name, phase)
    if differently_white(labels):
        if isinstance(threshold, float) and threshold >= 1:
            raise _unequal_masks(name, labels, threshold)
        pictures = [replace(picture, values=picture.values != 0) for picture in pictures]
        labels = [[min(value, 1) for value in values] for values in labels]
    pooled = sorted(set().union(*labels))
    if threshold is None or (threshold == "otsu" and len(pooled) == 1):
        return two_valued(pictures, pooled, name, phase)
    if threshold == "otsu" and 2 < len(pooled) <= 8 and not photographs:
        pictures[0].warnings.append(
            f"holds the labels {listing(pooled)}, which Otsu's threshold split in two. Name those "
            'that you mean with phase=, or give threshold="auto"'
        )
    return thresholded(pictures, pooled, name, phase, threshold, photographs)


def is_photograph(picture: Picture, labels: list[Label]) -> bool:
    """Whether its values were measured, and are not labels."""
    if len(labels) > checks.MAX_LABELS or (picture.lossy and len(labels) > 2):
        return True
    return len(labels) > _FEWEST_SHADES and _is_shaded(picture)


def _joined(parts: Sequence[Split]) -> Split:
    image = reduce(np.logical_or, [part.image for part in parts])
    return Split(image, " and ".join(p.text for p in parts), sum(p.error for p in parts))


def _photographed(pictures: list[Picture], name: str, colour: Any) -> list[Split]:
    from nce.lab.segmentation import _colours

    splits = [_colours.split(picture, colour) for picture in pictures]
    texts = [each.text for each in splits if each]
    lacking = f"has no distinct phase of the colour {colour}"
    if not texts:
        raise ValueError(f"{name} {lacking}")
    complete = []
    for picture, each in zip(pictures, splits, strict=True):
        if not each:
            picture.warnings.append(f"{lacking}, and counts as 0")
        complete.append(each or Split(np.zeros(picture.shape, bool), texts[0]))
    return complete


def _meant(picture: Picture, pooled: list[Label], name: str, phase: Any) -> Any:
    """The label that a word or a rough colour stands for, in a picture that is segmented."""
    colours = np.array([shown(picture, label) for label in pooled], float)
    if isinstance(phase, tuple) or phase in HUES:
        from nce.lab.segmentation._colours import likeness

        alike = np.flatnonzero(likeness(colours, phase) > 1)
        if len(alike) != 1:
            raise ValueError(
                f"phase must name one colour of {name}, got {phase!r}. It has "
                f"{described(picture, pooled)}"
            )
        return pooled[alike[0]]
    if phase != "middle" and (phase not in SIDES or len(pooled) < 3):
        return phase
    order = range(len(pooled)) if phase in ("high", "low") else np.argsort(colours @ LUMA)
    return pooled[order[class_named(phase, len(pooled), reverse=False, name=name)]]


def stored_labels(picture: Picture) -> np.ndarray | None:
    """The stored values, if they are labels and more than two."""
    if picture.coloured or not 2 < len(held(picture)) <= checks.MAX_LABELS:
        return None
    return picture.values


def _every(pictures: list[Picture], labels: list[list[Label]], name: str) -> list[Split]:
    pooled = set().union(*labels)
    if pictures[0].coloured or (len(pooled) > checks.MAX_LABELS and _is_shaded(pictures[0])):
        raise ValueError(
            f'{name} holds colours or a grey scale, and not labels. Give threshold="auto" to '
            "number its classes from 0"
        )
    return [Split(picture.values != 0, f"stored values {listing(pooled)}") for picture in pictures]


def resolved(
    pictures: list[Picture], labels: list[list[Label]], name: str, label: Label, argument: str
) -> Label:
    """The label, once it is known to occur. A grey that no pixel stores may be a palette's."""
    pooled = set().union(*labels)
    for picture, values in zip(pictures, labels, strict=True):
        if picture.lossy and len(values) > 2:
            raise ValueError(f"{picture.name} {LOSSY}")
    if differently_white(labels) and label != 0:
        raise _unequal_masks(name, labels, label)
    if label in pooled:
        return label
    colour = label if isinstance(label, tuple) else (label,) * 3
    for candidate in [label] if pictures[0].palette is None else [label, colour]:
        matches = (where(p, candidate) & (True if p.valid is None else p.valid) for p in pictures)
        if any(pixels.any() for pixels in matches):
            return candidate
    if len(pooled) == 1:
        return label
    raise ValueError(
        f"{argument} must be one of the values in {name}: {described(pictures[0], pooled)}; "
        f"got {label}"
    )


def _unequal_masks(name: str, labels: list[list[Label]], number: Label) -> ValueError:
    return ValueError(
        f"{name} are masks saved with different values, {listing(set().union(*labels))}, so "
        f'{number} does not mean the same in all. Give phase="bright" or "dark" alone'
    )


def _labelled(
    pictures: list[Picture], labels: list[list[Label]], name: str, label: Label
) -> list[Split]:
    label = resolved(pictures, labels, name, label, "phase")
    for picture, values in zip(pictures, labels, strict=True):
        if len(values) > _FEWEST_SHADES and _is_shaded(picture):
            picture.warnings.append(
                f"has a grey scale or soft edges, and only pixels of exactly {label} were taken. "
                'threshold="auto" would find its classes'
            )
    return [Split(where(picture, label), named(pictures, label)) for picture in pictures]


def _is_shaded(picture: Picture) -> bool:
    """Labels change from one flat run to the next; shades change on pixel after pixel."""
    plane = picture.values[len(picture.values) // 2] if len(picture.shape) == 3 else picture.values
    plane = plane[:: 1 + len(plane) // 256]
    changes = (plane[:, 1:] != plane[:, :-1]).reshape(len(plane), -1, 3 if picture.coloured else 1)
    changes = changes.any(axis=-1)
    return (changes[:, 1:] & changes[:, :-1]).sum() > _SHADED * changes.sum()
