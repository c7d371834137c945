"""Printing no more of a number than is known."""

import math

_MOST_DIGITS = 5


def supported(value: float, half_width: float) -> str:
    """`value`, down to the first digit that an error of ± `half_width` leaves in doubt."""
    if value == 0:
        return "0"
    if not math.isfinite(value):
        return "infinite" if math.isinf(value) else "-"
    # `first` and `last` are the powers of ten of the first and the last digit shown.
    first = math.floor(math.log10(abs(value)))
    resolution = min(max(half_width / 2, 10.0 ** (first + 1 - _MOST_DIGITS)), abs(value))
    last = math.floor(math.log10(resolution) + 1e-9)
    if not -5 < first < 6:
        return f"{value:.{max(first - last, 0)}e}"
    return f"{round(value, -last):.{max(-last, 0)}f}"
