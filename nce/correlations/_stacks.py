"""A material's images, as boolean stacks of one size each."""

import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from nce.common import checks, masks
from nce.exceptions import ImageWarning

Patches = masks.ImageOrScan | Sequence[masks.ImageOrScan]

_LARGE_COUNT, _LARGE_PIXELS, _LARGE_SIDE = 64, 2**19, 8
# In a volume, neighbouring slices correlate by more than this, with so many standard errors to
# spare. A few pairs of them cannot show that, and more than a few dozen add nothing.
_ALIKE, _STANDARD_ERRORS, _FEWEST_PAIRS, _MOST_PAIRS = 0.2, 5, 7, 32


def as_stacks(patches: Patches) -> list[np.ndarray]:
    listed = patches if isinstance(patches, list | tuple) else None
    if listed is None or (listed and np.ndim(masks.unpack(listed[0])[0]) < 2):
        array = _as_image(patches, "patches")
        if array.ndim == 3 and (masks.is_scan(patches) or _is_volume(array)):
            warnings.warn(
                "patches looks like a volume, and its slices are taken as patches of a 2D "
                "material. For a 3D material, add dimension=3, or give the whole volume to "
                "nce.expand. If they are 2D patches, pass them as a list",
                ImageWarning,
                stacklevel=3,
            )
        return [array.reshape(-1, *array.shape[-2:])]
    by_shape: dict[tuple[int, ...], list[np.ndarray]] = {}
    for index, item in enumerate(listed):
        image = _as_image(item, f"patches[{index}]")
        if image.ndim != 2:
            raise ValueError(f"patches[{index}] must be a 2D image, got shape {image.shape}")
        by_shape.setdefault(image.shape, []).append(image)
    if not by_shape:
        raise ValueError("patches must hold at least one image, got none")
    sizes = sorted({item.spacing[0] for item in listed if masks.is_scan(item) and item.spacing})
    if sizes and not masks.is_square(sizes):
        raise ValueError(f"the scans must share one pixel size, got {sizes}. Resample them")
    return [np.array(images) for images in by_shape.values()]


def is_large(stack: np.ndarray) -> bool:
    """Whether a stack is worth the short cuts: thinning, and single precision."""
    count, *sides = stack.shape
    return count >= _LARGE_COUNT and stack.size >= _LARGE_PIXELS and min(sides) >= _LARGE_SIDE


def tiles(stack: np.ndarray, side: int, margin: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """One tile of every image with its margin, and a map that is True on the tile itself."""
    for top, left in itertools.product(*(range(0, n, side) for n in stack.shape[1:])):
        up, back = min(top, margin), min(left, margin)
        window = stack[:, top - up : top + side + margin, left - back : left + side + margin]
        inside = np.zeros(window.shape[1:], bool)
        inside[up : up + side, back : back + side] = True
        yield window, inside


def _as_image(image: Patches, name: str) -> np.ndarray:
    return masks.whole_image(image, name) if masks.is_scan(image) else checks.as_image(image, name)


def _is_volume(stack: np.ndarray) -> bool:
    """Whether each slice resembles the next, as patches from different places do not."""
    # Equal neighbours tell nothing: a material that does not change along z is a 2D one.
    places = np.flatnonzero((stack[:-1] != stack[1:]).any((1, 2)))
    places = places[:: 1 + len(places) // _MOST_PAIRS]
    if len(places) < _FEWEST_PAIRS:
        return False
    one, other = stack[places], stack[places + 1]
    changed, first, second = (each.mean((1, 2)) for each in (one != other, one, other))
    alike = 1 - changed / (first + second - 2 * first * second)
    # Tiles of long streaks are alike too, but they fit better still side by side.
    seams = (one[:, -1] != other[:, 0]).mean(1), (one[..., -1] != other[..., 0]).mean(1)
    surely = alike.mean() - _STANDARD_ERRORS * alike.std(ddof=1) / len(alike) ** 0.5
    return surely > _ALIKE and all(np.mean(seam / changed) > 1 / 2 for seam in seams)
