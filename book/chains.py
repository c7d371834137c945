# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (chains)=
# # Checks of the SCE: kernel, chains and lemmas
#
# *Is the paper's formula for the coefficients right, and how many chains does it need?*
#
# {ref}`expansion` computed the coefficients $A_n$ by a recursion on the whole image. The paper
# {cite:p}`nie2025` states them differently, as sums over chains of points, which need only the
# correlations $S_n$. This chapter checks the kernel and that formula, and mends its misprints. It
# then tests two lemmas and a conjecture on the cost of such sums. A newcomer can skip it.

# %%
import numpy as np
import sympy as sp
from scipy import ndimage, special

import nce
from nce import viz
from nce.correlations import total_correlation
from nce.studies.configurations import (
    chain_determinant,
    direct_sum,
    expand_short_chains,
    grid_kernel,
)

physics = nce.Conduction(matrix=5, inclusion=20)


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


# %% [markdown]
# (kernel-checks)=
# ## The kernel
#
# The Green's function $g$ of {eq}`eq-hessian` is the potential of a unit source. So a unit current
# must cross every circle or sphere around the source, and $\nabla^2 g$ must vanish everywhere else.
# SymPy checks both, and compares the Hessian of $g$ with the formula ({numref}`tab-kernel`).

# %% mystnb={"table": {"caption": "The kernel for conduction passes its checks. The last column compares the library's kernel with the Hessian at one lag.", "name": "tab-kernel"}} tags=["hide-input"]
r, rows = sp.Symbol("r", positive=True), {}
for d, omega, green in [
    (2, 2 * sp.pi, -sp.log(r) / (2 * sp.pi)),
    (3, 4 * sp.pi, 1 / (4 * sp.pi * r)),
]:
    lag = sp.Matrix(sp.symbols("x y z", real=True)[:d])
    hessian = sp.hessian(green.subs(r, lag.norm()), lag)
    formula = (d * lag * lag.T / lag.norm() ** 2 - sp.eye(d)) / (omega * lag.norm() ** d)
    point = [3, 1, 2][:d]
    exact = [
        -green.diff(r) * omega * r ** (d - 1),
        sp.simplify(hessian.trace()),
        sp.simplify(hessian - formula).norm(),
    ]
    gap = abs(physics.kernel(np.array(point)) - d * sp.lambdify(lag, hessian)(*point)).max()
    assert exact == [1, 0, 0] and gap < 1e-12
    rows[f"{d}D"] = [*map(int, exact), gap]
header = ["", "current", "∇²g", "Hessian − formula", "library − formula"]
viz.table(rows, header, ["d", "d", "d", ".0e"])

# %% [markdown]
# ## The determinant formula
#
# In {eq}`eq-third-order` each chain of three points was weighted by $S_3$ less a product of two
# $S_2$. Apart from a factor, that is a 2 × 2 determinant. The weight of a longer chain is a larger
# determinant, called the **total correlation** $\Delta_n$ {cite:p}`torquato2002`:
#
# $$
# \begin{gathered}
# A_n = \Bigl(-\frac1\phi\Bigr)^{n-2}\sum_{\text{chains}}\Delta_n \\
# {}\times t(1,2)\cdots t(n-1,n), \\
# \Delta_4 = \begin{vmatrix} S_2(12) & \phi & 0 \\ S_3(123) & S_2(23) & \phi \\
# S_4(1234) & S_3(234) & S_2(34)\end{vmatrix}.
# \end{gathered}
# $$ (eq-determinant)
#
# As before, the digits name the points of the chain ({numref}`fig-chain`). For any $n$, each row
# ends its correlations one point later than the row above, and each column starts them one point
# later than the column to its left.
#
# This looks nothing like the recursion {eq}`eq-recursion`. On an image of 5 × 5 pixels we can
# compare the two by brute force. `direct_sum` lists every chain, counts its correlations, and takes
# its determinant.

# %% mystnb={"table": {"caption": "The determinant formula against the recursion, on an image of 5 × 5 pixels.", "name": "tab-determinant"}}
tiny = np.random.default_rng(0).random((5, 5)) < 0.4
fast = nce.expand(tiny, physics, order=30).coefficients
slow = {n: direct_sum(tiny, physics, n) for n in (2, 3, 4, 5)}
gaps = {n: error(found.coefficient, fast[n]) for n, found in slow.items()}

rows = {n: [slow[n].total_correlations.size, fast[n][0, 0], gaps[n]] for n in slow}
viz.table(rows, ["n", "chains", "xx entry of Aₙ", "relative gap"], [",d", ".6f", ".0e"])

# %% tags=["remove-cell"]
assert max(gaps.values()) < 1e-11
viz.quote(".0e", determinant_gap=max(gaps.values()))

# %% [markdown]
# The two agree to {glue:text}`determinant_gap`, which is rounding error.
#
# ### Three misprints
#
# The same test settles how to read the paper's version of {eq}`eq-determinant`.
#
# 1. The second entry of its last row is "$S_{n-1}$ of the points $1,\dots,n$", which is one point
#    too many. At $n = 4$ it could mean $S_3(234)$, $S_3(123)$ or $S_4(1234)$. We try each.
# 2. Its prefactor has an undefined $\rho$ where we wrote $\phi$. We solve for the $\rho$ that gives
#    the right $A_4$.
# 3. Its series stops when $n$ reaches the number of pixels. We look at the next coefficient.

# %% mystnb={"table": {"caption": "Three readings of the doubtful entry in the paper's determinant.", "name": "tab-readings"}} tags=["hide-input"]
links = np.indices((5,) * 6).reshape(3, 2, -1)  # [link, y or x, chain]
points = np.cumsum([0 * links[0], *links], axis=0)
y, x = np.indices((5, 5)).reshape(2, -1, 1)
inside = np.array([tiny[(y + dy) % 5, (x + dx) % 5] for dy, dx in points])
factors = [grid_kernel(physics, (5, 5))[:, :, dy, dx] for dy, dx in links]


def chain_sum(entry):
    """The sum over chains, with `entry` as the first and last point of the doubtful entry."""

    def correlation(*span):
        first, last = entry if span == (1, 3) else span
        return inside[first : last + 1].all(axis=0).mean(axis=0)

    return np.einsum("n,abn,bcn,cdn->ad", chain_determinant(correlation, 4), *factors)


readings = {"S₃(234)": (1, 3), "S₃(123)": (0, 2), "S₄(1234)": (0, 3)}
wrong = {name: error(chain_sum(e) / tiny.mean() ** 2, fast[4]) for name, e in readings.items()}
rho = np.sqrt(chain_sum((1, 3))[0, 0] / fast[4][0, 0])
assert wrong["S₃(234)"] < 1e-11 and min(wrong["S₃(123)"], wrong["S₄(1234)"]) > 0.05
assert np.isclose(rho, tiny.mean()) and abs(fast[tiny.size + 1]).max() > 1e-8
viz.quote(".0%", misread_first=wrong["S₃(123)"], misread_all=wrong["S₄(1234)"])
viz.quote(".4f", fitted_rho=rho, tiny_fraction=tiny.mean())
viz.table({name: [gap] for name, gap in wrong.items()}, ["entry read as", "error of A₄"], ".0%")

# %% [markdown]
# Only $S_3(234)$ works. Dropping the last point puts $A_4$ off by {glue:text}`misread_first`, and
# keeping all four by {glue:text}`misread_all`. The fitted $\rho$ is {glue:text}`fitted_rho`, and
# the fraction is {glue:text}`tiny_fraction`, so $\rho$ means $\phi$. And $A_{26}$ is not zero on
# these 25 pixels. The series does not end, because a chain may visit a pixel twice.
#
# ## Lemma 1: the cost of summing chains
#
# {ref}`convergence` showed that the error at order $N$ is about $|\beta|^N$. So reaching an error
# $\epsilon$ takes $N \approx \ln\epsilon/\ln|\beta|$ orders. On $G$ pixels there are $G^{N-1}$
# chains of $N$ points, since every point after the first can lie anywhere. The cost therefore grows
# as a power of the error:
#
# $$
# \text{cost} \propto G^{\ln\epsilon/\ln|\beta|} = \epsilon^{\,\ln G/\ln|\beta|}.
# $$ (eq-direct-cost)
#
# The paper reaches the middle expression too, but then rewrites it as $\epsilon^{-|\beta|\ln G}$.
# To decide between the two exponents, we measure the error at each order on the image of
# {numref}`fig-contrast-current`, and fit the number of chains against it.

# %% mystnb={"table": {"caption": "The exponent of the error in the cost of summing chains: fitted, derived, and as printed.", "name": "tab-cost"}} tags=["hide-input"]
image = nce.gaussian_field((255, 255), lengths=(8, 4), fraction=0.5, angle=np.pi / 6, rng=0)
phases = {h: nce.Conduction(1, h) for h in (2, 4, 10)}
expansions = {h: nce.expand(image, pair, order=30) for h, pair in phases.items()}
orders, rows = np.arange(1, 31), {}
for h in phases:
    truth = nce.solve(image, phases[h], tolerance=1e-13).tensor
    errors = np.array([error(expansions[h].truncated(n), truth) for n in orders])
    beta, used = phases[h].beta(), (orders > 6) & (errors > 1e-11)
    log_chains = (orders[used] - 1) * np.log(image.size)
    fitted = np.polyfit(np.log(errors[used]), log_chains, 1)[0]
    rows[h] = [fitted, np.log(image.size) / np.log(beta), -beta * np.log(image.size)]
    assert 0.7 < fitted / rows[h][1] < 1 and fitted / rows[h][2] > 2
viz.quote(".1f", cost_fitted=rows[4][0], cost_derived=rows[4][1], cost_printed=rows[4][2])
viz.table(rows, ["contrast", "fitted exponent", "ln G / ln |β|", "−|β| ln G"], ".1f")

# %% [markdown]
# At contrast 4 the fitted exponent is {glue:text}`cost_fitted`. Equation {eq}`eq-direct-cost`,
# which is a worst case, gives {glue:text}`cost_derived`, and the printed form only
# {glue:text}`cost_printed`. So the lemma's message stands, and is stronger than printed: summing
# chains is hopeless beyond the first few orders.
#
# That is the cost of one *algorithm*, though, and not of the problem. With the image in hand, the
# recursion {eq}`eq-recursion` gives the same coefficients in about $N G\log G$ operations, which
# grows only as $\ln(1/\epsilon)$. Someone who has only the correlations must still sum over chains,
# and will want to know how many can be skipped.
#
# ## Lemma 2: how many chains count?
#
# In most materials, points further apart than some range $r_0$ are independent. The paper's Lemma 2
# argues in two steps. First, $\Delta_n$ vanishes unless the points form one cluster, connected by
# steps shorter than $r_0$. Second, only a share $p^{\,n-1}$ of all chains are such clusters, where
# $p$ is the share of the image that lies within $r_0$ of a given point. If $p < 1$, the share of
# chains that count should fall exponentially with $n$.

# %% tags=["remove-cell"]
threshold = {d: (special.gamma(d / 2 + 1) / np.pi ** (d / 2)) ** (1 / d) for d in (2, 3)}
assert np.allclose([np.pi * threshold[2] ** 2, 4 / 3 * np.pi * threshold[3] ** 3], 1)
assert abs(threshold[2] - 0.61) > 0.04 and abs(threshold[3] - 0.64) > 0.015
viz.quote(".3f", threshold_2d=threshold[2], threshold_3d=threshold[3])

# %% [markdown]
# (In an image of unit side, the paper's formula puts $p = 1$ at $r_0$ = {glue:text}`threshold_2d` in
# 2D and {glue:text}`threshold_3d` in 3D. Its text has 0.61 and 0.64.)
#
# To count the chains with $\Delta_n = 0$ we need exact correlations, since an estimate from an
# image is never quite zero. Here is a material that has them. Scatter seeds at random, and let a
# pixel be inclusion if the 5 × 5 window around it holds no seed. Two points whose windows do not
# overlap are independent. One window is empty with chance $\phi$, so $S_n = \phi^{\,a/25}$, where
# $a$ is the area that the $n$ windows cover together. For $n = 2$ we take
# $\Delta_2 = S_2 - \phi^2$, as in {eq}`eq-second-order`.

# %% tags=["hide-input"]
side, window, phi = 32, 5, 0.5
first_window = np.pad(np.ones((window, window), bool), (0, side - window))
windows = np.array([np.roll(first_window, at, (0, 1)) for at in np.ndindex(side, side)])
windows = np.packbits(windows.reshape(side, side, -1), axis=-1).view(np.uint64)


def exact_delta(chains):
    """Δₙ of chains indexed [point, x or y, ...], in units of φ²ⁿ⁻²."""
    covered = windows[chains[:, 1], chains[:, 0]]

    def correlation(first, last):
        area = np.bitwise_count(np.bitwise_or.reduce(covered[first : last + 1])).sum(axis=-1)
        return phi ** (area / window**2)

    n = len(chains)
    return chain_determinant(correlation, n) / phi ** (2 * n - 2) - (n == 2)


# %% [markdown]
# Now take two points close together and a third far away. They are not one cluster, so the proof
# says that $\Delta_3 = 0$, whichever way the chain visits them. We compute it for two routes, and
# check both by counting in a large image of this material.

# %% mystnb={"table": {"caption": "The same three points, visited by two routes.", "name": "tab-detour"}} tags=["hide-input"]
seeds = np.random.default_rng(0).random((1500, 1500)) > phi ** (1 / window**2)
material = ~ndimage.maximum_filter(seeds, window, mode="wrap")
chains = {
    "near, near, far": [(0, 0), (1, 0), (15, 15)],
    "near, far, near": [(0, 0), (15, 15), (1, 0)],
}
exact = [float(exact_delta(np.array(chain))) * phi**4 for chain in chains.values()]
counted = [total_correlation(material, chain) for chain in chains.values()]
assert abs(exact[0]) < 1e-14 and exact[1] < -0.04 and np.allclose(counted, exact, atol=0.003)
viz.quote(".3f", detour_delta=exact[1])
viz.table(
    dict(zip(chains, zip(exact, counted, strict=True), strict=True)),
    ["chain", "exact Δ₃", "counted"],
    "z.4f",
)

# %% [markdown]
# The route matters. A chain that goes away and comes back has $\Delta_3$ =
# {glue:text}`detour_delta`. The proof goes wrong where it treats $\Delta_n$ as a joint cumulant, a
# statistic that does not depend on the order of its points.
#
# The correct rule is about the chain and not the cluster: $\Delta_n$ vanishes if cutting one link
# leaves two pieces that are independent of each other. We draw chains at random, test that rule on
# each, and count.

# %% mystnb={"figure": {"caption": "The share of random chains whose total correlation is not zero (dots), in a 32² image of a material with a strictly finite range. It follows the share of chains that cannot be cut, and does not fall as Lemma 2 predicts.", "name": "fig-chain-share"}, "image": {"alt": "Measured shares stay near a tenth and then rise, while a dashed line plunges."}} tags=["hide-input"]
generator, lengths = np.random.default_rng(0), np.arange(2, 13)
shares = {"Δ ≠ 0": [], "Δ > 0": [], "cannot be cut": []}
for n in lengths:
    chains = generator.integers(side, size=(n, 2, 10_000))
    apart = abs(chains[:, None] - chains)
    close = (np.minimum(apart, side - apart) < window).all(axis=2)
    whole = np.all([close[:cut, cut:].any(axis=(0, 1)) for cut in range(1, n)], axis=0)
    delta = exact_delta(chains)
    assert abs(delta[~whole]).max() < 1e-11
    for name, kept in zip(shares, (abs(delta) > 1e-11, delta > 1e-11, whole), strict=True):
        shares[name].append(kept.mean())

p, measured = (2 * window - 1) ** 2 / side**2, shares["Δ ≠ 0"]
assert np.allclose(measured, shares["cannot be cut"], rtol=0.15)
assert min(measured) > 0.85 * p and measured[-1] > 3 * p
assert shares["Δ > 0"][::2] == measured[::2] and not any(shares["Δ > 0"][1::2])
viz.quote(".1%", pair_share=measured[0], long_chain_share=measured[-1])
viz.quote(".0e", lemma_share=p ** (lengths[-1] - 1))

ax = viz.panels()
viz.lines(ax, lengths, {"cannot be cut": shares["cannot be cut"]}, "k-")
viz.lines(ax, lengths, {"Δ ≠ 0": measured}, "o")
lemma = {"Lemma 2: every link short": p ** (lengths - 1)}
viz.lines(
    ax,
    lengths,
    lemma,
    "k--",
    xlabel="order n",
    ylabel="share of chains",
    yscale="log",
    ylim=(1e-4, 1),
)

# %% [markdown]
# Every chain that can be cut gives zero, and few others do. But the share that is left does not
# fall ({numref}`fig-chain-share`). It starts at {glue:text}`pair_share` and reaches
# {glue:text}`long_chain_share` at order 12, where the lemma expects {glue:text}`lemma_share`.
#
# The reason is that a chain whose two ends are close cannot be cut, wherever it wanders in between.
# A share $p$ of all chains is like that, and more points only give more ways to tie a chain
# together. The lemma as stated counts only the chains with $\Delta_n > 0$, but that does not save
# it. In this material $\Delta_n$ has the sign of $(-1)^n$, so at even orders the count is the same.
#
# So we could not reproduce Lemma 2. Its share $p^{\,n-1}$ is exact for a smaller family: the chains
# in which *every link* is short.
#
# ## The conjecture: short chains are enough
#
# The lemma was there to support a conjecture, that a small subset of chains gives a good
# approximation. The conjecture can be true without the lemma. A chain that wanders far and comes
# back has two long links, and the kernel is small on each of them. So we keep only the chains whose
# links are all shorter than some distance, the **reach**, and compare with the full series of the
# same order.

# %% mystnb={"figure": {"caption": "What is lost by keeping only short links, at contrast 4. Left: against the share of chains kept. Right: the same errors against the reach.", "name": "fig-short-chains"}, "image": {"alt": "Three error curves lie far apart against the share kept, and those of orders 3 and 7 lie together against the reach."}} tags=["hide-input"]
reaches, wrapped = np.array([3, 4, 6, 8, 12, 16, 24, 32, 48, 64]), np.fft.fftfreq(255, 1 / 255)
link_share = np.array([(np.hypot(wrapped, wrapped[:, None]) <= r).mean() for r in reaches])
lost = {}
for n in (2, 3, 7):
    short = [expand_short_chains(image, phases[4], n, reach).tensor for reach in reaches]
    lost[n] = np.array([error(tensor, expansions[4].truncated(n)) for tensor in short])
at_32, power = list(reaches).index(32), np.polyfit(np.log(reaches[3:]), np.log(lost[7][3:]), 1)[0]
assert -2.5 < power < -1.5 and np.allclose(lost[3], lost[7], rtol=0.5)
viz.quote(".1f", reach_power=power)
assert all(curve[at_32] < 0.005 and curve[0] > 0.02 for curve in lost.values())
viz.quote(
    ".2%",
    short_error_3=lost[3][at_32],
    short_error_7=lost[7][at_32],
    short_share_3=link_share[at_32] ** 2,
)
viz.quote(
    ".0e", short_share_7=link_share[at_32] ** 6, short_count_7=(link_share[at_32] * image.size) ** 6
)

left, right = viz.panels(2)
settings = {"xscale": "log", "yscale": "log", "ylabel": "relative change of Σ"}
for n, curve in lost.items():
    viz.lines(
        left,
        link_share ** (n - 1),
        {f"order {n}": curve},
        xlabel="share of chains kept",
        **settings,
    )
    viz.lines(right, reaches, {f"order {n}": curve}, xlabel="reach (pixels)", **settings)
right.set_xticks(reaches[1::2], map(str, reaches[1::2]))
right.minorticks_off()

# %% [markdown]
# The conjecture holds ({numref}`fig-short-chains`). With a reach of 32 pixels, order 3 keeps
# {glue:text}`short_share_3` of its chains, and its tensor changes by {glue:text}`short_error_3`.
# Order 7 keeps a share of {glue:text}`short_share_7`, and changes by {glue:text}`short_error_7`.
# From order 3 on, the reach sets the error and the order hardly matters. This is why small patches
# will be able to stand in for a large image.
#
# The error falls only as the reach to the power {glue:text}`reach_power`, because the chains that
# wander are weak but many. And a small share is not a small number: order 7 still keeps
# {glue:text}`short_count_7` chains.
#
# ## What was shown
#
# - The determinant formula and the recursion give the same coefficients, once the misprints are
#   mended.
# - Summing chains to an error $\epsilon$ costs $\epsilon^{\ln G/\ln|\beta|}$. With the image in
#   hand, the recursion costs only $\ln(1/\epsilon)$.
# - $\Delta_n$ vanishes when its chain can be cut into independent pieces. The share of chains that
#   cannot be cut does not fall with the order.
# - Chains with short links carry nearly all of the answer, as the paper conjectures.
#
# ## What to try
#
# ::::{admonition} Exercise: cut a chain by hand
# :class: tip
# Write out $\Delta_3$. Show that it vanishes if point 3 is independent of points 1 and 2, but not
# if point 2 is independent of points 1 and 3.
#
# :::{dropdown} Solution
# $\Delta_3 = S_2(12)\,S_2(23) - \phi\,S_3(123)$. In the first case $S_2(23) = \phi^2$ and
# $S_3 = \phi\,S_2(12)$, so the terms cancel. In the second, $\Delta_3 = \phi^4 - \phi^2 S_2(13)$,
# which is negative when the two ends are close.
# :::
# ::::
