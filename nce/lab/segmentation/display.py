"""A scan's segmentation as a figure, for a report and for Jupyter."""

import io
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from nce.lab.segmentation.split import Histogram

if TYPE_CHECKING:
    from nce.lab.segmentation.scan import Scan

_MOST_PIXELS, _CLOSE_UP = 1200, 160
_ORANGE, _BLUE = (1.0, 0.45, 0.0), (0.1, 0.45, 0.9)


def draw(scan: "Scan", plane: str = "xy", name: str = "the picture") -> tuple[str, bytes]:
    """A caption and a PNG for a `Scan`. Of a volume, the middle slice is shown."""
    image, mask = scan.image, scan.mask
    if image.ndim == 3:
        middle = len(image) // 2
        image, mask, name = image[middle], None if mask is None else mask[middle], f"slice {middle}"
    picture = 255 * image.astype(np.uint8) if scan.preview is None else scan.preview
    height, width = image.shape
    tall = 6.3 * min(max(height / width, 0.2), 1)
    figure = Figure((7, tall + 4), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[tall + 0.7, 3.3])
    whole = figure.add_subfigure(grid[0]).subplots()
    close, other = figure.add_subfigure(grid[1]).subplots(1, 2)
    window = _busiest(image)
    for ax, part in ((whole, np.s_[0:height, 0:width]), (close, window)):
        _outlined(ax, picture, image, mask, part)
        ax.set(xlabel=f"{plane[0]} (pixels)", ylabel=f"{plane[1]} (pixels)")
    y, x = window
    box = (x.start, y.start), x.stop - x.start, y.stop - y.start
    whole.add_patch(Rectangle(*box, fill=False, edgecolor="yellow", linewidth=1.2))
    whole.set_title(f"{name}, with the chosen phase in orange", fontsize=10)
    close.set_title("the yellow box, enlarged", fontsize=10)
    caption = "The segmentation over the picture. Check that orange is the phase you meant."
    if mask is not None:
        caption += " Blue is outside the mask."
    if scan._histogram is None:
        other.imshow(picture[window], "gray", vmin=0, vmax=255)
        other.set_title("the same, as read", fontsize=10)
        other.set_axis_off()
    else:
        _histogram(other, scan._histogram)
        other.set_title(f"fraction {scan.fraction:.3f} ± {scan.fraction_error:.3f}", fontsize=10)
        caption += " Lines in the histogram are the cuts, and a band is how far one could move."
    return drawn(caption, figure)


def drawn(caption: str, figure: Figure) -> tuple[str, bytes]:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=150)
    return caption, file.getvalue()


def _outlined(
    ax: Axes, picture: np.ndarray, image: np.ndarray, mask: np.ndarray | None, part: tuple
) -> None:
    y, x = part
    step = 1 + max(y.stop - y.start, x.stop - x.start) // _MOST_PIXELS
    few = np.s_[y.start : y.stop : step, x.start : x.stop : step]
    extent = (x.start, x.stop, y.stop, y.start)
    tint = np.where(image[few][..., None], (*_ORANGE, 0.22), 0.0)
    if mask is not None:
        tint[~mask[few]] = (*_BLUE, 0.45)
    ax.imshow(picture[few], "gray", vmin=0, vmax=255, extent=extent)
    if min(tint.shape[:2]) > 1 and image[few].any() and not image[few].all():
        thin = 0.35 if max(tint.shape) > 400 else 0.7
        rows, columns = (np.arange(cut.start, cut.stop, step) + step / 2 for cut in part)
        ax.contour(columns, rows, image[few], [0.5], colors=[_ORANGE], linewidths=thin)
    ax.imshow(tint, extent=extent)


def _busiest(image: np.ndarray) -> tuple[slice, slice]:
    """Of a few windows, the one whose phases are nearest to equal."""
    sides = [min(side, max(min(_CLOSE_UP, max(image.shape) // 2), 8)) for side in image.shape]
    ys, xs = (
        [slice(start, start + side) for start in np.linspace(0, n - side, 5).astype(int).tolist()]
        for n, side in zip(image.shape, sides, strict=True)
    )
    return min(((y, x) for y in ys for x in xs), key=lambda part: abs(image[part].mean() - 0.5))


def _histogram(ax: Axes, histogram: Histogram) -> None:
    ax.stairs(histogram.counts / histogram.counts.sum(), histogram.edges, fill=True, color="0.6")
    for cut, leeway in zip(histogram.cuts, histogram.leeway, strict=True):
        ax.axvline(cut, color=_ORANGE if leeway else "0.2", linewidth=1)
        ax.axvspan(cut - leeway, cut + leeway, color=_ORANGE, alpha=0.25, linewidth=0)
    ax.set(yscale="log", ylabel="share of the pixels")
    ax.set_xlabel(histogram.title, fontsize=8)
