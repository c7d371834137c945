# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (harder)=
# # Harder tests
#
# *Which method should you trust on a material unlike any that it has seen, and where do all fail?*
#
# The paper's study ({ref}`extrapolation`) varies one length, and hardly moves the answer. Here we
# train once, on the mixed fields of {ref}`recipe`. Then we change what a materials scientist would
# change: the shape of the features, their kind, their amount, and the contrast between the phases.

# %%
import numpy as np

import nce
from nce import studies, viz
from nce.studies import CONDUCTION, DATASETS, comparison, fits, limits, relative_errors, shortcuts
from nce.studies.baselines import CANDIDATES, COMPARISONS
from nce.studies.datasets import unpack, without_fraction
from nce.studies.tasks import MIXED

samples, tensors = studies.load("mixed-train")
model = nce.fit(samples, tensors, CONDUCTION)  # our resummed variant

# %% [markdown]
# ## Four test sets
#
# The conductivities are 5 and 20, and the solver supplies the measurements. One test set comes from
# the training family, and three leave it ({numref}`fig-test-sets`):
#
# - **elongated**: features 8 to 30 times longer than wide, so that many are longer than a patch;
# - **morphologies**: overlapping ellipses, hard discs and mosaics of polygons;
# - **fractions**: one phase fills only 5% to 15% of the image.

# %% mystnb={"figure": {"caption": "A 128² corner of one image from each test set.", "name": "fig-test-sets"}, "image": {"alt": "Short streaks, long slanted streaks, overlapping ellipses, and sparse specks."}} tags=["hide-input"]
VARIANT = "resummed variant"
SETS = {name.removesuffix("-test"): name for name in MIXED.test}
tests = {title: studies.load(name) for title, name in SETS.items()}
viz.images({title: DATASETS[name].draw(0)[0][:128, :128] for title, name in SETS.items()})

# %% [markdown]
# ## The rivals
#
# To the rivals of {ref}`extrapolation` we add two that also see $S_3$: a polynomial regression on
# the raw statistics of a sample, and another on the summary statistics of our resummed variant. All the
# regressions know, or are shown, that turning a material turns its tensor.
#
# Every method was fitted to mixed fields only, under {ref}`the same rules <protocol>`.
#
# The last row of {numref}`tab-harder` is the sampling floor. We cut a second set of patches from
# each test image, and predict again. The difference between the two predictions, over $\sqrt2$, is
# the error due to sampling.

# %% mystnb={"table": {"caption": "Mean errors in per cent, with the fraction given, on 200, 60, 60 and 50 images. The solver on patches ran on the first 12 of each. ± is half the range over starts or seeds.", "name": "tab-harder"}} tags=["hide-input"]
validation = [MIXED.load(name, rows) for name, rows in MIXED.validation.items()]
redrawn = {title: unpack(limits.REDRAWN.load(name)) for title, name in SETS.items()}


def all_errors(fitted, weighed):
    """Each method's errors on each test set, of shape (seeds, images)."""
    view = list if weighed else without_fraction
    rivals = comparison.regressions((view(samples), tensors), [(view(s), t) for s, t in validation])
    errors = {}
    for title, (unseen, true) in tests.items():
        found = comparison.predictions(
            MIXED, SETS[title], {VARIANT: fitted.predict, **rivals}, weighed
        )
        errors[title] = {method: relative_errors(t, true) for method, t in found.items()}
        draws = (fitted.predict(view(draw)) for draw in (unseen, redrawn[title]))
        errors[title]["sampling floor"] = limits.floor_errors(*draws)[None]
    return errors


def score_table(errors, methods):
    rows = {m: [comparison.summary(errors[title][m]) for title in SETS] for m in methods}
    return viz.table(
        rows, ["method", *(title.replace("morpho", "morpho\u00ad") for title in SETS)], ""
    )


errors = all_errors(model, weighed=True)
score_table(errors, list(errors["mixed"]))

# %% tags=["remove-cell"]
mean = {title: {m: np.nanmean(e) for m, e in errors[title].items()} for title in SETS}
RAW, SUMMARY = "regression, raw S₂ and S₃", "regression, summary"
ours = {title: mean[title][VARIANT] for title in SETS}
on_pairs = {title: min(mean[title][name] for name in CANDIDATES) for title in SETS}
assert all(0.6 < mean["mixed"][m] / ours["mixed"] < 1.05 for m in [*CANDIDATES, RAW, SUMMARY])
assert all(ours[title] < mean[title]["resummed series"] for title in SETS)
assert all(
    abs(ours[title] / mean[title]["resummed variant, untrained"] - 1) < 0.03 for title in SETS
)
assert all(mean[title]["sampling floor"] > 0.5 * ours[title] for title in SETS)
assert mean["morphologies"][RAW] < on_pairs["morphologies"]
assert mean["morphologies"]["paper's NCE"] < on_pairs["morphologies"] / 2
papers, plain = ({t: mean[t][m] for t in SETS} for m in ("paper's NCE", "plain series, order 3"))
for title in ("elongated", "morphologies"):
    assert on_pairs[title] > 3 * ours[title] and mean[title][RAW] > 1.5 * ours[title]
    assert papers[title] < min(on_pairs[title] / 1.8, mean[title][RAW])
    assert mean[title]["paper's NCE, order 2"] > on_pairs[title]
assert 0.9 < papers["elongated"] / plain["elongated"] < 1.15
assert 1.1 < papers["morphologies"] / plain["morphologies"] < 1.4
assert papers["fractions"] < 0.9 * plain["fractions"]
quoted = {"harder": VARIANT, "floor": "sampling floor", "resummed": "resummed series"}
quoted |= {
    "recipe": "paper's NCE",
    "order_2": "paper's NCE, order 2",
    "plain": "plain series, order 3",
    "raw": RAW,
    "summary": SUMMARY,
}
viz.quote(".2%", **{f"{k}_{t}": mean[t][m] for k, m in quoted.items() for t in SETS})
assert all(mean["mixed"][m] < mean["mixed"]["paper's NCE"] for m in [*CANDIDATES, RAW, SUMMARY])
assert mean["mixed"][RAW] < mean["mixed"]["sampling floor"]
viz.quote(".2%", **{f"pairs_{title}": error for title, error in on_pairs.items()})

first = {title: errors[title][VARIANT][0, :12].mean() for title in SETS}
on_patches = {title: mean[title]["solver on patches"] / first[title] for title in SETS}
assert on_patches["elongated"] > 3 and 1 < on_patches["morphologies"] < 3
assert all(mean[title]["solver, down-sampled"] > 5 * ours[title] for title in SETS)
viz.quote(".1f", patch_solver_ratio=on_patches["elongated"])
viz.quote(".1f", patch_solver_particles=on_patches["morphologies"])

# %% [markdown]
# **Within the training family, the regressions win.** Even with $S_2$ alone the best gives
# {glue:text}`pairs_mixed`, against {glue:text}`recipe_mixed` for the paper's NCE and
# {glue:text}`harder_mixed` for our variant. That is possible because $\phi$ and $S_2$ fix all the
# statistics of these Gaussian fields. The regression on raw statistics, at {glue:text}`raw_mixed`,
# is even below the floor: it knows what this family looks like, and can treat unusual readings as
# noise.
#
# **On new shapes, the paper's NCE beats the networks.** On elongated fields it gives
# {glue:text}`recipe_elongated`, and on new morphologies {glue:text}`recipe_morphologies`. The best method
# on $S_2$ alone gives {glue:text}`pairs_elongated` and {glue:text}`pairs_morphologies`. It owes that lead
# to $S_3$, since at order 2 it is the worse, at {glue:text}`order_2_elongated` and
# {glue:text}`order_2_morphologies`. But it also beats the regression that reads the same raw $S_3$.
#
# **There it is no better than not learning.** The plain series is level with it on elongated fields, at
# {glue:text}`plain_elongated`, and ahead on new morphologies, at {glue:text}`plain_morphologies`. That
# series has two aids that a learned kernel lacks ({numref}`tab-recipe`), and the paper's NCE beats it only on
# the training family's shapes.
#
# **Our variant leads on new shapes, within twice the floor.** It is off by {glue:text}`harder_elongated`
# and {glue:text}`harder_morphologies`. The credit goes to the theory: untrained, it is as good on
# every set.
#
# **Solving the patches is a serious rival**, and needs no training. On new morphologies its error
# is {glue:text}`patch_solver_particles` times ours, on the same images. On elongated features, which a patch's
# edges cut short, it is {glue:text}`patch_solver_ratio` times ours.
#
# ## Without the true fraction
#
# So far every method was told the fraction of the whole image. If nobody weighed the ingredients, it
# must be read from the patches. We train and test again in that way ({numref}`tab-unweighed`).

# %% mystnb={"table": {"caption": "Mean errors in per cent, with the fraction read from the patches.", "name": "tab-unweighed"}} tags=["hide-input"]
unweighed = all_errors(nce.fit(without_fraction(samples), tensors, CONDUCTION), weighed=False)
score_table(unweighed, ["paper's NCE", "PCA", "resummed series", VARIANT, "sampling floor"])

# %% tags=["remove-cell"]
blind = {title: {m: np.nanmean(e) for m, e in unweighed[title].items()} for title in SETS}
for title in SETS:
    assert blind[title][VARIANT] > 2 * ours[title]
    assert 0.7 < blind[title]["sampling floor"] / blind[title][VARIANT] < 1.3
    assert blind[title]["resummed series"] < 1.3 * blind[title][VARIANT]
viz.quote(".2%", **{f"unweighed_{title}": blind[title][VARIANT] for title in SETS})

# %% [markdown]
# Our errors grow to {glue:text}`unweighed_mixed` on mixed fields and {glue:text}`unweighed_elongated`
# on elongated ones. The floor grows too, and the good methods become hard to tell apart.
# Weighing a specimen is worth more than any choice among them.
#
# ## How many measurements?
#
# Each training tensor stands for a specimen that was made and measured, so a laboratory has
# few. We retrain on random subsets, the same three for every method. The regressions are tuned
# afresh at each size, on validation measurements that such a laboratory would not have.


# %% mystnb={"figure": {"caption": "Test error against the number of measurements, with the fraction given. Bands span three training sets. The two series need no measurements, and the grey region lies below the sampling floor.", "name": "fig-learning-curves"}, "image": {"alt": "Four panels on logarithmic axes. The curves of the regressions fall from high values, and that of the paper's NCE levels off near the plain series. The curve of our variant is flat, just above a grey region."}} tags=["hide-input"]
def learning_curves():
    """Mean errors for each test set and method, of shape (sizes, seeds)."""
    tuned = [
        [comparison.regressions(MIXED.load("mixed-train", MIXED.subset(n, s)), validation) for s in seeds]
        for n, seeds in zip(MIXED.sizes, [range(3)] * 5 + [[0]], strict=True)
    ]  # fmt: skip
    for title, (unseen, true) in tests.items():
        runs = {
            name: [fits.stored(MIXED, recipe, size=n)[SETS[title]][:3] for n in MIXED.sizes]
            for name, recipe in {VARIANT: "default", "paper's NCE": "paper"}.items()
        }
        runs[VARIANT][-1] = model.predict(unseen)[None]
        for name in tuned[0][0]:
            runs[name] = [np.array([each[name](unseen) for each in row]) for row in tuned]
        for name in CANDIDATES:
            runs[name] = [
                COMPARISONS["mixed"].predictions(name, SETS[title], n) for n in MIXED.sizes
            ]
        yield title, {
            name: np.array([np.resize(relative_errors(t, true).mean(1), 3) for t in run])
            for name, run in runs.items()
        }  # fmt: skip


curves, axes = dict(learning_curves()), viz.panels(2, 2, height=3)
for ax, title in zip(axes, SETS, strict=True):
    shown = {method: 100 * curve.mean(1) for method, curve in curves[title].items()}
    labels = {"xlabel": "measurements", "ylabel": "error (%)", "title": title, "ylim": (0.04, 12)}
    viz.lines(ax, MIXED.sizes, shown, xscale="log", yscale="log", **labels)
    for method, curve in curves[title].items():
        low, high = 100 * curve.min(1), 100 * curve.max(1)
        ax.fill_between(MIXED.sizes, low, high, color=viz.colour(method), alpha=0.12, linewidth=0)
    level, floor = (100 * errors[title][m].mean() for m in ("resummed series", "sampling floor"))
    plain = 100 * errors[title]["plain series, order 3"].mean()
    ax.axhline(plain, color=viz.colour("plain series"), label="plain series")
    ax.axhline(level, color=viz.colour("resummed series"), label="resummed series")
    ax.axhspan(0.01, floor, color=viz.colour("sampling floor"), alpha=0.6, label="sampling floor")
    ax.set_xticks(MIXED.sizes, MIXED.sizes)
    ax.set_yticks(ticks := [0.1, 0.3, 1, 3, 10], ticks)
    ax.minorticks_off()
    ax.get_legend().remove()
_ = ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)

# %% tags=["remove-cell"]
few = {method: curve.mean(1) for method, curve in curves["mixed"].items()}
best = np.min([curve for method, curve in few.items() if method != VARIANT], axis=0)
assert all(curves[title][VARIANT].max() < mean[title]["resummed series"] for title in SETS)
assert 1.5 * few[VARIANT][0] < best[0] and best[-1] < 1.1 * few[VARIANT][-1]
viz.quote(".2%", five_samples_nce=few[VARIANT][0], five_samples_rival=best[0])

# %% [markdown]
# From five measurements, our variant gives {glue:text}`five_samples_nce` on mixed fields, and the best
# regression {glue:text}`five_samples_rival` ({numref}`fig-learning-curves`). Our curve is flat: the
# model starts near the floor. At no size, and on no test set, does training make it worse than the
# resummed series.
#
# The paper's NCE starts from no kernel, so it has more to learn. {numref}`tab-few` tries it on ten
# training sets of each small size. It also asks whether the model knows how good it is: `cv_error`
# should equal the error on new materials, and `interval` should hold nine in ten of their entries.


# %% mystnb={"table": {"caption": "The paper's NCE from few measurements, on new mixed fields: the median over ten training sets, and their range.", "name": "tab-few"}} tags=["hide-input"]
def spread(values, spec):
    return f"{np.median(values):{spec}} ({values.min():{spec}} to {values.max():{spec}})"


small = {}
for size in fits.SMALL_SIZES:
    runs = fits.stored(MIXED, "paper", size=size)
    true_error = relative_errors(runs["mixed-test"], tests["mixed"][1]).mean(1)
    small[size] = 100 * true_error, runs["cv_error"] / true_error, 100 * runs["held"]
rows = {size: list(map(spread, each, [".2f", ".1f", ".0f"])) for size, each in small.items()}
viz.table(rows, ["training set", "error (%)", "estimate / error", "held (%)"], "")

# %% tags=["remove-cell"]
series_error = 100 * mean["mixed"]["plain series, order 3"]
five, ten = small[5][0], small[10][0]
ratios, held = (np.array([each[column] for each in small.values()]) for column in (1, 2))
assert ten.mean() < series_error < five.mean() and ten.max() < 1.5 * series_error
assert (abs(np.log2(np.median(ratios, 1))) < 0.5).all() and np.median(held, 1).min() > 85
viz.quote(".2%", paper_five=five.mean() / 100, paper_ten=ten.mean() / 100)
viz.quote(".2%", paper_ten_worst=ten.max() / 100)
viz.quote("d", honest_estimates=(abs(np.log2(ratios)) <= 1).sum(), small_fits=ratios.size)
viz.quote(".0%", paper_held=held.mean() / 100, paper_least_held=held.min() / 100)

# %% [markdown]
# From ten measurements it is {glue:text}`paper_ten` off on average, against {glue:text}`plain_mixed`
# for the plain series, and {glue:text}`paper_ten_worst` on the worst training set. **From five it is
# worse than not learning,** at {glue:text}`paper_five`. Its own estimate is within a factor of two of
# the true error in {glue:text}`honest_estimates` of the {glue:text}`small_fits` fits. The intervals hold
# {glue:text}`paper_held` of the entries in all, but in the worst fit only {glue:text}`paper_least_held`.
#
# ## How many patches, and how large?
#
# Microscope time is the other expense. We keep the trained model, and give it less to look at in
# 30 of the mixed test images. First we take fewer patches. Then we keep the area of 64 patches, but
# cut it into pieces of other sizes. The true fraction is still given.

# %% mystnb={"figure": {"caption": "Error against the number of 64² patches (left), and against their side at a fixed total area of 512² pixels (right).", "name": "fig-patch-plans"}, "image": {"alt": "Left, the error falls steadily with more patches. Right, it is high for tiny patches and flat for large ones."}} tags=["hide-input"]
usual, true = (part[:30] for part in tests["mixed"])
plans = {**limits.load_patch_plans(), (64, 256): usual}
methods = {VARIANT: model.predict, **comparison.untrained(CONDUCTION)}
by_plan = {
    name: {
        plan: relative_errors(methods[name](found), true).mean() for plan, found in plans.items()
    }
    for name in (VARIANT, "resummed series", "plain series, order 3")
}
counts, sides = [1, 4, 16, 64, 256], [8, 16, 32, 64, 128]
axes = {
    "number of patches": (counts, [(64, count) for count in counts]),
    "side of a patch (pixels)": (sides, [(side, (512 // side) ** 2) for side in sides]),
}
for ax, (label, (x, chosen)) in zip(viz.panels(2), axes.items(), strict=True):
    shown = {method: [100 * by_plan[method][plan] for plan in chosen] for method in by_plan}
    viz.lines(ax, x, shown, xscale="log", yscale="log", xlabel=label, ylabel="error (%)")
    ax.set_xticks(x, x)
    ax.minorticks_off()

# %% tags=["remove-cell"]
error = by_plan[VARIANT]
slope = np.polyfit(np.log(counts), np.log([error[64, count] for count in counts]), 1)[0]
assert -0.55 < slope < -0.35
assert error[32, 256] < 1.3 * error[128, 16] and error[8, 4096] > 3 * error[32, 256]
viz.quote(".2f", patch_count_slope=slope)
viz.quote(".1%", one_patch_error=error[64, 1], sixteen_patch_error=error[64, 16])

# %% [markdown]
# One patch gives {glue:text}`one_patch_error`, and sixteen give {glue:text}`sixteen_patch_error`
# ({numref}`fig-patch-plans`). The error falls as the number of patches to the power
# {glue:text}`patch_count_slope`, close to the −1/2 of pure sampling noise. How the area is cut up
# hardly matters, once a patch is several features wide: here from 32 pixels on.
#
# ## High contrast
#
# The kernel depends on the equation, and not on the two conductivities. So our variant, which training at
# contrast 4 barely changed, can be asked about any other contrast $h = \sigma_1/\sigma_0$. We also retrain it, and
# the regressions, at each contrast on 30 images. All images here are 512² crops that are read whole,
# so their fraction is exact and no patches are drawn.

# %%
crops, solved = limits.load_sweep("mixed-test")
at_100 = model.predict(crops, physics=nce.Conduction(1, 100))
print(f"moved to contrast 100, it is off by {relative_errors(at_100, solved[100]).mean():.1%}")

# %% mystnb={"table": {"caption": "Mean errors at high contrast, on 30 images.", "name": "tab-contrast"}} tags=["hide-input"]
(known, measured), (tuning, tuned_on) = map(limits.load_sweep, ("mixed-train", "mixed-validation"))
patched = shortcuts.CROPS_ON_PATCHES.load("mixed-test")["conductivity"].swapaxes(0, 1)
swept, sweep = {}, {}
for h, on_windows in zip(shortcuts.HIGH_CONTRASTS, patched, strict=True):
    physics = nce.Conduction(1, h)
    methods = comparison.untrained(physics)
    methods["resummed variant, trained at contrast 4"] = lambda s, physics=physics: model.predict(
        s, physics
    )
    methods["resummed variant, retrained"] = nce.fit(known, measured[h], physics).predict
    methods |= comparison.regressions((known, measured[h]), [(tuning, tuned_on[h])])
    swept[h] = {name: method(crops) for name, method in methods.items()}
    swept[h]["solver on patches (6 crops)"] = on_windows
    sweep[h] = {m: relative_errors(t, solved[h][: len(t)]) for m, t in swept[h].items()}

rows = {method: [sweep[h][method].mean() for h in sweep] for method in list(sweep[10])[1:]}
rows["resummed variant, retrained: worst image"] = [
    sweep[h]["resummed variant, retrained"].max() for h in sweep
]
viz.table(rows, ["error at contrast", *map(str, sweep)], ".1%")

# %% mystnb={"figure": {"caption": "Left: mean error against contrast. Right: the 30 test images at contrast 1000, where the conductivity climbs steeply as the inclusion joins up.", "name": "fig-contrast-sweep"}, "image": {"alt": "Left, all errors rise with contrast, and those of our variant are lowest. Right, the true conductivity climbs a hundredfold with the fraction, and our variant follows it while the plain series does not."}} tags=["hide-input"]
left, right = viz.panels(2)
SHOWN = ["plain series, order 3", "resummed series", "resummed variant, retrained"]
shown = {m: [100 * sweep[h][m].mean() for h in sweep] for m in [*SHOWN, "regression, summary"]}
viz.lines(
    left, list(sweep), shown, xscale="log", yscale="log", xlabel="contrast", ylabel="error (%)"
)
fractions = np.array([crop.fraction for crop in crops])
shown = {m: np.trace(swept[1000][m], axis1=1, axis2=2) / 2 for m in SHOWN}
right.plot(fractions, np.trace(solved[1000], axis1=1, axis2=2) / 2, "k+", ms=9, label="solver")
labels = {"xlabel": "fraction φ", "ylabel": "mean conductivity (σ₀ = 1)"}
viz.lines(right, fractions, shown, "o", yscale="log", **labels)

# %% tags=["remove-cell"]
moved, refitted, resummed = (
    {h: sweep[h][m].mean() for h in sweep}
    for m in (
        "resummed variant, trained at contrast 4",
        "resummed variant, retrained",
        "resummed series",
    )
)
for h in sweep:
    bounds = np.array([nce.series.wiener_bounds(nce.Conduction(1, h), f) for f in fractions])
    for method in ("resummed variant, trained at contrast 4", "resummed variant, retrained"):
        values = np.linalg.eigvalsh(swept[h][method])
        assert (values > bounds[:, :1]).all() and (values < bounds[:, 1:]).all()
    assert refitted[h] < resummed[h] and moved[h] < resummed[h]
assert all((sweep[h][SUMMARY].mean() < refitted[h]) == (h <= 30) for h in sweep)
assert refitted[30] < 0.018 and refitted[100] < 0.045 and refitted[1000] < 0.13
far = sweep[1000]["resummed variant, retrained"]
assert far[abs(fractions - 0.5) < 0.1].mean() > 2 * far[abs(fractions - 0.5) > 0.1].mean()
viz.quote(".1%", **{f"refitted_{h}": error for h, error in refitted.items()})
viz.quote(".1%", **{f"resummed_{h}": error for h, error in resummed.items()})
viz.quote(".1%", moved_100=moved[100])
viz.quote(".0%", worst_1000=far.max())

# %% [markdown]
# The plain series fails early, but a continued fraction cannot leave the bounds, and none of our
# predictions does. Retrained, our variant gives {glue:text}`refitted_30` at contrast 30,
# {glue:text}`refitted_100` at 100 and {glue:text}`refitted_1000` at 1000. The resummed series gives
# {glue:text}`resummed_30`, {glue:text}`resummed_100` and {glue:text}`resummed_1000`. Up to contrast 30, the
# regression on our summary is slightly better than our variant; beyond that it falls behind.
#
# The remaining error sits near $\phi = 1/2$, where these fields **percolate**: the inclusion joins up from
# side to side ({numref}`fig-contrast-sweep`). The current then runs through a few narrow necks, and
# no average over the image can tell whether one of them is broken. The worst image at contrast 1000
# is {glue:text}`worst_1000` off.
#
# ## What was shown
#
# - With plenty of data from one family, regressions beat the paper's NCE, and match or beat our resummed
#   variant.
# - On new shapes the paper's NCE beats the networks, but not the series with no learning. It needs
#   about ten measurements to beat that series on its own family.
# - With few measurements, or on new shapes, our variant leads. It owes that to the resummed
#   series and its further statistics, and not to learning.
# - At contrast 4 the error is mostly the sampling noise of the patches, and above all of their
#   fraction. At high contrast, percolation sets the limit.
#
# ## What to try

# %% tags=["remove-cell"]
flagged = {t: np.mean([bool(found) for found in model.unfamiliar(tests[t][0])]) for t in SETS}
assert flagged["mixed"] < 0.05 and 0.3 < flagged["fractions"] < flagged["morphologies"]
assert flagged["elongated"] > 0.9
viz.quote(".0%", **{f"flagged_{title}": share for title, share in flagged.items()})

# %% [markdown]
# ::::{admonition} Exercise: would you have been warned?
# :class: tip
# Call `model.unfamiliar` on each test set. Does it flag every sample from outside the family?
#
# :::{dropdown} Solution
# No. It flags {glue:text}`flagged_mixed` of the mixed fields,
# {glue:text}`flagged_elongated` of the elongated ones, {glue:text}`flagged_morphologies` of the new
# morphologies and {glue:text}`flagged_fractions` of the extreme fractions. It looks at five summary
# numbers, and a new material can resemble the training set in all five.
# :::
# ::::
