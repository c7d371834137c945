"""The planes in which a volume is cut, and where. The command line needs this before NumPy."""

# Each plane's axes: the one along a row, and the one down a column. Plane n is across array axis n.
PLANES = {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
# The entries of a stress or a strain, in Voigt's order.
ENTRIES = ("xx", "yy", "zz", "yz", "xz", "xy")


def even_places(side: int, count: int = 8) -> list[int]:
    """The middle slice of each of `count` equal slabs."""
    return [(2 * slab + 1) * side // (2 * count) for slab in range(count)]
