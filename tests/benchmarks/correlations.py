"""`two_point` against PoreSpy, and `correlate` against the full S₃ and against a solve."""

from functools import partial

import numpy as np
import torch
from material import field
from measure import memory, race, timed

import nce
from nce.correlations import radial_average, three_point


def porespy() -> dict:
    """PoreSpy gives a radial average without wrapping, so we are charged for one too."""
    import porespy

    porespy.settings.ncores = 1
    image = field(1024)
    jobs = {
        "nce": lambda: radial_average(nce.two_point(image, periodic=False)),
        "peer": partial(porespy.metrics.two_point_correlation, image),
    }
    seconds = race(jobs, rounds=3)

    theirs, ours = jobs["peer"](), nce.two_point(image, periodic=False)
    distance = np.hypot(*(np.indices(ours.shape) - (len(image) - 1)))
    totals, counts = (np.histogram(distance, theirs.bin_edges, weights=w)[0] for w in (ours, None))
    return {
        "seconds": seconds,
        "difference": abs(totals / counts - theirs.probability_scaled).max(),
    }


def correlate() -> dict:
    """`three_point` costs the same for every patch, so one patch prices them all."""
    patches = nce.patches(field(1024), 64, 256, rng=0)
    jobs = {
        "correlate": partial(nce.correlate, patches),
        "solve": partial(nce.solve, field(1024), nce.Conduction(5, 20)),
        "wrapped": partial(three_point, patches[0]),
        "bispectrum": partial(_mean_three_point, patches),
    }
    seconds = race(jobs, rounds=4)
    seconds["unwrapped"] = timed(partial(three_point, patches[0], periodic=False))[0]
    for name in ("wrapped", "unwrapped"):
        seconds[name] *= len(patches)

    plain = (three_point(patches[0]) + three_point(patches[1])) / 2
    return {
        "seconds": seconds,
        "media": _against_solves(),
        "memory": memory(nce.correlate, patches),
        "difference": abs(np.fft.fftshift(_mean_three_point(patches[:2])) - plain).max(),
    }


def _against_solves() -> dict[str, dict[str, float]]:
    """For each medium, the seconds for the statistics of its patches, and for solving it whole."""
    shape = (1024, 1024)
    images = {
        "smooth field": nce.gaussian_field(shape, (12, 4), 0.35, angle=0.5, rng=0),
        "rough field": nce.gaussian_field(shape, 3, 0.5, rng=0, covariance="exponential"),
        "thin streaks": nce.gaussian_field(shape, (0.5, 80), 0.5, rng=0),
        "discs": nce.media.hard_discs(shape, 6, 0.3, rng=0),
    }
    seconds = {}
    for name, image in images.items():
        solve = partial(nce.solve, image, nce.Conduction(5, 20))
        jobs = {
            "correlate": partial(nce.correlate, nce.patches(image, 64, 256, rng=0)),
            "seven digits": partial(solve, tolerance=1e-7),
            "three digits": partial(solve, tolerance=1e-3),
        }
        seconds[name] = race(jobs, rounds=9)
    return seconds


def _mean_three_point(patches: np.ndarray) -> np.ndarray:
    """The mean wrapped S₃ by a quicker route: sum the bispectra, and transform once."""
    count, side, _ = patches.shape
    half = side // 2 + 1
    spectra = torch.fft.fft2(torch.from_numpy(patches).float()).permute(1, 2, 0).contiguous()
    shifted = spectra.conj().resolve_conj().repeat(2, 2, 1)
    product = spectra.new_empty(side, half, count)
    bispectrum = spectra.new_empty(side, side, side, half)
    for y, x in np.ndindex(side, side):
        torch.mul(spectra[:, :half], shifted[y : y + side, x : x + half], out=product)
        bispectrum[y, x] = product @ spectra[y, x]
    return torch.fft.irfftn(bispectrum, (side,) * 4).numpy() / (count * side**2)
