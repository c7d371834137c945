"""Printing no more of a number than is known."""

import math

_MOST = 5


def supported(value: float, half_width: float) -> str:
    """`value`, down to the first digit that an error of ± `half_width` leaves in doubt."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else "infinite" if math.isinf(value) else "-"
    first = math.floor(math.log10(abs(value)))
    doubt = min(max(half_width / 2, 10.0 ** (first + 1 - _MOST)), abs(value))
    last = math.floor(math.log10(doubt) + 1e-9)
    if not -5 < first < 6:
        return f"{value:.{max(first - last, 0)}e}"
    return f"{round(value, -last):.{max(-last, 0)}f}"
