"""The size of a pixel and the height of an information bar, from the headers of a TIFF."""

import math
import re
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

METRES = {"pm": 1e-12, "Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_MICRONS = ("um", "μm", "\\u00b5m", "micron", "microns", "micrometer", "micrometre")
_TESCAN_TAG = 50431
_FINEST_PRINT = 20.0  # in µm: a coarser resolution is a printer's default, not a measurement
_MICRONS_PER_UNIT = {2: 25400, 3: 10000, 4: 1000, 5: 1}  # TIFF's codes for inch, cm, mm and µm


class Calibration(NamedTuple):
    spacing: dict[str, float]
    unit: str | None
    warnings: list[str]


def _uncalibrated(*warnings: str) -> Calibration:
    return Calibration({}, None, list(warnings))


def unit_name(text: Any) -> str | None:
    name = str(text or "").strip()
    if name.lower() in ("", "pixel", "pixels", "px"):
        return None
    return "µm" if name.lower() in _MICRONS else name


def in_one_unit(sizes: dict[str, tuple[float, Any]]) -> Calibration:
    """Convert each axis's (size, unit) to the unit of the first."""
    units = {axis: unit_name(unit) for axis, (_, unit) in sizes.items()}
    first = next(iter(units.values()), None)
    if len(set(units.values())) > 1 and not set(units.values()) <= set(METRES):
        return _uncalibrated(f"gives its spacing in units that cannot be compared: {sizes}")
    spacing = {
        axis: float(size) * (METRES.get(units[axis] or "", 1) / METRES.get(first or "", 1))
        for axis, (size, _) in sizes.items()
    }
    return Calibration(spacing, first, [])


def spacing(tiff: Any, page: Any, series: int) -> Calibration:
    """What the first dialect that says anything says, for each axis that has a spacing."""
    try:
        for dialect in (partial(_ome, series=series), _imagej, _microscope, _avizo, _resolution):
            calibration = dialect(tiff, page)
            if calibration.spacing or calibration.warnings:
                return calibration
    except (ValueError, TypeError, LookupError, ElementTree.ParseError) as error:
        return _uncalibrated(f"has a header whose spacing cannot be read: {error}")
    return _uncalibrated()


def bar_rows(tiff: Any, page: Any) -> int:
    scanned = (tiff.fei_metadata or {}).get("Image", {})
    if scanned.get("ResolutionX") == page.imagewidth:
        rows = page.imagelength - scanned.get("ResolutionY", page.imagelength)
    else:
        rows = int(_tescan(page).get("ImageStripSize", 0))
    return rows if 0 < rows < page.imagelength / 2 else 0


def _ome(tiff: Any, page: Any, series: int) -> Calibration:
    if not tiff.is_ome:
        return _uncalibrated()
    images = ElementTree.fromstring(tiff.ome_metadata).findall(".//{*}Pixels")
    header = images[series].attrib if images else {}
    sizes = {}
    for axis in "xyz":
        key = f"PhysicalSize{axis.upper()}"
        if key in header:
            sizes[axis] = (float(header[key]), header.get(f"{key}Unit", "µm"))
    return in_one_unit(sizes)


def _imagej(tiff: Any, page: Any) -> Calibration:
    header = tiff.imagej_metadata or {}
    unit, (width, height) = header.get("unit"), _pixel_sides(page)
    if not (unit_name(unit) or "spacing" in header):
        return _uncalibrated()
    if unit == "inch" and "spacing" not in header:
        return _resolution(tiff, page)
    sizes = {"x": (width, unit), "y": (height, header.get("yunit", unit))}
    # ImageJ itself leaves out a spacing of 1, which is also what it shows if none was ever set.
    implied = "spacing" not in header and header.get("slices", 1) > 1 and not page.software
    if "spacing" in header or implied:
        sizes["z"] = (abs(header.get("spacing", 1)), header.get("zunit", unit))
    spacing, unit, warnings = in_one_unit(sizes)
    if implied and spacing and spacing["x"] != spacing["z"]:
        warnings.append(f"gives no spacing along z, which to ImageJ means 1 {unit}")
    return Calibration(spacing, unit, warnings)


def _microscope(tiff: Any, page: Any) -> Calibration:
    """Scanning electron microscopes by Thermo Fisher (FEI), Tescan and Zeiss."""
    fei, tescan = (tiff.fei_metadata or {}).get("Scan", {}), _tescan(page)
    if "PixelWidth" in fei:
        return Calibration({"x": fei["PixelWidth"] * 1e6, "y": fei["PixelHeight"] * 1e6}, "µm", [])
    if "PixelSizeX" in tescan:
        sides = {axis: float(tescan[f"PixelSize{axis.upper()}"]) * 1e6 for axis in "xy"}
        return Calibration(sides, "µm", [])
    zeiss = tiff.sem_metadata or {}
    pixels_spanned = {"ap_image_pixel_size": 1, "ap_width": page.imagewidth, "ap_pixel_size": 1}
    for key, pixels in pixels_spanned.items():
        if key in zeiss:
            length, unit = zeiss[key][1], zeiss[key][2]  # after the entry's label
            return in_one_unit(dict.fromkeys("xy", (length / pixels, unit)))
    return _uncalibrated()


def _tescan(page: Any) -> dict[str, str]:
    header = page.tags.valueof(_TESCAN_TAG)
    text = header.decode("latin-1") if isinstance(header, bytes) else ""
    return dict(re.findall(r"(PixelSize[XY]|ImageStripSize)=([-+.\deE]+)", text))


def _avizo(tiff: Any, page: Any) -> Calibration:
    """Avizo's bounding box runs between the centres of the outermost voxels."""
    if not (box := re.search(r"BoundingBox((?:\s+[-+.\deE]+){6})", page.description)):
        return _uncalibrated()
    ends = [float(end) for end in box[1].split()]
    counts = (page.imagewidth, page.imagelength, len(tiff.pages))
    spans = zip("xyz", ends[::2], ends[1::2], counts, strict=True)
    sides = {axis: (high - low) / (n - 1) for axis, low, high, n in spans if n > 1}
    return Calibration(sides, None, [])


def _resolution(tiff: Any, page: Any) -> Calibration:
    microns = _MICRONS_PER_UNIT.get(page.tags.valueof("ResolutionUnit", 2))
    x, y = _pixel_sides(page)
    if microns and microns * x < _FINEST_PRINT:
        return Calibration({"x": microns * x, "y": microns * y}, "µm", [])
    square = math.isclose(x, y, rel_tol=0.01)
    return _uncalibrated() if square else Calibration({"x": 1.0, "y": y / x}, None, [])


def _pixel_sides(page: Any) -> list[float]:
    ratios = (page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY")
    return [length / pixels if pixels and length else 1.0 for pixels, length, *_ in ratios]
