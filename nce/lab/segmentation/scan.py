"""What reading a scan gives back."""

import base64
import html
from dataclasses import dataclass, field, replace

import numpy as np

from nce.exceptions import ImageWarning
from nce.lab.io.images.picture import Picture
from nce.lab.segmentation.split import Histogram

__all__ = ["ImageWarning", "Scan"]


@dataclass(frozen=True, eq=False)
class Scan:
    """A two-phase image, with what its file says about it.

    In Jupyter it displays as the phase's outline over the picture, beside the histogram.

    Attributes
    ----------
    image
        Indexed [y, x] or [z, y, x]. True for the inclusion, and False outside the mask.
    spacing
        The size of a pixel, in (x, y, z) order. None if the file gives none.
    unit
        The unit of the spacing, such as "µm". None if the file gives none.
    mask
        True where a pixel counts. None if all do.
    phase
        Which pixels were taken for the inclusion, in a few words.
    fraction_error
        The half-width by which `fraction` moves within the plausible cuts of a grey or coloured
        picture. It is 0 for one that was already segmented.
    labels
        Each pixel's class, where there are more than two, and otherwise None: the stored labels,
        or 0, 1, 2 and so on from the lowest values to the highest under `threshold="auto"`.
    """

    image: np.ndarray
    spacing: tuple[float, ...] | None
    unit: str | None
    mask: np.ndarray | None
    phase: str
    _middle: Picture | None = field(default=None, repr=False)
    fraction_error: float = 0.0
    labels: np.ndarray | None = None
    _histogram: Histogram | None = field(default=None, repr=False)

    @property
    def fraction(self) -> float:
        """The inclusion's share of the pixels that count."""
        counted = self.image.size if self.mask is None else np.count_nonzero(self.mask)
        return int(np.count_nonzero(self.image)) / int(counted)

    @property
    def low(self) -> float:
        """The least plausible `fraction`: that less `fraction_error`, and at least 0."""
        return max(self.fraction - self.fraction_error, 0.0)

    @property
    def high(self) -> float:
        """The greatest plausible `fraction`."""
        return min(self.fraction + self.fraction_error, 1.0)

    @property
    def preview(self) -> np.ndarray | None:
        """The picture, or plane nz // 2 of a volume, as a viewer shows it: grey or RGB bytes."""
        return None if self._middle is None else self._middle.as_shown()

    def shown_with(self, middle: Picture, histogram: Histogram | None) -> "Scan":
        """The same scan, which displays over this picture and beside this histogram."""
        return replace(self, _middle=middle, _histogram=histogram)

    def _repr_html_(self) -> str:
        from nce.lab.segmentation import display  # Matplotlib is slow to load

        caption, png = display.draw(self)
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        text = html.escape(f"Inclusion: {self.phase}. {caption}")
        return f'<img src="{source}" alt="The segmentation" width="680"><p>{text}</p>'
