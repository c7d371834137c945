# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (performance)=
# # Performance
#
# *How long does each step take, and would another package be quicker?*
#
# This page times nothing itself. It reads `data/benchmarks.json`, which `make bench` writes, so
# after a run on your own machine it describes that machine.

# %% tags=["hide-input"]
import json

import numpy as np

from nce import viz
from nce.studies.store import DATA

record = json.loads((DATA / "benchmarks.json").read_text(encoding="utf-8"))
assert record["format_version"] == 2
results = {name: found for name, found in record["results"].items() if "skipped" not in found}
MISSING = "not measured"


def get(*path):
    """A stored number, or NaN if its benchmark has not been run."""
    found = results
    for key in path if path[0] in results else ():
        found = found[key]
    return np.nan if found is results else found


def text(value, unit=""):
    """Three digits or fewer, and no exponent."""
    if np.isnan(value):
        return MISSING
    rounded = float(f"{value:.3g}" if value >= 10 else f"{value:.2g}")
    return f"{rounded:,g}{unit}"


def ratio(name, first, second):
    return get(name, "seconds", first) / get(name, "seconds", second)


def lead(name, row):
    """A peer's time over ours, and whether the peer was stopped before it was accurate enough."""
    stopped = name in results and not all(run["reached"] for run in get(name, "rows", row, "peer"))
    peer, ours = (get(name, "rows", row, "seconds", who) for who in ("peer", "nce"))
    return peer / ours, stopped


def lead_text(name, row=1):
    value, stopped = lead(name, row)
    return f"at least {text(value)}" if stopped else text(value)


# %% tags=["remove-cell"]
by_version = {}
for name, result in results.items():
    by_version.setdefault(result["nce_version"], []).append(name)
usual = max(by_version, key=lambda number: len(by_version[number]), default=MISSING)
others = [
    f"{n} for the benchmark {' and '.join(names)}" for n, names in by_version.items() if n != usual
]
own_versions = f"{usual}, except {'; '.join(others)}" if others else usual
viz.quote("", speed_own_versions=own_versions)

# %% [markdown]
# The version of nce that was timed is {glue:text}`speed_own_versions`. The last section says which
# figures each benchmark gives.
#
# ## Porous volumes
#
# The job is `nce.tortuosity` along one axis, to within 0.1%. All programs run on the same two cores,
# and these are wall-clock times. A *speed-up* is the other program's time over ours.

# %% mystnb={"table": {"caption": "One axis of a porous volume, beside TauFactor.", "name": "tab-speed-taufactor"}} tags=["hide-input"]
porous = results.get("porous-taufactor", {}).get("rows", [])
rows, dearer = {}, {}
for row in porous:
    ours, corners, peer = (row["seconds"][who] for who in ("nce", "corners", "peer"))
    speed_up = text(peer / ours) if row["peer"]["reached"] else f"at least {text(peer / ours)}"
    cells = [f"{row['porosity']:.2f}", text(ours), text(peer), speed_up]
    title = f"{row['volume']}, {row['side']}³"
    rows[title] = cells
    dearer[title] = [text(row["seconds"]["extrapolated"] / ours), text(corners / ours)]
    assert abs(row["nce"] / row["exact"] - 1) < 1e-3
    assert abs(row["peer"]["value"] / row["exact"] - 1) < 1e-3 or not row["peer"]["reached"]
viz.table(rows, ["volume", "porosity", "ours (s)", "TauFactor (s)", "speed-up"], "")

# %% mystnb={"table": {"caption": "Our other solves, as multiples of our plain time.", "name": "tab-speed-options"}} tags=["hide-input"]
viz.table(dearer, ["volume", "with extrapolate=True", "through corners"], "")

# %% [markdown]
# The volumes are corners of a Berea sandstone {cite:p}`mosser2017` and of TauFactor's own generated
# electrode {cite:p}`kench2023`. They do not come with the project: `make bench` looks for them in
# the folder that `NCE_VOLUMES` names, and otherwise uses Gaussian fields of the same porosities.
#
# TauFactor relaxes the potential by successive over-relaxation. It gets two advantages that a user
# would lack. Its relaxation factor is the best of four at 128³, scaled with the side for 256³. And
# it is stopped as soon as it stays within 0.1% of the answer, whereas our solver must decide for
# itself.
#
# PoreSpy {cite:p}`gostick2019` builds a network and solves it by algebraic multigrid. It runs with
# its defaults, at 128³. Its value differs slightly, because it places its plates differently.

# %% mystnb={"table": {"caption": "The same job at 128³, beside PoreSpy.", "name": "tab-speed-porespy"}} tags=["hide-input"]
rows = {}
for row in results.get("porous-porespy", {}).get("rows", []):
    ours, peer = row["seconds"]["nce"], row["seconds"]["peer"]
    rows[row["volume"]] = [text(peer), text(peer / ours), f"{row['peer'] / row['nce'] - 1:+.1%}"]
    assert abs(row["peer"] / row["nce"] - 1) < 0.05
viz.table(rows, ["volume", "PoreSpy (s)", "speed-up", "its value, against ours"], "")

# %% tags=["remove-cell"]
hardware = "{processor}, {cores} cores, {memory_gb} GB, {system}".format(**record["hardware"])
versions, skipped = dict(record["versions"]), []
for name, found in record["results"].items():
    versions |= found.get("peer_version", {})
    skipped += [f"{name} ({found['skipped']})"] if "skipped" in found else []
added = [get("scaling", "memory", size, "added") for size in ("small", "large")]
leads = [row["seconds"]["peer"] / row["seconds"]["nce"] for row in porous if row["side"] == 256]
paces = [row["seconds"]["peer"] / row["peer"]["iterations"] / row["side"] ** 3 for row in porous]
per_voxel = list(results.get("porous-size", {}).get("bytes_per_voxel", {}).values()) or [np.nan]
if "porous-command" in results:
    assert np.isclose(*get("porous-command", "diffusivity").values(), rtol=1e-3, atol=0)
assert "segmenting" not in results or get("segmenting", "difference") < 0.01
if labels := results.get("porous-labels"):
    assert abs(labels["nce"] / labels["exact"] - 1) < 1e-3
labels_gap = abs(get("porous-labels", "peer", "value") / get("porous-labels", "exact") - 1)
assert not labels_gap > 0.01
viz.quote(
    "",
    speed_hardware=hardware,
    speed_versions=", ".join(f"{name} {number}" for name, number in versions.items()),
    speed_skipped=", ".join(skipped) or "none",
    speed_porous_lead=text(np.floor(min(leads, default=np.nan))),
    speed_peer_slowing=text(np.mean(paces[1::2] or [np.nan]) / np.mean(paces[::2] or [np.nan])),
    speed_least_bytes=text(np.ceil(min(per_voxel))),
    speed_most_bytes=text(np.ceil(max(per_voxel))),
    speed_porous_time=text(get("porous-size", "seconds", "256"), " s"),
    speed_porous_growth=text(ratio("porous-size", "512", "256")),
    speed_porous_gb=text(get("porous-size", "peak_512") / 1e9, " GB"),
    speed_compile_time=text(get("porous-command", "compiling", "voxels"), " s"),
    speed_command_time=text(get("porous-command", "seconds", "extrapolated"), " s"),
    speed_command_plain=text(get("porous-command", "seconds", "voxels"), " s"),
    speed_command_released=text(get("porous-command", "seconds", "released"), " s"),
    speed_labels_time=text(get("porous-labels", "seconds", "nce"), " s"),
    speed_labels_peer=text(get("porous-labels", "seconds", "peer"), " s"),
    speed_labels_gap=text(100 * labels_gap, "%"),
    speed_estimate_time=text(get("porous-size", "seconds", "estimate"), " s"),
    speed_conduction_time=text(get("periodic", "seconds", "conduction"), " s"),
    speed_fft_trips=text(ratio("periodic", "conduction", "round_trip")),
    speed_wave_time=text(get("periodic", "seconds", "wave"), " s"),
    speed_wave_solves=text(ratio("periodic", "wave", "conduction")),
    speed_correlate_time=text(get("correlate", "seconds", "correlate"), " s"),
    speed_segmenting=text(ratio("segmenting", "segment", "estimate")),
    speed_correlate_mb=text(get("correlate", "memory", "peak") / 1e6, " MB"),
    speed_fit_time=text(get("fit", "seconds"), " s"),
    speed_volume_time=text(get("volume", "seconds"), " s"),
    speed_volume_gb=text(get("volume", "peak") / 1e9, " GB"),
    speed_time_growth=text(ratio("scaling", "large", "small")),
    speed_memory_growth=text(added[1] / added[0]),
    speed_porespy=text(ratio("porespy", "peer", "nce")),
    speed_s3=text(ratio("correlate", "unwrapped", "correlate")),
    speed_s3_wrapped=text(ratio("correlate", "wrapped", "correlate")),
    speed_s3_bispectrum=text(ratio("correlate", "bispectrum", "correlate")),
)

# %% [markdown]
# - **Why the lead grows.** Besides needing more iterations at 256³, TauFactor spends
#   {glue:text}`speed_peer_slowing` times as long on each voxel in each of them. That factor depends
#   on the machine, so expect the speed-ups at 256³ to vary by a factor of two.
# - **Memory.** At 256³ a solve adds {glue:text}`speed_least_bytes` bytes for each voxel at the lower
#   porosity, and {glue:text}`speed_most_bytes` at the higher.
# - **Size.** A Gaussian field of porosity 0.45 takes {glue:text}`speed_porous_time` at 256³. At 512³
#   it takes {glue:text}`speed_porous_growth` times as long, and the whole process needs
#   {glue:text}`speed_porous_gb`.
# - **The first call** compiles the solver's loops with Numba {cite:p}`lam2015`, which adds
#   {glue:text}`speed_compile_time` once for each installation, and says so. The first solve in
#   double precision or through corners compiles some more. The other times leave that out.
# - **The command** `nce tortuosity` takes {glue:text}`speed_command_time` from start to finish for
#   three axes of a 128³ Gaussian field. With `--no-extrapolate` it takes
#   {glue:text}`speed_command_plain`, against {glue:text}`speed_command_released`
#   for the same answer from commit 7392a4d, which precedes the release 0.1.0.
# - **Three phases.** With conductivities 0, 0.05 and 1 by label, a 128³ volume takes
#   {glue:text}`speed_labels_time` for each axis. TauFactor's `MultiPhaseSolver` is stopped at
#   0.1% or after 10,000 iterations. That takes it {glue:text}`speed_labels_peer`, and leaves it
#   {glue:text}`speed_labels_gap` from the converged answer.
# - **Sections.** `nce.estimate` takes {glue:text}`speed_estimate_time` for three 1024² sections of
#   the same field.
# - **Pictures.** On one core, reading a noisy, unevenly lit 4096² picture with `threshold="auto"` takes
#   {glue:text}`speed_segmenting` times as long as its estimate.
#
# ### Coming close to the material's own value
#
# The races above end at the answer for the voxels, which is not the answer for the material
# ({ref}`volumes`). So here is the race that matters. We take a smooth medium that can be drawn with
# voxels of any size, and ask each program to come within 2% of the limit of fine voxels. We
# extrapolate from a coarse grid. TauFactor does not extrapolate, and so must use a fine one.


# %% mystnb={"table": {"caption": "The cost of coming within 2% of the limit of fine voxels.", "name": "tab-speed-limit"}} tags=["hide-input"]
def duration(seconds):
    unit, size = (" h", 3600) if seconds > 5400 else (" min", 60) if seconds > 90 else (" s", 1)
    return text(seconds / size, unit)


def room(size):
    fits = ", more than fits" if size > 1e9 * record["hardware"]["memory_gb"] else ""
    return (text(size / 1e9, " GB") if size > 1e9 else text(size / 1e6, " MB")) + fits


rows, contest = {}, results.get("porous-limit", {})
for row in contest.get("rows", []):
    assert contest["within"] == 0.02 and row["peer"]["side"] > contest["priced"]
    assert row["nce"]["reached"] == (abs(row["nce"]["error"]) <= 0.02)
    ours = "ours" if row["nce"]["reached"] else "ours, still outside 2%"
    for who, found in {ours: row["nce"], "TauFactor (estimate)": row["peer"]}.items():
        grid = [f"{found['side']}³", f"{found['side'] * row['radius']:.0f}"]
        title = f"{row['medium']}, porosity {row['porosity']:.2f}: {who}"
        rows[title] = [*grid, duration(found["seconds"]), room(found["bytes"])]
viz.quote(
    "",
    speed_limit_finest=f"{get('porous-limit', 'rows', 0, 'finest', 'side'):.0f}",
    speed_limit_counted=f"{get('porous-limit', 'counted'):.0f}",
    speed_limit_priced=f"{get('porous-limit', 'priced'):.0f}",
)
viz.table(rows, ["medium and program", "grid", "voxels to a radius", "time", "memory added"], "")

# %% [markdown]
# The pores between overlapping spheres conduct, along one axis between plates. The limit is the
# straight line through the plain answers on a grid of {glue:text}`speed_limit_finest`³ and on one
# half as fine. Our row is measured, on the coarsest of seven grids that, like all finer ones, is within 2%.
#
# TauFactor's rows are **estimates**, since it was not run on those grids. Its answer for the voxels
# is the same as ours, and that answer's error falls as the voxels' size, which gives the grid. We
# count its iterations at {glue:text}`speed_limit_counted`³, and scale them with the side. They are
# only those that bring it within 2% of its own final answer, which flatters it. We measure one
# iteration and the memory at {glue:text}`speed_limit_priced`³, and scale them with the volume.
# The same extrapolation could be applied to TauFactor's answers, and would then spare it the fine grid too.
#
# ## Stiffness
#
# The job is the whole 6×6 tensor of a periodic Gaussian field of 128³ voxels, with every entry within
# 0.5% of the diagonal's. muGrid {cite:p}`mugrid` uses the same finite elements, and preconditions them
# by Fourier transforms. Its wheel runs on one core, so we do too.

# %% mystnb={"table": {"caption": "The stiffness tensor at 128³, beside muGrid.", "name": "tab-speed-mugrid"}} tags=["hide-input"]
rows = {}
for row in results.get("elastic-mugrid", {}).get("rows", []):
    ours, peer = row["seconds"]["nce"], row["seconds"]["peer"]
    rows[row["case"]] = [text(ours), text(peer), text(peer / ours), f"{row['error']:.2%}"]
    assert row["error"] < 0.005
viz.quote(
    "",
    speed_elastic_bytes=text(get("elastic-size", "bytes_per_voxel")),
    speed_elastic_growth=text(ratio("elastic-size", "256", "128")),
)
viz.table(rows, ["case", "ours (s)", "muGrid (s)", "speed-up", "our error"], "")

# %% [markdown]
# muGrid works in single precision, with the quicker of its two Fourier preconditioners. It is stopped as soon
# as its mean stress is accurate enough, whereas our solver must decide for itself. It solves one stretch
# and one shear, and each is counted three times. At 256³ and porosity 0.45, our solve adds
# {glue:text}`speed_elastic_bytes` bytes for each voxel, and takes {glue:text}`speed_elastic_growth` times as long.
#
# ## Mild contrast, on one core
#
# :::{table} The main steps of the 2D method.
#
# | step | processor time | remark |
# |---|---|---|
# | `solve`, conductivity tensor, 1024² | {glue:text}`speed_conduction_time` | as long as {glue:text}`speed_fft_trips` FFT round trips |
# | `solve`, wave tensor, 1024² | {glue:text}`speed_wave_time` | {glue:text}`speed_wave_solves` conduction solves |
# | `solve`, conductivity tensor, 256³ | {glue:text}`speed_volume_time` | needs {glue:text}`speed_volume_gb` |
# | `correlate`, 256 patches of 64² | {glue:text}`speed_correlate_time` | needs {glue:text}`speed_correlate_mb`; {ref}`cost` compares it with a solve |
# | `fit` with its defaults, 160 samples | {glue:text}`speed_fit_time` | |
# :::
#
# With ten times the pixels, a 2D solve takes {glue:text}`speed_time_growth` times as long, and adds
# {glue:text}`speed_memory_growth` times the memory.
#
# Hardware: {glue:text}`speed_hardware`. Versions: {glue:text}`speed_versions`. Benchmarks
# skipped: {glue:text}`speed_skipped`. Ratios move by a tenth or so from run to run.
#
# ### Method
#
# Material
# : A Gaussian field of fraction ½, with lengths 4 and 16 pixels in 2D and 4 in 3D. The physics is
#   `Conduction(5, 20)` or `Wave(1, 2, 10/64, 0.05)`, and the cell is periodic unless it lies
#   between plates. These solves go through corners, where the iterations grow as the square root
#   of the contrast.
#
# Time
# : Except for porous volumes, processor time on one thread, with no graphics card. The two sides of a ratio take turns in
#   one process, and each keeps its best of several runs. The 256³ solve and the unwrapped $S_3$
#   run once.
#
# FFT round trip
# : A real transform of a 1024² single-precision array and its inverse, by PyTorch or SciPy,
#   whichever is faster.
#
# Memory
# : The peak resident size of a fresh process, Python and PyTorch included. The growth from 1024²
#   to 3240² counts only what the solve adds, since a fixed overhead would flatter it.
#
# ### Between plates: TauFactor and PyAMG
#
# At contrast 4, TauFactor and the algebraic multigrid of PyAMG {cite:p}`bell2023` conduct through
# faces, and we use our default, through corners ({ref}`volumes`). The job is the conductivity along every axis. *Equal accuracy* means that
# each method comes within the same distance of the converged answer of its own stencil.

# %% mystnb={"table": {"caption": "Contrast 4 between plates, at equal accuracy.", "name": "tab-speed-plates"}} tags=["hide-input"]
contests = {
    "taufactor-2d": "TauFactor, 1024²",
    "taufactor-3d": "TauFactor, 128³",
    "pyamg-2d": "PyAMG, 1024²",
    "pyamg-3d": "PyAMG, 128³",
}
rows = {}
for name, title in contests.items():
    if name not in results:
        rows[title] = ["", "", "", MISSING]
        continue
    for index, row in enumerate(results[name]["rows"]):
        rows[f"{title}, to {100 * row['accuracy']:g}%"] = [
            ", ".join(str(run["iterations"]) for run in row["peer"]),
            text(row["seconds"]["peer"]),
            text(row["seconds"]["nce"]),
            lead_text(name, index),
        ]
viz.table(rows, ["peer and accuracy", "its iterations", "its time (s)", "ours (s)", "speed-up"], "")

# %% [markdown]
# Over-relaxation needs more iterations as the image widens, and our solver does not. So a lead
# on a wide 2D image does not carry over to a volume that is only 128 voxels across.
#
# The peers get some help that a user would lack:
#
# - They stop as soon as they are accurate enough, which we can tell because we know the answer.
#   Our solver stops by its own error bound.
# - TauFactor gets the best of four relaxation factors for each axis, and the quicker of two
#   memory layouts. Its answer swings about the limit, so it counts as accurate once it stays so
#   for half as many iterations again. Its time is its set-up plus its iterations at their best
#   measured pace. It is stopped at 10,000 iterations, and the speed-up then reads "at least".
# - PyAMG gets the better of classical and smoothed-aggregation multigrid, with conjugate
#   gradients in single precision and the same read-out from the power as ours. Building its
#   matrix is not charged. It is run along x, and that time is counted once for each axis.
#
# `solve` always treats every axis. If you need just one, divide the speed-up by 2, or by 3 in 3D.
#
# ### Do the answers agree?
#
# They should differ by the difference of the stencils, and by no more. We find that difference
# without the peers, by solving the network of faces with SciPy.

# %% mystnb={"table": {"caption": "Our answers and the peers'.", "name": "tab-speed-agreement"}} tags=["hide-input"]
rows = {}
for name, title in contests.items():
    if name not in results:
        rows[title] = [MISSING] * 4
        continue
    converged = results[name]["converged"]
    for row in results[name]["rows"]:
        assert np.allclose(row["nce"], converged["rotated"], rtol=row["accuracy"], atol=0)
        for axis, run in enumerate(row["peer"]):
            ours, exact = converged["rotated"][axis], converged["five_point"][axis]
            allowed = abs(ours - exact) + row["accuracy"] * (ours + exact)
            assert abs(ours / exact - 1) < 0.03
            assert abs(row["nce"][axis] - run["value"]) <= allowed or not run["reached"]
    ours, theirs = row["nce"][0], row["peer"][0]["value"]
    stencils = converged["rotated"][0] / converged["five_point"][0] - 1
    rows[title] = [ours, theirs, ours / theirs - 1, stencils]
header = ["peer", "our Σxx", "its Σxx", "difference", "difference of the stencils"]
viz.table(rows, header, [".4f", ".4f", ".2%", ".2%"])

# %% [markdown]
# That difference is an error of the grid. It shrinks when each pixel of a small image is cut
# into more, and it is the answer through faces that has further to move.

# %% mystnb={"table": {"caption": "The two stencils, as each pixel is cut into more.", "name": "tab-speed-stencils"}} tags=["hide-input"]
rows = {}
for name, title in {"2d": "256²", "3d": "32³"}.items():
    if "stencils" not in results:
        rows[title] = [MISSING] * 3
        continue
    rotated, five_point = (
        np.array(get("stencils", name, key)) for key in ("rotated", "five_point")
    )
    gaps = rotated / five_point - 1
    assert (abs(gaps[1:]) < 0.5 * abs(gaps[:-1])).all() and np.ptp(rotated) < np.ptp(five_point)
    for cut, *row in zip(get("stencils", "cuts"), rotated, five_point, gaps, strict=True):
        rows[f"{title}, " + (f"each edge cut in {cut}" if cut > 1 else "as it is")] = row
viz.table(rows, ["image", "corners", "faces", "difference"], [".4f", ".4f", ".2%"])

# %% [markdown]
# ## Correlations

# %% tags=["remove-cell"]
differences = {name: get(name, "difference") for name in ("porespy", "correlate")}
assert all(differences[name] < 1e-5 for name in differences if name in results)
viz.quote(
    "",
    speed_porespy_difference=f"{differences['porespy']:.0e}" if "porespy" in results else MISSING,
)

# %% [markdown]
# **Two points.** PoreSpy's `two_point_correlation` returns a radial average of $S_2$ without
# wrapping, so our time is that of `two_point(image, periodic=False)` and `radial_average` together,
# at 1024². The speed-up is {glue:text}`speed_porespy`. On PoreSpy's default bins they differ by at most
# {glue:text}`speed_porespy_difference`.
#
# **Three points.** `correlate` keeps only what the series needs of $S_3$ ({ref}`correlations`).
# What that saves on 256 patches of 64² depends on how you would form the whole of $S_3$, so we
# time three ways.
#
# Full: {glue:text}`speed_s3` times slower than `correlate`
# : `three_point(patch, periodic=False)`, with 127⁴ entries. Like `correlate`, it respects the
#   edges of a patch. One patch is timed, and counted 256 times.
#
# Wrapped: {glue:text}`speed_s3_wrapped` times slower
# : `three_point(patch)`, with 64⁴ entries, timed in the same way. It treats a patch as periodic,
#   which mixes opposite edges into the statistic.
#
# From bispectra: {glue:text}`speed_s3_bispectrum` times slower
# : The mean of the wrapped $S_3$ alone, by summing the patches' bispectra in single precision and
#   transforming once. It is the quickest route that we know, and it is checked against
#   `three_point`.
#
# Time is only part of the saving. The wrapped $S_3$ holds 64⁴ numbers for each material, and a fit
# would have to go through them at every step.
#
# **Against a solve.** The statistics of 256 patches replace the solve of one 1024² image. The
# solver's time depends on the medium and on the digits asked of it, so we vary both
# ({numref}`tab-speed-statistics`).

# %% mystnb={"table": {"caption": "The time of the statistics, over that of a solve at contrast 4.", "name": "tab-speed-statistics"}} tags=["hide-input"]
rows = {}
for medium, seconds in results.get("correlate", {}).get("media", {}).items():
    counting = seconds["correlate"]
    shares = [counting / seconds["seven digits"], counting / seconds["three digits"]]
    assert max(shares) < 1
    rows[medium] = [1000 * counting, *shares]
cost = {"speed_cost_full": MISSING, "speed_cost_rough": MISSING}
if rows:
    for name, shares in zip(cost, np.transpose(list(rows.values()))[1:], strict=True):
        cost[name] = f"{shares.min():.0%} to {shares.max():.0%}"
viz.quote("", **cost)
header = ["medium", "statistics (ms)", "over a solve to 7 digits", "to 3 digits"]
viz.table(rows, header, [".0f", ".2f", ".2f"])

# %% [markdown]
# ## Running the benchmarks
#
# ```bash
# make bench                                # install the peers, and run everything
# make bench BENCHMARKS="periodic porespy"  # rerun some, and keep the other results
# make book                                 # bring this page up to date
# ```
#
# | figures | names |
# |---|---|
# | porous volumes | `porous-taufactor`, `porous-porespy`, `porous-size`, `porous-labels`, `porous-limit`, `porous-command`, `segmenting` |
# | stiffness | `elastic-mugrid`, `elastic-size` |
# | `solve` and `fit` at mild contrast | `periodic`, `scaling`, `volume`, `fit` |
# | between plates | `taufactor-2d`, `taufactor-3d`, `pyamg-2d`, `pyamg-3d`, `stencils` |
# | two points | `porespy` |
# | `correlate`, three points, and the statistics against a solve | `correlate` |
#
# `porous-command` needs the repository's history. The peers are the package's `bench` extra, and a
# missing one is skipped. Results from other hardware, or other versions of Python and its libraries,
# are dropped, so that the file describes one machine. Those of an earlier nce are kept, each with
# its version. The code is in `tests/benchmarks/`.
