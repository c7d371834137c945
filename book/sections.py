# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (sections)=
# # A 3D material from its micrographs
#
# *We have a few pictures of polished sections, and no scan. How well does the material conduct?*
#
# No solver can answer this, because the paths that carry the current leave the plane of every
# picture. {ref}`resummation` showed that sections do give the first levels of a continued fraction.
# Here we learn the later levels, once, from generated volumes. The result needs no measurement from
# you. The idea of {cite:t}`nie2025` is to keep the series, and to learn from data what the images
# cannot supply. We follow it, but this use is our extension, and their paper makes no such claim.
#
# ## Throw away the scan
#
# We take the snow of {ref}`volumes` {cite:p}`spam`, keep two slices in each of three planes, and
# forget the rest ({numref}`fig-snow-sections`).

# %%
import numpy as np

import nce
from nce import viz
from nce.studies import snow
from nce.studies.explorer import explorer
from nce.studies.volumes import hidden

pores = nce.read_scan(snow.path(), phase="dark", threshold="otsu").image
sections = {
    "xy": [pores[25], pores[75]],
    "xz": [pores[:, 25], pores[:, 75]],
    "yz": [pores[:, :, 25], pores[:, :, 75]],
}

# %% mystnb={"figure": {"caption": "Three of the six sections that we keep. The pores are light.", "name": "fig-snow-sections"}, "image": {"alt": "Three pictures of dark rounded grains with light pores between them."}} tags=["hide-input"]
for ax, (plane, (first, _)) in zip(viz.panels(3), sections.items(), strict=True):
    viz.image(ax, first)
    ax.set(xlabel=f"{plane[0]} (pixels)", ylabel=f"{plane[1]} (pixels)")

# %%
vapour = nce.Conduction(matrix=0, inclusion=1)  # only the pores, which are True, conduct
found = nce.estimate(sections, vapour)
print(found)

# %% [markdown]
# Now we may look. We solve the whole volume, in the limit of fine voxels, and also try the two things that people do when they
# have only sections: apply Bruggeman's formula to the fraction, or solve the sections in 2D.

# %%
true = np.array(list(nce.tortuosity(pores, extrapolate=True).diffusivity.values()))

sample = nce.correlate(sections, dimension=3)
bruggeman = nce.expand(sample, vapour, order=1, resum=True).tensor.diagonal()
flat = {plane: [nce.tortuosity(each).diffusivity for each in sections[plane]] for plane in sections}

# %% mystnb={"table": {"caption": "The snow's pores, solved and estimated.", "name": "tab-snow-sections"}} tags=["hide-input"]
in_2d = [
    np.mean(
        [each["xy"[plane.index(axis)]] for plane in flat if axis in plane for each in flat[plane]]
    )
    for axis in "xyz"
]
rows = {
    "solver, on the whole scan": true,
    "estimate, from six sections": found.tensor.diagonal(),
    "its 90% interval": [f"{a:.3f} to {b:.3f}" for a, b in zip(found.low, found.high, strict=True)],
    "Bruggeman": bruggeman,
    "2D solver": in_2d,
}
viz.table(rows, ["relative diffusivity", "along x", "along y", "along z"], ".3f")

# %% tags=["remove-cell"]
ours, *others = (
    abs(np.divide(each, true) - 1).mean() for each in (found.tensor.diagonal(), bruggeman, in_2d)
)
assert ((found.low < true) & (true < found.high)).all() and min(others) > 2 * ours
viz.quote(".0%", snow_error=ours, snow_bruggeman=others[0], snow_flat=others[1])

# %% [markdown]
# The estimate is {glue:text}`snow_error` off, and its interval holds the truth
# ({numref}`tab-snow-sections`). Bruggeman's formula is {glue:text}`snow_bruggeman` off. The 2D solver
# is {glue:text}`snow_flat` off, because grains that block a plane can be passed above and below it.
# One scan proves little, so we will test on many. First, how does the estimate work?
#
# ## What is learned
#
# Along each principal axis the conductivity is the continued fraction {eq}`eq-continued-fraction`,
# with four levels of which the last repeats for ever. Level $n$ has a share $f_n$ and a shape $N_n$.
# Untrained, every $f$ after the first is $\zeta$, and every $N$ after the first is 1/3. The model
# shifts these numbers. It does so in the *logit*, $\operatorname{logit} f = \ln[f/(1 - f)]$, so that no
# shift can carry a number out of the range from 0 to 1:
#
# $$
# \begin{aligned}
# \operatorname{logit} f_n &= \operatorname{logit}\zeta + \mathbf a_n\cdot\mathbf o, \\
# \operatorname{logit} N_n &= \operatorname{logit} N_n^\text{untrained} + \mathbf b_n\cdot\mathbf e .
# \end{aligned}
# $$ (eq-learned-levels)
#
# The weights $\mathbf a_n$ and $\mathbf b_n$ are learned. The lists $\mathbf o$ and $\mathbf e$ hold
# statistics of the sections. Those in $\mathbf o$ change sign when the two phases exchange names, and
# those in $\mathbf e$ do not, which makes the answer independent of the names.
#
# :::{dropdown} What the statistics are
# They are numbers that describe shape, in four groups.
#
# - **Which phase surrounds which.** The $\zeta_m$ of {eq}`eq-zeta-m`. A section is also a 2D material
#   with a continued fraction of its own, and we compute three more of its shares.
# - **Islands and holes.** We blur the section, and cut it at several grey levels, which
#   grows or shrinks a phase. Then we take its area, and count its islands less its holes. This
#   *Euler number* changes where narrow throats break.
# - **Sizes.** How much variation is left after blurring by various amounts, and how long the
#   interface is. These tell smooth grains from rough ones, and coarse pixels from fine ones.
# - **Directions.** How $N_0$ and the above differ from one axis to another.
#
# A neural network with one small layer adds smooth combinations of these to both lists.
# :::
#
# Before anything is measured, the sections are cleaned of lone pixels and redrawn so that their
# features are about ten pixels wide. So you need not know your magnification.
#
# The weights are learned from generated media of many shapes ({numref}`fig-families`).

# %% mystnb={"figure": {"caption": "One section through one medium of each generated family. The five in the last row were sealed, that is, kept out of every choice in the design of the model.", "name": "fig-families"}, "image": {"alt": "Twenty-five black and white patterns, among them grains, fibres, cracks, foams and layers."}} tags=["hide-input"]
from nce.studies.volumes import families, magnification, models, rivals, scans, solved

for index, (ax, name) in enumerate(
    zip(viz.panels(5, 5, height=1.7), families.FAMILIES, strict=True)
):
    viz.image(ax, solved.draw(index)[48] < 0, name)
    ax.axis("off")

# %% tags=["remove-cell"]
sealed, real, every = rivals.sealed(), rivals.real(), rivals.held_out()
dropped = models.examples().true.isnan().numpy() & ~np.isnan(every["limit"])
tight = (abs(every["fraction"] - 0.5) > 0.25).mean()
assert solved.COUNT >= 1000 and tight > 0.25 and dropped.mean() < 0.02
viz.quote(",d", training_volumes=solved.COUNT, dropped_cases=dropped.sum())
viz.quote("d", dropped_media=dropped.any((1, 2, 3)).sum())
viz.quote(".0%", tight_share=tight)

# %% [markdown]
# There are {glue:text}`training_volumes` media, of which {glue:text}`tight_share` have a phase with a fraction below ¼.
# Each was solved in the limit of fine voxels, with either phase as the better conductor, at three
# contrasts. We dropped {glue:text}`dropped_cases` cases, from {glue:text}`dropped_media` media, whose
# extrapolation went too far. Each medium was then "photographed" three times: ordinarily,
# coarsely, and either finely or with blur, ragged edges and speckle. The fit asks for the same, right
# answer from all three.
#
# No real scan took part in the fit. But we designed three families, the pressed, faceted and clogged
# grains, after looking at the sandstone and the limestone that we test on below. Their grains are
# packed first and cemented afterwards, which keeps a throat open between every three of them.
#
# We can follow the answer for the snow step by step, adding one kind of knowledge at a time.

# %% mystnb={"table": {"caption": "The parts of the estimate for the snow.", "name": "tab-explanation"}}
viz.table(found.explanation, ["what is added", "along x", "along y", "along z"], "+.3f")

# %% tags=["remove-cell"]
parts = {name: abs(values).mean() for name, values in found.explanation.items()}
assert np.allclose(sum(found.explanation.values()), found.tensor.diagonal())
assert parts["zeta"] > 3 * parts["anisotropy"] and (found.explanation["zeta"] > 0).all()
assert sample.zeta > sample.fraction
viz.quote(".2f", snow_zeta=sample.zeta, snow_seen=sample.fraction)

# %% [markdown]
# The fraction alone gives Bruggeman's value. The snow is nearly isotropic, so $N_0$ adds little. But
# its pores wrap around the grains: their $\zeta$ is {glue:text}`snow_zeta`, against a fraction of
# {glue:text}`snow_seen`, so they are far better connected than random blobs would be. The last row is
# all that learning contributes. `found.sensitivity("x", "xy")` goes further. It maps how much the
# answer would change if $S_2$ rose at one lag ({numref}`fig-section-sensitivity`).

# %% mystnb={"figure": {"caption": "How the snow's conductivity along x responds to S₂ in the plane xy. Pores that continue along x raise it, and pores that continue along y lower it. The fine stripes come from the pixel grid.", "name": "fig-section-sensitivity"}, "image": {"alt": "A four-lobed map, red along x and blue along y."}} tags=["hide-input"]
slopes = found.sensitivity("x", "xy")
near = abs(slopes.x) <= 16
values = slopes.values[near][:, near]
viz.signed_map(
    viz.panels(height=3.2), values, "∂Σxx/∂S₂", x=slopes.x[near], y=slopes.y[near], decades=3
)
assert values[16, 19] > 0 > values[19, 16]

# %% [markdown]
# ## The test
#
# Each method gets eight sections in each of three planes, and the true fraction. The truth is the
# extrapolated solver's answer on the whole volume, so it is computed and not measured. We report the
# mean relative error over both phases and all three axes. We leave out cases whose
# relative conductivity is below 0.02, and those whose extrapolation has a stated error above 10%.
#
# We test on two sets. The first is twenty-five media of the five sealed families, estimated by a model
# that was trained on the other twenty families. The second is nine public volumes, estimated by the model that
# the library ships: a sandstone and a limestone {cite:p}`mosser2017`, two cathodes, an anode and a
# separator {cite:p}`dahari2021,usseglio2020`, a cast iron {cite:p}`lopes2023`, the snow, and an
# electrode that others generated {cite:p}`kench2023`.
#
# The rivals get every help. Archie's law, $\Sigma = \sigma_0 + (\sigma_1 - \sigma_0)\,\phi^m$ (1942; see
# {cite:t}`glover2016`), gets the exponent that fits each column best. Likewise we take the best point
# between the Hashin–Shtrikman bounds, and the best power of the 2D solver's answer. *Reconstruction*
# builds a volume with the sections' $S_2$, by `nce.reconstruct` {cite:p}`roberts1999`, and solves it.
# The convolutional network (CNN) learned the same truth from the same twenty families.

# %% mystnb={"table": {"caption": "Mean errors on the sealed families.", "name": "tab-sealed"}} tags=["hide-input"]
header, digits = ["one phase insulates", "contrast 50", "contrast 5"], [".1%", ".1%", ".2%"]
ours = {"our series, untrained": "untrained", "estimate": "estimate"}


def with_ours(results):
    errors = {name: rivals.errors(results[key], results["true"]) for name, key in ours.items()}
    return rivals.table(results) | errors


tables = {"generated": with_ours(sealed), "real": with_ours(real)}
viz.table(tables["generated"], ["method", *header], digits)

# %% mystnb={"table": {"caption": "Mean errors on the public volumes.", "name": "tab-public"}} tags=["hide-input"]
viz.table(tables["real"], ["method", *header], digits)

# %% tags=["remove-cell"]
for name, table in tables.items():
    best = np.min([row for method, row in table.items() if method not in ours], axis=0)
    assert (table["estimate"] < best).all(), name
    viz.quote(".1%", **{f"{name}_porous": table["estimate"][0], f"{name}_best_rival": best[0]})
assert (tables["real"]["our series, untrained"] < tables["real"]["estimate"])[:2].all()
generated = [rivals.errors(every[key], every["true"])[0] for key in ours.values()]
doubtful = [rivals.errors(real[key], real["limit"])[0] for key in ours.values()]
assert generated[0] > 1.5 * generated[1] and doubtful[0] > 1.5 * doubtful[1]
assert (real["untrained"][real["limit"] > rivals.BARELY] < 1e-6).any()
viz.quote(".1%", untrained_generated=generated[0], trained_generated=generated[1])
viz.quote(".1%", untrained_with_doubtful=doubtful[0], real_with_doubtful=doubtful[1])

# %% [markdown]
# The estimate from sections beats each rival in every column of {numref}`tab-sealed` and {numref}`tab-public`. On the
# public volumes with an insulating phase it is {glue:text}`real_porous` off, where the best rival is
# {glue:text}`real_best_rival` off.
#
# But compare the last two rows: **on these public cases, at high contrast, our series does better
# untrained.** Most of the merit is the series'.
# Learning buys safety near the percolation threshold. Over all generated
# families, each left out in turn, it lowers the error from {glue:text}`untrained_generated` to
# {glue:text}`trained_generated`. The untrained series also calls some doubtful public cases
# insulators. With the doubtful cases counted, the public error falls from {glue:text}`untrained_with_doubtful` to
# {glue:text}`real_with_doubtful`.
#
# A mean hides much, so {numref}`tab-public-each` gives each volume.

# %% mystnb={"table": {"caption": "Each public volume with one phase insulating: the relative conductivity in the limit of fine voxels, and the estimate's mean error over the three axes. Bracketed errors have a doubtful truth, and are left out of the means. The cast iron's pores are its graphite, which does not connect.", "name": "tab-public-each"}} tags=["hide-input"]
limits = rivals.counted(real["limit"])[:, :, 0]
signed = np.ma.masked_invalid(real["estimate"][:, :, 0] / limits - 1).mean(-1).filled(np.nan)
trusted = ~np.isnan(rivals.counted(real["true"])[:, :, 0]).all(-1)
rows = {}
for n, name in enumerate(scans.SCANS):
    rows[name] = [real["fraction"][n]]
    for side in (0, 1):
        error = f"{signed[n, side]:+.0%}".replace("-", "−").replace("+nan%", "–")
        bracketed = not trusted[n, side] and not np.isnan(signed[n, side])
        rows[name] += [real["limit"][n, side, 0].mean(), f"({error})" if bracketed else error]
columns = ["volume", "porosity", "pores conduct", "error", "solid conducts", "error"]
viz.table(rows, columns, [".2f", ".3f", "", ".3f", ""])

# %% tags=["remove-cell"]
names, sizes = list(scans.SCANS), np.where(trusted, abs(signed), 0)
assert names[sizes.max(1).argmax()] in ("Ketton limestone", "separator")
assert (signed[:2, 0] < 0).all() and signed[names.index("snow"), 1] == np.nanmax(signed)
without = (real["without rocks"][:2, 0, 0] / limits[:2, 0] - 1).mean(-1)
assert (without < signed[:2, 0]).all()
viz.quote(".0%", real_worst=sizes.max(), berea_error=-signed[0, 0], ketton_error=-signed[1, 0])
viz.quote(".0%", berea_without=-without[0], ketton_without=-without[1])

# %% [markdown]
# With a trusted truth, the worst case is {glue:text}`real_worst` off. The snow's ice is further off
# still, but its truth is doubtful: the grains touch in necks that the scan barely resolves.
#
# Because the levels do not depend on the phases, one set of sections answers for every contrast.
# {numref}`fig-contrast-explorer` returns to the six sections of snow. The interval holds where the
# pores conduct better, and fails where only the ice does.

# %% mystnb={"figure": {"caption": "The snow along z, from six sections, as the contrast changes. Left: the whole curve, with the extrapolated solver's answers as dots. Right: the chosen contrast, magnified. Where is the estimate least sure?", "name": "fig-contrast-explorer"}} tags=["hide-input"]
import warnings

contrasts = [0.001, 0.02, 0.2, 5, 50, 1000]
phases = [nce.Conduction(matrix=1, inclusion=h) for h in contrasts]
estimates = [nce.estimate(sample, physics) for physics in phases]
options = {"contact": "faces", "tolerance": 0.01, "extrapolate": True}
with warnings.catch_warnings(action="ignore"):  # that the ice's limit is doubtful, as we said
    answers = np.array([nce.solve(pores, p, "plates", **options).tensor[2, 2] for p in phases])
dense = np.geomspace(1e-3, 1e3, 19)
curve = np.array(
    [
        (e.tensor[2, 2], e.low[2], e.high[2])
        for e in (nce.estimate(sample, nce.Conduction(1, h)) for h in dense)
    ]
)


def draw(contrast):
    at = contrasts.index(contrast)
    one, physics = estimates[at], phases[at]
    left, right = viz.panels(2, height=3)
    left.fill_between(dense, *curve.T[1:], color=viz.colour("estimate"), alpha=0.2, linewidth=0)
    left.axvline(contrast, color="0.7")
    viz.lines(left, dense, {"estimate": curve[:, 0]}, "-")
    labels = {"xlabel": "pores' conductivity (ice = 1)", "ylabel": "conductivity along z"}
    viz.lines(left, contrasts, {"solver": answers}, "o", xscale="log", yscale="log", **labels)
    spans = {
        "Hashin–Shtrikman": nce.series.hashin_shtrikman_bounds(physics, sample.fraction, 3),
        "three-point bounds": (one.bounds[0][2], one.bounds[1][2]),
        "estimate, 90%": (one.low[2], one.high[2]),
    }
    for (name, span), colour in zip(spans.items(), ("Hashin", "resummed", "estimate"), strict=True):
        right.plot(
            np.divide(span, answers[at]),
            [name] * 2,
            linewidth=8,
            solid_capstyle="butt",
            color=viz.colour(colour),
        )
    right.plot(one.tensor[2, 2] / answers[at], 2, "wo", markersize=4)
    right.axvline(1, color="k")
    right.set(xlim=(0, 2), ylim=(-0.5, 2.5), xlabel="value over the solver's")


held = [e.low[2] < answer < e.high[2] for e, answer in zip(estimates, answers, strict=True)]
assert all(held[3:]) and not held[0]
alt = "A rising curve with a band and dots on it, beside three nested bars around the true value."
explorer(draw, {"contrast": contrasts}, alt=alt, start=[50])

# %% [markdown]
# ## Does the microscope matter?
#
# A material has one conductivity, however we photograph it. We draw the smooth media of
# {ref}`volumes`, which took no part in training, with 4 to 40 pixels to a grain's radius. Then we also
# flip one pixel in 200 at random.

# %% mystnb={"figure": {"caption": "How the estimate moves with the picture, with one phase insulating. Each line is one phase of one medium. Left: against the mean over all magnifications. Right: speckled against clean.", "name": "fig-magnification"}, "image": {"alt": "Two bundles of nearly level lines around zero, which fan out at the coarsest pictures."}} tags=["hide-input"]
shots = {name: c[:, :, :, 0].mean(-1) for name, c in magnification.MAGNIFIED.load().items()}
clean, flipped = (np.hstack(list(shots[name])) for name in ("clean", "flipped"))
clean, flipped = (each[:, clean.mean(0) > rivals.BARELY] for each in (clean, flipped))
moves = {"magnified": clean / clean.mean(0) - 1, "speckled": flipped / clean - 1}
axes = viz.panels(2, height=3)
for ax, (name, move) in zip(axes, moves.items(), strict=True):
    ax.plot(magnification.PIXELS, 100 * move, color=viz.colour("estimate"), alpha=0.4)
    ax.set(xscale="log", xlabel="pixels to a radius", ylabel="change (%)", title=name)
    ax.set_xticks(magnification.PIXELS, map(str, magnification.PIXELS))
    ax.minorticks_off()
axes[1].sharey(axes[0])

# %% tags=["remove-cell"]
ranges = np.ptp(moves["magnified"], axis=0)
on_real = abs(real["changed"][:, :, :, 0] / rivals.counted(real["estimate"])[:, None, :, 0] - 1)
assert ranges.mean() < 0.04 and abs(moves["speckled"]).mean() < 0.01
viz.quote(".1%", zoom_mean=ranges.mean(), speckle_mean=abs(moves["speckled"]).mean())
viz.quote(".0%", zoom_worst=ranges.max(), speckle_worst=abs(moves["speckled"]).max())
viz.quote(".0%", real_zoom=np.nanmax(on_real[:, 0]), real_speckle=np.nanmax(on_real[:, 2]))

# %% [markdown]
# Over this tenfold range the estimate varies by {glue:text}`zoom_mean` on average and by
# {glue:text}`zoom_worst` at worst ({numref}`fig-magnification`). Speckle moves it by
# {glue:text}`speckle_mean` on average and {glue:text}`speckle_worst` at worst. For the public volumes,
# enlarging the sections three times moves it by at most {glue:text}`real_zoom`, and speckle by at most
# {glue:text}`real_speckle`. All this is with the true fraction given. Otherwise speckle changes the
# fraction too, and `estimate` warns of that.
#
# ## How sure is it?
#
# The uncertainty has five sources. The *model* can be wrong about the levels, by an amount that we
# measured on families left out of training. The *area* seen is finite; we find that error by leaving
# out each section in turn. Unless you give the *fraction*, the sections' own is uncertain, and so is
# the *segmentation* of a grey picture. And with one plane we must assume *isotropy*. The printed
# summary names the largest source, and says whether more sections would halve the interval.
#
# Most people have one section, and no fraction. {numref}`tab-intervals` shows what that costs.

# %% mystnb={"table": {"caption": "Mean errors, how often the 90% interval holds the truth at any of the three contrasts, and its median half-width with an insulator. The intervals were calibrated on the twenty families that were not sealed.", "name": "tab-intervals"}} tags=["hide-input"]
round_ones = every["anisotropy"] < 0.04
cases = {
    "all families, each left out": (every, ""),
    "all media of the sealed families": (rivals.rows(every, models.FOLD == models.SEALED_FOLD), ""),
    "public volumes": (real, ""),
    "one section: generated": (every, "lone "),
    "one section: the isotropic ones": (rivals.rows(every, round_ones), "lone "),
    "one section: public volumes": (real, "lone "),
}
scores = {}
for name, (results, prefix) in cases.items():
    middle, low, high = (results[prefix + part] for part in ("estimate", "low", "high"))
    width = np.nanmedian(((high - low) / 2 / rivals.counted(results["true"]))[:, :, 0])
    holds = rivals.coverage(low, high, results["true"]).mean()
    scores[name] = [*rivals.errors(middle, results["true"]), holds, width]
viz.table(scores, ["test", *header, "interval holds", "half-width"], [*digits, ".0%", ".0%"])

# %% tags=["remove-cell"]
all_row, sealed_row, real_row, _, _, lone_row = scores.values()
assert all(row[3] > 0.8 for row in scores.values()) and lone_row[0] > real_row[0]
barely = every["limit"][:, :, 0] < rivals.BARELY
absolute = abs(every["estimate"] - every["limit"])[:, :, 0][barely].mean()
assert absolute < rivals.BARELY
lone = abs(real["lone estimate"] / rivals.counted(real["true"]) - 1)[:, :, 0]
assert names[np.nan_to_num(lone).max((1, 2)).argmax()] == "separator"
viz.quote(".0%", lone_porous=lone_row[0], lone_median=np.nanmedian(lone), real_coverage=real_row[3])
viz.quote(".0%", barely_share=barely.sum() / np.isfinite(every["limit"][:, :, 0]).sum())
viz.quote(".1%", all_porous=all_row[0])
viz.quote(".3f", barely_error=absolute)

# %% [markdown]
# A single small section is {glue:text}`lone_porous` off on average on the public volumes.
# The median is {glue:text}`lone_median`; the mean is driven up by the
# separator, which is far from isotropic. The {glue:text}`barely_share` of generated cases that hardly
# conduct, left out above, are off by {glue:text}`barely_error` in absolute terms.
#
# ## Where it fails
#
# Over all families the error with an insulator is {glue:text}`all_porous`.
# {numref}`fig-section-failures` shows where it comes from.

# %% mystnb={"figure": {"caption": "Errors with one phase insulating, when the family was left out of training. Left: by family. Right: every case, against its true conductivity.", "name": "fig-section-failures"}, "image": {"alt": "A bar chart with cracks at the top, beside a cloud of points that narrows as the conductivity rises."}} tags=["hide-input"]
by_family = {
    name: rivals.errors(*(every[key][name == solved.FAMILY] for key in ("estimate", "true")))[0]
    for name in families.FAMILIES
}
by_family = dict(sorted(by_family.items(), key=lambda item: item[1]))
left, right = viz.panels(2, height=4.6)
left.barh(list(by_family), 100 * np.array(list(by_family.values())), color=viz.colour("estimate"))
left.set(xlabel="mean error (%)")
left.tick_params(labelsize=8)
kept = every["true"][:, :, 0] >= rivals.BARELY
truths, guesses = every["true"][:, :, 0][kept], every["estimate"][:, :, 0][kept]
right.plot(
    truths, guesses.clip(min=0.004), ".", markersize=2, alpha=0.4, color=viz.colour("estimate")
)
labels = {"xlabel": "true relative conductivity", "ylabel": "estimate (zeros on the lower edge)"}
viz.lines(right, [0.02, 1], {"solver": [0.02, 1]}, "-", xscale="log", yscale="log", **labels)

# %% tags=["remove-cell"]
misses = abs(guesses / truths - 1)
poor, good = misses[truths < 0.05].mean(), misses[truths > 0.2].mean()
assert poor > 5 * good and {"cracks", "felts"} <= set(list(by_family)[-4:])
directions = rivals.counted(every["true"])[round_ones, :, 0]
scatter = np.nanmean(abs(directions / directions.mean(-1, keepdims=True) - 1))
assert 0.01 < scatter < all_row[0] / 2
viz.quote(".0%", axes_scatter=scatter)
viz.quote(
    ".0%",
    poor_error=poor,
    good_error=good,
    cracks_error=by_family["cracks"],
    felts_error=by_family["felts"],
)

# %% [markdown]
# - **Near the percolation threshold.** Where the relative conductivity exceeds 0.2 the error is
#   {glue:text}`good_error`. Below 0.05 it is {glue:text}`poor_error`. There a few contacts carry all
#   the current, and a section is unlikely to cut any of them.
# - **Tight rocks read low:** by {glue:text}`berea_error` for the sandstone's pores, and
#   {glue:text}`ketton_error` for the limestone's. Trained without our three families of rock, the
#   model reads {glue:text}`berea_without` and {glue:text}`ketton_without` low. So those families supply
#   a small part of what was missing.
# - **Sparse cracks,** and among others felts ({glue:text}`cracks_error` and {glue:text}`felts_error`). A section
#   shows the same spots for long fibres that touch as for short ones that do not.
# - **Chance.** Our generated media are small. In those that look isotropic, one axis still differs
#   from the mean of the three by {glue:text}`axes_scatter`, which is a small part of our error.
#
# ## Adapting it to your laboratory
#
# Real materials hide things. The solid may leak some current, or the contacts between grains may
# resist it. A few measurements can teach the model that. `nce.fit` starts from the shipped model, and
# lets the data shift the levels, the conductivity of either phase, and a factor for each direction.
# To decide how far to trust the data, it leaves out each measurement in turn and tries to predict it.
# If that is not clearly better than the shipped model, nothing changes.
#
# We simulate a laboratory that sinters grains, measures ten samples along one axis with 2% noise, and
# does not know that films between the grains resist the current.

# %%
case = "grains conduct, contacts resist"
rows, measured = hidden.measurements(case, seed=0)
samples = [hidden.sample(row) for row in rows]

model = nce.fit(samples, measured, nce.Conduction(matrix=0.05, inclusion=1))
print(f"leaving out each sample in turn, the error is {model.cv_error:.1%}")

# %% [markdown]
# {numref}`tab-adapted` repeats this for ten choices of the samples, and scores the twenty volumes that were not
# measured. In two of its rows nothing is hidden, and there the fit should do no harm.

# %% mystnb={"table": {"caption": "Mean errors before and after adapting.", "name": "tab-adapted"}} tags=["hide-input"]
adapted = {name: column[0].mean(0) for name, column in hidden.ADAPTED.load().items()}
viz.table(
    adapted,
    ["truth", "error as shipped", "after ten measurements", "interval holds"],
    [".1%", ".1%", ".0%"],
)

# %% tags=["remove-cell"]
for name, (before, after, _) in adapted.items():
    assert after < (before / 2 if "," in name else before + 0.002), name
assert model.cv_error < adapted[case][0] / 2
viz.quote(".0%", contacts_before=adapted[case][0])
viz.quote(".1%", contacts_after=adapted[case][1])

# %% [markdown]
# Ten measurements bring the error of the resisting contacts from {glue:text}`contacts_before` to
# {glue:text}`contacts_after`. This is where learning adds most: when the physics is not what we
# believed.
#
# ## What was shown
#
# - From a few sections, and with no measurements, the resummed series with learned later levels
#   estimates a 3D conductivity at any contrast, better than each rival that we tried. On public volumes
#   with a trusted truth, the untrained series does as well or better.
# - With the fraction given, it depends little on magnification or speckle.
# - Its interval says how far to trust it, and whether more sections would help.
# - It is poor near the percolation threshold, and for sparse cracks and fibres.
#
# Every truth here came from the solver. {ref}`laboratory` turns to measurements.
#
# ## What to try
#
# 1. Give `nce.estimate` the true fraction, `pores.mean()`. How much narrower is the interval, and
#    which source leads now?
# 2. Give it one section, stretched with `np.repeat(pores[25], 2, axis=1)`, and read the warning.
# 3. Let the ice conduct heat, with `nce.Conduction(matrix=2.2, inclusion=0.024)`, and compare with
#    `nce.solve(..., "plates", contact="faces", extrapolate=True)`.
# 4. Run it on a micrograph of your own:
#    `nce.estimate(nce.read_image("section.tif", phase=0), nce.Conduction(0, 1))`.
