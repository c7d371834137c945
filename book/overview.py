# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (overview)=
# # Neural Contrast Expansion
#
# *How well does a mixture of two materials conduct, if we can see only small patches of it?*
#
# An exact series gives the answer from the mixture's correlation functions, but patches afford only
# its first terms. Neural Contrast Expansion (NCE) {cite}`nie2025` keeps those terms and learns
# their *kernel*, the weight of each distance and direction, from measurements. The kernel is a
# picture, so the model can say why.

# %% mystnb={"figure": {"caption": "The workflow. Red is positive, blue negative. The ellipse is the current under each unit field.", "name": "fig-workflow"}, "image": {"alt": "Four panels joined by arrows: a two-phase image with patches marked, its correlation map, a four-lobed kernel, and a tilted ellipse."}} tags=["hide-input"]
import numpy as np

import nce
from nce import studies, viz

physics = nce.Conduction(matrix=5, inclusion=20)
model = nce.fit(*studies.load("mixed-train"), physics)
viz.workflow(nce.gaussian_field((1024, 1024), (14, 5), 0.45, angle=0.5, rng=0), model)

# %% [markdown]
# - **It predicts** unseen conductivities to {glue:text}`training.ipynb::nce_error:s`, where the plain
#   series gives {glue:text}`training.ipynb::analytic_3_error:s`. Twenty measurements give
#   {glue:text}`training.ipynb::twenty_mean:s`.
# - **It explains**: data alone give the true kernel, with a similarity of
#   {glue:text}`recipe.ipynb::data_cosine:s` out of 1. Its maps lead to a slab that scatters
#   {glue:text}`design.ipynb::slab_texture:s` times less light.
# - **It has limits**: at a contrast of 100 it is {glue:text}`harder.ipynb::refitted_100:s` off, and if
#   you have the whole image and know the physics, our solver is as cheap and exact.

# %% mystnb={"figure": {"caption": "Stretch a material that the model has never seen. Does it keep up with the solver?", "name": "fig-stretch-explorer"}} tags=["hide-input"]
aspects = [1, 1.5, 2, 3, 5, 8]
turn = np.linspace(0, np.pi, 19)
n = np.array([np.cos(turn), np.sin(turn)])
cases = {}
for aspect in aspects:
    image = nce.gaussian_field((768, 768), (4 * aspect, 4), 0.5, angle=0.5, rng=1)
    sample = nce.correlate(nce.patches(image, 64, 256, rng=1), image.mean())
    solved, learned, plain = (
        nce.solve(image, physics).tensor,
        model.predict(sample),
        nce.expand(sample, physics, 2).tensor,
    )
    assert studies.relative_errors(learned, solved) < min(
        0.01, studies.relative_errors(plain, solved)
    )
    cases[aspect] = image[:128, :128], [(n * (t @ n)).sum(0) for t in (solved, learned, plain)]


def draw(aspect):
    corner, (solved, learned, plain) = cases[aspect]
    left, right = viz.panels(2, height=2.1)
    viz.image(left, corner)
    labels = {"xlabel": "direction (°)", "ylabel": "conductivity (σ₀ = 5)", "ylim": (7.5, 13.5)}
    viz.lines(right, np.degrees(turn), {"solver": solved, "plain series, order 2": plain}, "-")
    viz.lines(right, np.degrees(turn), {"NCE": learned}, "ko", **labels)


viz.explorer(
    draw,
    {"stretch": aspects},
    alt="A streaked material beside its conductivity in each direction. NCE's dots lie on the solver's curve.",
)

# %% [markdown]
# ## How to read this book
#
# Every result in it comes from the code beside it. Timings apart, assertions guard the claims: if one
# failed, the book would not build. We are independent of the paper's authors. {ref}`claims` lists what we
# could confirm, what needed a correction, and what we could not reproduce.
#
# | If you want to | read |
# |---|---|
# | run it on your micrographs now | {ref}`own-data` |
# | understand the method | {ref}`expansion`, {ref}`correlations`, {ref}`training`, {ref}`sensitivity` |
# | decide whether to trust it | {ref}`harder`, {ref}`unknown-kernels`, {ref}`recipe` |
# | make a transparent material | {ref}`wave-series`, {ref}`design` |
# | know where the series ends | {ref}`convergence`, {ref}`breakdown` |
#
# You need linear algebra, Fourier transforms and a little NumPy. {ref}`notation` lists the symbols.
# To run the chapters, type `make lab` in a copy of the repository. There the sliders recompute,
# and each quoted number is printed under the cell that makes it.
