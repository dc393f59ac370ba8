"""Evaluate one action on many operators, in the form that is cheapest for the purpose."""

import numpy as np

from funboot.bases.action import Action, Tabulated, directions
from funboot.bases.factored import FactoredRows
from funboot.bases.product import factored_rows
from funboot.numerics.arrays import Floats
from funboot.numerics.multifloat import MultiFloat
from funboot.problem.matrices import Rows
from funboot.problem.operators import QuantumNumbers

# Batches of this many operators stay in the processor's cache.
_CHUNK, _FACTORED_CHUNK = 1024, 8192
# From this many operators on, a product's factors are not multiplied out.
_FACTORED_TO_APPLY, _FACTORED_TO_KEEP = 256, 4096


def applied_rows(
    action: Action, at: QuantumNumbers, folded: list[tuple[MultiFloat, Floats]]
) -> Floats:
    """Return the values and the sizes of their terms, in the shape (functionals, 2, operators)."""
    out = np.empty((len(folded), 2, len(at)))
    if isinstance(action, Tabulated):
        for index, both in enumerate(folded):
            out[index] = action.applied(at.twist, at.spin, *both)
        return out
    for start in range(0, len(at) if folded else 0, _FACTORED_CHUNK):
        part = slice(start, start + _FACTORED_CHUNK)
        rows = _rows(action, at[part], folded[0][0].precision, _FACTORED_TO_APPLY)
        for index, (functional, sizes) in enumerate(folded):
            out[index, 0, part] = (rows @ functional).rounded()
            if isinstance(rows, MultiFloat):
                out[index, 1, part] = np.abs(rows.rounded()) @ sizes
            else:
                assert isinstance(rows, FactoredRows)
                out[index, 1, part] = rows.sizes(sizes)
    return out


def lazy_rows(action: Action, operators: QuantumNumbers, precision: int) -> Rows:
    if isinstance(action, Tabulated):
        return action.lazy_rows(operators.twist, operators.spin, precision)
    return _rows(action, operators, precision, _FACTORED_TO_APPLY)


def kept_rows(action: Action, parts: list[QuantumNumbers], precision: int) -> list[Rows]:
    """Return the rows of each part, from one evaluation."""
    rows = _rows(action, QuantumNumbers.join(parts), precision, _FACTORED_TO_KEEP)
    if len(parts) == 1:
        return [rows]
    ends = np.cumsum([len(part) for part in parts])
    return [rows[own] for own in np.split(np.arange(ends[-1]), ends[:-1])]


def _rows(action: Action, operators: QuantumNumbers, precision: int, factored_from: int) -> Rows:
    twist, spin = operators.twist, operators.spin
    if len(twist) >= factored_from and (rows := factored_rows(action, twist, spin, precision)):
        return rows
    if len(twist) <= 2 * _CHUNK:
        return directions(action, twist, spin, precision)
    values = MultiFloat.of(np.zeros((len(twist), len(action.labels))), precision)
    for start in range(0, len(twist), _CHUNK):
        part = slice(start, start + _CHUNK)
        values[part] = directions(action, twist[part], spin[part], precision)
    return values
