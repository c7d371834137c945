# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (wave-solvers)=
# # The solvers for waves, and FDTD
#
# *Milk is made of clear water and clear fat. Why can we not see through it?*
#
# The droplets scatter the light. A beam that crosses a mixture of two clear materials fades as if
# it were absorbed, although its power has only gone off in other directions.
#
# For light, the property that corresponds to conductivity is the **permittivity** $\varepsilon$,
# the square of the refractive index. It links the electric field to the **displacement**,
# $\mathbf D = \varepsilon\mathbf E$. A mixture has an effective permittivity $\varepsilon_e$, and a
# beam that fades gives $\varepsilon_e$ an imaginary part. We call that part the **loss**.
#
# Before we can test a model of $\varepsilon_e$, we need its true value. This chapter computes it in
# two independent ways, so that each can check the other: at a single frequency, and by stepping
# Maxwell's equations in time, as the paper does {cite:p}`nie2025`.

# %%
import warnings
from dataclasses import replace

import numpy as np

import nce
from nce import media, viz
from nce.lab.solvers import pulse_response, slab_response
from nce.solvers import exact

# %% [markdown]
# ## A periodic cell cannot lose light
#
# Take a periodic image, which we call the **cell**. Its matrix has the permittivity $\varepsilon_0$
# and its inclusion $\varepsilon_1$, both relative to vacuum. To set up a wave in it, we impose a
# current $\mathbf J$ that oscillates at the frequency $\omega$ and is the same at every point. This
# is the **uniform drive**. Let time enter as $e^{-i\omega t}$, and choose units in which light
# crosses one pixel of vacuum in unit time. Maxwell's equations, and the definition of
# $\varepsilon_e$, are then
#
# $$
# \begin{gathered}
# \nabla\times\nabla\times\mathbf E - \omega^2\varepsilon(\mathbf r)\,\mathbf E = i\omega\mathbf J, \\
# \langle\varepsilon\mathbf E\rangle = \varepsilon_e\langle\mathbf E\rangle .
# \end{gathered}
# $$ (eq-cell-wave)
#
# There is a catch. A scattered wave that leaves the cell on the right comes back on the left, so
# nothing is ever lost. The cell rings like a bell, and $\varepsilon_e$ is real and jumps about from
# one resonance to the next. We cure this by giving the frequency a small imaginary part,
# $\omega \to \omega(1 + i\gamma)$. The **damping** $\gamma$ makes scattered waves die out before
# they come round again, so that the cell behaves like a piece of an endless material.
#
# We take the paper's permittivities, 1 and 2, with $\mathbf E$ in the plane of the image. The paper
# gives the **wavenumber** in the matrix, $k = \omega\sqrt{\varepsilon_0}$, as 10, without a unit.
# We read that as 10 radians across a 64-pixel patch, which makes the wavelength about 40 pixels.
# Here is the loss across a band of wavenumbers, at two dampings.

# %%
k = 10 / 64
wave = nce.Wave(matrix=1, inclusion=2, wavenumber=k, damping=0.05)
image = nce.gaussian_field((256, 256), lengths=8, rng=0)

band = k * np.linspace(0.9, 1.1, 13)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    loss = {
        f"γ = {damping}": [
            nce.solve(image, nce.Wave(1, 2, q, damping)).tensor[0, 0].imag for q in band
        ]
        for damping in (0.005, 0.05)
    }
print(caught[0].message)

# %% tags=["remove-cell"]
spread = {name: max(values) / min(values) for name, values in loss.items()}
assert len(caught) == len(band)  # every run at the smaller damping, and none at the larger
assert spread["γ = 0.005"] > 2 * spread["γ = 0.05"]

# %% mystnb={"figure": {"caption": "The loss of one 256² cell across a band. With too little damping it shows the cell's own resonances.", "name": "fig-wave-damping"}, "image": {"alt": "A random two-phase image, and two curves: one jagged and one smooth."}} tags=["hide-input"]
left, right = viz.panels(2)
viz.image(left, image)
viz.lines(right, band / k, loss, xlabel="wavenumber / k", ylabel=r"Im $\varepsilon_{xx}$")

# %% [markdown]
# The jagged curve in {numref}`fig-wave-damping` shows the resonances of this one cell, and says
# little about the material. That is what the warning above is about. The damping is large enough
# when a wave fades by at least a factor $e$ in crossing the cell. It has a price, though: it
# averages the true response over a relative band of frequencies of about $\pm\gamma$.
#
# ## The solver at one frequency
#
# In two dimensions we can reduce {eq}`eq-cell-wave` to one unknown per pixel. The displacement has
# no divergence, so it is a constant plus the curl of a scalar field,
# $\mathbf D = \mathbf D_0 + \nabla\times\psi$. (Apart from a factor, $\psi$ is the magnetic field.)
# The equation becomes
#
# $$
# \nabla\times\big(\varepsilon^{-1}\mathbf D\big) = \omega^2\psi, \qquad \langle\psi\rangle = 0 .
# $$ (eq-stream-wave)
#
# With zero on the right this would be a conduction problem. So `nce.solve` uses the grid of
# {ref}`solvers`, and a form of conjugate gradients that allows complex numbers.
#
# Layers give an exact test. When $\mathbf E$ points along them, the field in each layer is a
# constant plus a cosine. Matching the fields at the interfaces gives $\varepsilon_e$ in closed
# form.

# %% mystnb={"table": {"caption": "The permittivity along layers, whose period is in pixels.", "name": "tab-wave-layers"}} tags=["hide-input"]
rows = {}
for period in (16, 24):
    closed = exact.layered_permittivity(wave, period)
    solved = nce.solve(media.laminate((1, period), period), wave).tensor
    gap = solved[1, 1] - closed[1, 1]
    rows[period] = [closed[1, 1], solved[1, 1], abs(gap.real) / closed[1, 1].real]
    rows[period] += [abs(gap.imag) / closed[1, 1].imag]
    assert rows[period][2] < 0.001 and rows[period][3] < 0.02
    assert np.isclose(solved[0, 0], 4 / 3)  # across the layers: the harmonic mean, and no loss
header = ["period", "closed form", "solver", "Re error", "Im error"]
viz.table(rows, header, [".4f", ".4f", ".3%", ".2%"])

# %% [markdown]
# The solver matches both parts. The loss is the smaller part, and so has the larger relative error.
#
# ## The solver in time
#
# The second solver is the finite-difference time-domain method, **FDTD**. It updates the electric
# field $\mathbf E$ and the magnetic field $H_z$ in turn, on the staggered grid of Yee (1966; see
# {cite:t}`meep`). We strike the cell with a short pulse of current, and record
# $\langle\mathbf E\rangle$ as it rings. The simulation itself has no damping. We multiply the
# record by $e^{-\gamma\omega t}$ before taking its Fourier transform, which is the same as using
# the complex frequency $\omega(1 + i\gamma)$.
#
# We make two checks. First, both solvers should approach the closed form as we draw the same layers
# with more pixels. Second, when the wavelength is much longer than the features, the right side of
# {eq}`eq-stream-wave` drops out. Then $\varepsilon_e$ must equal the effective *conductivity* of
# the same image, which we call the static tensor.

# %% mystnb={"figure": {"caption": "Left: both solvers approach the closed form for layers. Right: long waves approach the static tensor of a random image.", "name": "fig-wave-refinement"}, "image": {"alt": "Straight lines on logarithmic axes: two falling with resolution, one rising with wavenumber."}} tags=["hide-input"]
zooms = np.array([1, 2, 4, 8])
closed, errors = exact.layered_permittivity(wave, 24), {"one frequency": [], "FDTD": []}
for zoom in zooms:
    layers, finer = media.laminate((1, 24 * zoom), 24 * zoom), replace(wave, wavenumber=k / zoom)
    errors["one frequency"].append(
        abs(nce.solve(layers, finer, tolerance=1e-12).tensor - closed).max()
    )
    errors["FDTD"].append(abs(pulse_response(layers, finer).tensor - closed).max())

orders = [-np.polyfit(np.log(zooms), np.log(error), 1)[0] for error in errors.values()]
assert np.allclose(orders, 2, atol=0.3)
viz.quote(".1f", wave_order=orders[0], fdtd_order=orders[1])

slanted = nce.gaussian_field((125, 125), (10, 4), angle=0.5, rng=0)
static = nce.solve(slanted, nce.Conduction(1, 2), tolerance=1e-12).tensor
long_waves = np.geomspace(1e-4, 1e-2, 5)
gaps = [
    abs(nce.solve(slanted, nce.Wave(1, 2, q), tolerance=1e-12).tensor - static).max()
    for q in long_waves
]

assert gaps[0] < 1e-6 and np.allclose(np.diff(np.log10(gaps)), 1, atol=0.05)
viz.quote(".0e", static_gap=gaps[0])

left, right = viz.panels(2)
scales = {"xscale": "log", "yscale": "log"}
viz.lines(left, 24 * zooms, errors, xlabel="pixels per period", ylabel="largest error", **scales)
left.set_xticks(24 * zooms, 24 * zooms)
left.set_xticks([], minor=True)
viz.lines(
    right,
    long_waves,
    {"": gaps},
    xlabel="k (radians per pixel)",
    ylabel="gap to the static tensor",
    **scales,
)

# %% [markdown]
# Both checks pass ({numref}`fig-wave-refinement`). The errors of the two solvers fall as the powers
# {glue:text}`wave_order` and {glue:text}`fdtd_order` of the pixel size. The gap to the static
# tensor closes as $k^2$, down to {glue:text}`static_gap`.
#
# ## Random images
#
# A random image has no closed form, but it must obey two laws. **Reciprocity** says that source and
# detector can swap places, and it makes the tensor symmetric. **Passivity** says that the material
# cannot amplify a wave, so the loss cannot be negative in any direction. We test both on twelve
# random materials.

# %% tags=["hide-input"]
rng, asymmetry, least_loss = np.random.default_rng(0), [], []
for _ in range(12):
    field = nce.gaussian_field(
        (160, 160), rng.uniform(2, 12, 2), rng.uniform(0.2, 0.8), rng.uniform(0, np.pi), rng
    )
    # Under the uniform drive the solver assumes symmetry. A drive that barely varies makes it work.
    general = replace(wave, inclusion=rng.uniform(1.2, 4), bloch=(1e-12, 0))
    tensor = nce.solve(field, general).tensor
    asymmetry.append(abs(tensor - tensor.T).max())
    least_loss.append(np.linalg.eigvalsh(tensor.imag)[0])

assert max(asymmetry) < 1e-4 and min(least_loss) > 0
viz.quote(".0e", wave_asymmetry=max(asymmetry), least_loss=min(least_loss))

# %% [markdown]
# The largest asymmetry is {glue:text}`wave_asymmetry`, and the smallest loss is
# {glue:text}`least_loss`, which is above zero.
#
# Next we compare the two solvers with each other, on the image of {numref}`fig-wave-damping`. A
# short pulse holds many frequencies, so one run of FDTD gives the whole band.

# %%
band = k * np.linspace(0.7, 1.3, 9)
pulse = pulse_response(image, wave, band)
solved = np.array([nce.solve(image, replace(wave, wavenumber=q)).tensor for q in band])

# %% tags=["remove-cell"]
gap = pulse.tensors - solved
real_gap, imag_gap = (
    (abs(part(gap)).max((1, 2)) / part(solved).max((1, 2))).max() for part in (np.real, np.imag)
)
assert real_gap < 0.005 and imag_gap < 0.05
viz.quote(".2%", fdtd_real_gap=real_gap, fdtd_imag_gap=imag_gap)
viz.quote(",d", wave_iterations=nce.solve(image, wave).iterations, fdtd_steps=len(pulse.times))

# %% mystnb={"figure": {"caption": "Left: the mean field in the struck cell, which rings on after the pulse. Middle and right: the permittivity from that record (dots), and from the solver at one frequency (lines).", "name": "fig-fdtd-agreement"}, "image": {"alt": "A pulse followed by small oscillations, and two plots in which dots lie on or close to a line."}} tags=["hide-input"]
ringing, *parts = viz.panels(3)
early = pulse.times < 300
signals = {"⟨D⟩, imposed": pulse.drive[early], "⟨E⟩": pulse.response[early, 0, 0]}
viz.lines(
    ringing,
    pulse.times[early],
    signals,
    "-",
    xlabel="time (pixel crossings)",
    ylabel="field / peak of ⟨D⟩",
)
ringing.set_yscale("symlog", linthresh=0.01)
for ax, name, part in zip(parts, ("Re", "Im"), (np.real, np.imag), strict=True):
    viz.lines(ax, band / k, {"one frequency": part(solved[:, 0, 0])}, "-", xlabel="wavenumber / k")
    viz.lines(
        ax,
        band / k,
        {"FDTD": part(pulse.tensors[:, 0, 0])},
        "o",
        ylabel=name + r" $\varepsilon_{xx}$",
    )

# %% [markdown]
# Across the band of {numref}`fig-fdtd-agreement`, no entry of the tensor differs by more than
# {glue:text}`fdtd_real_gap` in its real part or {glue:text}`fdtd_imag_gap` in its imaginary part.
# The small offset arises because the two grids treat the staircase of pixels along an interface
# differently. From here on we use the solver at one frequency. It needs
# {glue:text}`wave_iterations` steps here, where FDTD needs {glue:text}`fdtd_steps`.
#
# ## A slab in a beam
#
# Damping is a mathematical device, and an experiment has none. An experiment shines a beam on a
# slab, and lets the scattered light escape. `slab_response` simulates that by FDTD, with absorbing
# layers on both sides to catch the light. {numref}`fig-slab-fields` shows a uniform slab and a
# random one.

# %%
band = k * np.linspace(0.8, 1.25, 19)
rough = nce.gaussian_field((256, 128), lengths=6, rng=0)
random = slab_response(rough, wave, band, tolerance=3e-4)

# %% mystnb={"figure": {"caption": "A plane wave arrives from the left at a uniform slab and at a random one, which lie between the dashed lines.", "name": "fig-slab-fields"}, "image": {"alt": "Straight red and blue wavefronts cross a uniform slab; in a random slab they are bent and broken."}} tags=["hide-input"]
plain = slab_response(np.ones((1, 128), bool), wave)
for ax, title, slab in zip(
    viz.panels(2, height=4.2), ("uniform", "random"), (plain, random), strict=True
):
    picture = np.broadcast_to(slab.field.real, random.field.shape)
    viz.signed_map(
        ax,
        picture,
        "$H_z$ / incident amplitude",
        title,
        limit=2.5,
        x=slab.x,
        axes=("x (pixels)", "y (pixels)"),
    )
    ax.vlines([0, 128], 0, 255, "k", "dashed", linewidth=0.8)

# %% [markdown]
# The random slab bends and breaks the wavefronts. To put a number on that, we split the outgoing
# power into three shares: the part **reflected** as by a mirror, the part **transmitted** straight
# on, and the rest, which is **scattered**.
#
# Again there are two checks. A uniform slab must follow Airy's formula, which adds up the echoes
# between its two faces. A random slab has no formula, but it absorbs nothing, so its three shares
# must add up to one. We measure each share separately.

# %% mystnb={"figure": {"caption": "Left: a uniform slab 40 pixels thick, by FDTD (dots) and by Airy's formula (line). Right: where the power goes in a random slab 128 pixels thick.", "name": "fig-slab-power"}, "image": {"alt": "Dots on an oscillating curve, and three curves whose sum is a flat line at one."}} tags=["hide-input"]
uniform = slab_response(np.ones((1, 40), bool), wave, band, linewidth=0)
reflected, transmitted = exact.uniform_slab(wave, 40, band)

airy_gap = max(
    abs(uniform.reflected - reflected).max(), abs(uniform.transmitted - transmitted).max()
)
assert airy_gap < 0.01 and not uniform.scattered.any()
viz.quote(".2%", airy_gap=airy_gap)

total = random.reflected + random.transmitted + random.scattered
assert abs(total - 1).max() < 0.01 and random.scattered.min() > 0.1
viz.quote(".2%", power_gap=abs(total - 1).max())
viz.quote(".0%", slab_scattered=np.interp(k, band, random.scattered))

left, right = viz.panels(2)
viz.lines(left, band / k, {"Airy": reflected}, "-", xlabel="wavenumber / k")
viz.lines(left, band / k, {"FDTD": uniform.reflected}, "o", ylabel="reflected share of the power")
shares = {name: getattr(random, name) for name in ("transmitted", "scattered", "reflected")}
viz.lines(
    right, band / k, shares | {"sum": total}, xlabel="wavenumber / k", ylabel="share of the power"
)

# %% [markdown]
# The uniform slab follows Airy's formula to {glue:text}`airy_gap` of the incoming power, and the
# random slab's shares add up to one within {glue:text}`power_gap` ({numref}`fig-slab-power`). At
# the wavenumber $k$ the random slab scatters {glue:text}`slab_scattered` of the beam, though it is
# only a few wavelengths thick. {ref}`design` will look for a random slab that scatters far less.
#
# ## What was shown
#
# - A periodic cell shows a loss from scattering only if we add damping, and a smaller cell needs
#   more of it.
# - Two independent solvers converge to the closed form for layers, and agree on a random image.
# - The tensor is symmetric, its loss is positive, and long waves recover the static tensor.
# - A slab in a beam follows Airy's formula when uniform, and conserves power when random.
#
# ## What to try
#
# ::::{admonition} Exercise: the field perpendicular to the image
# :class: tip
# Set `polarisation="out-of-plane"` and a tiny wavenumber. What is $\varepsilon_e$, and why does the
# pattern not matter?
#
# :::{dropdown} Solution
# It is the plain mean, 1.5. That field is parallel to every interface, so it is continuous, and for
# long waves it is uniform.
# :::
# ::::
