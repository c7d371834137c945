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
from nce.physics.elasticity import ENTRIES


def introduce(out: Outcome, scans: Sequence[Scan], word: str) -> None:
    seen = pooled_fraction(scans)
    doubt = pooled_fraction_error(scans)
    out.record |= {"phase": scans[0].phase, "fraction": seen, "fraction_error": doubt}
    out.lead = [f"{word} = {scans[0].phase}; fraction {seen:.4f}" + f" ± {doubt:.4f}" * (doubt > 0)]


def announce(options: Namespace, out: Outcome, line: str) -> None:
    """Someone who waits for one answer should see a wrong phase before the long work."""
    out.lead.append(line)
    if options.at_once:
        print(out.heading(), flush=True)


def draw(options: Namespace, out: Outcome, scans: Any, planes: Any, *answer: Any) -> None:
    if not options.report:
        return
    with drawing():
        from nce.lab.report import figures as figures

        out.figures += figures.answer(*answer)
        out.figures += figures.of_images(scans, planes)


@contextmanager
def drawing() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # an answer that took minutes must not be lost to its picture
        warnings.warn(f"the report lacks a figure: {explain(error)}", stacklevel=1)


def tensor_axes(tensor: np.ndarray) -> Sequence[str]:
    return ENTRIES if len(tensor) == 6 else "z" if len(tensor) == 1 else "xyz"[: len(tensor)]


def phases(physics: Any) -> str:
    return f"Matrix {number(physics.matrix)}, inclusion {number(physics.inclusion)}"


def rounded(tensor: np.ndarray) -> np.ndarray:
    """Without the specks that rounding leaves where an entry is zero."""
    speck = (abs(tensor) < 1e-9 * abs(tensor).max()) & ~np.eye(len(tensor), dtype=bool)
    return np.where(speck, 0, tensor)
