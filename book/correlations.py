# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (correlations)=
# # N-point correlation functions (NPCFs)
#
# *How much can a few small images tell us about a material, and how do we store it?*
#
# A microscope sees one small square at a time. We call such a square a **patch**. The solver needs
# one large image, in which the paths of the current join up. The series of {ref}`expansion` does
# not. To order 3 it needs only $S_2$ and $S_3$, the chances that two or three points all land in
# the inclusion, and we can count those in patches taken anywhere. This chapter shows how to count
# them fairly, why $S_2$ alone is not enough, and how to pack $S_3$ into a small table.
#
# We cut our patches from one large image, so that we know the right answers.

# %%
import numpy as np

import nce
from nce import media, viz
from nce.correlations import autocovariance, basis, n_point, radial_average, three_point
from nce.studies import relative_errors

physics = nce.Conduction(matrix=5, inclusion=20)
image = nce.gaussian_field((1024, 1024), (12, 4), fraction=0.35, angle=0.5, rng=0)
patches = nce.patches(image, size=64, count=256, rng=0)

# %% [markdown]
# ## Counting pairs
#
# $S_2(\mathbf r)$ is the chance that both ends of a needle $\mathbf r$ land in the inclusion
# ({numref}`fig-chain-points`). On a periodic image we can count it directly: shift the image by
# $\mathbf r$, and see where the shifted copy and the original are both inclusion. `nce.two_point`
# gets every lag at once, by Fourier transforms. It puts zero lag at the centre of its array.

# %%
pairs = nce.two_point(image)
counted = (image & np.roll(image, (-3, -7), axis=(0, 1))).mean()
print(
    f"S₂ at the lag (7, 3): {counted:.5f} by shifting, {pairs[512 + 3, 512 + 7]:.5f} by two_point"
)

# %% tags=["remove-cell"]
assert pairs[512 + 3, 512 + 7] == counted and pairs[512, 512] == image.mean()

# %% [markdown]
# A patch is not periodic, so what should we do with a needle that sticks out of it? If we wrap the
# needle round to the other side, we pair two points that are really far apart. If we count it as a
# miss, we make long needles miss too often. Both make $S_2$ too small. The fair way is to ignore
# that needle: at each lag, divide the hits by the number of needles that fit. `autocovariance`
# counts in this way, and returns $S_2 - \phi^2$.

# %% mystnb={"figure": {"caption": "Left: the two-point correlation of the whole image. Right: the error of two estimates of it along x, from the same 256 patches.", "name": "fig-pair-estimates"}, "image": {"alt": "A slanted peak, and two error curves of which the wrapped one dips well below zero."}} tags=["hide-input"]
lag, variance = np.arange(32), image.var()
true = pairs[512, 512 + lag] - image.mean() ** 2
estimates = {
    "wrapped round": np.mean([nce.two_point(p)[32, 32:] for p in patches], 0) - patches.mean() ** 2,
    "needles that fit": autocovariance(patches, image.mean())[63, 63 + lag],
}
gaps = {name: abs(curve - true)[:10].max() / variance for name, curve in estimates.items()}

assert gaps["needles that fit"] < gaps["wrapped round"] / 3
viz.quote(".1%", wrapped_gap=gaps["wrapped round"], fitting_gap=gaps["needles that fit"])

left, right = viz.panels(2)
near = np.arange(-32, 33)
viz.signed_map(left, pairs[480:545, 480:545] - image.mean() ** 2, "$S_2 - φ^2$", x=near, y=near)
curves = {name: curve - true for name, curve in estimates.items()}
viz.lines(right, lag, curves, xlabel="lag x (pixels)", ylabel="error of $S_2 - φ^2$")

# %% [markdown]
# Short lags matter most, because the kernel is strongest there. Within ten pixels, wrapping round
# is off by {glue:text}`wrapped_gap` of the peak of $S_2 - \phi^2$. Counting only the needles that
# fit is off by {glue:text}`fitting_gap` ({numref}`fig-pair-estimates`).
#
# {numref}`fig-three-materials` remakes the second part of the paper's Figure 2 {cite:p}`nie2025`.
# $S_2$ stretches with the features, and so does the conductivity.

# %% mystnb={"figure": {"caption": "Three materials with their conductivities along x and y (top), and their two-point correlations (bottom). The phases conduct 5 and 20.", "name": "fig-three-materials"}, "image": {"alt": "Round blobs, horizontal streaks and a mostly light pattern, above a round peak, a stretched peak and a round peak on a high ground."}} tags=["hide-input"]
kinds = {"isotropic": (6, 0.5), "stretched": ((18, 4), 0.5), "high fraction": (6, 0.75)}
axes, near, along = viz.panels(3, 2, height=2.6), np.arange(-32, 33), {}
for top, bottom, (name, kind) in zip(axes[:3], axes[3:], kinds.items(), strict=True):
    material = nce.gaussian_field((256, 256), *kind, rng=0)
    along[name] = xx, yy = nce.solve(material, physics).tensor.diagonal()
    viz.image(top, material, f"{name}: {xx:.1f}, {yy:.1f}")
    viz.value_map(bottom, nce.two_point(material)[96:161, 96:161], "$S_2$", x=near, y=near)
    bottom.set(xlabel="lag x (pixels)", ylabel="lag y (pixels)")
assert along["stretched"][0] > along["isotropic"].max() > along["stretched"][1]

# %% [markdown]
# ## What pairs cannot see
#
# Take well-conducting grains that fill half of a poorly conducting matrix. Now exchange the phases.
# The result is a foam, in which the good conductor surrounds poorly conducting holes
# ({numref}`fig-twins`, top). We compute $S_2$ and the conductivity of both.

# %%
grains = media.disc_array(128, 0.5)
foam = ~grains
centred = [nce.two_point(m) - m.mean() ** 2 for m in (grains, foam)]
conducts = [nce.solve(m, physics).tensor[0, 0] for m in (grains, foam)]

# %% tags=["remove-cell"]
assert np.allclose(*centred) and conducts[1] > 1.1 * conducts[0]
viz.quote(".1f", grains_conduct=conducts[0], foam_conducts=conducts[1])

# %% mystnb={"figure": {"caption": "Top: grains, and the foam that is their negative, with the good conductor light. Bottom left: their two-point correlations are the same. Bottom right: their three-point correlations differ, for the right-angled triangle drawn in red.", "name": "fig-twins"}, "image": {"alt": "Four light discs on a dark ground, and four dark discs on a light ground. Below, two pair correlations lie on top of each other, while two three-point curves separate."}} tags=["hide-input"]
legs = np.arange(0, 65, 2)
triangles = [[(n, 0), (0, n)] for n in legs]
triples = {"grains": three_point(grains, triangles), "foam": three_point(foam, triangles)}

*tops, left, right = viz.panels(2, rows=2, height=2.9)
for ax, name, pattern in zip(tops, triples, (grains, foam), strict=True):
    viz.image(ax, np.tile(pattern, (2, 2)), name)
    ax.plot([84, 44, 44], [44, 44, 84], "o-", color="#d7191c", markersize=4)
radius, shells = radial_average(centred[0])
viz.lines(left, radius, {"grains": shells}, "-", xlabel="lag (pixels)", ylabel="$S_2 - φ^2$")
viz.lines(left, radius[::3], {"foam": radial_average(centred[1])[1][::3]}, "o")
viz.lines(right, legs, triples, xlabel="length of both legs (pixels)", ylabel="$S_3$")

# %% tags=["remove-cell"]
assert triples["foam"][10] == n_point(foam, [(0, 0), (20, 0), (0, 20)])
assert abs(triples["grains"] - triples["foam"]).max() > 0.03

# %% [markdown]
# The two materials have the same $S_2 - \phi^2$ at every lag. Yet the grains conduct
# {glue:text}`grains_conduct` and the foam {glue:text}`foam_conducts`, because in the foam the
# current never has to leave the good conductor. *No* method that reads only $S_2$ can get both
# right.
#
# Three points do tell them apart. A small triangle fits into a compact grain more easily than into
# the thin, curved walls of the foam, so the two have different $S_3$.
#
# ## Packing the triples into a small table
#
# $S_3$ is large. A triangle is fixed by two lags, so in 2D there is a value for every combination
# of four numbers. {numref}`fig-twins` showed only one line through that array.
#
# But we never need $S_3$ itself. In {eq}`eq-third-order` it is only ever summed against two
# kernels. So we could do that sum at once and keep the result, if we knew the kernel. In
# {ref}`recipe` we will not know it, because we want to learn it.
#
# The way out is to build every kernel from the same few pieces. {numref}`fig-basis` shows ours.
# Each piece is a ring around the origin, either plain or with lobes.

# %% mystnb={"figure": {"caption": "The pieces from which kernels are built. Left: the bumps, each of which picks out a range of distances. Middle and right: the bump drawn in black, as a plain ring and as a ring with four lobes.", "name": "fig-basis"}, "image": {"alt": "Thirteen overlapping bumps on a logarithmic axis, a plain ring, and a ring with four lobes."}} tags=["hide-input"]
left, *maps = viz.panels(3, height=2.9)
distance, lags, chosen = np.geomspace(1, 80, 300), np.arange(-56, 57), 7
left.plot(distance, basis.splines(distance).T, color="0.65", linewidth=1)
bump = {"": basis.splines(distance)[chosen]}
viz.lines(left, distance, bump, "k-", xscale="log", xlabel="distance r (pixels)", ylabel="height")
left.set_xticks([1, 3, 10, 30], ["1", "3", "10", "30"])
left.minorticks_off()
for ax, harmonic in zip(maps, (0, 1), strict=True):
    values = 1e3 * basis.counted_table()[harmonic * basis.SPLINES + chosen]
    title = f"harmonic {basis.HARMONICS[harmonic]}"
    viz.signed_map(ax, values, "ψ (10⁻³ per pixel²)", title, x=lags, y=lags)
maps[0].child_axes[0].remove()
maps[1].label_outer()

# %% [markdown]
# We call the pieces the **basis functions** $\psi_b(\mathbf r)$, and number them by $b$. Each is a
# product of three factors:
#
# - a **spline**: a smooth bump in the distance $r$, made of pieces of cubic polynomials;
# - a **harmonic** of the lag's angle $\theta$, which is one of $1$, $\cos 2\theta$, $\sin 2\theta$,
#   $\cos 4\theta$ and $\sin 4\theta$;
# - the decay $1/(\pi r^2)$, which the kernel {eq}`eq-hessian` has.
#
# A kernel is then a weighted sum, $t = \sum_b C_b\,\psi_b$, in which each weight $C_b$ is a 2 × 2
# array like $t$ itself. Put that sum into {eq}`eq-second-order` and {eq}`eq-third-order`. The
# weights come out of the sums over lags, and what stays inside depends on the pattern alone. With
# $\delta\chi = \chi - \phi$ for the indicator less its mean,
#
# $$
# \begin{aligned}
# A_2 &= \sum_b v_b\,C_b, \quad A_3 = \sum_{b,c} T_{bc}\,C_b C_c, \\
# v_b &= \langle \delta\chi\,(\psi_b * \delta\chi)\rangle, \\
# T_{bc} &= \langle(\psi_b * \delta\chi)\,\chi\,(\psi_c * \delta\chi)\rangle - v_b v_c/\phi .
# \end{aligned}
# $$ (eq-compressed)
#
# To read these, think of $\psi_b * \delta\chi$ as the image seen through a filter: at each pixel it
# measures the excess of inclusion on ring $b$ around that pixel. The number $v_b$ says how strongly
# a pixel is correlated with its ring $b$. The number $T_{bc}$ says how strongly rings $b$ and $c$
# are correlated with each other, when the pixel at their centre is inclusion.
#
# `nce.correlate` computes the list $v$ and the table $T$ from the patches. We call the result a
# **sample**. With a few small extras, it is all that we keep of a material.

# %%
sample = nce.correlate(patches, fraction=image.mean())
print("v:", sample.pairs.shape, " T:", sample.triples.shape)

# %% tags=["remove-cell"]
kept = sample.pairs.size + len(sample.triples) * (len(sample.triples) + 1) // 2
assert 1e5 * kept < 127**4
viz.quote(",d", full_entries=127**4, kept_entries=kept, basis_reach=basis.REACH)

# %% [markdown]
# The full $S_3$ of one patch has {glue:text}`full_entries` entries. Between them, $v$ and $T$ have
# {glue:text}`kept_entries` distinct numbers, however many patches went in. ($T$ leaves out most of
# the functions with $4\theta$.)
#
# :::{dropdown} Three details: the edge of the patch, long lags, and single pixels
# Near the edge of a patch, a ring sticks out, and few triangles fit. To lose as little as possible,
# we write the middle $\chi$ in $T$ as $\phi + \delta\chi$. The term with $\phi$ is the larger one.
# It involves only two points of the pattern, so we get it from the fair count of pairs above. Only
# the smaller term, with three factors of $\delta\chi$, has to be counted from triangles that lie
# inside the patch.
#
# The bumps end at a distance of {glue:text}`basis_reach` pixels, but the kernel goes on. So the
# last bump stands for all longer lags. No patch is large enough to count those, and we estimate
# their sum from the longest lags that do fit.
#
# The solver's kernel alternates from pixel to pixel, which no spline can follow. A sample keeps
# that remainder of $A_2$ apart, and `nce.expand` adds it back. It also holds $A_2$ and $A_3$ within
# the range that a real pattern can have, so that the sample of a laminate gives the exact answer.
# :::
#
# ## Does the sample stand for the image?
#
# `nce.expand` accepts a sample in place of an image. We compare the coefficients from the whole
# image with those from the patches. Above, we told `correlate` the true fraction, so that the
# patches supplied only the shape of the correlations. In the last row it must estimate the fraction
# too.

# %% mystnb={"table": {"caption": "The coefficients from a whole image and from its patches.", "name": "tab-sample"}}
solved = nce.solve(image, physics).tensor
sources = {"whole image": image, "256 patches": sample, "fraction unknown": nce.correlate(patches)}
rows = {}
for name, source in sources.items():
    series = nce.expand(source, physics, order=3)
    error = relative_errors(series.tensor, solved)
    rows[name] = [*series.coefficients[2][0], series.coefficients[3][0, 0], error]
viz.table(rows, ["from", "A₂ xx", "A₂ xy", "A₃ xx", "error of order 3"], [".4f"] * 3 + [".2%"])

# %% tags=["remove-cell"]
assert np.allclose(rows["256 patches"][:3], rows["whole image"][:3], atol=0.005)

# %% [markdown]
# The patches give nearly the coefficients of the whole image. The difference depends on where the
# patches happened to fall, and one draw says little about that. So we draw twelve sets of patches,
# and measure how much the predicted tensor scatters between them.

# %% mystnb={"figure": {"caption": "The scatter of the predicted tensor between twelve draws of patches from one image.", "name": "fig-sampling-noise"}, "image": {"alt": "Two lines fall with the number of patches; the one with known fraction lies well below."}} tags=["hide-input"]
counts, draws = [4, 16, 64], np.random.default_rng(1)


def scatter(count, fraction):
    samples = [nce.correlate(nce.patches(image, 64, count, draws), fraction) for _ in range(12)]
    tensors = np.array([nce.expand(s, physics).tensor for s in samples])
    return 100 * np.linalg.norm(tensors.std(axis=0, ddof=1)) / np.linalg.norm(solved)


noise = {"fraction unknown": None, "fraction known": image.mean()}
noise = {name: np.array([scatter(n, fraction) for n in counts]) for name, fraction in noise.items()}
gain = np.mean(noise["fraction unknown"] / noise["fraction known"])
assert gain > 2 and noise["fraction known"][0] > 2 * noise["fraction known"][-1]
viz.quote(".1f", fraction_gain=gain)

labels = {"xlabel": "number of 64² patches", "ylabel": "scatter (%)"}
viz.lines(viz.panels(), counts, noise, xscale="log", yscale="log", **labels)

# %% [markdown]
# Four times as many patches give about half the scatter ({numref}`fig-sampling-noise`). Knowing the
# fraction divides the scatter by {glue:text}`fraction_gain`. To gain as much by imaging, multiply
# the patches by that factor *squared*. So if you can get the fraction another way, such as by
# weighing the ingredients, do. The error from this scatter alone is the **sampling floor**.
#
# (cost)=
# ## Is it cheaper than solving?
#
# The paper calls its method cost-effective. Once a model is trained, nearly all the work is in
# `correlate`. {numref}`tab-speed-statistics` times it on 256 patches of four materials, against
# solving the whole 1024² image at contrast 4. The statistics take
# {glue:text}`performance.ipynb::speed_cost_full:s` of the time of a solve to seven digits. A model
# is good to about three digits only, so a solve that stops there is the fairer rival. The
# statistics take {glue:text}`performance.ipynb::speed_cost_rough:s` of its time.
#
# They are this quick because neighbouring pixels say nearly the same thing. In so large a stack,
# `correlate` counts every pair, but only the triangles around one pixel in 64. At this contrast
# that moves a prediction by less than the sampling floor. `thin=False` counts them all.
#
# So the statistics are cheaper than a solve, but at mild contrast both take a fraction of a second.
# The larger saving is in imaging: they need no large picture.
#
# ## What was shown
#
# - We can pool $S_2$ over patches without bias, if at each lag we count only the pairs that fit.
# - Materials with the same $S_2$ can conduct very differently. $S_3$ tells them apart.
# - A sample, {eq}`eq-compressed`, gives the series to order 3 for any kernel that is built from the
#   basis functions.
#
# ## What to try
#
# ::::{admonition} Exercise: a crack in the picture
# :class: tip
# Set a wide band of `image` to `False`, as a crack in the specimen would. What happens to $S_2$,
# and how can you mend it?
#
# :::{dropdown} Solution
# The band counts as matrix, so $\phi$ falls and a long false correlation appears along it. Pass
# `mask=` to `nce.two_point`, false on the band. Only pairs with both ends outside it then count.
# :::
# ::::
