"""What every reader returns: the stored values, and what the file says about them."""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any

import numpy as np

from nce.common import checks
from nce.common.memory import check_memory
from nce.common.progress import progress

CROP_ADVICE = "Read a part of it with crop="
LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # the brightness of red, green and blue
_LARGEST_SMOOTH_STEP = 32  # between neighbouring colours of a lookup table, out of 255


class Refusal(ValueError):
    """A sound file that cannot be used, as opposed to a decoder's failure. Its name goes first."""


@dataclass(eq=False)
class Picture:
    """An image as it is stored.

    Attributes
    ----------
    values
        An array, or anything with a shape that reads itself when sliced.
    axes
        A letter for each axis: x, y, z, t for time, c for channels and s for the samples of a
        colour. None if the file declares none, and `usual_axes` then says what to assume.
    valid
        False where a pixel is transparent or masked.
    palette
        The (red, green, blue) that shows each value.
    inverted
        Whether larger values are shown darker; for a stack that mixes both, plane by plane.
    boolean
        Whether this was a boolean array, whose True is the inclusion however it is shown.
    lossy
        Whether compression has blurred the values, as a JPEG's does.
    bar_rows
        The rows of an information bar at the bottom, if the instrument recorded them.
    scale_bar
        The window of a scale bar that was drawn over the sample.
    warnings
        The warnings to be given, each to follow the name.
    warned_of_surroundings
        Whether one of them says that a bar, a margin or the corners would count as material.
    warned_of_lighting
        Whether one of them says that the lighting is uneven.
    """

    values: Any
    axes: str | None = None
    usual_axes: str = "zyx"
    name: str = "image"
    valid: np.ndarray | None = None
    palette: np.ndarray | None = None
    inverted: Any = False
    boolean: bool = False
    lossy: bool = False
    spacing: dict[str, float] = field(default_factory=dict)
    unit: str | None = None
    bar_rows: int = 0
    scale_bar: tuple[slice, ...] | None = None
    warnings: list[str] = field(default_factory=list)
    warned_of_surroundings: bool = False
    warned_of_lighting: bool = False

    @property
    def coloured(self) -> bool:
        return "s" in (self.axes or "")

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[:-1] if self.coloured else self.values.shape

    @property
    def indices(self) -> np.ndarray:
        return self.values.view(np.uint8) if self.values.dtype == bool else self.values

    @property
    def unobscured(self) -> np.ndarray | None:
        """The pixels that count, without those about a scale bar."""
        if self.scale_bar is None:
            return self.valid
        kept = np.ones(self.shape, bool) if self.valid is None else self.valid.copy()
        kept[self.scale_bar] = False
        return kept

    def with_palette(self, palette: np.ndarray) -> "Picture":
        """A ramp of all 256 greys says no more than which way is brighter."""
        ramp = np.arange(256)[:, None]
        if len(palette) == 256 and ((palette == ramp).all() or (palette == ramp[::-1]).all()):
            return replace(self, inverted=bool(palette[0, 0]))
        return replace(self, palette=palette)

    def brightness(self, part: Any = None) -> np.ndarray:
        """One number for each pixel: the stored one, wherever that measures something."""
        if part is not None:
            return replace(self, values=self.values[part]).brightness()
        if self.coloured:
            return self.values @ LUMA
        if self.palette is None or _is_gradient(self.palette):
            return self.values
        return (self.palette @ LUMA)[self.indices]

    def middle(self) -> "Picture":
        """The middle plane of a volume, copied so that the rest can be freed."""
        if len(self.shape) == 2:
            return self
        z = len(self.values) // 2
        inverted = self.inverted[z].item() if np.ndim(self.inverted) else self.inverted
        valid = None if self.valid is None else self.valid[z].copy()
        axes = "yxs" if self.coloured else "yx"
        return replace(
            self, values=self.values[z].copy(), axes=axes, valid=valid, inverted=inverted
        )

    def as_shown(self) -> np.ndarray:
        """Bytes for display, with numbers stretched from black to white."""
        if self.palette is not None:
            return self.palette[self.indices]
        if self.coloured and self.values.dtype == np.uint8:
            return self.values
        values = np.ma.masked_invalid(self.values.astype(np.float32))
        inside = values if self.valid is None or not self.valid.any() else values[self.valid]
        low, high = inside.min(), inside.max()
        shade = (values - low) / (high - low) if low < high else values
        shade = shade.filled(0).clip(0, 1)
        if self.inverted and not self.boolean:
            shade = 1 - shade
        return np.rint(255 * shade).astype(np.uint8)


@dataclass
class Slices:
    """A volume whose planes are stored each in its own way, and read only when wanted."""

    name: str
    readers: list[Callable[[], Picture]]
    spacing: dict[str, float] = field(default_factory=dict)
    unit: str | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass
class Pages:
    """An array whose first `depth` axes count pages, of which slicing reads only those it needs."""

    shape: tuple[int, ...]
    dtype: np.dtype
    depth: int
    read: Callable[[int], np.ndarray]

    def __getitem__(self, window: tuple[slice, ...]) -> np.ndarray:
        check_size(self.shape[self.depth :], self.dtype.itemsize)
        counts = self.shape[: self.depth]
        wanted = np.arange(math.prod(counts)).reshape(counts)[window[: self.depth]]
        sides = [len(range(side)[cut]) for side, cut in zip(self.shape, window, strict=True)]
        values = np.empty((wanted.size, *sides[self.depth :]), self.dtype)
        for place, number in enumerate(progress(np.ravel(wanted).tolist(), "reading pages")):
            values[place] = self.read(number)[window[self.depth :]]
        return values.reshape(sides)


def check_size(shape: tuple[int, ...], pixel_bytes: int = 1, advice: str = "") -> None:
    """Reading holds the values twice at most, and two boolean arrays."""
    if math.prod(shape[-2:]) > checks.MAX_PIXELS:
        raise Refusal(f"must hold at most {checks.MAX_PIXELS:,} pixels a plane, got shape {shape}")
    advice = advice or "Save a part of it, or use a format of which crop= reads only a part"
    try:
        check_memory(math.prod(shape) * (2 * pixel_bytes + 2), f"of shape {shape}", advice)
    except ValueError as error:
        raise Refusal(str(error)) from None


def upright(values: np.ndarray, orientation: int, y: int) -> np.ndarray:
    """Apply the orientation tag of TIFF and Exif. Rows run along axis `y`."""
    if orientation in (5, 6, 7, 8):
        values = values.swapaxes(y, y + 1)
    if orientation in (2, 3, 6, 7):
        values = np.flip(values, y + 1)
    if orientation in (3, 4, 7, 8):
        values = np.flip(values, y)
    return values


def choose(shapes: dict[str, tuple[int, ...]], dataset: str | int | None) -> str:
    """The name of the array that was asked for, or of the only one that could be an image."""
    images = {name: shape for name, shape in shapes.items() if sum(n > 1 for n in shape) > 1}
    if dataset is None:
        candidates = list(images)
        # A small matrix beside a picture is its colour map or its transform.
        if len(candidates) > 1:
            candidates = [n for n, shape in images.items() if len(shape) > 2 or min(shape) > 4]
    else:
        wanted = str(dataset).strip("/")
        within_groups = [name for name in shapes if name.endswith(f"/{wanted}")]
        candidates = [wanted] if wanted in shapes else within_groups
    if len(candidates) == 1:
        return candidates[0]
    if not images:
        raise Refusal("holds no 2D or 3D array of numbers")
    listed = ", ".join(f"{name!r} {shape}" for name, shape in list(images.items())[:12])
    given = "" if dataset is None else f"; got {dataset!r}"
    raise Refusal(f"holds {listed}. Choose one with dataset={given}")


def optional(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"reading this format needs {module.partition('.')[0]}, from the extra nce[formats]: "
            'run pip install ".[formats]" in the folder of nce'
        ) from error


def _is_gradient(palette: np.ndarray) -> bool:
    """Whether this is a lookup table over a grey scale, and not a list of unrelated colours."""
    steps = abs(np.diff(palette.astype(int), axis=0)).max(axis=1, initial=0)
    return len(palette) >= 256 and steps.max() <= _LARGEST_SMOOTH_STEP
