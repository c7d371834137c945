"""From stored axes to [z, y, x]: which axis is which, which channel, and which window."""

import math
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from nce.common import checks
from nce.lab.io.images.picture import CROP_ADVICE, Picture, Refusal, check_size

Cut = slice | int
Cuts = tuple[Cut | EllipsisType, ...]


@dataclass(frozen=True)
class Layout:
    """The caller's word on how a file is laid out, and on the part of it to read."""

    crop: Cuts | None = None
    shape: tuple[int, ...] | None = None
    dtype: DTypeLike | None = None
    dataset: str | int | None = None
    channel: int | None = None
    axes: str | None = None
    auto_crop: bool = False
    colour_named: bool = False  # so a last axis of three or four must hold colours
    one_of_many: bool = False  # the file is one slice of a series


def checked_layout(
    crop: Any, shape: Any, dtype: Any, dataset: Any, channel: Any, axes: Any
) -> Layout:
    if shape is not None:
        if np.ndim(shape) != 1 or len(shape) not in (2, 3, 4):
            raise ValueError(f"shape must be (ny, nx) or (nz, ny, nx), got {shape!r}")
        shape = tuple(checks.integer("each side in shape", side, 1) for side in shape)
    if dtype is not None:
        try:
            kind = np.dtype(dtype).kind
        except TypeError:
            kind = "?"
        if kind not in "biuf":
            raise ValueError(f'dtype must be a type such as "uint8" or ">u2", got {dtype!r}')
    if channel is not None:
        channel = checks.integer("channel", channel, 0)
    if axes is not None:
        axes = str(axes).lower()
        if "".join(sorted(axes)) not in ("xy", "xyz", "cxy", "cxyz"):
            raise ValueError(
                "axes must name each stored axis once, by x, y, z or c for channels, "
                f'such as "zyx" or "yxc", got {axes!r}'
            )
    auto_crop = isinstance(crop, str) and crop == "auto"
    crop = None if crop is None or auto_crop else _parsed(crop)
    return Layout(crop, shape, dtype, dataset, channel, axes, auto_crop)


def _parsed(crop: Any) -> Cuts:
    """Slices, indices and Ellipsis, from these, from (start, stop) pairs or from text."""
    try:
        if isinstance(crop, str):
            parts: Any = crop.strip("[] ").split(",")
        else:
            parts = [crop] if isinstance(crop, slice) or crop is ... else list(crop)
        cuts = tuple(map(_cut, parts))
        if cuts.count(...) > 1 or all(isinstance(cut, int) for cut in cuts):
            raise ValueError
    except (TypeError, ValueError):
        raise ValueError(
            'crop must be "auto", or a range for each axis in (z, y, x) order, such as '
            f'"0:880, :" or np.s_[:880, :]; got {crop!r}'
        ) from None
    return cuts


def _cut(part: Any) -> Cut | EllipsisType:
    if isinstance(part, str):
        if ":" not in part:
            return ... if part.strip() == "..." else int(part)
        part = slice(*(int(end) if end.strip() else None for end in part.split(":")))
    if part is ...:
        return part
    if not isinstance(part, slice):
        if np.ndim(part) == 0:
            return checks.integer("an index", part, -(2**62))
        start, stop = part
        part = slice(start, stop)
    _, _, step = part.indices(1)
    if step < 1:
        raise ValueError
    return part


def window(crop: Cuts | None, shape: tuple[int, ...]) -> tuple[Cut, ...]:
    """One cut for each axis. A cut that misses the image is more likely a slip than a wish."""
    cuts: list[Any] = list(crop or [...])
    if ... in cuts:
        at = cuts.index(...)
        cuts[at : at + 1] = [slice(None)] * (len(shape) - len(cuts) + 1)
    elif len(cuts) == 1 and len(shape) == 2:
        cuts.append(slice(None))
    order = ", ".join("zyx"[-len(shape) :])
    if len(cuts) != len(shape) or sum(isinstance(cut, slice) for cut in cuts) < 2:
        raise Refusal(f"has shape {shape}, so crop needs a range for each of {order}")
    for cut, side in zip(cuts, shape, strict=True):
        if isinstance(cut, slice):
            fits = len(range(side)[cut]) and max(abs(cut.start or 0), abs(cut.stop or 0)) <= side
        else:
            fits = -side <= cut < side
        if not fits:
            raise Refusal(f"has shape {shape} in ({order}) order, and crop reaches outside it")
    return tuple(cuts)


def arranged(picture: Picture, layout: Layout) -> Picture:
    """Read the wanted part into an array with axes [z,] y, x and, for colours, s."""
    shape = tuple(picture.values.shape)
    if np.dtype(picture.values.dtype).kind not in "biuf":
        raise Refusal(f"must hold booleans or real numbers, got dtype {picture.values.dtype}")
    if len(shape) < 2 or 0 in shape:
        raise Refusal(f"must be a non-empty 2D or 3D array, got shape {shape}")
    axes, warnings = _named_axes(picture, layout)
    space = [axis for axis in "zyx" if axis in axes]
    sides = tuple(shape[axes.index(axis)] for axis in space)
    cuts = dict(zip(space, window(layout.crop, sides), strict=True))
    if layout.channel is not None:
        axis = "c" if "c" in axes else "s"
        count = shape[axes.index(axis)] if axis in axes else 1
        if layout.channel >= count:
            raise Refusal(f"has channels 0 to {count - 1}, got channel={layout.channel}")
        cuts[axis] = layout.channel
    wanted = [cuts.get(axis, slice(None) if axis == "s" else 0) for axis in axes]
    ranges = [range(side)[cut] for side, cut in zip(shape, wanted, strict=True)]
    kept = {axis: span for axis, span in zip(axes, ranges, strict=True) if isinstance(span, range)}
    pixel_bytes = picture.values.dtype.itemsize * (len(kept["s"]) if "s" in kept else 1)
    check_size(tuple(len(kept[axis]) for axis in space if axis in kept), pixel_bytes, CROP_ADVICE)
    slices = tuple(
        slice(r.start, r.stop, r.step) if isinstance(r, range) else slice(r, r + 1) for r in ranges
    )
    order = [axis for axis in "zyxs" if axis in kept]

    def taken(stored: Any) -> np.ndarray:
        part = np.asarray(stored[slices]).reshape([len(span) for span in kept.values()])
        part = part.transpose([list(kept).index(axis) for axis in order])
        # Copy from a mapped file, so that the result outlives it.
        return part.copy() if isinstance(stored, np.memmap) else np.asarray(part, order="C")

    # A plane cut from a volume is indexed [y, x], whichever two axes it had there.
    left = [axis for axis in order if axis != "s"]
    names = dict(zip(left, "zyx"[-len(left) :], strict=True))
    result = replace(
        picture,
        values=taken(picture.values),
        valid=None if picture.valid is None else taken(picture.valid),
        axes="".join(names.get(axis, "s") for axis in order),
        spacing={names[a]: size * kept[a].step for a, size in picture.spacing.items() if a in kept},
        bar_rows=sum(row >= sides[-2] - picture.bar_rows for row in kept.get("y", ())),
        warnings=picture.warnings + warnings,
    )
    return _without_alpha(result) if result.coloured else result


def _named_axes(picture: Picture, layout: Layout) -> tuple[str, list[str]]:
    """A letter for each stored axis, with 1 for an axis of one entry that means nothing."""
    shape = tuple(picture.values.shape)
    if layout.axes:
        axes = _spread(layout.axes, shape)
        if layout.channel is None and "c" in axes and shape[axes.index("c")] in (3, 4):
            axes = axes.replace("c", "s")
    elif picture.axes:
        pairs = zip(picture.axes, shape, strict=True)
        axes = "".join(axis if side > 1 or axis in "xy" else "1" for axis, side in pairs)
    else:
        axes = _guessed(shape, picture.usual_axes, layout)
    if sum(map(axes.count, "zt")) > 1 or ("c" in axes and "s" in axes and layout.channel is None):
        raise Refusal(f"must have at most three axes, got {axes.upper()} of shape {shape}")
    count = shape[axes.index("c")] if "c" in axes else 1
    if count > 1 and layout.channel is None:
        slices = axes.replace("1", "").replace("c", "z")
        otherwise = "" if "z" in axes else f', or give axes="{slices}" if they are slices'
        raise Refusal(f"has {count} channels. Choose one with channel={otherwise}")
    if "t" in axes:
        warning = 'declares frames in time, which were read as slices. Give axes="zyx" if they are'
        return axes.replace("t", "z"), [warning]
    return axes, []


def _spread(letters: str, shape: tuple[int, ...]) -> str:
    if len(letters) == len(shape):
        return letters
    if len(letters) != sum(side > 1 for side in shape):
        raise Refusal(f"is stored with shape {shape}, which axes={letters!r} does not match")
    remaining = iter(letters)
    return "".join(next(remaining) if side > 1 else "1" for side in shape)


def _guessed(shape: tuple[int, ...], usual: str, layout: Layout) -> str:
    sides = shape if len(shape) <= 3 else tuple(side for side in shape if side > 1)
    space = {2: "yx", 3: usual}
    if len(sides) - 1 in space:  # one axis could hold channels, if it is the shortest and at an end
        rest, first, last = space[len(sides) - 1], sides[0], sides[-1]
        if layout.channel is not None and first != last and min(sides) in (first, last):
            return _spread(rest + "c" if last < first else "c" + rest, shape)
        if layout.colour_named and last in (3, 4):
            return _spread(rest + "s", shape)
    if checks.has_channels(sides):
        if sides[-1] == 1:
            return "yx1"
        raise Refusal(
            f"has shape {shape}, which could be a colour picture or a volume. Give channel= or "
            f'axes="yxc" for a picture, or axes="{usual}" for a volume'
        )
    if len(sides) not in space:
        raise Refusal(
            f"must be a non-empty 2D or 3D array, got shape {shape}. "
            'If one axis holds channels, give channel=, or axes= such as "zyxc"'
        )
    return _spread(space[len(sides)], shape)


def _without_alpha(picture: Picture) -> Picture:
    """Turn transparency into a mask, and colours that are all grey into one number."""
    values = picture.values
    valid: Any = None if picture.valid is None else picture.valid.all(axis=-1)
    if values.shape[-1] in (2, 4):
        alpha, values = values[..., -1], values[..., :-1]
        if alpha.min() != alpha.max():
            valid = alpha > 0 if valid is None else valid & (alpha > 0)
    picture = replace(picture, values=values, valid=valid)
    if all(np.array_equal(values[..., 0], values[..., s]) for s in range(1, values.shape[-1])):
        grey = np.ascontiguousarray(values[..., 0])
        return replace(picture, values=grey, axes="zyx"[-grey.ndim :])
    return picture


def spacing_of(picture: Picture) -> tuple[float, ...] | None:
    """In (x, y, z) order. Adds a warning if the file gives only some of them."""
    known = {a: float(size) for a, size in picture.spacing.items() if 0 < size < math.inf}
    axes = "xyz"[: len(picture.shape)]
    if not (given := [axis for axis in axes if axis in known]):
        return None
    if missing := [axis for axis in axes if axis not in known]:
        picture.warnings.append(
            f"gives no spacing along {' or '.join(missing)}, so that along {given[0]} was taken"
        )
    return tuple(known.get(axis, known[given[0]]) for axis in axes)
