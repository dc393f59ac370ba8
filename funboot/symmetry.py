"""A global symmetry, as data: its sectors, their spins, and the rows of the crossing equation."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from funboot import inputs
from funboot.errors import InputError


@dataclass(frozen=True, init=False)
class Symmetry:
    """The crossing equation Σ_sectors Σ_operators a × (coefficient × F or H, for each row) = 0.

    `sectors` maps each name to its spins, "even" or "odd". The first is the singlet, which holds
    the identity and the stress tensor. Each of `rows` is ("F" or "H", a coefficient for each
    sector). `components` is the number of real fields in φ, and sets the unit of C_T.

    >>> Symmetry("Z2", {"S": "even"}, [("F", [1])]).sectors
    ('S',)
    """

    name: str
    sectors: tuple[str, ...]
    parities: tuple[int, ...]
    """For each sector, its lowest spin: 0 or 1."""
    rows: tuple[tuple[str, tuple[Fraction, ...]], ...]
    components: Fraction

    def __init__(
        self,
        name: str,
        sectors: Mapping[str, str],
        rows: list[tuple[str, list[inputs.Number]]],
        components: inputs.Number = 1,
    ) -> None:
        spins = list(sectors.values())
        if not spins or spins[0] != "even" or not set(spins) <= {"even", "odd"}:
            raise InputError(
                f"The sectors of {name} must each be 'even' or 'odd', and the first 'even'."
            )
        if len({sector.upper() for sector in sectors}) < len(sectors):
            raise InputError(f"The sectors of {name} must differ by more than letter case.")
        if not rows or any(kind not in ("F", "H") or len(c) != len(spins) for kind, c in rows):
            raise InputError(
                f"Each row of {name} must be 'F' or 'H' with {len(spins)} coefficients, "
                "one for each sector."
            )
        exact = tuple(
            (kind, tuple(inputs.exact(c, f"A coefficient of {name}") for c in coefficients))
            for kind, coefficients in rows
        )
        for i, sector in enumerate(sectors):
            if not any(coefficients[i] for _, coefficients in exact):
                raise InputError(f"The sector {sector} of {name} appears in no row.")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "sectors", tuple(sectors))
        object.__setattr__(self, "parities", tuple(int(spin == "odd") for spin in spins))
        object.__setattr__(self, "rows", exact)
        object.__setattr__(self, "components", inputs.exact(components, "components"))

    def sector_index(self, sector: str | None) -> int:
        """The position of a sector. None is valid only where there is no choice."""
        names = ", ".join(self.sectors)
        if sector is None:
            if len(self.sectors) > 1:
                raise InputError(f"{self.name} needs a sector. Give one of {names}.")
            return 0
        for index, name in enumerate(self.sectors):
            if name.upper() == str(sector).strip().upper():
                return index
        if self == NO_SYMMETRY:
            raise InputError(f"The sector {sector!r} needs a symmetry, such as O(2).")
        raise InputError(f"{self.name} has no sector {sector!r}. Give one of {names}.")


NO_SYMMETRY = Symmetry("none", {"S": "even"}, [("F", [1])])
