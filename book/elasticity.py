# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (elasticity)=
# # Stiffness: the same series for a vector equation
#
# *The paper says that its expansion holds for any linear, self-adjoint equation, and tests it on
# conduction and waves. Does it hold for elasticity? And can a few sections then tell us how stiff a
# material is?*
#
# ## Stress flows as a current does
#
# Stretch a block of two bonded solids. The stiffer one takes most of the load, and passes it from
# grain to grain ({numref}`fig-stress`). Our block is drawn out along x, so that its stiffness depends
# on the direction.

# %%
import numpy as np
from scipy import fft

import nce
from nce import viz
from nce.physics.elasticity import MANDEL, PAIRS, isotropic, young_along
from nce.studies.volumes import cuts

volume = nce.gaussian_field((48, 48, 48), (11, 6, 4), fraction=0.4, rng=0)
physics = nce.Elasticity(matrix=(1, 0.3), inclusion=(10, 0.2))  # Young's modulus, Poisson's ratio
solved = nce.solve(volume, physics, tolerance=1e-3)

# %% mystnb={"figure": {"caption": "A slice through a block whose light phase is ten times stiffer, and the stress along x when the block is stretched along x by a unit strain.", "name": "fig-stress"}, "image": {"alt": "A two-phase pattern beside a map of stress, which is high inside the stiff phase and low between."}} tags=["hide-input"]
left, right = viz.panels(2)
viz.image(left, volume[0], "phases")
viz.value_map(right, solved.stress[0, 0, 0], "stress (matrix's modulus = 1)")

# %% [markdown]
# The mathematics is that of conduction with more components. A displacement takes the place of the
# potential. Its gradient, the *strain* $\varepsilon$, has six components: three stretches and three
# shears. So has the *stress* $C\varepsilon$, and the stiffness $C$ is a 6×6 matrix. An isotropic
# solid needs only two numbers, such as its bulk modulus $K$ and its shear modulus $G$. Engineers
# measure Young's modulus $E$, the stress over the strain in a pulled rod.
#
# ## The series, step by step
#
# We repeat the steps of {ref}`expansion`. Call the matrix's stiffness $C_0$, and the inclusion's
# excess over it $\delta C$. The inclusion carries an extra stress, which plays the part of the
# polarisation. A wave of extra stress in the direction $\mathbf n$ causes a wave of strain, which is
# $-\Gamma(\mathbf n)$ times as large. The mean of $\Gamma$ over all directions is Hill's tensor $P$,
# the response inside a small sphere. As before, we take this cavity out, and the rest is the kernel.
#
# :::{table} The two series, side by side. The matrix $B$ turns a wave of displacement into its strain.
#
# | | conduction | elasticity |
# |---|---|---|
# | response $\Gamma$ | $\mathbf n\mathbf n^T/\sigma_0$ | $B(B^TC_0B)^{-1}B^T$ |
# | cavity $P$ | $1/3\sigma_0$ | the mean of $\Gamma$ |
# | kernel $T$ | $P - \Gamma$ | $P - \Gamma$ |
# | one grain's response $L$ | $3\sigma_0\beta$ | $(\delta C^{-1} + P)^{-1}$ |
# :::
#
# Let $\chi$ be 1 in the inclusion and 0 elsewhere, with the mean $\phi$. Each grain feels the applied
# strain, and through $T$ every other grain. Chains of two and of three points give
#
# $$
# \begin{aligned}
# M_2 &= \langle \chi L\, T \chi L \rangle, \\
# M_3 &= \langle \chi L\, T \chi L\, T \chi L \rangle .
# \end{aligned}
# $$
#
# The whole material responds as one grain would, with some $L_e = (\delta C_e^{-1} + P)^{-1}$. The
# strong-contrast series is for its inverse:
#
# $$
# \begin{aligned}
# & \phi^2 L L_e^{-1} L = \phi L - M_2 - M_3 \\
# & \quad + M_2 (\phi L)^{-1} M_2 - \dots
# \end{aligned}
# $$ (eq-elastic-series)
#
# This is {eq}`eq-series` with matrices in place of numbers. It is due to Torquato
# {cite:p}`torquato2002`. Its first term is Hashin and Shtrikman's formula, which engineers know as
# Mori and Tanaka's. We compute the kernel's action on $\chi$ once, by Fourier transforms. Shears
# are scaled by $\sqrt2$, so that ordinary matrix products are the right ones.

# %%
n = np.stack(np.meshgrid(*[fft.fftfreq(48)] * 3, indexing="ij")[::-1], -1)
n[0, 0, 0] = 1  # any direction will do here, since the mean is removed below
B = np.zeros((48, 48, 48, 6, 3))
for row, (a, b) in enumerate(PAIRS):
    B[..., row, a], B[..., row, b] = n[..., b], n[..., a]
B[..., 3:, :] /= np.sqrt(2)

K, G = physics.moduli[0]
C0 = isotropic(K, G) * MANDEL
P = isotropic(1 / (9 * K + 12 * G), 3 * (K + 2 * G) / (10 * G * (3 * K + 4 * G))) * MANDEL
T = P - B @ np.linalg.inv(B.mT @ C0 @ B) @ B.mT
spectrum = fft.fftn(volume - volume.mean())[..., None, None]
T_chi = fft.ifftn(T * spectrum, axes=(0, 1, 2)).real[volume]


# %%
def plain_series(physics):
    """The stiffness at orders 1, 2 and 3."""
    inv, phi = np.linalg.inv, volume.mean()
    L = inv(inv(isotropic(*physics.moduli[1]) * MANDEL - C0) + P)
    M2 = phi * L @ T_chi.mean(0) @ L
    M3 = phi * L @ (T_chi @ L @ T_chi).mean(0) @ L
    sums = np.cumsum([phi * L, -M2, M2 @ inv(phi * L) @ M2 - M3], axis=0)
    return (C0 + inv(inv(phi * L) @ sums @ inv(phi * L) - P)) / MANDEL


contrasts = np.array([0.05, 0.2, 0.5, 2, 5, 20])
phases = [nce.Elasticity((1, 0.3), (h, 0.2)) for h in contrasts]
truth = [nce.solve(volume, p, tolerance=1e-3, extrapolate=True).tensor for p in phases]
plain = np.array([plain_series(p) for p in phases])

sample = nce.correlate(cuts.sections(volume), volume.mean(), dimension=3)
resummed = [nce.expand(sample, p, resum=True).tensor for p in phases]

# %% mystnb={"figure": {"caption": "The error of Young's modulus against the solver, as the mean over the three axes. The plain series sees the whole block. The resummed one sees 24 sections.", "name": "fig-elastic-orders"}, "image": {"alt": "Four V-shaped curves on logarithmic axes. Each order of the series lies below the last."}} tags=["hide-input"]
named = {f"plain series, order {order + 1}": plain[:, order] for order in range(3)}
named["resummed series"] = np.array(resummed)
true = young_along(np.array(truth))
misses = {name: abs(young_along(each) / true - 1).mean(1) for name, each in named.items()}
curves = {name: 100 * each for name, each in misses.items()}
labels = {"xlabel": "contrast of Young's moduli", "ylabel": "error (%)"}
viz.lines(viz.panels(1), contrasts, curves, xscale="log", yscale="log", **labels)

# %% tags=["remove-cell"]
first, second, third, fraction = misses.values()
assert (first > second).all() and (second > third).all() and third[3] < 0.003
assert third[-1] > 10 * third[3] and fraction[-1] < third[-1]
viz.quote(".2%", elastic_order_1=first[3], elastic_order_2=second[3], elastic_order_3=third[3])
viz.quote(".0%", elastic_plain_high=third[-1], elastic_resummed_high=fraction[-1])

# %% [markdown]
# The solver puts one finite element in each voxel, and knows nothing of the series. At contrast 2 the
# first three orders miss its answer by {glue:text}`elastic_order_1`, {glue:text}`elastic_order_2` and
# {glue:text}`elastic_order_3` ({numref}`fig-elastic-orders`). So the expansion does carry over. So
# does its weakness: at contrast 20, three terms are {glue:text}`elastic_plain_high` off.
#
# ## The continued fraction
#
# The remedy is that of {ref}`resummation`. One level mixes the two phases, with a share $f$ of
# inclusion, as ellipsoids in a surrounding medium $S$:
#
# $$
# \begin{aligned}
# F &= \bigl\langle (C + \tilde C)^{-1} \bigr\rangle^{-1} - \tilde C, \\
# \tilde C &= P^{-1} - S .
# \end{aligned}
# $$ (eq-elastic-level)
#
# Here $P$ is Hill's tensor for that ellipsoid in $S$, and $\tilde C$ says how firmly the surroundings
# grip it. The next level supplies $S$. The ellipsoid comes from $S_2$, and the second level's share is
# $\zeta$, both as for conduction. Shear needs one more three-point parameter, Milton and Phan-Thien's
# $\eta$. It is another weighted sum of the harmonics $\zeta_m$ that the sections already gave us:
#
# $$
# \eta = \tfrac{5}{21}\zeta + \tfrac{160}{147}\zeta_4 - 0.264\,\zeta_6 - \dots
# $$
#
# So one set of statistics serves both physics. With nothing learned, this fraction is
# {glue:text}`elastic_resummed_high` off at contrast 20, which on this block is hardly better than the plain
# series. Its merit is that it needs only sections, and has later levels that can be learned.

# %% tags=["remove-cell"]
from nce.studies.volumes import scans, stiffness, strained
from nce.studies.volumes import stiffness_trials as trials
from nce.studies.volumes.models import SEALED_FOLD
from nce.studies.volumes.solved import FAMILY

made, real = trials.held_out(), trials.real()
sealed = {name: column[stiffness.FOLD == SEALED_FOLD] for name, column in made.items()}
trial = [(each, ratio) for each in (made, real) for ratio in (0, 0.05)]
viz.quote("d", elastic_media=len(stiffness.FOLD), elastic_scans=len(scans.SCANS))

# %% [markdown]
# ## Learning the later levels
#
# As in {ref}`sections`, a small network learns the later levels, which decide how well each phase is
# connected. We start from the network for conduction, and fit its last layer again. The teacher is
# the solver, on {glue:text}`elastic_media` generated media. Each is solved with empty pores and at
# contrasts of up to 60, with either phase the stiffer, and with Poisson's ratios from 0.05 to 0.42.
# Voxels are too stiff, so each answer is extrapolated to fine ones ({ref}`volumes`).

# %%
porous = nce.Elasticity(matrix=(1, 0.2), inclusion=0)
found = nce.estimate(sample, porous)
print(found)

check = nce.solve(volume, porous, tolerance=1e-3, extrapolate=True)
print("The solver:", {axis: round(value, 3) for axis, value in check.young.items()})

# %% [markdown]
# Whatever the network says, the answer is a possible stiffness, because every level is a possible
# mixture. It turns with the sample, and does not depend on which phase is called the inclusion. If the
# phases share one shear modulus, it gives the exact result that Hill found for that case.
#
# We test it in two ways ({numref}`tab-elastic`). Each generated medium is estimated by a network that
# saw none of its family. And the finished model is tried on {glue:text}`elastic_scans` public
# volumes, cropped to at most 160³ voxels, on which it was not trained. The truth is always the
# extrapolated solver, and not a measurement.

# %% mystnb={"table": {"caption": "The mean error of Young's modulus, from 24 sections and the true fraction. Moduli below 2% of the stiffer phase's are left out. Mori–Tanaka and the self-consistent scheme get the ellipsoid's shape, and the first gets whichever matrix suits it better. The two fitted laws have two numbers for each column, fitted to the other families or the other scans.", "name": "tab-elastic"}} tags=["hide-input"]
methods = ["Mori–Tanaka", "self-consistent", "power of the fraction", "untrained"]
methods += ["fit to conductivity", "estimate"]
rows = {
    name: [trials.errors(each, name, ratio).mean() for each, ratio in trial] for name in methods
}
rows["its worst case"] = [trials.errors(each, "estimate", ratio).max() for each, ratio in trial]
rows["its 90% interval holds"] = [trials.coverage(each, ratio) for each, ratio in trial]
rows["from one section"] = [trials.errors(each, "lone estimate", r).mean() for each, r in trial]
rows["that interval holds"] = [trials.coverage(each, ratio, "lone ") for each, ratio in trial]
titles = ["generated, pores", "generated, contrast 20", "scans, pores", "scans, contrast 20"]
viz.table(rows, ["method", *titles], ".1%")

# %% mystnb={"figure": {"caption": "The estimate against the solver, with empty pores. Both are in units of the solid's Young's modulus, and the line is perfect agreement. An estimate below 0.005 is drawn at that value.", "name": "fig-elastic-parity"}, "image": {"alt": "Points lie close to the diagonal at high moduli, and scatter more at low ones."}} tags=["hide-input"]
ax = viz.panels(1)
for each, label, style in ((made, "families left out", "."), (real, "public volumes", "o")):
    kept = trials.counted(each, 0)
    colour = {".": viz.colour("estimate"), "o": "C1"}[style]
    ax.loglog(
        each["true"][kept], each["estimate"][kept].clip(0.005), style, color=colour, label=label
    )
ax.axline((0.1, 0.1), (1, 1), color="k", linewidth=0.8)
ax.set(xlabel="Young's modulus from the solver", ylabel="estimate")
legend = ax.legend()
# %% tags=["remove-cell"]
estimate, rival = rows["estimate"], rows["fit to conductivity"]
assert all(estimate[k] < rows[name][k] for k in range(4) for name in methods[:-1])
assert estimate[1] < rival[1] / 2 and estimate[3] < rival[3] / 2 and estimate[0] > 0.8 * rival[0]
kept = trials.counted(made, 0)
miss, size = trials.errors(made, "estimate", 0), made["true"][kept]
families = FAMILY[np.nonzero(kept)[0]]
by_family = {name: miss[families == name].mean() for name in set(families)}
assert set(sorted(by_family, key=by_family.get)[-2:]) == {"cracks", "sheets"}, by_family
assert miss[size > 0.3].mean() < miss[size < 0.1].mean() / 4
power = np.polyfit(np.log(made["conductivity"][kept][size > 0.1]), np.log(size[size > 0.1]), 1)[0]
sharp = strained.SCANS.load()["error"][:, 0, :3].max(1) < 0.1
resolved = trials.errors({name: column[sharp] for name, column in real.items()}, "estimate", 0)
assert 1.2 < power < 1.6 and resolved.mean() < estimate[2] / 1.5
viz.quote(".1f", elastic_power=power)
viz.quote("d", elastic_sharp=sharp.sum())
viz.quote(".1%", elastic_real_mild=estimate[3], elastic_made_mild=estimate[1])
viz.quote(
    ".0%",
    elastic_made_porous=estimate[0],
    elastic_real_porous=estimate[2],
    elastic_rival=rival[0],
    elastic_sealed=trials.errors(sealed, "estimate", 0).mean(),
    elastic_stiff=miss[size > 0.3].mean(),
    elastic_limp=miss[size < 0.1].mean(),
    elastic_cracks=by_family["cracks"],
    elastic_resolved=resolved.mean(),
)

# %% [markdown]
# **For two solids the estimate is good.** At contrast 20 it is {glue:text}`elastic_made_mild` off on
# the generated media and {glue:text}`elastic_real_mild` on the scans, which is less than half the error
# of any rival. **With empty pores it is rough:** {glue:text}`elastic_made_porous` and
# {glue:text}`elastic_real_porous`. On the generated media, a simple power of our estimated
# *conductivity* does nearly as well, at {glue:text}`elastic_rival`. Five of the families were kept out of
# every choice that we made, and on those the error is {glue:text}`elastic_sealed`.
#
# The scans are not quite a blind test. Our first model gave the layered separator no stiffness at
# all, because its layers could slide. We then coupled the three axes' surroundings, and chose how
# strongly on generated media.
#
# ## Where it fails
#
# - **Limp solids.** A porous solid that keeps more than 30% of its modulus is {glue:text}`elastic_stiff`
#   off. One that keeps less than 10% is {glue:text}`elastic_limp` off ({numref}`fig-elastic-parity`).
#   Young's modulus goes about as the conductivity to the power {glue:text}`elastic_power`, so any
#   mistake about how well the solid is connected counts for more here.
# - **Cracks and thin sheets** are the worst families. Cracks are {glue:text}`elastic_cracks` off.
# - **Coarse scans.** Where grains meet in narrow contacts, the solver's own limit is in doubt. With
#   empty pores, only {glue:text}`elastic_sharp` of the scans fix it to within 10%. On those the estimate
#   is {glue:text}`elastic_resolved` off.
# - **Contacts that no picture shows.** We take touching grains to be welded. {ref}`laboratory` shows
#   what that costs, and `nce.fit` can learn a correction from a few measured moduli ({ref}`api-elasticity`).
#
# ## What was shown
#
# - The strong-contrast series holds for a vector equation, with matrices in place of numbers. Its
#   kernel can be learned too: see {ref}`three-dimensions`.
# - Its continued fraction needs no new statistics, so the same sections give conductivity and stiffness.
# - The estimate is within a few percent for composites and for stiff porous solids. For limp ones, read
#   its interval, or solve a scan.
#
# ## What to try
#
# 1. Give both phases one shear modulus. Which order of {eq}`eq-elastic-series` is then exact?
# 2. Raise the matrix's Poisson's ratio to 0.49, and compare the solver's voxels with their limit.
# 3. Draw Young's modulus against the direction in the xy plane, with `young_along(found.tensor, directions)`.
