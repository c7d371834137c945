# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (expansion)=
# # The strong-contrast expansion (SCE)
#
# *Can we compute a conductivity from statistics alone?*
#
# Put a voltage across a material made of two phases. The current crowds into the better conductor
# and bends around the poorer one. A computer can follow it through every pixel and report how well
# the mixture conducts, but that number does not say which features of the pattern made it what it
# is.
#
# This chapter derives a series for the conductivity in which the physics and the pattern are
# separate factors. The rest of the book stands on that separation. {cite:t}`torquato2002` gives the
# textbook account, and {ref}`related` the history. We follow the appendix of the paper
# {cite:p}`nie2025`, and check each step by computation.
#
# ## The problem
#
# We call the two phases the **matrix**, of conductivity $\sigma_0$, and the **inclusion**, of
# conductivity $\sigma_1$. Their ratio $h = \sigma_1/\sigma_0$ is the **contrast**. Here is a test
# material: a random image whose opposite edges match, so that it tiles the plane. `nce.solve`,
# which we call **the solver**, finds the current in every pixel of it.

# %%
import warnings

import numpy as np

import nce
from nce import media, series, viz
from nce.studies.configurations import grid_kernel

image = nce.gaussian_field((255, 255), lengths=(12, 5), fraction=0.5, angle=np.pi / 6, rng=0)
physics = nce.Conduction(matrix=5, inclusion=20)
solution = nce.solve(image, physics, tolerance=1e-14)
solution.tensor.round(2)

# %% tags=["remove-cell"]
across, along = np.linalg.eigvalsh(solution.tensor)
assert along > 1.1 * across
viz.quote(".2f", streaks_along=along, streaks_across=across)

# %% mystnb={"figure": {"caption": "Left: the test material. The matrix (dark) has conductivity 5 and the inclusion (light) 20. Right: the current that a unit field along x drives through it. The brightest pixels are beyond the end of the scale.", "name": "fig-series-material"}, "image": {"alt": "Slanted light streaks on a dark ground, and a map of current that is brightest in the streaks."}} tags=["hide-input"]
left, right = viz.panels(2)
viz.image(left, image)
viz.value_map(
    right, np.hypot(*solution.flux[0]), "|J| (conductivity × unit field)", cmap="magma", vmax=30
)

# %% [markdown]
# The current in {numref}`fig-series-material` is intricate, but from afar we see only Ohm's law,
#
# $$
# \langle\mathbf J\rangle = \Sigma\,\langle\mathbf E\rangle ,
# $$ (eq-ohm)
#
# between the current density $\mathbf J$ and the electric field $\mathbf E$. Angle brackets are
# averages over space. The 2 × 2 array printed above is $\Sigma$, the **effective tensor**; in $d$
# dimensions it is $d \times d$. Its eigenvectors are the material's **principal axes**, along which
# current and field are parallel. Its eigenvalues say that this material conducts
# {glue:text}`streaks_along` along its streaks and {glue:text}`streaks_across` across them. So
# knowing how much of each phase there is cannot be enough.
#
# We will judge each approximation by its **error**: the size of its difference from the solver's
# answer, over the size of that answer. The size of a tensor is the root of the sum of its squared
# entries. ({ref}`solvers` tests the solver itself.)


# %%
def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


# %% [markdown]
# ## Describing a pattern by chances
#
# Drop a point on the image at random. How often does it land in the inclusion? Now drop a needle of
# fixed length and direction. How often do *both* ends land in the inclusion? Then do the same with
# three points ({numref}`fig-chain-points`).

# %% mystnb={"figure": {"caption": "Three rigid shapes, dropped at random on a corner of the test material. A drop is a hit (red) if all its points land in the light inclusion. The share of hits, counted over the whole image, is Sₙ.", "name": "fig-chain-points"}, "image": {"alt": "Three copies of a streaked pattern, strewn with single points, with needles and with bent lines of three points. Fewer are red in each panel than in the one before."}} tags=["hide-input"]
shapes = {1: [(0, 0)], 2: [(0, 0), (9, 0)], 3: [(0, 0), (9, 0), (9, 9)]}
starts = np.indices((4, 4)).reshape(2, -1).T * 19 + np.random.default_rng(0).integers(
    3, 10, (16, 2)
)
for ax, (n, shape) in zip(viz.panels(3), shapes.items(), strict=True):
    chance = nce.correlations.n_point(image, shape)
    viz.image(ax, image[:80, :80], f"$S_{n}$ = {chance:.2f}")
    for start in starts:
        x, y = (start + shape).T
        colour = "#d7191c" if image[y, x].all() else "0.6"
        ax.plot(x, y, "o-", color=colour, markersize=5, markeredgecolor="k", linewidth=1.8)

# %% [markdown]
# The chance that all $n$ points land in the inclusion is the **$n$-point correlation** $S_n$. To
# write it as a formula, define the **indicator** $\chi(\mathbf r)$, which is 1 in the inclusion and
# 0 in the matrix. A product of indicators is 1 only for a hit. So, averaging over the place
# $\mathbf s$ where the shape falls,
#
# $$
# \begin{gathered}
# S_1 = \langle\chi\rangle = \phi, \\
# S_2(\mathbf r) = \langle\chi(\mathbf s)\,\chi(\mathbf s + \mathbf r)\rangle, \\
# S_n = \langle\chi_1\chi_2\cdots\chi_n\rangle .
# \end{gathered}
# $$ (eq-n-point)
#
# Here $\phi$ is the **fraction** of the material that is inclusion, and $\chi_1, \chi_2, \dots$ are
# the indicator at the points of the shape. The step $\mathbf r$ from one point to another is a
# **lag**. At zero lag the needle's ends coincide, so $S_2 = \phi$. At a long lag they are
# independent, so $S_2 = \phi^2$. In between, $S_2$ records the size and direction of the features:
# a needle laid along the streaks scores more hits than one laid across them.
#
# Our goal is a formula for $\Sigma$ in terms of the $S_n$. It takes five steps.
#
# ## Step 1: turn the inclusion into a source
#
# Imagine that the whole material were matrix. To get the true current back, we must add some extra
# current wherever there is inclusion. That excess is called the **polarisation**:
#
# $$
# \mathbf J = \sigma_0\mathbf E + \mathbf P, \qquad \mathbf P = (\sigma_1 - \sigma_0)\,\chi\,\mathbf E .
# $$
#
# The field is the slope of a potential, $\mathbf E = -\nabla u$, and current is conserved,
# $\nabla\cdot\mathbf J = 0$. Together these give
#
# $$
# \sigma_0\nabla^2 u = \nabla\cdot\mathbf P .
# $$ (eq-poisson)
#
# This is Poisson's equation for a *uniform* material, with the pattern hidden in its sources. A
# speck of polarisation takes in current at one end and gives it out at the other, so it is a
# dipole. {numref}`fig-dipole-kernel` shows the field that one dipole makes.

# %% mystnb={"figure": {"caption": "The field around a dipole that sits at the centre and points along x. Left: its x component. Right: its y component. These are two entries of the kernel t. The colour scale is logarithmic.", "name": "fig-dipole-kernel"}, "image": {"alt": "Two four-lobed patterns of alternating sign, one turned by 45 degrees from the other."}} tags=["hide-input"]
lag = np.arange(-32, 33)
t = physics.kernel(np.meshgrid(lag, lag))
viz.signed_maps({"$t_{xx}$": t[0, 0], "$t_{yx}$": t[1, 0]}, "t (1/pixel²)", decades=4, x=lag, y=lag)

# %% [markdown]
# A dipole strengthens the field ahead of and behind itself (red, on the left), and weakens it at
# its sides (blue). We call this pattern of four lobes the **quadrupole**, and we will meet it
# often.
#
# To find its formula, start from the potential of a single point source. That is the **Green's
# function** $g$, which solves $-\sigma_0\nabla^2 g = \delta(\mathbf r)$. A dipole is the difference
# of two nearby sources, which takes one derivative of $g$. Going from potential to field takes
# another. So the field of a dipole is the Hessian of $g$, the array of its second derivatives:
#
# $$
# \begin{gathered}
# g = -\frac{\ln r}{2\pi\sigma_0} \ \text{(2D)}, \quad g = \frac{1}{4\pi\sigma_0 r} \ \text{(3D)}, \\
# H = \nabla\nabla g = \frac{d\,\mathbf n\mathbf n^\top - I}{\Omega\,\sigma_0\,r^d}.
# \end{gathered}
# $$ (eq-hessian)
#
# Here $\mathbf r$ is the lag from the dipole to the point where we look, $r$ is its length and
# $\mathbf n = \mathbf r/r$ its direction. $I$ is the identity, and $\Omega$ is $2\pi$ in 2D and
# $4\pi$ in 3D. ({ref}`kernel-checks` verifies the algebra.) We scale the conductivity out, and call
# $t = d\sigma_0 H$ the **kernel**. It gives a weight to each distance and direction, and depends on
# no property of the material. Later chapters learn other kernels from data, and call this one the
# **analytic kernel**.
#
# ## Step 2: cut out a cavity
#
# The field at a point is the applied field plus the fields of all the dipoles. But $H$ grows as
# $r^{-d}$ near a dipole, too fast to be integrated. So we draw a small ball around the point, the
# **cavity**, and treat the dipoles inside it separately ({numref}`fig-cavity`, left). The ball is
# so small that its polarisation is uniform. It then carries a source on one face and a sink on the
# other, and these make a field that opposes $\mathbf P$.
#
# How strong is that field? We can measure it without using $H$ at all. After a Fourier transform,
# {eq}`eq-poisson` is plain algebra:
# $\sigma_0\mathbf E = -\hat{\mathbf q}\hat{\mathbf q}^\top\mathbf P$, where $\hat{\mathbf q}$ is
# the direction of the wavevector $\mathbf q$. The right of the figure shows the result for three
# polarised discs.


# %% mystnb={"figure": {"caption": "Left: the field at the dot comes from the dipoles outside the cavity (small arrows), and from the polarisation inside it, whose sources (+) and sinks (−) make an opposing field. Right: the field along the axis of a uniformly polarised disc. Inside, it does not depend on the radius. Outside, it is the field of one dipole (dashed, for radius 12).", "name": "fig-cavity"}, "image": {"alt": "A circle with plus signs on its right rim and minus signs on its left, among small arrows. Beside it, three curves share a flat floor at minus one half, jump up at the rim and then decay."}} tags=["hide-input"]
def field_of_ball(radius, d, side):
    """σ₀Eₓ/P along the x axis, in a cell that is much larger than the ball."""
    place = np.meshgrid(*[np.arange(side) - side // 2] * d, indexing="ij", sparse=True)
    ball = (1 - np.tanh(np.sqrt(sum(a**2 for a in place)) - radius)) / 2  # a soft rim
    q = np.meshgrid(*[np.fft.fftfreq(side)] * d, indexing="ij", sparse=True)
    projection = q[-1] ** 2 / np.maximum(sum(a**2 for a in q), 1e-30)
    return -np.fft.ifftn(projection * np.fft.fftn(ball)).real[(side // 2,) * (d - 1)]


profiles = {radius: field_of_ball(radius, 2, 625) for radius in (6, 12, 24)}
in_sphere = field_of_ball(6, 3, 75)[37]
assert np.allclose([profile[312] for profile in profiles.values()], -1 / 2, atol=0.004)
assert abs(in_sphere + 1 / 3) < 0.004
assert np.isclose(profiles[12][312 + 36], 12**2 / (2 * 36**2), rtol=0.03)
viz.quote(".3f", cavity_disc=profiles[12][312], cavity_sphere=in_sphere)

sketch, ax = viz.panels(2)
x, y = np.meshgrid(*[np.linspace(-2, 2, 9)] * 2)
outside = np.hypot(x, y) > 1.4
sketch.quiver(x[outside], y[outside], 1, 0, color="0.55", pivot="middle", scale=16, width=0.007)
turn = np.linspace(0, 2 * np.pi, 100)
sketch.fill(1.15 * np.cos(turn), 1.15 * np.sin(turn), facecolor="#f3d9a4", edgecolor="k", ls="--")
for angle in np.radians([-50, -25, 0, 25, 50]):
    for side, sign in ((1, "+"), (-1, "−")):
        sketch.text(side * np.cos(angle), np.sin(angle), sign, ha="center", va="center", size=13)
for height, length, name, colour in ((0.3, 1.1, "P", "k"), (-0.3, -0.55, "its field", "#b2182b")):
    sketch.arrow(
        -length / 2, height, length, 0, width=0.035, color=colour, length_includes_head=True
    )
    sketch.text(0, 2 * height, name, ha="center", va="center", color=colour)
sketch.plot(0, 0, "ko")
sketch.set(aspect="equal", xlim=(-2.3, 2.3), ylim=(-2.3, 2.3))
sketch.axis("off")

far = np.arange(12, 61)
curves = {f"radius {radius}": profile[312:373] for radius, profile in profiles.items()}
viz.lines(ax, np.arange(61), curves, "-", xlabel="x (pixels)", ylabel="$\\sigma_0 E_x / P$")
viz.lines(ax, far, {"dipole": np.pi * 12**2 * physics.kernel([far, 0 * far])[0, 0] / 2}, "k--")

# %% [markdown]
# Inside a disc, $\sigma_0 E_x/P$ is {glue:text}`cavity_disc` whatever the radius. Inside a sphere
# it is {glue:text}`cavity_sphere`. The rule is $-1/d$, and symmetry explains it. The integral of
# $H$ over a ball must be a multiple of $I$. Its trace is the integral of $\nabla^2 g$, which is
# $-1/\sigma_0$, and the $d$ axes share that equally. So, with $\mathbf E_0$ the applied field,
#
# $$
# \begin{aligned}
# \mathbf E(\mathbf r) &= \mathbf E_0 - \underbrace{\mathbf P(\mathbf r)/(d\sigma_0)}_{\text{cavity}} \\
# &\quad + \int_{\text{outside}} H(\mathbf r - \mathbf r')\,\mathbf P(\mathbf r')\,d\mathbf r' .
# \end{aligned}
# $$ (eq-cavity)
#
# ## Step 3: iterate
#
# $\mathbf P$ depends on $\mathbf E$, and $\mathbf E$ depends on $\mathbf P$. The obvious plan is to
# guess $\mathbf E$, compute $\mathbf P$, update $\mathbf E$ from {eq}`eq-cavity`, and repeat. But
# each round multiplies the error by up to $|h - 1|$. So this **weak-contrast** iteration can fail
# once the contrast passes 2.
#
# The cavity term offers a cure. It involves only one point, so we can solve for it exactly and
# iterate on the rest. Rescale the polarisation as $\mathbf p = \mathbf P/(d\sigma_0)$, and move the
# cavity term to the left of {eq}`eq-cavity`. What stands there is the **cavity field**
# $\mathbf F = \mathbf E + \mathbf p$: the field that the point feels from everything but its own
# cavity. Now put $\mathbf E = \mathbf F - \mathbf p$ into the definition of $\mathbf P$, and solve
# for $\mathbf p$:
#
# $$
# \begin{gathered}
# \mathbf p = \beta\,\chi\,\mathbf F, \\
# \mathbf F = \mathbf E_0 + t * \mathbf p, \\
# \beta = \frac{\sigma_1 - \sigma_0}{\sigma_1 + (d - 1)\sigma_0}.
# \end{gathered}
# $$ (eq-fixed-point)
#
# The star is a convolution: it adds up the fields of all the dipoles outside the cavity. Each round
# of this **strong-contrast** iteration multiplies by $\beta$, which lies between $-1/(d - 1)$ and 1
# at *any* contrast.
#
# In Fourier space the convolution is a product, and the kernel is
# $I - d\,\hat{\mathbf q}\hat{\mathbf q}^\top$. On a periodic image we set it to zero at
# $\mathbf q = 0$, so that the dipoles add nothing to the mean field and
# $\langle\mathbf F\rangle = \mathbf E_0$. The whole iteration is a few lines.

# %%
t_fourier = np.fft.fft2(grid_kernel(physics, image.shape)).real
beta, applied = physics.beta(2), np.array([1.0, 0.0])[:, None, None]


def radiate(p, kernel=t_fourier):
    """The field t * p of the dipoles p."""
    return np.fft.ifft2((kernel * np.fft.fft2(p)).sum(axis=1)).real


fields, cavity_field = [], applied
for _ in range(25):
    p = beta * image * cavity_field
    cavity_field = applied + radiate(p)
    fields.append(cavity_field - p)

# %% mystnb={"figure": {"caption": "Two iterations for the same field, at contrast 4. Left: the error of each against the solver's field, pixel by pixel. Right: the strength of the field after the last round of the strong-contrast iteration.", "name": "fig-fixed-point"}, "image": {"alt": "One error curve rises and the other falls, both in straight lines on a logarithmic axis; beside them a map of the field."}} tags=["hide-input"]
weak = [applied + 0 * image]
for _ in range(25):
    excess = (physics.inclusion / physics.matrix - 1) / 2 * image * weak[-1]
    weak.append(applied + radiate(excess) - excess + excess.mean(axis=(1, 2), keepdims=True))


def field_error(field):
    """Against the solver's field with the same mean."""
    return error(field, np.tensordot(field.mean(axis=(1, 2)), solution.field, 1))


misses = {"weak contrast": [field_error(field) for field in weak[1:]]}
misses["strong contrast"] = [field_error(field) for field in fields]
left, right = viz.panels(2)
viz.lines(left, range(1, 26), misses, xlabel="round", ylabel="relative error of E", yscale="log")
viz.value_map(right, np.hypot(*fields[-1]), "|E| / |E₀|", cmap="magma")

# %% tags=["remove-cell"]
assert misses["strong contrast"][-1] < 1e-5 and misses["weak contrast"][-1] > 1
viz.quote(".0e", iterated_field_error=misses["strong contrast"][-1])
viz.quote(".1f", test_beta=beta)

# %% [markdown]
# The obvious iteration explodes ({numref}`fig-fixed-point`). The strong-contrast one multiplies its
# error by about $\beta$ = {glue:text}`test_beta` in each round, and ends within
# {glue:text}`iterated_field_error` of the solver. {cite:t}`moulinec2018` compare several such
# iterations.
#
# ## Step 4: average
#
# Follow what the iteration does. In the first round, the applied field polarises every point of the
# inclusion. In the second, each of those dipoles polarises every other point of the inclusion. In
# the third, these pass the field on again. So round $n$ adds the effect of every **chain** of $n$
# points ({numref}`fig-chain`).

# %% mystnb={"figure": {"caption": "Two chains of four points. Each link passes the field on, with the weight t of its lag. A chain contributes only where all its points lie in the light inclusion, as on the left. On the right the same chain has slid to a place where one point lies in the matrix.", "name": "fig-chain"}, "image": {"alt": "The same zigzag of four numbered points on two parts of a streaked pattern. In the second, one point lies on the dark phase."}} tags=["hide-input"]
chain = np.array([(0, 0), (17, 6), (22, 24), (40, 18)])
places = np.indices((18, 32)).reshape(2, -1).T + 3
inside = np.array([image[tuple((place + chain).T[::-1])] for place in places])
wanted = {
    "all in the inclusion: contributes": [1, 1, 1, 1],
    "one in the matrix: zero": [1, 1, 0, 1],
}
for ax, (title, pattern) in zip(viz.panels(2), wanted.items(), strict=True):
    matches = places[(inside == pattern).all(axis=1)]
    points = matches[len(matches) // 2] + chain
    viz.image(ax, image[:64, :64], title)
    ax.plot(*points.T, color="#d7191c", linewidth=2.5)
    for number, (point, hit) in enumerate(zip(points, pattern, strict=True), start=1):
        disc = {"boxstyle": "circle,pad=0.2", "facecolor": "#d7191c" if hit else "w"}
        ax.text(*point, number, ha="center", va="center", color="w" if hit else "k", bbox=disc)
    for link, middle in enumerate((points[1:] + points[:-1]) / 2, start=1):
        plate = {"boxstyle": "round,pad=0.15", "facecolor": "w", "linewidth": 0}
        ax.text(*middle, f"t({link},{link + 1})", ha="center", va="center", size=8, bbox=plate)

# %% [markdown]
# In symbols, substituting {eq}`eq-fixed-point` into itself gives
#
# $$
# \mathbf p = \bigl(\beta\,\chi + \beta^2\,\chi\;t{*}\chi + \beta^3\,\chi\;t{*}(\chi\;t{*}\chi) + \dots\bigr)\,\mathbf E_0 .
# $$
#
# We need only the average of $\mathbf p$. The average of the $n$-th term, without its $\beta^n$, is
# called the **moment** $M_n$. Averaging slides each chain over the whole image, and counts how
# often all its points land in the inclusion. But that is just $S_n$:
#
# $$
# \begin{gathered}
# M_1 = \phi I, \qquad M_2 = \sum_{\mathbf r} t(\mathbf r)\,S_2(\mathbf r), \\
# M_n = \sum_{\text{chains}} t(1,2)\cdots t(n-1,n)\;S_n .
# \end{gathered}
# $$ (eq-chain-sum)
#
# The digits name the points, so $t(1,2)$ is the kernel at the lag from the first to the second. The
# sum runs over every shape of chain, that is, over every choice of its $n - 1$ lags. The field has
# gone, and only statistics are left.
#
# It remains to connect $\langle\mathbf p\rangle$ to $\Sigma$. Average
# $\mathbf J = \sigma_0\mathbf E + d\sigma_0\,\mathbf p$ and $\mathbf F = \mathbf E + \mathbf p$,
# and use Ohm's law {eq}`eq-ohm`:
#
# $$
# \begin{gathered}
# d\sigma_0\langle\mathbf p\rangle = (\Sigma - \sigma_0 I)\,\langle\mathbf E\rangle, \\
# d\sigma_0\langle\mathbf F\rangle = \bigl(\Sigma + (d - 1)\sigma_0 I\bigr)\langle\mathbf E\rangle .
# \end{gathered}
# $$
#
# Eliminating $\langle\mathbf E\rangle$ leaves
# $\langle\mathbf p\rangle = L\,\langle\mathbf F\rangle$, where $L$ is to the mixture what $\beta$
# is to the inclusion. On a periodic image $\langle\mathbf F\rangle = \mathbf E_0$, so
#
# $$
# \begin{aligned}
# L &\equiv (\Sigma - \sigma_0 I)\,\bigl(\Sigma + (d - 1)\sigma_0 I\bigr)^{-1} \\
# &= \sum_{n \ge 1}\beta^n M_n .
# \end{aligned}
# $$ (eq-moments)
#
# With the image in hand we need not list the chains. Each moment follows from the last by one more
# convolution.


# %%
def moments(kernel, count):
    found, p = {}, np.eye(2)[:, :, None, None] * image  # one field for each direction of E₀
    for n in range(1, count + 1):
        found[n] = p.mean(axis=(2, 3)).T
        p = np.array([image * radiate(field, kernel) for field in p])
    return found


def tensor_from(found):
    L = sum(beta**n * moment for n, moment in found.items())
    return physics.matrix * (np.eye(2) + L) @ np.linalg.inv(np.eye(2) - L)


M = moments(t_fourier, 25)
tensor_from(M).round(2)

# %% tags=["remove-cell"]
wrapped = np.fft.fftfreq(255, 1 / 255)
t_sampled = np.fft.fft2(physics.kernel(np.meshgrid(wrapped, wrapped))).real
sampled_error = error(tensor_from(moments(t_sampled, 25)), solution.tensor)
assert error(tensor_from(M), solution.tensor) < 1e-6 < sampled_error < 0.02
viz.quote(".0e", moment_sum_error=error(tensor_from(M), solution.tensor))
viz.quote(".1%", sampled_kernel_error=sampled_error)

# %% [markdown]
# This is the solver's tensor, to {glue:text}`moment_sum_error`.
#
# :::{note}
# The two agree so closely because `grid_kernel` uses the solver's own finite differences. The paper
# instead samples {eq}`eq-hessian` at the pixels, and takes the central pixel as the cavity. That
# changes the tensor by {glue:text}`sampled_kernel_error`: the two ways treat the pixels beside an
# interface differently.
# :::
#
# ## Step 5: remove the specimen's shape
#
# One flaw remains. Look at $M_2$ in {eq}`eq-chain-sum`. At long lags $S_2$ tends to $\phi^2$ and
# not to zero, and the kernel falls only as $r^{-d}$. So very distant points still count, and the
# sum depends on the outline of the specimen: it differs between a disc and a long strip. A periodic
# image has no outline, which hid the problem. But we want a formula for a *material*, which we can
# use with correlations measured on small pieces of it.
#
# So take a large specimen of any shape. The chains give its response to the applied field,
# $\langle\mathbf p\rangle = K\mathbf E_0$, where $K = \beta\phi I + \beta^2 M_2 + \dots$ The mean
# cavity field is no longer $\mathbf E_0$, because the specimen's own dipoles add to it. Averaging
# {eq}`eq-fixed-point` gives
#
# $$
# \langle\mathbf F\rangle = \mathbf E_0 + \sum_{\mathbf r} t(\mathbf r)\,\langle\mathbf p\rangle
# = \Bigl(K^{-1} + \sum_{\mathbf r} t(\mathbf r)\Bigr)\langle\mathbf p\rangle .
# $$
#
# The sums run over the lags that fit in the specimen. Since
# $\langle\mathbf p\rangle = L\langle\mathbf F\rangle$, the bracket is $L^{-1}$. Both of its terms
# depend on the outline, but $L$ is made of $\Sigma$ alone and cannot. To watch the outline cancel,
# expand $K^{-1}$ as one expands $1/(1 + z) = 1 - z + \dots$, and multiply by $\beta^2\phi^2$:
#
# $$
# \begin{aligned}
# \beta^2\phi^2 L^{-1} &= \beta\phi\,I - \beta^2\sum_{\mathbf r} t(\mathbf r)\,S_2(\mathbf r) \\
# &\quad + \beta^2\phi^2\sum_{\mathbf r} t(\mathbf r) + \dots \\
# &= \beta\phi\,I - \beta^2\sum_{\mathbf r} t(\mathbf r)\,\bigl(S_2(\mathbf r) - \phi^2\bigr) + \dots
# \end{aligned}
# $$
#
# Now $S_2 - \phi^2$ has appeared in place of $S_2$. It vanishes at long lags, so the outline no
# longer matters. The same happens at every power of $\beta$. We name the left side $D$, write out
# $L$, and call the factor of $-\beta^n$ the **coefficient** $A_n$:
#
# $$
# \begin{aligned}
# D &\equiv \beta^2\phi^2\,(\Sigma - \sigma_0 I)^{-1}\bigl(\Sigma + (d - 1)\sigma_0 I\bigr) \\
# &= \beta\phi\,I - \sum_{n \ge 2}\beta^n A_n .
# \end{aligned}
# $$ (eq-series)
#
# This is the **strong-contrast expansion** (SCE), which from here on we call **the series**. Cutting the
# sum after $A_N$ gives the series of **order** $N$, so order 1 keeps only $\beta\phi I$. We found
# $A_2$ above, and one more power of $\beta$ gives $A_3$:
#
# $$
# A_2 = \sum_{\mathbf r} t(\mathbf r)\,\bigl(S_2(\mathbf r) - \phi^2\bigr),
# $$ (eq-second-order)
#
# $$
# \begin{aligned}
# A_3 &= \sum_{\text{chains}} t(1,2)\,t(2,3) \\
# &\quad\times\Bigl(S_3(123) - \frac{S_2(12)\,S_2(23)}{\phi}\Bigr).
# \end{aligned}
# $$ (eq-third-order)
#
# In each, the kernel holds the physics and the correlations hold the pattern. The contrast enters
# only through $\beta$.
#
# Since the outline does not matter, we may as well compute the coefficients on a periodic image,
# where {eq}`eq-moments` holds. Multiply the series for $D$ by that for $L$. The product must be
# $\beta^2\phi^2 I$, so the factor of each higher power $\beta^{n+1}$ must vanish. That gives each
# coefficient from those before it:
#
# $$
# A_n = M_n - \frac1\phi\sum_{k=2}^{n-1} A_k\,M_{n+1-k}.
# $$ (eq-recursion)
#
# `nce.expand` runs this recursion, sums $D$, and solves {eq}`eq-series` for $\Sigma$. Below we
# compare its $A_2$ with the sum {eq}`eq-second-order` over counted pairs. {ref}`chains` does the
# same for longer chains.

# %%
expansion = nce.expand(image, physics, order=21)
A, phi = expansion.coefficients, image.mean()

pairs = nce.two_point(image) - phi**2
t_grid = np.fft.fftshift(grid_kernel(physics, image.shape), axes=(2, 3))
from_pairs = (t_grid * pairs).sum(axis=(2, 3))
print(A[2].round(4), from_pairs.round(4), sep="\n")

# %% tags=["remove-cell"]
assert np.allclose(A[2], M[2]) and np.allclose(from_pairs, A[2])
assert np.allclose(A[3], M[3] - M[2] @ M[2] / phi)
assert A[2][0, 0] > 0 > A[2][1, 1]
viz.quote(".3f", second_coefficient=A[2][0, 0])

# %% mystnb={"figure": {"caption": "The coefficient A₂ as a product. Left: the two-point correlation of the test material, less its value at long lags. Right: the same, multiplied by the kernel. Summing the right panel gives the xx entry of A₂, apart from the effect of the pixels.", "name": "fig-second-order"}, "image": {"alt": "A slanted oval peak, and a four-lobed pattern whose horizontal positive lobes outweigh its vertical negative ones."}} tags=["hide-input"]
lag = np.arange(-20, 21)
near, (left, right) = pairs[np.ix_(127 + lag, 127 + lag)], viz.panels(2)
weighted = near * physics.kernel(np.meshgrid(lag, lag))[0, 0]
viz.signed_map(left, near, "$S_2 - \\phi^2$", x=lag, y=lag)
viz.signed_map(right, weighted, "$t_{xx}(S_2 - \\phi^2)$ (1/pixel²)", decades=3, x=lag, y=lag)

# %% [markdown]
# {numref}`fig-second-order` shows how to read $A_2$. The streaks lie nearer to $x$ than to $y$, so
# $S_2$ reaches further into the kernel's positive lobes than into its negative ones. The sum is
# {glue:text}`second_coefficient`, and it raises $\Sigma_{xx}$. In an **isotropic** material, which
# has no preferred direction, the lobes cancel and $A_2 = 0$. The pattern then first matters at
# order 3.
#
# ## The error falls with the order
#
# How many terms do we need? We cut the series at each order in turn, and compare it with the
# solver.

# %%
orders = np.arange(1, 22)
errors = {n: error(expansion.truncated(n), solution.tensor) for n in orders}

# %% tags=["remove-cell"]
assert errors[21] < 1e-6 and errors[21] < errors[7] < errors[3] < errors[2] < errors[1]
viz.quote(".1%", order_1_error=errors[1], order_2_error=errors[2], order_3_error=errors[3])
viz.quote(".0e", order_7_error=errors[7], order_21_error=errors[21])

# %% mystnb={"figure": {"caption": "The error of the series against the solver, for the test material at contrast 4.", "name": "fig-series-error"}, "image": {"alt": "Dots fall in a staircase on a logarithmic axis, a little faster than a dashed reference line."}} tags=["hide-input"]
ax = viz.panels()
viz.lines(ax, orders, {"series": list(errors.values())}, yscale="log", xticks=orders[::2])
reference = {"slope of $\\beta^N$": errors[1] * beta ** (orders - 1)}
viz.lines(ax, orders, reference, "k--", xlabel="order N", ylabel="relative error of Σ")

# %% [markdown]
# The fraction alone, order 1, leaves an error of {glue:text}`order_1_error`. Adding $S_2$ brings it
# to {glue:text}`order_2_error`, and adding $S_3$ to {glue:text}`order_3_error`. Order 7 gives
# {glue:text}`order_7_error`, and order 21 gives {glue:text}`order_21_error`
# ({numref}`fig-series-error`). The curve is a staircase because the two phases of this material are
# statistically alike, which makes the even coefficients from $A_4$ on small.
#
# ## What a few orders guarantee
#
# A series that has been cut short is an estimate. The same statistics also give **bounds**, which
# no material with those statistics can break. There are three classical pairs, each inside the
# last.
#
# 1. **From the fraction.** Layers conduct best along themselves and worst across. So $\Sigma$ lies
#    between the arithmetic and the harmonic mean of the two conductivities. These are the bounds of
#    Wiener (1912).
# 2. **From isotropy.** If also $A_2 = 0$, the range narrows to the bounds of Hashin and Shtrikman
#    (1962). {cite:t}`sawicz1995` review both pairs.
# 3. **From $S_3$.** In an isotropic material $A_3$ is a single number, written
#    $A_3 = (d - 1)\,\phi(1 - \phi)\,\zeta\,I$. The **three-point parameter** $\zeta$ runs from 0 to 1.
#    Knowing it gives the bounds of Beran (1965) and Milton (1981); see {cite:t}`roberts1995`.
#
# We test all three on a square array of discs, whose tensor is exactly isotropic.

# %% mystnb={"figure": {"caption": "Each further statistic narrows the range that the conductivity can take. The material is a square array of discs at fraction 0.6.", "name": "fig-classical-bounds"}, "image": {"alt": "Three nested bands pinch together at contrast one and widen to both sides; the solver's dots lie inside the narrowest."}} tags=["hide-input"]
discs = media.disc_array(127, 0.6)
zeta, contrasts = series.three_point_parameter(discs), np.geomspace(0.02, 50, 12)
pairs_of_phases = [nce.Conduction(1, contrast) for contrast in contrasts]
solved = np.array([nce.solve(discs, phases).tensor[0, 0] for phases in pairs_of_phases])
bounds = {
    "Wiener": [series.wiener_bounds(p, discs.mean()) for p in pairs_of_phases],
    "Hashin–Shtrikman": [series.hashin_shtrikman_bounds(p, discs.mean()) for p in pairs_of_phases],
    "three-point": [series.three_point_bounds(p, discs.mean(), zeta) for p in pairs_of_phases],
}
lower, upper = np.transpose(list(bounds.values()), (2, 0, 1))
assert (np.diff([*lower, solved, *upper[::-1]], axis=0) > 0).all()
assert np.isclose(nce.expand(discs, pairs_of_phases[-1], order=1).tensor[0, 0], lower[1, -1])
viz.quote(".3f", disc_zeta=zeta)

ax = viz.panels()
for name, low, high, shade in zip(bounds, lower, upper, (0.15, 0.3, 0.6), strict=True):
    ax.fill_between(contrasts, low, high, color="C0", alpha=shade, linewidth=0, label=name)
ax.set(xlabel="contrast $\\sigma_1/\\sigma_0$", ylabel="$\\Sigma/\\sigma_0$")
viz.lines(ax, contrasts, {"solver": solved}, "ko", xscale="log", yscale="log")

# %% [markdown]
# The bounds nest around the solver's answer ({numref}`fig-classical-bounds`). The discs have
# $\zeta$ = {glue:text}`disc_zeta`. A small $\zeta$ says that the inclusion comes in separate
# grains, and a large one that it surrounds the matrix. The series of order 1 is one of the two
# Hashin–Shtrikman bounds. It is also the mixing rule of Maxwell Garnett (1904), which
# {cite:t}`markel2016` explains.
#
# ## In three dimensions the series can diverge
#
# Nothing in the derivation assumed two dimensions, but convergence does depend on $d$. In Fourier
# space the kernel multiplies the part of a field along $\hat{\mathbf q}$ by $1 - d$, and leaves the
# rest alone. In 2D that only flips a sign, so $|\beta| < 1$ ensures convergence. In 3D it doubles
# that part, so the guarantee needs $|\beta| < 1/2$, which is a contrast below 4.
#
# There is a way out, because we are free to choose which phase to call the matrix. If we choose the
# better conductor, $\beta$ lies between $-1/2$ and 0 at any contrast. We try both choices on a
# small volume.

# %% mystnb={"figure": {"caption": "The series on a 31³ volume. At contrast 10 it diverges if the poorer conductor is called the matrix, and converges if the phases swap names.", "name": "fig-series-3d"}, "image": {"alt": "Two error curves fall with order, and a third rises and stays high."}} tags=["hide-input"]
volume = nce.gaussian_field((31, 31, 31), lengths=(5, 3, 2), fraction=0.3, rng=0)
cases = {
    "contrast 2.5": (volume, nce.Conduction(1, 2.5)),
    "contrast 10": (volume, nce.Conduction(1, 10)),
    "contrast 10, phases swapped": (~volume, nce.Conduction(10, 1)),
}
errors_3d = {}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", series.DivergenceWarning)
    for name, case in cases.items():
        truth, found = nce.solve(*case, tolerance=1e-12).tensor, nce.expand(*case, order=21)
        errors_3d[name] = [error(found.truncated(n), truth) for n in orders]

mild, diverged, swapped = (curve[-1] for curve in errors_3d.values())
assert mild < 1e-5 and diverged > 0.1 and swapped < 2e-3
assert [warning.category for warning in caught].count(series.DivergenceWarning) == 1
viz.quote(".0e", mild_3d_error=mild, swapped_3d_error=swapped)
viz.quote(".0%", diverged_3d_error=diverged)

settings = {"xlabel": "order N", "ylabel": "relative error of Σ", "xticks": orders[::2]}
viz.lines(viz.panels(), orders, errors_3d, yscale="log", **settings)

# %% [markdown]
# At contrast 2.5, order 21 has an error of {glue:text}`mild_3d_error`. At contrast 10 the error is
# {glue:text}`diverged_3d_error`, and `nce.expand` warns that its terms are growing. With the names
# of the phases swapped, the same material gives {glue:text}`swapped_3d_error`
# ({numref}`fig-series-3d`).
#
# ## What was shown
#
# - The effective tensor is a series, {eq}`eq-series`. Its $n$-th coefficient is a sum over chains
#   of $n$ points, in which the kernel holds the physics and the correlations hold the pattern.
# - Solving the cavity exactly turns the contrast into $\beta$. The series then converges at every
#   finite contrast in 2D. In 3D, call the better conductor the matrix.
# - At contrast 4, the correlations of two and three points already give most of the answer.
#
# The next two chapters check the series further. {ref}`correlations` measures its statistics on small
# images.
#
# ## What to try
#
# ::::{admonition} Exercise: layers
# :class: tip
# Run `nce.expand` on `media.laminate((8, 8), 8, 0.25)` at any contrast. Which order is exact, and
# why?
#
# :::{dropdown} Solution
# Order 2. Every wavevector points across the layers, so convolving with $t$ just multiplies
# $\chi - \phi$ by one constant tensor $T$. Then $M_n = \phi(1 - \phi)^{n-1}T^{n-1}$. That makes $L$
# a geometric series, whose inverse has only two terms. They give the harmonic mean across the
# layers and the arithmetic mean along them.
# :::
# ::::
