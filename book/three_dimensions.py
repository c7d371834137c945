# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (three-dimensions)=
# # NCE in 3D, and for stiffness
#
# *Can measurements teach us the kernel of a 3D material? And can the same code learn it for
# another equation?*
#
# The paper {cite:p}`nie2025` sets up its method for any dimension and for linear, self-adjoint
# equations in general, but tests it only in 2D. Here we take the method of {ref}`one-page` to 3D
# and to order 3. One short program learns two kernels from effective tensors alone: that of
# conduction, and that of elasticity. Both are known analytically, so we can check what it finds.
#
# ## Two measurements of each material
#
# Our materials are {ref}`Gaussian fields <fields>` of 32³ voxels. Each has its own fraction, its
# own three correlation lengths and its own orientation. We learn from 160, and keep 40 new ones
# for the test.

# %%
import numpy as np
import torch
from scipy import fft
from scipy.special import lpmv, spherical_jn
from torch.linalg import inv

import nce
from nce import viz
from nce.physics.elasticity import MANDEL, isotropic

SIDE = 32


def draw(count, seed):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        lengths = np.exp(rng.uniform(np.log(2), np.log(10), 3))
        fraction, angles = rng.uniform(0.2, 0.7), rng.uniform(0, 2 * np.pi, 3)
        yield nce.gaussian_field((SIDE, SIDE, SIDE), lengths, fraction, angles, rng)


training, new = list(draw(160, seed=0)), list(draw(40, seed=31415))

# %% mystnb={"figure": {"caption": "One slice through each of three training volumes. The light phase is the inclusion.", "name": "fig-solid-volumes"}, "image": {"alt": "Three coarse two-phase patterns, with features of different sizes and directions."}} tags=["hide-input"]
viz.images({f"fraction {volume.mean():.2f}": volume[0] for volume in training[:3]})

# %% [markdown]
# We "measure" each volume of {numref}`fig-solid-volumes` twice, with the solver. Its conductivity
# is a 3 × 3 tensor, which turns a field into a current. Its **stiffness** turns a strain into a
# stress. A strain has six components, three stretches and three shears, so the stiffness is a 6 × 6
# tensor. We write it in **Mandel's form**, which scales the shears by $\sqrt2$ so that ordinary
# matrix products and inverses are the right ones.
#
# The inclusion conducts four times better than the matrix, and is four times stiffer. Both phases
# have a Poisson's ratio of 0.3. These are kind conditions: the measurements are simulated and have
# no noise, the volumes are periodic, and the model will see each volume whole.


# %%
def measure(volumes, contrast):
    def solve(physics):
        return np.array([nce.solve(volume, physics, tolerance=1e-3).tensor for volume in volumes])

    conductivity = solve(nce.Conduction(1, contrast))
    stiffness = solve(nce.Elasticity((1, 0.3), (contrast, 0.3))) * MANDEL
    return {"conduction": torch.tensor(conductivity), "stiffness": torch.tensor(stiffness)}


measured, truth = measure(training, contrast=4), measure(new, contrast=4)

# %% [markdown]
# ## One series for both
#
# Recall how {ref}`expansion` went. Each speck of inclusion responds to the field that it feels, and
# its response changes the field at the other specks. That story also holds if the field is a
# strain. We need only let the numbers in it become matrices.
#
# Write $\Sigma_0$, $\Sigma_1$ and $\Sigma$ for the tensors of the matrix, the inclusion and the
# mixture, whichever the property. A small ball of inclusion partly cancels the field inside itself,
# and the **cavity's tensor** $P$ says by how much. The ball's response to a field from outside is
# then
#
# $$
# L_1 = \bigl[(\Sigma_1 - \Sigma_0)^{-1} + P\bigr]^{-1} .
# $$
#
# For conduction $P = I/3\sigma_0$, and $L_1$ is just $3\sigma_0\beta I$. For elasticity, $P$ follows
# from the matrix's bulk modulus $K$ and shear modulus $G$ ({ref}`elasticity` says more). A ball of
# the *mixture* has a response $L_e$, given by the same formula with $\Sigma$ in place of
# $\Sigma_1$. At order 3, the series {eq}`eq-series` becomes
#
# $$
# \begin{aligned}
# D &\equiv \phi^2 L_1 L_e^{-1} L_1 \\
# &\approx \phi L_1 - L_1 (A_2 + A_3) L_1 .
# \end{aligned}
# $$ (eq-solid-series)
#
# The coefficients $A_2$ and $A_3$ hold the **kernel** $H(\mathbf r)$: the field that one speck
# causes at the lag $\mathbf r$. This is what we will learn. We write it as a sum of fixed shapes
# $\psi_b(\mathbf r)$, called **modes**, each times a matrix of unknown weights $C_b$. Then
#
# $$
# \begin{gathered}
# H = \sum_b C_b\,\psi_b, \qquad A_2 = \sum_b v_b\,C_b, \\
# A_3 = \sum_{b,c} T_{bc}\,C_b L_1 C_c .
# \end{gathered}
# $$ (eq-solid-coefficients)
#
# The numbers $v_b$ and $T_{bc}$ describe the pairs and the triples of points in the volume, and we
# count them in the next section. Nothing in the class below knows which equation it serves.


# %%
class Series:
    def __init__(self, matrix, cavity, contrast):
        self.matrix, self.cavity = torch.tensor(matrix), torch.tensor(cavity)
        self.L1 = self.response(contrast * self.matrix)

    def response(self, tensor):
        return inv(inv(tensor - self.matrix) + self.cavity)

    def measured_d(self, phi, tensor):
        return phi**2 * self.L1 @ inv(self.response(tensor)) @ self.L1

    def predicted_d(self, weights, phi, pairs, triples):
        A2 = torch.einsum("mb,bij->mij", pairs, weights)
        last_link = torch.einsum("mbc,cjk->mbjk", triples, weights)
        A3 = torch.einsum("bij,mbjk->mik", weights @ self.L1, last_link)
        return phi * self.L1 - self.L1 @ (A2 + A3) @ self.L1

    def predict(self, weights, phi, pairs, triples):
        Le = phi**2 * self.L1 @ inv(self.predicted_d(weights, phi, pairs, triples)) @ self.L1
        return self.matrix + inv(inv(Le) - self.cavity)


K, G = nce.Elasticity((1, 0.3), (4, 0.3)).moduli[0]
elastic_cavity = isotropic(1 / (9 * K + 12 * G), 3 * (K + 2 * G) / (10 * G * (3 * K + 4 * G)))
series = {
    "conduction": Series(np.eye(3), np.eye(3) / 3, contrast=4),
    "stiffness": Series(isotropic(K, G) * MANDEL, elastic_cavity * MANDEL, contrast=4),
}

# %% [markdown]
# ## Ripples in a ball
#
# In 2D the paper's modes are ripples on a drum, {eq}`eq-bessel-kernel`. In 3D they become ripples
# in a ball. A spherical Bessel function $j_l$ gives the ripple along the radius, and a **spherical
# harmonic** $Y_{lm}$ gives the pattern over the directions $\mathbf n$:
#
# $$
# \psi(\mathbf r) = r^{-3}\, j_l(a r)\, Y_{lm}(\mathbf n) .
# $$ (eq-solid-modes)
#
# The **degree** $l$ counts the lobes. Degree 0 is the same in all directions, degree 2 shows four
# lobes in a slice, and degree 4 shows eight. These three degrees have fifteen harmonics between
# them, and we give each harmonic four wavenumbers $a$. Both equations get the same sixty modes, so
# neither is told which lobes it needs.

# %%
lag = fft.fftfreq(SIDE, 1 / SIDE)
z, y, x = np.meshgrid(lag, lag, lag, indexing="ij")
r = np.sqrt(x**2 + y**2 + z**2)
distance, longitude = r.clip(min=1), np.arctan2(y, x)
envelope = ((r > 0) & (r < SIDE / 2)) / distance**3  # the origin is the cavity, and stays empty

modes = []
for degree in (0, 2, 4):
    for m in range(-degree, degree + 1):
        around = np.sin(m * longitude) if m < 0 else np.cos(m * longitude)
        harmonic = lpmv(abs(m), degree, z / distance) * around
        for wavenumber in np.geomspace(0.3, 2, 4):
            mode = envelope * spherical_jn(degree, wavenumber * r) * harmonic
            modes.append(mode / np.linalg.norm(mode))
spectra = fft.rfftn(modes, axes=(1, 2, 3)).real

# %% [markdown]
# A full table of $S_3$ would have a billion entries for each volume. We never need it. Filter the
# volume with each mode, $u_b = \psi_b * (\chi - \phi)$, and look at the result inside the
# inclusion. Its mean gives the pairs, and its covariance gives the triples:
#
# $$
# v_b = \langle\chi\,u_b\rangle, \qquad T_{bc} = \langle\chi\,u_b u_c\rangle - v_b v_c/\phi .
# $$


# %%
def statistics(volumes, spectra):
    """The fraction, the pairs and the triples of each volume."""
    rows = []
    for volume in volumes:
        phi = volume.mean()
        filtered = fft.irfftn(spectra * fft.rfftn(volume - phi), axes=(1, 2, 3))
        inside = filtered[:, volume]
        rows.append(([[phi]], phi * inside.mean(1), phi * np.cov(inside, bias=True)))
    return [torch.tensor(np.array(column)) for column in zip(*rows, strict=True)]


training_statistics, new_statistics = statistics(training, spectra), statistics(new, spectra)

# %% [markdown]
# ## Learning
#
# As in the paper, the loss is the misfit of $D$, plus a penalty on the absolute size of the weights,
# which favours few modes. Every weight starts at zero. A self-adjoint equation has a symmetric
# kernel, so we keep each $C_b$ symmetric. The optimiser is L-BFGS, a form of gradient descent that
# also estimates the curvature of the loss.


# %%
def learn(series, statistics, tensors):
    target = series.measured_d(statistics[0], tensors)
    half = torch.zeros(len(modes), *series.matrix.shape, dtype=torch.float64, requires_grad=True)
    optimiser = torch.optim.LBFGS([half], max_iter=300, line_search_fn="strong_wolfe")

    def loss():
        weights = half + half.mT
        misfit = (series.predicted_d(weights, *statistics) - target).square().sum((1, 2)).mean()
        size = (weights**2 + 1e-6).sqrt().sum()  # |C|, with its corner rounded off
        total = misfit + 1e-5 * size
        optimiser.zero_grad()
        total.backward()
        return total

    optimiser.step(loss)
    return (half + half.mT).detach()


learned = {name: learn(series[name], training_statistics, measured[name]) for name in series}
predicted = {name: series[name].predict(learned[name], *new_statistics) for name in series}

# %% [markdown]
# That is the whole method. The series, the form of the modes, the misfit and the penalty are the
# paper's, carried to 3D. Besides the optimiser, three choices are ours:
#
# - **The wavenumbers and the envelope $r^{-3}$ are fixed**, where the paper learns them. This lets us
#   filter each volume only once. We tried the powers 1, 2 and 3. The one that we kept is also the
#   analytic kernel's, so the overall decay is given, and not discovered.
# - **There are no physics penalties.** The paper's penalties tell the kernel which equation to obey.
#   Our kernel meets the equation only through the cavity's tensor and the measurements.
# - **The statistics come from whole volumes**, and not from patches.
#
# We chose the modes, the number of training volumes and the penalty's weight on 40 other volumes
# (`seed=1`). The new volumes played no part in any choice.
#
# ## How well does it predict?
#
# The rival is the same series with the analytic kernel. It is cut at the same order and sees the
# same volumes. The folded cell builds that kernel for the solver's own grid of voxels. We also try
# no kernel at all, which leaves the series only the fraction.

# %% tags=["hide-input"]
from itertools import product

from nce.physics.elasticity import PAIRS

q = 2 * np.pi / SIDE * np.stack([x, y, z], -1)[:, :, : SIDE // 2 + 1]


def strain(point):
    """The strain at a point of a voxel, for a wave of displacement along each axis."""
    between = np.cos(q / 2) + 2j * np.array(point) * np.sin(q / 2)
    slope = np.sin(q / 2) * np.roll(between, 1, -1) * np.roll(between, 2, -1)
    B = np.zeros((*q.shape[:3], 6, 3), complex)
    for row, (a, b) in enumerate(PAIRS):
        B[..., row, a], B[..., row, b] = slope[..., b], slope[..., a]
    return B / np.sqrt(MANDEL.diagonal())[:, None]


# The solver's voxel is a finite element, whose energy is the mean over eight Gauss points.
at_points = [strain(point) for point in product([-(12**-0.5), 12**-0.5], repeat=3)]
energy = np.mean([B.conj().mT @ series["stiffness"].matrix.numpy() @ B for B in at_points], 0).real
B = strain([0, 0, 0]).real
dipole = nce.Conduction(1, 4).fourier_kernel(list(np.moveaxis(q, -1, 0))) / 3
elastic = elastic_cavity * MANDEL - B @ np.linalg.pinv(energy) @ B.mT
elastic[0, 0, 0] = 0
analytic = {"conduction": dipole, "stiffness": np.moveaxis(elastic, (3, 4), (0, 1))}


def with_kernel(series, kernel, volumes):
    """The series for a kernel given in Fourier space. Each of its entries serves as one mode."""
    side = len(kernel)
    weights = torch.eye(side**2).double().reshape(-1, side, side)
    return series.predict(weights, *statistics(volumes, kernel.reshape(-1, *q.shape[:3])))


def errors(tensors, true):
    return ((tensors - true).norm(dim=(1, 2)) / true.norm(dim=(1, 2))).numpy()


# %% mystnb={"table": {"caption": "The error of the tensor on the 40 new volumes, at contrast 4: the mean, and the worst volume.", "name": "tab-solid-errors"}} tags=["hide-input"]
rows = {"no kernel": [], "analytic kernel": [], "learned kernel": []}
for name, each in series.items():
    empty = each.predict(0 * learned[name], *new_statistics)
    rivals = [empty, with_kernel(each, analytic[name], new), predicted[name]]
    for row, tensors in zip(rows.values(), rivals, strict=True):
        row += [errors(tensors, truth[name]).mean(), errors(tensors, truth[name]).max()]
viz.table(rows, ["series", "conduction", "its worst", "stiffness", "its worst"], ".2%")

# %% tags=["remove-cell"]
# Conduction: this page's series is the library's.
conductors = nce.Conduction(1, 4)
expanded = [nce.expand(volume, conductors, order=3).tensor for volume in new[:3]]
assert np.allclose(with_kernel(series["conduction"], dipole, new[:3]), expanded, atol=1e-10)

# Stiffness: layers across x have an exact answer, Backus's average.
layers, solid = nce.media.laminate((SIDE,) * 3, 8, 0.25), series["stiffness"]
shares, shear, lame = (
    np.array([0.75, 0.25]),
    G * np.array([1, 4]),
    (K - 2 * G / 3) * np.array([1, 4]),
)
axial = lame + 2 * shear
across, coupling = 1 / (shares @ (1 / axial)), shares @ (lame / axial)
exact = np.diag([0, *[2 * shares @ shear] * 3, *[2 / (shares @ (1 / shear))] * 2])
exact[:3, :3] += across * np.outer([1, coupling, coupling], [1, coupling, coupling])
exact[1:3, 1:3] += shares @ (lame - lame**2 / axial)
assert np.allclose(with_kernel(solid, analytic["stiffness"], [layers])[0], exact, atol=1e-10)

# Layers have no A₃, so that term is checked against chains that are followed link by link.
L1, chi = solid.L1.numpy(), new[0][..., None, None]
chains = [chi * L1]
for _ in range(2):
    field = fft.irfftn(elastic @ fft.rfftn(chains[-1], axes=(0, 1, 2)), axes=(0, 1, 2))
    chains.append(chi * L1 @ field)
M1, M2, M3 = (chain.mean((0, 1, 2)) for chain in chains)
summed = with_kernel(solid, analytic["stiffness"], new[:1])[0]
assert np.allclose(solid.measured_d(chi.mean(), summed), M1 - M2 - M3 + M2 @ np.linalg.inv(M1) @ M2)

# The closed formulas: the dipole's field, and the second derivatives of Kelvin's solution.
n, eye = np.stack([x, y, z], -1) / distance[..., None], np.eye(3)
nn = n[..., :, None] * n[..., None, :]
i, j, k, m = PAIRS[:, :1], PAIRS[:, 1:], PAIRS[:, 0], PAIRS[:, 1]


def outer(a, b):
    return a[..., i, j] * b[..., None, k, m]


def crossed(a, b):
    return sum(
        a[..., s, u] * b[..., t, v] for s, t in ((i, j), (j, i)) for u, v in ((k, m), (m, k))
    )


kelvin = outer(eye, eye) - 3 * outer(eye, nn) - 3 * outer(nn, eye) + 15 * outer(nn, nn)
kelvin -= (0.5 - 0.3) * crossed(eye, eye) + 3 * 0.3 * crossed(eye, nn)
formulas = {
    "conduction": (3 * nn - eye) / (4 * np.pi),
    "stiffness": kelvin * MANDEL / (16 * np.pi * G * (1 - 0.3)),
}
formulas = {name: np.moveaxis(f, (3, 4), (0, 1)) * envelope for name, f in formulas.items()}

sampled = with_kernel(
    series["conduction"], fft.rfftn(formulas["conduction"], axes=(2, 3, 4)).real, new
)
resummed = torch.tensor(np.array([nce.expand(v, conductors, resum=True).tensor for v in new]))
sampled_error, resummed_error = (errors(t, truth["conduction"]).mean() for t in (sampled, resummed))

none, rival, ours = (np.array(row) for row in rows.values())
longer = torch.tensor(np.array([nce.expand(v, conductors, order=7).tensor for v in new]))
longer_error = errors(longer, truth["conduction"]).mean()
assert longer_error < rival[0] / 3
assert ours[0] < 0.005 and ours[2] < 0.01
assert (ours < rival).all() and (ours[::2] < rival[::2] / 1.5).all() and (rival < none / 3).all()
assert resummed_error < ours[0] < sampled_error < rival[0]
for name, column in (("conduction", 0), ("stiffness", 2)):
    figures = {"error": ours[column], "worst": ours[column + 1], "series": rival[column]}
    viz.quote(".2%", **{f"solid_{name}_{key}": value for key, value in figures.items()})
    viz.quote(".1%", **{f"solid_{name}_none": none[column]})
viz.quote(
    ".2%", solid_sampled=sampled_error, solid_resummed=resummed_error, solid_longer=longer_error
)

# %% [markdown]
# The learned kernels are {glue:text}`solid_conduction_error` off for conduction and
# {glue:text}`solid_stiffness_error` off for stiffness ({numref}`tab-solid-errors`). The analytic
# kernels are {glue:text}`solid_conduction_series` and {glue:text}`solid_stiffness_series` off, and
# their worst cases are worse too.
#
# How can a learned kernel beat the true one? The true kernel is right for the *whole* series, and we
# have cut the series short. For conduction, going on to order 7 brings its error down to
# {glue:text}`solid_longer`. A learned kernel is free to bend, and so can make up for part of what was
# cut.
#
# There are other ways to make up for it. For conduction, the dipole's formula {eq}`eq-hessian`, simply
# read off at each voxel, happens to do better than the grid's kernel, at {glue:text}`solid_sampled`.
# And the {ref}`resummed series <resummation>` of the next chapter is only
# {glue:text}`solid_resummed` off, with no learning. Where the equation is known, learning is not the
# only way to a good prediction, or the best.
#
# ## What did it learn?
#
# A kernel in 3D has a matrix at every lag, so we draw single entries in one plane. We blur each a
# little, because the grid's own kernel flickers from one voxel to the next.

# %% mystnb={"figure": {"caption": "The learned kernels (top) and the analytic ones (bottom), in the plane z = 0. All are blurred by a Gaussian of one voxel, and share one logarithmic colour scale. Left: the field along x that a dipole along x causes. Middle: the stretch along x that a stress along x causes. Right: the xy shear that an xy stress causes.", "name": "fig-solid-kernels"}, "image": {"alt": "Three pairs of lobed red and blue patterns. The left and middle pairs have four lobes, and the right pair eight. Each learned pattern resembles the analytic one below it."}} tags=["hide-input"]
blur = np.exp(-(q**2).sum(-1) / 2)
blurred = {}
for name, weights in learned.items():
    kernels = {"learned": np.tensordot(weights, spectra, (0, 0)), "analytic": analytic[name]}
    blurred[name] = {kind: fft.irfftn(blur * H, axes=(2, 3, 4)) for kind, H in kernels.items()}

near, maps = np.arange(-8, 9), {}
entries = [("conduction", 0, "x"), ("stiffness", 0, "xx"), ("stiffness", 5, "xy")]
for kind, (name, entry, label) in product(("learned", "analytic"), entries):
    plane = blurred[name][kind][entry, entry, 0]
    maps[f"{name} ({label}, {label}): {kind}"] = plane[np.ix_(near, near)]
viz.signed_maps(maps, "H (1/voxel; matrix's property = 1)", columns=3, decades=2, x=near, y=near)

# %% tags=["remove-cell"]
from nce.studies.agreement import CAVITY


def cosine(first, second, nearest):
    a, b = first[..., r >= nearest], second[..., r >= nearest]
    return np.vdot(a, b) / (np.linalg.norm(a) * np.linalg.norm(b))


far, whole, fourth = {}, {}, {}
for name, weights in learned.items():
    kernel = np.tensordot(weights, np.array(modes), (0, 0))
    far[name], whole[name] = (cosine(kernel, formulas[name], nearest) for nearest in (CAVITY, 1))
    fourth[name] = float(weights[24:].norm() / weights[4:24].norm())  # degree 4 over degree 2
    viz.quote(".2f", **{f"solid_{name}_cosine": far[name], f"solid_{name}_cosine_all": whole[name]})
    viz.quote(".0%", **{f"solid_{name}_fourth": fourth[name]})
on_grid = fft.irfftn(analytic["stiffness"], axes=(2, 3, 4))
grid_far, grid_whole = (cosine(on_grid, formulas["stiffness"], nearest) for nearest in (CAVITY, 1))
assert far["conduction"] > 0.9 and far["stiffness"] > 0.8 and grid_far > 0.95
assert whole["conduction"] > 0.85 and whole["stiffness"] < 0.55 and grid_whole < 0.55
assert fourth["conduction"] < 0.15 and fourth["stiffness"] > 0.4
shear_map = blurred["stiffness"]["learned"][5, 5, 0]
assert max(shear_map[0, 5], shear_map[5, 0]) < 0 < min(shear_map[3, 3], shear_map[3, -3])
viz.quote(".2f", solid_grid_cosine=grid_whole)
viz.quote("d", solid_nearest=CAVITY)

# %% [markdown]
# From tensors alone, the conduction kernel has found the four lobes of a dipole
# ({numref}`fig-solid-kernels`). The stiffness kernel has found something that conduction lacks: the
# *eight* lobes of a shear. The weights say the same. Those of degree 4 are
# {glue:text}`solid_stiffness_fourth` as large as those of degree 2 for stiffness, and only
# {glue:text}`solid_conduction_fourth` for conduction, whose analytic kernel has none.
#
# To put a number on the likeness we use the **cosine**, which is 1 for two kernels of the same shape.
# We take it over all entries, without the blur, against the analytic formulas. At lags of
# {glue:text}`solid_nearest` voxels and more it is {glue:text}`solid_conduction_cosine` for conduction
# and {glue:text}`solid_stiffness_cosine` for stiffness. With the nearest lags included it is
# {glue:text}`solid_conduction_cosine_all` and only {glue:text}`solid_stiffness_cosine_all`. So do not
# read the stiffness kernel voxel by voxel near its centre. Cubes cannot draw eight lobes so close in:
# even the grid's own kernel scores only {glue:text}`solid_grid_cosine` on that test.
#
# ## Where it fails
#
# A true kernel depends neither on the pattern nor on the contrast. So we keep the learned kernels as
# they are, and try them on another kind of pattern and at two other contrasts.

# %% mystnb={"table": {"caption": "Mean errors away from the training conditions, on twelve volumes in each row. The kernels are those learned above.", "name": "tab-solid-elsewhere"}} tags=["hide-input"]
rng = np.random.default_rng(31416)
fractions = np.linspace(0.2, 0.7, 12)
balls = [nce.media.overlapping_ellipses((SIDE,) * 3, 4, phi, rng=rng) for phi in fractions]
cases = {
    "overlapping balls": (balls, 4),
    "contrast 2": (new[:12], 2),
    "contrast 10": (new[:12], 10),
}
elsewhere = {case: [] for case in cases}
for case, (volumes, contrast) in cases.items():
    counted = statistics(volumes, spectra)
    for name, true in measure(volumes, contrast).items():
        each = Series(series[name].matrix.numpy(), series[name].cavity.numpy(), contrast)
        both = each.predict(learned[name], *counted), with_kernel(each, analytic[name], volumes)
        elsewhere[case] += [errors(tensors, true).mean() for tensors in both]
rows = {
    f"{case}: {name}": pair
    for case, row in elsewhere.items()
    for name, pair in zip(series, np.reshape(row, (-1, 2)), strict=True)
}
viz.table(rows, ["test", "learned", "analytic"], ".2%")

# %% tags=["remove-cell"]
on_balls, mild, harsh = (np.array(row) for row in elsewhere.values())
assert (on_balls[::2] < 1.5 * ours[::2]).all() and (mild[::2] > 1.3 * mild[1::2]).all()
assert (harsh[::2] > 5 * ours[::2]).all() and (harsh[::2] < harsh[1::2]).all()
viz.quote(".1%", solid_conduction_harsh=harsh[0], solid_stiffness_harsh=harsh[2])

# %% [markdown]
# The kernels carry over to overlapping balls, which they never saw
# ({numref}`tab-solid-elsewhere`). They carry over less well to another contrast. At contrast 2 the
# series needs little mending, and the analytic kernels win: ours still bend to suit contrast 4. At
# contrast 10 ours are {glue:text}`solid_conduction_harsh` and {glue:text}`solid_stiffness_harsh` off,
# and the analytic ones are worse still. Three terms are then too few.
#
# ## What was shown
#
# - NCE works in 3D, and for an equation whose unknown is a vector. Only the matrix's tensor and the
#   cavity's tensor change from one equation to the other.
# - At contrast 4, on simulated periodic volumes seen whole, the learned kernels predict better than
#   the analytic ones at the same order.
# - They have the analytic kernels' lobes. But they also hold a correction for the contrast at which
#   they were trained, so they are not quite the physics itself.
#
# The next chapter, {ref}`resummation`, takes up the trouble at high contrast.
#
# ## What to try
#
# 1. Train on 20 volumes in place of 160. Which suffers more, the predictions or the picture?
# 2. Change the contrast to 10 in `measure` and `Series`, and learn again. How much of the error in
#    {numref}`tab-solid-elsewhere` goes away?
#
# ::::{admonition} Exercise: too few lobes
# :class: tip
# Leave degree 4 out of the modes. What happens to each error, and to {numref}`fig-solid-kernels`?
#
# :::{dropdown} Solution
# Conduction loses nothing, because a dipole's field is purely of degree 2. The stiffness gets worse,
# and its shear entry can no longer have eight lobes. A stiffness has four indices where a
# conductivity has two, and so its kernel holds up to four factors of the direction $\mathbf n$.
# :::
# ::::
