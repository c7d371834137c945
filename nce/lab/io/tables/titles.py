"""What a column holds, from its title. Every word of a measurement's title is accounted for."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from nce.lab.io.tables.units import RESISTIVE, THERMAL, Unit, any_unit, known_unit, plain

_LONGEST_TITLE = 200
_ROLES = {
    "image": "(?:sem|ct|segmented|binary)?(?:image|img|micrograph|picture|photo|file)s?"
    r"(?:file|name|filename|path)?s?\d*",
    "sample": "(?:sample|specimen)(?:name|id|no|number|label|code)?",
    "name": "name|id",
    "fraction": "(?:inclusion|filler|particle|fib(?:re|er))?"
    "(?:(?:volume|vol|area)?frac(?:tion)?)(?:percent|pct)?|phi|φ|vf",
    "porosity": "(?:total|measured|helium|he)?(?:porosity|(?:pore|void)(?:volume)?fraction)"
    "(?:phi|φ|ε|percent|pct|fraction)?",
    "plane": "(?:section|image|cut|cutting|slice)?plane|(?:section|image|slice)orientation",
    "direction": "(?:measure(?:ment|d|ing)?|test|(?:heat)?flow|field|current|transport|tensor)?"
    "(?:direction|dir|axis|angle|orientation|along|component)(?:of(?:measurement|flow|test))?",
    "unit": "units?",
}
_SIGMA = "sigma|kappa|[σκk]"
_EPSILON = "(?:epsilon|eps|ε)r?"
# A question mark follows spellings that could also mean something else.
_QUANTITIES = {
    "": "",
    "conductivity": f"(?:thermal|electric(?:al)?|ionic|heat)?conductivity(?:{_SIGMA}|λ)?|{_SIGMA}",
    "permittivity": f"(?:relative|complex)?permittivity(?:{_EPSILON})?|{_EPSILON}",
    "diffusivity": "diffusivityd?",
    "conductivity?": "lambda|λ|(?:th|therm|thermal|el|elec)?cond|tc|ec|(?:k|κ|kappa)th",
    "permittivity?": f"dielectric(?:constant)?(?:{_EPSILON})?",
    "diffusivity?": "d|diffusioncoeff?(?:icient)?d?",
    "resistivity": "(?:electric(?:al)?|thermal)?resistivity(?:ρ|rho)?",
    "relative diffusivity": "(?:relative|normali[sz]ed)diffusivity|drel|dd(?:0|bulk)?",
    "formation factor": "formation(?:resistivity)?factorf{0,2}|ff?|macmullin(?:number)?",
    "tortuosity": "tortuosity(?:factor)?(?:tau|τ)?|tau|τ",
}
_FILLER = re.compile("measured|measurements?|effective|(?<!co)eff|values?|mean|average|avg")
_ADJECTIVE = re.compile("^(?:bulk|sample|dc|overall|apparent|experimental|simulated)(?=.{8})")
_SQUASHED = r"(re|real|im|imag)??(?:{})([xyz]{{1,2}}|[123]{{2}})?(re|real|im|imag)?"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


_AXIS = _words(
    r"(?:(?:along|in|parallel to|direction|dir|axis)[\W_]+(?:the )?)?([xyz]{1,2})"
    r"(?:[\W_]*(?:direction|dir|axis|component))?"
)
_PART = _words(r"(re|real|im|imag|imaginary|loss(?! tan))(?:[\W_]*(?:part|factor))?(?: of)?")
# Directions that name no axis of the image.
VAGUE = re.compile(
    _words(
        "parallel|par|para|perpendicular|perp|longitudinal|transversal|transverse|trans|axial|"
        "radial|tangential|lateral|horizontal|horiz|vertical|vert|lengthwise|crosswise|"
        "(?:in|through|thru|cross|out.?of).?plane|through.?thickness|[it]p|"
        "(?:along|across|normal to)[^,;()]*|[a-z]+[ _-](?:direction|axis)|plane"
    ).pattern
    + r"|[∥‖⊥⟂]|\|\||//|\d+\s*(?:°|deg(?:rees?)?\b)(?!\s*[CFK])",
    re.IGNORECASE,
)
# Beside an axis, these may mean any direction but that one.
_CROSSWISE = re.compile(r"perp|trans|across|normal|[⊥⟂°]|deg|^plane", re.IGNORECASE)
# In a remark, these are directions too.
_LOCAL_AXIS = _words(
    r"dir|direction|axis|width|length|thickness|depth|grain|cross|warp|weft|[RTNMC]D|"
    r"^(?:[abcLT23]|[01]{3})$"
)
_SOMETHING_ELSE = _words(
    r"std|stdev|sd|s\.d|dev|deviation|err|error|uncertainty|variance|min|max|matrix|inclusion|"
    "brine|fluid|abs|magnitude|modulus|tangent|tan|log|log10|ln|wt|weight|mass|mol"
)
_CONDITION = re.compile(
    r"(?:(?<![^\W_])at|@)?[\s_]*(?<![^\W_])(?<![m^]-)"  # not the 1 K of m-1 K-1
    r"\d[\d.]*\s*(?:°\s*[CF]|[CK]|[kMGT]?Hz)(?![^\W_])"
)
_SCALE = re.compile(r"(?:(?<![^\W_])x|[×*])?\s*(?<!\d)(10(?:\^|\*\*|(?=-))[+-]?\d+|1[eE][+-]?\d+)")
_PERMEABILITY = re.compile(
    r"(?i)(?:[(\[,/_ ]|\bin )\s*(?:[mμun]D|(?:milli)?darc(?:y|ys|ies)|[cmμun]?m\^?2)\s*[)\]]*$"
    r"|^k.*[(\[]D[)\]]"
)
_REPEAT = re.compile(
    r"(?i)[\s_,]*(\()?(?:run|rep|repeat|replicate|trial|test|reading|no\.?)?[\s_#]*"
    r"(?<![\d^.-])(?P<number>[1-9])(?(1)\))(?=\s*(?:$|[(\[,]|/ ))"
)
MODULUS = "Young's modulus"
_PRESSURE = _words(r"(?:in )?([kMG]?Pa|[kM]?[ps]si|N/mm\^?2)")
_MODULUS = re.compile(
    r"(?i)(?:young\W?s?|elastic|tensile)[\s_]*modulus(?:[\s_,]+E(?=[xyz]*\b))?"
    r"|modulus of elasticity|^E(?=_?[xyz]*[\W_]+(?:in )?[kMG]Pa)"
)
_NO_UNIT = re.compile(r"[-1]?|a\.? ?u\.?|dimensionless|unitless|none|SI", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """`role` is a key of `_ROLES`, "measured", or "" for a column that is not read.

    A measurement's `entry` is a pair of axes, or "" for a scalar; an image's is its plane.
    `guessed` marks a title that could mean something else, and so yields to a plainer one.
    `repeat` numbers the columns of a measurement that was made several times.
    """

    title: str
    role: str = ""
    quantity: str = ""
    entry: str = ""
    imaginary: bool = False
    unit: Unit | None = None
    guessed: bool = False
    remarks: tuple[str, ...] = ()
    fault: str = ""
    repeat: int = 0


@dataclass
class _Name:
    """A key of `_QUANTITIES`, with any axes and parts that are run together with it, as in kxx."""

    quantity: str
    axes: list[str]
    parts: list[str]


@lru_cache(maxsize=4096)
def read_title(title: str) -> Column:
    if len(title) > _LONGEST_TITLE:
        return Column(title)
    text = re.sub(r"\\(?:mathrm|text|rm)|[$\\{}]", "", plain(title))
    if _MODULUS.search(text):
        rest = _PRESSURE.sub("", _MODULUS.sub("value ", text)).rstrip(" /_,")
        named, pressure = read_title(rest), _PRESSURE.search(text)
        if named.role != "measured":
            return Column(title)
        unit = any_unit(pressure[1]) if pressure else named.unit
        return replace(named, title=title, quantity=MODULUS, unit=unit)
    if _SOMETHING_ELSE.search(re.sub("(?i)^inclusion(?=.*frac)|/ ?min", "", text)) or "±" in text:
        return Column(title)
    if described := _described(title, text):
        return described
    if _PERMEABILITY.search(text) and re.match("(?i)[kκ]", text):
        return Column(title)
    column = _measured(title, text)
    if (not column or column.remarks or "(1)" in text) and (mark := _REPEAT.search(text)):
        once = _measured(title, f"{text[: mark.start()]} {text[mark.end() :]}")
        if once and once.quantity != "permittivity":  # ε1 and ε2 are its two parts
            return replace(once, repeat=int(mark["number"]))
    return column or Column(title)


def axes_of(text: str) -> str:
    """x, xy and so on, from a cell such as "X", "along x" or "x-y plane"; or ""."""
    text = re.sub(r"(?i)plane|section|(?<=[xyz])[-–/ ](?=[xyz]\b)|^[+-]", "", plain(text))
    text = text.strip(" -_.")
    return match[1].lower() if (match := _AXIS.fullmatch(text)) else ""


def entry_of(axes: str) -> str:
    """The tensor's entry: xx for a measurement along x, and xy for xy."""
    return 2 * axes if len(axes) == 1 else axes


def is_qualifier(text: str) -> bool:
    """Whether the text is only a direction, or a real or imaginary part."""
    return bool(axes_of(text) or VAGUE.fullmatch(text) or _PART.fullmatch(text))


def _squash(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


def _segments(text: str) -> list[str]:
    """The text outside brackets, then each phrase within them or after a comma."""
    phrases, depth = [""], 0
    outside = ""
    for place, letter in enumerate(text):
        # In W/(m K), the bracket belongs to the unit.
        if letter in "([" and not depth and not text[:place].endswith(("/", "/ ")):
            depth, outside = 1, outside + " "
            phrases.append("")
        elif depth:
            if letter in "([":
                depth += 1
            elif letter in ")]":
                depth -= 1
            if depth:
                phrases[-1] += letter
        else:
            outside += letter
    return [part.strip() for phrase in [outside, *phrases] for part in re.split("[,;]", phrase)]


def _described(title: str, text: str) -> Column | None:
    """A column that says something about the sample, other than what was measured."""
    outside = re.sub(r"[(\[].*[)\]]", "", text)
    word = _squash(re.sub(r"\s/.*|\bin %|vol\.? ?%", "", outside))
    if re.fullmatch(r"(?i)vol(?:ume|\.)? ?%", text):
        word = "fraction"
    for role, pattern in _ROLES.items():
        if role != "image" and re.fullmatch(pattern, word):
            return Column(title, role)
    planes = re.findall("[xyz]{2}", _squash(text))
    word = re.sub("[xyz]{2}|plane", "", word)
    if re.fullmatch(_ROLES["image"] + ("|sections?|slices?" if planes else ""), word):
        return Column(title, "image", entry="".join(planes))
    return None


def _measured(title: str, text: str) -> Column | None:
    scales = _SCALE.findall(text)
    text = _CONDITION.sub(" ", _SCALE.sub(" ", text))
    axes = [axis.lower() for axis in _AXIS.findall(text)]
    parts = _PART.findall(text)
    if re.search("''|′′|’’|[\"”]", text):  # as in ε″
        parts.append("imaginary")
    bare = bool(re.fullmatch("(?i)[xyz]", _segments(text)[0]))
    text = _PART.sub(" ", _AXIS.sub(" ", text))
    vague = VAGUE.search(text)
    crosswise = any(_CROSSWISE.search(words) for words in VAGUE.findall(text))
    name, units, remarks = _phrases(VAGUE.sub(" ", text))
    if name is None:
        return None
    vague = vague or next(filter(None, map(_LOCAL_AXIS.search, remarks)), None)
    quantity, axes, parts = name.quantity, axes + name.axes, parts + name.parts
    physical = any(known_unit(unit.text) for unit in units)
    if not quantity and not (axes or parts or vague or physical or _FILLER.search(text.lower())):
        return None
    # Alone, x is more likely a position, D a diameter, λ a wavelength and f a frequency.
    if bare and not (quantity or physical or parts):
        return None
    short = len(_squash(_segments(text)[0])) == 1
    if quantity.endswith("?") and not physical and (remarks or (short and not axes)):
        return None
    if quantity == "formation factor" and short and (remarks or "F" not in text):
        return None
    if units and units[0].kind == RESISTIVE and not quantity:
        quantity = "resistivity"

    entries = set(map(entry_of, axes))
    imaginary = {not part.lower().startswith("re") for part in parts}
    fault = ""
    if vague and (crosswise or not entries & {"xx", "yy", "zz"}):
        fault = (
            f"gives the direction {vague[0].strip()!r}, which is no axis of the images. Write x "
            "(along an image's rows), y (down its columns) or z in its place"
        )
    elif len(entries) > 1 or len(imaginary) > 1 or len({(u.kind, u.size) for u in units}) > 1:
        fault = "names more than one direction, part or unit; give each a column of its own"
    if scales:  # whether 10³ multiplies the unit or the quantity is a matter of custom
        units = [any_unit(" ".join([*scales, *(unit.text for unit in units)]))]
    return Column(
        title,
        role="measured",
        quantity=quantity.removesuffix("?"),
        entry=min(entries, default=""),
        imaginary=any(imaginary),
        unit=units[0] if units else None,
        guessed=quantity.endswith("?") and not (units and units[0].kind == THERMAL),
        remarks=(*remarks, *scales),
        fault=fault,
    )


def _phrases(text: str) -> tuple[_Name | None, list[Unit], list[str]]:
    """Sorts a title's phrases into the quantity, its units, and remarks."""
    first, *others = _segments(text)
    first, units = _without_unit(first)
    if not units and " / " in first and not _name(first):
        first, unit = first.split(" / ", 1)
        units = [] if _NO_UNIT.fullmatch(unit) else [any_unit(unit)]
    name, remarks = _name(first), []
    if name is None:
        return None, units, []
    for phrase, own_units in map(_without_unit, others):
        units += own_units
        if _NO_UNIT.fullmatch(phrase):
            continue
        other, same = _name(phrase), ("", name.quantity.strip("?"))
        # Of single letters, only these surely name a quantity.
        if other and not name.quantity and (len(phrase) > 1 or phrase in "σκεk"):
            name = _Name(other.quantity, name.axes + other.axes, name.parts + other.parts)
        elif other and phrase != "%" and other.quantity.strip("?") in same:
            name = _Name(name.quantity, name.axes + other.axes, name.parts + other.parts)
        elif re.search("[/%]|-1", phrase):
            units.append(any_unit(phrase))
        else:
            remarks.append(phrase)
    return name, units, remarks


def _without_unit(phrase: str) -> tuple[str, list[Unit]]:
    """The phrase up to the known unit in which it ends, if it does, and that unit."""
    for start in [0, *(gap.end() for gap in re.finditer(r"[\s_/]+", phrase))]:
        if unit := known_unit(phrase[start:]):
            return re.sub(r"(?:\bin)?[\s_/]*$", "", phrase[:start]), [unit]
    return phrase, []


def _name(phrase: str) -> _Name | None:
    word = _ADJECTIVE.sub("", _FILLER.sub("", _squash(phrase)))
    for quantity, pattern in _QUANTITIES.items():
        if match := re.fullmatch(_SQUASHED.format(pattern), word):
            before, axes, after = match.groups("")
            if axes.isdigit() and not quantity:
                return None
            axes = axes.translate(str.maketrans("123", "xyz"))
            return _Name(quantity, [axes] if axes else [], list(filter(None, (before, after))))
    return None
