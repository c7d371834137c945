"""What the series needs to know of a physical problem: its contrast and its kernel."""

from nce.physics.conduction import Conduction

Physics = Conduction

__all__ = ["Conduction", "Physics"]


def check_physics(physics: object) -> None:
    if not isinstance(physics, Conduction):
        raise ValueError(f"physics must be a Conduction(matrix, inclusion), got {physics!r}")


def check_expandable(physics: Physics) -> None:
    check_physics(physics)
    if physics.matrix == 0:
        raise ValueError(
            "matrix must be above 0, because the series expands about it, got 0. "
            "Swap the phases: invert the image and make the insulator the inclusion"
        )
