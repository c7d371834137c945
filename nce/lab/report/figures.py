"""The figures of a report, each as a caption and a PNG."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import torch
from matplotlib.figure import Figure

from nce.common.planes import PLANES
from nce.correlations import two_point
from nce.lab.digits import supported
from nce.lab.sections.scans import cut_volumes, pooled_fraction
from nce.lab.segmentation import Scan, display
from nce.lab.segmentation.display import drawn
from nce.physics import Physics
from nce.physics.elasticity import young_along
from nce.series import hashin_shtrikman_bounds
from nce.series.resummation import self_consistent
from nce.viz.colours import colour

Drawn = tuple[str, bytes]

_MOST_PICTURES, _MOST_PIXELS, _MOST_LAGS = 3, 512, 64
_MOST_NAMED = 3  # points of a parity plot


def answer(
    physics: Physics,
    fraction: float,
    dimension: int,
    values: Mapping[str, float],
    ends: tuple[np.ndarray, np.ndarray] | None = None,
) -> list[Drawn]:
    """The answer along each axis, among what the fraction alone says. Waves have no bounds."""
    if (wiener := physics.bounds(fraction)) is None:
        return []
    isotropic = hashin_shtrikman_bounds(physics, fraction, dimension)
    lower, upper = isotropic
    maxwell = upper if physics.inclusion < physics.matrix or not physics.matrix else lower
    share, depolarisation = torch.tensor([fraction, 1 / dimension], dtype=torch.float64)
    bruggeman = self_consistent(share, depolarisation, physics.matrix, physics.inclusion).item()
    formulas = {
        "Maxwell": (maxwell, colour("Hashin")),
        "Bruggeman": (round(bruggeman, 100), colour("Bruggeman")),  # it gives 1e-150 for 0
    }
    porous = not min(physics.matrix, physics.inclusion) and dimension == 3
    if porous:
        pores = fraction if physics.inclusion else 1 - fraction
        _, in_parallel = wiener
        formulas["Archie, m = 1.5"] = (in_parallel * pores**0.5, colour("Archie"))

    count = len(values)
    figure = Figure((7, 0.9 + 0.3 * (count + len(formulas) + 2)), layout="constrained")
    ax = figure.subplots()
    results = np.array(list(values.values()))
    blue = colour("NCE")
    ax.plot(results, range(count), "o", color=blue, zorder=3)
    widths = results * 5e-4  # about four digits
    if ends is not None:
        lows, highs = ends
        ax.hlines(range(count), lows, highs, color=blue, linewidth=3, alpha=0.5)
        widths = (highs - lows) / 2
    labels = [
        f"along {axis}: {supported(value, width)}"
        for (axis, value), width in zip(values.items(), widths, strict=True)
    ]
    for name, (value, shade) in formulas.items():
        ax.plot(value, len(labels), "D", color=shade)
        labels.append(f"{name}: {value:.4g}")
    for name, (low, high) in {"Hashin–Shtrikman": isotropic, "Wiener": wiener}.items():
        ax.axvspan(low, high, color=colour("Hashin"), alpha=0.1, linewidth=0)
        ax.plot([low, high], [len(labels)] * 2, "|-", color=colour("Hashin"))
        labels.append(f"{name}: {low:.4g} to {high:.4g}")
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel="effective conductivity (the phases' unit)")
    caption = (
        f"The answer{'' if ends is None else ' with its 90% interval'}, and what the fraction "
        "alone says. Maxwell's formula is for round particles far apart, and Bruggeman's for a "
        "mixture of round grains. Every material of these two phases lies within the Wiener "
        "bounds, and every isotropic one within the Hashin–Shtrikman bounds."
    )
    if porous:
        caption += " Archie's law is a power of the porosity."
    return [drawn(caption, figure)]


def young_by_direction(
    tensors: Mapping[str, np.ndarray], ends: tuple[np.ndarray, np.ndarray] | None = None
) -> Drawn:
    """`ends` are those of the last tensor's intervals along x, y and z."""
    figure, degrees = Figure((7, 3), layout="constrained"), np.arange(181)
    for ax, plane in zip(figure.subplots(1, 3, sharey=True), PLANES, strict=True):
        start, towards = ("xyz".index(axis) for axis in plane)
        turn = np.zeros((len(degrees), 3))
        turn[:, start], turn[:, towards] = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        for (name, tensor), style in zip(reversed(list(tensors.items())), ("-", ":"), strict=False):
            ax.plot(degrees, young_along(tensor, turn), style, color=colour("NCE"), label=name)
        if ends is not None:
            bars = (end[[start, towards, start]] for end in ends)
            ax.vlines([0, 90, 180], *bars, color=colour("NCE"), linewidth=4, alpha=0.4)
        ax.set(xticks=range(0, 181, 45), xlabel=f"degrees from {plane[0]} towards {plane[1]}")
    figure.axes[0].set(ylabel="Young's modulus (the phases' unit)")
    figure.axes[0].set_ylim(0, 1.05 * figure.axes[0].get_ylim()[1])
    figure.axes[0].legend(frameon=False)
    caption = "Young's modulus against direction. It is level for an isotropic material."
    if ends is not None:
        caption += " The bars are 90% intervals."
    return drawn(caption, figure)


def of_images(scans: Sequence[Scan], planes: Sequence[str], first: str = "") -> list[Drawn]:
    return [*_segmentations(scans, planes, first), _two_point(*cut_volumes(scans, planes), first)]


def parity(names: Sequence[str], measured: np.ndarray, predicted: np.ndarray) -> Drawn:
    figure = Figure((7, 4), layout="constrained")
    ax = figure.subplots()
    ax.plot(measured, predicted, "o", color=colour("NCE"))
    ax.axline((np.nanmean(measured),) * 2, slope=1, color="grey", linewidth=1, zorder=0)
    for worst in np.argsort(np.nan_to_num(abs(predicted - measured)))[-_MOST_NAMED:]:
        place = (measured[worst], predicted[worst])
        ax.annotate(names[worst], place, (6, -3), textcoords="offset points", parse_math=False)
    ax.set(xlabel="measured (the phases' unit)", ylabel="predicted without it (the phases' unit)")
    caption = (
        "Each sample, as predicted from the others. A point is the mean of its measured "
        "directions; the line is perfect agreement, and the three furthest from it are named."
    )
    return drawn(caption, figure)


def _segmentations(scans: Sequence[Scan], planes: Sequence[str], first: str) -> Iterator[Drawn]:
    shown = [planes.index(plane) for plane in dict.fromkeys(planes)] or range(len(scans))
    for i in shown[:_MOST_PICTURES]:
        name = f"image {i + 1} of {len(scans)}"
        caption, png = display.draw(scans[i], planes[i] if planes else "xy", name)
        yield first + caption, png


def _two_point(scans: Sequence[Scan], planes: Sequence[str], first: str) -> Drawn:
    curves = defaultdict(list)
    for scan, plane in zip(scans, planes or ["xy"] * len(scans), strict=True):
        starts = [max(side - _MOST_PIXELS, 0) // 2 for side in scan.image.shape]
        middle = tuple(slice(start, start + _MOST_PIXELS) for start in starts)
        mask = None if scan.mask is None else scan.mask[middle]
        if mask is not None and not mask.any():
            continue
        values = two_point(scan.image[middle], periodic=False, mask=mask)
        row, column = (side // 2 for side in values.shape)
        for axis, line in zip(plane, (values[row, column:], values[row:, column]), strict=True):
            line = line[: min(_MOST_LAGS, len(line) // 2) + 1]
            curves[axis].append(
                np.pad(line, (0, _MOST_LAGS + 1 - len(line)), constant_values=np.nan)
            )
    figure = Figure((7, 3), layout="constrained")
    ax = figure.subplots()
    for axis, style in zip(sorted(curves), ("-", "--", "-."), strict=False):
        ax.plot(np.ma.masked_invalid(curves[axis]).mean(0), style, label=f"along {axis}")
    ax.axhline(pooled_fraction(scans) ** 2, color="grey", linestyle=":", label="fraction squared")
    ax.set(xlabel="lag (pixels)", ylabel="$S_2$", xlim=(0, None))
    ax.legend(frameon=False)
    source = "images or slices" if len(scans) > 1 else "image or slice"
    caption = (
        f"{first}S₂, the chance that two points a lag apart both lie in the chosen phase. It is "
        f"from {len(scans)} {source}, cut to "
        f"at most {_MOST_PIXELS} pixels a side. Curves that part show anisotropy; one that never "
        "levels off means that the images are small for their features."
    )
    return drawn(caption, figure)
