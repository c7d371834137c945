"""The size of a pixel and the height of an information bar, from the headers of a TIFF."""

import math
import re
from functools import partial
from typing import Any
from xml.etree import ElementTree

Calibration = tuple[dict[str, float], str | None, list[str]]

METRES = {"pm": 1e-12, "Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_MICRONS = ("um", "μm", "\\u00b5m", "micron", "microns", "micrometer", "micrometre")
_TESCAN_TAG = 50431
_FINEST_PRINT = 20.0  # in µm: a coarser resolution is a printer's default, not a measurement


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
        return {}, None, [f"gives its spacing in units that cannot be compared: {sizes}"]
    spacing = {
        axis: float(size) * (METRES.get(units[axis] or "", 1) / METRES.get(first or "", 1))
        for axis, (size, _) in sizes.items()
    }
    return spacing, first, []


def spacing(tiff: Any, page: Any, series: int) -> Calibration:
    """The spacing along each axis that has one, its unit, and any doubts."""
    try:
        for dialect in (partial(_ome, series=series), _imagej, _microscope, _avizo, _resolution):
            if (found := dialect(tiff, page))[0] or found[2]:
                return found
    except (ValueError, TypeError, LookupError, ElementTree.ParseError) as error:
        return {}, None, [f"has a header whose spacing cannot be read: {error}"]
    return {}, None, []


def bar_rows(tiff: Any, page: Any) -> int:
    scanned = (tiff.fei_metadata or {}).get("Image", {})
    if scanned.get("ResolutionX") == page.imagewidth:
        rows = page.imagelength - scanned.get("ResolutionY", page.imagelength)
    else:
        rows = int(_tescan(page).get("ImageStripSize", 0))
    return rows if 0 < rows < page.imagelength / 2 else 0


def _ome(tiff: Any, page: Any, series: int) -> Calibration:
    found = ElementTree.fromstring(tiff.ome_metadata).findall(".//{*}Pixels") if tiff.is_ome else []
    header = found[series].attrib if found else {}
    keys = {axis: f"PhysicalSize{axis.upper()}" for axis in "xyz"}
    return in_one_unit(
        {
            a: (float(header[k]), header.get(f"{k}Unit", "µm"))
            for a, k in keys.items()
            if k in header
        }
    )


def _imagej(tiff: Any, page: Any) -> Calibration:
    header = tiff.imagej_metadata or {}
    unit, sides = header.get("unit"), _pixel_sides(page)
    if not (unit_name(unit) or "spacing" in header):
        return {}, None, []
    if unit == "inch" and "spacing" not in header:
        return _resolution(tiff, page)
    sizes = {"x": (sides[0], unit), "y": (sides[1], header.get("yunit", unit))}
    # ImageJ itself leaves out a spacing of 1, which is also what it shows if none was ever set.
    implied = "spacing" not in header and header.get("slices", 1) > 1 and not page.software
    if "spacing" in header or implied:
        sizes["z"] = (abs(header.get("spacing", 1)), header.get("zunit", unit))
    found, unit, doubts = in_one_unit(sizes)
    if implied and found and found["x"] != found["z"]:
        doubts.append(f"gives no spacing along z, which to ImageJ means 1 {unit}")
    return found, unit, doubts


def _microscope(tiff: Any, page: Any) -> Calibration:
    """Scanning electron microscopes by Thermo Fisher (FEI), Tescan and Zeiss."""
    fei, tescan = (tiff.fei_metadata or {}).get("Scan", {}), _tescan(page)
    if "PixelWidth" in fei:
        return {"x": fei["PixelWidth"] * 1e6, "y": fei["PixelHeight"] * 1e6}, "µm", []
    if "PixelSizeX" in tescan:
        return {a: float(tescan[f"PixelSize{a.upper()}"]) * 1e6 for a in "xy"}, "µm", []
    zeiss = tiff.sem_metadata or {}
    for key, pixels in (
        ("ap_image_pixel_size", 1),
        ("ap_width", page.imagewidth),
        ("ap_pixel_size", 1),
    ):
        if key in zeiss:
            return in_one_unit(dict.fromkeys("xy", (zeiss[key][1] / pixels, zeiss[key][2])))
    return {}, None, []


def _tescan(page: Any) -> dict[str, str]:
    header = page.tags.valueof(_TESCAN_TAG)
    text = header.decode("latin-1") if isinstance(header, bytes) else ""
    return dict(re.findall(r"(PixelSize[XY]|ImageStripSize)=([-+.\deE]+)", text))


def _avizo(tiff: Any, page: Any) -> Calibration:
    """Avizo's bounding box runs between the centres of the outermost voxels."""
    if not (box := re.search(r"BoundingBox((?:\s+[-+.\deE]+){6})", page.description)):
        return {}, None, []
    ends = [float(end) for end in box[1].split()]
    counts = (page.imagewidth, page.imagelength, len(tiff.pages))
    spans = zip("xyz", ends[::2], ends[1::2], counts, strict=True)
    return {axis: (high - low) / (n - 1) for axis, low, high, n in spans if n > 1}, None, []


def _resolution(tiff: Any, page: Any) -> Calibration:
    microns = {2: 25400, 3: 10000, 4: 1000, 5: 1}.get(page.tags.valueof("ResolutionUnit", 2))
    x, y = _pixel_sides(page)
    if microns and microns * x < _FINEST_PRINT:
        return {"x": microns * x, "y": microns * y}, "µm", []
    return ({} if math.isclose(x, y, rel_tol=0.01) else {"x": 1.0, "y": y / x}), None, []


def _pixel_sides(page: Any) -> list[float]:
    ratios = (page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY")
    return [length / pixels if pixels and length else 1.0 for pixels, length, *_ in ratios]
