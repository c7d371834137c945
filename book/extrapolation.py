# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (extrapolation)=
# # The extrapolation study
#
# *Does a model trained on short streaks predict long ones, and how hard a test is that?*
#
# A model is worth most where we have no measurements. The paper {cite:p}`nie2025` tests this by
# training on streaked media up to some length and predicting longer ones. It reports that NCE stays
# accurate while a convolutional network goes astray. We repeat that study at its full size, and
# remake its Figure 3.

# %%
import numpy as np

import nce
from nce import viz
from nce.studies import CONDUCTION, DATASETS, comparison, relative_errors
from nce.studies.families import PAPER_Y_LENGTHS
from nce.studies.tasks import PAPER_CONDUCTION, PAPER_WAVES, SEEN_SETTINGS

paper = DATASETS["paper"]

# %% [markdown]
# ## A thousand near-laminates
#
# The paper's materials are thin vertical streaks ({numref}`fig-paper-media`). There are ten
# settings, each with 100 images of 1024² pixels at fraction 0.5. The "correlation length" is 0.1%
# of the side along x, so neighbouring columns are almost independent. Along y it runs from 5% to
# 60%.
#
# The paper does not define that length. For a share $l$ of the side, we filter noise so that its
# power falls as a Gaussian of width $1/l$ cycles across the image. A Fourier transform turns that
# into the covariance of {eq}`eq-covariance`, with $\ell = \sqrt2\,l/2\pi$ times the side.
#
# Each image is solved twice: for conductivities 5 and 20 with a linear potential on the boundary,
# and for the waves of {ref}`wave-solvers`. The models see 256 patches of 64² pixels, and the
# fraction.

# %% mystnb={"figure": {"caption": "A 128² corner of an image from the first setting, the last one used in training, and the last of all.", "name": "fig-paper-media"}, "image": {"alt": "Three patterns of thin vertical streaks, which grow until they cross the whole frame."}} tags=["hide-input"]
viz.images({f"y length {PAPER_Y_LENGTHS[i]:.0%}": paper.draw(i)[0][:128, :128] for i in (0, 5, 9)})

# %% [markdown]
# A laminate (perfect layers) would conduct 12.5 along y and 8 along x. These media come close.

# %%
stored = paper.study.load()
setting, along = stored["setting"], stored["conductivity"][:, 1, 1]
means = np.array([along[setting == i].mean() for i in range(10)])
unseen = setting >= SEEN_SETTINGS
print("mean Σyy in each setting:", means.round(2))

# %% tags=["remove-cell"]
assert means[0] > 0.95 * nce.series.wiener_bounds(CONDUCTION, 0.5)[1] and means[-1] < 12.5
viz.quote(".2%", paper_unseen_change=means[-1] / means[5] - 1)
scatter = {}
for label in ("conductivity", "permittivity"):
    groups = [stored[label][setting == i] for i in range(10)]
    scatter[label] = max(np.sqrt((relative_errors(g, g.mean(0)) ** 2).mean()) for g in groups)
assert scatter["conductivity"] < 0.001 and scatter["permittivity"] < 0.002
viz.quote(".2%", **{f"paper_{label}_scatter": value for label, value in scatter.items()})

# %% [markdown]
# The first six settings serve for training. From the sixth to the last, $\Sigma_{yy}$ changes by
# only {glue:text}`paper_unseen_change`. Within a setting the images agree, as the paper says: at
# worst their tensors scatter by {glue:text}`paper_conductivity_scatter` for conduction, and
# {glue:text}`paper_permittivity_scatter` for waves.
#
# ## The paper's Figure 3
#
# Each of the first six settings gives 15 images for training, 5 for tuning the rivals, and 80 for
# testing. We also test on the last four settings' 400 images. The paper compares four methods: its
# NCE and the analytic series (SCE), each at orders 2 and 3; a convolutional network (CNN) that
# reads $S_2$; and the solver on the image down-sampled to 64². The slow fits are stored, and
# `make data` repeats them from seeds. {ref}`protocol` has the rules.
#
# The paper does not give its network's design, so we train two. One reads **every lag**, as we infer
# from the paper's account of its Figure 4. The other is the best of our settings on the validation images,
# which for conduction reads only the nearest lags.


# %% tags=["hide-input"]
def contest(task):
    """Every method's tensors for all thousand images."""
    found = comparison.predictions(task, "paper", {})
    found = {
        name.replace("plain series", "SCE"): tensors
        for name, tensors in found.items()
        if "resummed" not in name
    }
    known = task.load("paper", task.training)[1]
    last = known[setting[task.training] == SEEN_SETTINGS - 1].mean(0)
    return found | {"constant": np.where(np.isnan(found["PCA"][:1]), found["PCA"][:1], last)}


def bands(ax, curves, **labels):
    """Each setting's mean, and one standard deviation over its images and the seeds or starts."""
    percent, by_setting = 100 * PAPER_Y_LENGTHS, [setting == i for i in range(10)]
    for name, values in curves.items():
        mean, spread = (
            np.array([f(values[..., rows]) for rows in by_setting]) for f in (np.nanmean, np.nanstd)
        )
        viz.lines(ax, percent, {name: mean}, xlabel="streak length (% of the side)", **labels)
        if "down-sampled" in name:
            ax.lines[-1].set(color="#8c510a", linestyle="-")
        colour = ax.lines[-1].get_color()
        ax.fill_between(percent, mean - spread, mean + spread, color=colour, alpha=0.15, lw=0)
    ax.axvline(percent[5:7].mean(), color="0.3", linestyle="dashed", linewidth=1)


def figure_three(quantities):
    """Above, every method. Below, the learned models less the solver's mean for the setting."""
    learned = ["CNN, every lag", "CNN", "paper's NCE", "paper's NCE, order 2"]
    everything = [*learned, "SCE, order 3", "SCE, order 2", "solver, down-sampled"]
    axes = viz.panels(2, 2, height=3.1)
    for column, (label, (truth, found, entry)) in enumerate(quantities.items()):
        for ax, shown in zip(axes[column::2], (everything, learned), strict=True):
            curves = {"solver": entry(truth)} | {name: entry(found[name]) for name in shown}
            if shown is learned:
                centre = np.array([entry(truth)[setting == i].mean() for i in range(10)])[setting]
                curves = {name: values - centre for name, values in curves.items()}
            bands(ax, curves, ylabel=label if shown is everything else "less the solver's mean")
            ax.get_legend().remove()
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


conduction, waves = contest(PAPER_CONDUCTION), contest(PAPER_WAVES)

# %% mystnb={"figure": {"caption": "The paper's Figure 3, remade: the conductivity along the streaks (left) and across them (right). The lower row is a close view of the learned models, less the solver's mean. Bands are one standard deviation, and the settings right of the dashed line were not seen in training. The paper's NCE is of order 3 unless marked.", "name": "fig-extrapolation-conduction"}, "image": {"alt": "Four panels against streak length. The down-sampled solver lies far from the true curve and the series near it. In the close view, the learned models stay within a few hundredths on both sides of the dashed line."}} tags=["hide-input"]
figure_three(
    {
        r"$\Sigma_{yy}$ (σ₀ = 5)": (stored["conductivity"], conduction, lambda t: t[..., 1, 1]),
        r"$\Sigma_{xx}$ (σ₀ = 5)": (stored["conductivity"], conduction, lambda t: t[..., 0, 0]),
    }
)

# %% [markdown]
# To the paper's methods, {numref}`tab-paper-study` adds four. Two more models read $S_2$: a Fourier
# neural operator (FNO) {cite:p}`li2021`, and a polynomial in its principal components (PCA)
# {cite:p}`brough2017`. The solver runs on each of the 256 patches, for two images of each setting.
# And a **constant** repeats the mean tensor of the last setting seen, whatever the image shows.


# %% mystnb={"table": {"caption": "Mean errors in per cent. The first column is for new images of the seen settings, and the others for the unseen settings. ± is half the range over starts or seeds.", "name": "tab-paper-study"}} tags=["hide-input"]
def scored(found, label, part):
    return {method: relative_errors(part(t), part(stored[label])) for method, t in found.items()}


errors = {
    "Σ": scored(conduction, "conductivity", np.real),
    "Re ε": scored(waves, "permittivity", np.real),
    "Im ε": scored(waves, "permittivity", np.imag),
}
columns = {"Σ, seen": (errors["Σ"], ~unseen)} | {name: (e, unseen) for name, e in errors.items()}
rows = {m: [comparison.summary(e[m][:, r]) for e, r in columns.values()] for m in conduction}
viz.table(rows, ["method", *columns], "")

# %% tags=["remove-cell"]
within = {m: np.nanmean(e[:, ~unseen]) for m, e in errors["Σ"].items()}
error, real, loss = ({m: np.nanmean(e[:, unseen]) for m, e in x.items()} for x in errors.values())
NCE, SCE = "paper's NCE", "SCE, order 3"
PAIRS, WIDE = "paper's NCE, order 2", "CNN, every lag"
by_start, by_seed = (np.nanmean(errors["Σ"][m][:, unseen], axis=1) for m in (NCE, WIDE))
assert by_start[0] < 0.001 and by_start.max() < error[SCE] < 0.005 and 2 * by_start[0] < error[SCE]
assert error["solver, down-sampled"] > 0.05 and error["solver on patches"] < 0.002
assert error[WIDE] / within[WIDE] > 3 > 2 > error[PAIRS] / within[PAIRS]
assert error[WIDE] > 2 * error[PAIRS] and 0.8 < error["CNN"] / error[PAIRS] < 1.25
assert max(found[m] for found in (error, real) for m in ("CNN", "FNO", "PCA")) < 0.0015
assert error["PCA"] < error[PAIRS] < by_start.min() and error[NCE] < error["constant"] < 0.003
viz.quote(".3%", paper_recipe=error[NCE], paper_default_start=by_start[0], paper_pca=error["PCA"])
viz.quote(".3%", paper_best_start=by_start.min(), paper_worst_start=by_start.max())
viz.quote(".3%", paper_pairs_seen=within[PAIRS], paper_pairs=error[PAIRS])
viz.quote(".3%", paper_cnn_seen=within["CNN"], paper_cnn=error["CNN"])
assert by_seed.min() < by_start.max() < by_seed.max()
viz.quote(".3%", paper_wide_seen=within[WIDE])
viz.quote(".2%", paper_wide_low=by_seed.min(), paper_wide_high=by_seed.max())
viz.quote(".1%", paper_down_sampled=error["solver, down-sampled"])
viz.quote(".2%", paper_on_patches=error["solver on patches"], paper_last_setting=error["constant"])
viz.quote(".2%", paper_series_3=error[SCE])

# %% [markdown]
# **The paper's NCE extrapolates, as it says** ({numref}`fig-extrapolation-conduction`). On the
# unseen settings it is off by {glue:text}`paper_recipe`, and the series of the same order by
# {glue:text}`paper_series_3`. That is the mean of five starts, which give from
# {glue:text}`paper_best_start` to {glue:text}`paper_worst_start`. The one that `fit` uses gives
# {glue:text}`paper_default_start`.
#
# **A network that reads every lag deteriorates, as it says too.** Its error goes from
# {glue:text}`paper_wide_seen` to between {glue:text}`paper_wide_low` and {glue:text}`paper_wide_high`,
# depending on its seed. Given the same $S_2$, the paper's NCE of order 2 goes only from
# {glue:text}`paper_pairs_seen` to {glue:text}`paper_pairs`. At order 3, its range overlaps the network's.
#
# **A tuned network drifts less.** It goes from {glue:text}`paper_cnn_seen` to {glue:text}`paper_cnn`, level
# with the paper's NCE of order 2. PCA, at {glue:text}`paper_pca`, is better than both.
#
# **Down-sampling is a weak rival.** It merges sixteen unrelated columns into one, and misses by
# {glue:text}`paper_down_sampled`. The same solver on the patches misses by
# {glue:text}`paper_on_patches`.
#
# **The test is easy.** The constant, which never looks at an image, is only
# {glue:text}`paper_last_setting` off.
#
# ## Why is the series wrong?
#
# The paper blames the dropped terms, and the series' assumption of an endless material. We can
# remove the causes one at a time, on one image of each unseen setting. Expanding the whole image
# removes the patches. Going on to order 15 removes the dropped terms. What is left comes from the
# boundary, where the series takes the image to repeat and the solver holds the potential fixed.

# %% mystnb={"table": {"caption": "The error of the analytic series as its causes are removed: a mean over four images.", "name": "tab-series-causes"}}
chosen = [6, 7, 8, 9]
samples, true = PAPER_CONDUCTION.load("paper", chosen)
whole = [nce.expand(paper.draw(index)[0], CONDUCTION, order=15) for index in chosen]
routes = {
    "patches, order 3": [nce.expand(sample, CONDUCTION).tensor for sample in samples],
    "whole image, order 3": [series.truncated(3) for series in whole],
    "whole image, order 15": [series.tensor for series in whole],
}
causes = {name: [relative_errors(np.array(t), true).mean()] for name, t in routes.items()}
viz.table(causes, ["series from", "error"], ".2%")

# %% tags=["remove-cell"]
(from_patches,), (from_whole,), (converged,) = causes.values()
assert converged < from_whole < from_patches < 0.005
viz.quote(".2%", paper_series_patches=from_patches, paper_series_whole=from_whole)
viz.quote(".2%", paper_series_converged=converged)

# %% [markdown]
# The error goes from {glue:text}`paper_series_patches` to {glue:text}`paper_series_whole` without
# the patches, and to {glue:text}`paper_series_converged` without the dropped terms
# ({numref}`tab-series-causes`). So both of the paper's causes are real, and both are small. On
# these near-laminates the series is already good to a few parts in a thousand.
#
# ## Waves

# %% mystnb={"figure": {"caption": "The same figure for waves: the real part of the permittivity along the streaks (left), and the loss (right).", "name": "fig-extrapolation-waves"}, "image": {"alt": "Four panels of permittivity against streak length. The learned models stay near the solver's curve, the series lies beside it, and the down-sampled solver lies far off."}} tags=["hide-input"]
figure_three(
    {
        r"Re $\varepsilon_{yy}$": (stored["permittivity"], waves, lambda t: t[..., 1, 1].real),
        r"Im $\varepsilon_{yy}$": (stored["permittivity"], waves, lambda t: t[..., 1, 1].imag),
    }
)

# %% tags=["remove-cell"]
assert real[NCE] < min(0.001, real[SCE]) and 0.03 < loss[NCE] < loss[SCE]
assert real["constant"] < 1.5 * real[NCE] and loss["constant"] < 1.5 * loss[NCE]
assert all(real[NCE] < real[m] and loss[NCE] < loss[m] for m in ("CNN", "FNO", "PCA", "constant"))
viz.quote(".3%", paper_constant_real=real["constant"])
viz.quote(".0%", paper_constant_loss=loss["constant"])
viz.quote(".3%", paper_recipe_real=real[NCE], paper_series_real=real[SCE])
viz.quote(".0%", paper_recipe_loss=loss[NCE], paper_series_loss=loss[SCE])

# %% [markdown]
# The paper's NCE extrapolates the real part to {glue:text}`paper_recipe_real`, against
# {glue:text}`paper_series_real` for the series ({numref}`fig-extrapolation-waves`). The loss is
# harder: {glue:text}`paper_recipe_loss`, against {glue:text}`paper_series_loss`. Here it
# leads every rival, but not by much: the constant gives {glue:text}`paper_constant_real` and
# {glue:text}`paper_constant_loss`.
#
# ## What was shown
#
# - On its own study the paper's NCE is accurate to about a thousandth, for conduction and for the real
#   permittivity. It beats the series and the down-sampled solver. Given the same $S_2$, it also beats a
#   network that reads every lag.
# - Tuned networks and PCA are about as accurate, on seen and unseen settings alike.
# - The answer has all but stopped changing where the extrapolation begins. To tell the methods
#   apart we need {ref}`a harder test <harder>`.
#
# ## What to try

# %% tags=["remove-cell"]
first_two = [row for row in PAPER_CONDUCTION.training if setting[row] < 2]
samples, tensors = PAPER_CONDUCTION.load("paper", first_two)
far_samples, far_tensors = PAPER_CONDUCTION.load("paper", np.flatnonzero(unseen))
model = nce.fit(samples, tensors, CONDUCTION, recipe="paper")
early = relative_errors(model.predict(far_samples), far_tensors)
constant = relative_errors(tensors[setting[first_two] == 1].mean(0), far_tensors)
assert 3 * early.mean() < constant.mean()
viz.quote(".2%", early_nce=early.mean(), early_constant=constant.mean())

# %% [markdown]
# ::::{admonition} Exercise: move the line
# :class: tip
# Train for conduction on the first two settings only, and predict the last four. Compare with
# repeating the second setting.
#
# :::{dropdown} Solution
# The constant is now off by {glue:text}`early_constant`, and the paper's NCE by
# {glue:text}`early_nce`. If training stops where the answer still moves, the study does separate a
# model from a constant.
# :::
# ::::
