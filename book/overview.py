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
# *How well does a mixture of two materials conduct, if we have only a few pictures of it?*
#
# A classical series gives the answer from the correlations of the microstructure, but pictures
# supply only its first terms. {cite:t}`nie2025` proposed to keep those terms, and to learn the
# series' **kernel** from measurements so that it makes up for the rest. They called this Neural
# Contrast Expansion (NCE). This book teaches that method, builds it afresh, and tests each of the
# paper's claims.

# %% mystnb={"figure": {"caption": "Move the sliders to stretch and turn a material. From small patches alone, does the paper's NCE keep up with a solver that sees the whole image? Panel 3 is the weight that it has learned to give each distance and direction, for a current along x. Red is positive and blue negative.", "name": "fig-workflow"}} tags=["hide-input"]
import numpy as np

import nce
from nce import studies
from nce.studies.explorer import explorer
from nce.studies.workflow import workflow

model = nce.fit(*studies.load("mixed-train"), studies.CONDUCTION, recipe="paper")


def draw(stretch, degrees):
    image = nce.gaussian_field((512, 512), (4 * stretch, 4), 0.45, np.radians(degrees), rng=0)
    solved = nce.solve(image, studies.CONDUCTION).tensor
    assert studies.relative_errors(model.predict(nce.correlate(image)), solved) < 0.02
    workflow(image, model, solved)


alt = "Four panels: a two-phase image with patches marked, its correlation map, a learned kernel with four lobes, red along x and blue along y, and a predicted curve that passes through the solver's points."
explorer(draw, {"stretch": [1, 2, 4], "angle (°)": [0, 45, 90]}, alt=alt, start=[4, 45])

# %% [markdown]
# **The idea works** ({numref}`fig-workflow`). From simulated 2D measurements alone, and with the paper's
# penalties, its NCE learns the true kernel, except at the shortest distances. On new materials like its training set, with the true
# fraction given, it is {glue:text}`recipe.ipynb::paper_recipe_error:s` off on average and
# {glue:text}`recipe.ipynb::paper_worst:s` at worst, where the series alone averages
# {glue:text}`recipe.ipynb::analytic_3_error:s`. **That gain belongs to one family of materials.** On other
# shapes it beats neural networks, but not the series with no learning ({ref}`harder`).
#
# {ref}`one-page` is the method at its lowest order, in under a hundred lines.
#
# ## The paper's figures, remade
#
# :::{table} Each figure of the paper, and our verdict on the paper's NCE. {ref}`claims` has the numbers.
#
# | the paper | ours | verdict |
# |---|---|---|
# | Figure 1: from data to a design | {numref}`fig-map-to-design` | {ref}`Its design scatters less <verdict-design>` than a matched random medium. For a beam, a zone drawn by hand does better. |
# | Figure 2: correlations | {numref}`fig-chain-points`, {numref}`fig-three-materials` | {ref}`Pairs show direction <claims-introduction>`; connection needs triples. |
# | Figure 3: extrapolation | {numref}`fig-extrapolation-conduction` | {ref}`It extrapolates <verdict-extrapolation>`, where a network that reads every lag drifts. A tuned network keeps up. |
# | Figure 4: maps for conduction | {numref}`fig-conduction-maps` | {ref}`Its map is the true one <verdict-conduction-map>`, and a network's is not. |
# | Figures 5 and 6: maps for waves | {numref}`fig-wave-fourier-maps`, {numref}`fig-wave-lag-maps` | {ref}`It finds which wavelengths scatter <verdict-wave-maps>`, even from the paper's streaks. |
# | Figures 7 to 9: design by a language model | {numref}`fig-goal-designs`, {numref}`fig-challenge-maps` | From its unlabelled maps, {ref}`a language model improves its starting pattern <verdict-language-model>`. A plain laminate does better. |
# :::
#
# ## Beyond the paper
#
# The method also learns kernels {ref}`in 3D, and for stiffness <three-dimensions>`. But when the physics
# is known, a better way to sum the series gains more than learning does
# ({ref}`training`). It also carries the idea to 3D materials that are seen only in sections. With
# one phase insulating, two dozen sections and the true fraction,
# {ref}`the estimate from sections <sections>` is
# on average {glue:text}`sections.ipynb::real_porous:s` off the solver on public volumes, and
# {glue:text}`sections.ipynb::real_worst:s` on the worst; cases that barely conduct, or whose truth
# is doubtful, are left out. Its error bars hold the truth in
# {glue:text}`sections.ipynb::real_coverage:s` of the cases. From one section with no fraction it is
# {glue:text}`sections.ipynb::lone_porous:s` off. We also {ref}`compare with measurements <laboratory>`.
#
# ## Check it yourself
#
# Every chapter is a program, and hidden assertions stop the build if a claim fails. Long runs are
# stored, and `make data` repeats them from seeds. In a copy of the repository:
#
# ```sh
# make book              # run every chapter, and build these pages
# source .venv/bin/activate
# pytest --nbval book/   # run every notebook, with its checks
# ```
#
# New to the subject? Begin with the {ref}`introduction <introduction>`. With images of your own, go
# to {ref}`own-data`.
