# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (resummation)=
# # Resummation: any contrast, from plane sections
#
# *Can the series describe a porous solid, whose contrast is infinite? And can flat pictures supply
# the terms for a three-dimensional material?*
#
# From here on the work is ours, and is not in the paper. This chapter
# removes two obstacles, with no learning yet. First we rewrite the series so that it holds at any
# contrast. Then we show that sections through a material contain its first terms.
#
# ## A power series cannot reach an insulator
#
# Take a random 3D material, made by cutting smoothed noise at a threshold (a *Gaussian field*). We
# sweep the inclusion from a poor conductor to a very good one.

# %%
import numpy as np
import sympy
from scipy import fft, integrate

import nce
from nce import media, series, viz
from nce.studies.volumes import cuts

volume = nce.gaussian_field((40, 40, 40), 3, fraction=0.45, rng=0)
contrasts = np.array([0.01, 0.03, 0.1, 0.3, 3, 10, 30, 100])
phases = [nce.Conduction(matrix=1, inclusion=h) for h in contrasts]

solved = [nce.solve(volume, physics, tolerance=0.01).tensor for physics in phases]
plain = [nce.expand(volume, physics, order=3).tensor for physics in phases]
resummed = [nce.expand(volume, physics, order=3, resum=True).tensor for physics in phases]

# %% mystnb={"figure": {"caption": "The same three terms, added as a power series and resummed as a continued fraction, against the solver on a 3D material. The values are means over the three axes, and the right panel shows their errors.", "name": "fig-resummed-sweep"}, "image": {"alt": "The resummed curve follows the solver over four decades of contrast, while the plain series leaves it at both ends."}} tags=["hide-input"]
named = {"solver": solved, "plain series, order 3": plain, "resummed series": resummed}
curves = {name: np.trace(tensors, axis1=1, axis2=2) / 3 for name, tensors in named.items()}
labels = {"xlabel": "contrast h", "ylabel": "conductivity (matrix = 1)"}
left, right = viz.panels(2)
viz.lines(left, contrasts, curves, xscale="log", yscale="log", **labels)
errors = {name: 100 * (curves[name] / curves["solver"] - 1) for name in list(curves)[1:]}
viz.lines(right, contrasts, errors, xscale="log", xlabel="contrast h", ylabel="error (%)")

# %% tags=["remove-cell"]
misses = {name: abs(values / curves["solver"] - 1) for name, values in curves.items()}
assert misses["plain series, order 3"][-1] > 2.5 * misses["resummed series"].max()
viz.quote(
    ".0%",
    sweep_plain=misses["plain series, order 3"][-1],
    sweep_resummed=misses["resummed series"][-1],
)

# %% [markdown]
# At contrast 100 the plain series is {glue:text}`sweep_plain` off ({numref}`fig-resummed-sweep`). It
# describes islands of inclusion in a matrix, and three terms cannot tell it that the islands have
# joined into paths. The resummed curve uses exactly the same three terms, and is
# {glue:text}`sweep_resummed` off. We now build it.
#
# ## One level: a mixture in a surrounding medium
#
# Put a grain into a uniform medium, and apply a field. Charges gather on the grain's ends, and their
# own field opposes the applied one. How strongly they do so depends on the grain's shape, through a
# number $N$ between 0 and 1 called the *depolarisation factor* ({numref}`fig-depolarisation`).

# %% mystnb={"figure": {"caption": "Three shapes in a field that points to the right. The broader the face that a shape turns to the field, the larger its depolarisation factor N.", "name": "fig-depolarisation"}, "image": {"alt": "A needle along the field, a circle, and a plate across the field, each with plus signs on its right side and minus signs on its left."}} tags=["hide-input"]
shapes = {
    "needle: N near 0": (1.3, 0.16, 1),
    "sphere: N = 1/3": (0.7, 0.7, 3),
    "plate: N near 1": (0.2, 1.0, 5),
}
turn = np.linspace(0, 2 * np.pi, 100)
for ax, (title, (a, b, charges)) in zip(viz.panels(3, height=2.3), shapes.items(), strict=True):
    ax.fill(a * np.cos(turn), b * np.sin(turn), facecolor="#f3d9a4", edgecolor="k")
    for angle in np.linspace(-1, 1, charges + 2)[1:-1] * 1.2:
        for sign, mark, colour in ((1, "+", "C3"), (-1, "−", "C0")):
            place = sign * (a * np.cos(angle) + 0.13), b * np.sin(angle)
            ax.text(*place, mark, color=colour, ha="center", va="center", fontsize=14)
    ax.annotate("field", (0.7, -1.2), (-0.9, -1.2), arrowprops={"arrowstyle": "->"}, va="center")
    ax.set(xlim=(-1.6, 1.6), ylim=(-1.4, 1.1), aspect="equal")
    ax.set_title(title, fontsize=10)
    ax.axis("off")

# %% [markdown]
# Now let many such grains lie in a medium of conductivity $\sigma_s$. A share $f$ of them are
# inclusion, $\sigma_1$, and the rest of matrix, $\sigma_0$. The field in a grain of conductivity
# $\sigma$ is proportional to $1/[N\sigma + (1 - N)\sigma_s]$. Dividing the grains' mean current by their
# mean field gives the conductivity of the mixture:
#
# $$
# \begin{aligned}
# &F(f, N, \sigma_s) = f\sigma_1 + (1 - f)\sigma_0 \\
# &\quad - \frac{f(1 - f)(\sigma_1 - \sigma_0)^2}{(1 - f)\sigma_1 + f\sigma_0 + (1/N - 1)\,\sigma_s} .
# \end{aligned}
# $$ (eq-level)
#
# It is the arithmetic mean, less a penalty for the current's detours. For $N = 0$ the penalty
# vanishes, as for resistors in parallel. For $N = 1$ we get the harmonic mean, as for resistors in
# series.
#
# ## Levels within levels
#
# What should the surrounding medium $\sigma_s$ be? The neighbours of a grain are again a mixture of the two
# phases, with some share and some shape of their own. So $\sigma_s$ has the same form, and so does *its*
# surrounding medium:
#
# $$
# \Sigma = F\bigl(\phi, N_0, F\bigl(\zeta, N_1, F(f_2, N_2, \dots)\bigr)\bigr) .
# $$ (eq-continued-fraction)
#
# Each $F$ sits in the denominator of the one before, so this is a *continued fraction*. It is
# exact. By the work of {cite:t}`bergman1976` and Milton (see {cite:t}`golden1983` and
# {cite:t}`kern2020`), the conductivity of any two-phase material along a principal axis has such a
# form, with every $f$ and $N$ between 0 and 1. These numbers depend on the geometry alone, so one
# list of them serves every contrast. And whatever values we give them, the result lies between the
# harmonic and the arithmetic mean.
#
# The first share is the fraction $\phi$. To find the next two numbers, expand
# {eq}`eq-continued-fraction` in powers of the contrast, and compare it with the series
# {eq}`eq-series`. The terms of second and third order agree if the following holds, where $A_2$
# and $A_3$ stand for their diagonal entries along that axis:
#
# $$
# \begin{gathered}
# N_0 = \frac1d\left(1 - \frac{A_2}{\phi(1 - \phi)}\right), \\
# \zeta = \frac{A_3}{d^2\,\phi(1 - \phi)\,N_0(1 - N_0)} .
# \end{gathered}
# $$ (eq-first-levels)
#
# So the two-point statistics give $N_0$, the mean shape of the features. The three-point statistics
# give $\zeta$, which we met in {ref}`expansion` as the three-point parameter. It now has a meaning:
# it is the share of inclusion in what *surrounds* the features. For separate balls of inclusion it
# is near 0, and for a foam whose walls are the inclusion it is near 1.

# %% tags=["remove-cell"]
f, n0, n1, z, beta, d, s0, s1, s = sympy.symbols("f n0 n1 z beta d s0 s1 s")


def level(f, n, s, s0, s1):
    return (
        f * s1
        + (1 - f) * s0
        - f * (1 - f) * (s1 - s0) ** 2 / ((1 - f) * s1 + f * s0 + (1 / n - 1) * s)
    )


fields = [1 / (n0 * sigma + (1 - n0) * s) for sigma in (s1, s0)]
ratio = (f * s1 * fields[0] + (1 - f) * s0 * fields[1]) / (f * fields[0] + (1 - f) * fields[1])
assert sympy.cancel(ratio - level(f, n0, s, s0, s1)) == 0

# The series in β against the continued fraction, at one arbitrary rational point.
f, n0, n1, z, d = *(sympy.Rational(k, 11) for k in (3, 5, 7, 2)), 3
h = (1 + (d - 1) * beta) / (1 - beta)
a2, a3 = f * (1 - f) * (1 - d * n0), d**2 * f * (1 - f) * n0 * (1 - n0) * z
summed = 1 + d * beta * f / (1 - beta * (a2 + beta * a3) / f - beta * f)
difference = sympy.cancel(summed - level(f, n0, level(z, n1, 1, 1, h), 1, h))
assert sympy.Poly(sympy.numer(difference), beta).monoms()[-1] == (4,)

# %% [markdown]
# ## Ending the continued fraction
#
# The later numbers would need the statistics of four and more points. Without them, the plainest
# guess is that every later level repeats the second, with round features: $f = \zeta$ and $N = 1/d$.
# The surrounding medium is then its own surrounding medium,
#
# $$
# \sigma_s = F(\zeta, 1/d, \sigma_s) ,
# $$ (eq-self-consistent)
#
# which is a quadratic equation for $\sigma_s$. It is Bruggeman's formula (1935; see {cite:t}`markel2016`),
# with $\zeta$ in the place of the fraction. If the matrix insulates, it gives $\sigma_s = 0$ for $\zeta$
# below $1/d$: the inclusion no longer forms a path through the material. Unlike a power series, the
# resummed series can thus have a *percolation threshold*, the fraction at which a path first
# appears. This ending is what
# `nce.expand(..., resum=True)` uses. {cite:t}`skolnick2025` discuss a closely related three-point
# formula of Torquato's.
#
# ## Three points always lie in a plane
#
# To use {eq}`eq-first-levels` we need $S_2$ and $S_3$ of a 3D material, and most laboratories can
# only cut, polish and photograph. But $S_3$ is the chance that the corners of a triangle all land in
# the inclusion, and a triangle is flat ({numref}`fig-triangle-in-plane`). If the material is
# *isotropic*, alike in all directions, it does not matter how the triangle is turned. We may as well
# lay it in the section.

# %% mystnb={"figure": {"caption": "A section through balls of one size. A triangle with arms r and s at an angle θ has the same chance to land on the inclusion here as anywhere in the volume.", "name": "fig-triangle-in-plane"}, "image": {"alt": "Discs of different sizes, with a triangle drawn between three of them."}} tags=["hide-input"]
balls = media.overlapping_ellipses((96, 96, 96), 9, 0.4, rng=1)
ax = viz.panels(height=3.4)
viz.image(ax, balls[0])
inside = np.argwhere(balls[0])[:, ::-1]
corners = np.array(
    [inside[np.hypot(*(inside - aim).T).argmin()] for aim in ((25, 25), (75, 35), (45, 75))]
)
ax.fill(*corners.T, fill=False, edgecolor="C3", linewidth=2)
ax.plot(*corners.T, "o", color="C3")
places = {
    "r": corners[[0, 1]].mean(0),
    "s": corners[[0, 2]].mean(0),
    "θ": [0.74, 0.13, 0.13] @ corners,
}
for name, place in places.items():
    ax.text(*place, name, ha="center", va="center", bbox={"boxstyle": "circle", "facecolor": "w"})

# %% [markdown]
# It remains to add the triangles up with the weights of three dimensions. This is the steepest step
# of the chapter, and on a first reading you may skip to {numref}`fig-zeta-sections`. Write
# $W(r, s, \theta) = S_3 - S_2(r)\,S_2(s)/\phi$ for the part of $S_3$ that pairs do not explain. For
# an isotropic material, the third term of the series reduces to (see {cite:t}`roberts1995`)
#
# $$
# \begin{aligned}
# \zeta &= \frac{9}{2\phi(1 - \phi)} \int \frac{dr}{r} \int \frac{ds}{s} \\
# &\quad\times\int_0^\pi \sin\theta\,P_2(\cos\theta)\;W\,d\theta ,
# \end{aligned}
# $$ (eq-zeta-3d)
#
# where $P_2(c) = (3c^2 - 1)/2$. Counting triangles one by one would be slow. A Fourier transform can
# do it for us, if the weight is a plain $\cos m\theta$. Let $R_m$ be the filter that multiplies the
# section's Fourier transform by $e^{im\alpha}$, where $\alpha$ is the direction of the wavevector. In
# space this filter's kernel has magnitude $m/(2\pi r^2)$, and its phase turns $m$ times around the origin. The
# square $|R_m\,\delta\chi|^2$ at a point is therefore a sum over two arms from that point, with the
# weight $\cos m\theta$. Averaging it over the inclusion gives
#
# $$
# \begin{aligned}
# \zeta_m &= \frac{\langle \chi\,|R_m\,\delta\chi|^2\rangle}{\langle |R_m\,\delta\chi|^2\rangle} \\
# &= \frac{m^2}{\pi\phi(1 - \phi)} \int \frac{dr}{r} \int \frac{ds}{s} \\
# &\quad\times\int_0^\pi \cos m\theta\;W\,d\theta .
# \end{aligned}
# $$ (eq-zeta-m)
#
# The two formulas differ only in the weight of the angle. So we write $\sin\theta\,P_2(\cos\theta)$
# as a series of cosines, in which only even $m \ge 2$ occur, and read off
#
# $$
# \begin{gathered}
# \zeta = \sum_{m = 2, 4, \dots} c_m\,\zeta_m, \\
# c_m = \frac{9}{m^2}\int_0^\pi \sin\theta\,P_2(\cos\theta)\cos m\theta\,d\theta .
# \end{gathered}
# $$ (eq-zeta-sections)


# %%
def weight(m):
    def shape(theta):
        return np.sin(theta) * (3 * np.cos(theta) ** 2 - 1) / 2

    return 9 / m**2 * integrate.quad(shape, 0, np.pi, weight="cos", wvar=m)[0]


weights = {m: weight(m) for m in range(2, 41, 2)}
print(
    *(f"c{m} = {weights[m]:.4f}" for m in (2, 4, 6, 8)),
    f"sum = {sum(weights.values()):.4f}",
    sep=",  ",
)

# %% [markdown]
# The weights fall quickly and sum to 1. The whole calculation is then a few Fourier transforms.


# %%
def zeta_from_sections(sections):
    """For a stack of periodic sections, by the formula above."""
    ky, kx = np.meshgrid(*map(fft.fftfreq, sections.shape[1:]), indexing="ij")
    direction = np.exp(1j * np.arctan2(ky, kx))
    spectrum = fft.fft2(sections - sections.mean())
    energies = {m: abs(fft.ifft2(spectrum * direction**m)) ** 2 for m in (2, 4, 6, 8)}
    shares = [(sections * energy).sum() / energy.sum() for energy in energies.values()]
    return np.average(shares, weights=[weights[m] for m in energies])


# %% [markdown]
# We check it against the $\zeta$ that the series finds in the whole volume, on three kinds of
# material and with each phase in turn. We also check what pixels do, by looking at one set of
# sections with coarser and coarser ones.

# %%
shape = (64, 64, 64)
materials = {
    "balls": [media.overlapping_ellipses(shape, 7, share, rng=1) for share in (0.15, 0.4, 0.7)],
    "Gaussian fields": [nce.gaussian_field(shape, 5, share, rng=1) for share in (0.1, 0.25, 0.4)],
    "mosaics": [media.voronoi_mosaic(shape, 10, share, rng=1) for share in (0.2, 0.35)],
}
zetas = {}
for name, volumes in materials.items():
    whole = np.array([series.three_point_parameter(each) for each in volumes])
    cut = np.array(
        [zeta_from_sections(np.concatenate(list(cuts.sections(each).values()))) for each in volumes]
    )
    zetas[name] = np.r_[whole, 1 - whole], np.r_[cut, 1 - cut]

fine = np.array([media.overlapping_ellipses((768, 768), 24, 0.4, rng=seed) for seed in range(2)])
steps = np.array([16, 8, 4, 2, 1])
by_pixel = np.array([zeta_from_sections(fine[:, ::step, ::step]) for step in steps])

# %% mystnb={"figure": {"caption": "Left: ζ from 24 sections, against ζ from the whole volume. Right: ζ of sections that show discs, as their features are drawn with more pixels.", "name": "fig-zeta-sections"}, "image": {"alt": "Points lie on the diagonal, beside a curve that falls and levels off."}} tags=["hide-input"]
from nce.lab.segmentation.features import feature_width

left, right = viz.panels(2)
left.plot([0, 1], [0, 1], color="0.7")
for name, (whole, cut) in zetas.items():
    viz.lines(left, whole, {name: cut}, "o", xlabel="ζ from the volume", ylabel="ζ from sections")
widths = feature_width(fine[0]) / steps
labels = {"xlabel": "width of the features (pixels)", "ylabel": "ζ from sections"}
viz.lines(right, widths, {"": by_pixel}, xscale="log", **labels)

# %% tags=["remove-cell"]
assert np.allclose([weights[2], weights[4], weights[6]], [6 / 5, -6 / 35, -2 / 105])
assert abs(sum(weights.values()) - 1) < 1e-3 and abs(weight(3)) < 1e-12
zeta_error = np.sqrt(np.mean(np.concatenate([whole - cut for whole, cut in zetas.values()]) ** 2))
assert zeta_error < 0.015
bias = by_pixel - by_pixel[-1]
assert bias[0] > bias[1] > bias[2] > 0 and by_pixel[0] < 0.5 and bias[1] > 2 * abs(bias[3])
viz.quote(".3f", zeta_error=zeta_error, zeta_bias=bias[1])
viz.quote(".0f", zeta_bias_width=widths[1])

# %% [markdown]
# The sections give $\zeta$ to within {glue:text}`zeta_error`, root mean square
# ({numref}`fig-zeta-sections`). Coarse pixels make the two phases look alike, and so pull
# it towards ½. With features
# {glue:text}`zeta_bias_width` pixels wide the shift is {glue:text}`zeta_bias`.
#
# ## Stretched materials
#
# Many materials are pressed, rolled or layered. We treat such a material as an isotropic one that
# has been stretched, so that its typical feature is an ellipsoid. Its $N_0$ is then that
# ellipsoid's depolarisation factor, as {cite:t}`gali2018` show for a stretched Gaussian field. A
# section cuts the ellipsoid in an ellipse, and the section's $S_2$ gives that ellipse's shape and
# tilt. Three sections at right angles fix the ellipsoid. `nce.correlate` finds it, undoes the
# stretch, and only then measures $\zeta$.

# %%
pressed = nce.gaussian_field((96, 96, 96), (9, 6, 3), 0.4, angle=(0.5, 0.3, 0), rng=0)
sample = nce.correlate(cuts.sections(pressed), dimension=3)

a2 = nce.expand(pressed, nce.Conduction(1, 2), order=2).coefficients[2]
from_volume = (np.eye(3) - a2 / pressed.var()) / 3

# %% mystnb={"table": {"caption": "The depolarisation tensor of a pressed and tilted material.", "name": "tab-depolarisation"}} tags=["hide-input"]
entries = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
tensors = {"24 sections": sample.depolarisation, "whole volume": from_volume}
rows = {name: [tensor[at] for at in entries.values()] for name, tensor in tensors.items()}
viz.table(rows, ["N₀ from", *entries], ".3f")

# %% tags=["remove-cell"]
depolarisation_error = abs(sample.depolarisation - from_volume).max()
assert depolarisation_error < 0.03 and abs(from_volume[0, 2]) > 2 * depolarisation_error
viz.quote(".3f", depolarisation_error=depolarisation_error)

# %% [markdown]
# The sections give every entry to within {glue:text}`depolarisation_error`, the tilt included. For a
# material that is not simply stretched, such as a mat of fibres, the ellipsoid is an approximation.
#
# ## What was shown
#
# - The terms of the series can be rearranged into a continued fraction, which stays between the
#   bounds at every contrast and can have a percolation threshold.
# - Its first numbers are the fraction $\phi$, the depolarisation $N_0$ from $S_2$, and $\zeta$ from
#   $S_3$. Plane sections supply all three.
# - The later levels were guessed. They decide how well the phases are connected, and so matter most
#   at high contrast. {ref}`training` learns them for flat materials, and {ref}`sections` for bulk ones.
#
# ## What to try
#
# 1. Repeat the first sweep with `order=1` and `order=2`. Which classical formula does `order=1` give?
# 2. Repeat it at a fraction of 0.2, with an insulating matrix. Does the guess
#    {eq}`eq-self-consistent` put the percolation threshold too high or too low?
# 3. Keep only $\zeta_2$ in `zeta_from_sections`. That is the three-point parameter of a 2D
#    material. How wrong is it for the balls?
