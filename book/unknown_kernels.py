# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (unknown-kernels)=
# # Hidden physics
#
# *What if the equation that we would solve is not the one that the material obeys?*
#
# So far we have learned kernels that we could have written down. A laboratory is less tidy. The
# filler is a crystal, or an oxide coats every grain, or the current grows faster than the voltage,
# and nobody has told us. A solver then returns six digits of the wrong answer. The paper
# {cite:p}`nie2025` gives this as the reason to learn a kernel, but tests only known equations. Here
# we hide three pieces of physics in the simulated measurements.

# %%
import numpy as np
from scipy.optimize import brentq

import nce
from nce import media, studies, viz
from nce.lab.solvers import solve_nonlinear, solve_with_interfaces
from nce.solvers import exact
from nce.studies import CONDUCTION, DATASETS, WAVE, comparison, relative_errors, unknown
from nce.studies.datasets import without_fraction
from nce.studies.unknown import CRYSTAL, CRYSTAL_ANGLE, NONLINEARITY, RESISTANCE

# %% [markdown]
# ## Three kinds of hidden physics
#
# - **A crystal.** The model is told permittivities 1 and 2. In truth the inclusion has 2.5 along an
#   axis at 30°, and 1.5 across it.
# - **Interfaces.** It is told conductivities 5 and 20. In truth each pixel face between the phases
#   adds a resistance of 0.2.
# - **A nonlinear material.** Again it is told 5 and 20. In truth
#   $\mathbf J = \sigma(1 + 0.1\lvert\mathbf E\rvert^2)\mathbf E$.
#
# The nonlinear material has no tensor in the strict sense. We record the mean currents that unit
# fields along x and along y drive, as a laboratory that suspects nothing would.
#
# Each case needs its own solver to make the measurements. We first check each on flat layers, where
# the answer is known exactly.

# %% tags=["hide-input"]
layers, chi = media.laminate((4, 16), period=16), NONLINEARITY[0]
field = brentq(lambda e: 5 * (e + chi * e**3) - 20 * (2 - e + chi * (2 - e) ** 3), 0, 2)
closed = {
    "crystal": exact.layered_permittivity(CRYSTAL, period=16),
    "interfaces": np.diag([16 / (8 / 5 + 8 / 20 + 2 * RESISTANCE), 12.5]),
    "nonlinear": np.diag([5 * (field + chi * field**3), 12.5 * (1 + chi)]),
}
solved = {
    "crystal": nce.solve(layers, CRYSTAL),
    "interfaces": solve_with_interfaces(layers, CONDUCTION, RESISTANCE),
    "nonlinear": solve_nonlinear(layers, CONDUCTION, NONLINEARITY),
}
gaps = {case: relative_errors(solved[case].tensor, closed[case]) for case in closed}

# %% tags=["remove-cell"]
assert gaps["crystal"] < 1e-3 and max(gaps["interfaces"], gaps["nonlinear"]) < 1e-5
viz.quote(".0e", crystal_laminate_gap=gaps["crystal"])

# %% [markdown]
# The two conduction solvers are exact to their tolerance. The wave solver is off by
# {glue:text}`crystal_laminate_gap`, the price of its grid.
#
# ## Learn from the measurements alone
#
# We measure the mixed fields of {ref}`recipe` again, with each kind of hidden physics: 160 images
# to learn from, and 60 others to test on. We fit the paper's NCE and our own variant, which is the
# spline variant for the crystal and the resummed one otherwise.
#
# A resummed series cannot leave the bounds, but a material with resisting interfaces can. So our
# resummed variant has one more part, built for this case. A current meets the interfaces
# in series with the bulk, so to first order the logarithm of the conductivity falls in proportion
# to how many it crosses. We therefore multiply the tensor by a learned factor:
#
# $$
# \hat\Sigma = e^{\kappa}\,(I + \Lambda/2)\,\Sigma\,(I + \Lambda/2).
# $$ (eq-hidden-factor)
#
# The number $\kappa$ is a weighted sum of the interface density and a few other statistics. The
# tensor $\Lambda$ does the same for their direction, since interfaces across the current cost the
# most. {ref}`formats` lists the terms. The factor stays off unless it cuts the cross-validated
# error by 40%.

# %%
told = {"crystal": WAVE, "interfaces": CONDUCTION, "nonlinear": CONDUCTION}
measured = {case: unknown.load("mixed-train", case) for case in told}
papers = {case: nce.fit(*measured[case], told[case], recipe="paper") for case in told}
models = {case: nce.fit(*measured[case], told[case]) for case in told}

# %% [markdown]
# Among the rivals in {numref}`tab-hidden`, the series and the solver believe what they were told.
# The regressions of {ref}`harder` learn from the same measurements. A practical person would keep
# the solver and **calibrate** it, by a linear regression from its tensor and the fraction to the
# measured tensor. The solver gets the whole image.


# %% mystnb={"table": {"caption": "Mean errors on 60 test images, for three kinds of hidden physics.", "name": "tab-hidden"}} tags=["hide-input"]
def calibrated(case, label, rows=slice(None)):
    """Each true entry as a mix of the solver's entries, with weights quadratic in φ."""

    def features(dataset):
        samples, tensors = studies.load(dataset, label=label)
        powers = np.vander([sample.fraction for sample in samples], 3)
        return (powers[:, :, None] * tensors.reshape(-1, 1, 4)).reshape(len(samples), -1)

    true = unknown.load("mixed-train", case)[1].reshape(-1, 4)
    weights = np.linalg.lstsq(features("mixed-train")[rows], true[rows], rcond=1e-8)[0]
    return (features("mixed-test")[:60] @ weights).reshape(-1, 2, 2)


errors, predictions = {}, {}
for case, physics in told.items():
    training, tuning, (samples, true) = (unknown.load(name, case) for name in unknown.LABELS.counts)
    label = "permittivity" if physics is WAVE else "conductivity"
    untrained = comparison.untrained(physics)
    methods = {
        m: untrained[m] for m in ("plain series, order 3", "resummed series") if m in untrained
    }
    methods |= comparison.regressions(training, [tuning])
    predictions[case] = {name: method(samples) for name, method in methods.items()} | {
        "solver, wrong physics": studies.load("mixed-test", label=label)[1][: len(true)],
        "that solver, calibrated": calibrated(case, label),
        "paper's NCE": papers[case].predict(samples),
        "our variant": models[case].predict(samples),
        "our variant, no fraction given": models[case].predict(without_fraction(samples)),
    }
    errors[case] = {m: relative_errors(t, true).mean() for m, t in predictions[case].items()}

rows = {method: [errors[case].get(method, "–") for case in told] for method in errors["interfaces"]}
viz.table(rows, ["method", *told], ".2%")

# %% tags=["remove-cell"]
assert all(e["our variant"] < e["solver, wrong physics"] / 10 for e in errors.values())
assert errors["interfaces"]["our variant"] < errors["interfaces"]["that solver, calibrated"] / 2
assert errors["nonlinear"]["our variant"] > errors["nonlinear"]["that solver, calibrated"]
RAW, PAPER = "regression, raw S₂ and S₃", "paper's NCE"
assert all(
    e["that solver, calibrated"] < e[PAPER] < e["solver, wrong physics"] for e in errors.values()
)
assert all(e[PAPER] > 2 * e["our variant"] for e in errors.values())
no_cavity = nce.fit(*measured["interfaces"], CONDUCTION, recipe="paper", cavity=False)
samples, true = unknown.load("mixed-test", "interfaces")
no_cavity = relative_errors(no_cavity.predict(samples), true).mean()
assert 5 * errors["interfaces"]["our variant"] < no_cavity < 0.75 * errors["interfaces"][PAPER]
viz.quote(
    ".1%", no_cavity_error=no_cavity, **{f"{c}_paper_error": e[PAPER] for c, e in errors.items()}
)
viz.quote(".1%", interfaces_calibrated=errors["interfaces"]["that solver, calibrated"])
assert all(errors[case][RAW] < errors[case]["our variant"] for case in ("interfaces", "nonlinear"))
viz.quote(".2%", interfaces_regression_error=errors["interfaces"][RAW])
assert errors["crystal"]["regression, summary"] > 5 * errors["crystal"]["our variant"]
viz.quote(".2%", **{f"{case}_nce_error": e["our variant"] for case, e in errors.items()})
viz.quote(
    ".0%", **{f"{case}_wrong_error": e["solver, wrong physics"] for case, e in errors.items()}
)

# %% mystnb={"figure": {"caption": "Predicted against true xx entries of the 60 test images. The solver is exact, but for the wrong material.", "name": "fig-unknown-parity"}, "image": {"alt": "Three scatter plots. In each, our variant's points lie on the diagonal, those of the paper's NCE near it, and the solver's beside it."}} tags=["hide-input"]
for ax, case in zip(viz.panels(3), told, strict=True):
    true = unknown.load("mixed-test", case)[1][:, 0, 0].real
    shown = {
        m: predictions[case][m][:, 0, 0].real
        for m in ("solver, wrong physics", "paper's NCE", "our variant")
    }
    entry = r"Re $\varepsilon_{xx}$" if case == "crystal" else r"$\Sigma_{xx}$"
    viz.lines(ax, true, shown, "o", title=case, xlabel=f"true {entry}", ylabel=f"predicted {entry}")
    ax.axline((true.mean(),) * 2, slope=1, color="0.4", linewidth=1)

# %% [markdown]
# **The paper's NCE learns part of the hidden physics** ({numref}`fig-unknown-parity`). It is
# {glue:text}`crystal_paper_error` off for the crystal, {glue:text}`interfaces_paper_error` with
# interfaces, and {glue:text}`nonlinear_paper_error` for the nonlinear material. That beats the
# wrong solver, at {glue:text}`crystal_wrong_error`, {glue:text}`interfaces_wrong_error` and
# {glue:text}`nonlinear_wrong_error`. But the calibrated solver is better in all three cases; with
# interfaces it gives {glue:text}`interfaces_calibrated`. The paper's NCE has no kernel
# value at zero lag. Allowing one lowers its error with interfaces to
# {glue:text}`no_cavity_error`.
#
# **Our variants do much better:** {glue:text}`crystal_nce_error`, {glue:text}`interfaces_nce_error`
# and {glue:text}`nonlinear_nce_error`. With interfaces that beats calibration, since their effect
# depends on how much interface there is, which $S_2$ records and the solver's answer does not.
#
# **A tuned regression does better still** for conduction, at
# {glue:text}`interfaces_regression_error` with interfaces. It cannot follow the crystal, because we
# built it to have no direction of its own, and {ref}`harder` showed how it fares outside its
# family.
#
# ## From two dozen measurements
#
# Interfaces matter most when they are rough and the features are fine. We keep only such materials:
# those with the exponential covariance and a width below 4 pixels. We train on three random sets of 24,
# and take away one part of the model at a time.


# %% mystnb={"table": {"caption": "Mean errors with resisting interfaces, from 24 measurements.", "name": "tab-rough"}} tags=["hide-input"]
def rough_and_fine(name):
    drawn, count = DATASETS[name].study.load(), unknown.LABELS.counts[name]
    return np.flatnonzero((drawn["exponential"] & (drawn["short_length"] < 4))[:count])


def subset(name, rows):
    samples, tensors = unknown.load(name, "interfaces")
    return [samples[i] for i in rows], tensors[rows]


pool, tuning_rows, test_rows = map(rough_and_fine, unknown.LABELS.counts)
samples, true = subset("mixed-test", test_rows)
variants = {
    "our variant": {},
    "without interface density": {"statistics": ("grid", "moments", "euler")},
    "without Euler number": {"statistics": ("grid", "moments", "interfaces")},
    "spline variant": {"resum": False},
}
runs = []
for seed in range(3):
    rows = np.random.default_rng(seed).choice(pool, 24, replace=False)
    training = subset("mixed-train", rows)
    methods = {
        m: nce.fit(*training, CONDUCTION, **change).predict for m, change in variants.items()
    }
    methods |= comparison.regressions(training, [subset("mixed-validation", tuning_rows)])
    found = {m: [f(samples), f(without_fraction(samples))] for m, f in methods.items()}
    found["solver, calibrated"] = [calibrated("interfaces", "conductivity", rows)[test_rows]]
    runs.append({m: relative_errors(np.array(t), true).mean(1) for m, t in found.items()})

rough = {m: [*np.mean([run[m] for run in runs], 0), "–"][:2] for m in runs[0]}
viz.table(rough, ["model", "fraction given", "fraction from the patches"], ".2%")

# %% tags=["remove-cell"]
wrong = relative_errors(predictions["interfaces"]["solver, wrong physics"][test_rows], true).mean()
ours, no_interfaces, no_euler, on_plain = (rough[m][0] for m in variants)
assert ours < 0.01 and ours < on_plain and no_interfaces > 2 * ours and no_euler < 1.5 * ours
viz.quote(".2%", rough_nce_error=ours, rough_without_interfaces=no_interfaces)
viz.quote(".0%", rough_wrong_error=wrong)
assert rough[RAW][0] < ours
viz.quote(".2%", rough_regression_error=rough[RAW][0], rough_unweighed=rough["our variant"][1])
viz.quote("d", rough_count=len(true))

# %% [markdown]
# On the {glue:text}`rough_count` test materials of this kind, the solver with the wrong physics is
# {glue:text}`rough_wrong_error` off. Two dozen measurements bring our variant to {glue:text}`rough_nce_error`,
# or {glue:text}`rough_unweighed` without the true fraction. The best regression reaches
# {glue:text}`rough_regression_error`.
#
# Cross-validation has switched on the factor for hidden physics, {eq}`eq-hidden-factor`, and that factor
# leans on the interface density: without it the error is {glue:text}`rough_without_interfaces`. The
# Euler number adds little.
#
# ## What the kernels reveal
#
# ### A crystal and its axis
#
# Let us ask our spline variant about something that has no direction of its own: small round discs. Any
# direction in its answer must come from the material. Discs follow Maxwell Garnett's formula
# {cite:p}`markel2016`,
# $(\varepsilon_e - 1)(\varepsilon_e + 1)^{-1} = \phi\beta$, which holds for a tensor $\beta$ too.
# So we can solve for the permittivity of the discs that the model has in mind.

# %%
discs, one = media.hard_discs((256, 256), radius=3, fraction=0.25, rng=0), np.eye(2)
effective = models["crystal"].predict(nce.correlate(discs)).real
beta = (effective - one) @ np.linalg.inv(effective + one) / discs.mean()
values, axes = np.linalg.eigh((one + beta) @ np.linalg.inv(one - beta))
angle = np.arctan(axes[1, 1] / axes[0, 1])
print(f"permittivities {values.round(2)}, the larger along {np.degrees(angle):.1f}°")

# %% tags=["remove-cell"]
assert np.allclose(values, [1.5, 2.5], rtol=0.06) and abs(angle - CRYSTAL_ANGLE) < np.radians(2)
assert not models["crystal"].recipe.symmetry
viz.quote(".2f", crystal_low=values[0], crystal_high=values[1])
viz.quote(".1f", crystal_degrees=np.degrees(angle))

# %% [markdown]
# The model has never seen a disc, yet it reports {glue:text}`crystal_high` along an axis at
# {glue:text}`crystal_degrees`° and {glue:text}`crystal_low` across it. It also raised the alarm by
# itself: cross-validation rejected rotational symmetry, as `model.recipe.symmetry` records.
#
# ### A cost for every interface
#
# For conduction we can look at the kernel itself. We fit our spline variant,
# and stop at order 2, so that everything learned must pass through one kernel. That kernel has an
# isotropic part, $(t_{xx} + t_{yy})/2$, and a quadrupole, $(t_{xx} - t_{yy})/2$. In ordinary conduction
# the isotropic part is zero, and the quadrupole along x is $1/\pi r^2$. As a control we also fit ordinary
# measurements. That shows how far a kernel strays merely to make up for the missing orders.

# %%
cases = {case: unknown.load("mixed-train", case) for case in ("interfaces", "nonlinear")}
cases["control"] = studies.load("mixed-train")
kernels = {case: nce.fit(*data, CONDUCTION, order=2, resum=False) for case, data in cases.items()}

# %% tags=["hide-input"]
radius, (x, y) = np.arange(13), np.meshgrid(*[np.arange(-12, 13)] * 2)
enclosed, quadrupole = {}, {}
for case, model in kernels.items():
    (xx, _), (_, yy) = model.kernel([x, y])
    enclosed[case] = np.array([(xx + yy)[np.hypot(x, y) <= r].sum() / 2 for r in radius])
    quadrupole[case] = (xx - yy)[12, 13:] / 2 * np.pi * radius[1:] ** 2

# %% tags=["remove-cell"]
spike = enclosed["interfaces"][0]
strength = {case: part.mean() for case, part in quadrupole.items()}

# %% tags=["remove-cell"]
assert spike < -5 * abs(enclosed["control"]).max() and abs(enclosed["interfaces"][6] / spike) < 0.2
assert enclosed["nonlinear"].min() > abs(enclosed["control"]).max()
assert enclosed["nonlinear"][-1] > 2 * abs(enclosed["control"][-1])
assert quadrupole["interfaces"][0] > 2 * quadrupole["interfaces"][5]
assert 0.3 < strength["nonlinear"] / strength["control"] < 0.8
viz.quote(".2f", nonlinear_quadrupole=strength["nonlinear"], control_quadrupole=strength["control"])

# %% mystnb={"figure": {"caption": "Kernels learned at order 2. Left: the isotropic part, summed over all lags up to r; it is zero in the analytic kernel. Right: the quadrupole along x, over its analytic value.", "name": "fig-unknown-kernels"}, "image": {"alt": "Left, the curve for interfaces starts far below zero and returns to it, while the others stay flat. Right, the control stays near one, the nonlinear curve near one half, and the curve for interfaces falls to one from above."}} tags=["hide-input"]
left, right = viz.panels(2)
viz.lines(left, radius, enclosed, xlabel="r (pixels)", ylabel="sum of $(t_{xx} + t_{yy})/2$")
label = r"$\pi r^2 (t_{xx} - t_{yy})/2$"
viz.lines(right, radius[1:], quadrupole, xlabel="r (pixels)", ylabel=label, ylim=(0, None))

# %% [markdown]
# Interface resistance puts a negative spike at the shortest lags, and a positive ring around it that
# cancels the spike within a few pixels ({numref}`fig-unknown-kernels`). Such a kernel subtracts $S_2$ at
# zero lag from $S_2$ nearby. And $S_2(0) - S_2(r)$ is the chance that a short step leaves the inclusion. The model has
# learned to count interfaces and to charge for them. Its quadrupole grows at the same short lags,
# because an interface costs most when it lies across the current.
#
# Ordinary conduction does not care about scale: magnify a pattern, and its conductivity stays. With a
# cost for every interface, the same pattern should conduct worse when it is finer. Let us ask our variant, and check with the true solver.

# %% tags=["hide-input"]
lengths = np.array([2, 3, 4, 6, 8, 12, 16, 24])
fields = [nce.gaussian_field((384, 384), length, 0.5, rng=0) for length in lengths]
samples = [nce.correlate(image) for image in fields]
curves = {
    "truth": [solve_with_interfaces(image, CONDUCTION, RESISTANCE).tensor for image in fields],
    "our variant": models["interfaces"].predict(samples),
    "solver, wrong physics": [nce.solve(image, CONDUCTION).tensor for image in fields],
}
curves = {name: np.trace(tensors, axis1=1, axis2=2) / 2 for name, tensors in curves.items()}
miss = abs(curves["our variant"] / curves["truth"] - 1)
warned = np.array([bool(reasons) for reasons in models["interfaces"].unfamiliar(samples)])

# %% tags=["remove-cell"]
assert miss.max() < 0.025 and curves["truth"][0] < 0.85 * curves["truth"][-1] and warned[-1]
viz.quote(".1%", size_effect_gap=miss.max())
viz.quote(".0%", size_effect=1 - curves["truth"][0] / curves["truth"][-1])

# %% mystnb={"figure": {"caption": "The size effect at fraction 0.5. The band covers the training fields' feature widths, and crosses mark samples that the model calls unfamiliar.", "name": "fig-size-effect"}, "image": {"alt": "The true conductivity rises with feature size towards the flat line of the wrong solver. The model follows it closely."}} tags=["hide-input"]
ax = viz.panels()
ax.axvspan(2, 6, color="0.92")
viz.lines(ax, lengths, curves, xscale="log", xlabel="length ℓ (pixels)", ylabel="conductivity")
ax.plot(lengths[warned], curves["our variant"][warned], "kx", markersize=9)
ax.set_xticks(lengths, lengths)
ax.minorticks_off()

# %% [markdown]
# The finest pattern conducts {glue:text}`size_effect` less than the coarsest, an effect that the
# ordinary equation cannot have ({numref}`fig-size-effect`). The model follows it to within
# {glue:text}`size_effect_gap`, even at sizes that it rightly calls unfamiliar. That is the easy direction,
# since in coarse patterns the interfaces fade.
#
# ### A weaker quadrupole
#
# The nonlinear kernel has a positive isotropic part that nothing cancels, which raises the conductivity
# at every feature size. It keeps the quadrupole's form, at a strength of
# {glue:text}`nonlinear_quadrupole` against the control's {glue:text}`control_quadrupole`. So
# the direction of the features matters less in this material. The field is strongest where the
# poor conductor blocks the way, so that is where the conductivity rises most. Our flat layers show
# the same.

# %% tags=["remove-cell"]
gain = closed["nonlinear"].diagonal() / nce.series.wiener_bounds(CONDUCTION, 0.5) - 1
assert gain[0] > 1.5 * gain[1]
viz.quote(".0%", gain_across=gain[0], gain_along=gain[1])

# %% [markdown]
# They gain {glue:text}`gain_across` across the layers and {glue:text}`gain_along` along them. The kernel cannot say that
# the cause is a nonlinearity, however. Every measurement was made at one field strength, and the
# model holds for that strength alone.
#
# ## What was shown
#
# - Told the wrong physics, the paper's NCE beats a solver told the same, but not that solver once
#   it is calibrated.
# - Our variants are over ten times closer than the wrong solver. Within one family of conductors, a
#   tuned regression is closer still.
# - A learned kernel gives evidence of what is missing: a crystal's axis, a charge for interfaces, a
#   weaker quadrupole.
#
# ## What to try
#
# ::::{admonition} Exercise: forbid the crystal
# :class: tip
# Fit the crystal's measurements with `symmetry=True`. What happens to `cv_error`, and why?
#
# :::{dropdown} Solution
# It rises to nearly the wrong solver's error. A kernel with rotational symmetry must give an
# isotropic tensor for an isotropic pattern, so the crystal's axis has nowhere to go.
# :::
# ::::
