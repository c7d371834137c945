# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (training)=
# # Our resummed variant
#
# *If the series is summed well, what is left to learn?*
#
# The paper's NCE must choose between the true kernel and one that also mimics the dropped terms
# ({ref}`recipe`). Here we leave those terms to the continued fraction of {ref}`resummation`, and learn
# on top of that. We call the result **our
# resummed variant**. It is what `nce.fit` uses by default for conduction.

# %%
import numpy as np

import nce
from nce import design, studies, viz
from nce.studies import comparison, relative_errors
from nce.studies.tasks import PAPER_CONDUCTION

physics = nce.Conduction(matrix=5, inclusion=20)
samples, tensors = studies.load("mixed-train")
test_samples, test_tensors = studies.load("mixed-test")

# %% [markdown]
# ## Two more numbers from the same patches
#
# In {eq}`eq-continued-fraction`, $S_2$ fixed $N_0$ and $S_3$ fixed the share $f_1 = \zeta$. The
# next two numbers need four and five points. All of $S_4$ or $S_5$ is out of reach, but we need
# only their moments, and each costs one more Fourier transform of the patches. The fourth moment gives
# $N_1$, which tells how the necks between features are aligned. The fifth gives $f_2$, which tells
# which phase is better connected.
#
# `correlate` keeps both in `sample.details`. It adds $A_2$ and $\zeta$, computed with the pixel grid's exact
# kernel. It also counts the interfaces, and the **Euler number**: the islands of the
# inclusion less the islands of the matrix.
#
# ## What is learned
#
# We learn the kernel, which gives $N_0$, and a correction to every share and factor. We
# correct the logit, $\operatorname{logit} f = \ln[f/(1 - f)]$, so that $f$ stays between 0 and 1
# and the result stays within the bounds:
#
# $$
# \begin{aligned}
# \operatorname{logit} f_j &= \operatorname{logit}\zeta + \mathbf a_j\cdot\mathbf u, \\
# \operatorname{logit} N_j &= \operatorname{logit} \bar N_j + \mathbf b_j\cdot\mathbf v.
# \end{aligned}
# $$ (eq-learned-logits)
#
# Here $\bar N_0$ comes from {eq}`eq-first-levels`, and $\bar N_j = 1/2$ for later levels. The
# vectors $\mathbf u$ and $\mathbf v$ list a dozen statistics of the sample, which {ref}`formats`
# writes out. Their weights $\mathbf a_j$ and $\mathbf b_j$ are learned by minimising
# {eq}`eq-fit`. At the start they simply put each measured number in its place, and we call that the
# **untrained** variant.


# %%
def test_error(predicted):
    return relative_errors(np.array(predicted), test_tensors).mean()


model = nce.fit(samples, tensors, physics)
predicted = model.predict(test_samples)
print(f"it is off by {test_error(predicted):.2%}; it had estimated {model.cv_error:.2%}")

# %% mystnb={"figure": {"caption": "Left: the learned kernels along x, multiplied by πr² so that the continuum kernel is 1. The grid alters it at short lags. Right: the error on each test material.", "name": "fig-learned-kernel"}, "image": {"alt": "Left, our kernel lies on the analytic one while that of the paper's NCE leaves it at the shortest lags. Right, three clouds of errors, that of the plain series the highest."}} tags=["hide-input"]
paper = nce.fit(samples, tensors, physics, recipe="paper")
left, right = viz.panels(2)
r = np.geomspace(1, 50, 120)
start = nce.series.projection.analytic_kernel(physics)
kernels = {
    "analytic": np.tensordot(start, nce.correlations.basis.functions([r, 0 * r]), (0, 0)),
    "paper's NCE": paper.kernel([r, 0 * r]),
    "resummed variant": model.kernel([r, 0 * r]),
}
profiles = {name: np.pi * r**2 * (t[0, 0] - t[1, 1]) / 2 for name, t in kernels.items()}
labels = {"xlabel": "lag r (pixels)", "ylabel": r"$\pi r^2\,(t_{xx} - t_{yy})/2$"}
viz.lines(left, r, profiles, "-", xscale="log", **labels)
left.lines[0].set_linewidth(5)
left.legend(fontsize=8)
untrained = {name: method(test_samples) for name, method in comparison.untrained(physics).items()}
found = {
    "plain series, order 3": untrained["plain series, order 3"],
    "paper's NCE": paper.predict(test_samples),
    "resummed variant": predicted,
}
found = {name: 100 * relative_errors(each, test_tensors) for name, each in found.items()}
labels = {"xlabel": "fraction φ", "ylabel": "error (%)", "yscale": "log"}
viz.lines(right, [s.fraction for s in test_samples], found, ".", **labels)

# %% tags=["remove-cell"]
strayed = {name: abs(curve - profiles["analytic"]).mean() for name, curve in profiles.items()}
_, plain, resummed, before = map(test_error, untrained.values())
ours = test_error(predicted)
assert strayed["resummed variant"] < strayed["paper's NCE"] / 10
assert before < 0.9 * resummed < 0.4 * plain and abs(ours / before - 1) < 0.03
assert abs(model.cv_error / ours - 1) < 0.2
viz.quote(".2%", plain_error=plain, resummed_error=resummed, untrained_error=before, nce_error=ours)

streaks, true = (part[::5] for part in PAPER_CONDUCTION.load("paper"))
taught = nce.fit(*PAPER_CONDUCTION.load("paper", PAPER_CONDUCTION.training), physics)
on_streaks = comparison.before_training(streaks, physics), taught.predict(streaks)
raw, learned = (relative_errors(each, true).mean() for each in on_streaks)
assert raw > 1.5 * learned
viz.quote(".2%", streaks_untrained=raw, streaks_trained=learned)

# %% [markdown]
# At the shortest lags, the kernel of the paper's NCE bends to make up for the missing terms. Ours has no need
# to, and stays on the analytic one ({numref}`fig-learned-kernel`).
#
# **The gain needs no measurement.** Resumming the plain series takes its error from
# {glue:text}`plain_error` to {glue:text}`resummed_error`, and the further statistics take it to
# {glue:text}`untrained_error`. Training leaves it at {glue:text}`nce_error`. Measurements help
# where they hold something new. On the paper's streaks, solved with another boundary condition,
# they take the error from {glue:text}`streaks_untrained` to {glue:text}`streaks_trained`.
#
# ## One change at a time
#
# Each row of {numref}`tab-ablation` changes one argument of `fit`. The second test set has streaks
# far longer than any in training.

# %% mystnb={"table": {"caption": "The mean error of our resummed variant with one part taken away.", "name": "tab-ablation"}} tags=["hide-input"]
STATISTICS = {"grid", "moments", "interfaces", "euler"}
changes = {
    "two points only": {"order": 2},
    "later levels not learned": {"closure": False},
    "no exact grid kernel": {"statistics": STATISTICS - {"grid"}},
    "no higher moments": {"statistics": STATISTICS - {"moments"}},
    "no interfaces or Euler number": {"statistics": {"grid", "moments"}},
    "no resummation: the spline variant": {"resum": False},
}
fits = {name: nce.fit(samples, tensors, physics, **change) for name, change in changes.items()}
long, long_tensors = studies.load("elongated-test")
ablation = {
    name: [
        test_error(m.predict(test_samples)),
        relative_errors(m.predict(long), long_tensors).mean(),
    ]
    for name, m in {"nothing": model, **fits}.items()
}
viz.table(ablation, ["change", "mixed fields", "long streaks"], ".2%")

# %% tags=["remove-cell"]
whole, pairs_only, fixed, no_grid, no_moments, no_counts, on_plain = np.array([*ablation.values()])
assert (pairs_only > 1.3 * whole).all() and no_grid[1] > 1.3 * whole[1]
assert abs(np.array([fixed, no_counts]) / whole - 1).max() < 0.1
assert 1 < (no_moments / whole).max() < 1.3
assert on_plain[0] < whole[0] and on_plain[1] > 1.2 * whole[1]

# %% [markdown]
# Three-point statistics and the exact kernel matter most, and the higher moments a little. Counting
# interfaces and islands buys nothing, since ordinary conduction has no length of its own; those
# counts matter in {ref}`unknown-kernels`. The spline variant is slightly better on the training
# family, and clearly worse on the streaks.
#
# ## A conductor to order
#
# The model is accurate enough to design with. We ask {ref}`the optimiser <design-goals>` for a
# conductivity of 11.25 at 30° to $x$, and 8.89 across it. Their product is 5 × 20, as Keller's
# theorem {eq}`eq-keller` requires when the two phases have the same kind of shape.

# %% mystnb={"figure": {"caption": "A pattern designed for a prescribed conductivity tensor.", "name": "fig-conductor-design"}, "image": {"alt": "Streaks that slant at thirty degrees."}}
c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)
turn = np.array([[c, -s], [s, c]])
target = design.Target(turn @ np.diag([11.25, 100 / 11.25]) @ turn.T)
conductor = design.optimise(model, target, rng=0, rounds=4, corrections=1)
viz.image(viz.panels(height=3), conductor.image)

# %% tags=["remove-cell"]
miss = relative_errors(conductor.solved, target.tensor)
assert miss < 0.01
viz.quote(".2%", target_miss=miss)

# %% [markdown]
# By the solver, the pattern of {numref}`fig-conductor-design` misses its target by
# {glue:text}`target_miss`.
#
# ## What was shown
#
# - When the physics is known, resumming the series with a few more statistics beats the paper's
#   NCE, with no measurement at all.
# - Our variant starts there, and moves only as far as the measurements justify.
#
# ## What to try

# %% tags=["remove-cell"]
assert before < found["paper's NCE"].mean() / 100
noisy = tensors * np.random.default_rng(0).normal(1, 0.02, (160, 1, 1))
shaken = nce.fit(samples, noisy, physics)
shaken_error = test_error(shaken.predict(test_samples))
assert shaken_error < 1.1 * ours and shaken.cv_error > 5 * shaken_error
viz.quote(".2%", noisy_cv_error=shaken.cv_error, noisy_test_error=shaken_error)

# %% [markdown]
# ::::{admonition} Exercise: noisy measurements
# :class: tip
# Multiply each tensor by a random factor with mean 1 and deviation 0.02. What happens to
# `model.cv_error` and to the test error?
#
# :::{dropdown} Solution
# The cross-validated error rises to {glue:text}`noisy_cv_error`, because it is measured against
# noisy values. The test error stays at {glue:text}`noisy_test_error`: the ridge keeps the model
# from chasing the noise.
# :::
# ::::
