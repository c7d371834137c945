# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (recipe)=
# # Training NCE
#
# *Can measurements repair a series that we had to cut short?*
#
# {ref}`one-page` learned a kernel from $S_2$ alone. This chapter runs the method as the paper
# describes it {cite:p}`nie2025`, with $S_3$ too. We call the result **the paper's NCE**, and every
# verdict on the paper rests on it. The paper leaves several choices open, and they decide whether
# the kernel that comes out is the true one. So we look for the best that its text allows.

# %%
import numpy as np

import nce
from nce import studies, viz
from nce.correlations.basis import HARMONICS
from nce.studies import agreement, comparison, fits, relative_errors
from nce.studies.datasets import without_tail
from nce.studies.tasks import MIXED

physics = nce.Conduction(matrix=5, inclusion=20)
samples, tensors = studies.load("mixed-train")
test_samples, test_tensors = studies.load("mixed-test")

# %% [markdown]
# ## The materials
#
# Each material is a {ref}`Gaussian field <fields>` of 1024² pixels, with its own fraction (0.2 to
# 0.8), feature width (2 to 6 pixels), elongation (1 to 4), angle and roughness. We call them the
# **mixed fields** ({numref}`fig-mixed-fields`). They are more varied than the paper's own
# materials, which come in {ref}`extrapolation`.

# %% mystnb={"figure": {"caption": "One patch from each of four training materials.", "name": "fig-mixed-fields"}, "image": {"alt": "Four small two-phase patterns of differing coarseness, slant and roughness."}} tags=["hide-input"]
drawn = [studies.DATASETS["mixed-train"].draw(index) for index in range(4)]
viz.images({f"φ = {whole.mean():.2f}": windows[0] for whole, windows, _ in drawn})

# %% tags=["remove-cell"]
image, patches, _ = drawn[0]
remade = nce.correlate(patches, image.mean(), thin=False)
assert np.allclose(remade.triples, samples[0].triples, atol=1e-6)
assert np.allclose(remade.details, samples[0].details, atol=1e-4)
assert np.allclose(nce.solve(image, physics).tensor, tensors[0], atol=1e-3)
viz.quote("d", train_count=len(samples), test_count=len(test_samples))

# %% [markdown]
# Our "measurements" are simulations without noise: the solver's tensor for the whole image. A model
# sees only 256 patches of 64² pixels, and the whole image's fraction, as if the ingredients had
# been weighed. There are {glue:text}`train_count` materials to train on and {glue:text}`test_count`
# to test on. Further sets, for validation, settled our choices ({ref}`protocol`).
#
# ## The Bessel–Fourier kernel and its loss
#
# Each entry of the kernel is a sum of modes,
#
# $$
# t_{ij}(r, \theta) = r^{-\alpha} \sum_{n, m} C_{ij,nm}\, J_n(\alpha_{nm} r)\, e^{in\theta},
# $$ (eq-bessel-kernel)
#
# and zero at $r = 0$. Here $J_n$ is a Bessel function, and $r^{-\alpha}$ the **envelope**. The
# weights $C$, the wavenumbers $\alpha_{nm}$ and the exponent $\alpha$ are all learned. We keep $n$
# = 0, 2 and 4, because $S_2$ is the same at $\mathbf r$ and $-\mathbf r$, and so cannot see odd
# $n$. Each harmonic gets 14 wavenumbers. The paper names no starting kernel, so we start from zero.
#
# To sum this kernel against $S_3$, we write it in the basis of {ref}`correlations`, and use
# {eq}`eq-compressed`. The last function of that basis is the **tail**, which stands for the lags that
# are longer than a patch. The learned kernel has one, just as the analytic kernel does.
#
# The loss compares the predicted $\hat D$ with the measured $D$, the left side
# of {eq}`eq-series`, for each material $m$, and adds three penalties:
#
# $$
# \begin{gathered}
# \operatorname*{mean}_m \|\hat D_m - D_m\|^2 \\
# {} + \lambda_1 P_1 + \lambda_2 P_2 + \lambda_3 P_3 .
# \end{gathered}
# $$ (eq-paper-loss)
#
# - **L1.** $P_1 = \sum\lvert C\rvert$ drives most weights to zero, and few modes are easier to
#   read.
# - **The field equation (PDE).** The true kernel is the Hessian of a potential that obeys Laplace's
#   equation, so it has no trace. $P_2$ is the mean of $(t_{xx} + t_{yy})^2$.
# - **Mixed partial derivatives.** Derivatives can be taken in either order, so the rows of a
#   Hessian have no curl. $P_3$ is the mean of $(\partial_y t_{ix} - \partial_x t_{iy})^2$.
#
# The last two are the **physics penalties**. They begin 3.5 pixels from the origin, since nearer in
# the pixel grid bends even the true kernel. All of this is one short file of the library,
# `nce/learning/paper.py`.
#
# ## How strong should the penalties be?
#
# The paper gives no strengths $\lambda_i$, so `fit` chooses them by **cross-validation**: it leaves
# out a tenth of the training materials, fits the rest, predicts those left out, and repeats for each
# tenth. It does not simply take the strengths with the least error. It makes a penalty ten times
# stronger whenever that raises the error by only a few per cent of itself. Those steps add up, so
# the result can be far from the least error. To see why that is wise, we fit once
# with that rule, and once with weak penalties, which predict these materials better.

# %%
model = nce.fit(samples, tensors, physics, recipe="paper")
weak = nce.fit(samples, tensors, physics, recipe="paper", l1=1e-7, pde=1e-2, mixed_partial=1e-1)
chosen = model.recipe.given_strengths
print(", ".join(f"{name} = {weight:.0e}" for name, weight in chosen.items()))

# %% mystnb={"figure": {"caption": "The learned kernels along x, multiplied by πr² so that the analytic kernel is 1 at every distance. In the grey band the physics penalties do not apply.", "name": "fig-learned-profiles"}, "image": {"alt": "Beyond a few pixels the kernel with the chosen penalties lies flat on the analytic value. The one with weak penalties swings above and below it."}} tags=["hide-input"]
r = np.geomspace(1, 50, 200)
kernels = {"analytic": physics, "paper's NCE": model, "with weak penalties": weak}
along_x = {name: each.kernel([r, 0 * r]) for name, each in kernels.items()}
profiles = {name: np.pi * r**2 * (t[0, 0] - t[1, 1]) / 2 for name, t in along_x.items()}
ax = viz.panels(height=3.2)
ax.axvspan(1, 3.5, color="0.92")
labels = {"xlabel": "lag r (pixels)", "ylabel": r"$\pi r^2\,(t_{xx} - t_{yy})/2$"}
viz.lines(ax, r, profiles, "-", xscale="log", xlim=(1, 50), **labels)
ax.set_xticks([1, 2, 5, 10, 20, 50], [1, 2, 5, 10, 20, 50])
ax.lines[0].set_linewidth(5)
ax.lines[2].set(color="#d7301f", linestyle="dashed")
_ = ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)

# %% tags=["remove-cell"]
from nce.learning.paper import INNER_RADIUS

assert INNER_RADIUS == 3.5 and model.modes.wavenumbers.shape == (3, 14)
outside = r > INNER_RADIUS
strength = profiles["paper's NCE"][outside]
assert abs(strength - 1).max() < 0.15 and profiles["with weak penalties"][outside].min() < 0
assert profiles["paper's NCE"][~outside].min() < 0
viz.quote(".2f", learned_strength=strength.mean())

# %% [markdown]
# With the chosen penalties the kernel is the true one beyond 3.5 pixels ({numref}`fig-learned-profiles`).
# The penalties alone give it the shape $1/r^2$, but would be as content with any multiple of that. Its
# sign and its strength, {glue:text}`learned_strength` of the analytic value, come from the
# measurements.
#
# Nearer in, the kernel bends and even changes sign, because it has a second job. The series was cut off
# at order 3, and a bent kernel can mimic the missing terms. That is where its gain in accuracy comes
# from. With weak penalties it bends at every distance. But the missing terms
# differ from one family of materials to the next. {numref}`tab-recipe` therefore tests on streaks
# far longer than any in training too. Its last column is the **cosine** between a model's
# sensitivity map and that of the analytic series, which is 1 if their shapes agree
# ({ref}`sensitivity`).

# %% mystnb={"table": {"caption": "Mean test errors at contrast 4, with the fraction given. Every model is of order 3, and learned from the mixed fields.", "name": "tab-recipe"}} tags=["hide-input"]
tests = [(test_samples, test_tensors), studies.load("elongated-test")]


def errors_of(predict):
    return [relative_errors(np.array(predict(unseen)), true).mean() for unseen, true in tests]


def cosine_of(model):
    return format(agreement.with_series(model, test_samples[0])[0], ".2f")


no_tail = nce.fit(without_tail(samples), tensors, physics, recipe="paper", **chosen)
rows = {
    "the paper's NCE": [*errors_of(model.predict), cosine_of(model)],
    "… with weak penalties": [*errors_of(weak.predict), cosine_of(weak)],
    "… with its tail cut": [*errors_of(lambda s: no_tail.predict(without_tail(s))), "–"],
    "analytic kernel, same code": [*errors_of(lambda s: comparison.as_if_learned(s, physics)), "–"],
    "analytic series": [*errors_of(lambda s: [nce.expand(x, physics).tensor for x in s]), "1"],
}
viz.table(rows, ["kernel", "mixed fields", "long streaks", "cosine"], ".2%")

# %% tags=["remove-cell"]
learned, bent, cut, same_code, analytic = rows.values()
assert learned[0] < analytic[0] / 1.8 and bent[0] < 0.8 * learned[0]
assert bent[1] > 1.5 * learned[1] and cut[1] > 1.1 * learned[1]
assert analytic[1] < same_code[1] and 0.7 < learned[1] / same_code[1] < 1.15
assert float(learned[2]) > 0.95 and float(bent[2]) < 0.9
worst = relative_errors(model.predict(test_samples), test_tensors).max()
viz.quote(".2%", paper_recipe_error=learned[0], analytic_3_error=analytic[0], paper_worst=worst)
viz.quote(".2%", weak_mixed=bent[0], weak_long=bent[1], strong_long=learned[1], cut_long=cut[1])
viz.quote(".2%", same_code_long=same_code[1], series_long=analytic[1])

# %% [markdown]
# **The idea works.** On new mixed fields, learning takes the error from
# {glue:text}`analytic_3_error` to {glue:text}`paper_recipe_error`, and the worst material is
# {glue:text}`paper_worst` off.
#
# Weak penalties do better there, at {glue:text}`weak_mixed`, and pay for it on the long streaks:
# {glue:text}`weak_long` against {glue:text}`strong_long`. The tail helps too. Without it the
# streaks are {glue:text}`cut_long` off, since their correlations reach beyond a patch.
#
# The analytic series gives {glue:text}`series_long` on those streaks, but `expand` has two aids that
# a learned kernel lacks. It corrects $A_2$ with the pixel grid's exact kernel, and it keeps $A_2$ and
# $A_3$ within what a real material can have. Through the same code as the learned kernel, the
# analytic one gives {glue:text}`same_code_long`.
#
# ## Does the start matter?
#
# A fit that has converged forgets where it began. We start the envelope's exponent at five values,
# and each time let `fit` choose the penalties afresh.

# %% mystnb={"table": {"caption": "The paper's NCE from five starts.", "name": "tab-starts"}} tags=["hide-input"]
runs = fits.stored(MIXED, "paper")
by_start = [
    relative_errors(runs[name], true).mean(1)
    for name, (_, true) in zip(["mixed-test", "elongated-test"], tests, strict=True)
]
columns = [runs["envelope"], *by_start, runs["cosines"][:, 0]]
rows = dict(sorted(zip(fits.STARTS, np.transpose(columns), strict=True)))
header = ["α at the start", "α at the end", "mixed fields", "long streaks", "cosine"]
viz.table(rows, header, [".1f", ".2%", ".2%", ".2f"])

# %% tags=["remove-cell"]
assert abs(by_start[0][0] / learned[0] - 1) < 0.05 and np.ptp(by_start[0]) < 0.1 * learned[0]
assert runs["cosines"][:, 0].min() > 0.95 and np.ptp(runs["envelope"]) > 0.5
viz.quote("z.1f", envelope_low=runs["envelope"].min(), envelope_high=runs["envelope"].max())
viz.quote(".2f", worst_start_cosine=runs["cosines"][:, 0].min())

# %% [markdown]
# The predictions and the map hardly depend on the start ({numref}`tab-starts`). The exponent does:
# it ends between {glue:text}`envelope_low` and {glue:text}`envelope_high`. The Bessel functions fade
# too, and a sum of them can make up for any envelope. So read the decay from the kernel, and not
# from $\alpha$. On media that say less about the long lags, a start can still fail ({ref}`sensitivity`).
#
# ## A slip in the third penalty
#
# The paper prints that penalty as $\sum_{ijk}(\partial_x t_{ij} - \partial_y t_{ik})^2$, over all
# three indices. A penalty should vanish for the right answer, so we try both forms on the true
# kernel, relative to the size of its gradient.

# %% tags=["hide-input"]
x, y = np.random.default_rng(0).uniform(3, 30, (2, 100))
h = 1e-4
dx = (physics.kernel([x + h, y]) - physics.kernel([x - h, y])) / (2 * h)
dy = (physics.kernel([x, y + h]) - physics.kernel([x, y - h])) / (2 * h)
gradient = (dx**2 + dy**2).sum()

as_printed = ((dx[:, :, None] - dy[:, None, :]) ** 2).sum() / gradient
as_curl = ((dy[:, 0] - dx[:, 1]) ** 2).sum() / gradient

# %% tags=["remove-cell"]
assert as_printed > 1 and as_curl < 1e-12
viz.quote(".1f", slip_three_printed=as_printed)
viz.quote(".0e", slip_three_corrected=as_curl)

# %% [markdown]
# As printed it gives {glue:text}`slip_three_printed`, and would push the fit away from the truth.
# The curl, which the paper's text describes and which we use, gives
# {glue:text}`slip_three_corrected`.
#
# ## What each penalty does
#
# We fit again with almost no penalty, and with each made strong in turn. Then we measure the trace and
# the curl of each kernel, relative to its size, and count the modes above a hundredth of the largest.

# %%
off = {"l1": 1e-9, "pde": 0, "mixed_partial": 0}
settings = {
    "no penalty": off,
    "strong L1": off | {"l1": 1e-4},
    "strong PDE": off | {"pde": 1e4},
    "strong mixed partial": off | {"mixed_partial": 1e6},
}
models = {"all three, as chosen": model}
for name, strengths in settings.items():
    models[name] = nce.fit(samples, tensors, physics, recipe="paper", **strengths)

# %% mystnb={"table": {"caption": "The paper's NCE under each of its penalties.", "name": "tab-penalties"}} tags=["hide-input"]
turn = np.linspace(0, np.pi, 24, endpoint=False)[:, None]
x, y = np.arange(5, 40) * np.array([np.cos(turn), np.sin(turn)])


def broken_laws(model):
    t = model.kernel([x, y])
    dx = model.kernel([x + h, y]) - model.kernel([x - h, y])
    dy = model.kernel([x, y + h]) - model.kernel([x, y - h])
    norm = np.linalg.norm
    return norm(t[0, 0] + t[1, 1]) / norm(t), norm(dy[:, 0] - dx[:, 1]) / norm([dx, dy])


def amplitudes(model):
    sizes = np.linalg.norm(model.modes.coefficients, axis=(2, 3))
    return sizes / sizes.max()


rows = {
    name: [errors_of(m.predict)[0], *broken_laws(m), (amplitudes(m) > 0.01).sum()]
    for name, m in models.items()
}
viz.table(rows, ["penalty", "error", "trace", "curl", "modes"], [".2%", ".3f", ".3f", "d"])

# %% tags=["remove-cell"]
_, trace, curl, modes = (dict(zip(rows, c, strict=True)) for c in zip(*rows.values(), strict=True))
sparse = models["strong L1"]
assert trace["strong PDE"] < trace["no penalty"] / 5
assert curl["strong mixed partial"] < curl["no penalty"] / 5
assert modes["strong L1"] < modes["no penalty"] / 2
assert amplitudes(sparse)[[0, 3, 4]].max() < 0.03
viz.quote("d", modes_before=modes["no penalty"], modes_after=modes["strong L1"])

# %% mystnb={"figure": {"caption": "The size of each Bessel–Fourier mode, relative to the largest. L1 leaves little but the harmonics of 2θ.", "name": "fig-surviving-modes"}, "image": {"alt": "Two grids of five harmonics by fourteen radial modes. The left is filled; in the right only two rows remain."}} tags=["hide-input"]
for ax, name in zip(viz.panels(2, height=2.5), ("no penalty", "strong L1"), strict=True):
    scale = {"norm": "log", "vmin": 0.01, "vmax": 1, "cmap": "Blues", "x": np.arange(1, 15)}
    sizes = amplitudes(models[name]).clip(min=0.01)
    viz.value_map(ax, sizes, "relative size", name, axes=("radial mode m", "harmonic"), **scale)
    ax.set_yticks(range(len(HARMONICS)), HARMONICS)
    ax.set_xticks(range(2, 15, 2))

# %% [markdown]
# Each penalty does its own job ({numref}`tab-penalties`). L1 cuts {glue:text}`modes_before` modes
# to {glue:text}`modes_after`, and all of any size go as $\cos 2\theta$ or $\sin 2\theta$
# ({numref}`fig-surviving-modes`). That is the true kernel's angular form, which that fit was not
# told.
#
# (spline-variant)=
# ## Our spline variant
#
# A second way to fit the same series will separate the paper's idea from its particular recipe.
# **Our spline variant** learns the weights of the basis functions ({numref}`fig-basis`) directly.
# It starts from the analytic kernel unless we say otherwise. With $\theta_i$ for the changes from
# that start, it minimises
#
# $$
# \operatorname*{mean}_m\; \frac{\|\hat\Sigma_m - \Sigma_m\|^2}{\nu_m^2\,\|\Sigma_m\|^2} + \lambda \sum_i \frac{\theta_i^2}{p_i^2}.
# $$ (eq-fit)
#
# The first term is the squared error of material $m$, which counts for less if its sampling noise
# $\nu_m$ is large. The second, the **ridge**, charges for each change, relative to the size $p_i$
# that we expect of it. Its strength $\lambda$ comes from cross-validation. The variant also guesses the dropped
# $A_4$ and $A_5$ from products of $A_2$ and $A_3$, a **closure** with six more learned numbers,
# {eq}`eq-closure`.

# %%
variant = nce.fit(samples, tensors, physics, resum=False)
error = relative_errors(variant.predict(test_samples), test_tensors).mean()
print(f"our spline variant is off by {error:.2%}")

# %% tags=["remove-cell"]
from nce.learning import tuning
from nce.studies.baselines import CANDIDATES
from nce.studies.rivals import regression

assert error < learned[0]
tried = len(tuning.L1_WEIGHTS) + len(tuning.PHYSICS_WEIGHTS)
assert tried == len(CANDIDATES["CNN"]) == len(CANDIDATES["FNO"])
assert min(len(CANDIDATES["PCA"]), len(regression.RAW), len(regression.SUMMARISED)) >= tried
(tuned_on,) = {len(rows) for rows in MIXED.validation.values()}
viz.quote("d", settings_tried=tried, tuned_on=tuned_on)

# %% [markdown]
# (protocol)=
# ## How we compare methods
#
# Every comparison of 2D methods in this book follows these rules.
#
# - **The same inputs.** All methods learn from the same training materials, and get the same patches
#   and the same fraction. The networks and PCA read $S_2$ alone, as the paper's network does, so we
#   show the paper's NCE at order 2 beside them. They are also shown each material's mirror image, and
#   its quarter turns where those belong to the family.
# - **The same care.** Each network tries {glue:text}`settings_tried` settings, the paper's NCE nearly as
#   many, and the regressions, which are quick, more. The rivals choose theirs on {glue:text}`tuned_on`
#   validation materials from each of three families: mixed fields, long streaks, and particles. The
#   paper's NCE chooses from its training set, by a rule that we designed on the validation
#   sets of those families. Our variants were designed on them too. On the paper's own media, all
#   methods use one small validation set of those media.
# - **Fresh tests, read once.** We made some choices after seeing results on earlier test sets: the
#   expected sizes $p_i$ of our variants, the grid correction of the analytic series, and the tail, the
#   number of modes and the strong penalties of the paper's NCE. We also chose where its penalties begin, and
#   its unit of length, for how well its maps agreed with the series' on validation materials. So we fixed every
#   method, and then drew all the test sets, and the paper's media, from new seeds.
# - **Ranges.** A ± in a table is half the range over five starts of the paper's NCE, or over three
#   seeds of a network.
#
# ## What was shown
#
# - The paper's NCE halves the error of the series on materials like those that it was trained on.
# - With strong physics penalties it learns the true kernel beyond a few pixels, from all five starts.
#   Weak ones predict the training family better, and other families worse.
# - Each penalty does what it should, once the third is read as a curl. The envelope's exponent says
#   little.
#
# ## What to try
#
# ::::{admonition} Exercise: the other solutions
# :class: tip
# $\cos 2\theta/r^2$ obeys Laplace's equation too. What does its Hessian look like, and why does the
# fit not settle on it?
#
# :::{dropdown} Solution
# It goes as $\cos 4\theta/r^4$ and $\sin 4\theta/r^4$. It passes both physics penalties, but has no
# part in $2\theta$, and the anisotropy of the measurements follows the $2\theta$ part of $S_2$.
# :::
# ::::
