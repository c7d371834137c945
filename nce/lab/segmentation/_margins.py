"""What surrounds a micrograph and is no part of it: an information bar, a border, flat corners.

What a program has drawn is flat and ends in a straight edge; what a detector recorded is not.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nce.lab.io.images.picture import LUMA, Picture
from nce.lab.segmentation._outline import broken

Window = tuple[slice, ...]

_SMALLEST = 16
_NOISY_TURNS = 0.1  # the share of steps that turn back, in noise
_MOST_IN_CENTRE = 0.02  # the share of a disc that may have the value of its corners
# Padding ends in an edge this full, round a phase this `broken`: if its removal was asked, or not.
_ASKED_EVIDENCE, _UNASKED_EVIDENCE = (0.3, 0.15), (0.55, 0.5)
# A scale bar's grey is rare. Its rows are nearly full, and its ends mostly so.
_BAR_SHARE, _BAR_ROWS, _BAR_ENDS = 0.1, 0.95, 0.6
# The share of a drawn band that has one level: on average, in its last row, and at an abrupt end.
_EVEN_BAND, _EVEN_ROW, _EVEN_END = 0.6, 0.9, 0.98
# As shares of the greys' range: a JPEG's scatter, a jump, an abrupt one, and the reach of an end.
_SCATTER, _JUMP, _ABRUPT, _EXTREME = 0.06, 0.08, 0.3, 0.12
_LEAST_JUMPS, _LEAST_CALM, _RARE_LEVEL = 0.05, 0.3, 0.05  # of a row, a band and the sample


class Margins(NamedTuple):
    """The window without any bar or border, and words for what lies outside it."""

    window: Window
    what: str
    may_be_bar: bool = False


def margins(picture: Picture, grey: bool) -> Margins | None:
    """Unless the picture is taken for `grey`, a flat band is a layer with its own label."""
    height, width = picture.shape[-2:]
    if min(height, width) < _SMALLEST:
        return None
    planes, lossy = _sampled(picture), picture.lossy
    top, bottom, left, right = 0, height - picture.bar_rows, 0, width
    # Side borders hide the edge of a bar, and a bar hides side borders, so look twice.
    for _ in range(2 if grey else 0):
        rows = planes[:, top:bottom, left:right]
        top, bottom = top + _band(rows, lossy), bottom - _band(rows[:, ::-1], lossy)
        columns = planes[:, top:bottom, left:right].swapaxes(1, 2)
        left, right = left + _band(columns, lossy), right - _band(columns[:, ::-1], lossy)
    if (top, bottom, left, right) == (0, height, 0, width):
        top, bottom, left, right = _frame(planes)
    window: Window = (slice(top, bottom), slice(left, right))
    if len(picture.shape) == 3:
        window = (_blank_ends(picture, planes), *window)
    if all(cut == slice(0, side) for cut, side in zip(window, picture.shape, strict=True)):
        return None
    if (left, right) != (0, width) or (top, bottom) == (0, height):
        return Margins(window, "a uniform border")
    bands = [(top, "top"), (height - bottom, "bottom")]
    places = " and ".join(f"its {place} {rows} rows" for rows, place in bands if rows)
    return Margins(window, f"an information bar or a uniform border in {places}", may_be_bar=True)


def flat_corners(picture: Picture) -> float | None:
    """The one value that fills the corners round a noisy disc, as in a tomogram."""
    height, width = picture.shape[-2:]
    if picture.valid is not None or picture.coloured or min(height, width) < 2 * _SMALLEST:
        return None
    planes, side = _sampled(picture), min(height, width) // 10
    ends = np.r_[:side, -side:0]
    corners, value = planes[:, ends][:, :, ends], planes[0, 0, 0]
    centre = planes[:, height // 4 : -height // 4, width // 4 : -width // 4]
    if (corners != value).any() or (centre == value).mean() > _MOST_IN_CENTRE:
        return None
    return value.item() if _is_noisy(centre) else None


def padding(picture: Picture, asked: bool) -> Window | None:
    """The window within a margin that has one phase's value, so that only its straight edge shows.

    Unless its removal was `asked` for, the evidence must be stronger.
    """
    values, ndim = picture.values, len(picture.shape)
    ends = [(*[slice(None)] * axis, end) for axis in range(ndim) for end in (0, -1)]
    faces = [picture.brightness(end) for end in ends] if min(picture.shape[-2:]) >= 32 else []
    tolerance = 16 if picture.lossy else 0
    flat = [face for face in faces if float(face.max()) - float(face.min()) <= tolerance]
    if not flat:
        return None
    level, profiles = float(flat[0].flat[0]), [np.zeros(side) for side in picture.shape]
    step = 1 + 2**21 // values[0].size
    for start in range(0, len(values), step):
        grey = picture.brightness(np.s_[start : start + step])
        other = (grey > level + 2 * tolerance) | (grey < level - 2 * tolerance)
        for axis, profile in enumerate(profiles):
            counts = other.sum(axis=tuple(a for a in range(ndim) if a != axis))
            profile[slice(start, start + step) if axis == 0 else slice(None)] += counts
    window, edges = [], []
    for profile in profiles:
        filled = np.flatnonzero(profile)
        if not len(filled):
            return None
        usual, widest_gap = np.median(profile[filled]), np.diff(filled).max(initial=1) - 1
        least = 2 * widest_gap + (1 if asked else 3)  # a margin is wider than any gap within
        first, stop = 0, len(profile)
        if filled[0] >= least:
            first = int(filled[0])
            edges.append(profile[first : first + 2].max() / usual)
        if len(profile) - 1 - filled[-1] >= least:
            stop = int(filled[-1]) + 1
            edges.append(profile[max(stop - 2, 0) : stop].max() / usual)
        window.append(slice(first, stop))
    least_edge, least_broken = _ASKED_EVIDENCE if asked else _UNASKED_EVIDENCE
    if not edges or np.mean(edges) < least_edge:  # the tip of a particle or a core
        return None
    middle = [(cut.start + cut.stop) // 2 for cut in window[:-2]]
    other = abs(picture.brightness((*middle, *window[-2:])).astype(float) - level) > 2 * tolerance
    return tuple(window) if broken(other) > least_broken else None


def scale_bar(picture: Picture) -> Window | None:
    """A window round a flat black or white box in a noisy picture, with room for its text."""
    if len(picture.shape) != 2 or picture.valid is not None or min(picture.shape) < 64:
        return None
    grey = picture.brightness()
    if not _is_noisy(grey[None]):
        return None
    from scipy import ndimage

    low, high = float(grey.min()), float(grey.max())
    tolerance = (0.08 if picture.lossy else 0.001) * (high - low)
    for extreme in (grey <= low + tolerance, grey >= high - tolerance):
        if extreme.mean() > _BAR_SHARE:
            continue
        for y, x in ndimage.find_objects(ndimage.label(extreme)[0]):
            height, width = y.stop - y.start, x.stop - x.start
            if not (3 <= height < width / 1.5 and 24 <= width < 0.6 * grey.shape[1]):
                continue
            straight = np.sort(extreme[y, x].mean(axis=1))[-3] > _BAR_ROWS
            if straight and min(extreme[y, x][:, end].mean() for end in (0, -1)) > _BAR_ENDS:
                above = 3 + width // 3 if height < width / 5 else 3  # a thin bar has text outside
                rows = slice(max(y.start - above, 0), min(y.stop + above, len(grey)))
                return rows, slice(max(x.start - 3, 0), min(x.stop + 3, grey.shape[1]))
    return None


def cropped(picture: Picture, window: Window) -> Picture:
    valid = None if picture.valid is None else picture.valid[window]
    inverted = picture.inverted[window[0]] if np.ndim(picture.inverted) else picture.inverted
    return replace(
        picture, values=picture.values[window], valid=valid, inverted=inverted, bar_rows=0
    )


def _sampled(picture: Picture) -> np.ndarray:
    """Up to three planes from the middle, one number for each pixel."""
    values = picture.values if len(picture.shape) == 3 else picture.values[None]
    planes = values[sorted({len(values) * eighths // 8 for eighths in (3, 4, 5)})]
    if picture.coloured:  # a JPEG keeps brightness sharp, and smears colour
        return np.rint(planes @ LUMA) if picture.lossy else planes @ LUMA
    return planes


def _calm(planes: np.ndarray) -> float:
    """The share of pixels that equal their neighbour."""
    return float((planes[..., 1:] == planes[..., :-1]).mean())


def _is_noisy(planes: np.ndarray) -> bool:
    """Noise turns up and down from pixel to pixel, which labels and smooth shades do not."""
    steps = np.diff(planes[:, :: 1 + planes.shape[1] // 64].astype(np.float32))
    return (steps[..., 1:] * steps[..., :-1] < 0).mean() > _NOISY_TURNS and len(
        np.unique(steps)
    ) > 8


def _band(planes: np.ndarray, lossy: bool) -> int:
    """How many of the first rows were drawn: mostly of one level, up to a straight, sharp edge."""
    height, width = planes.shape[1:]
    if min(height, width) < _SMALLEST:
        return 0
    across = planes[:, :, :: 1 + width // 400].swapaxes(0, 1)
    rows = np.nan_to_num(across.reshape(height, -1).astype(np.float32), posinf=0, neginf=0)
    low, high = float(rows.min()), float(rows.max())
    tolerance = _SCATTER * (high - low) if lossy else 0
    level = np.median(rows, axis=1)
    evenness = (abs(rows - level[:, None]) <= tolerance).mean(axis=1)
    reach = height * 9 // 20
    jumps = (abs(rows[1 : reach + 1] - level[:reach, None]) > _JUMP * (high - low)).mean(axis=1)
    edges = np.flatnonzero((evenness[:reach] >= _EVEN_ROW) & (jumps > _LEAST_JUMPS))
    for last in edges[::-1].tolist():
        if evenness[: last + 1].mean() < _EVEN_BAND or _calm(planes[:, : last + 1]) < _LEAST_CALM:
            continue
        beyond = slice(last + 1, None, 1 + height // 200)
        rest, calm = rows[beyond], _calm(planes[:, beyond])
        share = (abs(rest - level[last]) <= tolerance).mean()
        if calm == 1 or jumps[last] < 0.5 * (1 - share):  # layers, or the tip of a particle
            continue
        # A level that the sample has too may be one of its phases, unless that is saturated.
        extreme = np.minimum(rest - low, high - rest) <= _EXTREME * (high - low)
        saturated = min(level[last] - low, high - level[last]) <= tolerance or not lossy
        abrupt = evenness[last] >= _EVEN_END and evenness[last + 1 : last + 4].max() < _EVEN_ROW
        abrupt &= abs(rows[last + 1] - level[last]).max() > _ABRUPT * (high - low)
        if share < _RARE_LEVEL or (saturated and abrupt and extreme.mean() < 0.9 and calm < 0.9):
            return last + 1
    return 0


def _frame(planes: np.ndarray) -> tuple[int, int, int, int]:
    """The inside of a frame on all four sides, whose value the picture itself never takes."""
    height, width = planes.shape[1:]
    inside = (planes != planes[0, 0, 0]).any(axis=0)
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    if len(rows):
        top, bottom, left, right = map(int, (rows[0], rows[-1] + 1, columns[0], columns[-1] + 1))
        content = planes[:, top:bottom, left:right]
        framed = top > 0 and left > 0 and bottom < height and right < width
        if framed and (content != planes[0, 0, 0]).all() and content.min() < content.max():
            return top, bottom, left, right
    return 0, height, 0, width


def _blank_ends(picture: Picture, planes: np.ndarray) -> slice:
    """The slices of a noisy volume between any that only pad it."""
    start, stop = 0, len(picture.values)
    if _is_noisy(planes):
        while (picture.values[start] == picture.values[start, 0, 0]).all():
            start += 1
        while (picture.values[stop - 1] == picture.values[stop - 1, 0, 0]).all():
            stop -= 1
    return slice(start, stop)
