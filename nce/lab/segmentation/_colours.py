"""A phase by its colour in a photograph: a name, or roughly its (red, green, blue)."""

from typing import Any

import numpy as np

from nce.lab.io.images.picture import Picture
from nce.lab.segmentation._filtering import Points, Tiles, slabs
from nce.lab.segmentation.split import HUES, Histogram, Split

_LEEWAY, _FADING = 0.05, 0.2  # of the way from one colour to the other
_MOST_ERROR, _MOST_FADING = 0.01, 0.05  # unwarned: of the pixels, and of the phase
_BRIGHTNESS_IGNORED = 0.6  # since shade and dirt change it within a phase
_COMMON = 0.25  # of one side's pixels: such a colour is no blurred edge
# On the scale of 0 to 255:
_LEAST_CHROMA = 20  # of a colour that has a name
_FURTHEST = 110  # from the colour asked for to the one taken
_DISTINCT = 25  # between two colours of one phase
_CONTRAST = 70  # between phases, as assumed in choosing the smoothing


def likeness(colours: np.ndarray, wanted: Any) -> np.ndarray:
    """Above 1 for colours, from 0 to 255, that answer to a name or lie nearest a colour."""
    if isinstance(wanted, str):
        red, green, blue = colours.T
        chroma = red - (green + blue) / 2 + 1j * np.sqrt(0.75) * (green - blue)
        hue, reach = np.radians(HUES[wanted])
        strength = np.where(abs(np.angle(chroma * np.exp(-1j * hue))) <= reach, abs(chroma), 0)
        strongest = np.quantile(strength, 0.9995, method="higher")
        if strongest < _LEAST_CHROMA:
            return np.zeros_like(strength)
        return strength / (0.5 * np.median(strength[strength > 0.4 * strongest]))
    colours = colours - _BRIGHTNESS_IGNORED * colours.mean(axis=-1, keepdims=True)
    wanted = wanted - _BRIGHTNESS_IGNORED * np.mean(wanted, axis=-1, keepdims=True)
    away = np.linalg.norm(colours - wanted, axis=1)
    nearest = np.quantile(away, 0.001, method="lower")
    if nearest > _FURTHEST:
        return np.zeros_like(away)
    centre = np.median(colours[away <= nearest], axis=0)
    for _ in range(3):  # move to the middle of the colours that are really there
        away = np.linalg.norm(colours - centre, axis=1)
        reach = 0.3 * np.quantile(away, 0.999) + 1e-3
        centre = colours[away <= max(reach, away.min())].mean(axis=0)
    return 2 - away / reach


def split(picture: Picture, wanted: Any) -> Split | None:
    """Cut halfway between the phase's colours and the nearest other. None if it is not there."""
    from scipy.cluster.vq import vq

    values, ndim = picture.values, len(picture.shape)
    tiles = Tiles(values, picture.unobscured, ndim)
    brightest = float(np.nanmax(tiles.values))
    scale = 1.0 if values.dtype == np.uint8 else 255 / (brightest or 1)
    if values.dtype.kind == "f" and brightest <= 1:
        scale = 255.0
    given: Any = wanted if isinstance(wanted, str) else np.array(wanted, float)
    if not isinstance(wanted, str) and max(wanted) > 255:
        given = given * scale
    width = max(tiles.width_for(_CONTRAST / scale), 0.5 if picture.lossy else 0.0)
    points = tiles.points(width)
    colours = points.values * np.float32(scale)
    alike = likeness(points.coarser * scale, given)
    inside, outside = alike > 1, alike < 0.5  # those between are mixtures
    if (points.flat & ~inside & ~outside).sum() > 2 * inside.sum():  # or a phase with a cast
        outside = ~inside
    if not inside.any() or not outside.any():
        return None
    ours, our_shares = _centres(colours, points, inside, most=3)
    theirs, their_shares = _centres(colours, points, outside, most=8)
    theirs = _unmixed(theirs, their_shares, others=ours[:1])
    ours = _unmixed(ours, our_shares, others=theirs)

    def position(pixels: np.ndarray) -> np.ndarray:
        """How far each lies along the line from the nearest other colour to the nearest of ours."""
        our, to_ours = vq(pixels, ours, check_finite=False)
        their, to_theirs = vq(pixels, theirs, check_finite=False)
        apart = ((ours[:, None] - theirs) ** 2).sum(axis=-1)
        return 0.5 + (to_theirs**2 - to_ours**2) / (2 * apart[our, their])

    image = np.empty(picture.shape, bool)
    for rows, own, slab in slabs(values, picture.valid, ndim, width):
        pixels = slab[own].reshape(-1, 3) * np.float32(scale)
        image[rows][own] = (position(pixels) > 0.5).reshape(slab[own].shape[:-1])
    positions = position(colours)
    fraction, error = (positions > 0.5).mean(), float((abs(positions - 0.5) < _LEEWAY).mean()) / 2
    # Flat pixels near the cut are not edges: the colour fades into another.
    fading = float((points.flat & (abs(positions - 0.5) < _FADING)).mean()) / 2
    error = float(np.hypot(error, fading))
    if fading > min(_MOST_ERROR, _MOST_FADING * fraction) or error > min(_MOST_ERROR, fraction / 5):
        picture.warnings.append(
            f"has no sharp limit to the colour {wanted}, so its fraction is "
            f"uncertain by ±{error:.2g} or more. Check the outline in a report"
        )
    typical = tuple(np.rint(np.median(colours[positions > 0.5], axis=0)).astype(int).tolist())
    did = f"smoothed by {width:g} pixels" if width else "not smoothed"
    text = f"{wanted}, found near {typical} (auto: {did}, cut halfway to the nearest other colour)"
    title = "from other colours (0) to the chosen one (1)"
    histogram = Histogram.of(positions.clip(-1, 2), 0.5, _LEEWAY, title)
    return Split(image, text, error, histogram=histogram)


def _centres(
    colours: np.ndarray, points: Points, side: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """A few colours that stand for one side's flat pixels, commonest first, and their shares."""
    from scipy.cluster.vq import kmeans, vq

    flat = points.flat | (points.activity <= np.quantile(points.activity[side], 0.2))
    colours = colours[side & flat][:5000]
    starts = colours[:1]
    while len(starts) < most:
        _, away = vq(colours, starts)
        if away.max() <= _DISTINCT:
            break
        starts = np.r_[starts, colours[[away.argmax()]]]
    centres, _ = kmeans(colours, starts, thresh=0.01)
    shares = np.bincount(vq(colours, centres)[0], minlength=len(centres)) / len(colours)
    return centres[np.argsort(-shares)], -np.sort(-shares)


def _unmixed(colours: np.ndarray, shares: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Without those that are only a blurred edge between a commoner one and one of the others."""
    kept = colours[:1]
    for colour, share in zip(colours[1:], shares[1:], strict=True):
        lines, steps = others[:, None] - kept, colour - kept
        along = (steps * lines).sum(axis=-1) / (lines**2).sum(axis=-1)
        aside = np.linalg.norm(steps - along[..., None] * lines, axis=-1)
        between = (along > 0.1) & (aside < 0.1 * np.linalg.norm(lines, axis=-1))
        if share > _COMMON or not between.any():
            kept = np.r_[kept, [colour]]
    return kept
