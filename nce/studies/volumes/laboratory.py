"""What laboratories have measured, and our figures for the materials that come nearest.

The book's chapter "Against the laboratory" says where each measurement was read.
"""

import numpy as np

from nce.lab.reading import read_image
from nce.lab.sections.estimating import estimate
from nce.physics import Conduction
from nce.studies.store import Row, Study
from nce.studies.volumes import cuts, scans, shapes, solved

# Niu, Zhang and Prasad (2020), Table 1: the porosity and the formation factor.
BEREA = (0.202, 16.3)
# Waxman and Smits (1968), Table 3: the sixteen sandstones with the least clay.
CLEAN_SANDSTONES = np.array(
    [
        *[(0.186, 25.1), (0.189, 22.1), (0.200, 20.8), (0.202, 16.6), (0.202, 19.4), (0.204, 17.2)],
        *[(0.205, 17.7), (0.207, 18.7), (0.208, 17.6), (0.211, 18.2), (0.212, 16.8), (0.217, 17.6)],
        *[(0.242, 12.9), (0.244, 13.7), (0.245, 12.6), (0.258, 11.4)],
    ]
)
# Four plugs without clay, apparently of Han, Best, Sothcott and MacGregor (2011).
QUARTZ_PLUGS = np.array([(0.1275, 40.5), (0.1286, 47.0), (0.1340, 38.4), (0.1412, 35.4)])
# Archie's exponent, as fitted to packs of spheres.
SPHERE_EXPONENT = 1.46
# Ice's permittivity and its density in kg/m³.
ICE = (3.185, 917)
# Conductivities of the solid, which stand in for pores that are too fine to see.
LEAKS = (0, 0.002, 0.005, 0.01, 0.02)

_PORES = Conduction(0, 1)
_DENSITIES = (0.58, 0.6, 0.62, 0.64)


def dry_snow(density: float) -> float:
    """The permittivity that Kovacs and others (1995) fitted to measurements."""
    return (1 + 0.000845 * density) ** 2


def _ends(sections: dict, fraction: float | None) -> np.ndarray:
    estimated = estimate(sections, _PORES, fraction)
    return np.array([estimated.tensor.diagonal(), estimated.low, estimated.high])


def _berea(_: int) -> Row:
    """Which way up each section lies is unknown, so the three are pooled as one plane."""
    folder = scans.FOLDER.with_name("laboratory")
    sections = {"xy": [read_image(folder / f"berea-{axis}.png", phase=255) for axis in "xyz"]}
    porosity, _factor = BEREA
    return {
        "fraction": np.mean(sections["xy"]),
        "as seen": _ends(sections, None),
        "weighed": _ends(sections, porosity),
        "leaky": [estimate(sections, Conduction(leak, 1), porosity).tensor[0, 0] for leak in LEAKS],
    }


def _pack(index: int) -> Row:
    """Spheres of one size that touch, or very nearly."""
    rng = np.random.default_rng([24, index])
    centres, axes = shapes.packed(rng, radius=9, density=_DENSITIES[index], variety=0, most=1)
    scale = 160 / shapes.SIDE
    pores = shapes.distances(scale * centres, scale * axes, reach=0.01, side=160)[0] > 0
    return {
        "fraction": pores.mean(),
        "solved": solved.limits(pores, 0, range(3)),
        "estimated": _ends(cuts.sections(pores), pores.mean()),
    }


SECTIONS = Study("laboratory-sections", 1, _berea)
PACKS = Study("laboratory-packs", len(_DENSITIES), _pack)
