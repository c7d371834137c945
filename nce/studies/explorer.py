"""A figure with sliders: recomputed in Jupyter, precomputed in the built book."""

import base64
import io
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

_MAX_FRAMES = 120
_MAX_BYTES = 3_000_000


def explorer(
    draw: Callable[..., Any],
    sliders: Mapping[str, Iterable[Any]],
    *,
    alt: str,
    start: Sequence[Any] | None = None,
) -> None:
    """Show the figure of `draw` under one slider for each named list of values.

    In Jupyter a moved slider calls `draw` again. The book's build sets NCE_STATIC_BOOK, and
    then every combination is drawn beforehand, for book/_static/explorer.js to choose from.

    Parameters
    ----------
    draw
        Takes one value from each slider, in order, and makes one matplotlib figure. The first
        picture's layout is kept, so fix axis limits and colour scales, and draw nothing at random.
    sliders
        Each slider's label and values, which are numbers or strings.
    alt
        What the figure shows, for a reader who cannot see it.
    start
        The value at which each slider starts. By default, the middle one.
    """
    from IPython.display import display

    choices = {label: list(values) for label, values in sliders.items()}
    counts = [len(values) for values in choices.values()]
    if min(counts, default=0) < 2 or math.prod(counts) > _MAX_FRAMES:
        raise ValueError(
            f"sliders must have at least 2 values each and at most {_MAX_FRAMES} combinations, "
            f"got {counts} values"
        )
    first = _start_indices(choices, start)
    camera = _Camera(draw, list(choices.values()))
    show = _precomputed if os.environ.get("NCE_STATIC_BOOK") else _live
    display(show(camera, choices, first, alt), raw=True)


class _Camera:
    """Takes pictures of `draw` with the panels where the first picture had them."""

    def __init__(self, draw: Callable[..., Any], values: list[list[Any]]) -> None:
        self.draw, self.values = draw, values
        self.positions: list[Any] = []

    def __call__(self, indices: Sequence[int], kind: str, **options: Any) -> str:
        """The picture at these slider positions, as a file of this kind in base64."""
        before = set(plt.get_fignums())
        try:
            self.draw(*(values[i] for values, i in zip(self.values, indices, strict=True)))
            made = set(plt.get_fignums()) - before
            if len(made) != 1:
                raise ValueError(f"draw must make one figure, but it made {len(made)}")
            picture = self._render(plt.figure(made.pop()))
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)
        file = io.BytesIO()
        picture.save(file, kind, **options)
        return base64.b64encode(file.getvalue()).decode()

    def _render(self, figure: Any) -> Image.Image:
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        if len(self.positions) == len(figure.axes):
            figure.set_layout_engine("none")
            for ax, position in zip(figure.axes, self.positions, strict=True):
                ax.set_position(position)
        figure.set_facecolor("white")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        self.positions = self.positions or [ax.get_position(original=True) for ax in figure.axes]
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _start_indices(choices: dict[str, list[Any]], start: Sequence[Any] | None) -> tuple[int, ...]:
    if start is None:
        return tuple(len(values) // 2 for values in choices.values())
    try:
        return tuple(v.index(value) for v, value in zip(choices.values(), start, strict=True))
    except ValueError:
        raise ValueError(f"start must hold one value of each slider, got {start!r}") from None


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.4g}".replace("-", "−")


def _live(
    camera: _Camera, choices: dict[str, list[Any]], first: tuple[int, ...], alt: str
) -> dict[str, Any]:
    import ipywidgets as widgets

    def tag(data: str) -> str:
        return (
            f'<img style="max-width: 100%" alt="{escape(alt)}" src="data:image/png;base64,{data}">'
        )

    still = camera(first, "png")
    picture = widgets.HTML(tag(still))
    controls = [
        widgets.SelectionSlider(
            options=[(_text(value), i) for i, value in enumerate(values)],
            value=index,
            description=label,
            continuous_update=False,
            style={"description_width": "12em"},
            layout={"width": "36em"},
        )
        for (label, values), index in zip(choices.items(), first, strict=True)
    ]

    def redraw(_: Any) -> None:
        picture.value = tag(camera([control.value for control in controls], "png"))

    for control in controls:
        control.observe(redraw, "value")
    box = widgets.VBox([*controls, picture])
    # A viewer without widgets falls back on the still picture.
    return {**box._repr_mimebundle_(), "image/png": still, "text/plain": alt}


def _precomputed(
    camera: _Camera, choices: dict[str, list[Any]], first: tuple[int, ...], alt: str
) -> dict[str, Any]:
    def address(indices: tuple[int, ...]) -> str:
        return "data:image/webp;base64," + camera(indices, "webp", quality=75, method=2)

    opening = address(first)
    grid = list(itertools.product(*(range(len(values)) for values in choices.values())))
    frames = [opening if at == first else address(at) for at in grid]
    size = sum(map(len, frames))
    if size > _MAX_BYTES:
        raise ValueError(
            f"the frames must fit in {_MAX_BYTES:,} bytes, got {size:,}; give sliders fewer values"
        )
    controls = "".join(
        f'<label><span>{escape(label)}</span><input type="range" min="0" max="{len(values) - 1}" '
        f'value="{index}" data-texts="{escape(json.dumps([_text(v) for v in values]))}">'
        f"<output>{escape(_text(values[index]))}</output></label>"
        for (label, values), index in zip(choices.items(), first, strict=True)
    )
    html = (
        f'<div class="nce-explorer"><img alt="{escape(alt)}" src="{opening}">{controls}'
        f'<script type="application/json">{json.dumps(frames)}</script></div>'
    )
    # The still picture is for tools that show no HTML.
    return {"text/html": html, "image/png": camera(first, "png"), "text/plain": alt}
