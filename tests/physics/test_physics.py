"""What every physics owes the rest of the library."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import nce
from nce import physics as kinds

IMAGE = nce.gaussian_field((64, 64), 5, 0.4, rng=0)


@pytest.mark.parametrize(
    "physics",
    [
        nce.Conduction(5, 1),
        nce.Wave(1, 2, 0.3, 0.1),
        nce.Wave(1, 2, 0.3, 0.1, polarisation="out-of-plane"),
    ],
)
def test_a_physics_describes_what_its_solver_returns(physics):
    tensor = nce.solve(IMAGE, physics).tensor
    assert tensor.shape == (physics.side(2),) * 2 and tensor.dtype == physics.dtype
    if bounds := physics.bounds(IMAGE.mean()):
        assert all(bounds[0] < value < bounds[1] for value in np.linalg.eigvalsh(tensor))
    assert kinds.restore(json.loads(json.dumps(physics.saved()))) == physics


def test_a_new_physics_needs_one_class():
    @dataclass(frozen=True)
    class Stiffness(kinds.Physics):
        matrix: float
        inclusion: float
        quantity = "stiffness"

    assert kinds.restore(Stiffness(1, 2).saved()) == Stiffness(1, 2)
    with pytest.raises(ValueError, match="no kernel for .*Stiffness"):
        nce.expand(IMAGE, Stiffness(1, 2))
