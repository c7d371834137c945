"""How the commands present a stiffness."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nce.lab.cli.outcome import Outcome, table
from nce.lab.cli.presenting import drawing
from nce.lab.digits import supported
from nce.lab.segmentation import Scan
from nce.physics.elasticity import Moduli


@dataclass
class Predicted(Moduli):
    tensor: np.ndarray


def add_estimate(
    options: Namespace,
    out: Outcome,
    scans: Sequence[Scan],
    planes: Sequence[str],
    found: Any,
    ends: tuple,
) -> None:
    """What follows the table of Young's moduli."""
    out.record |= moduli(found)
    out.notes.append(f"Bulk modulus {found.bulk:.3g}, shear modulus {found.shear:.3g}.")
    draw(options, out, scans, planes, {"estimate": found.tensor}, ends)


def moduli(found: Moduli) -> dict[str, Any]:
    """For the JSON."""
    return {name: getattr(found, name) for name in ("young", "bulk", "shear")}


def moduli_table(answers: dict[str, tuple[Moduli, float]]) -> list[list[str]]:
    """A column for each answer, to the digits that its relative error supports."""
    columns = {}
    for name, (stiffness, error) in answers.items():
        values = [*stiffness.young.values(), stiffness.bulk, stiffness.shear]
        columns[name] = [supported(value, value * error) for value in values]
    rows = [*(f"Young's, along {axis}" for axis in "xyz"), "bulk", "shear"]
    return [["Moduli, in the phases' unit"], *table("modulus", rows, columns)]


def draw(
    options: Namespace, out: Outcome, scans: Sequence[Scan], planes: Sequence[str], *answer: Any
) -> None:
    """`answer` holds the arguments of `figures.young_by_direction`."""
    if options.report:
        with drawing():
            from nce.lab.report import figures

            out.figures.append(figures.young_by_direction(*answer))
            if scans:
                out.figures += figures.of_images(scans, planes)
