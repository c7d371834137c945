# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (design-goals)=
# # Design goals, and a language model
#
# *Can we name the property that we want, and let a machine find the material?*
#
# In {ref}`design` we wanted one thing, less loss, and got it by emptying a zone of the spectrum.
# An engineer usually wants several things at once, such as a high refractive index with little
# loss. This chapter tries two ways to get there. An optimiser, which is our addition, improves a
# pattern step by step under the model's guidance. A language model, as in the paper
# {cite:p}`nie2025`, looks at the model's maps and proposes a design.
#
# Both go where the model promises most, which is often where it is wrong. So the solver judges
# every design, under the uniform drive.

# %%
import json
import textwrap

import numpy as np

import nce
from nce import design, viz
from nce.design import Directional
from nce.lab.design import score_proposal
from nce.studies import datasets, proposals

wave = datasets.WAVE
training = datasets.load("mixed-train", "band-pass-train", label="permittivity")
model = nce.fit(*training, wave, recipe="paper")

# %% [markdown]
# ## Three goals
#
# The paper's last appendix poses three goals for the effective permittivity ε. Its real part sets
# the refractive index, and its imaginary part the loss. Each goal asks for one part to be high and
# the other low. To compare designs we need a single number, the **score**, which is to be as high
# as possible. The paper gives none. We count the imaginary part ten times as heavily as the real
# part, because it is so much smaller. The first goal's score is then
# $\operatorname{Re}\varepsilon_{xx} - 10\operatorname{Im}\varepsilon_{xx}$.

# %%
goals = {
    "high Re, low Im, along x": Directional(real=1, imag=-10, angle=0),
    "high Re, low Im, all directions": Directional(real=1, imag=-10),
    "low Re, high Im, all directions": Directional(real=-1, imag=10),
}

# %% [markdown]
# ## An optimiser
#
# A pixel is either matrix or inclusion, so we cannot change it a little. Picture instead a hilly
# landscape $f$, flooded until half of it is under water. The land is the inclusion. If we raise or
# lower the hills a little, the shore moves a little. We write $\chi = \operatorname{cut}(f)$ for
# the image, which is 1 on land and 0 in the water.
#
# Where should the land rise? The model gives $w(\mathbf q)$, the change of the score per unit of
# power at each wavevector. Power is the square of a ripple's amplitude, so the score rises fastest
# if each ripple grows in proportion to $w$ times its present amplitude. That is the image filtered
# by $w$, which we write $w * \delta\chi$, with $\delta\chi = \chi - \phi$. One step is
#
# $$
# f \leftarrow f + \eta\; w * \delta\chi, \qquad \chi = \operatorname{cut}(f).
# $$ (eq-design-climb)
#
# After each round of steps, `optimise` measures the new image's correlations and asks the model for
# its score. If that has not improved, it undoes the round and halves the step size $\eta$. As
# before, we compare each design with its **random rival**, a random medium with the same fraction
# and the same length of interface.

# %% mystnb={"table": {"caption": "The permittivity of one design for each goal, found with the paper's NCE.", "name": "tab-goals"}}
found, rows = {}, {}
for name, goal in goals.items():
    found[name] = result = design.optimise(model, goal, rng=0, rounds=10)
    rival = nce.solve(design.matched_random(result.image, rng=0), wave).tensor
    rows[name] = [goal.value(tensor) for tensor in (result.predicted, result.solved, rival)]
viz.table(rows, ["goal", "ε by the model", "by the solver", "rival, by the solver"], ".3f")

# %% tags=["remove-cell"]
assert goals == proposals.GOALS
for goal, (_, ours, theirs) in zip(goals.values(), rows.values(), strict=True):
    assert goal.real * (ours - theirs).real > 0 and goal.imag * (ours - theirs).imag > 0
errors = [abs(predicted - solved) for predicted, solved, _ in rows.values()]
usual = abs(model.cv_predictions - training[1]).diagonal(0, 1, 2).mean()
assert max(errors) > 2 * usual
viz.quote(".3f", goal_error_most=max(errors), goal_error_usual=usual)

# %% mystnb={"figure": {"caption": "Designs for the goals of the paper's Figures 7 to 9, guided by the paper's NCE (top), and their spectral densities (bottom). The white circle marks kₑ, the wavenumber in the mixture.", "name": "fig-goal-designs"}, "image": {"alt": "Two patterns of fine, even blobs, and a coarse labyrinth. The first two spectra are dark on the circle, and the third is bright there."}} tags=["hide-input"]
axes, k = viz.panels(3, rows=2, height=2.5), wave.wavenumber
q = 2 * np.pi * np.arange(-26, 27) / 256 / k
circle = 2**0.25 * np.exp(1j * np.linspace(0, 2 * np.pi, 100))
scale = {"norm": "log", "vmin": 0.3, "vmax": 300, "cmap": "magma", "axes": ("$q_x/k$", "$q_y/k$")}
for top, bottom, (name, result) in zip(axes[:3], axes[3:], found.items(), strict=True):
    viz.image(top, result.image, name)
    density = nce.correlations.spectral_density(result.image)[102:155, 102:155] + 1e-9
    viz.value_map(bottom, density, "spectral density (pixels²)", x=q, y=q, **scale)
    bottom.plot(circle.real, circle.imag, "w--", linewidth=0.7)

# %% [markdown]
# By the solver, each design beats its rival in both the real and the imaginary part.
# {numref}`fig-goal-designs` shows how. The first two move their power off the ring of wavevectors
# that scatter. The third gathers its power on that ring and just inside it. It dims a wave as an
# absorber would, but by scattering alone.
#
# ## Where the model is wrong
#
# In {numref}`tab-goals`, the paper's NCE misses the permittivity of its own designs by up to
# {glue:text}`goal_error_most`. For media like those it was trained on, its mean error is
# {glue:text}`goal_error_usual`. It points in a useful direction, but it cannot say how good the
# result will be.
#
# One cause is that the model sees correlations only over short distances. That adds false bands
# beside the ring in its map, and some of them promise a *negative* loss. So `optimise` treats a
# negative loss in the map as zero, and rejects any design that is unlike the training data.
#
# ## A language model
#
# The paper shows its sensitivity maps to a language model, without saying what property they
# describe, and asks for a design for each goal. It prints the conversations, but its text reports
# no attempt to build the designs or to solve them. We do both.
#
# `export_challenge` wrote the maps as pictures and tables, with one prompt for each goal. They are
# **blinded**: nothing mentions light, waves or loss, and ε is called P. Three fresh instances of a
# language model, Claude, each answered all three prompts. (The paper used GPT-5.) They were told to
# open nothing else and to run no simulation. We did this once with the maps of the paper's NCE, and
# once with those of our spline variant. The prompts, the maps and all replies are stored unedited
# ({ref}`proposals`). Here is the first reply to the second goal, from the maps of the paper's NCE:

# %%
second = "high Re, low Im, all directions"
reply = proposals.proposal(second, "language model, try 1", proposals.PAPERS_FOLDER)
for key, value in json.loads(reply).items():
    print(textwrap.fill(f"{key}: {value}", 88, subsequent_indent="    "))

# %% mystnb={"figure": {"caption": "The map of each goal's score by the paper's NCE, from the tables that the language model was given. Red wavevectors raise the score. Black lines bound the zone that the language model boosted on its first try.", "name": "fig-challenge-maps"}, "image": {"alt": "For the first two goals the language model picks a red band just outside the blue ring. For the third it picks the red ring."}} tags=["hide-input"]
fine = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(1024)) / k
for ax, (name, goal) in zip(viz.panels(3, height=2.7), goals.items(), strict=True):
    axis, values = proposals.score_map(goal, proposals.PAPERS_FOLDER)
    where = {"x": axis / k, "y": axis / k, "axes": ("$q_x/k$", "$q_y/k$")}
    viz.signed_map(ax, values, "sensitivity (relative)", name, limit=10, **where)
    answer = proposals.proposal(name, proposals.TRIES[0], proposals.PAPERS_FOLDER)
    (band,) = json.loads(answer)["boost"]
    zone = np.fft.fftshift(getattr(design.zones, band.pop("shape"))((1024, 1024), **band))
    ax.contour(fine, fine, zone, [0.5], colors="k", linewidths=0.8)
    ax.set(xlim=(-3.3, 3.3), ylim=(-3.3, 3.3))

# %% [markdown]
# The language model aimed at the reddest place in each map ({numref}`fig-challenge-maps`).
# `score_proposal` builds a pattern with the proposed spectrum, and solves it beside its rival.

# %%
verdict = score_proposal(reply, wave, goals[second], rng=0)
for name, tensor in {"design": verdict.solved, "rival": verdict.baseline}.items():
    print(f"{name}: ε = {goals[second].value(tensor):.3f}")

# %% [markdown]
# Stored runs do this on five seeds for every proposal, and repeat the optimiser on five seeds too.
# A design **meets the goal** if it beats its rival in both the real and the imaginary part.
#
# For comparison, a **fixed rule** reads the same tables. It follows the map of the score outwards along
# $q_x$, weighting each value by its radius because a larger ring holds more wavevectors. It finds the
# lowest point, and goes on until the map turns positive. It suppresses the disc inside that radius, and
# boosts the ring from there to twice that radius. For the first goal it follows whichever axis has the
# larger total, and boosts only the directions within 45° of it. A **control** boosts the disc that the
# rule would suppress.


# %% mystnb={"table": {"caption": "Mean scores by the solver. In brackets: the designs that met the goal, of those tried.", "name": "tab-proposals"}} tags=["hide-input"]
def stored(study, *shape):
    return study.load()["value"].reshape(*shape, 2)


# Each array is indexed [goal, design, that design or its rival].
by_rule, optimised = stored(proposals.PAPERS, 2, len(goals), proposals.SEEDS)
splines = stored(proposals.PROPOSED, len(goals), -1, proposals.SEEDS)
results = {
    "paper's NCE: language model": stored(proposals.PAPERS_PROPOSED, len(goals), -1),
    "paper's NCE: fixed rule": by_rule,
    "paper's NCE: optimiser": optimised,
    "our splines: language model": splines[:, :3].reshape(len(goals), -1, 2),
    "our splines: fixed rule": splines[:, 3],
    "our splines: optimiser": stored(proposals.OPTIMISED, len(goals), -1),
    "our splines: control": splines[:, 4],
}
real, imag = np.array([[[goal.real], [goal.imag]] for goal in goals.values()]).swapaxes(0, 1)
scores, met, rows = {}, {}, {}
for name, values in results.items():
    ours, change = values[..., 0], values[..., 0] - values[..., 1]
    scores[name] = (real * ours.real + imag * ours.imag).mean(1)
    met[name] = ((real * change.real > 0) & (imag * change.imag > 0)).sum(1)
    shown = [f"{s:.2f} ({n}/{ours.shape[1]})" for s, n in zip(scores[name], met[name], strict=True)]
    rows[name] = [text.replace("-", "−").replace("nan", "none") for text in shown]
viz.table(rows, ["designer", *goals], "")

# %% tags=["remove-cell"]
papers, _, _, tries, *_ = results.values()
llm_met, rule_met, optimiser_met, splines_met, splines_rule_met, splines_optimiser_met, _ = (
    met.values()
)
assert abs(goals[second].value(verdict.solved) - papers[1, 0, 0]) < 0.01
assert (llm_met == papers.shape[1]).all() and splines_met.sum() < 0.7 * llm_met.sum()
assert (optimiser_met == proposals.SEEDS).all() and (splines_optimiser_met == proposals.SEEDS).all()
for each in proposals.record(proposals.PAPERS_FOLDER)["goals"].values():
    radii = [json.loads(text)["boost"][0]["inner"] for text in each["replies"]]
    assert max(radii) < 1.1 * min(radii)
assert (by_rule[:2, :, 0].imag < by_rule[:2, :, 1].imag / 5).all()
assert rule_met.sum() < splines_rule_met.sum() / 2 and np.isnan(by_rule[2]).all()
assert (
    splines_met[2] <= 3
    and (scores["our splines: control"] < scores["our splines: language model"]).all()
)
loss_ratio = papers[..., 0].imag.mean(1) / papers[..., 1].imag.mean(1)
assert (loss_ratio[:2] < 0.6).all() and loss_ratio[2] > 2
viz.quote(
    "d", llm_met=llm_met.sum(), llm_designs=papers[..., 0].size, splines_met=splines_met.sum()
)
viz.quote("d", papers_rule_met=rule_met.sum(), rule_designs=by_rule[..., 0].size)
viz.quote(".1f", llm_first=1 / loss_ratio[0], llm_second=1 / loss_ratio[1], llm_third=loss_ratio[2])

# %% [markdown]
# **From the maps of the paper's NCE, {glue:text}`llm_met` of the language model's
# {glue:text}`llm_designs` designs meet their goal** ({numref}`tab-proposals`). The loss falls
# {glue:text}`llm_first` and {glue:text}`llm_second` times for the first two goals, and rises
# {glue:text}`llm_third` times for the third. The three tries are nearly the same, so they are closer to
# one opinion than to three. The fixed rule, written for our spline variant's maps, succeeds in only
# {glue:text}`papers_rule_met` of {glue:text}`rule_designs` tries. It lowers the loss further but
# does not raise the real part, and it finds no zone to boost for the third goal.
#
# Here the paper's NCE beats our spline variant, from whose maps only {glue:text}`splines_met` designs
# meet their goal. The third goal fails most: the variant's map peaks in a narrow ring near $k$, and
# the replies put their power there, but a real mixture scatters at the larger wavenumber $k_e$
# ({ref}`wave-series`). So a language model can read the maps, but it inherits their errors. The
# optimiser meets every goal with either model, since it may ask about each new pattern.

# %% tags=["remove-cell"]
*_, third = goals
mended = json.loads(proposals.proposal(third, "language model, try 1"))
for band in mended["suppress"] + mended["boost"]:
    band.update(inner=band["inner"] * 2**0.25, outer=band["outer"] * 2**0.25)
verdict = score_proposal(json.dumps(mended), wave, goals[third], rng=0)
ours, theirs = (goals[third].value(tensor) for tensor in (verdict.solved, verdict.baseline))
assert ours.imag > 2 * tries[2, 0, 0].imag and ours.imag > theirs.imag and ours.real < theirs.real
viz.quote(".3f", reply_loss=tries[2, 0, 0].imag, mended_loss=ours.imag)

# %% [markdown]
# ## What was shown
#
# - An optimiser that follows the paper's NCE meets the paper's three goals, as judged by the solver.
# - So does a language model that sees only the blinded maps. This is one language model, one prompt
#   and one set of maps, and with other maps it does worse.
# - The paper's NCE can be far less accurate on its own designs than on random media, so solve every
#   design.
#
# ## What to try
#
# ::::{admonition} Exercise: mend a reply
# :class: tip
# Take the first reply to the third goal from our spline variant's maps, and multiply every radius
# by $k_e/k = 2^{1/4}$. Score it. Was the misplaced ring really the trouble?
#
# :::{dropdown} Solution
# Yes. On seed 0 the loss rises from {glue:text}`reply_loss` to {glue:text}`mended_loss`, and the
# design meets the goal.
# :::
# ::::
