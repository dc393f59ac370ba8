"""Choose an engine and a precision, and better ones when rounding decides the answer."""

from dataclasses import dataclass, replace

from funboot.driver.settings import SETTINGS
from funboot.engines.base import Engine
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE
from funboot.numerics.multifloat import limb_count
from funboot.problem.contributions import Contributions
from funboot.registry.discovery import AUTO, registry

# Precision rises by itself up to here. More must be asked for.
_MOST_COLUMN_BITS, _MOST_ENGINE_BITS = 8 * DOUBLE, 4 * DOUBLE


@dataclass(frozen=True)
class Tier:
    """An engine at one precision, which gets columns that were whitened at another."""

    engine: Engine
    engine_bits: int
    column_bits: int
    engines: tuple[Engine, ...]
    """Those that may take over."""
    most_bits: int
    fixed_bits: int | None
    """The precision that the user asked for."""

    @classmethod
    def first(
        cls, engine: str | Engine, precision: int | None, starting_bits: int, max_bits: int
    ) -> "Tier":
        """The fastest that fits the request. The last two arguments describe the columns."""
        everyone = registry().classes("engine")
        if isinstance(engine, Engine):
            engines: tuple[Engine, ...] = (engine,)
        elif isinstance(engine, str) and engine.strip().lower() == AUTO:
            engines = tuple(registry().own_engines())
        else:
            engines = (registry().engine(engine),)
        if precision is None:
            chosen = min(engines, key=_rank)
            bits = _whole_limbs(max(chosen.capabilities.min_precision, chosen.default_precision))
            most = max(bits, min(max_bits, _MOST_COLUMN_BITS))
            start = max(min(bits, max_bits), starting_bits)
            return cls(chosen, bits, _whole_limbs(start), engines, most, None)

        try:
            asked = inputs.bits(precision)
        except InputError as error:
            ranges = (f"{e.name} {e.capabilities.max_precision}" for e in everyone)
            raise InputError(f"{error} The most of each engine: {', '.join(ranges)}.") from None
        able = [found for found in engines if _gives(found, asked)]
        if not able:
            others = ", ".join(found.name for found in everyone if _gives(found, asked))
            advice = f"Engines that can: {others}." if others else "Leave the precision out."
            names = " or ".join(found.name for found in engines)
            raise InputError(f"The engine {names} cannot give {asked} bits. {advice}")
        if asked > max_bits:
            raise InputError(
                f"This basis has at most {max_bits} bits, not {asked}. Leave the precision out."
            )
        bits = _whole_limbs(asked)
        return cls(min(able, key=_rank), bits, bits, (), bits, asked)

    @property
    def bits(self) -> int:
        return self.fixed_bits or max(self.engine_bits, self.column_bits)

    @property
    def advice(self) -> str:
        """For when its precision has run out."""
        if self.fixed_bits or len(self.engines) == 1:
            return "Try the engine auto, with no precision given."
        return "Try a lower order or a larger tolerance."

    def with_finer_columns(self) -> "Tier | None":
        if self.fixed_bits or self.column_bits >= self.most_bits:
            return None
        return replace(self, column_bits=self.column_bits + DOUBLE)

    def with_finer_engine(self) -> "Tier | None":
        if self.engine.capabilities.matrices:
            return None
        for bits in range(self.engine_bits + DOUBLE, _MOST_ENGINE_BITS + 1, DOUBLE):
            if able := [found for found in self.engines if _gives(found, bits)]:
                columns = max(self.column_bits, min(bits, _whole_limbs(self.most_bits)))
                return replace(
                    self, engine=min(able, key=_rank), engine_bits=bits, column_bits=columns
                )
        return None

    def with_other_method(self) -> "Tier | None":
        """Return the fastest engine that takes matrices in place of columns, or the reverse."""
        takes_matrices = self.engine.capabilities.matrices
        others = [found for found in self.engines if found.capabilities.matrices != takes_matrices]
        able = [found for found in others if _gives(found, DOUBLE)]
        return replace(self, engine=min(able, key=_rank), engine_bits=DOUBLE) if able else None

    def for_size(self, contributions: Contributions, is_warm: bool = False) -> "Tier":
        """Return the tier of the method that is faster for this system, if there is a choice."""
        if suits_interior(contributions, is_warm) == self.engine.capabilities.matrices:
            return self
        return self.with_other_method() or self

    def with_own_engines(self) -> "Tier":
        """Return a tier for side problems, which need not keep to an engine that the user named."""
        return replace(self, engines=tuple(registry().own_engines()))


def suits_interior(contributions: Contributions, is_warm: bool = False) -> bool:
    """Return whether the interior point is the faster method for this system."""
    least = SETTINGS.warm_interior_from_rows if is_warm else SETTINGS.interior_from_rows
    size = max(sector.size for sector in contributions.system.sectors)
    return contributions.components >= least or size >= SETTINGS.interior_from_size


def _rank(engine: Engine) -> tuple[float, int]:
    return engine.capabilities.relative_time, engine.capabilities.min_precision


def _gives(engine: Engine, bits: int) -> bool:
    return engine.capabilities.min_precision <= bits <= engine.capabilities.max_precision


def _whole_limbs(bits: int) -> int:
    return DOUBLE * limb_count(bits)
