"""Which pixels are the sample: masks, excluded labels, and what surrounds a micrograph."""

from typing import Any

import numpy as np

from nce.lab.io.images import labels
from nce.lab.io.images.labels import Label
from nce.lab.io.images.layout import Layout
from nce.lab.io.images.picture import Picture
from nce.lab.io.images.sources import load
from nce.lab.segmentation import _margins, _outline
from nce.lab.segmentation.phases import is_photograph, resolved

# Transparency could be a phase if a row crosses its edge so often, and less than this is opaque.
_MANY_CROSSINGS, _MOSTLY_OPAQUE = 6, 0.95


def check_transparency(pictures: list[Picture], name: str) -> None:
    clear = all(picture.valid is not None and not picture.valid.all() for picture in pictures)
    if clear and len(set().union(*map(labels.held, pictures))) == 1:
        raise ValueError(
            f"{name} is of one colour wherever it is not transparent or masked. If that "
            "outline is the structure, read its opacity, which is the last channel="
        )
    for picture in pictures:
        if picture.valid is not None and len(picture.shape) == 2:
            rows = picture.valid[:: 1 + len(picture.valid) // 64]
            if np.diff(rows).sum(axis=1).mean() > _MANY_CROSSINGS and rows.mean() < _MOSTLY_OPAQUE:
                picture.warnings.append(
                    f"is {1 - rows.mean():.0%} transparent or masked, in many pieces, and these "
                    "do not count. If they are a phase, read its opacity, the last channel="
                )


def apply_mask(pictures: list[Picture], source: Any, layout: Layout) -> None:
    is_array = np.asarray(source).dtype.kind in "biuf"
    if is_array and np.ndim(source) < 2:
        raise ValueError(f"mask must be an array or a file; to leave out {source}, give outside=")
    # A file is stored as its image is. An array is in the order of the result.
    axes = (layout.axes or "").replace("c", "")
    if is_array or axes in ("yx", "zyx"):
        axes = ""
    mask = load(source, Layout(layout.crop, layout.shape, axes=axes or None), by_number=False)
    values = labels.held(mask)
    if len(values) > 2 or (len(values) == 2 and 0 not in values):
        raise ValueError(f"mask must hold 0 and one other number, got {labels.listing(values)}")
    for picture in pictures:
        if mask.shape != picture.shape:
            raise ValueError(
                f"mask must have the shape of {picture.name}, {picture.shape}, got {mask.shape}"
            )
        _keep(picture, ~labels.where(mask, 0))


def exclude(pictures: list[Picture], label: Label, name: str) -> None:
    if lossy := [picture.name for picture in pictures if picture.lossy]:
        raise ValueError(f"{lossy[0]} is a JPEG, which blurs {label}. Give a mask= or a crop=")
    label = resolved(pictures, [labels.held(p) for p in pictures], name, label, "outside")
    for picture in pictures:
        _keep(picture, ~labels.where(picture, label))


def _keep(picture: Picture, kept: np.ndarray) -> None:
    picture.valid = kept if picture.valid is None else picture.valid & kept


def check_values(picture: Picture) -> None:
    values, valid = picture.values, picture.valid
    if valid is not None and not valid.any():
        raise ValueError(f"{picture.name} has no pixel left inside its mask")
    if values.dtype.kind == "f":
        parts = labels.counted(values.sum(axis=-1) if picture.coloured else values, valid)
        if not all(np.isfinite(part).all() for part in parts):
            raise ValueError(
                f"{picture.name} must be finite, but it holds NaN or infinity. If NaN marks what "
                "is not the sample, give nce.read_scan outside=np.nan"
            )


def trimmed(picture: Picture, crop: Any, threshold: float | str | None, find_core: bool) -> Picture:
    """Remove what is not the sample if `crop` or the mask is "auto", and otherwise name it.

    A bar or border would drag Otsu's threshold away from the sample, so that is refused.
    """
    warning, whole = None, _is_whole(crop)
    grey = threshold is not None or crop == "auto"
    margins = None if whole else _margins.margins(picture, grey)
    if margins and _counts_outside(picture, margins.window):
        if crop == "auto":
            picture = _margins.cropped(picture, margins.window)
        elif not find_core or margins.may_be_bar:
            warning = _margin_warning(margins.window, margins.what, crop)
    if crop == "auto" and (window := _margins.padding(picture, asked=True)):
        picture = _margins.cropped(picture, window)
    if (threshold is not None or picture.coloured) and not whole:
        picture.scale_bar = _margins.scale_bar(picture)
    if find_core:
        _find_core(picture)
    elif (
        threshold is not None
        and not whole
        and (value := _margins.flat_corners(picture)) is not None
    ):
        warning = (
            f"is {value:g} all over its corners, as round a tomogram, which would count as "
            f'material. Give nce.read_scan mask="auto", outside={value:g} or a crop=, or keep it '
            'with crop="..."'
        )
    if warning and threshold == "otsu" and crop is None:
        raise ValueError(f"{picture.name} {warning}")
    picture.warned_of_surroundings = warning is not None
    if not warning and picture.scale_bar:
        warning = (
            f"seems to have a scale bar within {_ranges(picture.scale_bar)}, which counts as "
            'material. Leave it out with mask="auto" or a crop='
        )
    if warning:
        picture.warnings.append(warning)
    return picture


def check_surroundings(picture: Picture, image: np.ndarray, crop: Any) -> None:
    """Air round a core, or padding, has one phase's own value, and so shows only by its shape."""
    if _is_whole(crop) or picture.warned_of_surroundings or picture.warned_of_lighting:
        return
    if (window := _margins.padding(picture, asked=False)) and _counts_outside(picture, window):
        picture.warnings.append(_margin_warning(window, "a margin of one value", crop))
    elif _outline.is_surrounded(image, picture.valid):
        picture.warnings.append(
            "has a large region of one phase, as air or a sleeve round a core is, and that would "
            'count as material. Give nce.read_scan mask="auto" or a crop=, or keep it with '
            'crop="..."'
        )


def _find_core(picture: Picture) -> None:
    inside = _outline.outline(picture, is_photograph(picture, labels.held(picture)))
    if inside is not None:
        _keep(picture, inside)
    elif not picture.scale_bar:
        picture.warnings.append('has no air or sleeve round it for mask="auto" to leave out')
    picture.valid, picture.scale_bar = picture.unobscured, None


def _is_whole(crop: Any) -> bool:
    """Whether the caller asked for all of it."""
    return crop not in (None, "auto") and all(cut in (..., slice(None)) for cut in crop)


def _counts_outside(picture: Picture, window: _margins.Window) -> bool:
    valid = picture.valid
    return valid is None or bool(np.count_nonzero(valid) > np.count_nonzero(valid[window]))


def _ranges(window: _margins.Window) -> str:
    return ", ".join(f"{cut.start}:{cut.stop}" for cut in window)


def _margin_warning(window: _margins.Window, what: str, crop: Any) -> str:
    remedy = f'Remove it with crop="{_ranges(window)}" or crop="auto", or keep it with crop="..."'
    return f"has {what}, which would count as material. {'Narrow the crop=' if crop else remedy}"
