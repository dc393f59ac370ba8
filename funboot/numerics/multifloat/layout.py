"""How limbs reach the compiled loops."""

from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from funboot.numerics.arrays import Floats


@cache
def kernels() -> ModuleType:
    """The compiled loops. They are loaded late because numba is slow to import."""
    from funboot.numerics.multifloat import kernels as module

    return module


def flat(limbs: Floats) -> Floats:
    """The layout that the kernels take: contiguous and writable, of shape (limbs, size)."""
    usable = limbs.flags.c_contiguous and limbs.flags.writeable
    return (limbs if usable else limbs.copy()).reshape(len(limbs), -1)


def padded(array: Any, axis: int) -> Any:
    """The array, extended with zeros if the axis is shorter than one SIMD block."""
    length, width = array.shape[axis], kernels().WIDTH
    if length >= width:
        return array
    longer = np.zeros((*array.shape[:axis], width, *array.shape[axis + 1 :]), array.dtype)
    longer[(slice(None),) * axis + (slice(length),)] = array
    return longer


def cost(limbs: int) -> int:
    """Of one multiplication, roughly, in those of doubles."""
    return limbs**3
