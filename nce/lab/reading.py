"""From files to phases: the functions that users call, and the order in which a scan is read."""

import math
import os
import warnings
from collections.abc import Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from nce.common import checks
from nce.exceptions import FeatureSizeWarning, ImageWarning
from nce.lab.io.images.calibration import METRES
from nce.lab.io.images.labels import Label, alike
from nce.lab.io.images.layout import Layout, checked_layout, spacing_of
from nce.lab.io.images.picture import Picture
from nce.lab.io.images.sources import load
from nce.lab.segmentation import Scan, phases, region
from nce.lab.segmentation.features import THIN_ADVICE, THINNEST, feature_width
from nce.lab.segmentation.split import HUES, SIDES, WORDS, Split

File = str | os.PathLike[str]
Source = File | Sequence[File] | ArrayLike
Phase = float | str | Sequence[float] | Set[Any] | None
Threshold = float | str | None
Outside = float | Sequence[float] | Sequence[Sequence[float]] | None
Crop = str | slice | Sequence[Any] | None

# Ratios of lengths beyond which they are not the same.
_SAME_MAGNIFICATION, _SQUARE_PIXELS = 1.02, 1.01


def read_scan(
    source: Source,
    phase: Phase = None,
    threshold: Threshold = None,
    *,
    outside: Outside = None,
    mask: Source | None = None,
    crop: Crop = None,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    dataset: str | int | None = None,
    channel: int | None = None,
    axes: str | None = None,
) -> Scan:
    """Read a two-phase picture or volume, with its spacing and its mask.

    Parameters
    ----------
    source
        A file, an array, or a folder, pattern or list of slices.
    phase
        The inclusion: a stored value, or a (red, green, blue) colour. Of two values, or with a
        threshold, "bright" or "dark" as a viewer shows them, or "high" or "low" as stored. Of
        three classes, also "middle". In a photograph, a colour need only be near, or may be a
        name such as "blue". A set, such as {1, 2}, makes several labels or classes one phase.
    threshold
        For a grey scale. "auto" smooths away noise, evens out the lighting, finds the classes and
        cuts halfway between them; it leaves a segmented image as it is. Or give the stored value
        at which to cut, or "otsu" for the one that best splits the histogram in two.
    outside
        A value or a colour that marks what is not the sample, or a list of them. Transparent
        pixels, and those that a masked array hides, are always outside.
    mask
        An array or file of the same shape that is nonzero where a pixel counts. Or "auto", which
        finds a core or plug in air or in a sleeve.
    crop
        A range for each axis, in (z, y, x) order, as "0:880, :" or `np.s_[:880, :]`. Or "auto",
        which removes an information bar, a uniform border or padding.
    shape, dtype
        Of a raw file, such as (nz, ny, nx) and "uint8" or ">u2".
    dataset
        The name of the array, in a file that holds several.
    channel
        The one channel to read, counted from 0.
    axes
        What each stored axis is, such as "zyx" or "yxc", if the file does not say or is wrong.

    Raises
    ------
    ValueError
        If the file is damaged or too large, or does not say what the inclusion is.
    ImportError
        If the format needs the extra nce[formats].

    Warns
    -----
    ImageWarning
        If the file could mean something else.
    FeatureSizeWarning
        If a phase is too thin for its pixels.
    """
    layout = checked_layout(crop, shape, dtype, dataset, channel, axes)
    scans, pictures = _read([source], phase, threshold, layout, outside, mask)
    _warn(pictures, scans)
    return scans[0]


def read_scans(
    sources: Sequence[Source],
    phase: Phase = None,
    threshold: Threshold = None,
    *,
    outside: Outside = None,
    mask: Source | None = None,
    crop: Crop = None,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    dataset: str | int | None = None,
    channel: int | None = None,
    axes: str | None = None,
) -> list[Scan]:
    """Read several images of one sample, of any sizes, each as `read_scan` would.

    Labels and Otsu's threshold are decided from all of them together, so an image that happens
    to show only one phase is read as that phase. Under "auto" it borrows the others' cuts.
    """
    one_file = isinstance(sources, str | os.PathLike)
    sources = sources if one_file else list(sources)
    if one_file or not sources:
        raise ValueError(f"sources must be a list of at least one file or array, got {sources!r}")
    layout = checked_layout(crop, shape, dtype, dataset, channel, axes)
    scans, pictures = _read(sources, phase, threshold, layout, outside, mask)
    sizes = [min(s.spacing) * METRES[s.unit] for s in scans if s.spacing and s.unit in METRES]
    if sizes and max(sizes) > _SAME_MAGNIFICATION * min(sizes):
        pictures[0].warnings.append(
            f"and the sample's other images have pixels of {min(sizes) * 1e6:.4g} to "
            f"{max(sizes) * 1e6:.4g} µm. Their correlations can be pooled only at one magnification"
        )
    _warn(pictures, scans)
    return scans


def read_image(
    source: Source,
    phase: Phase = None,
    threshold: Threshold = None,
    *,
    crop: Crop = None,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    dataset: str | int | None = None,
    channel: int | None = None,
    axes: str | None = None,
) -> np.ndarray:
    """Read a two-phase image, indexed [y, x] or [z, y, x], with True for the inclusion.

    The arguments are those of `read_scan`, and the result is its image alone. So this warns
    if the pixels are not square, or if some are transparent.
    """
    layout = checked_layout(crop, shape, dtype, dataset, channel, axes)
    scan, picture = _read_for_image(source, phase, threshold, layout)
    _warn([picture], [scan])
    return scan.image


def read_labels(
    source: Source,
    threshold: Threshold = None,
    *,
    outside: Outside = None,
    mask: Source | None = None,
    crop: Crop = None,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    dataset: str | int | None = None,
    channel: int | None = None,
    axes: str | None = None,
) -> Scan:
    """As `read_scan`, with no phase chosen. `labels` is always set, and `image` is labels != 0.

    With a threshold, the classes are numbered from 0, from the lowest values to the highest.
    """
    layout = checked_layout(crop, shape, dtype, dataset, channel, axes)
    (scan,), (picture,) = _read([source], phases.EVERY, threshold, layout, outside, mask)
    _warn([picture])
    return scan


def read_phases(source: Source, phase: Phase, threshold: Threshold) -> np.ndarray:
    """`read_image` without its warning about thin features."""
    scan, picture = _read_for_image(source, phase, threshold, Layout())
    _warn([picture])
    return scan.image


def check_options(phase: Phase, threshold: Threshold) -> list[float] | None:
    """Refuse bad options. Return the label or the colour, if `phase` is one."""
    chosen = _chosen(phase, threshold)
    return np.atleast_1d(chosen).tolist() if isinstance(chosen, tuple | int | float) else None


def _chosen(phase: Any, threshold: Threshold) -> Any:
    """None, a word, a label, a colour, or a frozen set of several of these."""
    if isinstance(threshold, str):
        checks.choice("threshold, if not a number,", threshold, ["auto", "otsu"])
    elif threshold is not None:
        checks.number("threshold", threshold)
    if isinstance(phase, Set) and phase:
        several = frozenset(_chosen(each, threshold) for each in phase)
        return several if len(several) > 1 else next(iter(several))
    if phase is None or isinstance(phase, str):
        checks.choice("phase, if not a label or a colour,", phase, [None, *WORDS])
    if threshold not in (None, "auto") and not (phase is None or str(phase) in SIDES):
        raise ValueError(
            f'with a threshold, phase must be "bright" or "dark", "high" or "low", got {phase!r}. '
            'Only threshold="auto" takes others'
        )
    return phase if phase is None or isinstance(phase, str) else _label("phase", phase)


def _label(name: str, value: Any) -> Label:
    array = np.asarray(value)
    if array.shape not in ((), (3,)) or array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be one label or a (red, green, blue) colour, got {value!r}")
    numbers = [int(n) if math.isfinite(n) and n == int(n) else n for n in array.ravel().tolist()]
    return tuple(numbers) if array.ndim else numbers[0]


def _labels_outside(outside: Any) -> list[Label]:
    """Three numbers are a colour, unless they are a list of three different labels."""
    if isinstance(outside, list | tuple) or np.ndim(outside):
        three = len(outside) == 3 and all(map(np.isscalar, outside))
        if not three or (isinstance(outside, list) and len(set(outside)) == 3):
            return [_label("outside", each) for each in outside]
    return [] if outside is None else [_label("outside", outside)]


def _read_for_image(
    source: Source, phase: Phase, threshold: Threshold, layout: Layout
) -> tuple[Scan, Picture]:
    """A scan of which only the image will be kept, with warnings about what that loses."""
    if np.ma.is_masked(source):
        raise ValueError("image must have no masked pixels; nce.read_scan keeps a mask")
    (scan,), (picture,) = _read([source], phase, threshold, layout, keeps_mask=False)
    if scan.mask is not None:
        if phase is None or isinstance(phase, str):
            raise ValueError(
                f"{picture.name} is partly transparent. nce.read_scan leaves those pixels out; to "
                "count them as matrix, give the inclusion's value or colour as phase="
            )
        picture.warnings.append(
            f"is {1 - scan.mask.mean():.0%} transparent, and that part was taken as matrix. "
            "nce.read_scan gives a mask that leaves it out"
        )
    if scan.spacing and max(scan.spacing) > _SQUARE_PIXELS * min(scan.spacing):
        sizes = ", ".join(f"{size:.4g}" for size in scan.spacing) + f" {scan.unit or ''}".rstrip()
        picture.warnings.append(
            f"has unequal spacing, {sizes}, which read_image drops, so shapes are distorted. "
            "Use nce.read_scan, and pass its spacing on"
        )
    return scan, picture


def _read(
    sources: Sequence[Source],
    phase: Phase,
    threshold: Threshold,
    layout: Layout,
    outside: Outside = None,
    mask: Source | None = None,
    keeps_mask: bool = True,
) -> tuple[list[Scan], list[Picture]]:
    """Load the pictures, find which of their pixels are the sample, and split those in phases."""
    every = phase is phases.EVERY
    choice = _chosen(None if every else phase, threshold)
    several = choice if isinstance(choice, frozenset) else {choice}
    labels = [each for each in several if not (each is None or isinstance(each, str))]
    if threshold is None and several & {"middle", *HUES}:
        threshold = "auto"
    if threshold is not None and not isinstance(threshold, str):
        threshold = checks.number("threshold", threshold)
    excluded = _labels_outside(outside)
    both = [label for label in labels if label in excluded]
    if both and threshold != "auto":
        raise ValueError(f"phase and outside must differ, got {both[0]} for both")
    are_colours = [isinstance(label, tuple) for label in [*labels, *excluded]]
    layout = replace(layout, colour_named=any(are_colours) or not several.isdisjoint(HUES))
    by_number = isinstance(threshold, float) or not all(are_colours)

    pictures = alike([load(source, layout, by_number) for source in sources], by_number)
    name = pictures[0].name + (f" and {len(pictures) - 1} more" if len(pictures) > 1 else "")
    if keeps_mask or not labels:
        region.check_transparency(pictures, name)
    find_core = isinstance(mask, str) and mask == "auto"
    if mask is not None and not find_core:
        region.apply_mask(pictures, mask, layout)
    for each in excluded:
        region.exclude(pictures, each, name)
    crop = "auto" if layout.auto_crop else layout.crop
    pictures = [region.trimmed(picture, crop, threshold, find_core) for picture in pictures]
    for picture in pictures:
        region.check_values(picture)
    splits = phases.split(pictures, name, phase if every else choice, threshold)
    for split, picture in zip(splits, pictures, strict=True):
        if picture.valid is not None and not picture.valid.all():
            split.image &= picture.valid
        if mask is None:
            region.check_surroundings(picture, split.image, crop)
    scans = list(map(_scan, splits, pictures))
    if every:  # asked only of one picture
        scans = [_with_labels(scans[0], splits[0], pictures[0], threshold)]
    return scans, pictures


def _with_labels(scan: Scan, split: Split, picture: Picture, threshold: Threshold) -> Scan:
    """A scan of two classes has no labels of its own, so it takes the cut's or the stored ones."""
    fixed_cut = threshold not in (None, "auto")
    if scan.labels is not None and not fixed_cut:
        return scan
    labels = scan.image if fixed_cut or split.histogram else picture.values
    return replace(scan, labels=labels.astype(np.uint8) if labels.dtype == bool else labels)


def _scan(split: Split, picture: Picture) -> Scan:
    spacing = spacing_of(picture)
    scan = Scan(
        image=split.image,
        spacing=spacing,
        unit=picture.unit if spacing else None,
        mask=None if picture.valid is None or picture.valid.all() else picture.valid,
        phase=split.text,
        fraction_error=split.error,
        labels=split.labels if split.histogram else phases.stored_labels(picture),
    )
    return scan.shown_with(picture.middle(), split.histogram)


def _warn(pictures: list[Picture], scans: Sequence[Scan] = ()) -> None:
    """Give the pictures' warnings, and one if any of `scans` has features that are too thin."""
    for picture in pictures:
        for text in dict.fromkeys(picture.warnings):
            warnings.warn(f"{picture.name} {text}", ImageWarning, stacklevel=3)
    widths = [feature_width(scan.image) for scan in scans]
    if widths and min(widths) < THINNEST:
        name = pictures[np.argmin(widths)].name
        message = f"{name} has features only {min(widths):.1f} pixels wide. {THIN_ADVICE}"
        warnings.warn(message, FeatureSizeWarning, stacklevel=3)
