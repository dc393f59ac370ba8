"""Names for the array types that the rest of the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

DOUBLE = 53
"""Bits in the mantissa of a double."""
TINY = 1e-300
"""In place of a zero divisor: below any true value, and above underflow."""
