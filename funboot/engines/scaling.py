"""Scale the rows and columns of a linear program, exactly."""

import numpy as np

from funboot.numerics.arrays import Floats


def equilibrate(columns: Floats) -> tuple[Floats, Floats]:
    """(row scale, column scale): powers of two that even out the rows, and bring each column's
    largest entry near one. `columns` has the shape (columns, constraints)."""

    def inverse_power(values: Floats) -> Floats:
        return np.ldexp(1.0, -np.frexp(np.where(values > 0, values, 0.5))[1])

    size, row_scale = np.abs(columns), np.ones(columns.shape[1])
    column_scale = inverse_power(size.max(axis=1, initial=0))
    for _ in range(20):
        rows = column_scale @ size * row_scale
        if rows.min(where=rows > 0, initial=np.inf) * 2**10 > rows.max(initial=0):
            break
        row_scale = row_scale * inverse_power(rows)
        column_scale = inverse_power((size * row_scale).max(axis=1))
    return row_scale, column_scale
