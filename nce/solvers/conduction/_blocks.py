"""Working through a large array in blocks.

A block's temporaries stay in the processor's cache and reuse their memory. Those of a whole
large image come fresh from the operating system, which costs more than the arithmetic.
"""

import numpy as np
import torch

_ENTRIES = 2**18
# Neighbouring blocks share a layer of pixels, which thinner ones would mostly repeat.
_THINNEST = 8


def blocks(values: torch.Tensor, axis: int = 0) -> list[slice]:
    """Slices that cover `axis`. A graphics card does best with a single one."""
    length = values.shape[axis]
    if not values.is_cpu or values.numel() <= _ENTRIES:
        return [slice(0, length)]
    step = max(_THINNEST, _ENTRIES * length // values.numel())
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def workspace(
    shape: tuple[int, ...], like: torch.Tensor, dtype: torch.dtype | None = None
) -> torch.Tensor:
    """An empty array. NumPy asks the system for huge pages, which are quicker to get."""
    empty = like.new_empty(0, dtype=dtype)
    if not like.is_cpu or 0 in shape:
        return empty.new_empty(shape)
    return torch.from_numpy(np.empty(shape, empty.numpy().dtype))
