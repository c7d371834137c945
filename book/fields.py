# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (fields)=
# # Random fields
#
# *Where do we get a thousand microstructures whose statistics we know?*
#
# Polish a ceramic or slice a rock, and you see two phases in a pattern that never repeats. A second
# slice differs from the first in every detail, and yet is plainly the same material. A **random
# field** captures this. It is a rule for drawing images at random, all of which share their
# statistics. To test a method that reads statistics, we need rules whose statistics we can choose
# and check. This chapter builds them.

# %%
import numpy as np
from scipy.ndimage import label

import nce
from nce import media, viz
from nce.studies.explorer import explorer

# %% [markdown]
# ## Flood a random landscape
#
# Give each pixel a random height, and blur the result into a landscape of hills and valleys. Then
# flood it until a share $\phi$ stays dry. The dry land is the inclusion, and the water is the
# matrix ({numref}`fig-fields`).

# %% mystnb={"figure": {"caption": "Four Gaussian fields made from the same random numbers. The inclusion is light. Here and in every picture y points up, so angles turn anticlockwise.", "name": "fig-fields"}, "image": {"alt": "Four two-phase patterns: round blobs, sparser blobs, slanted streaks and ragged blobs."}}
shape = (192, 192)
fields = {
    "ℓ = 8, φ = 0.5": nce.gaussian_field(shape, 8, 0.5, rng=0),
    "φ = 0.25": nce.gaussian_field(shape, 8, 0.25, rng=0),
    "ℓ = (20, 4) at 30°": nce.gaussian_field(shape, (20, 4), 0.5, angle=np.pi / 6, rng=0),
    "exponential": nce.gaussian_field(shape, 8, 0.5, rng=0, covariance="exponential"),
}
viz.images(fields)

# %% [markdown]
# We call such an image a **Gaussian field**, because the heights are normally distributed. It is a
# standard model of rocks, foams and other disordered materials {cite:p}`roberts1995`. The blur
# decides how alike the heights are at two points a lag $\mathbf r$ apart. We measure that by their
# correlation coefficient $\rho(\mathbf r)$, which falls from 1 at zero lag to 0 at long lags. We
# use two shapes for it,
#
# $$
# \begin{gathered}
# \rho = e^{-s^2} \quad\text{(smooth)}, \\
# \rho = e^{-s} \quad\text{(exponential)}, \\
# s^2 = \frac{r_1^2}{\ell_1^2} + \frac{r_2^2}{\ell_2^2}.
# \end{gathered}
# $$ (eq-covariance)
#
# Here $r_1$ and $r_2$ are the components of the lag along two perpendicular axes, which we may turn
# by any angle. The **correlation lengths** $\ell_1$ and $\ell_2$ set the size of the features along
# those axes. The smooth shape is the default, and the code calls it `"gaussian"`.
#
# An image is a boolean array indexed `[y, x]`, while lengths and tensors come in $(x, y)$ order.
# The water level is found by ranking the pixels, so the fraction is exact. The same call makes
# volumes.

# %%
volume = nce.gaussian_field((40, 50, 60), lengths=(8, 4, 2), fraction=0.3, rng=0)
print(volume.shape, volume.mean())

# %% tags=["remove-cell"]
assert [image.mean() for image in fields.values()] == [0.5, 0.25, 0.5, 0.5]
assert volume.sum() == 0.3 * volume.size

# %% [markdown]
# ## Check it against an exact answer
#
# Recall that $S_2(\mathbf r)$ is the chance that two points a lag $\mathbf r$ apart both lie in the
# inclusion ({numref}`fig-chain-points`). At $\phi = 1/2$ the water stands at the mean height, so
# $S_2$ is the chance that two correlated heights are both above their mean.
#
# We can find that chance exactly. Draw a random vector in a plane, with no preferred direction. Its
# components along two directions at an angle $\arccos\rho$ are two normal numbers with the
# correlation $\rho$. Both are positive when the vector falls in a wedge of angle
# $\pi - \arccos\rho$. Dividing by the full angle $2\pi$ gives the **arcsine law**:
#
# $$
# S_2(\mathbf r) = \frac14 + \frac{\arcsin\rho(\mathbf r)}{2\pi}.
# $$ (eq-arcsine)
#
# We count pairs in one large image of each kind, and compare.

# %%
lag = np.arange(31)
rho = {"gaussian": np.exp(-((lag / 8) ** 2)), "exponential": np.exp(-lag / 8)}
exact = {name: 1 / 4 + np.arcsin(value) / (2 * np.pi) for name, value in rho.items()}
large = {name: nce.gaussian_field((1024, 1024), 8, rng=1, covariance=name) for name in rho}
counted = {name: nce.two_point(image)[512, 512 + lag] for name, image in large.items()}

# %% tags=["remove-cell"]
gap = max(abs(counted[name] - exact[name]).max() for name in rho)
assert gap < 0.005
viz.quote(".4f", arcsine_gap=gap)

# %% mystnb={"figure": {"caption": "Pairs counted along x in one image of each kind (dots), and the arcsine law (lines).", "name": "fig-arcsine"}, "image": {"alt": "Two curves fall from one half to one quarter, and the counted dots lie on them."}} tags=["hide-input"]
ax = viz.panels()
ax.plot(lag, np.transpose(list(exact.values())), color="0.4", linewidth=1)
viz.lines(ax, lag, counted, "o", xlabel="lag (pixels)", ylabel="$S_2$")

# %% [markdown]
# The counts follow the law to {glue:text}`arcsine_gap` ({numref}`fig-arcsine`). Notice how the
# curves start. A very short needle with one end in the inclusion misses only if it crosses an
# interface, so the slope of $S_2$ at zero lag measures how much interface there is. The exponential
# field starts far more steeply, because its interfaces are rough right down to the pixel.
#
# ## Three views of one material
#
# Any image is a sum of ripples, each with its own wavevector $\mathbf q$. The **spectral density**
# says how strong the ripples at each $\mathbf q$ are. It is the Fourier transform of
# $S_2 - \phi^2$, and it is what a scattering experiment records.
#
# Stretch and turn the field in {numref}`fig-field-explorer`. $S_2$ stretches along the streaks. The
# spectral density stretches across them, because the pattern changes quickly across a streak and
# slowly along it.


# %% mystnb={"figure": {"caption": "Move the sliders: a corner of a 512² field with ℓ₂ = 4 pixels, its two-point correlation, and its spectral density.", "name": "fig-field-explorer"}} tags=["hide-input"]
def draw(length, degrees, fraction=0.5):
    field = nce.gaussian_field((512, 512), (length, 4), fraction, np.radians(degrees), rng=0)
    lag, mode = np.arange(-32, 33), np.arange(-64, 65)
    excess = nce.two_point(field)[np.ix_(256 + lag, 256 + lag)] - fraction**2
    spectrum = nce.correlations.spectral_density(field)[np.ix_(256 + mode, 256 + mode)]
    left, middle, right = viz.panels(3, height=2.5)
    viz.image(left, field[:128, :128])
    viz.signed_map(middle, excess, "$S_2 - \\phi^2$", limit=0.25, x=lag, y=lag)
    q, axes = 2 * np.pi * mode / 512, ("$q_x$ (rad/pixel)", "$q_y$ (rad/pixel)")
    scale = {"norm": "log", "vmin": 0.3, "vmax": 100, "cmap": "magma"}
    viz.value_map(
        right, spectrum + 1e-9, "spectral density (pixels²)", x=q, y=q, axes=axes, **scale
    )


explorer(
    draw,
    {"length ℓ₁ (pixels)": [4, 8, 16], "angle (°)": [0, 30, 90]},
    start=(16, 30),
    alt="A streaked pattern, a correlation peak stretched along the streaks, and a spectrum stretched across them.",
)


# %% tags=["remove-cell"]
def long_axis(weights):
    y, x = np.indices(weights.shape) - len(weights) // 2
    return np.degrees(np.angle((weights * (x + 1j * y) ** 2).sum()) / 2)


streaks = nce.gaussian_field((512, 512), (16, 4), 0.5, angle=np.pi / 6, rng=0)
near = np.s_[224:289, 224:289]
assert abs(long_axis(nce.two_point(streaks)[near] > 0.3) - 30) < 5
assert abs(long_axis(nce.correlations.spectral_density(streaks)[near] > 10) + 60) < 10

# %% [markdown]
# ## One image stands for all, if it is large
#
# The arcsine law is an average over *all* the images that the rule could draw, yet we tested it on
# *one*. That works because distant parts of a large image are independent, so they act as many
# separate draws. The property is called ergodicity.
#
# A small square window, which we call a **patch**, holds only a few features. Even its fraction
# differs from that of the material. The variance of that fraction is the mean of $S_2 - \phi^2$
# over all pairs of pixels in the patch, so the arcsine law predicts it.

# %% mystnb={"figure": {"caption": "Left: one 64² patch. Right: the standard deviation of the fraction from patch to patch. Doubling the side only halves it.", "name": "fig-patch-scatter"}, "image": {"alt": "A small patch, and a falling line on logarithmic axes with measured dots on it."}} tags=["hide-input"]
image = large["gaussian"]
sides = np.array([8, 16, 32, 64, 128])
scatter = [nce.patches(image, side, 2000, rng=0).mean(axis=(1, 2)).std() for side in sides]


def predicted_scatter(side):
    lag = np.arange(1 - side, side)
    covariance = np.arcsin(np.exp(-(lag**2 + lag[:, None] ** 2) / 8**2)) / (2 * np.pi)
    return np.sqrt((side - abs(lag)) @ covariance @ (side - abs(lag))) / side**2


predicted = [predicted_scatter(side) for side in sides]
assert np.allclose(scatter, predicted, rtol=0.2)
viz.quote(".2f", patch_scatter=scatter[3])

left, right = viz.panels(2)
viz.image(left, nce.patches(image, 64, 1, rng=0)[0])
viz.lines(right, sides, {"from the arcsine law": predicted}, "-", xscale="log", yscale="log")
viz.lines(right, sides, {"measured": scatter}, "o", xlabel="side (pixels)", ylabel="scatter of φ")

# %% [markdown]
# The fraction of a 64² patch of this half-and-half material is typically off by
# {glue:text}`patch_scatter` ({numref}`fig-patch-scatter`). NCE sees
# nothing but such patches. So it needs many of them, and it gains much from being told the true
# fraction.
#
# ## What Gaussian fields cannot show
#
# At $\phi = 1/2$, turning the landscape upside down exchanges land and water. So the two phases of
# a Gaussian field are statistically the same, and it can never look like separate particles in a
# continuous matrix. A method tested only on such fields might work only for them.
# {numref}`fig-morphologies` shows three other kinds of pattern, or **morphologies**.

# %% mystnb={"figure": {"caption": "Three other morphologies, all at a fraction of one half. The ellipses may overlap and the discs may not. The mosaic gives each pixel to the nearest of some random points, and each cell to one phase.", "name": "fig-morphologies"}, "image": {"alt": "Overlapping ellipses, separate discs, and a mosaic of polygons."}}
others = {
    "overlapping ellipses": media.overlapping_ellipses(shape, (12, 4), 0.5, rng=0),
    "hard discs": media.hard_discs(shape, radius=7, fraction=0.5, rng=0),
    "Voronoi mosaic": media.voronoi_mosaic(shape, cell_size=12, fraction=0.5, rng=0),
}
viz.images(others)

# %% tags=["remove-cell"]
discs = others["hard discs"]
pieces = {name: label(phase)[1] for name, phase in [("discs", discs), ("binder", ~discs)]}
assert all(abs(image.mean() - 0.5) < 0.01 for image in others.values())
assert pieces["discs"] > 5 * pieces["binder"]
viz.quote("d", disc_pieces=pieces["discs"], binder_pieces=pieces["binder"])

# %% [markdown]
# Within the frame, the discs form {glue:text}`disc_pieces` separate pieces and the matrix around
# them only {glue:text}`binder_pieces`. That difference matters to a current, and the fraction does
# not show it.
#
# ## What was shown
#
# - A Gaussian field has an exact fraction, and lengths and an angle that we choose.
# - One large image has the statistics of the whole family. One patch does not.
# - Particles and mosaics let us test a method outside that family.
#
# ## What to try
#
# ::::{admonition} Exercise: long features
# :class: tip
# How does the gap to {eq}`eq-arcsine` change when $\ell$ grows from 8 to 64 pixels at the same
# image size?
#
# :::{dropdown} Solution
# It grows in proportion to $\ell$, on average. The image holds about $(1024/\ell)^2$ independent
# regions, and the error of a mean falls as the square root of that number.
# :::
# ::::
