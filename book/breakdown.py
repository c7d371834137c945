# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (breakdown)=
# # The SCE breaks down for first-order randomness
#
# *Why does a random conductivity have a strong-contrast series, and a random drift none?*
#
# Drop dye into water that swirls in many small eddies. The dye diffuses, and the water also carries
# it along. From afar the cloud just spreads, as if by a faster diffusion. Its rate is the
# **effective diffusivity** $D_\text{eff}$ {cite:p}`majda1999`.
#
# This looks like one more problem for our method: a linear equation with a random coefficient, and
# one tensor to predict. A steady source $s$ gives a field $u$ that solves $\mathcal L u = s$, with
#
# $$
# \mathcal L u = -\nabla^2 u + \mathbf B\cdot\nabla u + c\,u .
# $$ (eq-drift)
#
# The first term is diffusion, with the molecular diffusivity set to 1. The second holds the random
# **drift** $\mathbf B$; with this sign, a particle that starts at a point moves off with the
# velocity $-\mathbf B$. The third is decay, at a uniform rate $c$.
#
# In conduction the random coefficient multiplied the second derivative of $u$, and for waves it
# multiplied $u$ itself. Here it multiplies the *first* derivative. An appendix of the paper
# {cite:p}`nie2025` argues that this defeats the series, and names five barriers. We compute each
# barrier, watch the series fail, and then see what can be saved.

# %%
import numpy as np
import sympy as sp
from scipy import integrate, linalg, ndimage, special

import nce
from nce import media, viz
from nce.lab.solvers import solve_drift
from nce.lab.solvers.drift.cell import Cell
from nce.studies.drift import critical_peclet, drift_series
from nce.studies.explorer import explorer


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def smooth(shape, width, rng):
    """Periodic noise, blurred over `width` pixels, with mean 0 and variance 1."""
    noise = np.random.default_rng(rng).standard_normal(shape)
    field = np.fft.ifftn(ndimage.fourier_gaussian(np.fft.fftn(noise), width)).real
    return (field - field.mean()) / field.std()


# %% [markdown]
# ## A solver for drifts
#
# `solve_drift` imposes a unit mean gradient of $u$ on a periodic cell,
# and solves for the field by Fourier transforms.
#
# Two kinds of drift will recur. A **flow** has no divergence, like the motion of water. It runs
# along the contours of a **stream function** $\psi$, as
# $\mathbf B = (\partial_y\psi, -\partial_x\psi)$. A **potential drift** has no curl. It is the
# slope of a landscape, $\mathbf B = \nabla V$, and particles slide into its wells.
#
# {numref}`tab-drift-solver` tests the solver. A shear flow, in which parallel layers slide past each
# other, gives exactly $D_\text{eff} = 1 + \langle\psi^2\rangle$. A row of wells gives exactly
# $1/(\langle e^V\rangle\langle e^{-V}\rangle)$, the formula of Lifson and Jackson (1962). For
# vortices, the reference is the bounds that we build below.

# %% mystnb={"table": {"caption": "The effective diffusivity of four drifts with known answers.", "name": "tab-drift-solver"}} tags=["hide-input"]
cell = Cell((64, 64))
x, y = np.meshgrid(*[2 * np.pi * np.arange(64) / 64] * 2)
cases = {
    "shear, ψ = 2 sin y": (cell.flow(2 * np.sin(y)), 3),
    "wells, V = cos x": (cell.gradient(np.cos(x)), 1 / special.i0(1) ** 2),
    "vortices, ψ = sin x sin y": (cell.flow(np.sin(x) * np.sin(y)), 1.117730),
    "vortices, ten times faster": (cell.flow(10 * np.sin(x) * np.sin(y)), 3.416575),
}
rows = {name: [solve_drift(drift).tensor[0, 0], known] for name, (drift, known) in cases.items()}
gap = max(abs(found - known) for found, known in rows.values())
assert gap < 1e-5
viz.quote(".0e", drift_solver_gap=gap)
viz.table(rows, ["drift", "solver", "reference"], ".6f")

# %% [markdown]
# All agree to {glue:text}`drift_solver_gap`. Stirring speeds diffusion up, and wells slow it down.
#
# ## Five barriers
#
# On a small cell we can write the operator $\mathcal L$ as an array with a row and a column for
# each pixel, and study it with linear algebra. We compare three problems
# ({numref}`fig-three-problems`): conduction with a smoothly varying conductivity, a flow, and a
# mixed drift that has both curl and divergence.

# %% mystnb={"figure": {"caption": "Three kinds of randomness. Arrows show the drift B, and the colour behind them its divergence.", "name": "fig-three-problems"}, "image": {"alt": "A smooth map of conductivity, arrows that circle on a blank ground, and arrows that spiral over red and blue patches."}} tags=["hide-input"]
small, decay = Cell((27, 27)), 0.02
psi, other = smooth(small.shape, 3, rng=0), smooth(small.shape, 3, rng=1)
sigma, flow = np.exp(psi / 2), small.flow(3 * psi)
mixed = flow + small.gradient(2 * other)


def drift_matrix(drift):
    return small.matrix(lambda u: -small.laplacian(u) + small.along(drift, u) + decay * u)


conduction = small.matrix(lambda u: -small.divergence(sigma * small.gradient(u)) + decay * u)
operators = {
    "conduction": conduction,
    "flow": drift_matrix(flow),
    "mixed drift": drift_matrix(mixed),
}

first, *rest = viz.panels(3)
viz.value_map(first, sigma, "σ", "conduction")
for ax, name, drift in zip(rest, ("flow", "mixed drift"), (flow, mixed), strict=True):
    viz.signed_map(
        ax,
        small.divergence(drift),
        "∇·B (1/pixel²)",
        name,
        limit=1,
        axes=("x (pixels)", "y (pixels)"),
    )
    ax.quiver(*np.indices(small.shape)[::-1, ::2, ::2], *drift[:, ::2, ::2], pivot="middle")

# %% [markdown]
# ### 1. The operator is not self-adjoint
#
# An operator is **self-adjoint** if its array is symmetric, so that a source at one point has the
# same effect at a second as the reverse. That holds for conduction. It fails in a river, where dye
# is felt downstream and not upstream. In symbols, transposing $\mathbf B\cdot\nabla$ means
# integrating by parts, which gives $-\mathbf B\cdot\nabla - \nabla\cdot\mathbf B$. The sign flips,
# even for a flow.
#
# The eigenvalues show the difference. Those of a symmetric array are real, which means that every
# disturbance just fades. With a drift they are complex, because disturbances also go round.

# %% mystnb={"figure": {"caption": "The sixty eigenvalues of each operator that have the smallest real part, in units of the diffusivity per pixel².", "name": "fig-drift-spectra"}, "image": {"alt": "Dots on the real axis for conduction, and clouds of mirror-image pairs for both drifts."}} tags=["hide-input"]
source = smooth(small.shape, 3, rng=2)
adjoint = (
    -small.laplacian(source)
    - small.along(mixed, source)
    + (decay - small.divergence(mixed)) * source
)
assert error(operators["mixed drift"].T @ source.ravel(), adjoint.ravel()) < 1e-5
assert error(conduction.T, conduction) < 1e-12

spectra = {name: np.sort_complex(np.linalg.eigvals(m))[:60] for name, m in operators.items()}
turning = {name: abs(values.imag).max() for name, values in spectra.items()}
assert turning["conduction"] < 1e-9 and min(turning["flow"], turning["mixed drift"]) > 0.1
viz.quote(".2f", flow_imaginary=turning["flow"])

for ax, (name, values) in zip(viz.panels(3), spectra.items(), strict=True):
    ax.plot(values.real, values.imag, ".")
    ax.set(title=name, xlabel="real part", ylabel="imaginary part", ylim=(-1.2, 1.2))

# %% [markdown]
# The flow's eigenvalues have imaginary parts up to {glue:text}`flow_imaginary`
# ({numref}`fig-drift-spectra`).
#
# ### 2. The polarisation does not follow the local field
#
# Let us try the steps of {ref}`expansion` anyway. Step 1 treats the random term as a source in a
# uniform material. That material has the Green's function $g$, which solves
# $(c - \nabla^2)\,g = \delta$, and without the drift its solution would be $u_0$. So
# $u = u_0 - g * (\mathbf B\cdot\nabla u)$. By the product rule,
# $\mathbf B\cdot\nabla u = \nabla\cdot(\mathbf B u) - (\nabla\cdot\mathbf B)\,u$, and so
#
# $$
# \begin{gathered}
# u = u_0 - \nabla g * \mathbf P + g * Q, \\
# \mathbf P = \mathbf B\,u, \quad Q = (\nabla\cdot\mathbf B)\,u .
# \end{gathered}
# $$ (eq-drift-integral)
#
# The drift acts as dipoles $\mathbf P$, as the inclusion did in conduction. It also acts as point
# sources $Q$, which are new.


# %% tags=["hide-input"]
def solve(matrix, source):
    return np.linalg.solve(matrix, source.ravel()).reshape(source.shape)


u, u0 = solve(operators["mixed drift"], source), small.green(source, decay)
dipoles = small.divergence(small.green(mixed * u, decay))
charges = small.green(small.divergence(mixed) * u, decay)
ours, printed = error(u0 - dipoles + charges, u), error(u0 + dipoles - charges, u)
assert ours < 1e-3 and printed > 0.5
viz.quote(".0e", drift_sign_ours=ours)
viz.quote(".0%", drift_sign_printed=printed)

# %% [markdown]
# :::{note}
# The paper prints both convolutions with the opposite sign, which does not harm its argument. A true
# solution satisfies {eq}`eq-drift-integral` to {glue:text}`drift_sign_ours`, and misses the printed
# version by {glue:text}`drift_sign_printed`.
# :::
#
# The barrier is the form of $\mathbf P$. In conduction, the polarisation at a point was a constant
# times the gradient $\nabla u$ at that point. That constant is called the **polarisability**, and
# it let us solve for the cavity term one pixel at a time. Now $\mathbf P$ is proportional to $u$
# itself, which the gradient at one point does not determine. To see this, we solve with twenty
# different sources, and in each pixel fit the tensor that best predicts $\mathbf P$ from
# $\nabla u$.


# %% tags=["hide-input"]
def unexplained(matrix, polarisation):
    """The share of P that the best matrix in each pixel cannot get from ∇u."""
    sources = np.array([smooth(small.shape, 3, rng).ravel() for rng in range(10, 30)])
    solutions = np.linalg.solve(matrix, sources.T).T.reshape(-1, *small.shape)
    fields = np.array([small.gradient(u) for u in solutions]).T  # [x, y, component, solution]
    targets = np.array([polarisation(u) for u in solutions]).T
    return error(targets @ np.linalg.pinv(fields) @ fields, targets)


in_conduction = unexplained(conduction, lambda u: (sigma - 1) * small.gradient(u))
in_drift = unexplained(operators["mixed drift"], lambda u: mixed * u)
assert in_conduction < 1e-12 and in_drift > 0.5
viz.quote(".0%", unexplained_polarisation=in_drift)

# %% [markdown]
# In conduction the fit is exact, as it must be. With a drift, it leaves
# {glue:text}`unexplained_polarisation` of the polarisation unexplained.
#
# ### 3. The new kernel has no cavity term
#
# The dipoles $\mathbf P$ make a gradient through the Hessian $\nabla\nabla g$, as before. The
# sources $Q$ make one through $\nabla g$. Recall what was special about the Hessian: a polarised
# ball of any size feels $-1/d$ of its own polarisation ({numref}`fig-cavity`). Solving that cavity
# term exactly was what gave us $\beta$. Does $\nabla g$ have such a term? We apply both kernels to
# a round blob of unit height, and shrink the blob.

# %% mystnb={"figure": {"caption": "Left: the response to a small round blob through the gradient of the Green's function. It is zero at the centre. Right: the largest response through each kernel. Only the Hessian's survives as the blob shrinks.", "name": "fig-odd-kernel"}, "image": {"alt": "A pattern that is red on one side, blue on the other and zero at the centre, and a flat line beside one that falls to zero."}} tags=["hide-input"]
wide, widths = Cell((256, 256)), np.array([2, 3, 4, 6, 8])
squared = ((np.indices(wide.shape) - 128) ** 2).sum(axis=0)
odd = np.array([wide.gradient(wide.green(np.exp(-squared / (2 * w**2))))[0] for w in widths])
even = np.array([wide.gradient(response)[0] for response in odd])

peak = abs(odd).max(axis=(1, 2))
slope = np.polyfit(np.log(widths), np.log(peak), 1)[0]
assert np.allclose(even[:, 128, 128], -1 / 2, atol=0.005) and abs(slope - 1) < 0.05
assert np.allclose(odd[:, 1:, 1:], -odd[:, :0:-1, :0:-1])
viz.quote(".2f", odd_kernel_slope=slope, even_kernel_centre=even[0, 128, 128])

left, right = viz.panels(2)
lag = np.arange(-24, 25)
viz.signed_map(left, odd[2, 104:153, 104:153], "response (pixels)", "$\\partial_x g$", x=lag, y=lag)
curves = {"Hessian": abs(even).max(axis=(1, 2)), "gradient (pixels)": peak}
labels = {"xlabel": "width of the blob (pixels)", "ylabel": "largest response"}
viz.lines(right, widths, curves, xlim=(0, 8.5), ylim=(0, 4), **labels)

# %% [markdown]
# The Hessian returns {glue:text}`even_kernel_centre` at the centre, whatever the width. The
# gradient is an odd function, so it returns zero there, and its largest response goes as the width
# to the power {glue:text}`odd_kernel_slope` ({numref}`fig-odd-kernel`). So it has no cavity term
# for us to solve. Worse, its response *grows* with the size of the blob, so large structures count
# for more than small ones.

# %% tags=["hide-input"]
A0, angle = np.diag([4.0, 1.0]), np.linspace(0, 2 * np.pi, 200, endpoint=False)
circle = np.array([np.cos(angle), np.sin(angle)])
round_part, fitted_part = (
    (k / (k * (A0 @ k)).sum(axis=0)) @ k.T / len(angle)
    for k in (circle, np.linalg.inv(np.sqrt(A0)) @ circle)
)
assert np.allclose(fitted_part, np.linalg.inv(A0) / 2) and error(round_part, fitted_part) > 0.2

# Round a ring the Hessian averages to ∇²g/2 = c g/2, and g = K₀(√c r)/2π.
rest = integrate.quad(lambda r: decay / 2 * special.k0(np.sqrt(decay) * r) * r, 0, np.inf)[0]
assert np.isclose(rest, 1 / 2)
viz.quote(".3f", round_cavity=round_part[0, 0], fitted_cavity=fitted_part[0, 0], hessian_rest=rest)

# %% [markdown]
# :::{dropdown} Two details of the paper's cavity term
# If the molecular diffusivity is a tensor $A_0$, the paper gives the cavity term, which it calls
# the delta part, as $-A_0^{-1}/d$. That is right for a cavity shaped like the ellipse of $A_0$, and
# not for a round one. For one anisotropic $A_0$, the size of the $xx$ entry is
# {glue:text}`fitted_cavity` with the ellipse and {glue:text}`round_cavity` with a circle.
#
# The paper also says that the rest of the Hessian integrates to $+A_0^{-1}/d$. That is right for
# any $c > 0$, if we integrate ring by ring: in 2D with $A_0 = I$ we get {glue:text}`hessian_rest`.
# At $c = 0$ every ring gives zero.
# :::
#
# ### 4. A two-phase drift has its sources on the interfaces
#
# Give the inclusion a uniform drift $\mathbf b$, and the matrix none. Then
# $\mathbf B = \chi\,\mathbf b$, and $\nabla\cdot\mathbf B = \mathbf b\cdot\nabla\chi$ is zero
# inside both phases and infinite where they meet. So the sources $Q$ lie on the interfaces. To see
# how singular they are, we draw one pattern on finer and finer grids, with $\mathbf b$ a unit
# vector along $x$.

# %% mystnb={"figure": {"caption": "Left: a two-phase pattern. Middle: the divergence of a drift that is confined to one phase. Right: its mean square grows without limit as the grid is refined, while that of the indicator stays fixed.", "name": "fig-interface-sources"}, "image": {"alt": "A two-phase pattern, its outlines in red and blue, and a rising line beside a flat one."}} tags=["hide-input"]
sides, occupied, mean_square, variance = [128, 256, 512, 1024], [], [], []
landscape = ndimage.zoom(smooth((64, 64), 3, rng=0), 16, mode="grid-wrap", grid_mode=True)
for side in sides:
    phase = landscape[:: 1024 // side, :: 1024 // side] > 0
    divergence = side * (np.roll(phase, -1, axis=1) - 1.0 * phase)
    occupied.append((divergence != 0).mean())
    mean_square.append((divergence**2).mean())
    variance.append(phase.var())

assert np.allclose(np.diff(np.log2([occupied, mean_square, variance])).T, [-1, 1, 0], atol=0.03)
viz.quote(".2f", interface_growth=mean_square[-1] / mean_square[-2])

left, middle, right = viz.panels(3)
coarse = landscape[::8, ::8] > 0
viz.image(left, coarse)
outline = 128 * (np.roll(coarse, -1, axis=1) - 1.0 * coarse)
viz.signed_map(middle, outline, "∇·B (per cell side)", axes=("x (pixels)", "y (pixels)"))
curves = {"∇·B": np.divide(mean_square, mean_square[0]), "χ − φ": np.divide(variance, variance[0])}
viz.lines(right, sides, curves, xlabel="pixels per side", ylabel="mean square, relative")

# %% tags=["hide-input"]
pairs, lags = nce.two_point(phase)[512], np.arange(60)
from_pairs = -(1024**2) * np.diff(pairs, 2)[511 + lags]
counted = [(divergence * np.roll(divergence, lag, axis=1)).mean() for lag in lags]
assert np.allclose(counted, from_pairs, atol=1e-4)
viz.quote(",.0f", surface_counted=counted[0], surface_from_pairs=from_pairs[0])

# %% [markdown]
# Each halving of the pixel multiplies the mean square by {glue:text}`interface_growth`
# ({numref}`fig-interface-sources`). The paper concludes that we would need statistics of surfaces
# in place of the $S_n$.
#
# We would put it more mildly. Since $\nabla\cdot\mathbf B$ is a derivative of the indicator, its
# correlation is a derivative of $S_2$, namely $-(\mathbf b\cdot\nabla)^2 S_2$. At zero lag,
# counting interfaces gives {glue:text}`surface_counted` and differentiating $S_2$ gives
# {glue:text}`surface_from_pairs`, and the two agree at the other lags too. So the $S_n$ do hold the
# information, though in a singular form.
#
# ### 5. The solution minimises no energy
#
# In a conductor, the true field makes the least heat {eq}`eq-least-power`. With a source $s$, it
# minimises the energy $\tfrac12\langle u\,\mathcal L u\rangle - \langle u\,s\rangle$. Any guess at
# the field then gives a bound on the conductivity, and that is how the classical bounds were found.
#
# But $\langle u\,\mathcal L u\rangle$ depends only on the symmetric part of $\mathcal L$. {numref}`tab-energy`
# compares the field at which this energy is stationary with the true solution. That field is a
# minimum only if the energy's least curvature is positive.

# %% mystnb={"table": {"caption": "How far the energy's stationary field lies from the true solution.", "name": "tab-energy"}} tags=["hide-input"]
rows = {}
for name, matrix in operators.items():
    symmetric = (matrix + matrix.T) / 2
    miss = error(solve(symmetric, source), solve(matrix, source))
    rows[name] = [miss, np.linalg.eigvalsh(symmetric)[0]]

assert rows["conduction"][0] < 1e-10 and min(rows["flow"][0], rows["mixed drift"][0]) > 0.3
assert np.isclose(rows["flow"][1], decay) and rows["mixed drift"][1] < 0 < rows["conduction"][1]
viz.quote(".0%", energy_miss=rows["flow"][0])
viz.table(rows, ["operator", "distance from the solution", "least curvature"], [".0%", ".3f"])

# %% [markdown]
# A flow drops out of the energy altogether. The energy still has a minimum, but at a field that is
# {glue:text}`energy_miss` away from the solution. For the mixed drift the curvature is negative,
# and there is no minimum at all.
#
# ## The consequence: the series diverges for strong drifts
#
# With no cavity term to solve, we are left with the obvious iteration, $u \leftarrow u_0 - Ku$,
# where $Ku = g * (\mathbf B\cdot\nabla u)$. It is the counterpart of the weak-contrast iteration
# that exploded in {numref}`fig-fixed-point`.
#
# We measure the strength of a drift by its **Péclet number** Pe. That is its root-mean-square
# speed, times the size of its features, over the molecular diffusivity. For the size we take the
# width of the blur in `smooth`. The operator $K$ is proportional to Pe, and the iteration converges
# only while all the eigenvalues of $K$ are smaller than 1. So its largest eigenvalue predicts a
# critical value $\mathrm{Pe}_c$, before we sum a single term.


# %%
def at_unit_peclet(drift, width):
    return drift / (width * np.sqrt((drift**2).sum(axis=0).mean()))


cell = Cell((96, 96))
stream = smooth(cell.shape, 6, rng=0)
eddies = at_unit_peclet(cell.flow(stream), 6)
critical = critical_peclet(eddies)
multiples = [0.5, 0.8, 0.95, 1.05, 1.25, 2, 4, 8]
solved = {m: solve_drift(m * critical * eddies, tolerance=1e-12) for m in multiples}

# %% tags=["remove-cell"]
viz.quote(".2f", critical_peclet=critical)

# %% [markdown]
# For this flow of eddies, with $c = 0$, the prediction is $\mathrm{Pe}_c$ =
# {glue:text}`critical_peclet`. Reversing the flow does not change the diffusivity, so its series
# holds only even powers of Pe. Each term should therefore multiply the error by
# $(\mathrm{Pe}/\mathrm{Pe}_c)^2$. For comparison we also run the series for conduction, on the
# image whose inclusion is the region $\psi > 0$.

# %% mystnb={"figure": {"caption": "Left: the series for conduction in 2D slows down with contrast, but always converges. Right: the series for a flow converges below the predicted Péclet number, and diverges above it.", "name": "fig-drift-divergence"}, "image": {"alt": "On the left all error curves fall. On the right they fan out, falling below the critical number and rising above it."}} tags=["hide-input"]
terms, expansion = np.arange(1, 61), drift_series(eddies, terms=60)
drift_errors = {
    m: abs(expansion.partial_sums(m * critical) / solved[m].tensor[0, 0] - 1) for m in multiples
}
observed = {
    m: m * critical / np.sqrt(drift_errors[m][-1] / drift_errors[m][-2]) for m in (0.95, 1.05, 2)
}
assert np.allclose(list(observed.values()), critical, rtol=0.01)
assert drift_errors[0.8][-1] < 1e-9 and drift_errors[1.25][-1] > 1e6
viz.quote(".2f", observed_peclet=observed[1.05], diffusivity_at_critical=solved[1.05].tensor[0, 0])

conduction_errors = {}
for contrast in (4, 30, 100, 1000):
    physics = nce.Conduction(1, contrast)
    truth = nce.solve(stream > 0, physics, tolerance=1e-13).tensor
    found = nce.expand(stream > 0, physics, order=60)
    conduction_errors[contrast] = [error(found.truncated(n), truth) for n in terms]
assert all(curve[59] < curve[29] < curve[9] for curve in conduction_errors.values())

left, right = viz.panels(2)
settings = {"yscale": "log", "ylim": (1e-10, 1e6), "ylabel": "relative error"}
curves = {f"contrast {h}": curve for h, curve in conduction_errors.items()}
viz.lines(left, terms, curves, "-", xlabel="order", title="conduction", **settings)
curves = {f"Pe = {m} Pe$_c$": drift_errors[m] for m in multiples[:6]}
viz.lines(right, terms, curves, "-", xlabel="terms", title="drift", **settings)
legend = right.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))

# %% [markdown]
# The slopes in {numref}`fig-drift-divergence` put the critical value at
# {glue:text}`observed_peclet`, as predicted. Only the series fails there: the dye's diffusivity is a
# modest {glue:text}`diffusivity_at_critical` times the molecular one.
#
# ### A larger cell is worse
#
# Barrier 3 showed that the drift's kernel favours large structures, and a larger cell holds larger
# ones. So we compute $\mathrm{Pe}_c$ in cells of several sizes, for three drifts: small eddies,
# eddies of every size, and two phases that drift in opposite directions.


# %% tags=["hide-input"]
def three_drifts(side, rng):
    box, (a, b) = Cell((side, side)), (smooth((side, side), 2, [rng, n]) for n in (0, 1))
    noise, phase = np.array([a, b]), a > np.median(a)
    drifts = box.flow(a), noise - box.gradient(box.potential(noise)), np.array([phase - 0.5, 0 * a])
    return [at_unit_peclet(drift, 2) for drift in drifts]


boxes = [16, 32, 64, 128, 256]
limits = np.array(
    [[[critical_peclet(b) for b in three_drifts(side, rng)] for rng in range(4)] for side in boxes]
)
typical = limits.mean(axis=1)
assert (np.diff(typical, axis=0) < 0).all() and (typical[-1] < 0.7 * typical[0]).all()
viz.quote(".2f", peclet_small_box=typical[0, 1], peclet_large_box=typical[-1, 1])

# %% tags=["remove-cell"]
physics, box_errors = nce.Conduction(1, 4), []
for side in boxes:
    phase = smooth((side, side), 2, rng=0) > 0
    truth = nce.solve(phase, physics, tolerance=1e-12).tensor
    box_errors.append(error(nce.expand(phase, physics, order=21).tensor, truth))
assert max(box_errors) < 1e-6
viz.quote(".0e", worst_box_error=max(box_errors))

# %% mystnb={"figure": {"caption": "The critical Péclet number falls as the cell grows. Lines are means of four random drifts, and bands span all four.", "name": "fig-drift-box"}, "image": {"alt": "Three curves fall slowly as the box doubles; the one for small eddies falls least."}} tags=["hide-input"]
ax = viz.panels()
for kind in limits.T:
    ax.fill_between(boxes, kind.min(axis=0), kind.max(axis=0), alpha=0.2)
curves = dict(
    zip(["small eddies", "eddies of every size", "two-phase drift"], typical.T, strict=True)
)
viz.lines(
    ax,
    boxes,
    curves,
    xscale="log",
    xlabel="side of the cell (pixels)",
    ylabel="Pe$_c$",
    ylim=(0, None),
)
ax.set_xticks(boxes, map(str, boxes))
ax.minorticks_off()

# %% [markdown]
# With eddies of every size, $\mathrm{Pe}_c$ falls from {glue:text}`peclet_small_box` to
# {glue:text}`peclet_large_box` ({numref}`fig-drift-box`). These cells are too small to show where
# the fall ends. Conduction has no such trouble: in all of them, its series at order 21 and contrast
# 4 is within {glue:text}`worst_box_error`.
#
# ## What survives: a flow
#
# The barriers are real, but they belong to *one* choice of polarisation, and for a flow there is a
# better one. A flow has $Q = 0$, which removes barriers 3 and 4. And with $R$ the rotation by a
# right angle,
#
# $$
# \mathbf B\cdot\nabla u = \nabla\cdot(\psi R\,\nabla u).
# $$ (eq-hall)
#
# So a flow is equivalent to a conductor with the tensor $I - \psi R$, like a metal in a random
# magnetic field. Its polarisation, $-\psi R\,\nabla u$, does follow the local gradient, which
# removes barrier 2. The price is that the statistics we need are those of $\psi$, which is an
# integral of the velocity, and not those of $\mathbf B$. The iteration converges as long as
# $|\psi| < 1$ everywhere.

# %% tags=["remove-cell"]
u = smooth(cell.shape, 6, rng=1)
unit_stream = stream * np.linalg.norm(eddies) / np.linalg.norm(cell.flow(stream))
slope_x, slope_y = cell.gradient(u)
hall = cell.divergence(unit_stream * np.array([-slope_y, slope_x]))
assert error(hall, cell.along(eddies, u)) < 1e-9
assert critical > 1 / abs(unit_stream).max()

# %% [markdown]
# We can also get past $\mathrm{Pe}_c$. If we measure the size of a field by its gradient, then $K$
# is antisymmetric. Its eigenvalues are therefore imaginary, $\pm i\lambda\,\mathrm{Pe}$. The
# argument that led to {eq}`eq-spectral` now gives a distribution of positive weights $\mu$ over
# $\lambda$:
#
# $$
# D_\text{eff} = 1 + \mathrm{Pe}^2\int\frac{d\mu(\lambda)}{1 + \mathrm{Pe}^2\lambda^2} .
# $$ (eq-drift-spectral)
#
# This function blows up only at *imaginary* values of Pe. No real flow meets those, but they still
# limit where its Taylor series converges. The Padé bounds of {ref}`convergence` have no such limit,
# and we can build them from the very terms that diverge. {cite:t}`murphy2024` give the history of
# these bounds.

# %% mystnb={"figure": {"caption": "Move the slider. Left: the size of the local gradient, with the streamlines in white. Right: past the critical Péclet number the plain series swings off the page, while the bounds still close on the solver.", "name": "fig-peclet-explorer"}} tags=["hide-input"]
bounds = {m: expansion.bounds(m * critical) for m in multiples}
for m, (lower, upper) in bounds.items():
    assert np.diff([*lower, solved[m].tensor[0, 0], *upper[::-1]]).min() > -1e-8

for drift, known in list(cases.values())[2:]:  # the vortices that tested the solver
    assert np.allclose(np.array(drift_series(drift).bounds(1))[:, -1], known, atol=1e-6, rtol=0)

lower, upper = bounds[8]
assert upper[-1] / lower[-1] - 1 < 1e-4 and drift_errors[8][-1] > 1e90
viz.quote(".0e", resummed_gap=upper[-1] / lower[-1] - 1, unsummed_error=drift_errors[8][-1])


def draw(multiple):
    left, right = viz.panels(2, height=3.2)
    gradient, exact = np.hypot(*solved[multiple].field[0]), solved[multiple].tensor[0, 0]
    viz.value_map(left, gradient, "|∇u| / mean gradient", cmap="magma", vmin=0, vmax=5)
    left.contour(stream, 7, colors="w", linewidths=0.5, linestyles="solid", alpha=0.6)
    right.fill_between(
        terms, *bounds[multiple], color=viz.colour("Padé"), alpha=0.3, label="Padé bounds"
    )
    right.axhline(exact, color="k", linewidth=1, label="solver")
    right.plot(
        terms,
        expansion.partial_sums(multiple * critical).clip(-50, 50),
        ".-",
        color=viz.colour("plain series"),
        label="plain series",
    )
    right.set(
        xlabel="terms",
        ylabel="$D_\\mathrm{eff}$ along x",
        xlim=(0.5, 20.5),
        xticks=[1, 5, 10, 15, 20],
        ylim=(0, 8),
    )
    right.legend(fontsize=8, loc="upper left", framealpha=1)


explorer(
    draw,
    {"Pe / critical Pe": [0.5, 0.95, 1.25, 2, 8]},
    start=[1.25],
    alt="A map of gradient that sharpens into thin layers as the flow speeds up, beside partial sums that oscillate ever more widely around a narrow band.",
)

# %% [markdown]
# Try it in {numref}`fig-peclet-explorer`. At eight times the critical value, sixty terms of the
# plain series are off by a factor of {glue:text}`unsummed_error`. The bounds from the same terms
# have a relative gap of {glue:text}`resummed_gap`.
#
# ## What survives: a potential drift
#
# The paper names one drift that a change of variables removes. Let the molecular diffusivity be any
# constant tensor $A_0$, and let $\mathbf B = A_0\nabla V$. Substituting $u = e^{V/2}v$ gives
#
# $$
# \begin{gathered}
# e^{-V/2}\mathcal L u = -\nabla\cdot(A_0\nabla v) + (c + W)\,v, \\
# W = \tfrac14\nabla V\cdot A_0\nabla V - \tfrac12\nabla\cdot(A_0\nabla V).
# \end{gathered}
# $$ (eq-similarity)
#
# The first derivative has gone. The randomness now multiplies $v$ itself, as it does for waves, and
# the operator is self-adjoint. In the folded code, SymPy proves {eq}`eq-similarity` for any
# functions and any symmetric $A_0$, in one, two and three dimensions.


# %% tags=["hide-input"]
def what_is_left(d):
    place, c = sp.symbols("x y z")[:d], sp.Symbol("c")
    A = sp.Matrix(d, d, lambda i, j: sp.Symbol(f"a{min(i, j)}{max(i, j)}"))
    V, v = sp.Function("V")(*place), sp.Function("v")(*place)
    u = sp.exp(V / 2) * v
    grad = {f: sp.Matrix([f.diff(r) for r in place]) for f in (V, v, u)}
    div = {f: (A * slope).jacobian(place).trace() for f, slope in grad.items()}
    original = -div[u] + (A * grad[V]).dot(grad[u]) + c * u
    transformed = -div[v] + (c + grad[V].dot(A * grad[V]) / 4 - div[V] / 2) * v
    return sp.expand(original / sp.exp(V / 2) - transformed)


assert [what_is_left(d) for d in (1, 2, 3)] == [0, 0, 0]

# %% [markdown]
# We solve the self-adjoint problem for $v$, transform back to $u$, and compare with
# the direct solution. Then we add more and more of a flow to the drift. A flow is not the slope of
# any landscape, so the transform should fail.


# %% mystnb={"figure": {"caption": "Left: the change of variables is exact for a potential drift, and fails as a flow is added. Right: the eigenvalues become complex.", "name": "fig-similarity"}, "image": {"alt": "Two curves start at zero and rise with the amount of curl."}} tags=["hide-input"]
def through_transform(drift):
    V = small.potential(drift)
    W = (small.gradient(V) ** 2).sum(axis=0) / 4 - small.laplacian(V) / 2
    matrix = small.matrix(lambda v: -small.laplacian(v) + (decay + W) * v)
    v = linalg.cho_solve(linalg.cho_factor(matrix), (np.exp(-V / 2) * source).ravel())
    return np.exp(V / 2) * v.reshape(small.shape)


curls, misses, turning = [0, 0.25, 0.5, 1, 2], [], []
for curl in curls:
    drift = small.gradient(other) + curl * small.flow(psi)
    matrix = drift_matrix(drift)
    misses.append(error(through_transform(drift), solve(matrix, source)))
    turning.append(abs(np.sort_complex(np.linalg.eigvals(matrix))[:20].imag).max())

assert misses[0] < 1e-6 and turning[0] < 1e-9 and min(misses[1:]) > 0.03 and min(turning[2:]) > 0.01
viz.quote(".0e", transform_error=misses[0])
viz.quote(".0%", transform_error_with_curl=misses[3])

left, right = viz.panels(2)
label = "size of stream function / size of potential"
viz.lines(left, curls, {"": misses}, xlabel=label, ylabel="relative error of u")
viz.lines(right, curls, {"": turning}, xlabel=label, ylabel="largest imaginary part (1/pixel²)")

# %% [markdown]
# For a pure potential drift the transform is right to {glue:text}`transform_error`. With equal
# parts of potential and stream function it is {glue:text}`transform_error_with_curl` off
# ({numref}`fig-similarity`). No cleverer change of variables could help, because any such change
# keeps the eigenvalues, and these have become complex.
#
# ### Back to the series
#
# The paper says that the series applies after the transform. That needs care. If $V$ takes one
# value in each phase, then $W$, which holds its derivatives, is infinite on the interfaces.
#
# Another way of writing the operator avoids this. At $c = 0$ and $A_0 = I$,
# $\mathcal L u = -e^{V}\nabla\cdot(e^{-V}\nabla u)$. This is *conduction*, with the conductivity
# $\sigma = e^{-V}$, and the diffusivity is $D_\text{eff} = \Sigma/\langle\sigma\rangle$. To test
# that, we make disc-shaped wells of depth $\ln 4$, which correspond to a contrast of 4. The drift
# solver needs smooth edges, so we blur them less and less, and extrapolate.

# %% tags=["hide-input"]
discs, blurs = media.disc_array(256, 0.4), np.array([8, 4, 2])
from_series = nce.expand(discs, nce.Conduction(1, 4), order=21).tensor[0, 0] / (
    1 + 3 * discs.mean()
)
wells = [-np.log(4) * ndimage.gaussian_filter(1.0 * discs, blur, mode="wrap") for blur in blurs]
from_drift = [solve_drift(wide.gradient(V), tolerance=1e-7).tensor[0, 0] for V in wells]
sharp = np.polyfit(blurs, from_drift, 2)[-1]
assert abs(sharp / from_series - 1) < 0.002 and (np.diff(abs(from_drift - from_series)) < 0).all()
viz.quote(".4f", wells_from_drift=sharp, wells_from_series=from_series)

# %% [markdown]
# For sharp edges the drift solver gives {glue:text}`wells_from_drift`, and the series for
# conduction gives {glue:text}`wells_from_series`.
#
# ### One dimension
#
# On a line, every drift is the slope of its own integral, so every drift is a potential drift.
# Conductors on a line add in series, which gives $\Sigma = 1/\langle e^{V}\rangle$ and so
# $D_\text{eff} = 1/(\langle e^V\rangle\langle e^{-V}\rangle)$. We test that on a random drift.

# %% tags=["hide-input"]
line = Cell((201,))
drift = 0.1 * smooth(line.shape, 3, rng=0)[None]
V = line.potential(drift)
formula = 1 / (np.exp(V).mean() * np.exp(-V).mean())
assert np.isclose(solve_drift(drift).tensor[0, 0], formula, rtol=1e-7)

unbiased, biased = (
    np.linalg.eigvals(line.matrix(lambda u, b=b: line.along(b, u) - line.laplacian(u)))
    for b in (drift, drift + 0.1)
)
assert abs(np.sort_complex(unbiased)[:20].imag).max() < 1e-9
assert abs(np.sort_complex(biased)[:20].imag).max() > 1e-3
viz.quote(".4f", line_formula=formula, line_solver=solve_drift(drift).tensor[0, 0])

# %% [markdown]
# The formula gives {glue:text}`line_formula`, and the solver {glue:text}`line_solver`. There is one
# condition: on a periodic cell the drift must have no mean. Otherwise its integral is not periodic,
# particles go round and round the cell, and the eigenvalues are complex even in one dimension.
#
# ## What was shown
#
# - All five barriers are there. Because of them the series diverges above a critical Péclet number,
#   which falls as the cell grows.
# - Potential drifts and flows can be rescued, but both rescues need the statistics of an *integral*
#   of the drift, which small patches cannot supply. So the paper is right to leave drifts out.
#
# ## What to try
#
# ::::{admonition} Exercise: a long line
# :class: tip
# Repeat the one-dimensional formula on lines of 2,001 and 20,001 pixels. Does the diffusivity
# settle?
#
# :::{dropdown} Solution
# It collapses towards zero. The integral of a random drift is a random walk, so the deepest well
# deepens as the square root of the length, and the time to escape it grows exponentially with its
# depth. The transform still exists, but the statistics of $V$ depend on the length, and there is no
# effective material to find.
# :::
# ::::
