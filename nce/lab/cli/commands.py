"""The five commands. Each reads one sample, calls the library, and fills in an outcome."""

import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import nce
from nce.common.planes import PLANES
from nce.exceptions import BoundsWarning
from nce.lab.cli import elastic
from nce.lab.cli.jobs import Job, absolute, physics_of, reading, scans_of
from nce.lab.cli.outcome import Outcome, one_line, table
from nce.lab.cli.presenting import announce, draw, introduce, phases, rounded, tensor_axes
from nce.lab.cli.solving import solve, tortuosity
from nce.lab.sections.scans import cut_volumes
from nce.lab.segmentation import Scan

_ESTIMATE_KEYS = (
    *("tensor", "low", "high", "bounds", "fraction", "tortuosity", "formation_factor"),
    *("uncertainty", "dominant", "assumption", "explanation", "more_sections"),
)
_NOTABLE_SKEW = 0.01  # an entry off the diagonal, over the largest on it


def estimate(options: Namespace, job: Job, out: Outcome) -> None:
    physics: Any = physics_of(options)
    scans = scans_of(job, options)
    _sections(options, job, out, scans, dimension=3)
    by_plane: dict[str, list[Scan]] = {}
    for plane, scan in zip(job.planes, scans, strict=False):  # none, or one for each scan
        by_plane.setdefault(plane, []).append(scan)
    answer = nce.estimate(by_plane or scans, physics, job.fraction, spacing=options.spacing)
    out.record |= {name: getattr(answer, name) for name in _ESTIMATE_KEYS}
    titles = ["axis", "Young's modulus" if options.elastic else "estimate", "90% from", "to"]
    if answer.tortuosity is not None:
        titles += ["tortuosity", "formation factor"]
    out.table = [[*titles, "lower bound", "upper bound"]]
    for (axis, row), lower, upper in zip(answer.rows().items(), *answer.bounds, strict=False):
        out.table.append([axis, *row, f"{lower:.3g}", f"{upper:.3g}"])
    out.notes = [f"{phases(physics)}.", f"Assumed: {answer.assumption}."]
    out.notes += [f"Along {axis}: {text}." for axis, text in answer.open_ended().items()]
    out.notes += map(one_line, answer.advice())
    ends = answer.low, answer.high
    if options.elastic:
        return elastic.add_estimate(options, out, scans, job.planes, answer, ends)
    by_axis = dict(zip("xyz", answer.tensor.diagonal(), strict=True))
    skew = {plane: answer.tensor["xyz".index(plane[0]), "xyz".index(plane[1])] for plane in PLANES}
    if max(map(abs, skew.values())) > _NOTABLE_SKEW * max(by_axis.values()):
        listed = ", ".join(f"{plane} {value:.3g}" for plane, value in skew.items())
        out.notes.append(f"Off the diagonal: {listed}.")
    draw(options, out, scans, job.planes, physics, answer.fraction, 3, by_axis, ends)


def predict(options: Namespace, job: Job, out: Outcome) -> None:
    from nce.lab.dataset import check_reading, sample_of

    model: Any = nce.load_model(options.model)
    dimension = max(model.cv_predictions.shape[-1], 2)
    check_reading(reading(options), dimension)
    scans = scans_of(job, options)
    sections, planes, fraction = _sections(options, job, out, scans, dimension)
    sample = sample_of(sections, planes, fraction, dimension, options.spacing)
    tensor = model.predict(sample)
    low, high = model.interval(sample)
    unfamiliar = model.unfamiliar(sample)
    out.record |= {"fraction": sample.fraction, "tensor": tensor, "low": low, "high": high}
    out.record["unfamiliar"] = unfamiliar
    for reason in unfamiliar:
        warnings.warn(f"unlike the samples that the model was fitted to: {reason}", stacklevel=1)
    out.notes = [f"{phases(model.physics)}."]
    if isinstance(model.physics, nce.Elasticity):
        stiffness = elastic.Predicted(tensor)
        columns = {"Young's modulus": stiffness.young, "90% from": low, "to": high}
        out.table = table("axis", "xyz", columns)
        return elastic.add_estimate(options, out, scans, job.planes, stiffness, (low, high))
    axes, upper = tensor_axes(tensor), np.triu_indices(len(tensor))
    columns = {"prediction": rounded(tensor)[upper], "90% from": low[upper], "to": high[upper]}
    out.table = table("entry", [axes[i] + axes[j] for i, j in np.transpose(upper)], columns)
    by_axis = dict(zip(axes, tensor.diagonal(), strict=True))
    ends = low.diagonal(), high.diagonal()
    draw(options, out, scans, job.planes, model.physics, sample.fraction, dimension, by_axis, ends)


def fit(options: Namespace, job: Job, out: Outcome) -> None:
    physics = physics_of(options)
    if options.fit_inclusion:  # bounds from a guess say nothing
        warnings.simplefilter("ignore", BoundsWarning)
    data = nce.load_samples(
        job.files[0],
        physics,
        dimension=options.dimension,
        spacing=options.spacing,
        **reading(options),
    )
    tensors = data.tensors[:, :1, :1] if options.polarisation == "out-of-plane" else data.tensors
    model = nce.fit(
        data.samples, tensors, physics, options.order, fit_inclusion=options.fit_inclusion
    )
    model.save(absolute(options.output))
    used = np.flatnonzero(~np.isnan(tensors.real).all(axis=(1, 2)))
    names, measured, held_out = [data.names[i] for i in used], tensors[used], model.cv_predictions
    fractions = [data.samples[i].fraction for i in used]
    with warnings.catch_warnings(action="ignore"):  # load_samples has given them
        scans = scans_of(Job("", tuple(map(str, data.images[used[0]]))), options)
    out.lead = [
        f"inclusion = {scans[0].phase}; fraction {min(fractions):.4g} to {max(fractions):.4g}",
        f"{len(used)} measured samples of {data.tensors.shape[-1]}D materials"
        + (f"; values in {data.unit}" if data.unit else ""),
    ]
    out.record = {"phase": scans[0].phase, "model": options.output, "cv_error": model.cv_error}
    out.record |= {"matrix": model.physics.matrix, "inclusion": model.physics.inclusion}
    out.record |= {"unit": data.unit, "names": names, "fractions": fractions}
    out.record |= {"measured": measured, "cv_predictions": held_out}
    given, left_out = _mean_diagonals(measured), _mean_diagonals(held_out)
    columns = {"fraction": fractions, "measured": given, "predicted without it": left_out}
    out.table = table("sample", names, columns)
    out.notes = [
        f"{phases(model.physics)}{' (fitted)' if options.fit_inclusion else ''}.",
        f"Leaving out each sample in turn, the mean error is {100 * model.cv_error:.2g}%.",
        f"Saved the model as {options.output}.",
    ]
    if options.report:
        from nce.lab.report import figures

        out.figures = [figures.parity(names, given, left_out)]
        out.figures += figures.of_images(scans, (), f"The first sample, {names[0]}. ")


COMMANDS = {command.__name__: command for command in (estimate, tortuosity, solve, fit, predict)}


def is_model(path: Path) -> bool:
    try:
        nce.load_model(path)
    except ValueError:
        return False
    return True


def _mean_diagonals(tensors: np.ndarray) -> np.ndarray:
    """For each sample, the mean of those diagonal entries that were measured."""
    diagonals = tensors.diagonal(axis1=1, axis2=2).real
    return np.ma.masked_invalid(diagonals).mean(axis=1).filled(np.nan)


def _sections(
    options: Namespace, job: Job, out: Outcome, scans: Sequence[Scan], dimension: int
) -> tuple[Sequence[Scan], Sequence[str], float | None]:
    """The 2D images, their planes, and the fraction if it is known better than they show it."""
    introduce(out, scans, "inclusion")
    shapes = [scan.image.shape for scan in scans if scan.image.ndim == 3]
    planes: Sequence[str] = job.planes
    fraction = job.fraction
    if dimension == 3:
        scans, planes = cut_volumes(scans, planes)
    if planes and not job.planes and fraction is None:  # they were cut from a volume
        fraction = out.record["fraction"]
    counts = [f"{planes.count(plane)} {plane}" for plane in dict.fromkeys(planes)]
    text = f"{', '.join(counts) or len(scans)} {'section' if dimension == 3 else 'image'}"
    text += "s of one sample" if len(scans) > 1 else " of one sample"
    if shapes:
        text += f", cut from a stack of {' x '.join(map(str, shapes[0]))}"
    if job.fraction is not None:
        text += f"; using the stated fraction {job.fraction:.4g}"
    announce(options, out, text)
    return scans, planes, fraction
