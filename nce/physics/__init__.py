"""Each physical problem: its tensor's shape and type, its bounds, its kernel, its saved form."""

import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any

from nce.common import addresses
from nce.exceptions import ResolutionWarning
from nce.physics.base import KINDS, Physics, is_built_in
from nce.physics.conduction import Conduction
from nce.physics.elasticity import Elasticity
from nce.physics.wave import Wave

__all__ = ["Conduction", "Elasticity", "Physics", "ResolutionWarning", "Wave"]


class UndefinedPhysicsError(ValueError):
    """A saved physics needs a class that this program has not defined."""


def restore(saved: Mapping[str, Any]) -> Any:
    """The physics whose `saved()` this is. Its class must be defined: nothing is imported."""
    fields = dict(saved)
    kind = str(fields.pop("kind"))
    name = kind.rpartition(".")[2]
    if kind in KINDS and "." not in kind:
        return KINDS[kind](**fields)
    # A reader's class may have moved, as from a notebook to a module.
    namesakes = [kind] if kind in KINDS else [each for each in KINDS if each.endswith(f".{name}")]
    if len(namesakes) > 1:
        raise UndefinedPhysicsError(
            f"its physics is {kind}, which could be any of {', '.join(namesakes)}. Import only one"
        )
    if not namesakes or set(fields) != _field_names(KINDS[namesakes[0]]):
        raise UndefinedPhysicsError(
            f"its physics is {kind}. Define or import the class {name} first, as a subclass of "
            f"nce.Physics with the fields {', '.join(fields)}"
        )
    return KINDS[namesakes[0]](**{field: _hashable(value) for field, value in fields.items()})


def check_physics(physics: object, kind: type | None = None) -> None:
    """Refuse anything but a physics, or anything but `kind` and its equation if given."""
    if not isinstance(physics, Physics) or not isinstance(physics, kind or Physics):
        allowed = "a Conduction or a Wave or an Elasticity, or your own subclass of Physics"
        raise ValueError(f"physics must be {_named(kind) if kind else allowed}, got {physics!r}")
    if is_built_in(physics):
        return
    if kind in (Conduction, Elasticity, Wave):
        raise ValueError(
            f"physics must be {_named(kind)}, got {physics!r}, which changes its parent's equation"
        )
    _check_class(physics)


def check_expandable(physics: Physics) -> None:
    check_physics(physics)
    physics.check_expandable()


def _check_class(physics: Physics) -> None:
    name = type(physics).__name__
    if not {"matrix", "inclusion"} <= _field_names(type(physics)) or physics.__hash__ is None:
        raise ValueError(
            f"{name} must be a @dataclass(frozen=True) with the fields matrix and inclusion"
        )
    for field, value in physics.saved().items():
        if not isinstance(value, Hashable):
            raise ValueError(f"{name}.{field} must be a number, text or a tuple, got {value!r}")
    if not callable(physics.side):
        raise ValueError(f"{name}.side must be a method, as in `def side(self, ndim=2): return 1`")
    if callable(physics.cavity):
        raise ValueError(f"{name}.cavity must be a number, as in `cavity = 0`")


def _named(kind: type) -> str:
    return f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"


def _field_names(kind: type) -> set[str]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {field.name for field in fields if field.init}


def _hashable(value: Any) -> Any:
    """JSON turns a tuple into a list."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


__getattr__ = addresses.forward(__name__)
