"""The commands that solve a whole image or volume: `tortuosity` and `solve`."""

import dataclasses
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import nce
from nce.lab.cli import elastic
from nce.lab.cli.jobs import Job, physics_of, reading, scans_of
from nce.lab.cli.outcome import Outcome, number, table
from nce.lab.cli.presenting import announce, draw, drawing, introduce, phases, rounded, tensor_axes
from nce.lab.digits import supported
from nce.lab.reading import read_labels
from nce.lab.segmentation import Scan

_VOXELS = "For the voxels as they are"
_LIMIT = "For the material, extrapolated to fine voxels (compare with a laboratory)"
_FACTORS = ("diffusivity", "tortuosity", "formation_factor")
_ERROR = (
    "The error is the half-width of a 90% interval, for the voxels' size alone. It leaves out "
    "the segmentation, the sample's size, and pores finer than a voxel."
)
_ALL_DIGITS = 1e-5  # a smaller relative error does not reach the five digits shown


class _AlongAxes(NamedTuple):
    """An answer along each axis, and its relative errors."""

    values: dict[str, float]
    errors: dict[str, float]

    @classmethod
    def of(cls, tensor: np.ndarray, errors: np.ndarray) -> "_AlongAxes":
        axes = tensor_axes(tensor)
        values = dict(zip(axes, tensor.diagonal(), strict=True))
        return cls(values, dict(zip(axes, errors, strict=True)))


def tortuosity(options: Namespace, job: Job, out: Outcome) -> None:
    from nce.lab.solvers.conduction.porous import TOLERANCE

    (scan,) = scans_of(job, options)
    introduce(out, [scan], "pores")
    geometry = _geometry(options, out, scan)
    tolerance = TOLERANCE if options.tolerance is None else options.tolerance
    method = {"tolerance": tolerance, "extrapolate": options.extrapolate}
    answer = nce.tortuosity(scan.image, options.along, **geometry, **method)
    voxels, axes = answer.voxels or answer, list(answer.diffusivity)
    out.record |= {name: v for name, v in vars(voxels).items() if v is not None}
    out.record["extrapolated"] = None
    voxel_errors = dict.fromkeys(axes, tolerance)
    columns = _factors(voxels, voxel_errors) | {"connected porosity": voxels.connected_porosity}
    out.table = [[f"{_VOXELS} (compare with TauFactor)"], *table("axis", axes, columns)]
    out.notes = ["The diffusivity is relative to the pores' own; tortuosity = porosity / it."]
    shown: tuple = (answer.diffusivity,)
    if answer.error is not None:
        out.record["extrapolated"] = {name: getattr(answer, name) for name in (*_FACTORS, "error")}
        columns = _factors(answer, answer.error)
        columns["error"] = [_percent(answer.error[a], answer.diffusivity[a]) for a in axes]
        out.table += [[_LIMIT], *table("axis", axes, columns)]
        out.notes.append(_ERROR)
        limit = _AlongAxes(answer.diffusivity, answer.error)
        shown = _side_by_side(_AlongAxes(voxels.diffusivity, voxel_errors), limit)
    if blocked := [axis for axis in axes if not voxels.diffusivity[axis]]:
        out.notes.append(f"No pores cross the sample along {' or '.join(blocked)}.")
    draw(options, out, [scan], (), nce.Conduction(0, 1), answer.porosity, scan.image.ndim, *shown)
    if options.check_size:
        _check_size(options, out, scan, geometry)


def solve(options: Namespace, job: Job, out: Outcome) -> None:
    physics: Any
    if options.label:
        physics = dict(options.label)
        scan = read_labels(job.files[0], **reading(options))
        quantity = "stiffness" if options.elastic else "conductivity"
        image, described = np.asarray(scan.labels), _introduce_labels(out, scan, physics, quantity)
    else:
        physics = physics_of(options)
        (scan,) = scans_of(job, options)
        image, described = scan.image, phases(physics)
        introduce(out, [scan], "inclusion")
    geometry = _geometry(options, out, scan)
    if options.wavenumber is not None and options.spacing is None and _is_cubic(scan.spacing):
        geometry["spacing"] = None
    can_tile = scan.mask is None and not options.label
    boundary = options.boundary or ("periodic" if can_tile else "plates")
    method: dict[str, Any] = {"boundary": boundary, "contact": options.contact}
    geometry |= {"tolerance": options.tolerance, "extrapolate": options.extrapolate}
    answer = nce.solve(image, physics, **method, **geometry)
    voxels, axes = answer.voxels or answer, tensor_axes(answer.tensor)
    out.record |= {"tensor": voxels.tensor, "iterations": voxels.iterations, **method}
    out.record["extrapolated"] = None
    tolerance = options.tolerance or 0.0
    if options.elastic:
        from nce.lab.solvers.elasticity.solving import TOLERANCE

        tolerance = options.tolerance or TOLERANCE
    voxel_errors = np.full(len(axes), tolerance)
    out.table = table("tensor", axes, _columns(voxels.tensor, voxel_errors))
    out.notes = [f"{described}; boundary {boundary}; contact {options.contact}."]
    shown: tuple = (dict(zip(axes, answer.tensor.diagonal(), strict=True)),)
    if answer.error is not None:
        out.record["extrapolated"] = {"tensor": answer.tensor, "error": answer.error}
        errors = list(map(_percent, answer.error, answer.tensor.diagonal()))
        columns = _columns(answer.tensor, answer.error) | {"error of the diagonal": errors}
        out.table = [[_VOXELS], *out.table, [_LIMIT], *table("tensor", axes, columns)]
        out.notes.append(_ERROR)
        limit = _AlongAxes.of(answer.tensor, answer.error)
        shown = _side_by_side(_AlongAxes.of(voxels.tensor, voxel_errors), limit)
    if options.elastic:
        _add_moduli(options, out, answer, tolerance, [] if options.label else [scan])
    elif not options.label:
        draw(options, out, [scan], (), physics, scan.fraction, image.ndim, *shown)
    if options.label and options.report:
        with drawing():
            from nce.lab.report import scans

            out.figures.append(scans.labelled(scan, physics))


def _add_moduli(
    options: Namespace, out: Outcome, answer: Any, error: float, scans: list[Scan]
) -> None:
    answers = {"voxels": (answer.voxels or answer, error)}
    out.record |= elastic.moduli(answer.voxels or answer)
    if answer.voxels:
        answers["material"] = answer, answer.error.max()
        out.record["extrapolated"] |= elastic.moduli(answer)
    out.table += elastic.moduli_table(answers)
    out.notes.append(
        "The tensor is for engineering shear strains; bulk and shear are Hill's means."
    )
    tensors = {name: stiffness.tensor for name, (stiffness, _) in answers.items()}
    elastic.draw(options, out, scans, (), tensors)


def _introduce_labels(out: Outcome, scan: Scan, values: dict[float, Any], quantity: str) -> str:
    inside = np.asarray(scan.labels)[... if scan.mask is None else scan.mask]
    shares = {label: np.count_nonzero(inside == label) / inside.size for label in values}
    listed = [{"label": k, quantity: v, "fraction": shares[k]} for k, v in values.items()]
    out.record |= {"phase": "by label", "fraction": None, "labels": listed}
    out.lead = ["; ".join(f"label {k}: fraction {share:.4f}" for k, share in shares.items())]
    if sum(shares.values()) > 1 - 1e-12:  # or else the solver refuses, and lists the labels
        for label, share in shares.items():
            if not share:
                warnings.warn(f"no pixel has the label {label}", stacklevel=1)
    given = ", ".join(f"{number(value)} for label {label}" for label, value in values.items())
    return f"{quantity.capitalize()} {given}"


def _geometry(options: Namespace, out: Outcome, scan: Scan) -> dict[str, Any]:
    """Announce the image's size, and return the solver's keywords for it."""
    spacing = options.spacing or scan.spacing
    out.record |= {"shape": scan.image.shape, "spacing": spacing}
    axes = "xyz"[: scan.image.ndim]
    size = f"{' x '.join(map(str, scan.image.shape))} pixels ({', '.join(axes[::-1])})"
    if spacing:
        unit = f" {scan.unit}" if scan.unit and not options.spacing else ""
        size += f"; spacing {', '.join(map(number, spacing))}{unit} ({', '.join(axes)})"
    if scan.mask is not None:
        size += f"; {scan.mask.mean():.1%} inside the mask"
    announce(options, out, size)
    return {"spacing": spacing, "mask": scan.mask}


def _check_size(options: Namespace, out: Outcome, scan: Scan, geometry: dict[str, Any]) -> None:
    try:
        check = nce.lab.solvers.check_size(scan.image, options.along, **geometry)
    except ValueError as error:  # the answer is still worth having
        out.record["size_check"] = None
        warnings.warn(f"the size was not checked: {error}", stacklevel=1)
        return
    out.record["size_check"] = dataclasses.asdict(check)
    blocks = "eighths" if scan.image.ndim == 3 else "quarters"
    columns = {
        "standard error": [_percent(error) for error in check.error.values()],
        f"{blocks} against the whole": [
            _percent(drift, sign="+") for drift in check.drift.values()
        ],
    }
    out.table += [["Is the sample large enough?"], *table("axis", list(check.error), columns)]
    out.notes.append(
        "The standard error is how far another sample of this size would differ, judged from the "
        f"scatter of its parts. If the {blocks} differ much from the whole, so may a larger sample."
    )
    if options.report:
        with drawing():
            from nce.lab.report import scans

            out.figures.append(scans.size(check))


def _factors(answer: Any, errors: dict[str, float]) -> dict[str, Any]:
    columns = {}
    for name in _FACTORS:
        by_axis = getattr(answer, name).items()
        columns[name.replace("_", " ")] = [supported(v, v * errors[axis]) for axis, v in by_axis]
    return columns


def _columns(tensor: np.ndarray, errors: np.ndarray) -> dict[str, Any]:
    """A tensor's columns, to the digits that the relative errors of its diagonal support."""
    shown: Any = rounded(tensor).T
    if errors.max() > _ALL_DIGITS and not np.iscomplexobj(tensor):
        on_diagonal = tensor.diagonal() * errors
        widths = np.sqrt(np.outer(on_diagonal, on_diagonal))
        specks = (abs(shown) < widths / 20) & ~np.eye(len(tensor), dtype=bool)
        shown = np.vectorize(supported, otypes=[object])(np.where(specks, 0, shown), widths)
    return dict(zip(tensor_axes(tensor), shown, strict=True))


def _percent(share: float, of: float = 1.0, sign: str = "") -> str:
    if np.isnan(share) or not of:
        return "unknown" if share > 0 else "-"
    decimals = 1 if abs(share) < 0.0995 else 0  # 9.9%, and then 10%
    return f"{share:{sign}.{decimals}%}"


def _side_by_side(voxels: _AlongAxes, limit: _AlongAxes) -> tuple[dict[str, float], tuple]:
    """For the report's figure: both answers along each axis, and the ends of their intervals."""
    values, errors = {}, []
    for axis in voxels.values:
        for name, answer in (("voxels", voxels), ("material", limit)):
            values[f"{axis}, {name}"] = answer.values[axis]
            errors.append(answer.errors[axis])
    centres, shares = np.array([list(values.values()), errors])
    return values, (centres * (1 - shares).clip(0), centres * (1 + shares))


def _is_cubic(spacing: Sequence[float] | None) -> bool:
    return spacing is None or max(spacing) <= 1.01 * min(spacing)
