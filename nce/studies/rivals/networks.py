"""A convolutional network and a Fourier neural operator, and the loop that trains both."""

from dataclasses import dataclass

import torch
from torch import nn

from nce.common.progress import progress

_BATCH, _HEAD = 16, 64


@dataclass(frozen=True)
class _Network:
    """`width` channels read the lags up to `reach`. AdamW takes `steps` steps in one cycle."""

    reach: int = 16
    width: int = 8
    steps: int = 1000
    rate: float = 1e-2
    decay: float = 1e-2

    def train(
        self, maps: torch.Tensor, fractions: torch.Tensor, targets: torch.Tensor
    ) -> nn.Module:
        """Minimise the mean length of the error, which is what the studies report."""
        network = _Regressor(self.encoder(), maps, targets)
        maps, fractions, targets = maps.float(), fractions.float(), targets.float()
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=self.decay, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, self.rate, self.steps)
        for _ in progress(range(self.steps), type(self).__name__):
            batch = torch.randperm(len(maps))[:_BATCH]
            errors = network(maps[batch], fractions[batch]) - targets[batch]
            optimiser.zero_grad()
            (errors / network.unit).norm(dim=1).mean().backward()
            optimiser.step()
            schedule.step()
        return network.requires_grad_(False)

    def encoder(self) -> nn.Module:
        raise NotImplementedError


@dataclass(frozen=True)
class CNN(_Network):
    """Strided convolutions down to a few pixels, then a dense head that also reads φ."""

    def encoder(self) -> nn.Module:
        layers, channels, side = nn.Sequential(), 1, 2 * self.reach + 1
        while side > 5:
            wider = min(self.width * 2 ** (len(layers) // 2), 4 * self.width)
            layers.extend([nn.Conv2d(channels, wider, 3, stride=2, padding=1), nn.GELU()])
            channels, side = wider, (side + 1) // 2
        return layers.append(nn.Flatten())


@dataclass(frozen=True)
class FNO(_Network):
    """Fourier layers that keep `modes` wavenumbers each way, then a learned integral and a head."""

    modes: int = 6
    depth: int = 2

    def encoder(self) -> nn.Module:
        return _Operator(self)


class _Regressor(nn.Module):
    def __init__(self, encoder: nn.Module, maps: torch.Tensor, targets: torch.Tensor) -> None:
        super().__init__()
        self.encoder, self.mean = encoder, maps.mean(0).float()
        self.spread = (maps - self.mean).std().item() or 1.0
        self.unit = targets.std().item() or 1.0
        features = encoder(self.mean[None, None]).shape[1]
        self.read_map, self.read_fraction = nn.Linear(features, _HEAD), nn.Linear(1, _HEAD)
        self.head = nn.Sequential(
            nn.GELU(), nn.Linear(_HEAD, _HEAD), nn.GELU(), nn.Linear(_HEAD, targets.shape[1])
        )

    def forward(self, maps: torch.Tensor, fractions: torch.Tensor) -> torch.Tensor:
        features = self.encoder(((maps.float() - self.mean) / self.spread)[:, None])
        fraction = self.read_fraction(4 * fractions.float()[:, None] - 2)
        return self.unit * self.head(self.read_map(features) + fraction)


class _Operator(nn.Module):
    """Channels come last. So few modes are kept that matrix products beat the FFT."""

    def __init__(self, settings: FNO) -> None:
        super().__init__()
        side, width = 2 * settings.reach + 1, settings.width
        lag = torch.arange(side) - settings.reach
        points = torch.cartesian_prod(lag, lag) / side
        modes = torch.cartesian_prod(
            torch.arange(1 - settings.modes, settings.modes), torch.arange(settings.modes)
        )
        phases = 2 * torch.pi * modes.float() @ points.T
        self.waves = torch.stack([phases.cos(), -phases.sin()], 1).flatten(0, 1)
        self.points = 4 * points
        self.lift = nn.Linear(3, width)
        self.local = nn.ModuleList(nn.Linear(width, width) for _ in range(settings.depth))
        self.spectral = nn.Parameter(
            torch.randn(settings.depth, len(modes), 2, width, width) / (2 * width)
        )
        self.quadrature = nn.Parameter(torch.randn(8, side**2) / side)

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        values = maps.flatten(1).T[..., None]
        points = self.points[:, None].expand(-1, len(maps), -1)
        field = self.lift(torch.cat([values, points], 2))
        for local, (real, imaginary) in zip(self.local, self.spectral.movedim(2, 1), strict=True):
            spectrum = self.waves @ field.flatten(1) / len(field)
            a, b = spectrum.view(-1, 2, *field.shape[1:]).unbind(1)
            mixed = torch.stack([a @ real - b @ imaginary, a @ imaginary + b @ real], 1)
            smooth = self.waves.T @ mixed.view(spectrum.shape)
            field = nn.functional.gelu(local(field) + smooth.view(field.shape))
        integrals = self.quadrature @ field.flatten(1)
        return integrals.view(-1, *field.shape[1:]).transpose(0, 1).flatten(1)
