# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (wave-series)=
# # SCE and NCE for waves
#
# *Which features of a microstructure scatter light, and how far can we trust the series?*
#
# The series of {ref}`expansion` carries over to waves if we change one thing, the kernel.
# {cite:t}`rechtsman2008` worked this out for long waves, and {cite:t}`torquato2021` for shorter
# ones. The paper builds on their result {cite:p}`nie2025`.
#
# The new kernel is very large on one thin ring of wavevectors, and that has two consequences. The
# loss comes from that ring, which gives the paper its rule for designing clear materials. And the
# ring stops the series from converging, which the paper does not mention. This chapter shows both,
# with {ref}`our earlier materials and damping <wave-solvers>`, and then learns the kernel.

# %%
import warnings
from dataclasses import replace

import numpy as np
from scipy.special import hankel1

import nce
from nce import studies, viz
from nce.exceptions import DivergenceWarning
from nce.studies import comparison, limits, relative_errors, shortcuts
from nce.studies.datasets import unpack

k = 10 / 64
wave = nce.Wave(matrix=1, inclusion=2, wavenumber=k, damping=0.05)

# %% [markdown]
# ## A dipole that radiates
#
# As in conduction, the kernel $t(\mathbf r)$ is the field that one small dipole makes in the
# matrix. But now the dipole oscillates, and sends out waves ({numref}`fig-hankel-kernel`).

# %% mystnb={"figure": {"caption": "The kernel for waves: the field of a dipole that oscillates along y. Waves run out sideways, and hardly at all along the dipole's own axis. The centre is beyond the end of the scale.", "name": "fig-hankel-kernel"}, "image": {"alt": "Two maps of ripples that spread left and right from the centre."}} tags=["hide-input"]
near = np.arange(-80, 81)
values = 1000 * wave.kernel([near[None, :], near[:, None]])[1, 1]
parts = {"real part": values.real, "imaginary part": values.imag}
viz.signed_maps(parts, "$t_{yy}$ (10⁻³ per pixel²)", limit=6, x=near, y=near)

# %% [markdown]
# Much closer than a wavelength, the field is the quadrupole of {numref}`fig-dipole-kernel`. Further
# out it is a wave that spreads in circles, and such waves are described by the Hankel functions
# $\mathcal H_\nu$. With $\mathbf n = \mathbf r/r$ the direction of the lag,
#
# $$
# \begin{aligned}
# t(\mathbf r) = \frac{ik^2}{4}\Big[&\mathcal H_0(kr)\,I \\
# &+ \mathcal H_2(kr)\,(2\mathbf n\mathbf n^\top - I)\Big].
# \end{aligned}
# $$ (eq-hankel-kernel)
#
# Inside a kernel, $k$ always stands for the damped wavenumber $k(1 + i\gamma)$. The kernel for
# conduction falls as $r^{-2}$. Until the damping takes over, this one falls only as $r^{-1/2}$, so
# waves couple points that are far apart.
#
# In Fourier space the kernel is the one for conduction, plus a new term:
#
# $$
# t(\mathbf q) = \underbrace{I - 2\hat{\mathbf q}\hat{\mathbf q}^\top}_{\text{as in conduction}}
#  + \frac{2k^2}{q^2 - k^2}\,(I - \hat{\mathbf q}\hat{\mathbf q}^\top).
# $$ (eq-fourier-wave-kernel)
#
# Look at the denominator. When the length $q$ of the wavevector equals $k$, a ripple of dipoles
# keeps in step with a free wave, and drives it at resonance. The wavevectors of that length form
# **the ring**. On it, only the damping keeps the kernel finite, at about $1/\gamma$.
#
# With this kernel, and with
# $\beta = (\varepsilon_1 - \varepsilon_0)/(\varepsilon_1 + \varepsilon_0)$, the five steps of
# {ref}`expansion` go through unchanged:
#
# $$
# \begin{gathered}
# \beta^2\phi^2(\varepsilon_e - \varepsilon_0 I)^{-1}(\varepsilon_e + \varepsilon_0 I) \\
# = \beta\phi\,I - \sum_{n\ge2} A_n\beta^n .
# \end{gathered}
# $$ (eq-wave-series)

# %% tags=["remove-cell"]
x, y = np.random.default_rng(0).uniform(-40, 40, (2, 200))
r, kc = np.hypot(x, y), wave.complex_wavenumber
n = np.array([x, y]) / r
isotropic = kc**2 * hankel1(0, kc * r) - kc / r * hankel1(1, kc * r)
papers = 0.25j * (isotropic * np.eye(2)[..., None] + kc**2 * hankel1(2, kc * r) * n[:, None] * n)

assert np.allclose(wave.kernel([x, y]), 2 * wave.matrix * papers, rtol=1e-10, atol=0)


def slope(f, x, y, h=1e-3):
    return (f(x + h, y) - f(x - h, y)) / (2 * h), (f(x, y + h) - f(x, y - h)) / (2 * h)


def curl(x, y):
    along_x, along_y = slope(lambda x, y: wave.kernel([x, y]), x, y)
    return along_x[1] - along_y[0]


along_x, along_y = slope(curl, x, y)
expected = kc**2 * wave.kernel([x, y])
residual = abs(np.array([along_y, -along_x]) - expected).max((0, 1)) / abs(expected).max((0, 1))
assert residual.max() < 1e-3
viz.quote(".0e", curl_curl_residual=residual.max())

# %% tags=["remove-cell"]
q = 2 * np.pi * np.fft.fftfreq(1024)
qx, qy = q[None, :] + 1e-12, q[:, None]  # the offset keeps the mean, which the series leaves out
blur = np.exp(-(qx**2 + qy**2 - kc**2) * 2**2 / 2)
lag = np.arange(12, 100)
transformed = np.fft.ifft2(wave.fourier_kernel([qx, qy])[1, 1] * blur)[0, lag]
hankel = wave.kernel([lag, 0 * lag])[1, 1]

gap = abs(transformed - hankel).max() / abs(hankel).max()
assert gap < 0.01
viz.quote(".2%", hankel_fourier_gap=gap)

# %% tags=["remove-cell"]
image, damped = nce.gaussian_field((96, 96), 4, rng=0), replace(wave, damping=0.5)
tensor, identity = nce.solve(image, damped, tolerance=1e-13).tensor, np.eye(2)
beta, phi = wave.beta(), image.mean()
with warnings.catch_warnings(action="ignore", category=DivergenceWarning):
    terms = nce.expand(image, damped, order=30).coefficients
right = beta * phi * identity - sum(beta**n * a for n, a in terms.items())

left = {
    c: (beta * phi) ** 2 * np.linalg.solve(tensor - identity, tensor + c * identity) for c in (1, 5)
}
mismatch = {c: abs(side - right).max() / abs(right).max() for c, side in left.items()}
assert mismatch[1] < 1e-9 and mismatch[5] > 1
viz.quote(".0e", slip_two_corrected=mismatch[1])
viz.quote(".0%", slip_two_printed=mismatch[5])

# %% [markdown]
# We checked all three equations. The kernel equals the paper's, which is written with three Hankel
# functions. It solves $\nabla\times\nabla\times t = k^2 t$ to {glue:text}`curl_curl_residual`, and
# matches its Fourier form to {glue:text}`hankel_fourier_gap`. Under strong damping, thirty terms of
# the series match the solver to {glue:text}`slip_two_corrected`. The paper prints the conductivity
# $\sigma_0$ in the factor $\varepsilon_e + \varepsilon_0 I$; with that, the two sides differ by
# {glue:text}`slip_two_printed`.
#
# ## Why more terms make it worse
#
# For conduction in 2D, more terms always helped in the end. We repeat that experiment for waves. At
# each of three dampings, we compare the series of orders 1 to 10 with the solver, and take the
# median error over six images.

# %% tags=["hide-input"]
images = [nce.gaussian_field((256, 256), 4, rng=seed) for seed in range(6)]
orders, errors = np.arange(1, 11), {}
for damping in (0.05, 0.2, 0.5):
    physics, found = replace(wave, damping=damping), []
    for image in images:
        truth = nce.solve(image, physics, tolerance=1e-10).tensor
        with warnings.catch_warnings(action="ignore", category=DivergenceWarning):
            series = nce.expand(image, physics, order=10)
        found.append(
            [np.linalg.norm(series.truncated(n) - truth) / np.linalg.norm(truth) for n in orders]
        )
    errors[f"γ = {damping}"] = np.median(found, axis=0)

# %% tags=["remove-cell"]
light = errors["γ = 0.05"]
assert orders[light.argmin()] == 3 and light[7] > 10 * light[2]
assert errors["γ = 0.5"][-1] < 1e-6
viz.quote(
    ".1%",
    wave_order_two=light[1],
    wave_order_three=light[2],
    wave_order_four=light[3],
    wave_order_eight=light[7],
)

# %% mystnb={"figure": {"caption": "Left: the median error of the series against the solver. Right: the factor by which its terms grow from one order to the next, at high orders. Above the dashed line the series diverges.", "name": "fig-wave-divergence"}, "image": {"alt": "Three error curves, of which the least damped turns upwards after order 3; and dots on a falling straight line that crosses one."}} tags=["hide-input"]
beta, phi = wave.beta(), images[0].mean()
dampings, growth = np.array([0.03, 0.05, 0.1, 0.2, 0.3, 0.5]), []
for damping in dampings:
    with warnings.catch_warnings(action="ignore", category=DivergenceWarning):
        terms = nce.expand(images[0], replace(wave, damping=damping), order=24).coefficients
    growth.append(beta * (np.linalg.norm(terms[24]) / np.linalg.norm(terms[14])) ** (1 / 10))

assert np.allclose(growth, beta * phi / dampings, rtol=0.15)
viz.quote(".1f", wave_growth=growth[1], wave_growth_predicted=beta * phi / 0.05)
viz.quote(".2f", critical_damping=beta * phi)

left, right = viz.panels(2)
viz.lines(left, orders, errors, xlabel="order", ylabel="relative error of the tensor", yscale="log")
viz.lines(right, dampings, {"βφ/γ": beta * phi / dampings}, "-", xscale="log", yscale="log")
viz.lines(right, dampings, {"measured": growth}, "o", xlabel="damping γ", ylabel="growth per order")
right.axhline(1, color="0.4", linestyle="dashed", linewidth=1)
right.set_xticks(dampings, dampings)
right.set_yticks([0.5, 1, 2, 5], [0.5, 1, 2, 5])
right.minorticks_off()

# %% [markdown]
# At our usual damping, $\gamma = 0.05$, the error is {glue:text}`wave_order_two` at order 2 and
# {glue:text}`wave_order_three` at order 3 ({numref}`fig-wave-divergence`, left). Then it turns
# upwards: it is {glue:text}`wave_order_four` at order 4, and {glue:text}`wave_order_eight` at order 8.
#
# The ring is the cause. To get from one order to the next, we convolve with $t$, which multiplies a
# ripple on the ring by about $1/\gamma$. Then we multiply by $\beta\chi$, and the indicator $\chi$
# averages to $\phi$. So we expect the terms to grow by a factor
#
# $$
# \frac{\beta\phi}{\gamma} \quad\text{per order.}
# $$ (eq-wave-growth)
#
# The right of the figure bears this out. At $\gamma = 0.05$ the terms grow {glue:text}`wave_growth`
# times per order, where {eq}`eq-wave-growth` predicts {glue:text}`wave_growth_predicted`. The
# series converges only if $\gamma$ is above about {glue:text}`critical_damping`.
#
# The first few orders help because only a small share of the spectral density lies on the ring, and
# that share needs a few orders to overtake the rest. `nce.expand` warns when the terms grow.
#
# There is a physical reason for the failure. Scattered waves do not travel in the matrix. They
# travel in the *mixture*, whose wavenumber is $k_e = k\sqrt{\varepsilon_e/\varepsilon_0}$. So the
# true resonance lies at $k_e$, while every term of the series has its resonance at $k$. A Taylor
# series can shift a peak by less than its width, but no further. For waves we therefore stop at
# order 3, and let data make up for the rest.
#
# ## Which ripples scatter a beam?
#
# Think of the material as a sum of ripples, whose strengths are its spectral density
# ({ref}`fields`). In Fourier space, {eq}`eq-second-order` says that $A_2$ is the sum of
# $t(\mathbf q)$ times the spectral density. So the imaginary part of $t(\mathbf q)$ is a map of
# which ripples cause loss.
#
# Under the uniform drive, a ripple $\mathbf q$ in the material makes a ripple of dipoles with the
# same $\mathbf q$. Those radiate if $\mathbf q$ lies on the ring. This is the case that the paper
# treats.
#
# A beam is not uniform. It varies as $e^{i\mathbf b\cdot\mathbf r}$, and $\mathbf b$ is called its
# **Bloch vector**. A ripple $\mathbf q$ in the material now makes dipoles with the wavevector
# $\mathbf q + \mathbf b$, so the kernel becomes $t(\mathbf q + \mathbf b)$ {cite:p}`torquato2021`.
# The ring moves off centre. The spectral density of any image is the same at $\mathbf q$ and
# $-\mathbf q$, so {numref}`fig-ring-to-circle` draws the mean of the map and its reflection through
# the origin.

# %% mystnb={"figure": {"caption": "The wavevectors that cause loss, for E along y, as the drive turns from uniform (left) into a beam along x (right). The gaps at top and bottom are there because a dipole does not radiate along its axis.", "name": "fig-ring-to-circle"}, "image": {"alt": "One ring splits into two that slide apart until they touch at the origin and reach twice as far."}} tags=["hide-input"]
q = k * np.linspace(-2.6, 2.6, 261)
rings, reach = {}, []
for share in (0, 0.5, 1):
    driven = replace(wave, bloch=(share * k, 0))
    loss = driven.fourier_kernel([q[None, :], q[:, None]])[1, 1].imag
    rings[f"b = {share} k"] = (loss + loss[::-1, ::-1]) / 2
    reach.append(-q[loss[130, :130].argmax()] / k)

assert np.allclose(reach, [1, 1.5, 2], atol=0.03)

for ax, (title, values) in zip(viz.panels(3), rings.items(), strict=True):
    viz.value_map(
        ax,
        values,
        "Im $t_{yy}$",
        title,
        x=q / k,
        y=q / k,
        axes=("$q_x/k$", "$q_y/k$"),
        cmap="magma_r",
        vmin=0,
    )

# %% [markdown]
# For a beam, the shifted ring passes through the origin and reaches out to $2k$. Long ripples, near
# the origin, deflect the beam slightly. Ripples at $2k$ send it straight back. Those in between
# scatter it through the angles in between.
#
# That picture comes from order 2 of a series that diverges, so we should test it with the solver.
# We build materials whose ripples all have nearly the same wavenumber $q_0$, by filtering noise and
# cutting it at its median. Then we solve each under the uniform drive and under a beam. The beam
# must have the mixture's wavenumber, $b = k_e$. To estimate that, we use the static value
# $\varepsilon_e = \sqrt{\varepsilon_0\varepsilon_1}$, which Keller's theorem {eq}`eq-keller` gives
# for an isotropic mixture of two phases that look alike.

# %%
k_e = k * 2**0.25
radii = np.arange(0.4, 3.3, 0.1)
size = np.hypot(*np.meshgrid(*2 * [2 * np.pi * np.fft.fftfreq(256)])) / k
noise = np.exp(2j * np.pi * np.random.default_rng(0).random((256, 256)))
ripples = [np.fft.ifft2(noise * np.exp(-(((size - q0) / 0.15) ** 2))).real for q0 in radii]
media = [ripple > np.median(ripple) for ripple in ripples]

drives = {"uniform drive": wave, "beam": replace(wave, bloch=(k_e, 0))}
solved = {
    name: np.array([nce.solve(m, p).tensor[1, 1].imag for m in media]) for name, p in drives.items()
}

# %% tags=["remove-cell"]
uniform, beam = solved.values()
ring, back = uniform.argmax(), np.where(radii > 1.9, beam, 0).argmax()
excess, drop = beam[back] / uniform[back], beam[back] / beam[radii > 2.85].mean()

assert abs(radii[ring] - k_e / k) < 0.1 and abs(radii[back] - 2 * k_e / k) < 0.15
assert excess > 5 and drop > 5 and beam[0] > 3 * uniform[0]
viz.quote(".1f", solver_ring=radii[ring], backscatter_peak=radii[back])
viz.quote(".2f", effective_ring=k_e / k)
viz.quote(".0f", beam_excess=excess, beam_drop=drop)

# %% mystnb={"figure": {"caption": "The solver's loss for materials whose ripples all have nearly the wavenumber q₀. Under the uniform drive, the loss peaks on the ring. A beam is scattered forwards by long ripples, and backwards by those at twice the mixture's wavenumber.", "name": "fig-ring-measured"}, "image": {"alt": "One curve peaks at the effective wavenumber. The other starts high, dips, and peaks again at twice that wavenumber."}} tags=["hide-input"]
ax = viz.panels()
viz.lines(ax, radii, solved, yscale="log", xlabel="$q_0/k$", ylabel=r"Im $\varepsilon_{yy}$")
top = ax.secondary_xaxis("top")
top.set_xticks([1, k_e / k, 2 * k_e / k], ["$k$", "$k_e$", "$2k_e$"])
for mark in top.get_xticks():
    ax.axvline(mark, color="0.6", linewidth=0.8)

# %% [markdown]
# {numref}`fig-ring-measured` holds two lessons, and both matter in {ref}`design`.
#
# First, under the uniform drive the loss peaks at {glue:text}`solver_ring` $k$. So the true ring
# lies at the mixture's wavenumber, $k_e$ = {glue:text}`effective_ring` $k$, and not at $k$.
#
# Second, a beam is scattered by ripples far from that ring. Its loss has a peak at
# {glue:text}`backscatter_peak` $k$, where it is {glue:text}`beam_excess` times the loss under the
# uniform drive. Only beyond $2k_e$ does it fall and stay low, by a factor of
# {glue:text}`beam_drop`. The dip on the way belongs to ripples that would turn the beam through a
# right angle. That would send it along the dipoles' own axis, where they do not radiate.
#
# (wave-training)=
# ## Learning the kernel for waves
#
# {ref}`The paper's NCE <recipe>` carries over, with complex weights. Its physics penalty is now the
# residual of the wave equation. The spectrum of a mixed field is one broad hill, which says little
# about a narrow ring. So we add 100 **band-pass** fields like those above, each with its own
# wavenumber, fraction and alignment. We call the two sets together the **varied media**.

# %%
samples, tensors = studies.load("mixed-train", "band-pass-train", label="permittivity")
paper = nce.fit(samples, tensors, wave, recipe="paper")
variant = nce.fit(samples, tensors, wave)  # our spline variant, the default for waves

# %% mystnb={"table": {"caption": "Mean test errors for waves, with the fraction given. The loss is a few per cent of the real part, so each is scored against its own size. The regression is a polynomial in the same statistics.", "name": "tab-waves"}} tags=["hide-input"]
tests = {
    name: studies.load(f"{name}-test", label="permittivity") for name in ("mixed", "band-pass")
}


def scores(found):
    pairs = zip(found, tests.values(), strict=True)
    return [
        relative_errors(part(t), part(true[: len(t)])).mean()
        for t, (_, true) in pairs
        for part in (np.real, np.imag)
    ]


tuning = [studies.load(f"{name}-validation", label="permittivity") for name in tests]
methods = comparison.untrained(wave) | {
    "paper's NCE": paper.predict,
    "spline variant": variant.predict,
}
methods["regression"] = comparison.regressions((samples, tensors), tuning)[
    "regression, raw S₂ and S₃"
]
rows = {name: scores([method(s) for s, _ in tests.values()]) for name, method in methods.items()}
on_patches = [shortcuts.WAVE_ON_PATCHES.load(f"{name}-test")["permittivity"] for name in tests]
rows["solver on patches (4 images)"] = scores(on_patches)
viz.table(rows, ["method", "mixed, Re", "mixed, Im", "band-pass, Re", "band-pass, Im"], ".2%")

# %% tags=["remove-cell"]
theirs, ours, analytic = (
    rows[m] for m in ("paper's NCE", "spline variant", "plain series, order 3")
)
draws = [variant.predict(s) for s in (tests["mixed"][0], unpack(limits.REDRAWN.load("mixed-test")))]
floor = limits.floor_errors(*map(np.imag, draws)).mean()
assert all(np.less(ours, theirs)) and all(np.less(theirs, analytic))
assert 0.65 * ours[1] < floor < rows["regression"][1] < ours[1]
thirty = tests["mixed"][0][:30], unpack(limits.WHOLE.load("mixed-test"))
cut, whole = (scores([variant.predict(s)] * 2)[1] for s in thirty)
assert whole < 0.9 * cut
viz.quote(".1%", wave_imag_cut=cut, wave_imag_whole=whole)
viz.quote(".2%", wave_paper_real=theirs[0], wave_real_error=ours[0], wave_analytic_real=analytic[0])
viz.quote(".1%", wave_paper_imag=theirs[1], wave_imag_error=ours[1], wave_analytic_imag=analytic[1])
viz.quote(".1%", wave_imag_floor=floor, wave_regression_imag=rows["regression"][1])

turn = np.linspace(0, np.pi, 24, endpoint=False)[:, None]
x, y = np.arange(5, 45) * np.array([np.cos(turn), np.sin(turn)])


def residual(kernel, h=1e-2):
    def curl(x, y):
        return (kernel([x + h, y]) - kernel([x - h, y]))[1] - (
            kernel([x, y + h]) - kernel([x, y - h])
        )[0]

    twice = (
        np.array([curl(x, y + h) - curl(x, y - h), curl(x - h, y) - curl(x + h, y)]) / (2 * h) ** 2
    )
    expected = wave.complex_wavenumber**2 * kernel([x, y])
    return np.linalg.norm(twice - expected) / np.linalg.norm(expected)


free = nce.fit(samples, tensors, wave, recipe="paper", l1=paper.recipe.l1, pde=0)
off, on = residual(free.kernel), residual(paper.kernel)
assert residual(wave.kernel) < 1e-3 and on < off / 2
viz.quote(".2g", residual_off=off, residual_on=on)

# %% [markdown]
# On new mixed fields the paper's NCE gets the real part to {glue:text}`wave_paper_real` and the
# loss to {glue:text}`wave_paper_imag`, where the series of order 3 gives
# {glue:text}`wave_analytic_real` and {glue:text}`wave_analytic_imag` ({numref}`tab-waves`). Our
# spline variant gives {glue:text}`wave_real_error` and {glue:text}`wave_imag_error`. A regression
# does a little better still on the loss, but has no kernel to look at.
#
# Why is the loss so hard? It comes from the few ripples near one wavelength, and the patches hold
# only a sample of those. That sampling alone costs {glue:text}`wave_imag_floor`. On thirty test
# materials, whole images take our spline variant from {glue:text}`wave_imag_cut` to
# {glue:text}`wave_imag_whole`.
#
# The physics penalty does its job here too. At the chosen strength, it cuts the relative residual of the wave
# equation from {glue:text}`residual_off` to {glue:text}`residual_on`.
#
# ## What was shown
#
# - The series for waves has a kernel that is resonant on the ring $|\mathbf q| = k$. With light
#   damping it diverges, and order 3 is about the best.
# - Under the uniform drive, loss comes from ripples on a ring at $k_e$. For a beam it comes from
#   ripples anywhere between 0 and $2k_e$.
# - The paper's NCE beats the series on both parts, but predicts the loss far less well than the
#   real part.
#
# ## What to try
#
# ::::{admonition} Exercise: a weaker contrast
# :class: tip
# At $\gamma = 0.05$ and $\phi = 1/2$, up to which $\varepsilon_1$ does the series converge?
#
# :::{dropdown} Solution
# Equation {eq}`eq-wave-growth` asks for $\beta < 0.1$, so $\varepsilon_1 < 11/9$. Try 1.15 and 1.3
# with `order=30`.
# :::
# ::::
