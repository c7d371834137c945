# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (convergence)=
# # Checks of the SCE: convergence and bounds
#
# *How many orders do we need when the contrast is high?*
#
# At contrast 4, three orders of the series came within a per cent or so of the solver
# ({ref}`expansion`). But metal in plastic, or brine in rock, has a contrast of hundreds or more.
# This chapter shows that the series then converges very slowly. It goes on to show that adding up
# the terms is a poor use of them: the same numbers give upper and lower bounds that close in far
# faster.

# %%
import warnings

import numpy as np
from scipy import interpolate

import nce
from nce import media, series, viz
from nce.series.moments import moments
from nce.studies.explorer import explorer


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


# %% [markdown]
# One image serves the whole chapter, at several contrasts $h$. Half of it is inclusion, so each phase
# is on the verge of connecting from one side to the other. That is a hard case for any series.

# %%
image = nce.gaussian_field((255, 255), lengths=(8, 4), fraction=0.5, angle=np.pi / 6, rng=0)
phases = {contrast: nce.Conduction(1, contrast) for contrast in (2, 4, 10, 30, 100, 300)}
solutions = {h: nce.solve(image, physics, tolerance=1e-13) for h, physics in phases.items()}
truth = {h: solution.tensor for h, solution in solutions.items()}
expansions = {h: nce.expand(image, physics, order=30) for h, physics in phases.items()}
orders = np.arange(1, 31)

# %% mystnb={"figure": {"caption": "The image, and its current under a unit field along x. At high contrast the current keeps to a few long paths, which short chains cannot describe.", "name": "fig-contrast-current"}, "image": {"alt": "A two-phase pattern, a fairly even map of current, and a map with a few bright winding paths."}} tags=["hide-input"]
first, *rest = viz.panels(3)
viz.image(first, image)
for ax, h in zip(rest, (4, 100), strict=True):
    current = np.hypot(*solutions[h].flux[0])
    viz.value_map(
        ax, current / current.mean(), "|J| / ⟨|J|⟩", f"contrast {h}", cmap="magma", vmin=0, vmax=4
    )

# %% [markdown]
# At contrast 4 the current is spread over the whole image ({numref}`fig-contrast-current`). At
# contrast 100 it finds the few paths that run through the inclusion, and squeezes through the necks
# between them. The term of order $n$ sees only $n$ points at a time, so we should expect to need
# many terms to describe such paths.
#
# ## Each order gains a factor of β
#
# The term of order $n$ is $\beta^n A_n$. If the coefficients $A_n$ stay bounded, the terms left out
# after order $N$ add up to a multiple of $|\beta|^N$. This is the first half of the paper's Lemma 1
# {cite:p}`nie2025`. To test it, we measure the factor by which the error shrinks from one order to
# the next. We use the last ten orders before the error reaches the solver's own precision.

# %% mystnb={"table": {"caption": "Each order multiplies the error by a little less than β.", "name": "tab-convergence"}} tags=["hide-input"]
errors, rows = {}, {}
for h in (2, 4, 10, 30, 100):
    errors[h] = np.array([error(expansions[h].truncated(n), truth[h]) for n in orders])
    tail, beta = errors[h][errors[h] > 1e-11][-11:], phases[h].beta()
    rows[h] = [
        beta,
        (tail[-1] / tail[0]) ** 0.1,
        errors[h][2],
        errors[h][-1],
        solutions[h].iterations,
    ]
    assert 0.85 * beta < rows[h][1] < beta
assert solutions[100].iterations > 3 * solutions[4].iterations
viz.quote(".0%", plain_error_at_100=errors[100][-1])
header = [
    "contrast",
    "β",
    "measured factor",
    "error at order 3",
    "at order 30",
    "solver's iterations",
]
viz.table(rows, header, [".3f", ".3f", ".2%", ".0e", "d"])

# %% mystnb={"figure": {"caption": "The error of the series at five contrasts. Each dashed line has the slope of β to the power N.", "name": "fig-error-by-contrast"}, "image": {"alt": "Five falling lines on a logarithmic axis, steep at low contrast and nearly flat at contrast 100."}} tags=["hide-input"]
ax = viz.panels()
for h, curve in errors.items():
    ax.plot(orders, curve[2] * phases[h].beta() ** (orders - 3), "--", color="0.5", linewidth=1)
curves = {f"contrast {h}": curve for h, curve in errors.items()}
viz.lines(
    ax, orders, curves, xlabel="order N", ylabel="relative error", yscale="log", ylim=(1e-11, 2)
)

# %% [markdown]
# The measured factor is a little smaller than $\beta$ at every contrast, as the lemma says
# ({numref}`fig-error-by-contrast`). But $\beta$ tends to 1 as the contrast grows. At contrast 100,
# thirty orders still leave an error of {glue:text}`plain_error_at_100`. The last column of the
# table shows that the solver slows down too.

# %% tags=["remove-cell"]
volume = nce.gaussian_field((25, 25, 25), 3, 0.5, rng=0)
sizes_3d = [np.linalg.norm(a) for a in nce.expand(volume, phases[2], 30).coefficients.values()]
sizes_2d = [np.linalg.norm(a) for a in expansions[2].coefficients.values()]
growth = sizes_3d[-1] / sizes_3d[-2]
assert max(sizes_2d[10:]) < sizes_2d[1] and 1.7 < growth < 2
viz.quote(".2f", coefficient_growth_3d=growth)

# %% [markdown]
# The lemma assumes that the coefficients stay bounded. They do in 2D. In 3D the kernel can double a
# field, and on a random volume we find that $A_{30}$ is {glue:text}`coefficient_growth_3d` times as
# large as $A_{29}$. So in 3D, when the inclusion is the better conductor, each order gains a factor
# of nearly $2\beta$, which is no gain at all past contrast 4. That is the divergence of
# {numref}`fig-series-3d`.
#
# ## A better use of the same terms
#
# Consider the function $1/(1 - z)$. Near $z = 1$ its Taylor series $1 + z + z^2 + \dots$ needs
# hundreds of terms, because a polynomial cannot blow up. Yet a *ratio* of two polynomials, fitted
# to the first two terms, is exact. A ratio of polynomials that matches the first $N$ terms of a
# series is called a **Padé approximant**.
#
# Our series has the same trouble. The moments $M_n$ of {eq}`eq-moments` are the Taylor coefficients
# of a function of $\beta$, and that function has singularities close to $\beta = \pm1$. Bergman and
# Milton found the form that it must take {cite:p}`bergman1976,golden1983`, and that form turns the
# approximants into bounds.
#
# To find it, let $\Gamma$ be the operator that multiplies each Fourier mode of a field by
# $\hat{\mathbf q}\hat{\mathbf q}^\top$. Poisson's equation {eq}`eq-poisson` then reads
# $\mathbf E = \langle\mathbf E\rangle - (h - 1)\,\Gamma\chi\mathbf E$. Multiply it by the indicator
# $\chi$, solve for $\chi\mathbf E$, and put that into the mean current,
# $\langle\mathbf J\rangle = \sigma_0\langle\mathbf E\rangle + \sigma_0(h - 1)\langle\chi\mathbf E\rangle$:
#
# $$
# \frac{\Sigma}{\sigma_0} = I + (h - 1)\,\bigl\langle \chi\,\bigl(1 + (h - 1)\,\chi\Gamma\chi\bigr)^{-1}\chi\bigr\rangle .
# $$
#
# The operator $\chi\Gamma\chi$ depends on the pattern alone. It is symmetric, and its eigenvalues
# $s$ lie between 0 and 1. In the basis of its eigenvectors the inverse is a plain division, and the
# average becomes a sum over the eigenvalues with positive weights $\mu$:
#
# $$
# \frac{\Sigma}{\sigma_0} = I + (h - 1)\int_0^1\frac{d\mu(s)}{1 + (h - 1)\,s}.
# $$ (eq-spectral)
#
# So all that the conductivity knows of a pattern is a distribution of weight along the interval
# from 0 to 1. We do not know that distribution. But the first $N$ moments fix its averages of
# $1, s, \dots, s^{N-1}$. Among all distributions with those averages, one gives the least
# conductivity and one the greatest. Both put their weight at a few points, so both are ratios of
# polynomials in $h$. We call them the **Padé bounds**. Each new moment rules out more
# distributions, so the bounds can only tighten.
#
# `series.pade` computes them. Raw moments lose their digits to rounding, so it uses Lanczos's
# method, which keeps each new field orthogonal to the earlier ones. {cite:t}`bergman1992` made a
# similar computation for periodic materials.

# %% mystnb={"table": {"caption": "The Padé bounds at contrast 100.", "name": "tab-pade"}}
approximants = series.pade(image, order=30)
rows = {n: [bound[0, 0] for bound in approximants.bounds(phases[100], n)] for n in (1, 3, 10, 30)}
rows["solver"] = [truth[100][0, 0]] * 2
viz.table(rows, ["moments", "lower bound of Σxx", "upper bound of Σxx"], ".2f")

# %% tags=["remove-cell"]
discs, physics = media.disc_array(63, 0.6), phases[100]
of_discs, beta = series.pade(discs, order=6), physics.beta()
top, bottom = interpolate.pade([0, *moments(discs, physics, 6)[:, 0, 0]], 3)
response = top(beta) / bottom(beta)
assert np.isclose(of_discs.bounds(physics)[0][0, 0], (1 + response) / (1 - response))

classical = [
    series.wiener_bounds(physics, discs.mean()),
    series.hashin_shtrikman_bounds(physics, discs.mean()),
    series.three_point_bounds(physics, discs.mean(), series.three_point_parameter(discs)),
]
assert np.allclose([np.array(of_discs.bounds(physics, n))[:, 0, 0] for n in (1, 2, 3)], classical)

# %% tags=["hide-input"]
for h, physics in phases.items():
    lower, upper = zip(*(approximants.bounds(physics, n) for n in orders), strict=True)
    steps = np.diff([*lower, truth[h], *upper[::-1]], axis=0)
    assert np.linalg.eigvalsh(steps).min() > -1e-9 * h

lower, upper = np.swapaxes([approximants.bounds(phases[100], n) for n in orders], 0, 1)
midpoint = [error(tensor, truth[100]) for tensor in (lower + upper) / 2]
half_gap = np.linalg.norm(upper - lower, axis=(1, 2)) / 2 / np.linalg.norm(truth[100])
assert midpoint[-1] < half_gap[-1] < 0.005 and errors[100][-1] > 0.05
viz.quote(".2%", pade_error_at_100=midpoint[-1], pade_half_gap=half_gap[-1])

# %% tags=["remove-cell"]
gap_factor, root = (half_gap[-1] / half_gap[-11]) ** 0.1, np.sqrt(100)
assert abs(gap_factor - (root - 1) / (root + 1)) < 0.02
viz.quote(".3f", pade_factor=gap_factor, pade_theory=(root - 1) / (root + 1), beta_at_100=beta)

# %% [markdown]
# The bounds of {numref}`tab-pade` enclose the solver's answer, as they do at every order, contrast
# and direction that we tried. For an isotropic material, the first three pairs are the classical
# bounds of {numref}`fig-classical-bounds`. {numref}`fig-pade` compares their midpoint with the
# **plain series**, by which we mean the terms simply added up.

# %% mystnb={"figure": {"caption": "The same moments at contrast 100, used in two ways. Half the gap between the bounds is an error bar that needs no solver.", "name": "fig-pade"}, "image": {"alt": "Three falling curves on a logarithmic axis. The two from the Padé bounds fall far faster than the plain series."}} tags=["hide-input"]
curves = {"plain series": errors[100], "Padé, midpoint": midpoint, "Padé, half the gap": half_gap}
viz.lines(viz.panels(), orders, curves, xlabel="order N", ylabel="relative error", yscale="log")

# %% [markdown]
# Where thirty terms of the plain series were {glue:text}`plain_error_at_100` off, the midpoint is
# {glue:text}`pade_error_at_100` off, and the bounds *guarantee* {glue:text}`pade_half_gap`. Each
# order multiplies the gap by {glue:text}`pade_factor`, where the plain series has $\beta$ =
# {glue:text}`beta_at_100`. At contrast 10, $\beta$ would be {glue:text}`pade_theory`. So the bounds
# converge as if the contrast were its own square root. Try other orders and contrasts in
# {numref}`fig-order-explorer`.

# %% mystnb={"figure": {"caption": "Move the sliders: the series and the Padé bounds beside the solver. Left: against order, at the chosen contrast. Right: against contrast, at the chosen order.", "name": "fig-order-explorer"}} tags=["hide-input"]
ratios = {
    h: np.array([[expansions[h].truncated(n), *approximants.bounds(phases[h], n)] for n in orders])[
        :, :, 0, 0
    ]
    / truth[h][0, 0]
    for h in phases
}


def draw(order, contrast):
    by_contrast = np.array([ratio[order - 1] for ratio in ratios.values()])
    views = [(orders, ratios[contrast], order), (list(phases), by_contrast, contrast)]
    left, right = viz.panels(2, height=2.9)
    for ax, (x, values, chosen) in zip((left, right), views, strict=True):
        ax.fill_between(
            x, *values.T[1:], color=viz.colour("Padé"), alpha=0.3, linewidth=0, label="Padé bounds"
        )
        ax.axhline(1, color="k", linewidth=1, label="solver")
        ax.plot(x, values[:, 0], ".-", color=viz.colour("plain series"), label="plain series")
        ax.axvline(chosen, color="0.4", linestyle=":")
        ax.set_ylim(0, 2)
    left.set(xlabel="order N", ylabel="$\\Sigma_{xx}$ / solver's value")
    right.set(xlabel="contrast", xscale="log")
    right.set_xticks(list(phases), map(str, phases))
    right.minorticks_off()
    left.legend(fontsize=8, loc="upper right")


explorer(
    draw,
    {"order": [1, 3, 7, 15, 30], "contrast": [10, 100]},
    start=(7, 100),
    alt="A band narrows around the solver's value as the order grows, while the plain series creeps up from below.",
)

# %% [markdown]
# ## One set of moments, every contrast
#
# The moments do not depend on the conductivities. Once we have them, we can bound $\Sigma$ for any
# pair of phases without touching the image again.

# %% mystnb={"figure": {"caption": "Bounds at every contrast from one set of moments, divided by the geometric mean of the two conductivities.", "name": "fig-pade-sweep"}, "image": {"alt": "Three nested bands open outwards from contrast one; the darkest stays thin until a contrast of about one hundred either way."}} tags=["hide-input"]
sweep = np.geomspace(1e-3, 1e3, 61)
swept = {
    n: np.array([approximants.bounds(nce.Conduction(1, h), n) for h in sweep]) for n in (3, 10, 30)
}
truth_3d = nce.solve(volume, phases[100]).tensor
pade_3d = error(series.pade(volume, order=30).tensor(phases[100]), truth_3d)
with warnings.catch_warnings(action="ignore", category=series.DivergenceWarning):
    assert error(nce.expand(volume, phases[100], order=30).tensor, truth_3d) > 0.5
widest = swept[30][-1, 1, 0, 0] / swept[30][-1, 0, 0, 0]
assert pade_3d < 0.005 and widest > 1.2
viz.quote(".2%", pade_3d_error=pade_3d)
viz.quote(".1f", pade_ratio_at_1000=widest)

ax = viz.panels()
for (n, found), shade in zip(swept.items(), (0.15, 0.35, 0.9), strict=True):
    low, high = found[:, :, 0, 0].T / np.sqrt(sweep)
    ax.fill_between(sweep, low, high, color=viz.colour("Padé"), alpha=shade, label=f"{n} moments")
ax.set(
    xscale="log",
    yscale="log",
    xlabel="contrast",
    ylabel="$\\Sigma_{xx}/\\sqrt{\\sigma_0\\sigma_1}$",
)
viz.lines(ax, list(truth), {"solver": [truth[h][0, 0] / np.sqrt(h) for h in truth]}, "ko")

# %% [markdown]
# The bounds also work in 3D, where the plain series diverges: on a random volume at contrast 100,
# their midpoint is {glue:text}`pade_3d_error` off. But they have a limit. At contrast 1000 the
# bounds from thirty moments are still a factor of {glue:text}`pade_ratio_at_1000` apart
# ({numref}`fig-pade-sweep`). The answer then depends on whether long paths connect, and chains of
# thirty points cannot tell.
#
# ## What was shown
#
# - In 2D each order multiplies the error of the plain series by about $\beta$. At high contrast
#   that is very slow.
# - The conductivity has the form {eq}`eq-spectral`, so the same moments give nested bounds at every
#   contrast, in 2D and 3D.
# - Those bounds converge as if the contrast were its square root.
#
# Thirty moments need the whole image. {ref}`resummation` asks how far the same idea goes with only
# the first three.
#
# ## What to try
#
# ::::{admonition} Exercise: separate grains
# :class: tip
# Replace the image by `media.hard_discs((255, 255), 7, 0.3, rng=0)`. Which bound lies near the
# solver at contrast 100?
#
# :::{dropdown} Solution
# The lower one. The upper bound must allow for thin conducting paths that the first moments have
# not yet ruled out, and separate discs have none. If you know which phase is connected, use the
# bound on that side in place of the midpoint.
# :::
# ::::
