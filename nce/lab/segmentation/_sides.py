"""One side of two values, or of a fixed threshold, as stored or as a viewer shows it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nce.common import checks
from nce.lab.io.images.labels import Label, extremes, listing, shown, where
from nce.lab.io.images.picture import LUMA, Picture
from nce.lab.segmentation import _otsu
from nce.lab.segmentation.split import Split

_PLAIN: dict[Label, str] = {(0, 0, 0): "black", (255, 255, 255): "white"}
_EQUALLY_BRIGHT = 0.02  # two colours within this share of each other
LOSSY = (
    "is a JPEG, whose compression scatters each value over its neighbours. "
    'Give a threshold= ("auto", "otsu" or a number)'
)


def two_valued(
    pictures: list[Picture], pooled: list[Any], name: str, side: str | None
) -> list[Split]:
    first = pictures[0]
    if len(pooled) == 1:
        return _uniform(pictures, pooled[0], name, side)
    colours = [shown(first, value) for value in pooled]
    if len(pooled) > 2:
        repeats = first.palette is not None and len(set(colours)) == 2
        if repeats and side not in ("high", "low"):
            return _by_colour(pictures, sorted(set(colours)), name, side)
        if lossy := [picture for picture in pictures if picture.lossy]:
            raise ValueError(f"{lossy[0].name} {LOSSY}")
        raise checks.not_two_values(name, len(pooled), described(first, pooled), "")
    if first.coloured:
        return _by_colour(pictures, pooled, name, side)
    if first.palette is None or side in ("high", "low"):
        darker = [picture.inverted for picture in pictures]
    else:
        darker = [not _second_is_brighter(colours, name, described(first, pooled))] * len(pictures)
    high = [picture.values == pooled[1] for picture in pictures]
    words = [named(pictures, value) for value in pooled]
    look_told = [bool(_look(pictures, value)) for value in pooled]
    return _sided(pictures, high, darker, side, words, look_told)


def thresholded(
    pictures: list[Picture],
    pooled: list[Any],
    name: str,
    side: str | None,
    threshold: float | str,
    measured: bool,
) -> list[Split]:
    first = pictures[0]
    stored = side in ("high", "low")
    if isinstance(threshold, float):  # past the end of a palette, it can only be a grey
        stored = first.palette is None or threshold < len(first.palette)
    greys = [p.values if stored and not p.coloured else p.brightness() for p in pictures]
    if isinstance(threshold, float):
        _check_threshold(pictures, greys, name, threshold)
        cuts, origin = [threshold] * len(pictures), ""
    else:
        cuts, origin = _otsu.thresholds(pictures, greys), " (Otsu's threshold)"
    high = [grey > np.float64(cut) for grey, cut in zip(greys, cuts, strict=True)]
    by_value = greys[0] is first.values
    darker, tangled = [picture.inverted for picture in pictures], False
    if first.palette is not None and by_value:
        reverse, tangled = _palette_order(first.palette, np.array(pooled, int), cuts[0])
        darker = [reverse] * len(pictures)
    if tangled and side not in ("high", "low"):
        first.warnings.append(
            "has a palette whose brightness does not follow the stored values, which the "
            'threshold split. Give phase="high" or "low" if that is what you mean'
        )
    if side is None and (stored or tangled):  # a number speaks of stored values, as does "above"
        side = "high"
        for picture, reverse in zip(pictures, darker, strict=True):
            if np.any(reverse) and not picture.boolean and not tangled:
                picture.warnings.append(
                    f"shows its larger values as the darker. Those above {threshold:g} were "
                    'taken: say which you mean with phase="high" or "bright"'
                )
    what = "stored values" if by_value else "brightness"
    at = " or ".join(dict.fromkeys(f"{cut:.6g}" for cut in cuts))
    words = [f"{what} {relation} {at}{origin}" for relation in ("up to", "above")]
    splits = _sided(pictures, high, darker, side, words)
    if measured and min(min(picture.shape[-2:]) for picture in pictures) >= 32:
        from nce.lab.segmentation import _auto

        _auto.review(pictures, greys, cuts, splits)
    return splits


def described(picture: Picture, values: Any) -> str:
    if picture.palette is None:
        return listing(values)
    return checks.listing([f"{value} {shown(picture, value)}" for value in sorted(values)])


def named(pictures: list[Picture], label: Label) -> str:
    first = pictures[0]
    if isinstance(label, tuple) or first.coloured:
        return f"colour {label if isinstance(label, tuple) else (label,) * 3}"
    return f"stored value {label}{_look(pictures, label)}"


def _look(pictures: list[Picture], label: Label) -> str:
    """Words for how a viewer shows a stored value, where that is not plain."""
    first = pictures[0]
    if first.palette is not None and label in range(len(first.palette)):
        colour = shown(first, label)
        return f", shown {_PLAIN.get(colour, f'as {colour}')}"
    inverted = all(np.all(picture.inverted) and not picture.boolean for picture in pictures)
    return ", where 0 is shown white" if inverted else ""


def _uniform(pictures: list[Picture], value: Any, name: str, side: str | None) -> list[Split]:
    first = pictures[0]
    colour = shown(first, value) if first.palette is not None or first.coloured else (value,) * 3
    if len(set(colour)) > 1 or colour[0] not in (0, 1, 255, 65535):
        advice = "a number as threshold=" if first.lossy else "the inclusion's value as phase="
        raise ValueError(f"{name} is {value} everywhere, which names no phase; give {advice}")
    high = [np.full(picture.shape, colour[0] != 0) for picture in pictures]
    words = ["value 0", "values other than 0"]
    return _sided(pictures, high, [picture.inverted for picture in pictures], side, words)


def _by_colour(
    pictures: list[Picture], pair: list[Any], name: str, side: str | None
) -> list[Split]:
    darker, brighter = pair if _second_is_brighter(pair, name, listing(pair)) else pair[::-1]
    dark = side in ("dark", "low")
    colour = darker if dark else brighter
    text = f"colour {colour}, the {'darker' if dark else 'brighter'}"
    return [Split(where(picture, colour), text) for picture in pictures]


def _second_is_brighter(colours: list[Any], name: str, listed: str) -> bool:
    first, second = (float(np.dot(colour, LUMA)) for colour in colours)
    if abs(first - second) <= _EQUALLY_BRIGHT * max(first, second):
        raise ValueError(
            f"{name} has no brighter colour among {listed}. Give the inclusion's as phase="
        )
    return second > first


def _sided(
    pictures: list[Picture],
    high: list[np.ndarray],
    darker: list[Any],
    side: str | None,
    words: list[str],
    look_told: Sequence[bool] = (False, False),
) -> list[Split]:
    """Take one side of a split. `darker` says where the high values are shown as the darker.

    `words` name the low side and the high, and `look_told` is whether they say how it looks.
    """
    if side is None and all(picture.boolean for picture in pictures):
        side = "high"
    if side in ("high", "low"):
        flips = [side == "low"] * len(pictures)
    else:
        flips = [np.logical_xor(reverse, side == "dark") for reverse in darker]
    for number, (picture, reverse) in enumerate(zip(pictures, darker, strict=True)):
        if side is None and picture.boolean:
            flips[number] = False
        elif side is None and np.ndim(reverse):
            raise ValueError(
                f"{picture.name} shows larger values as brighter on some pages and as darker on "
                'others. Give the stored value as phase=, or phase="high" or "bright"'
            )
        elif side is None and reverse:
            picture.warnings.append(
                "shows its larger values as the darker. The brighter pixels, which store the "
                'smaller, were taken: say which you mean with phase="bright" or "high", or a number'
            )
    for pixels, flip in zip(high, flips, strict=True):
        pixels ^= flip
    shade = "darker" if side == "dark" else "brighter"
    if len({bool(flip) for each in flips for flip in np.ravel(each)}) > 1:
        return [Split(pixels, f"the {shade} pixels") for pixels in high]
    taken = 0 if np.all(flips[0]) else 1
    text = words[taken]
    if side not in ("high", "low") and not look_told[taken]:
        text += f", the {shade}"
    return [Split(pixels, text) for pixels in high]


def _palette_order(palette: np.ndarray, used: np.ndarray, cut: float) -> tuple[bool, bool]:
    """Whether the values above the cut are shown darker, and whether the two sides overlap."""
    below, above = (palette[side] @ LUMA for side in (used[used <= cut], used[used > cut]))
    if not (below.size and above.size):
        return False, False
    return above.mean() < below.mean(), above.min() < below.max() and below.min() < above.max()


def _check_threshold(
    pictures: list[Picture], greys: list[np.ndarray], name: str, cut: float
) -> None:
    low, high = extremes(pictures, greys)
    if low < high and not low <= cut < high:
        raise ValueError(
            f"threshold must be in [{low:g}, {high:g}), the range of {name}, got {cut:g}"
        )
    if len(types := {picture.values.dtype.name for picture in pictures}) > 1:
        pictures[0].warnings.append(
            f"and the sample's other images are of the types {' and '.join(sorted(types))}, "
            f"in which a threshold of {cut:g} may mean different things"
        )
