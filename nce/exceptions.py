"""Every warning that the library gives, so that one can be filtered without loading its source."""


class DivergenceWarning(RuntimeWarning):
    """The terms of the series have stopped shrinking."""


class ResolutionWarning(RuntimeWarning):
    """The grid is too coarse for the wavelength, or the cell too small for the damping."""


class GeometryWarning(UserWarning):
    """The answer reflects the sample's outline, and not only its material."""


class FeatureSizeWarning(UserWarning):
    """Features are too thin for the pixels, or too long for the window that the model sees."""


class ImageWarning(UserWarning):
    """An image was read in one way where it could mean another, or part of it was not used."""


class MeasurementWarning(UserWarning):
    """Measurements were read, but something in them is probably not what was meant."""


class FractionWarning(UserWarning):
    """A stated fraction is far from the one that the images show."""


class BoundsWarning(MeasurementWarning):
    """A measurement lies outside the bounds that its phases and their fraction allow."""


class EstimateWarning(UserWarning):
    """The sections cast doubt on an estimate's assumptions."""
