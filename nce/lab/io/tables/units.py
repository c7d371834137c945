"""Recognise the units of transport properties, however they are typed.

General libraries read W/mK as watts per millikelvin, and do not read S m-1 at all.
"""

import re
import unicodedata
from dataclasses import dataclass

ELECTRICAL, THERMAL, RESISTIVE = "S/m", "W/(m K)", "Ω m"

_PREFIXES = {"p": 1e-12, "n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "k": 1e3}
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600}
_PREFIX, _LENGTH = "(?P<prefix>[pnμumcdk]?)", "(?P<length>[nμumcd]?)m"
# Each kind's letters, once all punctuation is gone, and the power of its length.
_KINDS = {
    ELECTRICAL: (f"{_PREFIX}(?:s|siemens|mhos?){_LENGTH}", -1),
    THERMAL: (f"{_PREFIX}w(?:{_LENGTH}[kc]|km)", -1),
    "F/m": (f"{_PREFIX}f{_LENGTH}", -1),
    "m²/s": (f"{_LENGTH}2(?P<time>s|sec|min|h)", 2),
    RESISTIVE: (f"{_PREFIX}(?:ω|ohms?){_LENGTH}", 1),
}
_SUPERSCRIPTS = re.compile("[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+")


@dataclass(frozen=True)
class Unit:
    """`size` of the SI unit `kind`. A unit that is not known is a kind of its own."""

    text: str
    kind: str
    size: float = 1.0


def plain(text: str) -> str:
    """One spelling for look-alike characters, with powers kept apart from their base."""
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text)
    return re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", text))


def known_unit(text: str) -> Unit | None:
    if re.match(r"(?i)[pnμumcdk][\s_/]+(?:[swfω]|ohm|m\^?2)", text.strip()):
        return None  # in "k / W m-1 K-1", the k is no prefix
    text = text.replace("^-", "-")
    divided = re.search(r"/|-1|_|\bper\b", text)
    letters = re.sub(r"(?<![a-z])per(?![a-z])|-1|^1/|deg|[\W_]", "", text.strip())
    for kind, (pattern, power) in _KINDS.items():
        if not (match := re.fullmatch(pattern, letters, re.IGNORECASE)):
            continue
        parts = match.groupdict("")
        prefix = parts.get("prefix", "")
        if (kind != RESISTIVE and not divided) or (prefix == "M" and letters.isupper()):
            return None  # in capitals, M could be milli or mega
        size = 1e6 if prefix == "M" else _PREFIXES.get(prefix.casefold(), 1)
        size *= _PREFIXES.get(parts["length"].casefold(), 1) ** power
        size /= _SECONDS[parts.get("time", "s").lower()]
        unit = Unit(text.strip(), kind, size)
        if kind == RESISTIVE and re.search("^1 ?/|-1", text.strip()):
            return Unit(unit.text, ELECTRICAL, 1 / size)
        return unit
    return None


def any_unit(text: str) -> Unit:
    return known_unit(text) or Unit(text, re.sub(r"[\s()·⋅*.^]", "", text))


def inverse(unit: Unit) -> Unit:
    """The unit of one over a resistivity."""
    if unit.kind != RESISTIVE:
        return any_unit(f"1/({unit.text})")
    names = {1.0: "S/m", 100.0: "S/cm"}
    return Unit(names.get(round(1 / unit.size, 9), f"1/({unit.text})"), ELECTRICAL, 1 / unit.size)


def ratio(unit: Unit, target: Unit) -> float:
    """What turns a number in `unit` into one in `target`."""
    if unit.kind != target.kind:
        raise ValueError(
            f"the units {target.text!r} and {unit.text!r} differ, and one cannot be converted to "
            "the other. Give every measurement in one unit"
        )
    return float(f"{unit.size / target.size:.12g}")
