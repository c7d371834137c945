# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (design)=
# # Hyperuniform design
#
# *Can a disordered mixture of two clear materials be made clear too?*
#
# Snow is white although ice and air are both transparent. Each grain deflects a little of the
# light, and after many grains nothing is left of the beam. This loss by **scattering** depends on
# how the grains are arranged, and some disordered arrangements scatter very little
# {cite:p}`leseur2016,torquato2021`.
#
# To find one, think of the pattern as a sum of ripples, one for each wavevector $\mathbf q$. The
# spectral density gives the power of each ripple, and {ref}`wave-series` showed that only some
# ripples scatter. The paper {cite:p}`nie2025` proposes to learn from data which ones they are, and
# to build a pattern without them. We follow that plan twice. First we use the paper's NCE, whose
# map describes a drive that is the same everywhere. Then, as our addition, we learn a map for a
# beam of light.
#
# The phases have permittivities 1 and 2 and equal fractions, and the electric field lies in the
# plane. We write $k$ for the wavenumber in the matrix and $k_e$ for that in the mixture. All the
# data and all the tests are simulations.

# %%
from dataclasses import replace

import numpy as np

import nce
from nce import design, viz
from nce.design import zones
from nce.lab.design import learn_loss_map
from nce.lab.solvers import slab_response
from nce.studies import datasets
from nce.studies import design as study
from nce.studies.explorer import explorer

wave, shape = datasets.WAVE, (256, 256)
k, k_e = study.K, study.K_E

# %% [markdown]
# ## From a map to a material
#
# We fit the paper's NCE to the varied media of {ref}`wave-training`. Those media were solved under
# the **uniform drive**, a source that pushes in step at every point. Their loss is the imaginary
# part of the effective permittivity, Im ε. The model's sensitivity map says how much each ripple
# adds to it. We pick out the wavevectors at which the map exceeds 30% of its peak, and call them
# the **zone**. (The paper says "exclusion zone".)

# %%
samples, tensors = datasets.load("mixed-train", "band-pass-train", label="permittivity")
model = nce.fit(samples, tensors, wave, recipe="paper")
typical = nce.correlate(nce.gaussian_field(shape, 4, rng=0))
along_x, along_y = (model.sensitivity(typical, angle, "fourier") for angle in (0, np.pi / 2))
loss_map = (along_x.values + along_y.values).imag / 2
learned = zones.from_map(shape, loss_map, along_x.x, along_x.y, level=0.3)

# %% [markdown]
# Next we need a pattern with no power in the zone. Such a pattern is called **stealthy**
# {cite:p}`torquato2018`. It is easy to delete those ripples from an image, but the result has
# shades of grey. Rounding it back to two phases brings some of the ripples back.
#
# `stealthy_field` therefore works like a thermostat. It measures what is left in the zone, pushes
# the other way, and pushes harder wherever an error persists. Let $\chi$ be the image (1 in the
# inclusion and 0 in the matrix), and $Z\chi$ the part of it that lies in the zone. One step is
#
# $$
# \begin{gathered}
# m \leftarrow m + 0.1\,Z\chi, \\
# \chi \leftarrow \operatorname{cut}\,\bigl(\operatorname{blur}(\chi) - Z\chi - m\bigr).
# \end{gathered}
# $$ (eq-stealthy-step)
#
# Here $m$ is the running total of past errors. "Cut" gives the pixels with the highest values to
# the inclusion, just enough of them to keep the fraction. The slight blur keeps interfaces smooth.
# Islands and holes less than four pixels across are removed.
#
# A finer pattern scatters less, so merely shrinking the grains would look like success. We always
# compare a design with its **random rival**: an isotropic random medium with the same fraction and
# the same length of interface per unit area. The **gain** is the rival's loss divided by the
# design's.

# %%
image = design.stealthy_field(shape, learned, fraction=0.5, rng=0)
rival = design.matched_random(image, rng=0)
losses = [nce.solve(pattern, wave).tensor.trace().imag / 2 for pattern in (image, rival)]
print(f"Im ε is {losses[0]:.4f} for the design and {losses[1]:.4f} for its rival")

# %% tags=["remove-cell"]
quieter = design.zone_power(rival, learned) / design.zone_power(image, learned)
assert (
    learned[zones.ring(shape, k, k_e)].mean() > 0.8 and not learned[~zones.disc(shape, 2 * k)].any()
)
assert image.mean() == rival.mean() == 0.5
assert np.isclose(design.interface_density(image), design.interface_density(rival), rtol=0.01)
assert losses[1] > 2 * losses[0] and quieter > 100 * losses[1] / losses[0]
assert nce.solve(nce.media.laminate(shape, 8), wave).tensor.trace().imag / 2 < losses[0] / 5
viz.quote(",.0f", learned_zone_quieter=round(quieter, -2))
viz.quote(".1f", learned_zone_gain=losses[1] / losses[0])


# %% mystnb={"figure": {"caption": "From a learned map of the loss (left), through the zone outlined on it, to a microstructure (middle) whose spectral density is empty there (right).", "name": "fig-map-to-design"}, "image": {"alt": "A red ring, a pattern of branching grains, and a spectrum with a black ring cut out of it."}} tags=["hide-input"]
def show_spectrum(ax, image, title=""):
    q = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(256)) / k
    near = abs(q) < 4.5
    density = nce.correlations.spectral_density(image)[np.ix_(near, near)] + 1e-9
    scale = {"norm": "log", "vmin": 0.01, "vmax": 100, "cmap": "magma", "axes": q_axes}
    viz.value_map(ax, density, "spectral density (pixels²)", title, x=q[near], y=q[near], **scale)


q_axes, near = ("$q_x/k$", "$q_y/k$"), abs(along_x.x) < 4.5 * k
left, middle, right = viz.panels(3, height=2.6)
q, shown = along_x.x[near] / k, loss_map[np.ix_(near, near)]
viz.signed_map(left, shown, "sensitivity of Im ε", x=q, y=q, axes=q_axes)
left.contour(q, q, shown, [0.3 * shown.max()], colors="k", linewidths=0.6)
viz.image(middle, image)
show_spectrum(right, image)

# %% [markdown]
# {numref}`fig-map-to-design` shows the three steps of the paper's Figure 1. The design has about
# {glue:text}`learned_zone_quieter` times less power in the zone than its rival, and the solver
# finds a gain of {glue:text}`learned_zone_gain`. Under the uniform drive, the paper's plan works. It
# gives a disordered pattern with little loss. If order is allowed, thin flat layers lose still less
# ({ref}`design-goals`).
#
# ## Is it hyperuniform?
#
# The paper connects its designs with **hyperuniform** media, which look disordered up close but are
# almost as even as a crystal from afar {cite:p}`torquato2018`. The first test is that their
# spectral density vanishes as $\mathbf q \to 0$. Clearing a ring does not ensure that, but clearing
# a disc about the origin does.

# %%
stealthy = design.stealthy_field(shape, zones.disc(shape, 1.3 * k_e), rng=0)
pair = {"disc cleared": stealthy, "random rival": design.matched_random(stealthy, rng=0)}
radii = np.geomspace(2, 64, 31)
variance = {name: design.window_variance(pattern, radii) for name, pattern in pair.items()}

# %% [markdown]
# For a second test, we drop a round window of radius $R$ on the image at random, and
# note the fraction inside it. In an ordinary medium the variance of that fraction falls as the
# inverse of the window's area, $R^{-2}$. In a hyperuniform one only the grains on the window's rim
# make it vary, and it can fall as fast as $R^{-3}$.

# %% mystnb={"figure": {"caption": "Two signs of hyperuniformity. Left: the spectral density, averaged over directions. Right: the variance of the fraction in a round window.", "name": "fig-hyperuniformity"}, "image": {"alt": "The design's spectrum drops by three decades below a sharp edge, and its window variance falls more steeply than the random medium's."}} tags=["hide-input"]
wide = radii > 15
left, right = viz.panels(2)
spectra = {name: nce.correlations.spectral_density(x) for name, x in pair.items()}
profiles = {name: nce.correlations.radial_average(s)[1][1:40] for name, s in spectra.items()}
q = 2 * np.pi * np.arange(1, 40) / 256 / k
viz.lines(left, q, profiles, xlabel="$q/k$", ylabel="spectral density (pixels²)", yscale="log")
viz.lines(
    right,
    radii,
    variance,
    xlabel="window radius (pixels)",
    ylabel="variance of φ",
    xscale="log",
    yscale="log",
)
for power, style, values in zip((3, 2), ("k--", "k:"), variance.values(), strict=True):
    guide = 2 * values[-1] * (radii[wide] / 64) ** -power
    viz.lines(right, radii[wide], {f"$R^{{-{power}}}$": guide}, style)
right.set_xticks(radii[::6], [f"{radius:.0f}" for radius in radii[::6]])
right.minorticks_off()

# %% tags=["remove-cell"]
slopes = [np.polyfit(np.log(radii[wide]), np.log(v[wide]), 1)[0] for v in variance.values()]
index = [design.hyperuniformity_index(pattern) for pattern in pair.values()]
assert slopes[0] < -2.7 and slopes[1] > -2.4 and index[0] < 1e-3 and index[1] > 0.3
viz.quote(".1f", stealthy_slope=slopes[0], ordinary_slope=slopes[1], ordinary_index=index[1])
viz.quote(".0e", stealthy_index=index[0])

# %% [markdown]
# The design passes both tests ({numref}`fig-hyperuniformity`). Its spectral density near zero is
# {glue:text}`stealthy_index` of the peak, where the rival's is {glue:text}`ordinary_index`. Its
# variance falls with the exponent {glue:text}`stealthy_slope`, and the rival's with
# {glue:text}`ordinary_slope`. A trace of power remains in the zone, so a large enough window would
# find the medium ordinary again.
#
# Notice the peak just outside the zone. The total power is fixed by the fraction, so what we remove
# must go somewhere, and it piles up at the zone's rim. That will matter when we choose a zone.
#
# ## What the spectral density misses
#
# In our first design the power in the zone fell hundreds of times further than the loss did. One
# reason is the solver's damping, which lets ripples outside the zone cause a little loss. Another
# is that the long grains run one way here and another way there.
# Layers of our two phases have the permittivity 3/2 along them and 4/3 across. So a wave meets a
# permittivity that changes from place to place, and scatters, even where the fraction does not
# change. We call this wandering of the local direction **texture**.
#
# The series describes texture one step beyond the spectral density. Let
# $\delta\chi = \chi - \phi$. The pattern disturbs the field by $t * \delta\chi$, its convolution
# with the kernel $t$. That disturbance polarises the pattern again, in proportion to
# $\delta\chi\,(t * \delta\chi)$. This product can have power in the zone even when $\delta\chi$
# has none. With `clear_texture=True`, the feedback of {eq}`eq-stealthy-step` removes that power too.
# This step is our addition. It comes from the theory, and nothing in it is learned.

# %%
uniform = replace(wave, damping=0.025)  # as little damping as this cell allows
sizes, textures, designs, gains = [0.8, 1.3, 2.5], ["kept", "cleared"], {}, {}
for size in sizes:
    for texture in textures:
        zone, clear = zones.disc(shape, size * k_e), texture == "cleared"
        image = design.stealthy_field(shape, zone, rng=0, clear_texture=clear, iterations=100)
        both = image, design.matched_random(image, rng=0)
        ours, theirs = (nce.solve(pattern, uniform).tensor[1, 1].imag for pattern in both)
        designs[size, texture], gains[size, texture] = image, theirs / ours

# %% tags=["remove-cell"]
assert gains[0.8, "kept"] < 1.5 < gains[1.3, "kept"] / 3
assert gains[2.5, "cleared"] > 2 * gains[2.5, "kept"]


# %% mystnb={"figure": {"caption": "Move the sliders to change the zone. Left: the design's spectral density, with a white circle at kₑ. Middle: a corner of the design. Right: its gain under the uniform drive. Below 1, the design is worse than its random rival.", "name": "fig-design-explorer"}} tags=["hide-input"]
def draw(size, texture):
    left, middle, right = viz.panels(3, height=2.7)
    show_spectrum(left, designs[size, texture])
    circle = k_e / k * np.exp(1j * np.linspace(0, 2 * np.pi, 100))
    left.plot(circle.real, circle.imag, "w--", linewidth=0.7)
    viz.image(middle, designs[size, texture][:128, :128])
    curves = {f"texture {name}": [gains[s, name] for s in sizes] for name in textures}
    viz.lines(right, sizes, curves, xlabel="radius / $k_e$", ylabel="gain", yscale="log")
    right.plot(size, gains[size, texture], "ko", fillstyle="none", markersize=10)
    right.axhline(1, color="0.4", linewidth=1)


explorer(
    draw,
    {"zone radius / kₑ": sizes, "texture": textures},
    start=(2.5, "cleared"),
    alt="A spectrum with a black disc, a two-phase pattern, and two curves of the gain over a random medium.",
)

# %% [markdown]
# Try the smallest disc in {numref}`fig-design-explorer`. The design is hyperuniform, yet gains
# nothing, because the power that it removes lands on the ring at $k_e$, which scatters. Then take
# the largest disc and clear the texture. The long grains break into rounded cells that have no
# direction, and the gain more than doubles.
#
# ## Zones drawn by hand
#
# The paper's own rule is to suppress the power on the ring $|\mathbf q| = k$. We can draw that
# zone, and others, without any model. {numref}`tab-zones` tests six, in stored runs at 512² pixels
# with the damping 0.01. Each ring runs from 0.9 to 1.1 times its radius. We solve each design under
# the uniform drive, and under a beam along $x$.


# %% mystnb={"table": {"caption": "Gains of zones drawn by hand: the geometric mean over five seeds, and their range.", "name": "tab-zones"}} tags=["hide-input"]
def mean(values):
    return np.exp(np.log(values).mean(0))


def summary(values):
    digits = 0 if values.min() > 10 else 1
    return "{:,.{n}f} ({:,.{n}f} to {:,.{n}f})".format(
        mean(values), values.min(), values.max(), n=digits
    )


stored = {name: c.reshape(-1, study.SEEDS, 2) for name, c in study.ZONES.load().items()}
under_uniform, under_beam = (
    dict(zip(study.RULES, stored[name].imag[..., 1] / stored[name].imag[..., 0], strict=True))
    for name in ("uniform", "beam")
)
real_change = stored["uniform"].real[..., 0] / stored["uniform"].real[..., 1] - 1
rows = {
    rule: [summary(under_uniform[rule]), summary(under_beam[rule]), change.mean()]
    for rule, change in zip(study.RULES, real_change, strict=True)
}
viz.table(rows, ["zone", "gain, uniform drive", "gain, beam", "change of Re ε"], "+.1%")

# %% tags=["remove-cell"]
papers, shifted, small, best_uniform, large, best_beam = study.RULES
assert (stored["power"][2, :, 1] > 1000 * stored["power"][2, :, 0]).all()
assert real_change.min() > -0.02
assert mean(under_uniform[papers]) < 2 < mean(under_uniform[shifted])
assert mean(under_beam[papers]) < 1.3 and mean(under_beam[best_uniform]) < 2
assert mean(under_uniform[large]) < 20 < under_uniform[best_uniform].min()
assert under_beam[best_beam].min() > 10
viz.quote(
    ".1f",
    papers_rule_gain=mean(under_uniform[papers]),
    shifted_rule_gain=mean(under_uniform[shifted]),
    papers_rule_beam=mean(under_beam[papers]),
    large_disc_beam=mean(under_beam[large]),
)
viz.quote(".0f", texture_beam=mean(under_beam[best_beam]))

# %% [markdown]
# The paper's rule needs two corrections.
#
# 1. **The ring lies at the mixture's wavenumber.** Under the uniform drive, the ring at $k$ has a
#    gain of {glue:text}`papers_rule_gain`, and the ring at $k_e$ has
#    {glue:text}`shifted_rule_gain`. Our first zone was wide enough to cover both.
# 2. **A beam is scattered by ripples out to $2k_e$.** Those are the ripples that send it straight
#    back ({numref}`fig-ring-to-circle`). For a beam, the ring at $k$ has a gain of
#    {glue:text}`papers_rule_beam`. A disc of radius $2.5k_e$ has {glue:text}`large_disc_beam`, or
#    {glue:text}`texture_beam` once its texture is cleared.
#
# Theory told us where to draw these zones. Could data have told us, as the method promises?
#
# ## Learning the map for a beam
#
# The paper's kernel cannot take a beam, because it has no room for a ring that is off centre. So we
# keep its idea, and give the kernel more freedom. At order 2, a solved tensor gives $A_2$. Its
# imaginary part is a weighted mean of the spectral density $\tilde S$ over all wavevectors:
#
# $$
# \operatorname{Im} A_2 = \bigl\langle\, w(\mathbf q)\, \tilde S(\mathbf q) \,\bigr\rangle_{\mathbf q}.
# $$ (eq-loss-map)
#
# The weight $w$ is the map that we want: the imaginary part of the kernel. Each solved image gives
# one linear equation for it. We solved 400 striped random media of 256² pixels under a beam of
# wavenumber $k_e$, each with its own spacing and direction of stripes, so that each probes another
# part of the plane.
#
# `learn_loss_map` finds $w \ge 0$ on a grid of 33 × 33 wavevectors, by least squares with a penalty
# on roughness. It sees each whole image. It uses neither the wavelength nor the beam's wavevector.

# %%
probes = [study.probe(number) for number in range(study.PROBES.count)]
solved = study.PROBES.load()["permittivity"]
beam_map = learn_loss_map(probes, solved, study.PROBE_BEAM, angle=np.pi / 2)  # E along y

# %% [markdown]
# A fixed rule reads the zone from the map: take everything above 10% of the peak, and add a
# **margin** all round, to keep the power that piles up at the rim away from the ripples that
# scatter. The margin is the rule's only setting. We tried four, from 0 to 0.12 radians per pixel,
# on slabs from two seeds that serve no other purpose, and kept the best.

# %%
margin = study.chosen_margin()
zone = zones.from_map(shape, beam_map.values, beam_map.x, beam_map.y, level=0.1, margin=margin)
image = design.stealthy_field(shape, zone, rng=0)

# %% mystnb={"figure": {"caption": "Left: the map learned for a beam along x. Theory puts the loss on the dashed circles, which the fit was not given. The solid line bounds the zone. Middle: the design for that zone. Right: its spectral density.", "name": "fig-beam-map"}, "image": {"alt": "Dark arcs lie on two circles that touch at the origin. The design has stripes that run mostly along x, and its spectrum has a wide black patch."}} tags=["hide-input"]
left, middle, right = viz.panels(3, height=2.6)
scale = {"x": beam_map.x / k, "y": beam_map.y / k, "axes": q_axes, "cmap": "magma_r"}
viz.value_map(left, beam_map.values, "learned weight $w$", **scale)
q = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(256)) / k
left.contour(q, q, np.fft.fftshift(zone), [0.5], colors="k", linewidths=0.6)
for centre in (-1, 1):
    circle = k_e / k * (centre + np.exp(1j * np.linspace(0, 2 * np.pi, 100)))
    left.plot(circle.real, circle.imag, "--", color="tab:blue", linewidth=0.8)
left.set(xlim=(-5, 5), ylim=(-5, 5))
viz.image(middle, image)
show_spectrum(right, image)

# %% tags=["remove-cell"]
from_circles = abs(np.hypot(abs(beam_map.x) - k_e, beam_map.y[:, None]) - k_e)
close = from_circles <= beam_map.x[1] - beam_map.x[0]
on_circles = beam_map.values[close].sum() / beam_map.values.sum()
assert on_circles > 0.6 and close.mean() < 0.1 and beam_map.cv_error < 0.25
assert margin == study.chosen_margin(texture=True) == max(study.MARGINS)
density = nce.correlations.spectral_density(image)
lengthwise = density[abs(q[:, None]) > abs(q)].sum() / density.sum()
assert lengthwise > 0.8
viz.quote(
    ".0%", map_on_circles=on_circles, circles_area=close.mean(), beam_map_error=beam_map.cv_error
)
viz.quote(".0%", beam_design_lengthwise=lengthwise)
viz.quote(".2f", beam_margin=margin / k_e)

# %% [markdown]
# The data have found the beam's shifted ring and its mirror image, the two circles
# ({numref}`fig-beam-map`). Of the map's total weight, {glue:text}`map_on_circles` lies within one
# grid step of them, on {glue:text}`circles_area` of its area. The best margin was the widest that
# we tried, {glue:text}`beam_margin` $k_e$. The zone is then longer along $q_x$ than along $q_y$, so
# the stripes line up with the beam. Stripes that all run one way also have little texture.
#
# ## Shine a light through it
#
# The last test uses {ref}`FDTD <wave-solvers>`, which steps Maxwell's equations in time. It has no
# damping, and it made none of the training data. We cut a slab of the design, send a plane wave
# through it, and measure the share of the power that leaves in new directions. The medium on both
# sides has the permittivity $\sqrt 2$ of a random mixture, so that the slab's faces hardly reflect.

# %%
patterns = {"random rival": design.matched_random(image, rng=0), "design": image}
slabs = {
    name: slab_response(pattern, wave, outside=study.PERMITTIVITY, tolerance=0.005)
    for name, pattern in patterns.items()
}

# %% mystnb={"figure": {"caption": "A plane wave crosses the random rival and the design from the learned map, from left to right. The interfaces are drawn in grey.", "name": "fig-design-slabs"}, "image": {"alt": "Wavefronts are ragged in the random slab and stay straight in the designed one."}} tags=["hide-input"]
scale = {"limit": 2, "axes": ("x (pixels)", "y (pixels)")}
for ax, (name, slab) in zip(viz.panels(2), slabs.items(), strict=True):
    viz.signed_map(ax, slab.field.real, "$H_z$ / incident amplitude", name, x=slab.x, **scale)
    ax.contour(patterns[name], [0.5], colors="k", linewidths=0.25, alpha=0.35)

# %% tags=["remove-cell"]
diffuse = [slab.scattered[0] for slab in slabs.values()]
assert diffuse[0] > 10 * diffuse[1]
viz.quote(".1%", random_diffuse=diffuse[0], designed_diffuse=diffuse[1])

# %% [markdown]
# The rival in {numref}`fig-design-slabs` scatters {glue:text}`random_diffuse` of the beam, and the
# design {glue:text}`designed_diffuse`. One slab could be luck, so stored runs repeat the test on
# five seeds, with slabs 256 pixels thick and 512 high ({numref}`tab-slabs`). The same rule reads
# the maps learned under the uniform drive. The same margin is added to a disc of radius $2k_e$, and
# to the two circles of the theory, filled in. The last zone is a plain rectangle, $|q_x| \le 4k_e$
# and $|q_y| \le 1.7k_e$, drawn after we had seen the learned one.

# %% mystnb={"table": {"caption": "The share of a beam that a slab scatters, over five seeds.", "name": "tab-slabs"}} tags=["hide-input"]
runs = [study.BEAM_SLABS.load(), study.SLABS.load()]
scattered = np.concatenate([run["scattered"] for run in runs]).reshape(-1, study.SEEDS, 2, 13)
scattered = dict(zip(study.BEAM_RULES + study.SLAB_RULES, scattered, strict=True))
shares = {rule: values[..., study.AT_K] for rule, values in scattered.items()}
slab_gains = {rule: both[:, 1] / both[:, 0] for rule, both in shares.items()}
origins = {rule: "learned" for rule in study.BEAM_RULES if rule.startswith(("beam", "uniform"))}
origins |= {rule: "by hand" for rule in study.SLAB_RULES + study.BEAM_RULES if rule not in origins}
rows = {
    rule: [origin, *mean(shares[rule]), summary(slab_gains[rule])]
    for rule, origin in origins.items()
}
viz.table(rows, ["zone", "origin", "design scatters", "rival scatters", "gain"], ".1%")

# %% tags=["remove-cell"]
bare, ours, ours_cleared, papers_map, spline_map, wide_disc, circles, rectangle, trimmed_map = (
    study.BEAM_RULES
)
gain = {rule: mean(values) for rule, values in slab_gains.items()}
passed = runs[0]["transmitted"].reshape(-1, study.SEEDS, 2, 13)[1, :, 0, study.AT_K]
assert all(abs(run["total"] - 1).max() < 0.01 for run in runs)
assert slab_gains[ours].min() > 10 and slab_gains[best_beam].min() > 10 and passed.min() > 0.97
assert 0.8 < gain[rectangle] / gain[ours] < 1.25 and 3 < gain[papers_map] < gain[ours] / 3
inner_ring = along_y.values.imag * (np.hypot(along_y.x, along_y.y[:, None]) < 1.3 * k_e)
trimmed = zones.from_map(shape, inner_ring, along_y.x, along_y.y, margin=margin)
whole = zones.from_map(shape, along_y.values.imag, along_y.x, along_y.y, margin=margin)
assert whole.sum() > 1.3 * trimmed.sum() and gain[trimmed_map] < 1.5
assert gain[spline_map] < 1.5 and gain[papers] < 1.5 and 3 < gain[bare] < 10
assert gain[ours_cleared] > 2 * gain[ours] and gain[ours] > gain[circles] > 10 > gain[wide_disc]
assert mean(shares[ours])[1] > mean(shares[best_beam])[1]
assert mean(shares[ours_cleared])[0] < mean(shares[best_beam])[0] < mean(shares[ours])[0]
band_gains = {rule: mean(values[:, 1] / values[:, 0]) for rule, values in scattered.items()}
assert band_gains[ours].min() > 10 and study.beam_zone(circles, shape).sum() < zone.sum()
assert band_gains[best_beam][: study.AT_K].min() > 5 and band_gains[best_beam][-1] < 2
viz.quote(".0f", slab_learned=gain[ours], slab_learned_worst=slab_gains[ours].min())
viz.quote(".0f", slab_learned_texture=gain[ours_cleared], slab_circles=gain[circles])
viz.quote(".0f", slab_texture=gain[best_beam])
viz.quote(".1f", slab_papers_rule=gain[papers], slab_uniform_map=gain[papers_map])
viz.quote(".1f", slab_spline_map=gain[spline_map], slab_trimmed_map=gain[trimmed_map])
viz.quote(".0f", slab_rectangle=gain[rectangle])
viz.quote(".1f", slab_disc=gain[large], slab_learned_bare=gain[bare])
viz.quote(".1%", slab_learned_share=mean(shares[ours])[0], slab_learned_passes=passed.mean())
viz.quote(".1%", slab_texture_share=mean(shares[best_beam])[0])
viz.quote(".0%", slab_learned_rival_share=mean(shares[ours])[1])

# %% [markdown]
# **The slab from the beam's learned map scatters {glue:text}`slab_learned` times less than its
# rival, but learning was not needed for that.** The rectangle gains {glue:text}`slab_rectangle`.
# What counts is a wide zone that is longer along the beam.
#
# - **The margin does much of the work.** Without it the learned map gains
#   {glue:text}`slab_learned_bare`. With the margin, and the texture cleared, it gains
#   {glue:text}`slab_learned_texture`.
# - **The paper's ring does not help a beam.** It gains {glue:text}`slab_papers_rule`. The map of
#   the paper's NCE gains {glue:text}`slab_uniform_map`, but by accident: false rings outside the true
#   one pass the threshold and widen its zone. With the map cut off at $1.3k_e$, the gain is
#   {glue:text}`slab_trimmed_map`. Our spline variant's map, whose outer rings are too faint to pass,
#   gains {glue:text}`slab_spline_map`.
# - **A disc solves a harder problem.** At radius $2.5k_e$ it gains {glue:text}`slab_disc`, or
#   {glue:text}`slab_texture` with its texture cleared. It favours no direction, whereas the learned
#   zone and the rectangle were tested for one.

# %% mystnb={"figure": {"caption": "The scattered share of a beam across a band of wavenumbers, for two zones drawn by hand and the learned one. Lines are geometric means over five seeds, and bands show their range.", "name": "fig-design-band"}, "image": {"alt": "For the ring, the design and the random slabs scatter alike. For the disc the design lies far lower, until the wavenumber grows too large. For the learned zone it lies far lower throughout."}} tags=["hide-input"]
axes = {"xlabel": "wavenumber / k", "ylabel": "scattered share", "yscale": "log", "ylim": (1e-3, 1)}
shown = ["ring at k", "disc of 2.5 kₑ, texture cleared", "beam's map"]
for ax, rule in zip(viz.panels(3), shown, strict=True):
    curves = dict(zip(["design", "random rival"], mean(scattered[rule]), strict=True))
    viz.lines(ax, study.BAND / k, curves, "-", **axes)
    for low, high in zip(scattered[rule].min(0), scattered[rule].max(0), strict=True):
        ax.fill_between(study.BAND / k, low, high, alpha=0.25)
    ax.set_title(rule, fontsize=10)
    ax.label_outer()

# %% [markdown]
# {numref}`fig-design-band` changes the colour of the light. The disc is clear for longer waves too,
# and turns cloudy for shorter ones, once their $2k_e$ passes the zone's rim. The learned design
# stays more than ten times clearer than its rival across the whole band.
#
# ## What was shown
#
# - Feedback can empty a zone of the spectral density. If the zone is a disc, the medium is hyperuniform.
# - The map of the paper's NCE lowers the loss under the uniform drive. The paper's rule needs its
#   ring moved to $k_e$, and does not make a clear slab.
# - A map learned under a beam finds the circles of the theory, and gives a clear slab. So does a
#   rectangle drawn by hand.
# - With the electric field in the plane, texture scatters too, and the spectral density does not show it.
#
# ## What to try
#
# ::::{admonition} Exercise: the other polarisation
# :class: tip
# Would clearing the texture help with `polarisation="out-of-plane"`?
#
# :::{dropdown} Solution
# Hardly. That field is parallel to every interface, so layers have the same permittivity whichever
# way they run. A change of their direction then gives the wave nothing to scatter from.
# :::
# ::::
