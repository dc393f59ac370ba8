"""`Scales`: the rescaling that keeps a sector's matrices finite at infinite twist and spin.

    true M[i, j] = r_i r_j M[i, j],        r_i = sign_i exp(log_i / 2) growth^(Δ/2).

That is a congruence, so it does not change which functionals are positive. log_i is the log_factor
of the first source at (i, i). A source at (i, j) then enters M with the factor

    its sign × sign_i sign_j × exp(its log_factor - (log_i + log_j)/2).
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from funboot.bases.action import Action, log_factors
from funboot.numerics.arrays import DOUBLE, Floats
from funboot.problem.system import Sector

# Roundings by which a twist moves off a zero or a pole, so that a ratio of two of them is a limit.
_OFF_ZERO = 8
# Lattices that all but coincide can each block one move.
_MOST_MOVES = 24

Use = tuple[Action, tuple[int, int]]
"""An action on blocks, and a place at which it stands."""


class Scales:
    def __init__(self, sector: Sector, diagonal: Mapping[int, Action]) -> None:
        """`diagonal` has the action that sets each r_i. Without one, r_i is only its sign."""
        self._size, self._diagonal = sector.size, diagonal
        self._signs = {i: sign for i, sign in enumerate(sector.signs) if sign is not None}

    def logs(self, twist: Floats, spin: Floats) -> Floats:
        """Return log_i, with a row for each operator."""
        out, logs = np.zeros((len(twist), self._size)), _logs(self._diagonal.values(), twist, spin)
        for i, action in self._diagonal.items():
            out[:, i] = logs[action]
        return out

    def signs(self, twist: Floats, spin: Floats) -> Floats:
        out = np.ones((len(twist), self._size))
        for i, sign in self._signs.items():
            out[:, i] = sign(twist, spin)
        return out

    def factors(self, uses: Sequence[Use], twist: Floats, spin: Floats) -> dict[Use, Floats]:
        """Return the factor of each use, unless it is exactly one."""
        uses = [use for use in uses if not self._is_one(*use)]
        if not uses:
            return {}
        factors = self._at(uses, twist, spin)
        for moves in range(1, _MOST_MOVES):
            if len(own := np.flatnonzero(~np.isfinite(factors).all(axis=0))) == 0:
                break
            moved = twist[own] + moves * _OFF_ZERO * np.spacing(twist[own] + 1)
            known = factors[:, own]
            factors[:, own] = np.where(np.isfinite(known), known, self._at(uses, moved, spin[own]))
        return dict(zip(uses, np.where(np.isnan(factors), 0.0, factors), strict=True))

    def _is_one(self, action: Action, place: tuple[int, int]) -> bool:
        is_scale = all(self._diagonal.get(i) == action for i in place)
        return is_scale and (place[0] == place[1] or not self._signs.keys() & set(place))

    def _at(self, uses: Sequence[Use], twist: Floats, spin: Floats) -> Floats:
        """A factor is zero at a pole of r_i alone, and not finite where it needs a limit."""
        actions = dict.fromkeys(action for action, _ in uses)
        logs = _logs([*actions, *self._diagonal.values()], twist, spin)
        halves = [
            logs[self._diagonal[i]] / 2 if i in self._diagonal else 0.0 for i in range(self._size)
        ]
        own, signs = {a: a.sign(twist, spin) for a in actions}, self.signs(twist, spin).T
        with np.errstate(invalid="ignore", over="ignore"):
            return np.array(
                [
                    own[a] * signs[i] * signs[j] * np.exp(logs[a] - (halves[i] + halves[j]))
                    for a, (i, j) in uses
                ]
            )


def _logs(actions: Iterable[Action], twist: Floats, spin: Floats) -> dict[Action, Floats]:
    return {a: log_factors(a, twist, spin, DOUBLE).rounded() for a in dict.fromkeys(actions)}
