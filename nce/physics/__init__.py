"""What the series needs to know of a physical problem: its contrast and its kernel."""

from nce.physics.conduction import Conduction
from nce.physics.wave import ResolutionWarning, Wave

Physics = Conduction | Wave

__all__ = ["Conduction", "Physics", "ResolutionWarning", "Wave"]


def check_physics(physics: object, kind: type | None = None) -> None:
    """Refuse anything but a Conduction or a Wave, or anything but `kind` if given."""
    if not isinstance(physics, kind or Physics):
        allowed = kind.__name__ if kind else "Conduction or a Wave"
        raise ValueError(f"physics must be a {allowed}, got {physics!r}")


def check_expandable(physics: Physics) -> None:
    check_physics(physics)
    if isinstance(physics, Wave):
        physics.check_isotropic()
    if physics.matrix == 0:
        raise ValueError(
            "matrix must be above 0, because the series expands about it, got 0. "
            "Swap the phases: invert the image and make the insulator the inclusion"
        )
