"""Each physics' model for sections."""

from functools import cache
from typing import Any

from nce.lab.sections import storage
from nce.lab.sections.elastic import ElasticModel
from nce.lab.sections.model import SHIPPED, SectionModel, shipped
from nce.learning import archive
from nce.physics import Conduction, Elasticity, Physics

MODELS: dict[type, type[SectionModel]] = {Conduction: SectionModel, Elasticity: ElasticModel}
SHIPPED_ELASTIC = SHIPPED.with_name("shipped-elastic.npz")


def shipped_for(physics: Physics) -> SectionModel:
    if type(physics) not in MODELS:
        raise ValueError(f"physics must be a Conduction or an Elasticity, got {physics!r}")
    model = _elastic() if isinstance(physics, Elasticity) else shipped()
    return model.with_physics(physics)


def model_from_fields(fields: dict[str, Any]) -> SectionModel:
    return MODELS[type(fields["physics"])](**fields)


@cache
def _elastic() -> ElasticModel:
    return ElasticModel(**archive.read(SHIPPED_ELASTIC, storage.fields))
