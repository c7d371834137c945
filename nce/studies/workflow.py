"""The method in one picture, drawn from a real sample."""

import numpy as np
from matplotlib.patches import Rectangle

from nce.correlations import autocovariance, correlate
from nce.learning import Model
from nce.media import patches
from nce.viz.panels import image, lines, panels, signed_map

_SIDE, _REACH = 64, 24


def workflow(pixels: np.ndarray, model: Model, solved: np.ndarray | None = None) -> None:
    """From an image, through its correlations and a conduction model, to a tensor.

    The solver's tensor, `solved`, is drawn beside it. Two rows let it be read on a phone.
    """
    windows = patches(pixels, _SIDE, 256, rng=0)
    sample = correlate(windows, pixels.mean())
    axes = panels(2, 2, height=2.5, width=4.6)
    micrograph, pairs, kernel, result = axes

    image(micrograph, pixels[:256, :256], "1. Cut small patches")
    for corner in [(20, 150), (110, 30), (165, 130)]:
        micrograph.add_patch(Rectangle(corner, _SIDE, _SIDE, fill=False, color="C3", linewidth=2))

    lags = np.arange(-_REACH, _REACH + 1)
    maps = [
        (pairs, autocovariance(windows, pixels.mean()), "2. Count correlations", 0.25, 0),
        (kernel, model.sensitivity(sample).values, "3. Weigh them by a\nlearned kernel", 3, 2),
    ]
    for ax, values, title, limit, decades in maps:
        near = len(values) // 2 + lags
        signed_map(
            ax, values[near][:, near], "", title, x=lags, y=lags, limit=limit, decades=decades
        )
        ax.child_axes[0].remove()  # a diagram: the caption gives the colours' meaning

    degrees = np.arange(0, 181, 15)
    n = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    name = "paper's NCE" if model.recipe.kernel == "bessel" else "our variant"
    for label, tensor, style in ((name, model.predict(sample), "-"), ("solver", solved, "o")):
        if tensor is not None:
            along = {label: ((tensor @ n) * n).sum(0)}
            lines(result, degrees, along, style, xlabel="direction (°)", ylabel="conductivity")
    result.set(xticks=[0, 90, 180], ylim=model.physics.bounds(sample.fraction))
    result.set_title("4. Sum the series", fontsize=10)

    for ax in axes[:3]:
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
