"""From a sensitivity map to a microstructure."""

from nce.common import addresses
from nce.design import zones
from nce.design.goals import Design, optimise
from nce.design.measures import (
    hyperuniformity_index,
    interface_density,
    matched_random,
    window_variance,
    zone_power,
)
from nce.design.objectives import Directional, Target
from nce.design.stealthy import stealthy_field

__all__ = [
    "Design",
    "Directional",
    "LossMap",
    "Target",
    "Verdict",
    "export_challenge",
    "hyperuniformity_index",
    "interface_density",
    "learn_loss_map",
    "matched_random",
    "optimise",
    "reconstruct",
    "score_proposal",
    "stealthy_field",
    "window_variance",
    "zone_power",
    "zones",
]

__getattr__ = addresses.forward(__name__)
