"""From the files on a command line to samples, and from each sample to its scans."""

import glob
import os
import warnings
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nce
from nce.common.planes import PLANES
from nce.lab.cli.arguments import READING
from nce.lab.io.images.sources import are_slices
from nce.lab.io.measurements import TABLE_SUFFIXES, read_samples
from nce.lab.io.tables.paths import matches
from nce.lab.reading import read_scans
from nce.lab.sections.scans import THINNEST_VOLUME
from nce.lab.segmentation import Scan
from nce.physics import Physics


@dataclass(frozen=True)
class Job:
    """One sample. Its paths are absolute, because a worker has another working folder."""

    name: str
    files: tuple[str, ...]
    planes: tuple[str, ...] = ()
    fraction: float | None = None


def plan(options: Namespace) -> tuple[list[Job], bool]:
    """The samples, and whether they were asked for as a list, be it a list of one."""
    if options.command not in ("estimate", "predict"):
        if are_slices([absolute(name) for name in options.files]):
            warnings.warn(
                f"these {len(options.files)} files look like the slices of one volume, but each "
                "is solved by itself. For the volume, give their folder, or quote the pattern",
                stacklevel=1,
            )
        return [Job(name, (absolute(name),)) for name in options.files], len(options.files) > 1
    sections = [(plane, name) for plane in PLANES for name in getattr(options, plane)]
    if sections and (options.files or options.each):
        raise ValueError(
            "--xy, --xz and --yz describe one sample, so every file needs one of them. "
            "For several samples, use a table with a column `plane`"
        )
    if sections:
        pairs = [(plane, file) for plane, name in sections for file in _images(name)]
        planes, files = zip(*pairs, strict=True)
        title = _name([name for _, name in sections])
        return [Job(title, files, planes, options.fraction)], False
    tables = [Path(name).suffix.lower() in TABLE_SUFFIXES for name in options.files]
    if any(tables):
        if not all(tables) or options.fraction is not None:
            raise ValueError("a table names its own images and fractions; give nothing beside it")
        return [job for name in options.files for job in _rows(name, options)], True
    if options.each:
        names = [name for text in options.files for name in _matching(text)]
        return [Job(name, _images(name), fraction=options.fraction) for name in names], True
    files = tuple(file for name in options.files for file in _images(name))
    return [Job(_name(options.files), files, fraction=options.fraction)], False


def absolute(name: str) -> str:
    return os.path.abspath(os.path.expanduser(name))


def reading(options: Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in READING}
    if options.outside:  # three labels in a list are told from a colour by being different
        given["outside"] = list(dict.fromkeys(options.outside))
    return {name: value for name, value in given.items() if value is not None}


def scans_of(job: Job, options: Namespace) -> list[Scan]:
    if options.command != "estimate" or job.planes or not are_slices(job.files):
        return read_scans(job.files, **reading(options))
    thick = len(job.files) >= THINNEST_VOLUME
    taken = (
        "They were read as one, with slices a pixel apart unless spacing= or the files say "
        "otherwise. To take them as separate sections, give them after --xy"
        if thick
        else "They are too few to cut across, and as sections they repeat each other, so the "
        "interval is too narrow. Give fewer, further apart"
    )
    warnings.warn(f"these {len(job.files)} images are slices of one scan. {taken}", stacklevel=1)
    return read_scans([job.files] if thick else job.files, **reading(options))


def physics_of(options: Namespace) -> Physics:
    if getattr(options, "elastic", False):
        return nce.Elasticity(options.matrix, options.inclusion)
    given = vars(options)
    wave = {key: given[key] for key in ("damping", "polarisation") if given.get(key) is not None}
    if given.get("wavenumber") is not None:
        return nce.Wave(options.matrix, options.inclusion, options.wavenumber, **wave)
    if wave:
        raise ValueError(f"--{next(iter(wave))} is for waves, and needs --wavenumber")
    return nce.Conduction(options.matrix, options.inclusion)


def _name(names: list[str]) -> str:
    return ", ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} more"


def _matching(text: str) -> list[str]:
    """Windows leaves patterns for the program to expand."""
    path = os.path.expanduser(text)
    return [text] if os.path.exists(path) else sorted(glob.glob(path)) or [text]


def _images(name: str) -> tuple[str, ...]:
    """A folder or a pattern stands for its images. What is missing fails when it is read."""
    path = absolute(name)
    return tuple(map(str, matches(path, Path.cwd()))) or (path,)


def _rows(name: str, options: Namespace) -> list[Job]:
    from nce.lab.dataset import with_inclusion_fractions

    path = Path(absolute(name))
    physics = nce.load_model(options.model).physics if "model" in options else physics_of(options)
    rows = read_samples(path, None, must_exist=False)
    return [
        Job(row.name, tuple(map(str, row.images)), row.planes, row.fraction)
        for row in with_inclusion_fractions(path, rows, physics, reading(options))
    ]
