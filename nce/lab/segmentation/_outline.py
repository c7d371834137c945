"""A core or plug in air or in a sleeve: noticing one, and finding its outline.

Uniform layers are peeled from the outside. The sample is the convex hull of what is left, so
pores that open onto its side still belong to it.
"""

from itertools import chain, product

import numpy as np

from nce.lab.io.images.picture import Picture

_MOST_LAYERS = 4  # round the sample, such as air and a sleeve
# Surroundings are this share of a picture, and so much deeper than a pore. Beside them the sample
# holds at least this much of its usual share of solid.
_LEAST_OUTSIDE, _DEEPER, _SOLID_SKIN = 0.1, 2.1, 0.8
_SPECK = 0.02  # of the largest piece
_MOST_ON_RIM = 0.05  # the share of a uniform layer that may differ from it
# The shares of a hull that the body touches, and of the region that it keeps: at least these for a
# sample; and below and above these if it only joins a solid's pores.
_TOUCHED, _KEPT, _PORES_TOUCHED, _PORES_KEPT = 0.4, 0.15, 0.2, 0.7
_CONVEX = 0.6  # a hull is touched this often, over the body's share of its inside
_CLEAR = 5  # times the noise


def is_surrounded(image: np.ndarray, valid: np.ndarray | None) -> bool:
    """Whether one phase fills a convex body, with a void beside it far deeper than any within."""
    if min(image.shape[-2:]) < 40 or image.all() or not image.any():
        return False
    ends = [(slice(1 + n // 12), slice(-1 - n // 12, None)) for n in image.shape]
    bars = [product(*ends[:a], [slice(None)], *ends[a + 1 :]) for a in range(3)]
    corners = product(*ends) if image.ndim == 2 else chain(*bars)
    if all(0.01 < image[at].mean() < 0.99 for at in corners):
        return False  # with both phases in every corner, reading need not wait for SciPy
    from scipy import ndimage

    places = [np.arange(0, n, 1 + n // (400 if image.ndim == 2 else 80)) for n in image.shape]
    image = image[np.ix_(*places)]
    counted = np.ones_like(image) if valid is None else valid[np.ix_(*places)]
    for body in map(_without_specks, (image, counted & ~image)):
        if (hull := _hull(body, places)) is None:
            continue
        inside = _within(hull, places) & counted
        outside = counted & ~inside
        skin = inside & ndimage.binary_dilation(outside, iterations=2)
        if outside.sum() < _LEAST_OUTSIDE * counted.sum() or not skin.any():
            continue
        depth = ndimage.distance_transform_cdt(~body)
        deeper = np.quantile(depth[outside], 0.98) / max(np.quantile(depth[inside], 0.98), 1)
        box = body[ndimage.find_objects(inside.view(np.uint8))[0]]
        lines = broken(box[len(box) // 2] if box.ndim == 3 else box)
        if deeper * lines**0.5 > _DEEPER and body[skin].mean() > _SOLID_SKIN * body[inside].mean():
            return True
    return False


def _without_specks(phase: np.ndarray) -> np.ndarray:
    from scipy import ndimage

    pieces, _ = ndimage.label(phase)
    sizes = np.bincount(pieces.ravel())
    sizes[0] = 0
    return (sizes > _SPECK * sizes.max())[pieces]


def broken(plane: np.ndarray) -> float:
    """The share of lines on which a phase comes in several runs, as one particle never does."""
    starts = (np.diff(plane.astype(np.int8), axis=axis, prepend=0) > 0 for axis in (0, 1))
    return min(float((each.sum(axis) > 1).mean()) for axis, each in enumerate(starts))


def outline(picture: Picture, grey: bool) -> np.ndarray | None:
    """True inside the sample, or None if nothing surrounds it."""
    from scipy import ndimage

    from nce.lab.segmentation._filtering import Tiles, smoothed, span_of

    most = 512 if len(picture.shape) == 2 else 112
    places = [np.linspace(0, n - 1, min(n, most)).round().astype(int) for n in picture.shape]
    few = np.ix_(*places)
    values = picture.brightness(few).astype(np.float32)
    region = np.isfinite(values) & (True if picture.valid is None else picture.valid[few])
    if grey:
        span = span_of(values[region], tail=0.01)
        width = Tiles(values, region, values.ndim).width_for(span / 2)
        values = smoothed(values, region, width, tuple(range(values.ndim)))

    def shell(solid: np.ndarray, start: int, stop: int) -> np.ndarray:
        """The volume's own faces are no surface of the sample."""
        depth = ndimage.distance_transform_cdt(solid, "taxicab")
        return (start < depth) & (depth <= stop)

    rim = shell(region, 0, 2)
    if not rim.any():  # with no mask, start from the corners
        rim[np.ix_(*(np.r_[: 1 + len(p) // 25, -1 - len(p) // 25 : 0] for p in places))] = True
    accepted = None
    for _ in range(_MOST_LAYERS):
        body = _unlike(values, region, rim & region, grey)
        if body[rim].mean() > _MOST_ON_RIM or (hull := _hull(body, places)) is None:
            break
        inside = _within(hull, places) & region
        if grey and (just_outside := shell(~inside, 1, 3) & region).any():
            closer = _unlike(values, region, just_outside, grey) & inside
            if closer.sum() > 0.7 * body.sum() and (tighter := _hull(closer, places)) is not None:
                body, hull, inside = closer, tighter, _within(tighter, places) & region
        skin = shell(inside, 0, 3)
        if not skin.any():
            break
        # The hull of a dense solid's few pores touches them only here and there.
        touched, kept = body[skin].mean(), inside.sum() / region.sum()
        convincing = touched > _TOUCHED and kept > _KEPT
        only_pores = touched < _PORES_TOUCHED and kept > _PORES_KEPT
        if not convincing and (accepted is not None or only_pores):
            break
        accepted, concave = hull, touched < _CONVEX * body[inside].mean()
        blurred = 2 if grey else 1  # how deep the layer just peeled may still show
        region, rim = inside, shell(inside, blurred, blurred + 2)
    if accepted is None:
        return None
    if concave:
        picture.warnings.append(
            'may not be convex, in which case mask="auto" has left air inside its outline. Check '
            "that in a report"
        )
    return _within(accepted, [np.arange(side) for side in picture.shape])


def _unlike(values: np.ndarray, region: np.ndarray, rim: np.ndarray, grey: bool) -> np.ndarray:
    """What differs from the rim, but for specks."""
    away = abs(values - np.quantile(values[rim], 0.5, method="lower"))
    cut = 0.0
    if grey:
        noise = np.median(away[rim])
        clear = away[region & (away > max(_CLEAR * noise, 0.15 * np.quantile(away[region], 0.99)))]
        cut = np.median(clear) / 2 if clear.size else np.inf
        cut = cut if cut > _CLEAR * noise else np.inf  # the rim is as varied as the rest
    return _without_specks(region & (away > cut))


def _hull(body: np.ndarray, places: list[np.ndarray]) -> np.ndarray | None:
    """The hull's faces, as rows (normal, offset) that are negative inside."""
    from scipy.spatial import ConvexHull, QhullError

    if not body.any():
        return None
    rows = np.nonzero(body.any(axis=-1))
    ends = [body.argmax(axis=-1)[rows], -1 - body[..., ::-1].argmax(axis=-1)[rows]]
    points = [[p[i] for p, i in zip(places, (*rows, end), strict=True)] for end in ends]
    try:
        return np.unique(ConvexHull(np.hstack(points).T).equations.round(9), axis=0)
    except QhullError:  # it is flat
        return None


def _within(faces: np.ndarray, places: list[np.ndarray]) -> np.ndarray:
    """Each face limits x from one side, so a row of a convex body is one run."""
    *_, y, x = places
    inside = np.empty([len(p) for p in places], bool).reshape(-1, len(y), len(x))
    along_y, along_x, offset = faces.T[-3:]
    along_z = faces[:, 0] if len(places) == 3 else 0
    slope = np.where(along_x == 0, 1e-12, along_x)
    for plane, z in zip(inside, places[0], strict=False):
        rest = y[:, None] * along_y + offset + z * along_z
        limits = (1e-4 - rest) / slope
        first, last = limits[:, slope < 0].max(axis=1), limits[:, slope > 0].min(axis=1)
        plane[:] = (first[:, None] <= x) & (x <= last[:, None])
    return inside.reshape([len(p) for p in places])
