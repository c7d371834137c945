# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (volumes)=
# # A real scan, and its tortuosity
#
# *Here is a CT scan of snow. How easily does vapour diffuse through it, and how far can we trust
# the number?*
#
# In snow, rock, a battery electrode or a felt, transport often runs through the pores alone. People
# who study such materials report one number for it, the *tortuosity factor*. This chapter computes
# it from a scan, looks at where the current flows, and then corrects for the scan's finite
# resolution. No learning is involved: with the whole volume in hand, we simply solve.
#
# ## From grey values to pores
#
# A CT scanner measures how strongly each small cube of the sample, a *voxel*, absorbs X-rays. Our
# scan is distributed with the `spam` package {cite:p}`spam`. It does not record the size of its
# voxels, so we give lengths in voxels. The tortuosity does not depend on that size.

# %%
import numpy as np
import tifffile

import nce
from nce import viz
from nce.studies import snow
from nce.studies.volumes import refined, scans

grey = tifffile.imread(snow.path())
pores = nce.read_scan(snow.path(), phase="dark", threshold="otsu").image
pores.shape

# %% mystnb={"figure": {"caption": "One slice of the snow scan, the grey values of the whole scan, and the same slice cut into air (light) and ice (dark).", "name": "fig-snow-grey"}, "image": {"alt": "A grey picture of rounded grains, a histogram with two peaks and a line between them, and a two-colour copy of the picture."}} tags=["hide-input"]
left, middle, right = viz.panels(3)
threshold = grey[pores].max()
left.imshow(grey[50], cmap="gray", origin="lower")
middle.hist(grey.ravel() / 1000, 100, color="0.5", weights=np.full(grey.size, 100 / grey.size))
middle.axvline(threshold / 1000, color="C3", label="threshold")
middle.set(xlabel="grey value (thousands)", ylabel="share of the voxels (%)")
middle.legend(fontsize=8)
viz.image(right, pores[50])
for ax in (left, right):
    ax.set(xlabel="x (voxels)", ylabel="y (voxels)")

# %% tags=["remove-cell"]
counts, edges = np.histogram(grey, 50)
cut = np.searchsorted(edges, threshold)
assert counts[cut] < 0.4 * min(counts[:cut].max(), counts[cut:].max())
viz.quote(".3f", snow_porosity=pores.mean())

# %% [markdown]
# The grey values in {numref}`fig-snow-grey` form two peaks: dark air and bright ice. Otsu's rule
# (1979; see {cite:t}`skimage`) puts a threshold where it best separates them. The air's share of the volume,
# the *porosity* $\phi$, is then {glue:text}`snow_porosity`.
#
# ## The number that the field reports
#
# Imagine the sample clamped between two plates, with its other sides sealed. We hold the plates at
# different concentrations and measure the flow. Diffusion obeys the same equation as conduction, so
# we may equally think of a voltage and a current. Let $D_\text{rel}$ be the flow divided by what an
# empty box of the same size would pass.
#
# If the pores were straight tubes from plate to plate, $D_\text{rel}$ would equal the porosity. Real
# pores wind, narrow and end blindly, and so pass less. The tortuosity factor $\tau$ says how many
# times less {cite:p}`kench2023`. Geologists prefer the *formation factor* of Archie (1942; see
# {cite:t}`glover2016`):
#
# $$
# \tau = \frac{\phi}{D_\text{rel}}, \qquad \text{formation factor} = \frac{1}{D_\text{rel}} .
# $$ (eq-tortuosity)

# %%
found = nce.tortuosity(pores)

# %% mystnb={"table": {"caption": "The snow's pores, solved on the voxels as they are.", "name": "tab-snow"}} tags=["hide-input"]
columns = found.diffusivity, found.tortuosity, found.formation_factor, found.connected_porosity
rows = {axis: [column[axis] for column in columns] for axis in "xyz"}
header = ["direction", "diffusivity", "tortuosity", "formation factor", "connected porosity"]
viz.table(rows, header, [".4f", ".3f", ".2f", ".4f"])

# %% tags=["remove-cell"]
tubes = nce.tortuosity(np.broadcast_to(pores[50], pores.shape), "z")
assert np.isclose(tubes.tortuosity["z"], 1)
assert found.tortuosity["z"] > 1.5 and found.connected_porosity["z"] > 0.99 * found.porosity
viz.quote(".2f", snow_tortuosity=found.tortuosity["z"])

# %% [markdown]
# Along $z$ the snow passes {glue:text}`snow_tortuosity` times less than straight tubes would. The
# last column of {numref}`tab-snow` counts only pores that reach both plates. Here that is nearly all of them. Had there
# been none, the diffusivity would be exactly 0 and the tortuosity infinite.
#
# ## Where the current flows
#
# `nce.solve` gives the current in every voxel. We drive it along $z$.

# %%
solution = nce.solve(pores, nce.Conduction(0, 1), "plates", contact="faces", tolerance=1e-5)
current = np.linalg.norm(solution.flux[2], axis=0)

# %% mystnb={"figure": {"caption": "Left: the current density in one vertical slice, with the plates at the top and bottom and the ice in grey. Right: the share of the heat that the busiest pore voxels release.", "name": "fig-snow-current"}, "image": {"alt": "Pores between grey grains glow in their narrow throats, beside a curve that rises well above the diagonal."}} tags=["hide-input"]
left, right = viz.panels(2)
left.set_facecolor("0.75")
shown = np.where(pores, current, np.nan)[:, 50]
axes = ("x (voxels)", "z (voxels)")
viz.value_map(
    left, shown, "current density (empty box = 1)", axes=axes, cmap="magma", vmin=0, vmax=2
)
heat = np.sort(current[pores] ** 2)[::-1].cumsum()
heat, share = heat / heat[-1], np.arange(1, len(heat) + 1) / len(heat)
curves = {"snow": 100 * heat[::200], "straight tubes": 100 * share[::200]}
labels = {"xlabel": "busiest share of the pores (%)", "ylabel": "share of the heat (%)"}
viz.lines(right, 100 * share[::200], curves, "-", **labels)

# %% tags=["remove-cell"]
layers = solution.flux[2, 2].mean(axis=(1, 2))
assert np.allclose(layers, found.diffusivity["z"], rtol=0.01)
half = share[np.searchsorted(heat, 0.5)]
assert half < 0.25
viz.quote(".0%", busiest_share=half)

# %% [markdown]
# The same total current crosses every layer, so it crowds into the throats between grains
# ({numref}`fig-snow-current`). Half of the heat, and thus of the resistance, arises in the busiest
# {glue:text}`busiest_share` of the pore space. That is why narrow places matter so much, and why we
# must ask how well the voxels draw them. To explore the current in 3D, write it to a file for
# ParaView: `nce.lab.io.write_vti("snow.vti", pores, solution)`.
#
# ## Is the scan large enough?
#
# A small piece of snow may not be typical of the rest. To find out, `check_size` cuts every side into
# two, three and four, and solves each block.

# %%
size = nce.lab.solvers.check_size(pores, "z")

# %% mystnb={"figure": {"caption": "Blocks of the snow scan, solved along z. Each faint dot is one block.", "name": "fig-snow-checks"}, "image": {"alt": "Clouds of dots that narrow as the blocks grow."}} tags=["hide-input"]
size.plot(viz.panels(height=3.4))

# %% tags=["remove-cell"]
assert 0.01 < size.error["z"] < 0.15 and np.std(size.parts["z"][4]) > np.std(size.parts["z"][2])
viz.quote(".0%", snow_size_error=size.error["z"])

# %% [markdown]
# The blocks scatter less as they grow ({numref}`fig-snow-checks`). From their scatter we expect that
# another piece of the same snow, as large as ours, would differ from the mean by about
# {glue:text}`snow_size_error`.
#
# ## Why it is quick
#
# A simple solver lets each voxel take the mean of its neighbours, over and over. News from one plate
# then creeps through the pores a voxel at a time, and a scan twice as wide needs at least twice as
# many rounds. Ours is a *multigrid* solver. It merges neighbouring voxels into groups, those groups
# into larger ones, and so on, and corrects the potential on all these networks in every round
# {cite:p}`napov2012`. It merges only voxels that are really joined, so two pores on either side of
# a thin wall stay apart. The number of rounds then hardly depends on the scan's size.

# %%
crops = [pores[:side, :side, :side] for side in (25, 50, 100)]
options = {"contact": "faces", "tolerance": 1e-3}
rounds = [nce.solve(crop, nce.Conduction(0, 1), "plates", **options).iterations for crop in crops]
rounds

# %% tags=["remove-cell"]
assert max(rounds) <= 6

# %% [markdown]
# {ref}`performance` compares our speed with two other packages, TauFactor and PoreSpy.
#
# ## Two ways to join voxels
#
# A solver must decide which voxels exchange current. Its rule is called a *stencil*, and
# {numref}`fig-stencils` shows our two.

# %% mystnb={"figure": {"caption": "The two stencils, on the same few pixels. Dots carry the unknown potentials, and lines are resistors. Only the right-hand network joins the two pores that meet at a corner.", "name": "fig-stencils"}, "image": {"alt": "Two small grids with light pores. On the left, lines join the centres of pixels that share a side, and the network is broken. On the right, diagonal lines join the corners, and it is whole."}} tags=["hide-input"]
few = np.array([[1, 1, 0, 0, 0], [1, 1, 1, 0, 0], [0, 0, 0, 1, 1], [0, 0, 0, 1, 1]], bool)
left, right = viz.panels(2, height=3)
viz.image(left, few, 'contact="faces"')
viz.image(right, few, 'contact="corners"')
style = {"color": "C3", "marker": "o", "markersize": 5}
for y, x in np.argwhere(few):
    for dy, dx in ((0, 1), (1, 0)):
        if np.pad(few, (0, 1))[y + dy, x + dx]:
            left.plot([x, x + dx], [y, y + dy], **style)
    for slope in (0.5, -0.5):
        right.plot([x - 0.5, x + 0.5], [y - slope, y + slope], clip_on=False, **style)
for ax in (left, right):
    ax.set(xlim=(-0.5, 4.5), ylim=(-0.5, 3.5), yticks=range(4))
through = [nce.solve(few, nce.Conduction(0, 1), "plates", contact=c) for c in ("faces", "corners")]
assert through[0].tensor[0, 0] == 0 < through[1].tensor[0, 0]

# %% [markdown]
# - **Through faces.** Each voxel has one potential, at its centre. Two voxels that share a face are
#   joined by half a voxel of each, in series. This is the convention of TauFactor
#   {cite:p}`kench2023`, and `nce.tortuosity` follows it so that its numbers can be compared with
#   published ones.
# - **Through corners.** The potentials sit on the voxels' corners {cite:p}`willot2015`, so current
#   can also slip diagonally past an edge. This is the default of `nce.solve`.
#
# Real grains are not made of cubes, so both rules err, and `nce.lab.solvers.check_resolution` shows how
# far they disagree. We can do better than to choose between them.
#
# ## From the voxels to the material
#
# Take a material with a known answer: insulating spheres in a cubic array, filling three tenths of
# space. Rayleigh's multipole formula (1892; see {cite:t}`mcphedran1978`) gives its conductivity. We
# draw it with smaller and smaller voxels.


# %%
def between_spheres(side):
    """One period of the array. By symmetry it behaves like a sample between plates."""
    distance = np.linalg.norm(np.indices((side,) * 3) - (side - 1) / 2, axis=0)
    return distance > np.quantile(distance, 0.3)


sides = np.array([16, 24, 32, 48, 64, 96])
arrays = [nce.tortuosity(between_spheres(side), "z", extrapolate=True) for side in sides]

solid = np.array([1 - each.porosity for each in arrays])
exact = 1 - 3 * solid / (2 + solid - 0.978 * solid ** (10 / 3))

# %% mystnb={"figure": {"caption": "An array of spheres, as the voxels shrink. The voxels' own answer is too low in proportion to their size. The extrapolated one is nearly right throughout; its bars are the stated errors.", "name": "fig-stencil-convergence"}, "image": {"alt": "A straight line of dots rising to zero error at zero voxel size, under a flat row of dots with bars near zero."}} tags=["hide-input"]
raw = np.array([each.voxels.diffusivity["z"] for each in arrays]) / exact - 1
left_over = np.array([each.diffusivity["z"] for each in arrays]) / exact - 1
stated = np.array([each.error["z"] for each in arrays])
ax = viz.panels(height=3.2)
ax.axhline(0, color="k", linewidth=0.8)
ax.errorbar(1 / sides, 100 * left_over, 100 * stated, fmt="s", color="C0", label="extrapolated")
labels = {"xlabel": "a voxel's size (periods)", "ylabel": "error (%)", "xlim": (0, None)}
viz.lines(ax, 1 / sides, {"the voxels as they are": 100 * raw}, "C1o-", **labels)
_ = ax.legend(loc="lower left", fontsize=8)

# %% tags=["remove-cell"]
assert (raw < 0).all() and 0.8 < -np.polyfit(np.log(sides), np.log(-raw), 1)[0] < 1.2
assert (abs(left_over) < stated).all() and abs(left_over[sides == 32]) < 0.003
viz.quote(".1%", spheres_voxels=-raw[2])
viz.quote(".2%", spheres_limit=abs(left_over[2]))

# %% [markdown]
# A staircase of insulating cubes obstructs more than the smooth sphere that it stands for, so the
# solver reads low. But the error is orderly: it falls along a straight line to zero
# ({numref}`fig-stencil-convergence`). We cannot make a scan finer. We can, however, make it *coarser*,
# by keeping every second voxel. That gives a second point on the line, which we then follow back to
# voxels of no size. This is Richardson's extrapolation (see {cite:t}`hermans`). Writing $D_h$ for $D_\text{rel}$ at voxel size $h$, we use
#
# $$
# \sqrt{D_0} = 2\sqrt{D_h} - \sqrt{D_{2h}} .
# $$ (eq-extrapolation)
#
# The square roots help in tight materials, whose conductivity rises about as the square of their
# throats' width. $D_{2h}$ is the mean over four thinned copies, which start at different voxels. With
# 32 voxels to a period, the spheres' error falls from {glue:text}`spheres_voxels` to
# {glue:text}`spheres_limit`. Now the snow:

# %%
material = nce.tortuosity(pores, "z", extrapolate=True)
print(f"voxels:   {material.voxels.tortuosity['z']:.3f}, to compare with TauFactor")
print(f"material: {material.tortuosity['z']:.2f} ± {material.error['z']:.0%}, for a laboratory")

# %% mystnb={"figure": {"caption": "The snow along z, when only every second, third or fourth voxel is kept. Each faint dot is one thinned copy. The curve is the extrapolation, and the bar at zero is its 90% interval.", "name": "fig-snow-limit"}, "image": {"alt": "Dots that rise as the voxels shrink, and a curve through them that ends in a short bar at zero."}} tags=["hide-input"]
copies = {
    n: [nce.tortuosity(pores[a::n, a::n, a::n], "z").diffusivity["z"] for a in range(n)]
    for n in (1, 2, 3, 4)
}
limit, ax = material.diffusivity["z"], viz.panels(height=3.2)
for n, values in copies.items():
    ax.plot([n] * n, values, "C1.", alpha=0.4)
steps = np.linspace(0, 4)
roots = limit**0.5 + steps * (copies[1][0] ** 0.5 - limit**0.5)
ax.plot(steps, roots**2, "C0--", linewidth=1)
ax.errorbar(0, limit, limit * material.error["z"], fmt="C0s", label="extrapolated")
labels = {"xlabel": "a voxel's size (the scan's = 1)", "ylabel": "relative diffusivity"}
means = [np.mean(values) for values in copies.values()]
viz.lines(ax, list(copies), {"the voxels as they are": means}, "C1o", xticks=range(5), **labels)

# %% tags=["remove-cell"]
shortfall = 1 - material.voxels.diffusivity["z"] / limit
assert (np.diff(means) < 0).all() and shortfall > 2 * material.error["z"]
assert shortfall > size.error["z"]
viz.quote(".0%", snow_shortfall=shortfall, snow_limit_error=material.error["z"])

# %% [markdown]
# The voxels read {glue:text}`snow_shortfall` below the limit ({numref}`fig-snow-limit`), which is more
# than the doubt about the sample's size. The limit's stated error is {glue:text}`snow_limit_error`.
#
# ### How far can it be trusted?
#
# The stated error grows with five signs of trouble: a long step from $D_h$ to $D_0$; a bend in the
# line, which copies of every fourth voxel reveal; thinned copies that disagree, as they do when a wall
# or a throat is one voxel wide; many slivers one voxel wide, as in the crevices between grains; and
# values that *fall* as the voxels shrink, because coarse voxels had
# joined grains that only come close. Above 10%, a warning names the cause.
#
# We chose the formula and its stated error on one set of generated media, and test them on another, in
# {numref}`tab-fine-voxels`. Each medium is a smooth function of position. We find its true limit
# from drawings of 192 and 384 voxels to a period, and then "scan" it with 6 and with 12 voxels to a
# grain's radius. Each phase in turn conducts, and the other insulates.

# %% mystnb={"table": {"caption": "The extrapolation on generated media, with one phase insulating.", "name": "tab-fine-voxels"}} tags=["hide-input"]
tested = refined.results()
misses = {name: abs(tested[name] / tested["true"] - 1) for name in ("voxels", "limit")}
held = np.where(
    np.isnan(tested["true"]),
    np.nan,
    abs(tested["true"] / tested["limit"].clip(min=1e-9) - 1) <= tested["error"],
)
errors = np.where(np.isnan(tested["true"]), np.nan, tested["error"])
rows = {
    "voxels: mean error": np.nanmean(misses["voxels"], (0, 2)),
    "extrapolated: mean error": np.nanmean(misses["limit"], (0, 2)),
    "extrapolated: worst error": np.nanmax(misses["limit"], (0, 2)),
    "stated error: median": np.nanmedian(errors, (0, 2)),
    "stated error holds the limit": np.nanmean(held, (0, 2)),
}
viz.table(rows, ["voxels to a radius", *map(str, refined.SCANS)], ".1%")

# %% tags=["remove-cell"]
assert (rows["extrapolated: mean error"] < rows["voxels: mean error"] / 4).all()
assert np.nanmean(held) > 0.85
rocks = scans.SOLVED.load()
whole = np.array([rocks[name][:2, 0, 0] for name in ("voxels", "limit")])
apart = abs(whole / rocks["halved"][:2, :2].swapaxes(0, 1) - 1).mean(-1)
assert (apart[1] < apart[0] / 2).all()
viz.quote("d", smooth_kinds=len(tested["true"]))
viz.quote(".0%", berea_voxels_apart=apart[0, 0], ketton_voxels_apart=apart[0, 1])
viz.quote(".0%", berea_limit_apart=apart[1, 0], ketton_limit_apart=apart[1, 1])

# %% [markdown]
# Those are {glue:text}`smooth_kinds` kinds of medium, from packed grains to foams and felts. For real
# rocks no limit is known, but a scan and its own halved copy ought to agree. For a sandstone and a
# limestone {cite:p}`mosser2017` the two voxel answers are {glue:text}`berea_voxels_apart` and
# {glue:text}`ketton_voxels_apart` apart, and the extrapolated ones {glue:text}`berea_limit_apart` and
# {glue:text}`ketton_limit_apart`.
#
# ### What no extrapolation can know
#
# It only continues what the scan shows. Pores, cracks and films that are finer than a voxel are in
# none of the copies. Nor can it tell whether two grains touch or miss each other by a hair, and a
# threshold that is wrong stays wrong. The stated error includes none of these.
# {ref}`laboratory` compares with measurements.
#
# ## What was shown
#
# - A threshold and one call turn a CT scan into the tortuosity and formation factors that the field
#   reports. Blocks of the scan show whether it is large enough.
# - Most of the resistance arises in a small part of the pores, where voxels draw the walls as
#   staircases. So the usual solver reads low.
# - `extrapolate=True` removes most of that error, and states the rest.
#
# Most laboratories have no CT scan, only polished sections. {ref}`sections` returns to this snow,
# and throws all but a few slices of it away.
#
# ## What to try
#
# 1. Move the threshold up and down by 5% of the distance between the two peaks. Does the
#    tortuosity change by more than its stated error?
# 2. Extrapolate from `pores[::2, ::2, ::2]`, and then from every third voxel. When does the warning come?
# 3. Cut a round core with `mask=`, along $z$. What does `nce.tortuosity` say if you also ask for $x$?
# 4. Let the ice conduct instead, with `~pores`, as it does for heat.
