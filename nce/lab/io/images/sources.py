"""One picture from an array, a file, or a folder, pattern or list of slices."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from nce.common.progress import progress
from nce.lab.io.images import _itk
from nce.lab.io.images._formats import RAW_SUFFIXES, opened
from nce.lab.io.images.labels import alike
from nce.lab.io.images.layout import Layout, arranged, window
from nce.lab.io.images.picture import CROP_ADVICE, Picture, Refusal, Slices, check_size

_SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg", ".npy")
_NUMBER = re.compile(r"\d+")
_NEIGHBOURLY = 0.4  # the least correlation of neighbouring slices, if distant ones have none


def load(source: Any, layout: Layout, by_number: bool) -> Picture:
    """The stored values in [z,] y, x order. `by_number` keeps them so even if palettes differ."""
    if _is_path(source):
        path = Path(source).expanduser()
        if path.is_dir() or (not path.exists() and re.search(r"[*?[]", str(path))):
            files = list(path.iterdir()) if path.is_dir() else _matches(path)
            if not layout.shape and (slices := sorted(filter(_itk.is_dicom, files))):
                return _dicom(str(path), slices, layout)
            paths, warnings = _numbered(path, files, layout)
            return _series(str(path), paths, warnings, layout, by_number)
        with opened(path, layout) as content:
            if isinstance(content, Picture):
                return arranged(content, layout)
            pages = [partial(_page, read) for read in content.readers]
            picture = _stacked(content.name, pages, layout, by_number)
            if len(picture.shape) == 3:
                picture.spacing, picture.unit = _stepped(content.spacing, layout), content.unit
                picture.warnings += content.warnings
            return picture
    if isinstance(source, list | tuple) and source and all(map(_is_path, source)):
        paths, warnings = _listed([Path(item).expanduser() for item in source])
        name = f"{paths[0]} to {paths[-1].name}"
        if all(map(_itk.is_dicom, paths)):
            return _dicom(name, paths, layout)
        return _series(name, paths, warnings, layout, by_number)
    masked = np.ma.is_masked(source)
    with _named("image"):
        valid = ~np.ma.getmaskarray(source) if masked else None
        return arranged(Picture(np.asarray(source), valid=valid), layout)


def are_slices(files: Sequence[str]) -> bool:
    """Whether these are a numbered series of pictures in which each resembles the next."""
    paths = [Path(file) for file in files]
    if len(paths) < 4 or len(set(map(_template, paths))) > 1 or _counter(paths) is None:
        return False
    paths, _ = _listed(paths)
    middle = len(paths) // 2
    try:
        planes = [_file(paths[n], Layout()).brightness() for n in (middle - 1, middle, 0)]
    except (ValueError, OSError, ImportError):  # reading them in earnest will say why
        return False
    if planes[0].ndim != 2 or len({plane.shape for plane in planes}) > 1:
        return False
    with np.errstate(all="ignore"):
        correlation = np.corrcoef([plane.ravel()[:: 1 + plane.size // 2**18] for plane in planes])
    # A shared frame or lighting makes distant ones alike as well.
    neighbours, distant = correlation[0, 1], max(np.nan_to_num(correlation[1, 2]), 0)
    return bool(neighbours > _NEIGHBOURLY + (1 - _NEIGHBOURLY) * distant)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise ValueError(f"{name} {refusal}") from None


def _matches(pattern: Path) -> list[Path]:
    if pattern.parent.is_dir():  # whose own name may hold brackets
        paths = list(pattern.parent.glob(pattern.name))
    else:
        paths = [Path(match) for match in glob.glob(str(pattern))]
    if not paths:
        raise FileNotFoundError(f"no file matches {pattern}")
    return paths


def _numbered(source: Path, paths: list[Path], layout: Layout) -> tuple[list[Path], list[str]]:
    """The one numbered series among these files, in order, and any warnings."""
    suffixes = RAW_SUFFIXES if layout.shape else _SUFFIXES
    files = sorted(path for path in paths if path.is_file() and path.name[0] not in ".~")
    pictures = [path for path in files if path.suffix.lower() in suffixes]
    if not pictures and not source.is_dir():  # a pattern may name files of any suffix
        pictures = files
    if not pictures:
        raise ValueError(f"{source} holds no file that ends in {', '.join(suffixes)}, and no DICOM")
    groups = defaultdict(list)
    for path in pictures:
        groups[_template(path)].append(path)
    series, *others = sorted(groups.values(), key=len, reverse=True)
    # A single stray file is left out, and so is a second series up to a quarter as long.
    if others and (len(series) == 1 or len(others[0]) > max(1, len(series) / 4)):
        examples = ", ".join(group[0].name for group in [series, *others][:4])
        raise ValueError(
            f"{source} must hold one numbered series of slices, got names such as {examples}. "
            "Give a pattern that matches one series, or a list of the files in their order"
        )
    if (numbers := _counter(series)) is None:
        raise ValueError(
            f"{source} has names that no single number puts in order, such as {series[0].name} "
            f"and {series[1].name}. Give a narrower pattern, or a list of the files in their order"
        )
    series = [path for _, path in sorted(zip(numbers, series, strict=True))]
    if gap := _gap(series, sorted(numbers)):
        raise ValueError(f"{source} {gap}. To read the slices as they are, pass them as a list")
    strays = [path.name for group in others for path in group if _NUMBER.search(path.name)]
    left_out = f"also holds {', '.join(strays[:4])}, left out as not of {series[0].name}'s series"
    return series, [left_out] if strays else []


def _listed(paths: list[Path]) -> tuple[list[Path], list[str]]:
    """A numbered series in the order of its numbers, and any other list as it is."""
    if len(set(map(_template, paths))) > 1 or (numbers := _counter(paths)) is None:
        return paths, []
    paths = [path for _, path in sorted(zip(numbers, paths, strict=True))]
    gap = _gap(paths, sorted(numbers))
    return paths, [gap] if gap else []


def _template(path: Path) -> str:
    return _NUMBER.sub("#", str(path).lower()).replace(".tiff", ".tif")


def _counter(paths: list[Path]) -> tuple[int, ...] | None:
    """Each file's number, from the place in the names that counts the files."""
    places = zip(*(map(int, _NUMBER.findall(str(path))) for path in paths), strict=True)
    varying = [numbers for numbers in places if len(set(numbers)) > 1]
    if len(paths) == 1:
        return (0,)
    # A number that repeats counts channels or tiles; one that never does may be a time stamp.
    if not varying or any(len(set(numbers)) < len(paths) for numbers in varying):
        return None
    return min(varying, key=lambda numbers: max(numbers) - min(numbers))


def _gap(paths: list[Path], numbers: list[int]) -> str | None:
    steps = [after - before for before, after in pairwise(numbers)]
    for at, step in enumerate(steps):
        if step > min(steps):
            return (
                f"has a gap in its numbers: {numbers[at] + min(steps)} is missing, "
                f"between {paths[at].name} and {paths[at + 1].name}"
            )
    return None


def _series(
    name: str, paths: list[Path], warnings: list[str], layout: Layout, by_number: bool
) -> Picture:
    if len(paths) == 1:
        return load(paths[0], layout, by_number)
    if layout.axes == "zyx":
        layout = replace(layout, axes=None)
    with _named(name):
        picture = _stacked(name, [partial(_file, path) for path in paths], layout, by_number)
    picture.warnings += warnings
    return picture


def _dicom(name: str, paths: list[Path], layout: Layout) -> Picture:
    with _named(name):
        paths, distance = _itk.dicom_series(paths, layout.dataset)
    if len(paths) == 1:
        return load(paths[0], layout, by_number=True)
    picture = _series(name, paths, [], layout, by_number=True)
    if distance and len(picture.shape) == 3:
        picture.spacing |= _stepped({"z": distance}, layout)
    return picture


def _file(path: Path, layout: Layout) -> Picture:
    with opened(path, layout) as content:
        if isinstance(content, Slices):
            raise Refusal("must be one slice, but it has several pages")
        return arranged(content, layout)


def _page(read: Callable[[], Picture], layout: Layout) -> Picture:
    return arranged(read(), replace(layout, axes=None))


def _stepped(spacing: dict[str, float], layout: Layout) -> dict[str, float]:
    """The spacing after a crop that takes only every so many voxels."""
    cuts = zip("zyx", _cuts(layout), strict=True)
    steps = {axis: cut.step or 1 for axis, cut in cuts if isinstance(cut, slice)}
    return {axis: size * steps.get(axis, 1) for axis, size in spacing.items()}


def _cuts(layout: Layout) -> tuple[Any, ...]:
    """The crop of a volume whose planes' size is not yet known."""
    try:
        return window(layout.crop, (2**62,) * 3)
    except Refusal:
        raise Refusal("is a volume, so crop needs a range for each of z, y, x") from None


def _stacked(
    name: str, readers: Sequence[Callable[[Layout], Picture]], layout: Layout, by_number: bool
) -> Picture:
    depth, *across = _cuts(layout)
    if any(isinstance(cut, int) for cut in across):
        raise Refusal("is read slice by slice, so crop needs ranges for y and x")
    whole = replace(layout, crop=None, one_of_many=True)
    first = readers[0](whole)
    window(layout.crop, (len(readers), *first.shape[-2:]))
    planes: list[Picture] = []
    chosen = [readers[depth]] if isinstance(depth, int) else readers[depth]
    for read in progress(chosen, "reading slices"):
        plane = read(whole)
        if len(plane.shape) != 2 or plane.shape != first.shape:
            raise Refusal(
                f"must hold 2D slices of one size, but {first.name} has shape {first.shape} "
                f"and {plane.name} has {plane.shape}"
            )
        planes.append(_cropped(plane, tuple(across)))
        if len(planes) == 1:
            check_size((len(chosen), *planes[0].shape), plane.values[0, 0].nbytes, CROP_ADVICE)
    if isinstance(depth, int):
        return replace(planes[0], name=name)
    planes = alike(planes, by_number)
    types = {plane.values.dtype.name for plane in planes}
    if len(types) > 1:
        raise Refusal(f"must hold slices of one type, got {' and '.join(sorted(types))}")
    first, inverted = planes[0], np.array([plane.inverted for plane in planes])
    spacing = dict(first.spacing)
    if "z" in spacing:
        spacing["z"] *= depth.step or 1
    valid = None
    if any(plane.valid is not None for plane in planes):
        everywhere = np.ones(first.shape, bool)
        valid = np.stack([everywhere if p.valid is None else p.valid for p in planes])
    return replace(
        first,
        values=np.stack([plane.values for plane in planes]),
        axes=f"z{first.axes}",
        name=name,
        valid=valid,
        inverted=first.inverted if len(set(inverted)) == 1 else inverted[:, None, None],
        boolean=all(plane.boolean for plane in planes),
        lossy=any(plane.lossy for plane in planes),
        spacing=spacing,
        warnings=list(dict.fromkeys(text for plane in planes for text in plane.warnings)),
    )


def _cropped(plane: Picture, cuts: tuple[slice, ...]) -> Picture:
    if cuts == (slice(None),) * 2:
        return plane
    valid = None if plane.valid is None else plane.valid[cuts].copy()
    steps = {"y": cuts[0].step or 1, "x": cuts[1].step or 1}
    height = plane.shape[0]
    return replace(
        plane,
        values=plane.values[cuts].copy(),
        valid=valid,
        spacing={axis: size * steps.get(axis, 1) for axis, size in plane.spacing.items()},
        bar_rows=sum(row >= height - plane.bar_rows for row in range(height)[cuts[0]]),
    )
