"""threshold="auto" for greys: which classes are the inclusion, and what is left in doubt.

The same analysis reviews a threshold that the caller chose.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from nce.lab.io.images.picture import LUMA, Picture
from nce.lab.segmentation import _classes, _greys
from nce.lab.segmentation._filtering import despiked
from nce.lab.segmentation._greys import Greys
from nce.lab.segmentation.split import Histogram, Split, class_named

_MOST_OVERLAP, _MOST_REVIEWED = 0.15, 3


def split(pictures: list[Picture], phases: frozenset[Any]) -> list[Split]:
    """Each picture has its own exposure, unless it lacks a class that the others show."""
    stored = bool(phases & {"high", "low"})
    given = [p.values if stored and not p.coloured else p.brightness() for p in pictures]
    greys = list(map(despiked, given))
    found = [_greys.analyse(grey, p.unobscured) for grey, p in zip(greys, pictures, strict=True)]
    distinct = sorted((each for each in found if len(each.levels) > 1), key=lambda f: len(f.levels))
    if not distinct:
        colour = 'a colour, as phase="blue", or ' * pictures[0].coloured
        raise ValueError(
            f"{pictures[0].name} has no distinct classes: after smoothing and evening out the "
            f"lighting, its greys form one peak. Give {colour}a number as threshold="
        )
    usual, splits = distinct[len(distinct) // 2], []
    for picture, raw, grey, own in zip(pictures, given, greys, found, strict=True):
        if (count := len(own.levels)) != len(usual.levels):
            borrowed = ", so it was cut where they were" * (count < len(usual.levels))
            picture.warnings.append(
                f"shows {count} {'classes' if count > 1 else 'class'} and the sample's other "
                f"images {len(usual.levels)}{borrowed}"
            )
            if borrowed:
                lit = {name: getattr(own, name) for name in ("points", "light", "shading")}
                own = replace(usual, rounded_off=0 * usual.rounded_off, **lit)
        reverse = _shown_reversed(picture, raw, own.levels)
        splits.append(_split(picture, grey, own, phases, reverse, grey is not raw))
    return splits


def _split(
    picture: Picture, grey: np.ndarray, found: Greys, phases: Any, reverse: bool, specks: bool
) -> Split:
    count = len(found.levels)
    numbers = [class_named(phase, count, reverse, picture.name) for phase in phases]
    chosen = np.isin(range(count), numbers)
    bounding = np.diff(chosen)
    labels = _greys.classify(grey, picture.valid, found)
    image = np.zeros(labels.shape, bool)
    for number in numbers:
        image |= labels == number
    error, doubts = _judged(found, chosen)
    if None in phases and count > 2:
        doubts.append(f"has {count} classes, and the brightest was taken. Say which with phase=")
    if picture.coloured and _is_colourful(picture):
        doubts.append('is coloured, but was split by its brightness. Try a colour, as phase="blue"')
    picture.warnings += doubts
    did = ["specks removed"] * specks
    did += [f"smoothed by {found.width:g} pixels" if found.width else "not smoothed"]
    did += [f"lighting of ±{found.shading:.3g} removed"] * (found.light is not None)
    text = (
        f"class {' and '.join(map(str, np.flatnonzero(chosen)))} of {count}, whose greys are "
        f"{_listed(found.levels)} (auto: {', '.join(did)}, cut at {_listed(found.cuts[bounding])})"
    )
    title = "grey, after smoothing and evening out the lighting"
    histogram = Histogram.of(found.points.values, found.cuts, found.leeway * bounding, title)
    return Split(image, text, error, labels if count > 2 else None, histogram)


def _judged(found: Greys, chosen: np.ndarray) -> tuple[float, list[str]]:
    """The half-width of the fraction, and the reasons to distrust it."""
    values, bounding = found.points.values, np.diff(chosen)
    fraction = float(chosen[np.searchsorted(found.cuts, values)].mean())
    scarcer = min(fraction, 1 - fraction)
    near = abs(values[:, None] - found.cuts) < found.leeway
    moved = float(near[:, bounding].mean(axis=0).sum()) / 2
    # Half of what blur rounds off stays in doubt, even where the cut allows for it.
    lost = abs(found.rounded_off[bounding]).sum() / 2 if len(chosen) == 2 else 0.0
    error, doubts = float(np.hypot(moved, lost)), []
    within = f"so its fraction is uncertain by ±{error:.2g} or more"
    if (found.overlaps[bounding] > _MOST_OVERLAP).any() or moved > 0.25 * scarcer:
        doubts.append(f"has classes whose greys overlap, {within}. Check the outline in a report")
    # A wide blur also hides fine features whole, which no further blur can show.
    elif max(error, lost * found.edge / 0.42) > min(0.01, scarcer / 5):
        doubts.append(f"has much of its area in blurred edges, {within}. Magnify it more")
    gaps, shares = np.diff(found.levels), np.bincount(np.searchsorted(found.cuts, values))
    if len(gaps) > 1:
        ends = np.r_[chosen[0] and bounding[0], chosen[-1] and bounding[-1]]
        slight = (shares[[0, -1]] < 0.02 * len(values))[ends].any()
        if slight or (gaps[bounding] < 0.4 * gaps.max()).any():
            doubts.append(
                f"has classes of the greys {_listed(found.levels)}, of which one that bounds the "
                "phase is scarce or close to the next. If it is dirt, or part of the same phase, "
                "name both by their numbers from 0, as phase={0, 1}"
            )
    for end, sign in ((0, -1), (-1, 1)):
        if chosen[end] and _classes.strays(found.points, found.levels, found.spreads, end) > 4e-4:
            doubts.append(
                f"has a few pixels far {'above' if sign > 0 else 'below'} the chosen class, which "
                "were counted with it. If they are the phase that you mean, give a number as "
                "threshold="
            )
    return error, doubts


def review(
    pictures: list[Picture], greys: list[np.ndarray], cuts: Any, splits: list[Split]
) -> None:
    """Give each split by a fixed threshold its doubt, and warn where "auto" would do better."""
    reviewed = range(0, len(pictures), -(-len(pictures) // _MOST_REVIEWED))
    for n in reviewed:
        picture, found = pictures[n], _greys.analyse(greys[n], pictures[n].unobscured)
        raw, count = greys[n][tuple(found.points.places)], len(found.levels)
        faults = ["is coloured"] * (picture.coloured and _is_colourful(picture))
        unevenly_lit = False
        if count == 1:
            leeway = 0.05 * float(np.ptp(np.quantile(raw, [0.01, 0.99])))
            splits[n].error = float((abs(raw - cuts[n]) < leeway).mean()) / 2
            faults += ["has no distinct classes"] * bool(0.01 < (raw > cuts[n]).mean() < 0.99)
        else:
            nearest = int(abs(found.cuts - cuts[n]).argmin())
            leeway, gap = found.leeway[nearest], np.diff(found.levels)[nearest]
            better = float((found.points.values > found.cuts[nearest]).mean())
            off = abs(float((raw > cuts[n]).mean()) - better)
            splits[n].error = float(np.hypot(off, _judged(found, np.arange(count) > nearest)[0]))
            unevenly_lit = bool(found.shading > 0.2 * gap)
            if unevenly_lit:
                faults.append("is unevenly lit")
            faults += ["is noisy"] * bool(found.noise > 0.15 * gap or found.width >= 1)
            faults += [f"has {count} classes"] * (count > 2)
            if not faults and off > min(0.02, min(better, 1 - better) / 3):
                faults.append(f"has classes of the greys {_listed(found.levels)}")
        splits[n].histogram = Histogram.of(raw, cuts[n], leeway, "grey, as stored")
        if faults and not picture.warned_of_surroundings:
            picture.warned_of_lighting = unevenly_lit
            colour = ' with a colour, as phase="blue"' * ("is coloured" in faults)
            picture.warnings.append(
                f"{' and '.join(faults)}, so a cut at {cuts[n]:.6g} may not follow its phases. "
                f'Try threshold="auto"{colour}'
            )
    for n in set(range(len(splits))) - set(reviewed):
        splits[n].error = float(np.mean([splits[other].error for other in reviewed]))


def _shown_reversed(picture: Picture, grey: np.ndarray, levels: np.ndarray) -> bool:
    if np.ndim(picture.inverted):
        raise ValueError(f"{picture.name} shows larger values as darker on some pages only")
    if picture.palette is None or grey is not picture.values:
        return bool(picture.inverted)
    first, last = picture.palette.take(levels[[0, -1]].astype(int), 0, mode="clip") @ LUMA
    return bool(last < first)


def _is_colourful(picture: Picture) -> bool:
    """Whether colour tells pixels apart that brightness does not, as a mere tint would not."""
    few = (slice(None, None, 1 + max(picture.shape) // 64),) * len(picture.shape)
    colours = picture.values[few].reshape(-1, 3).astype(float)
    colours = colours[np.isfinite(colours).all(axis=1)]
    brightness = np.c_[colours @ LUMA, np.ones(len(colours))]
    rest = colours - brightness @ np.linalg.lstsq(brightness, colours)[0]
    usual, most = np.quantile(np.linalg.norm(rest, axis=1), [0.3, 0.99])
    smooth = np.quantile(np.linalg.norm(np.diff(rest, axis=0), axis=1), 0.2)
    return bool(most > 0.2 * np.ptp(brightness[:, 0]) and most > 5 * min(usual, smooth))


def _listed(greys: np.ndarray) -> str:
    tidy = np.where(abs(greys) < 1e-3 * abs(greys).max(initial=0), 0, greys)
    return ", ".join(f"{grey:.0f}" if abs(grey) >= 100 else f"{grey:.3g}" for grey in tidy)
