# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (sensitivity)=
# # Sensitivity maps
#
# *Does a model that predicts well also give the right reasons?*
#
# A prediction says what a material does. An engineer wants to know what to change. The property
# along a unit vector $\mathbf n$ is $\mathbf n^\top\Sigma\,\mathbf n$, and its **sensitivity map**
# is
#
# $$
# s(\mathbf r) = \frac{\partial\,(\mathbf n^\top\Sigma\,\mathbf n)}{\partial S_2(\mathbf r)},
# $$ (eq-sensitivity)
#
# with the fraction and the statistics of three or more points held fixed. Where $s$ is positive,
# the property rises if two points at that lag share a phase more often. The paper {cite:p}`nie2025`
# claims that NCE learns the map of the analytic series, and that a network does not. We remake its
# Figures 4, 5 and 6, first from its own streaked media and then from more varied ones.

# %%
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

import nce
from nce import studies, viz
from nce.correlations import basis
from nce.studies import fits
from nce.studies.agreement import cosine
from nce.studies.baselines import CNN_SENSITIVITY, PAPER_CNN_SENSITIVITY
from nce.studies.tasks import MIXED, PAPER_CONDUCTION, PAPER_WAVES

physics = nce.Conduction(matrix=5, inclusion=20)
angles = np.radians([0, 45, 90])

streaks = PAPER_CONDUCTION.load("paper", PAPER_CONDUCTION.training)
mixed = studies.load("mixed-train")
on_streaks, on_mixed = (nce.fit(*data, physics, recipe="paper") for data in (streaks, mixed))
streak, sample = PAPER_CONDUCTION.load("paper")[0][0], studies.load("mixed-test")[0][0]

# %% [markdown]
# ## Conduction: the paper's Figure 4
#
# A convolutional network (CNN) that reads $S_2$ has a derivative too. We train two on the same
# materials as the paper's NCE. One reads every lag, as we take the paper's to do. The other is the
# tuned network of {ref}`extrapolation`, which reads only the nearest lags.


# %% mystnb={"figure": {"caption": "The paper's Figure 4, remade on its own media: the sensitivity of the conductivity along three directions, for one test image. The CNN reads every lag. The colour scale is logarithmic on both sides of zero.", "name": "fig-conduction-maps"}, "image": {"alt": "Nine maps. The top row is a four-lobed pattern that turns with the direction. The middle row is nearly the same. The bottom row is speckled."}} tags=["hide-input"]
def with_rivals(sample, models, networks):
    methods = {"SCE": partial(nce.sensitivity, sample, physics)}
    methods |= {name: partial(model.sensitivity, sample) for name, model in models.items()}
    found = {name: [method(a).values for a in angles] for name, method in methods.items()}
    return found | dict(zip(("CNN", "tuned CNN"), networks.load()["values"], strict=True))


def by_angle(maps, names, kept):
    return {
        f"{name}, {np.degrees(angle):.0f}°": values[kept][:, kept]
        for name in names
        for angle, values in zip(angles, maps[name], strict=True)
    }


of_streaks = with_rivals(streak, {"paper's NCE": on_streaks}, PAPER_CNN_SENSITIVITY)
lag = np.arange(-basis.REACH, basis.REACH + 1)
near = abs(lag) <= 24
scale = {"x": lag[near], "y": lag[near], "limit": 3, "decades": 3, "columns": 3}
viz.signed_maps(by_angle(of_streaks, list(of_streaks)[:3], near), "s (σ₀ = 5)", **scale)

# %% [markdown]
# The series' map is the quadrupole of {numref}`fig-dipole-kernel`, turned to the direction of the
# current ({numref}`fig-conduction-maps`). Correlation *along* the current helps it, correlation
# *across* the current blocks it, and near lags count most. (At 45° the lobes lean towards $y$, as
# the current in these streaks does.)
#
# We compare two maps by their **cosine**, treating each map as a long vector and leaving out the
# nearest pixels ($r < 3$). A cosine of 1 means the same shape, and 0 no likeness. It says nothing
# about size.
#
# We also train on the mixed fields, whose features point in every direction. There we add the
# paper's NCE with the weak penalties of {ref}`recipe`, to see how much the map owes to them.

# %%
weak = nce.fit(*mixed, physics, recipe="paper", l1=1e-7, pde=1e-2, mixed_partial=1e-1)
models = {"paper's NCE": on_mixed, "with weak penalties": weak}

# %% mystnb={"table": {"caption": "The cosine of each learned map with the series' map. The last column is a mean over the three directions, after blurring every map over two pixels.", "name": "tab-cosines"}} tags=["hide-input"]
of_mixed = with_rivals(sample, models, CNN_SENSITIVITY)


def cosines(maps, name, blur=0):
    both = (gaussian_filter(np.array(maps[m]), (0, blur, blur)) for m in (name, "SCE"))
    return [cosine(a, b) for a, b in zip(*both, strict=True)]


rows = {
    f"{data}: {name}": [*cosines(maps, name), np.mean(cosines(maps, name, 2))]
    for data, maps in {"streaks": of_streaks, "mixed": of_mixed}.items()
    for name in list(maps)[1:]
}
viz.table(rows, ["training set and model", "0°", "45°", "90°", "blurred"], "z.2f")

# %% mystnb={"figure": {"caption": "Maps for 45° learned from the mixed fields. All three models predict well, but only strong penalties give the quadrupole.", "name": "fig-mixed-maps"}, "image": {"alt": "Four maps. Those of the series and of the paper's NCE are clean four-lobed patterns. That with weak penalties has rings of changing sign, and the network's is speckled."}} tags=["hide-input"]
shown = {name: maps[1][near][:, near] for name, maps in of_mixed.items() if name != "tuned CNN"}
viz.signed_maps(shown, "s (σ₀ = 5)", **scale | {"columns": 4})

# %% tags=["remove-cell"]
alike = {name: np.mean(row[:3]) for name, row in rows.items()}
NCE, ON_MIXED = "streaks: paper's NCE", "mixed: paper's NCE"
networks = {name: cosine for name, cosine in alike.items() if "CNN" in name}
assert min(*rows[NCE][:3], *rows[ON_MIXED][:3]) > 0.9 and max(networks.values()) < 0.6
assert alike["mixed: with weak penalties"] < 0.85
assert all((rows[name][3] > 0.7) == name.startswith("mixed") for name in networks)
tests = studies.load("mixed-test")
errors = [studies.relative_errors(m.predict(tests[0]), tests[1]).mean() for m in models.values()]
assert max(*errors, *CNN_SENSITIVITY.load()["test_error"]) < 0.01
viz.quote(".2f", streak_agreement=alike[NCE], paper_agreement=alike[ON_MIXED])
viz.quote(".2f", streak_cnn=alike["streaks: CNN"], streak_tuned=alike["streaks: tuned CNN"])
viz.quote(".2f", cnn_agreement=alike["mixed: CNN"], tuned_cnn_agreement=alike["mixed: tuned CNN"])
viz.quote(".2f", weak_agreement=alike["mixed: with weak penalties"])

*usual, steepest = fits.stored(PAPER_CONDUCTION, "paper")["cosines"][:, 0]
assert fits.STARTS[-1] == 4 and min(usual) > 0.95 and steepest < 0.6
assert fits.stored(MIXED, "paper")["cosines"][:, 0].min() > 0.95
viz.quote(".2f", streak_usual_starts=min(usual), streak_worst_start=steepest)

# %% [markdown]
# **The paper's claim holds** ({numref}`tab-cosines`). On its own media the map of its NCE has a mean
# cosine of {glue:text}`streak_agreement`, where the networks have {glue:text}`streak_cnn` and
# {glue:text}`streak_tuned`. On the mixed fields it has {glue:text}`paper_agreement`, against
# {glue:text}`cnn_agreement` and {glue:text}`tuned_cnn_agreement` ({numref}`fig-mixed-maps`). There a
# network's map does hide the quadrupole under its speckle, as the blurred column shows. On the streaks it
# does not.
#
# **Much of the credit goes to the physics penalties.** A kernel with no trace and no curl can be
# little else than the quadrupole, so the measurements have only to give its sign and strength. With
# weak penalties the cosine is {glue:text}`weak_agreement`, although the model predicts well. These
# materials are smooth over a few pixels, so a kernel can swing in sign over that distance and barely
# change a prediction. A true kernel takes prior knowledge as well as good predictions.
#
# **One start in five fails on the paper's media.** From four of the starts of {numref}`tab-starts` the
# cosine is at least {glue:text}`streak_usual_starts`. From the steepest envelope, $\alpha = 4$, the fit
# stops in another minimum, with a cosine of {glue:text}`streak_worst_start`. `fit` starts at 2.
#
# ## Is a map a true guide?
#
# A map should forecast what a change will do. We stretch an isotropic field along $x$ and squeeze
# it along $y$, and let the map of the *unstretched* field forecast what the solver will find.

# %%
stretches = np.array([0.6, 0.75, 0.9, 1, 1.1, 1.3, 1.6])
images = [nce.gaussian_field((512, 512), (4 * s, 4 / s), 0.5, rng=0) for s in stretches]
original = nce.correlate(images[3])
slopes = {"SCE": nce.sensitivity(original, physics), "paper's NCE": on_mixed.sensitivity(original)}
pairs = np.array([nce.two_point(image)[200:313, 200:313] for image in images])

changes = {name: (slope.values * pairs).sum((1, 2)) for name, slope in slopes.items()}
changes["solver"] = np.array([nce.solve(image, physics).tensor[0, 0] for image in images])
changes = {name: values - values[3] for name, values in changes.items()}

# %% mystnb={"figure": {"caption": "The change of conductivity on stretching a material: as solved, and as forecast by two maps of the unstretched one.", "name": "fig-forecast"}, "image": {"alt": "Three close rising curves through zero."}} tags=["hide-input"]
labels = {"xlabel": "stretch along x", "ylabel": "change of Σxx (σ₀ = 5)"}
viz.lines(viz.panels(height=3), stretches, changes, **labels)

# %% tags=["remove-cell"]
norm = np.linalg.norm
miss = {m: norm(changes[m] - changes["solver"]) / norm(changes["solver"]) for m in slopes}
assert miss["paper's NCE"] < min(miss["SCE"], 0.1) and miss["SCE"] < 0.25
viz.quote(".0%", series_forecast=miss["SCE"], forecast_miss=miss["paper's NCE"])

# %% [markdown]
# The series' map forecasts the change to {glue:text}`series_forecast`, and that of the paper's NCE
# to {glue:text}`forecast_miss` ({numref}`fig-forecast`). So the learned map is a guide to what a real
# change will do, and here a better one than the analytic map.
#
# ## Waves: the paper's Figures 5 and 6
#
# For waves the map is complex. Its real part says what raises the refractive index, and its
# imaginary part what raises the loss. Again we train twice: on the paper's streaks, and on the
# varied media of {ref}`wave-training`.

# %%
wave = studies.WAVE
k = wave.wavenumber
wave_streaks = PAPER_WAVES.load("paper", PAPER_WAVES.training)
varied = studies.load("mixed-train", "band-pass-train", label="permittivity")
learned = {
    "streaks": nce.fit(*wave_streaks, wave, recipe="paper"),
    "varied": nce.fit(*varied, wave, recipe="paper"),
}

# %% mystnb={"figure": {"caption": "The paper's Figure 6, remade: the sensitivity of the permittivity to S₂, for three directions of the field. The rows are the analytic series, and the paper's NCE trained on its streaks and on varied media.", "name": "fig-wave-lag-maps"}, "image": {"alt": "Eighteen maps of ripples. In the top row they spread at right angles to the field. The learned rows are similar but patchier."}} tags=["hide-input"]
methods = {"SCE": partial(nce.sensitivity, sample, wave)}
methods |= {
    "streaks": partial(learned["streaks"].sensitivity, streak),
    "varied": partial(learned["varied"].sensitivity, sample),
}
parts = {"Re": np.real, "Im": np.imag}


def wave_figure(domain, unit, reach, label, **options):
    axes = viz.panels(6, 3, height=1.5).reshape(3, 6)
    for row, (name, method) in zip(axes, methods.items(), strict=True):
        for column, angle in enumerate(angles):
            found = method(angle, domain)
            kept = abs(found.x / unit) <= reach
            where = {"x": found.x[kept] / unit, "y": found.y[kept] / unit}
            for ax, (title, part) in zip(row[column::3], parts.items(), strict=True):
                title = f"{title}, {np.degrees(angle):.0f}°" * (name == "SCE")
                viz.signed_map(
                    ax, part(found.values)[kept][:, kept], label, title, **where, **options
                )
                ax.label_outer()
                if ax is not row[-1]:
                    ax.child_axes[0].remove()
        row[0].set_ylabel(f"{name}\n{row[0].get_ylabel()}")


wave_figure("lag", 1, 56, "∂ε/∂S₂", limit=0.003, axes=("x (pixels)", "y (pixels)"))

# %% [markdown]
# Ripples like those of {numref}`fig-wave-lag-maps` are easier to read after a Fourier transform.
# The map then says what happens if we add a ripple of wavevector $\mathbf q$ to the material: it is
# the derivative with respect to the spectral density ({numref}`fig-wave-fourier-maps`).

# %% mystnb={"figure": {"caption": "The paper's Figure 5, remade: the same maps over wavevectors. Loss comes from two arcs of the ring, at right angles to the field. The real part changes sign across those arcs.", "name": "fig-wave-fourier-maps"}, "image": {"alt": "Eighteen maps. Every row has pairs of arcs that turn with the field. The middle row is fainter, and the bottom row has false bands too."}} tags=["hide-input"]
wave_figure("fourier", k, 3, "∂ε/∂(density)", limit=2.5, axes=("$q_x/k$", "$q_y/k$"))

# %% mystnb={"table": {"caption": "Learned maps for waves: their cosines with the series' maps over lags for the same material, as means over the three directions, and the radius at which the map of the loss peaks for a field along y.", "name": "tab-wave-cosines"}} tags=["hide-input"]
learned["weak"] = nce.fit(*wave_streaks, wave, recipe="paper", l1=1e-7, pde=1e-2)
methods["weak"] = partial(learned["weak"].sensitivity, streak)
radii = np.linspace(0.4, 3, 521)


def ring(method):
    found = method(np.pi / 2)
    return radii[(np.cos(np.outer(radii * k, found.x)) @ found.values.imag.sum(axis=0)).argmax()]


def likeness(name, part):
    series = partial(nce.sensitivity, streak if name in ("streaks", "weak") else sample, wave)
    return np.mean([cosine(part(methods[name](a).values), part(series(a).values)) for a in angles])


titles = ["SCE", "streaks: paper's NCE", "varied: paper's NCE", "streaks: with a weak penalty"]
rows = {
    title: [*(likeness(name, part) for part in parts.values()), ring(methods[name])]
    for title, name in zip(titles, methods, strict=True)
}
viz.table(rows, ["training set and model", "cosine, Re", "cosine, Im", "ring / k"], ".2f")

# %% tags=["remove-cell"]
analytic, from_streaks, from_varied, weakly = rows.values()
assert min(from_streaks[0], from_varied[0]) > 0.8 and min(from_streaks[1], from_varied[1]) > 0.7
assert weakly[0] < from_streaks[0] - 0.1 and weakly[1] < from_streaks[1] - 0.1
assert abs(from_varied[2] - analytic[2]) < 0.1 and abs(from_streaks[2] - analytic[2]) < 0.2
*usual, steepest = fits.stored(PAPER_WAVES, "paper")["cosines"]
assert (np.min(usual, 0) > [0.8, 0.65]).all() and steepest.max() < 0.4
for angle in angles:
    found = methods["SCE"](angle, "fourier")
    q = np.hypot(*np.meshgrid(found.x, found.y)).ravel()
    real = found.values.real
    assert q[real.argmin()] < q[found.values.imag.argmax()] < q[real.argmax()]
    qx, qy = np.meshgrid(found.x, found.y)
    on_ring = abs(np.hypot(qx, qy) / k - 1) < 0.4
    across = abs(np.sin(np.arctan2(qy, qx) - angle)) > 0.5**0.5
    for name in ("streaks", "varied"):
        loss = methods[name](angle, "fourier").values.imag
        assert loss[on_ring & across].mean() > 2 * abs(loss[on_ring & ~across].mean())
sizes = [
    np.linalg.norm(method(np.pi / 2).values.imag[np.hypot(lag, lag[:, None]) >= 3])
    for method in (methods["streaks"], partial(nce.sensitivity, streak, wave))
]
assert sizes[0] < 0.7 * sizes[1]
viz.quote(".0%", wave_streak_size=sizes[0] / sizes[1])
viz.quote(".2f", wave_streak_real=from_streaks[0], wave_streak_imag=from_streaks[1])
viz.quote(".2f", wave_real_agreement=from_varied[0], wave_imag_agreement=from_varied[1])
viz.quote(".2f", wave_weak_real=weakly[0], wave_weak_imag=weakly[1])
viz.quote(
    ".2f", analytic_ring=analytic[2], streak_ring=from_streaks[2], learned_ring=from_varied[2]
)

# %% [markdown]
# The paper's NCE finds the two arcs, and they turn with the field. Trained on the paper's streaks, its
# cosines are {glue:text}`wave_streak_real` for the real part and {glue:text}`wave_streak_imag` for the
# loss ({numref}`tab-wave-cosines`). Its ring lies at {glue:text}`streak_ring` $k$, and that of the series
# at {glue:text}`analytic_ring` $k$. The varied media give {glue:text}`wave_real_agreement` and
# {glue:text}`wave_imag_agreement`, with the ring at {glue:text}`learned_ring` $k$.
#
# All the ripples of the streaks run along one axis, so their measurements say little about the rest of
# the plane. The wave equation fills that in: with a weak penalty the cosines fall to
# {glue:text}`wave_weak_real` and {glue:text}`wave_weak_imag`. It leaves more freedom than conduction's
# two penalties do, and the likeness is less close. The learned loss is also only
# {glue:text}`wave_streak_size` as strong as the series', which a cosine does not show. As for conduction, the steepest start fails.
#
# The maps tell a designer what to do. Ripples on the arcs cause loss. Those just outside raise the
# real part, and those just inside lower it. But a map holds $S_3$ fixed, and a real material does
# not: the solver's loss peaks farther out, at $k_e$ ({numref}`fig-ring-measured`). {ref}`design`
# must allow for that.
#
# ## What was shown
#
# - With strong physics penalties, the conduction map of the paper's NCE is the series' quadrupole, on
#   its own media and on smoother ones. A network's is mostly speckle.
# - That map forecasts the effect of a real change.
# - For waves it finds the ring and its two arcs, even from the paper's streaks, but less exactly.
#
# ## What to try
#
# ::::{admonition} Exercise: no free lunch
# :class: tip
# Add the series' conduction maps for 0° and 90°, for an isotropic sample. What is left, and what
# does it mean?
#
# :::{dropdown} Solution
# Almost nothing: the two quadrupoles cancel. To first order $S_2$ only trades one direction against
# the other. Raising both takes a change of fraction, or of the three-point statistic.
# :::
# ::::
