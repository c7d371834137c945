"""Whether the shipped model gives one answer for one medium, however it is photographed."""

import numpy as np

from nce.lab.sections.model import shipped
from nce.studies.store import Row, Study
from nce.studies.volumes import cuts, models, refined
from nce.studies.volumes.smooth import KINDS

# Pixels to a radius. Each picture is two periods wide.
PIXELS, FLIPPED = (4, 6, 10, 20, 40), 0.005


def _row(index: int) -> Row:
    medium, rng = refined.medium(index), np.random.default_rng(index)
    finest = medium.scan(PIXELS[-1])
    sections, side, pictures = cuts.sections(finest), len(finest), []
    for pixels in PIXELS:
        lines = np.arange(0, 2 * side, PIXELS[-1] / pixels).astype(int) % side
        pictures.append({name: stack[:, lines][..., lines] for name, stack in sections.items()})
    pictures += [cuts.speckled(each, FLIPPED, rng) for each in pictures]
    samples = [models.sample(each, finest.mean()) for each in pictures]
    clean, flipped = np.split(models.predictions(shipped(), samples), 2)
    return {"clean": clean, "flipped": flipped}


MAGNIFIED = Study("smooth-magnified", len(KINDS), _row)
