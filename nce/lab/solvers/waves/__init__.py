"""Waves in time, by FDTD: a slab, and a pulse in a periodic cell."""
