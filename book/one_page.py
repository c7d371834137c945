# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (one-page)=
# # NCE on one page
#
# *How much code does it take to learn a kernel from measurements?*
#
# The series turns $S_2$ into a conductivity by summing it against a kernel. Cut off at order 2, it
# is a few per cent wrong. **Neural Contrast Expansion** (NCE) {cite:p}`nie2025` keeps that sum, and
# lets measurements choose the kernel. Despite the name there is no network of neurons: what is
# learned is a function $t(\mathbf r)$ that we can draw.
#
# Here is the whole method at order 2, in under a hundred lines. The library supplies only the data:
# 64 {ref}`Gaussian fields <fields>` of conductivities 5 and 20, each with 256 patches, its
# fraction, and the solver's tensor as its "measurement".

# %%
import matplotlib.pyplot as plt
import numpy as np
import torch
from scipy.special import jv

from nce import studies

materials = [studies.DATASETS["mixed-train"].draw(index)[:2] for index in range(64)]
measured = torch.tensor(studies.load("mixed-train")[1][:64])
phi = torch.tensor([image.mean() for image, _ in materials])[:, None, None]
train, test = slice(0, 48), slice(48, 64)

# %% [markdown]
# ## From patches to S₂
#
# A Fourier transform counts the pairs at every lag. Padding with zeros stops them from wrapping
# round, and we divide by the number of pairs that fit in a patch, as in {ref}`correlations`.

# %%
lag = np.arange(-31, 32)
x, y = np.meshgrid(lag, lag)


def correlation(patches, fraction):
    """S₂ − φ², scaled so that its peak is that of the whole material."""
    power = abs(np.fft.rfft2(patches - patches.mean(), (96, 96))) ** 2
    found = np.fft.irfft2(power.mean(0))[y, x] / ((64 - abs(x)) * (64 - abs(y)))
    return found * fraction * (1 - fraction) / patches.var()


pairs = torch.tensor(np.array([correlation(cut, image.mean()) for image, cut in materials]))

# %% [markdown]
# ## The series
#
# In 2D and at order 2, equations {eq}`eq-series` and {eq}`eq-second-order` say that
# $D = \beta\phi I - \beta^2 A_2$, where $A_2$ is the sum of the kernel times $S_2 - \phi^2$. The
# last two functions convert between $D$ and the tensor $\Sigma$.

# %%
sigma0, beta, eye = 5, (20 - 5) / (20 + 5), torch.eye(2).double()


def series(kernel, pairs):
    return beta * phi * eye - beta**2 * torch.einsum("ijyx,myx->mij", kernel, pairs)


def to_d(tensor):
    return (beta * phi) ** 2 * torch.linalg.solve(tensor - sigma0 * eye, tensor + sigma0 * eye)


def to_tensor(d):
    return sigma0 * torch.linalg.solve(d - (beta * phi) ** 2 * eye, d + (beta * phi) ** 2 * eye)


# %% [markdown]
# ## A kernel that can learn
#
# The paper builds its kernel from ripples like those on a drum. Each **mode** is a Bessel function
# of the distance times a harmonic of the angle, and a power of the distance makes them all fade. We
# learn each mode's weight in each entry of the kernel, starting from zero, and that power. The
# origin is the cavity, and stays empty.

# %%
r, angle = np.hypot(x, y), np.arctan2(y, x)
harmonics = [(0, np.cos), (2, np.cos), (2, np.sin), (4, np.cos), (4, np.sin)]
modes = [jv(n, a * r) * f(n * angle) for n, f in harmonics for a in np.geomspace(0.03, 1.5, 8)]
modes, distance = torch.tensor(np.array(modes) * (r > 0)), torch.tensor(r.clip(min=1))

weights = torch.zeros(3, len(modes), dtype=torch.float64, requires_grad=True)
decay = torch.tensor(1.0, requires_grad=True)


def kernel():
    xx, xy, yy = torch.einsum("em,myx->eyx", weights, modes) / distance**decay
    return torch.stack([xx, xy, xy, yy]).unflatten(0, (2, 2))


# %% [markdown]
# ## Training
#
# The loss is the misfit of $D$, plus three penalties. The first favours few modes, and we make it
# strong so that the kernel is easy to read. The others ask for what the analytic kernel has away
# from the origin: no trace, and no curl. Adam, a form of gradient descent, lowers the loss in steps
# that we let shrink.


# %%
def penalties(t, outside):
    along_y, along_x = torch.gradient(t, dim=(2, 3))
    trace, curl = t[0, 0] + t[1, 1], along_y[:, 0] - along_x[:, 1]
    physics = 0.01 * trace[outside].square().mean() + 0.1 * curl[:, outside].square().mean()
    return 1e-4 * weights.abs().sum() + physics


def error(kernel, rows):
    miss = to_tensor(series(kernel, pairs)) - measured
    return (miss.norm(dim=(1, 2)) / measured.norm(dim=(1, 2)))[rows].mean().item()


optimiser, history = torch.optim.Adam([weights, decay], lr=0.003), []
slowing = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, 1000)
for _ in range(1000):
    t = kernel()
    misfit = (series(t, pairs) - to_d(measured))[train].square().sum((1, 2)).mean()
    loss = misfit + penalties(t, distance >= 4)
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    slowing.step()
    history.append([loss.item(), error(t, train), error(t, test)])

# %% [markdown]
# ## Ask it why
#
# The prediction is a smooth function of $S_2$, so PyTorch can differentiate it. The derivative of a
# property with respect to $S_2$ at each lag is its **sensitivity map**. We ask what makes a
# material conduct better along $x$ than along $y$.

# %% mystnb={"figure": {"caption": "Left: the loss during training. Middle: the mean error of the tensor. Right: the learned sensitivity map of one held-out material, near the origin.", "name": "fig-one-page"}, "image": {"alt": "A falling loss, two falling error curves, and a map with red lobes left and right of the centre and blue lobes above and below."}}
tensor = to_tensor(series(kernel(), pairs.requires_grad_()))[-1]
(tensor[0, 0] - tensor[1, 1]).backward()
sensitivity, history = pairs.grad[-1, 19:44, 19:44], np.array(history)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(9, 2.7), layout="constrained")
left.semilogy(history[:, 0])
left.set(xlabel="step", ylabel="loss")
middle.plot(100 * history[:, 1:], label=["training", "held out"])
middle.set(xlabel="step", ylabel="error (%)", ylim=(0, 8))
middle.legend()
shown = right.pcolormesh(lag[19:44], lag[19:44], sensitivity, cmap="RdBu_r", vmin=-0.6, vmax=0.6)
right.set(xlabel="lag x (pixels)", ylabel="lag y (pixels)", aspect="equal")
_ = figure.colorbar(shown, label="∂(Σxx − Σyy)/∂S₂")

# %% tags=["remove-cell"]
import nce
from nce import viz
from nce.series.tensors import d_from_tensor
from nce.studies.agreement import cosine

physics, (image, cut) = studies.CONDUCTION, materials[0]
samples, true = studies.load("mixed-train")[0][:64], measured.numpy()
counted = nce.correlations.autocovariance(cut, image.mean())[32:95, 32:95]
assert np.allclose(pairs[0].detach(), counted, atol=1e-12)
assert np.allclose(to_d(measured), d_from_tensor(true, phi.flatten().numpy(), physics))

analytic = torch.tensor(physics.kernel([x, y]))
by_hand = to_tensor(series(analytic, pairs)).detach().numpy()
expanded = np.array([nce.expand(sample, physics, order=2).tensor for sample in samples])
series_gap = studies.relative_errors(by_hand, expanded).mean()

library = nce.fit(samples[train], true[train], physics, order=2, recipe="paper", l1=1e-4)
library_error = studies.relative_errors(library.predict(samples[test]), true[test]).mean()
learned, unlearned = error(kernel(), test), error(analytic, test)
alike = cosine(pairs.grad[-1].numpy(), analytic[0, 0].numpy())
assert series_gap < 0.01 and learned < unlearned / 2 and 0.5 < learned / library_error < 1.5
assert alike > 0.5 and sensitivity[12, 14:21].min() > 0 > sensitivity[14:21, 12].max()
viz.quote(".1%", page_error=learned, page_series=unlearned, page_library=library_error)
viz.quote(".1%", page_gap=series_gap)

# %% [markdown]
# On the sixteen materials that it never saw, the learned kernel is {glue:text}`page_error` off,
# where the analytic kernel is {glue:text}`page_series` off ({numref}`fig-one-page`). The map says
# that correlation along the current helps it, and correlation across the current blocks it. The
# penalties allow either sign, so the measurements taught it that.
#
# ## What was shown
#
# - NCE is one sum, a kernel with free weights, and a loss on measured tensors. It needs no local
#   fields.
# - This page agrees with the library. Its $S_2$ is the same, and its series is within
#   {glue:text}`page_gap`. Its fit of the paper's NCE to these materials is
#   {glue:text}`page_library` off.
#
# The library adds $S_3$, learns the modes' wavenumbers too, and chooses the penalties. See
# {ref}`recipe`.
#
# ## What to try
#
# ::::{admonition} Exercise: too few measurements
# :class: tip
# Set `train = slice(0, 6)`. Which curve of {numref}`fig-one-page` tells you that something is
# wrong?
#
# :::{dropdown} Solution
# Only that of the held-out error. The kernel has more weights than six tensors have entries, so the
# loss can fall while the predictions for new materials do not improve.
# :::
# ::::
