"""One colour for each method, in every figure of the book."""

import re

# The first pattern found in a curve's name decides, so the narrower names come first.
_METHODS = {
    "solver on patches": (r"solver on (the )?patches|patch solver|solved patches", "#8c8c8c"),
    "2D solver": (r"2D (solver|solve)|solver on (the )?sections", "#a6761d"),
    "sampling floor": (r"\bfloor\b", "#bdbdbd"),
    "paper's NCE": (r"paper['’]s (recipe|method|NCE)|^recipe", "#56b4e9"),
    "our variant": (r"\bvariant\b|\bNCE\b", "#0059b3"),
    "estimate": (r"^(nce\.|our )?estimate\b", "#0059b3"),
    "resummed series": (r"resumm|continued fraction|Padé", "#009e73"),
    "plain series": (r"^(the )?((plain|analytic) )?series|^analytic|^SCE", "#e69f00"),
    "CNN": (r"\bCNN\b", "#d7301f"),
    "FNO": (r"\bFNO\b", "#7b3294"),
    "PCA": (r"\bPCA\b", "#8c510a"),
    "regression": (r"regression", "#e377c2"),
    "Bruggeman": (r"Bruggeman", "#9a9a00"),
    "Archie": (r"Archie", "#fb8072"),
    "Hashin–Shtrikman": (r"Hashin", "#5f7f8f"),
    "reconstruction": (r"reconstruct", "#b2186b"),
    "solver": (r"^(the |3D )?solver|^truth", "#000000"),
}


def method_colour(name: str) -> str | None:
    """The colour of the method that `name` mentions, or None if it mentions none."""
    for pattern, code in _METHODS.values():
        if re.search(pattern, name, re.IGNORECASE):
            return code
    return None


def colour(name: str) -> str:
    """The colour of a method, for bars, bands and points that `lines` does not draw."""
    code = method_colour(name)
    if code is None:
        raise ValueError(f"{name!r} names none of the methods: {', '.join(_METHODS)}")
    return code
