"""Each physical problem: its tensor's shape and type, its bounds, its kernel, its saved form."""

from collections.abc import Mapping
from typing import Any

from nce.common import addresses
from nce.exceptions import ResolutionWarning
from nce.physics.base import Physics
from nce.physics.conduction import Conduction
from nce.physics.elasticity import Elasticity
from nce.physics.wave import Wave

__all__ = ["Conduction", "Elasticity", "Physics", "ResolutionWarning", "Wave"]

# By the name that a model file holds.
KINDS: dict[str, type[Physics]] = {"Conduction": Conduction, "Wave": Wave, "Elasticity": Elasticity}


def restore(saved: Mapping[str, Any]) -> Any:
    """The physics whose `saved()` this is."""
    fields = dict(saved)
    return KINDS[fields.pop("kind")](**fields)


def check_physics(physics: object, kind: type | None = None) -> None:
    """Refuse anything but a physics, or anything but `kind` if given."""
    if not isinstance(physics, kind or Physics):
        names = [kind.__name__] if kind else KINDS
        allowed = " or ".join(f"{'an' if name[0] in 'AEIOU' else 'a'} {name}" for name in names)
        raise ValueError(f"physics must be {allowed}, got {physics!r}")


def check_expandable(physics: Physics) -> None:
    check_physics(physics)
    physics.check_expandable()


__getattr__ = addresses.forward(__name__)
