"""Labelled panels: images, maps and curves. Each function draws and returns nothing."""

import math
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, Normalize, SymLogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter

from nce.viz.colours import method_colour

_PHASES = ListedColormap(["#26344a", "#f3d9a4"])
_VARIANTS = [("--", "s"), (":", "^"), ("-.", "D")]
_LAG_AXES = ("lag x (pixels)", "lag y (pixels)")


def panels(
    columns: int = 1, rows: int = 1, height: float | None = None, width: float | None = None
) -> Any:
    """Axes that fill the page's width: one Axes, or a flat array of them.

    `height` is a row's, in inches. Up to a `width` of 6, the labels can be read on a phone.
    """
    width = width or (6.0 if columns == 1 else 9.0)
    height = height or (3.8 if columns == 1 else min(3.6, 0.4 + 8.0 / columns))
    _, axes = plt.subplots(
        rows, columns, figsize=(width, rows * height), dpi=110, layout="constrained", squeeze=False
    )
    return axes.item() if axes.size == 1 else axes.ravel()


def image(ax: Axes, pixels: np.ndarray, title: str = "") -> None:
    """A two-phase image with the inclusion light, and y upwards so that angles look right."""
    ax.imshow(pixels, cmap=_PHASES, vmin=0, vmax=1, origin="lower", interpolation="nearest")
    ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
    _set_title(ax, title)


def images(named: Mapping[str, np.ndarray], columns: int | None = None) -> None:
    """One panel for each titled image."""
    for ax, (title, pixels) in zip(_grid(len(named), columns), named.items(), strict=True):
        image(ax, pixels, title)


def value_map(
    ax: Axes,
    values: np.ndarray,
    label: str,
    title: str = "",
    *,
    x: np.ndarray | None = None,
    y: np.ndarray | None = None,
    axes: tuple[str, str] = ("x (pixels)", "y (pixels)"),
    **style: Any,
) -> None:
    """A map of `values[y, x]` with a colour bar. `x` and `y` give the pixels' centres."""
    x = np.arange(values.shape[1]) if x is None else x
    y = np.arange(values.shape[0]) if y is None else y
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    extent = (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy)
    drawn = ax.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)
    ax.set(xlabel=axes[0], ylabel=axes[1])
    _set_title(ax, title)
    ax.figure.colorbar(drawn, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=label)


def signed_map(
    ax: Axes,
    values: np.ndarray,
    label: str,
    title: str = "",
    *,
    limit: float | None = None,
    decades: int = 0,
    axes: tuple[str, str] = _LAG_AXES,
    **where: Any,
) -> None:
    """A map on a diverging scale centred on zero, logarithmic over `decades` if given."""
    limit = limit or float(np.nanmax(abs(values))) or 1.0
    if decades:
        linear = 10.0 ** (np.ceil(np.log10(limit)) - decades)
        norm: Normalize = SymLogNorm(linear, vmin=-limit, vmax=limit)
    else:
        norm = Normalize(-limit, limit)
    value_map(ax, values, label, title, axes=axes, cmap="RdBu_r", norm=norm, **where)


def signed_maps(
    named: Mapping[str, np.ndarray], label: str, columns: int | None = None, **options: Any
) -> None:
    """Titled maps on one shared scale, with a colour bar at the end of each row."""
    options.setdefault("limit", max(float(np.nanmax(abs(values))) for values in named.values()))
    grid = _grid(len(named), columns)
    for index, (ax, (title, values)) in enumerate(zip(grid, named.items(), strict=True)):
        signed_map(ax, values, label, title, **options)
        ax.label_outer()
        ends_row = (index + 1) % (columns or len(named)) == 0
        if not ends_row:
            (colour_bar,) = ax.child_axes
            colour_bar.remove()


def lines(ax: Axes, x: Any, curves: Mapping[str, Any], style: str = "o-", **settings: Any) -> None:
    """Named curves against `x`. `settings` go to `Axes.set`: xlabel, ylabel, yscale, title...

    A curve named after a method takes that method's colour, whatever `style` says.
    """
    for name, y in curves.items():
        (line,) = ax.plot(x, y, style, label=name, markersize=4)
        colour = method_colour(str(name))
        if colour:
            _paint(ax, line, colour)
    ax.set(**settings)
    ax.grid(alpha=0.25)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            _label_log_axis(axis)
    if any(curves):
        ax.legend(fontsize=8)


def _set_title(ax: Axes, title: str) -> None:
    """A title may be a user's name for a sample, whose dollar signs are no mathematics."""
    text = ax.set_title(title, fontsize=10)
    if "$" in str(title):
        try:
            text.get_window_extent()
        except ValueError:
            text.set_parse_math(False)


def _paint(ax: Axes, line: Line2D, colour: str) -> None:
    """Variants of one method share its colour, so they differ in dashes and markers."""
    earlier = sum(
        other.get_color() == colour and not str(other.get_label()).startswith("_")
        for other in ax.lines
    )
    line.set_color(colour)
    if earlier:
        dashes, marker = _VARIANTS[(earlier - 1) % len(_VARIANTS)]
        if line.get_linestyle() == "-":
            line.set(linestyle=dashes)
        if line.get_marker() != "None":
            line.set(marker=marker, markerfacecolor="white")


def _label_log_axis(axis: Axis) -> None:
    """Over a decade or so, matplotlib labels the minor ticks, and the labels collide."""
    low, high = axis.get_view_interval()
    short = high < 50 * low and low > 1e-3 and high < 1e5
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if short else (1,)))
    axis.set_major_formatter("{x:g}" if short else LogFormatterSciNotation())
    axis.set_minor_formatter(NullFormatter() if short else LogFormatterSciNotation())


def _grid(count: int, columns: int | None) -> np.ndarray:
    columns = columns or count
    return np.atleast_1d(panels(columns, math.ceil(count / columns)))
