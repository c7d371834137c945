"""Labels and colours: which ones pictures hold, and where a given one is."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from nce.common import checks
from nce.lab.io.images.picture import Picture

Label = float | tuple[float, ...]

_CHUNK = 2**20
_WHITES = (1, 255, 65535)


def counted(values: np.ndarray, valid: np.ndarray | None) -> Iterator[np.ndarray]:
    """The values that count, a few rows at a time, so that no large copy is made."""
    if values.ndim == 3:
        for z, plane in enumerate(values):
            yield from counted(plane, None if valid is None else valid[z])
        return
    step = 1 + _CHUNK // values.shape[1]
    for start in range(0, len(values), step):
        rows = values[start : start + step]
        part = rows.ravel() if valid is None else rows[valid[start : start + step]]
        if part.size:
            yield part


def extremes(pictures: list[Picture], greys: list[np.ndarray]) -> tuple[float, float]:
    ends = []
    for picture, grey in zip(pictures, greys, strict=True):
        ends += [(part.min(), part.max()) for part in counted(grey, picture.valid)]
    return float(np.min(ends)), float(np.max(ends))


def held(picture: Picture) -> list[Label]:
    """The distinct values or colours, or enough of them to show that they are not labels."""
    if picture.coloured:
        codes = checks.few_values(_counted_codes(picture)).tolist()
        return [(code >> 32, (code >> 16) & 0xFFFF, code & 0xFFFF) for code in codes]
    most = checks.MAX_LABELS if picture.palette is None else len(picture.palette)
    return checks.few_values(counted(picture.values, picture.valid), most).tolist()


def listing(labels: Iterable[Label]) -> str:
    return checks.listing(sorted(set(labels)))


def shown(picture: Picture, value: Label) -> tuple[float, ...]:
    """The (red, green, blue) in which a viewer draws a stored value."""
    if isinstance(value, tuple):
        return value
    if picture.palette is not None:
        return tuple(picture.palette[int(value)].tolist())
    return (_reversed(picture, value) if np.all(picture.inverted) else value,) * 3


def where(picture: Picture, label: Label) -> np.ndarray:
    """The pixels that store a number, or that are shown in a colour."""
    values = picture.values
    if picture.coloured:
        red, green, blue = label if isinstance(label, tuple) else (label,) * 3
        values = _as_integers(values, picture)
        return (values[..., 0] == red) & (values[..., 1] == green) & (values[..., 2] == blue)
    if not isinstance(label, tuple):
        return np.isnan(values) if math.isnan(label) else values == label
    if picture.palette is not None:
        return (picture.palette == label).all(axis=1)[picture.indices]
    if len(set(label)) > 1:
        return np.zeros(values.shape, bool)
    grey = 1 if values.dtype == bool and label[0] == 255 else label[0]
    return values == np.where(picture.inverted, _reversed(picture, grey), grey)


def alike(pictures: list[Picture], by_number: bool) -> list[Picture]:
    """Make pictures comparable: all numbers under one palette or none, or else all colours."""
    palettes = [picture.palette for picture in pictures if picture.palette is not None]
    coloured = any(picture.coloured for picture in pictures)
    if len(palettes) == len(pictures):
        longest = max(palettes, key=len)
        if all(np.array_equal(palette, longest[: len(palette)]) for palette in palettes):
            return [replace(picture, palette=longest) for picture in pictures]
    if not palettes and not coloured:
        return pictures
    if by_number and palettes:
        _check_numbering(pictures)
        if not coloured:
            return [replace(picture, palette=None) for picture in pictures]
    pictures = [_in_colours(picture) for picture in pictures]
    if coloured or any((palette != palette[:, :1]).any() for palette in palettes):
        return pictures
    return [replace(p, values=p.values[..., 0], axes="zyx"[-len(p.shape) :]) for p in pictures]


def differently_white(labels: Sequence[Sequence[Label]]) -> bool:
    """Whether these are all masks, some saved as 0 and 1, some as 0 and 255 or 65535."""
    whites = [set(values) - {0} for values in labels]
    pooled = set().union(*whites)
    masks = any(0 in values for values in labels) and all(len(white) <= 1 for white in whites)
    return masks and len(pooled) > 1 and pooled <= set(_WHITES)


def _check_numbering(pictures: list[Picture]) -> None:
    """Programs that shrink PNG files number each file's colours afresh."""
    numbers: dict[tuple[float, ...], Label] = {}
    for picture in pictures:
        if np.any(picture.inverted):
            continue
        for colour, value in {shown(picture, v): v for v in held(picture)}.items():
            if numbers.setdefault(colour, value) != value:
                raise ValueError(
                    f"{picture.name} stores the colour {colour} as {value}, and another image as "
                    f"{numbers[colour]}, so a number names no one phase. Name it by its colour"
                )


def _in_colours(picture: Picture) -> Picture:
    if picture.coloured:
        return picture
    values = picture.values
    if picture.palette is not None:
        values = picture.palette[picture.indices]
    else:
        values = np.where(picture.inverted, _reversed(picture, values), values).astype(values.dtype)
        values = values * np.uint8(255) if values.dtype == bool else values
        values = np.broadcast_to(values[..., None], (*values.shape, 3))
    return replace(picture, values=values, axes=f"{picture.axes}s", palette=None, inverted=False)


def _reversed(picture: Picture, value: float) -> float:
    dtype = picture.values.dtype
    if dtype.kind == "u":
        return np.iinfo(dtype).max - value
    return (1 if dtype.kind == "b" else 0) - value


def _as_integers(colours: np.ndarray, picture: Picture) -> np.ndarray:
    if colours.dtype.kind == "f" and ((colours >= 0) & (colours <= 1)).all():
        return np.rint(255 * colours).astype(np.uint8)
    if colours.dtype.kind == "f" or colours.min() < 0 or colours.max() > 65535:
        raise ValueError(f"{picture.name} must have colours of 8 or 16 bits, or floats from 0 to 1")
    return colours


def _counted_codes(picture: Picture) -> Iterator[np.ndarray]:
    """As `counted`, with one number for each colour: 16 bits each of red, green and blue."""
    planes = picture.values.reshape(-1, *picture.values.shape[-3:])
    masks = None if picture.valid is None else picture.valid.reshape(planes.shape[:-1])
    for z, plane in enumerate(planes):
        colours = _as_integers(plane, picture)
        codes = colours[..., 0].astype(np.int64)
        for channel in (1, 2):
            codes <<= 16
            codes |= colours[..., channel]
        yield from counted(codes, None if masks is None else masks[z])
