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
# every design, under the uniform drive. At the end we ask whether either way beats a pattern that
# needs no model at all.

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
designs, rows = {}, {}
for name, goal in goals.items():
    designs[name] = result = design.optimise(model, goal, rng=0, rounds=10)
    rival = nce.solve(design.matched_random(result.image, rng=0), wave).tensor
    rows[name] = [goal.value(tensor) for tensor in (result.predicted, result.solved, rival)]
viz.table(rows, ["goal", "ε by the model", "by the solver", "rival, by the solver"], ".3f")

# %% tags=["remove-cell"]
assert goals == proposals.GOALS
for goal, (_, ours, theirs) in zip(goals.values(), rows.values(), strict=True):
    assert goal.real * (ours - theirs).real > 0 and goal.imag * (ours - theirs).imag > 0
promised, delivered, _ = np.array(list(rows.values())).T
assert abs(promised - delivered).max() < 0.05
assert promised[:2].imag.sum() < 0.6 * delivered[:2].imag.sum()
viz.quote(".3f", goal_error_most=abs(promised - delivered).max())
start = proposals.undesigned(0)
kept = [(result.image == start).mean() for result in designs.values()]
assert min(kept[:2]) > 0.75 > kept[2]
viz.quote(".0%", start_kept=np.mean(kept[:2]))
typical = nce.correlate(start)
assert model.sensitivity(typical, 0, "fourier").values.imag.min() < 0

# %% mystnb={"figure": {"caption": "Designs for the goals of the paper's Figures 7 to 9, guided by the paper's NCE (top), and their spectral densities (bottom). All three grew from one random field. The first two look alike, and differ in their spectra. The white circle marks kₑ, the wavenumber in the mixture.", "name": "fig-goal-designs"}, "image": {"alt": "Two similar patterns of fine blobs, and a coarse labyrinth. The first spectrum is dark on the top and bottom of the circle, the second is dark all round it, and the third is bright there."}} tags=["hide-input"]
axes, k = viz.panels(3, rows=2, height=2.5), wave.wavenumber
q = 2 * np.pi * np.arange(-20, 21) / 256 / k
circle = 2**0.25 * np.exp(1j * np.linspace(0, 2 * np.pi, 100))
scale = {"norm": "log", "vmin": 0.3, "vmax": 300, "cmap": "magma", "axes": ("$q_x/k$", "$q_y/k$")}
for top, bottom, (name, result) in zip(axes[:3], axes[3:], designs.items(), strict=True):
    viz.image(top, result.image, name)
    density = nce.correlations.spectral_density(result.image)[108:149, 108:149] + 1e-9
    viz.value_map(bottom, density, "spectral density (pixels²)", x=q, y=q, **scale)
    bottom.plot(circle.real, circle.imag, "w--", linewidth=0.7)

# %% [markdown]
# By the solver, each design beats its rival in both the real and the imaginary part.
# {numref}`fig-goal-designs` shows how. The first two look alike because they change the same random
# field only a little: {glue:text}`start_kept` of its pixels stay as they were. That is enough to move
# power off the wavevectors that scatter. For a field along $x$ these form two arcs, and for all
# directions a whole ring. The third design gathers its power on that ring. It dims a wave as an
# absorber would, but by scattering alone.
#
# The model is within {glue:text}`goal_error_most` of the solver in {numref}`tab-goals`. Where the loss
# is small, even such errors matter: the model promises the first two designs far less loss than they
# have. Its map even has bands of *negative* loss, which would amplify a wave. `optimise` gives no
# credit for those, and rejects any design that is unlike the training data.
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

# %% mystnb={"figure": {"caption": "The map of each goal's score by the paper's NCE, from the tables that the language model was given. Red wavevectors raise the score. Black lines bound the zone that the language model boosted on its first try.", "name": "fig-challenge-maps"}, "image": {"alt": "For the first two goals the language model picks two tilted red patches just outside the blue arcs or ring. For the third it picks most of the red ring."}} tags=["hide-input"]
fine = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(1024)) / k
for ax, (name, goal) in zip(viz.panels(3, height=2.7), goals.items(), strict=True):
    axis, values = proposals.score_map(goal, proposals.PAPERS_FOLDER)
    where = {"x": axis / k, "y": axis / k, "axes": ("$q_x/k$", "$q_y/k$")}
    viz.signed_map(ax, values, "sensitivity (relative)", name, limit=5, **where)
    answer = proposals.proposal(name, proposals.TRIES[0], proposals.PAPERS_FOLDER)
    (band,) = json.loads(answer)["boost"]
    zone = np.fft.fftshift(getattr(design.zones, band.pop("shape"))((1024, 1024), **band))
    ax.contour(fine, fine, zone, [0.5], colors="k", linewidths=0.8)
    ax.set(xlim=(-3.3, 3.3), ylim=(-3.3, 3.3))

# %% [markdown]
# The language model aimed at the reddest place in each map ({numref}`fig-challenge-maps`).
# For the first two goals that place is tilted. Nothing in the physics prefers a tilt to its mirror
# image, so this is an error of the map, and the replies inherit it.
# `score_proposal` builds a pattern with the proposed spectrum, and solves it beside its rival.

# %%
verdict = score_proposal(reply, wave, goals[second], rng=0)
for name, tensor in {"design": verdict.solved, "rival": verdict.baseline}.items():
    print(f"{name}: ε = {goals[second].value(tensor):.3f}")

# %% [markdown]
# ## Better than what?
#
# Stored runs repeat every design on five seeds, under one protocol. The image has 256² pixels, half
# of each phase, and no island less than four pixels across. On a given seed every designer starts
# from the same random field, and the same solver judges the result. A design **meets the goal** if
# it beats its random rival in both the real and the imaginary part.
#
# For comparison, a **fixed rule** reads the same tables. It follows the map of the score outwards along
# $q_x$, weighting each value by its radius because a larger ring holds more wavevectors. It finds the
# lowest point, and goes on until the map turns positive. It suppresses the disc inside that radius, and
# boosts the ring from there to twice that radius. For the first goal it follows whichever axis has the
# larger total, and boosts only the directions within 45° of it. A **control** boosts the disc that the
# rule would suppress.
#
# Meeting the goal can be an easy test, because the rival changes with the design. A coarse design
# has a coarse rival, which scatters strongly. So we also compare the scores themselves with those of
# three patterns that use no model:
#
# - The **starting field** is the random field, left as it is.
# - The **best random field** has the best of six correlation lengths, from 1 to 16 pixels. We chose
#   it for each goal on five other seeds.
# - The **best laminate** is a stack of flat layers, at least four pixels thick. We solved all 64 with
#   1 to 32 periods in the image, along $x$ or along $y$, and took the best for each goal.


# %% mystnb={"table": {"caption": "Scores by the solver; higher is better. Each is a mean over designs, with their standard deviation. In brackets: the designs that met the goal, of those tried.", "name": "tab-proposals"}} tags=["hide-input"]
def stored(study, *shape):
    return study.load()["value"].reshape(*shape, 2)


def summary(values):
    spread = f" ± {values.std(ddof=1):.2f}" if len(values) > 1 else ""
    return f"{values.mean():.2f}{spread}".replace("-", "−")


# Each array is indexed [goal, design, that design or its rival].
by_rule, optimised = stored(proposals.PAPERS, 2, len(goals), proposals.SEEDS)
splines = stored(proposals.PROPOSED, len(goals), -1, proposals.SEEDS)
results = {
    "paper's NCE: optimiser": optimised,
    "paper's NCE: language model": stored(proposals.PAPERS_PROPOSED, len(goals), -1),
    "paper's NCE: fixed rule": by_rule,
    "our splines: optimiser": stored(proposals.OPTIMISED, len(goals), -1),
    "our splines: language model": splines[:, :3].reshape(len(goals), -1, 2),
    "our splines: fixed rule": splines[:, 3],
    "our splines: control": splines[:, 4],
}
laminates = {goal: proposals.best_laminate(goal) for goal in goals.values()}
lengths = {goal: proposals.best_length(goal) for goal in goals.values()}
scores = {
    "starting field": [proposals.field_scores(goal) for goal in goals.values()],
    "best random field": [proposals.field_scores(goal, lengths[goal]) for goal in lengths],
    "best laminate": [np.array([goal.score(tensor)]) for goal, (_, tensor) in laminates.items()],
}
rows = {name: [summary(each) for each in values] for name, values in scores.items()}
real, imag = np.array([[[goal.real], [goal.imag]] for goal in goals.values()]).swapaxes(0, 1)
met = {}
for name, values in results.items():
    ours, change = values[..., 0], values[..., 0] - values[..., 1]
    scores[name] = real * ours.real + imag * ours.imag
    met[name] = ((real * change.real > 0) & (imag * change.imag > 0)).sum(1)
    counts = zip(scores[name], met[name], strict=True)
    rows[name] = [f"{summary(each)} ({count}/{len(each)})" for each, count in counts]
viz.table(rows, ["pattern or designer", *goals], "")

# %% tags=["remove-cell"]
first, _, third = goals
papers, tries = results["paper's NCE: language model"], results["our splines: language model"]
optimiser_met, llm_met, rule_met, _, splines_met, *_ = met.values()
means = {name: np.mean(values, axis=1) for name, values in scores.items()}
plain, field, laminate, optimiser, llm, rule, spline_optimiser, spline_llm, *_ = means.values()
assert abs(goals[second].value(verdict.solved) - papers[1, 0, 0]) < 0.01
assert (llm_met == papers.shape[1]).all() and (optimiser_met == proposals.SEEDS).all()
assert (llm > plain + 0.05).all() and (optimiser > field + 0.02).all() and (optimiser > llm).all()
assert (abs(llm - field)[:2] < 0.03).all() and (llm < field)[:2].all() and llm[2] > field[2] + 0.2
assert all((laminate > np.max(scores[name], axis=1)).all() for name in results)
assert max(lengths[goals[first]], lengths[goals[second]]) <= 2
(normal, finest), (_, also_finest), (_, resonant) = (layering for layering, _ in laminates.values())
assert normal == "y" and finest == also_finest == 32
assert resonant == round(256 * k * 2**0.25 / (2 * np.pi))
resonant_value = goals[third].value(laminates[goals[third]][1])
assert resonant_value.real > 1.5 > 1.4 > optimised[2, :, 0].real.mean()
dust = goals[first].score(nce.solve(nce.gaussian_field((256, 256), 1, rng=0), wave).tensor)
assert dust > optimiser[0] + 0.01
for each in proposals.record(proposals.PAPERS_FOLDER)["goals"].values():
    radii = [json.loads(text)["boost"][0]["inner"] for text in each["replies"]]
    assert max(radii) < 1.1 * min(radii)
for name in (first, second):
    answer = proposals.proposal(name, proposals.TRIES[0], proposals.PAPERS_FOLDER)
    assert 0.2 < json.loads(answer)["boost"][0]["angle"] - np.pi / 2 < 1
assert rule_met.tolist() == [0, proposals.SEEDS, 0] and (rule > llm)[:2].all()
assert (by_rule[0, :, 0].real < by_rule[0, :, 1].real).all() and rule[2] < plain[2]
assert (optimiser > spline_optimiser).all() and (llm > spline_llm).all() and splines_met[2] <= 3
assert (means["our splines: control"] < spline_llm).all()
viz.quote("d", llm_met=llm_met.sum(), llm_designs=papers[..., 0].size)
viz.quote("d", papers_rule_met=rule_met.sum(), rule_designs=by_rule[..., 0].size)
viz.quote("d", splines_met=splines_met.sum(), resonant_period=256 // resonant)
viz.quote(".2f", llm_score=llm[0], optimiser_score=optimiser[0], start_score=plain[0])
viz.quote(".2f", field_score=field[0], laminate_score=laminate[0], dust_score=dust)
viz.quote(".2f", resonant_real=resonant_value.real)

# %% [markdown]
# **Guided by the paper's NCE, the optimiser and the language model both improve on the starting
# field. But a plain laminate beats them on all three goals** ({numref}`tab-proposals`). On the first
# goal the starting field scores {glue:text}`start_score`, the language model {glue:text}`llm_score`,
# the optimiser {glue:text}`optimiser_score` and the laminate {glue:text}`laminate_score`.
#
# - **The laminate** wins the first two goals with the thinnest layers allowed, which hardly scatter.
#   It wins the third with a period of {glue:text}`resonant_period` pixels, about one wavelength in
#   the mixture. There it wins by loss alone, for its real part is high, {glue:text}`resonant_real`.
#   The last two scores average over directions, and do not ask that all directions be alike.
# - **The optimiser** beats the best random field on every goal. That depends on the limit of four
#   pixels: without it, a random dust of single pixels scores {glue:text}`dust_score` on the first.
# - **The language model** meets the goal with {glue:text}`llm_met` of its {glue:text}`llm_designs`
#   designs. Yet on the first two goals it does no better than the best random field, which scores
#   {glue:text}`field_score` on the first. Only on the third goal is it ahead. Its three tries pick
#   nearly the same radii, so they are closer to one opinion than to three.
# - **The fixed rule**, written for our spline variant's maps, meets the goal in
#   {glue:text}`papers_rule_met` of {glue:text}`rule_designs` tries. It outscores the language model
#   on the first two goals, though on the first it lowers the real part. On the third it does harm.
#
# The optimiser and the language model both score higher with the paper's NCE than with our spline
# variant. From the variant's maps only {glue:text}`splines_met` of the language model's designs meet
# their goal, and the third goal fails most. That map peaks in a narrow ring near $k$, and the replies
# put their power there, but a real mixture scatters at the larger wavenumber $k_e$
# ({ref}`wave-series`).

# %% tags=["remove-cell"]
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
# - An optimiser that follows the paper's NCE improves a random field for each of the paper's goals.
# - So does a language model that sees only the blinded maps. For two of the goals, a finer random
#   field does as well. This is one language model and one prompt.
# - Neither beats a plain laminate. These goals show that the maps can be read, but not that a
#   designer needs them.
# - The model promises its own designs too little loss, so solve every design.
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
