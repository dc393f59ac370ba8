"""Names for the array types that the rest of the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

DOUBLE = 53
"""Bits in the mantissa of a double."""
