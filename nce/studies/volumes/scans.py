"""Public scans, which are other people's and do not come with the project. They only test."""

import os
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from nce.lab.reading import read_scan
from nce.studies import snow
from nce.studies.store import DATA, Row, Study
from nce.studies.volumes import solved

FOLDER = Path(os.environ.get("NCE_VOLUMES", DATA.parents[1] / "shared" / "volumes"))
# Each one's file, how to read its pores, and the side of the corner that is used.
SCANS: dict[str, tuple[str, dict, int]] = {
    "Berea sandstone": ("berea.zip", {"phase": 0}, 256),
    "Ketton limestone": ("ketton.zip", {"phase": 0}, 256),
    "cathode": ("cathode.tif", {"phase": 0}, 128),
    "cathode with binder": ("cathode-with-binder.tif", {"phase": 0}, 200),
    "generated electrode": ("electrode.tiff", {"phase": 0}, 256),
    "fuel-cell anode": ("anode.tif", {"phase": 0}, 62),
    "separator": ("separator.tif", {"phase": 0}, 156),
    "cast iron": ("cast-iron.raw", {"phase": 87, "shape": (100,) * 3, "dtype": "uint8"}, 100),
    "snow": (str(snow.PATH), {"phase": "dark", "threshold": "otsu"}, 100),
}
ROCKS = list(SCANS)[:2]


def scan(name: str) -> np.ndarray:
    file, options, side = SCANS[name]
    path = FOLDER / file
    with tempfile.TemporaryDirectory() as folder:
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                path = Path(archive.extract(f"{path.stem}.tif", folder))
        return read_scan(path, **options).image[:side, :side, :side]


def _solved(row: int) -> Row:
    """Between plates. "halved" is for the pores alone, when only every second voxel is kept."""
    volume = scan(list(SCANS)[row])
    limits = [
        [solved.limits(volume ^ swap, ratio, range(3), "plates", 3e-3) for ratio in solved.RATIOS]
        for swap in (False, True)
    ]
    parts = np.moveaxis(np.array(limits), 2, 0)
    columns = dict(zip(("voxels", "limit", "error"), parts, strict=True))
    halved = solved.limits(volume[::2, ::2, ::2].copy(), 0, range(3), "plates", 3e-3)
    return {"fraction": volume.mean(), "halved": halved, **columns}


SOLVED = Study("scans-limits", len(SCANS), _solved)
