"""A small convolutional network that reads the same sections, and is told the fraction too.

Like the shipped model it is spared the magnification: its pictures are scaled to one feature width.
"""

import numpy as np
import torch
from torch import nn

from nce.lab.segmentation.features import feature_width
from nce.studies.store import Row, Study
from nce.studies.volumes import cuts, models, solved

_STEPS, _BATCH, _CROP, _WIDTH = 2500, 16, 64, 32
# Each convolution's channels in and out, its side and its stride.
_LAYERS = [(1, 8, 5, 2), (8, 16, 3, 2), (16, _WIDTH, 3, 2), (_WIDTH, _WIDTH, 3, 1)]
# The features' width in pixels, once scaled.
_FEATURE = 6
# The error to expect at each ratio, which sets its weight in the loss.
_TYPICAL = torch.tensor([0.06, 0.03, 0.005])


class _Network(nn.Module):
    """For one axis: two planes that hold it along their rows, and the plane across it."""

    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for before, after, side, stride in _LAYERS:
            convolution = nn.Conv2d(before, after, side, stride, padding=side // 2)
            layers += [convolution, nn.BatchNorm2d(after), nn.ReLU()]
        self.eye = nn.Sequential(*layers)
        self.head = nn.Sequential(nn.Linear(2 * _WIDTH + 2, 64), nn.SiLU(), nn.Linear(64, 3))

    def forward(self, planes: list[torch.Tensor], fraction: torch.Tensor) -> torch.Tensor:
        """A plane is a stack of sections; in training, one stack for each volume."""
        if self.training:  # one pass, so that batch normalisation sees all three alike
            maps = self.eye(torch.cat(planes).flatten(0, 1)[:, None] - 0.5)
            seen = maps.mean((2, 3)).unflatten(0, (3, len(fraction), -1)).mean(2)
        else:
            seen = torch.stack([self.eye(p[:, None] - 0.5).mean((0, 2, 3))[None] for p in planes])
        share, ratios = fraction[:, None], torch.tensor(solved.RATIOS)
        along, also_along, across = seen
        known = torch.cat([along + also_along, across, share.logit(), 4 * share - 2], 1)
        low, high = ratios / (share * ratios + 1 - share), share + (1 - share) * ratios
        return low + (high - low) * (self.head(known) + share.logit()).sigmoid()


def _scaled(sections: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    width = np.mean([feature_width(np.hstack(list(stack))) for stack in sections.values()])
    shortest = min(min(stack.shape[1:]) for stack in sections.values())
    return cuts.enlarged(sections, max(float(_FEATURE / width), (_CROP + 1) / shortest))


def _facing(sections: dict[str, np.ndarray], axis: int) -> list[np.ndarray]:
    name = "xyz"[axis]
    along = [
        stack if plane[0] == name else stack.mT
        for plane, stack in sections.items()
        if name in plane
    ]
    return [*along, sections["xyz".replace(name, "")]]


def _train(_: int) -> Row:
    rows, rng = np.flatnonzero(models.FOLD != models.SEALED_FOLD), np.random.default_rng(0)
    sections = [_scaled(models.views(index)[0]) for index in rows.tolist()]
    fractions, true = solved.SOLVED.load()["fraction"][rows], models.examples().true.numpy()[rows]
    cases = np.argwhere(~np.isnan(true).all(2))
    torch.manual_seed(0)
    network = _Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=_STEPS)

    def crop(stack: np.ndarray) -> np.ndarray:
        top, left = rng.integers(stack.shape[1] - _CROP + 1, size=2)
        down, across = rng.choice([-1, 1], 2)
        pair = stack[rng.integers(len(stack), size=2), top : top + _CROP, left : left + _CROP]
        return pair[:, ::down, ::across]

    for _ in range(_STEPS):
        media, swaps, axes = rng.choice(cases, _BATCH).T
        crops = [
            [crop(stack) ^ bool(swap) for stack in _facing(sections[medium], axis)]
            for medium, swap, axis in zip(media, swaps, axes, strict=True)
        ]
        wanted = torch.tensor(true[media, swaps, :, axes]).float()
        shares = np.where(swaps, 1.0 - fractions[media].astype(float), fractions[media])
        planes = list(torch.tensor(np.array(crops)).float().unbind(1))
        predicted = network(planes, torch.tensor(shares).float())
        optimiser.zero_grad()
        known, wanted = ~wanted.isnan(), wanted.nan_to_num()
        ((predicted - wanted).abs() / (wanted + 0.01) / _TYPICAL)[known].mean().backward()
        optimiser.step()
        schedule.step()
    return {name: value.numpy() for name, value in network.state_dict().items()}


CNN = Study("media-cnn", 1, _train)


def predict(sections: dict[str, np.ndarray], fraction: float) -> np.ndarray:
    """Shape (2, ratios, 3)."""
    network, sections = _Network().eval(), _scaled(sections)
    network.load_state_dict({name: torch.tensor(column[0]) for name, column in CNN.load().items()})
    predicted = np.empty((2, len(solved.RATIOS), 3), np.float32)
    for side, exchanged in enumerate((False, True)):
        share = torch.tensor([1 - fraction if exchanged else fraction]).float()
        for axis in range(3):
            planes = [torch.tensor(stack ^ exchanged).float() for stack in _facing(sections, axis)]
            with torch.no_grad():
                predicted[side, :, axis] = network(planes, share)[0].numpy()
    return predicted
