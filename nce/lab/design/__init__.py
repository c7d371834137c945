"""Designs from outside a fitted model: a map learned for a beam, and anyone's proposal."""

from nce.lab.design.loss_maps import LossMap, learn_loss_map
from nce.lab.design.proposals import Verdict, export_challenge, score_proposal

__all__ = ["LossMap", "Verdict", "export_challenge", "learn_loss_map", "score_proposal"]
