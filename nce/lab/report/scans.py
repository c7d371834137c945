"""A report's figures of a labelled scan, and of the check of its size."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from nce.lab.report.figures import Drawn
from nce.lab.segmentation import Scan
from nce.lab.segmentation.display import drawn
from nce.lab.solvers import SizeCheck

_MOST_PIXELS, _MOST_NAMED = 1024, 12


def labelled(scan: Scan, values: Mapping[float, Any]) -> Drawn:
    middle = len(scan.image) // 2 if scan.image.ndim == 3 else ...
    labels = np.asarray(scan.labels)[middle]
    step = math.ceil(max(labels.shape) / _MOST_PIXELS)
    few = np.s_[::step, ::step]
    elastic = any(map(np.iterable, values.values()))
    title, most = ("Young's modulus", "stiffest") if elastic else ("conductivity", "best conductor")
    values = {label: np.ravel(value)[0] for label, value in values.items()}  # E of (E, ν)
    order = sorted(values, key=values.__getitem__)
    shades = colormaps["viridis"](np.linspace(0, 1, len(order)))
    picture, named = np.ones((*labels[few].shape, 4)), []
    for label, shade in zip(order, shades, strict=True):
        picture[labels[few] == label] = shade
        named.append(Patch(color=shade, label=f"label {label}: {values[label]:g}"))
    if scan.mask is not None:
        picture[~scan.mask[middle][few]] = 1
    figure = Figure((7, 4.5), layout="constrained")
    ax = figure.subplots()
    ax.imshow(picture, extent=(0, labels.shape[1], labels.shape[0], 0), interpolation="nearest")
    ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
    ax.legend(handles=named[:_MOST_NAMED], title=title, loc=(1.03, 0), frameon=False)
    caption = (
        f"{'The image' if middle is ... else f'Slice {middle}'}, coloured by label, with the "
        f"{most} lightest. Check that each phase has the value that you meant."
    )
    if scan.mask is not None:
        caption += " White is outside the mask."
    return drawn(caption, figure)


def size(check: SizeCheck) -> Drawn:
    figure = Figure((7, 3.5), layout="constrained")
    check.plot(figure.subplots())
    caption = (
        "Is the sample large enough? Each faint dot is the diffusivity of the voxels in one block "
        "of it. In a large enough sample the dots draw together, and their mean levels off, before "
        "the blocks are as large as the whole."
    )
    return drawn(caption, figure)
