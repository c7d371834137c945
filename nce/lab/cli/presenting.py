"""What the commands share in presenting a sample and its answer."""

import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from nce.lab.cli.outcome import Outcome, explain, number
from nce.lab.sections.scans import pooled_fraction, pooled_fraction_error
from nce.lab.segmentation import Scan
from nce.physics import Physics
from nce.physics.elasticity import ENTRIES


def introduce(out: Outcome, scans: Sequence[Scan], word: str) -> None:
    fraction, error = pooled_fraction(scans), pooled_fraction_error(scans)
    out.record |= {"phase": scans[0].phase, "fraction": fraction, "fraction_error": error}
    within = f" ± {error:.4f}" if error > 0 else ""
    out.lead = [f"{word} = {scans[0].phase}; fraction {fraction:.4f}{within}"]


def announce(options: Namespace, out: Outcome, line: str) -> None:
    """Someone who waits for one answer should see a wrong phase before the long work."""
    out.lead.append(line)
    if options.at_once:
        print(out.heading(), flush=True)


def draw(
    options: Namespace, out: Outcome, scans: Sequence[Scan], planes: Sequence[str], *answer: Any
) -> None:
    """`answer` holds the arguments of `figures.answer`."""
    if not options.report:
        return
    with drawing():
        from nce.lab.report import figures

        out.figures += figures.answer(*answer)
        out.figures += figures.of_images(scans, planes)


@contextmanager
def drawing() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # an answer that took minutes must not be lost to its picture
        warnings.warn(f"the report lacks a figure: {explain(error)}", stacklevel=1)


def tensor_axes(tensor: np.ndarray) -> Sequence[str]:
    return {1: "z", 2: "xy", 3: "xyz", 6: ENTRIES}[len(tensor)]


def phases(physics: Physics) -> str:
    return f"Matrix {number(physics.matrix)}, inclusion {number(physics.inclusion)}"


def rounded(tensor: np.ndarray) -> np.ndarray:
    """Without the specks that rounding leaves where an entry is zero."""
    speck = (abs(tensor) < 1e-9 * abs(tensor).max()) & ~np.eye(len(tensor), dtype=bool)
    return np.where(speck, 0, tensor)
