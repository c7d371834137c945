"""From a table and its images to what `fit` takes."""

import os
import threading
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from nce.common.progress import progress
from nce.correlations import Sample, correlate
from nce.exceptions import FeatureSizeWarning, FractionWarning, ImageWarning, MeasurementWarning
from nce.lab.io.measurements import PER_POROSITY, RELATIVE, Measurement, find_table, read_samples
from nce.lab.plausibility import Doubt, size_doubts, value_doubts
from nce.lab.reading import Phase, Threshold, check_options, read_scans
from nce.lab.sections.scans import as_sections, pooled_fraction
from nce.lab.segmentation import Scan
from nce.physics import Elasticity, Physics, check_physics

if TYPE_CHECKING:
    from nce.lab.sections.sample import SectionSample

# Warnings are recorded for a whole process, so its threads must take turns.
_RECORDING = threading.Lock()
_MOST_LISTED = 5
_LEAST_MISFIT = 0.01  # images never show a porosity better than this


@dataclass(frozen=True, eq=False)
class Dataset:
    """The samples of a table, in its order.

    Attributes
    ----------
    names
        From the sample column, or else the text of the image column.
    images
        Each sample's files.
    samples
        Each sample's correlations, for `fit` and `predict`: a `SectionSample` if it is 3D.
    tensors
        Shape (n, 2, 2), or (n, 3, 3) for 3D materials, with NaN for what was not measured.
    unit
        That of `tensors`, if the table gives one.
    """

    names: list[str]
    images: list[tuple[Path, ...]]
    samples: "list[Sample] | list[SectionSample]"
    tensors: np.ndarray
    unit: str | None = None


class _Loaded(NamedTuple):
    sample: "Sample | SectionSample"
    tensor: np.ndarray
    doubts: list[Doubt]


def load_samples(
    table: str | os.PathLike[str],
    physics: Physics | None = None,
    *,
    phase: Phase = None,
    threshold: Threshold = None,
    dimension: int | None = None,
    spacing: Sequence[float] | None = None,
    **reading: Any,
) -> Dataset:
    """Read a table of measurements, and correlate the 2D images that it names.

    Inside `joblib.parallel_config`, the samples are shared among its workers.

    Parameters
    ----------
    table
        A file that `read_measurements` takes, or a folder that holds one.
    physics
        The phases' properties, against which the measurements are checked. Leave it out if the
        inclusion's property is unknown. A formation factor or a tortuosity is relative to the
        better conductor; without `physics`, to an inclusion that conducts 1.
    phase, threshold
        As in `read_scan`, for every image.
    dimension
        3 if the images are sections of 3D materials. A table that names a plane or z says so,
        and so does an `Elasticity`, whose table holds Young's moduli.
    spacing
        For sections: a voxel's sides in (x, y, z) order, in place of what the files say.
    reading
        Any other option of `read_scan`, such as `crop`.

    Warns
    -----
    MeasurementWarning
        If a conductivity lies outside the Wiener bounds, a permittivity has gain, or a stated
        fraction is far from its images'.
    FeatureSizeWarning
        If features are under 4 pixels wide, or longer than half of the window of 64 pixels.
    """
    if physics is not None:
        check_physics(physics)
    check_options(phase, threshold)
    path = find_table(table)
    reading |= {"phase": phase, "threshold": threshold}
    elastic = None if physics is None else isinstance(physics, Elasticity)
    rows = read_samples(path, dimension or (3 if elastic else None), elastic=elastic)
    check_reading(reading, len(rows[0].tensor))
    rows = with_inclusion_fractions(path, rows, physics, reading)
    # A worker may have another working folder.
    anchored = (replace(row, images=tuple(map(Path.absolute, row.images))) for row in rows)
    work = (delayed(_load)(path, row, physics, spacing, reading) for row in anchored)
    loaded = list(progress(Parallel(return_as="generator")(work), "reading images", len(rows)))
    _warn_once_each(path, rows, loaded)
    unit = rows[0].unit
    if unit in (RELATIVE, PER_POROSITY):
        unit = None if physics else RELATIVE
    samples: list[Any] = [each.sample for each in loaded]  # of one class, since of one dimension
    return Dataset(
        names=[row.name for row in rows],
        images=[row.images for row in rows],
        samples=samples,
        tensors=np.array([each.tensor for each in loaded]),
        unit=unit,
    )


def with_inclusion_fractions(
    path: Path, rows: list[Measurement], physics: Physics | None, reading: dict[str, Any]
) -> list[Measurement]:
    """A porosity is the inclusion's fraction only if the inclusion is the pores."""
    porous = [row for row in rows if row.porosity is not None and row.fraction == row.porosity]
    if not porous:
        return rows
    relative = rows[0].unit in (RELATIVE, PER_POROSITY)
    inclusion_is_pores = (
        _inclusion_conducts(physics) if relative else _images_show_pores(porous, reading)
    )
    if inclusion_is_pores:
        return rows
    if inclusion_is_pores is None:
        message = (
            f"{path}: the porosity is not used, because the images do not tell which phase is the "
            "pores. Give the inclusion's share as `fraction`"
        )
        warnings.warn(message, MeasurementWarning, stacklevel=3)
        return [replace(row, fraction=None) if row in porous else row for row in rows]
    if not relative:
        message = (
            f"{path}: the porosity fits the images' matrix, so the inclusion is taken to be the "
            "solid. If the pores were meant, choose the other phase="
        )
        warnings.warn(message, MeasurementWarning, stacklevel=3)
    return [replace(r, fraction=1 - (r.porosity or 0)) if r in porous else r for r in rows]


def sample_of(
    scans: Sequence[Scan],
    planes: Sequence[str],
    fraction: float | None,
    dimension: int,
    spacing: Sequence[float] | None = None,
) -> "Sample | SectionSample":
    """The correlations of one material's scans."""
    for scan in scans:
        if scan.image.ndim != 2:
            raise ValueError(
                f"each file must be a 2D image, got shape {scan.image.shape}. Name a volume's "
                "sections; nce.solve and nce.tortuosity take the volume itself"
            )
    sections, geometry = as_sections(scans, planes, spacing)
    if dimension == 3:
        geometry["dimension"] = 3
        return correlate(sections, fraction, **geometry)
    if planes or spacing is not None:
        raise ValueError("planes and spacing= apply to sections of a 3D material only")
    for name, treatment in [
        ("mask", "transparent pixels were taken as matrix"),
        ("spacing", "oblong pixels were taken as square"),
    ]:
        if geometry[name] is not None:
            warnings.warn(f"{treatment}, as for any 2D material", ImageWarning, stacklevel=2)
    return correlate(sections, fraction)


def check_reading(reading: dict[str, Any], dimension: int) -> None:
    if dimension == 2 and any(reading.get(name) is not None for name in ("mask", "outside")):
        raise ValueError(
            "a 2D material's images must be whole, so mask= and outside= apply to sections of a "
            "3D material only. Use crop="
        )


def _inclusion_conducts(physics: Physics | None) -> bool:
    return (
        physics is None or physics.quantity != "conductivity" or physics.inclusion >= physics.matrix
    )


def _images_show_pores(rows: list[Measurement], reading: dict[str, Any]) -> bool | None:
    """Whether the inclusion is the pores; None unless one answer fits twice as well."""
    misfits = np.zeros(2)
    for row in rows[:: 1 + len(rows) // 20]:  # twenty of them are enough
        try:
            with warnings.catch_warnings(action="ignore"):
                seen = pooled_fraction(read_scans(row.images, **reading))
        except (ValueError, OSError):
            continue  # reported when the row is read in earnest
        misfits += abs(np.array([seen, 1 - seen]) - row.porosity) + _LEAST_MISFIT
    if misfits.max() < 2 * misfits.min():
        return None
    as_pores, as_solid = misfits
    return bool(as_pores <= as_solid)


def _load(
    path: Path,
    row: Measurement,
    physics: Physics | None,
    spacing: Sequence[float] | None,
    reading: dict[str, Any],
) -> _Loaded:
    """Warnings are returned, because a worker's own would never reach the user."""
    dimension = len(row.tensor)
    try:
        if physics and physics.dtype is float and np.iscomplexobj(row.tensor):
            raise ValueError(f"a {physics.quantity} must be real; use a Wave for complex values")
        with _RECORDING, warnings.catch_warnings(record=True, action="always") as caught:
            # These two are reported below, once for the whole table.
            warnings.filterwarnings("ignore", category=FractionWarning)
            warnings.filterwarnings("ignore", category=FeatureSizeWarning)
            scans = read_scans(row.images, **reading)
            sample = sample_of(scans, row.planes, row.fraction, dimension, spacing)
        doubts = [Doubt(warning.category, str(warning.message)) for warning in caught or []]
        if row.unit in (RELATIVE, PER_POROSITY):
            if row.unit == PER_POROSITY and row.fraction is None:
                advice = "a tortuosity has no porosity beside it, so the images' own is used"
                doubts.append(Doubt(MeasurementWarning, advice))
            row = replace(row, tensor=_absolute(row, sample.fraction, physics))
    except (ValueError, OSError) as error:
        raise ValueError(f"{path}: row {row.row}: {error}") from error
    doubts += size_doubts([scan.image for scan in scans], dimension)
    doubts += value_doubts(row, pooled_fraction(scans), physics)
    return _Loaded(sample, row.tensor, doubts)


def _warn_once_each(path: Path, rows: list[Measurement], loaded: list[_Loaded]) -> None:
    places = defaultdict(list)
    for row, each in zip(rows, loaded, strict=True):
        for category, advice, detail in each.doubts:
            places[category, advice].append(f"row {row.row}" + (f" ({detail})" if detail else ""))
    for (category, advice), where in places.items():
        listed = "; ".join(where[:_MOST_LISTED])
        if len(where) > _MOST_LISTED:
            listed += f"; and {len(where) - _MOST_LISTED} more"
        warnings.warn(f"{path}: {advice}. See {listed}", category, stacklevel=3)


def _absolute(row: Measurement, fraction: float, physics: Physics | None) -> np.ndarray:
    if physics and physics.quantity != "conductivity":
        kind = type(physics).__name__
        raise ValueError(f"a formation factor or a tortuosity needs a Conduction, got a {kind}")
    pores = 1 if physics is None else max(physics.matrix, physics.inclusion)
    porosity = fraction if _inclusion_conducts(physics) else 1 - fraction
    return row.tensor * pores * (porosity if row.unit == PER_POROSITY else 1)
