# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (own-equation)=
# # Your own equation
#
# *Your material obeys neither conduction nor a wave equation. What must you write to use NCE?*
#
# One small class. We write it here for a substance that diffuses while it is used up, as oxygen is
# in a tissue. It is supplied at the rate $f$ everywhere, and each phase consumes it at its own rate
# $\sigma$. Its concentration $u$ obeys the **screened Poisson equation**,
#
# $$-\nabla^2 u + \sigma(\mathbf x)\,u = f.$$
#
# The effective rate is $\Sigma = \langle\sigma u\rangle/\langle u\rangle$. The substance gathers
# where it is used slowly, so $\Sigma$ is less than the mean of $\sigma$. How much less depends on
# the pattern.
#
# ## The class
#
# The library needs three facts about an equation. {py:class}`nce.Physics` states them in general.
#
# - The **side** $n$ of the effective tensor. Our rate is one number, so $n = 1$.
# - The **cavity** $c$. It is 1 if the field is a gradient, which jumps at an interface. Our $u$ is
#   continuous, so $c = 0$.
# - The **kernel** $t = c - n\sigma_0\Gamma$, where $\Gamma$ is the Green's function of the matrix
#   alone: the concentration around a point source. Here $\Gamma = 1/(q^2 + \sigma_0)$, or in real
#   space the Bessel function $K_0(r\sqrt{\sigma_0})/2\pi$.
#
# The contrast $\beta$ follows from the first two. We add the equation that the kernel obeys away
# from the origin, for the paper's penalty, and a solver. Lengths are in pixels.

# %%
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import k0

import nce
from nce import viz


@dataclass(frozen=True)
class Screened(nce.Physics):
    matrix: float
    inclusion: float
    cavity = 0

    def side(self, ndim=2):
        return 1

    def kernel(self, lag):
        green = k0(np.sqrt(self.matrix) * np.hypot(*lag)) / (2 * np.pi)
        return np.array([[-self.matrix * green]])

    def fourier_kernel(self, q):
        squared = sum(2 - 2 * np.cos(k) for k in q)  # q², as the solver's differences see it
        return np.array([[-self.matrix / (squared + self.matrix)]])

    def kernel_equations(self, derivatives):
        t, _, _, t_xx, _, t_yy = derivatives
        return {"pde": (t_xx + t_yy - self.matrix * t)[None, :, :, None, None]}

    def solve_periodic(self, image):
        rate = np.where(image, self.inclusion, self.matrix)

        def left_side(flat):
            u = flat.reshape(image.shape)
            neighbours = sum(np.roll(u, step, axis) for step in (-1, 1) for axis in (0, 1))
            return (4 * u - neighbours + rate * u).ravel()

        u, failed = cg(LinearOperator((image.size,) * 2, left_side), np.ones(image.size), rtol=1e-8)
        if failed:
            raise RuntimeError("conjugate gradients did not converge")
        return 1 / u.mean()  # all that is supplied is used up, so ⟨σu⟩ = f = 1


physics = Screened(matrix=0.04, inclusion=0.004)

# %% [markdown]
# ## An exact check
#
# Never trust a new equation before it has met an exact answer. In layers of equal thickness $a$,
# the concentration in each is a constant plus a hyperbolic cosine. Matching $u$ and its slope at the
# interfaces gives $\Sigma$ in closed form.


# %%
def exact(thickness):
    rates = np.array([physics.matrix, physics.inclusion])
    resistance = (1 / (np.sqrt(rates) * np.tanh(np.sqrt(rates) * thickness / 2))).sum()
    return 1 / ((1 / rates).mean() - np.ptp(1 / rates) ** 2 / (thickness * resistance))


rows = {}
for thickness in (8, 16, 32):
    layers = nce.media.laminate((4, 2 * thickness), period=2 * thickness)
    series = [nce.expand(layers, physics, order).tensor.item() for order in (1, 2, 3, 20)]
    rows[thickness] = [*series, nce.solve(layers, physics).tensor.item(), exact(thickness)]

# %% mystnb={"table": {"caption": "The effective rate of layers, per pixel squared.", "name": "tab-own-layers"}}
methods = ["order 1", "order 2", "order 3", "order 20", "solver", "exact"]
by_method = dict(zip(methods, np.transpose(list(rows.values())), strict=True))
viz.table(by_method, ["thickness (pixels)", *map(str, rows)], ".5f")

# %% tags=["remove-cell"]
first, *_, last, solved_layers, closed = np.array(list(rows.values())).T
grid_error = abs(solved_layers / closed - 1).max()
assert np.allclose(first, 0.022) and np.allclose(last, solved_layers, rtol=1e-4)
assert grid_error < 0.005 and (np.diff(closed) < 0).all()
viz.quote(".1%", own_grid=grid_error)

# %% [markdown]
# Order 1 is the mean rate, whatever the thickness ({numref}`tab-own-layers`). Higher orders approach
# the solver, which is within {glue:text}`own_grid` of the exact answer. Thicker layers consume more
# slowly.
#
# A sign is easily lost, so the library makes a check of its own. Before it uses a kernel, it
# compares it with the solver on faint stripes.


# %%
class WrongSign(Screened):
    def fourier_kernel(self, q):
        return -super().fourier_kernel(q)


try:
    nce.expand(layers, WrongSign(0.04, 0.004))
except ValueError as error:
    refusal = str(error)
print(refusal)

# %% [markdown]
# ## A fit
#
# Now suppose that we could measure $\Sigma$, but knew only the equation that the kernel obeys.
# The paper's NCE starts from a kernel of zero, and never calls `kernel` or `fourier_kernel`. We give
# it 32 random media with the solver's answers as measurements, and keep 16 more to test it.

# %%
rng = np.random.default_rng(0)
images = [
    nce.gaussian_field(
        (128, 128), rng.uniform(2, 12, 2), rng.uniform(0.3, 0.7), rng.uniform(0, np.pi), rng
    )
    for _ in range(48)
]
samples = [nce.correlate(image) for image in images]
measured = np.array([nce.solve(image, physics).tensor for image in images])
model = nce.fit(samples[:32], measured[:32], physics, recipe="paper")

# %% mystnb={"table": {"caption": "The mean error of the effective rate, on the 16 media left out.", "name": "tab-own-errors"}}
predictions = {
    "mean rate": [nce.expand(sample, physics, 1).tensor for sample in samples[32:]],
    "series, order 3": [nce.expand(sample, physics, 3).tensor for sample in samples[32:]],
    "paper's NCE": model.predict(samples[32:]),
}
errors = {name: [abs(each / measured[32:] - 1).mean()] for name, each in predictions.items()}
viz.table(errors, ["method", "error"], ".2%")

# %% [markdown]
# ## A map
#
# The sensitivity map says which wavevectors of the pattern change the rate. We draw the learned map
# beside that of the analytic series.

# %% mystnb={"figure": {"caption": "The derivative of the effective rate with respect to the spectral density, for one medium that was left out.", "name": "fig-own-map"}, "image": {"alt": "Two similar maps, each with a round blue spot at the centre that fades outwards."}}
learned = model.sensitivity(samples[-1], domain="fourier")
analytic = nce.sensitivity(samples[-1], physics, domain="fourier")
near = abs(learned.x) < 0.8
maps = {"learned": learned.values[near][:, near], "analytic": analytic.values[near][:, near]}
axes = ("qx (radians per pixel)", "qy (radians per pixel)")
viz.signed_maps(maps, "∂Σ/∂S (pixel⁻²)", x=learned.x[near], y=learned.y[near], axes=axes)

# %% tags=["remove-cell"]
from nce.studies.agreement import cosine

(by_mean,), (by_series,), (by_nce,) = errors.values()
alike = cosine(*maps.values())
free = nce.fit(samples[:32], measured[:32], physics, recipe="paper", pde=0)
free_map = free.sensitivity(samples[-1], domain="fourier").values[near][:, near]
free_error = abs(free.predict(samples[32:]) / measured[32:] - 1).mean()
free_alike = cosine(free_map, maps["analytic"])
centre = near.sum() // 2
assert "sign or scale" in refusal
assert by_nce < by_series < by_mean / 5 and alike > 0.98
assert all(each[centre, centre] < 10 * each[centre, -1] < 0 for each in maps.values())
assert free_alike < 0.9 and by_nce < free_error < by_mean / 5
viz.quote(".1%", own_mean=by_mean, own_series=by_series, own_nce=by_nce, own_free=free_error)
viz.quote(".3f", own_cosine=alike, own_free_cosine=free_alike)

# %% [markdown]
# The learned kernel is {glue:text}`own_nce` off, where the analytic series at the same order is
# {glue:text}`own_series` off, and the mean rate {glue:text}`own_mean`
# ({numref}`tab-own-errors`). The two maps are nearly the same ({numref}`fig-own-map`): their cosine
# is {glue:text}`own_cosine`, where 1 would mean equal shapes. Long waves in the pattern lower the
# rate, and short ones hardly matter, because diffusion evens them out. The penalty allows a kernel
# of either sign and any size, so the measurements taught it those.
#
# ## What was shown
#
# - An equation of your own is one subclass of `nce.Physics`, with its side, its cavity and its
#   kernel. With a solver, the library can check that kernel's sign and scale.
# - The same class serves `solve`, `expand`, `fit` and the maps. Write only the methods that you
#   need: an error names any that is missing.
#
# A saved model holds the class's name and its fields, but no code, so define the class before you
# call `nce.load_model`. The resummed series, the bounds and the estimates from sections do not carry
# over to a new equation.
#
# ## What to try
#
# ::::{admonition} Exercise: when even the equation is unknown
# :class: tip
# Fit again with `pde=0`, so that nothing is asked of the kernel. What happens to the error, and to
# the map?
#
# :::{dropdown} Solution
# The error rises to {glue:text}`own_free`, still far below that of the mean rate. The map's cosine with
# the analytic one falls from {glue:text}`own_cosine` to {glue:text}`own_free_cosine`.
# Many kernels predict well, and the equation picks the physical one among them.
# :::
# ::::
