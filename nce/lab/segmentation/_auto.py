"""threshold="auto" for greys: which classes are the inclusion, and what is left in doubt.

The same analysis reviews a threshold that the caller chose.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nce.lab.io.images.picture import LUMA, Picture
from nce.lab.segmentation import _classes, _greys
from nce.lab.segmentation._filtering import despiked, span_of
from nce.lab.segmentation._greys import MOST_OVERLAP, Analysis
from nce.lab.segmentation.split import Histogram, Split, class_named

_MOST_REVIEWED = 3  # pictures of one sample
_MOST_STRAYS = 4e-4  # of the pixels
# A fraction's error is warned of above this, and what a cut's leeway moves above this share of the
# scarcer phase. A fixed cut is warned of if its fraction is so far from that of "auto".
_MOST_ERROR, _MOST_MOVED, _MOST_OFF = 0.01, 0.25, 0.02
_SHARP_EDGE = 0.42  # in pixels; a wider blur counts in proportion
# A class is suspect below this share of the pixels, or this share of the widest gap between greys.
_SCARCE, _CLOSE = 0.02, 0.4
_UNEVEN, _NOISY = 0.2, 0.15  # the shading and the noise, over the gap between two classes
_BLIND_LEEWAY = 0.05  # of the range of the greys, where they form no classes
_COLOURFUL, _ABOVE_TINT = 0.2, 5  # colour, over the range of brightness and over its usual size


def split(pictures: list[Picture], phases: frozenset[Any]) -> list[Split]:
    """Each picture has its own exposure, unless it lacks a class that the others show."""
    stored = bool(phases & {"high", "low"})
    given = [p.values if stored and not p.coloured else p.brightness() for p in pictures]
    greys = list(map(despiked, given))
    analyses = [_greys.analyse(grey, p.unobscured) for grey, p in zip(greys, pictures, strict=True)]
    distinct = sorted((each for each in analyses if each.count > 1), key=lambda each: each.count)
    if not distinct:
        colour = 'a colour, as phase="blue", or ' if pictures[0].coloured else ""
        raise ValueError(
            f"{pictures[0].name} has no distinct classes: after smoothing and evening out the "
            f"lighting, its greys form one peak. Give {colour}a number as threshold="
        )
    usual, splits = distinct[len(distinct) // 2], []
    for picture, raw, grey, own in zip(pictures, given, greys, analyses, strict=True):
        if own.count != usual.count:
            borrowed = ", so it was cut where they were" if own.count < usual.count else ""
            picture.warnings.append(
                f"shows {own.count} {'classes' if own.count > 1 else 'class'} and the sample's "
                f"other images {usual.count}{borrowed}"
            )
        if own.count < usual.count:
            lit = replace(usual, points=own.points, light=own.light, shading=own.shading)
            own = replace(lit, rounded_off=np.zeros_like(usual.rounded_off))
        reverse = _shown_reversed(picture, raw, own.levels)
        splits.append(_split(picture, grey, own, phases, reverse, had_specks=grey is not raw))
    return splits


def _split(
    picture: Picture,
    grey: np.ndarray,
    analysis: Analysis,
    phases: frozenset[Any],
    reverse: bool,
    had_specks: bool,
) -> Split:
    count = analysis.count
    numbers = [class_named(phase, count, reverse, picture.name) for phase in phases]
    chosen = np.isin(range(count), numbers)
    bounding = np.diff(chosen)  # for each cut, whether it parts the inclusion from the matrix
    labels = _greys.classify(grey, picture.valid, analysis)
    image = np.zeros(labels.shape, bool)
    for number in numbers:
        image |= labels == number
    error, warnings = _judged(analysis, chosen)
    warnings += _class_warnings(analysis, chosen)
    if None in phases and count > 2:
        warnings.append(f"has {count} classes, and the brightest was taken. Say which with phase=")
    if _is_colourful(picture):
        warnings.append(
            'is coloured, but was split by its brightness. Try a colour, as phase="blue"'
        )
    picture.warnings += warnings
    steps = ["specks removed"] if had_specks else []
    steps.append(f"smoothed by {analysis.width:g} pixels" if analysis.width else "not smoothed")
    if analysis.light is not None:
        steps.append(f"lighting of ±{analysis.shading:.3g} removed")
    steps.append(f"cut at {_listed(analysis.cuts[bounding])}")
    text = (
        f"class {' and '.join(map(str, np.flatnonzero(chosen)))} of {count}, whose greys are "
        f"{_listed(analysis.levels)} (auto: {', '.join(steps)})"
    )
    title = "grey, after smoothing and evening out the lighting"
    leeway = np.where(bounding, analysis.leeway, 0)
    histogram = Histogram.of(analysis.points.values, analysis.cuts, leeway, title)
    return Split(image, text, error, labels=labels if count > 2 else None, histogram=histogram)


def _judged(analysis: Analysis, chosen: np.ndarray) -> tuple[float, list[str]]:
    """The half-width of the `chosen` classes' fraction, and a warning if that is large."""
    values, bounding = analysis.points.values, np.diff(chosen)
    fraction = float(chosen[np.searchsorted(analysis.cuts, values)].mean())
    scarcer = min(fraction, 1 - fraction)
    near = abs(values[:, None] - analysis.cuts) < analysis.leeway
    moved = float(near[:, bounding].mean(axis=0).sum()) / 2
    # Half of what blur rounds off stays in doubt, even where the cut allows for it.
    lost = abs(analysis.rounded_off[bounding]).sum() / 2 if analysis.count == 2 else 0.0
    error, warnings = float(np.hypot(moved, lost)), []
    within = f"so its fraction is uncertain by ±{error:.2g} or more"
    if (analysis.overlaps[bounding] > MOST_OVERLAP).any() or moved > _MOST_MOVED * scarcer:
        warnings.append(f"has classes whose greys overlap, {within}. Check the outline in a report")
    # A wide blur also hides fine features whole, which no further blur can show.
    elif max(error, lost * analysis.edge / _SHARP_EDGE) > min(_MOST_ERROR, scarcer / 5):
        warnings.append(f"has much of its area in blurred edges, {within}. Magnify it more")
    return error, warnings


def _class_warnings(analysis: Analysis, chosen: np.ndarray) -> list[str]:
    """Signs that the classes are not the phases."""
    points, levels, warnings = analysis.points, analysis.levels, []
    if analysis.count > 2:
        gaps, bounding = np.diff(levels), np.diff(chosen)
        sizes = np.bincount(np.searchsorted(analysis.cuts, points.values))
        lone_ends = [end for end in (0, -1) if chosen[end] and bounding[end]]
        scarce = any(sizes[end] < _SCARCE * len(points.values) for end in lone_ends)
        if scarce or (gaps[bounding] < _CLOSE * gaps.max()).any():
            warnings.append(
                f"has classes of the greys {_listed(levels)}, of which one that bounds the "
                "phase is scarce or close to the next. If it is dirt, or part of the same phase, "
                "name both by their numbers from 0, as phase={0, 1}"
            )
    for end, beyond in ((0, "below"), (-1, "above")):
        if chosen[end] and _classes.strays(points, levels, analysis.spreads, end) > _MOST_STRAYS:
            warnings.append(
                f"has a few pixels far {beyond} the chosen class, which were counted with it. "
                "If they are the phase that you mean, give a number as threshold="
            )
    return warnings


def review(
    pictures: list[Picture], greys: list[np.ndarray], cuts: Sequence[float], splits: list[Split]
) -> None:
    """Give each split by a fixed threshold its error, and warn where "auto" would do better."""
    reviewed = range(0, len(pictures), math.ceil(len(pictures) / _MOST_REVIEWED))
    for n in reviewed:
        _review(pictures[n], greys[n], cuts[n], splits[n])
    for n in set(range(len(splits))) - set(reviewed):
        splits[n].error = float(np.mean([splits[other].error for other in reviewed]))


def _review(picture: Picture, grey: np.ndarray, cut: float, split: Split) -> None:
    analysis = _greys.analyse(grey, picture.unobscured)
    raw = grey[tuple(analysis.points.places)]
    fraction = float((raw > cut).mean())
    colourful, unevenly_lit = _is_colourful(picture), False
    faults = ["is coloured"] if colourful else []
    if analysis.count == 1:
        leeway = _BLIND_LEEWAY * span_of(raw, tail=0.01)
        split.error = float((abs(raw - cut) < leeway).mean()) / 2
        if 0.01 < fraction < 0.99:
            faults.append("has no distinct classes")
    else:
        nearest = int(abs(analysis.cuts - cut).argmin())
        leeway, gap = analysis.leeway[nearest], np.diff(analysis.levels)[nearest]
        auto_fraction = float((analysis.points.values > analysis.cuts[nearest]).mean())
        auto_error, _ = _judged(analysis, chosen=np.arange(analysis.count) > nearest)
        off = abs(fraction - auto_fraction)
        split.error = float(np.hypot(off, auto_error))
        unevenly_lit = bool(analysis.shading > _UNEVEN * gap)
        if unevenly_lit:
            faults.append("is unevenly lit")
        if analysis.noise > _NOISY * gap or analysis.width >= 1:
            faults.append("is noisy")
        if analysis.count > 2:
            faults.append(f"has {analysis.count} classes")
        if not faults and off > min(_MOST_OFF, min(auto_fraction, 1 - auto_fraction) / 3):
            faults.append(f"has classes of the greys {_listed(analysis.levels)}")
    split.histogram = Histogram.of(raw, cut, leeway, "grey, as stored")
    if faults and not picture.warned_of_surroundings:
        picture.warned_of_lighting = unevenly_lit
        colour = ' with a colour, as phase="blue"' if colourful else ""
        picture.warnings.append(
            f"{' and '.join(faults)}, so a cut at {cut:.6g} may not follow its phases. "
            f'Try threshold="auto"{colour}'
        )


def _shown_reversed(picture: Picture, grey: np.ndarray, levels: np.ndarray) -> bool:
    if np.ndim(picture.inverted):
        raise ValueError(f"{picture.name} shows larger values as darker on some pages only")
    if picture.palette is None or grey is not picture.values:
        return bool(picture.inverted)
    first, last = picture.palette.take(levels[[0, -1]].astype(int), 0, mode="clip") @ LUMA
    return bool(last < first)


def _is_colourful(picture: Picture) -> bool:
    """Whether colour tells pixels apart that brightness does not, as a mere tint would not."""
    if not picture.coloured:
        return False
    few = (slice(None, None, 1 + max(picture.shape) // 64),) * len(picture.shape)
    colours = picture.values[few].reshape(-1, 3).astype(float)
    colours = colours[np.isfinite(colours).all(axis=1)]
    brightness = np.c_[colours @ LUMA, np.ones(len(colours))]
    rest = colours - brightness @ np.linalg.lstsq(brightness, colours)[0]  # what it leaves
    usual, most = np.quantile(np.linalg.norm(rest, axis=1), [0.3, 0.99])
    smooth = np.quantile(np.linalg.norm(np.diff(rest, axis=0), axis=1), 0.2)
    strong = most > _COLOURFUL * np.ptp(brightness[:, 0])
    return bool(strong and most > _ABOVE_TINT * min(usual, smooth))


def _listed(greys: np.ndarray) -> str:
    tidy = np.where(abs(greys) < 1e-3 * abs(greys).max(initial=0), 0, greys)
    return ", ".join(f"{grey:.0f}" if abs(grey) >= 100 else f"{grey:.3g}" for grey in tidy)
