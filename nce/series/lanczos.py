"""Moments in a stable form: the block-tridiagonal matrix J that Lanczos's method builds.

Powers of an operator all turn towards one eigenvector, so rounding soon erases what the later
moments add. J holds the same information in an orthonormal basis. Its first n blocks, counted
along the staircase diagonal, below, diagonal, ..., fix the moments 1 to n.
"""

import math
from collections.abc import Callable

import numpy as np

from nce.common.progress import progress

Blocks = list[np.ndarray]

_EXHAUSTED = 1e-10  # a new direction shorter than this is rounding
_MARGIN = 1e-12  # rounding may push J's spectrum this far past the operator's


def staircase(
    operator: Callable[[np.ndarray], np.ndarray], start: np.ndarray, count: int, label: str
) -> Blocks:
    """The first `count` blocks of J for a symmetric operator whose norm is about 1.

    The rows of `start` are orthonormal, and `operator` acts on one row. Blocks shrink, down to
    no rows at all, as the directions that can be reached run out.
    """
    blocks = []
    previous, current = start[:0], start
    for _ in progress(range(math.ceil(count / 2)), label):
        residual = np.array([operator(row) for row in current]).reshape(current.shape)
        diagonal = residual @ current.T
        for basis in (current, previous) * 2:  # twice, because the first pass may cancel digits
            residual -= (residual @ basis.T) @ basis
        mixing, lengths, directions = np.linalg.svd(residual, full_matrices=False)
        kept = lengths > _EXHAUSTED
        blocks += [(diagonal + diagonal.T) / 2, (mixing * lengths).T[kept]]
        previous, current = current, directions[kept]
    return blocks[:count]


def resolvent(blocks: Blocks, strength: float) -> np.ndarray:
    """The first block of (I + strength J)⁻¹, for `blocks` that end on the diagonal."""
    inverse = np.linalg.inv(np.eye(len(blocks[-1])) + strength * blocks[-1])
    for diagonal, below in zip(blocks[-3::-2], blocks[-2::-2], strict=True):
        tail = strength**2 * below.T @ inverse @ below
        inverse = np.linalg.inv(np.eye(len(diagonal)) + strength * diagonal - tail)
    return inverse


def last_of_inverse(blocks: Blocks) -> np.ndarray:
    """The last block of J⁻¹, for J ≥ 0 with `blocks` ending on the diagonal. Empty if J is."""
    inverse = np.zeros((0, 0))
    for index in range(0, len(blocks), 2):
        pivot = blocks[index] + _MARGIN * np.eye(len(blocks[index]))
        if index:
            pivot = pivot - blocks[index - 1] @ inverse @ blocks[index - 1].T
        values, vectors = np.linalg.eigh(pivot)
        inverse = vectors / values.clip(_MARGIN / 2) @ vectors.T
    return inverse


def smallest_next(blocks: Blocks) -> np.ndarray:
    """The least diagonal block that can follow `blocks` and leave J ≥ 0."""
    return blocks[-1] @ last_of_inverse(blocks[:-1]) @ blocks[-1].T
