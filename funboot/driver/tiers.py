"""Choose an engine and a precision, and better ones when rounding decides the answer."""

from dataclasses import dataclass, replace

from funboot.driver.limits import Stop
from funboot.driver.status import Status
from funboot.engines.base import Engine
from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.numerics.arrays import DOUBLE
from funboot.numerics.multifloat import limb_count
from funboot.registry.discovery import AUTO, registry

# Precision rises by itself up to here. More must be asked for.
_MOST_COLUMN_BITS, _MOST_ENGINE_BITS = 8 * DOUBLE, 4 * DOUBLE
_REFITS_IN_A_ROW = 4
_HOPELESS_PILE_UPS = 2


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
        for bits in range(self.engine_bits + DOUBLE, _MOST_ENGINE_BITS + 1, DOUBLE):
            if able := [found for found in self.engines if _gives(found, bits)]:
                columns = max(self.column_bits, min(bits, _whole_limbs(self.most_bits)))
                return replace(
                    self, engine=min(able, key=_rank), engine_bits=bits, column_bits=columns
                )
        return None


def _rank(engine: Engine) -> tuple[float, int]:
    return engine.capabilities.relative_time, engine.capabilities.min_precision


def _gives(engine: Engine, bits: int) -> bool:
    return engine.capabilities.min_precision <= bits <= engine.capabilities.max_precision


def _whole_limbs(bits: int) -> int:
    return DOUBLE * limb_count(bits)


class Escalation:
    """What to do next when rounding decides the answer, and when to give up."""

    def __init__(self) -> None:
        self.refits_in_a_row = 0
        self.pile_ups = 0
        """How often a margin or a rising gap has made the weights grow as far as they may."""
        self.swellings = 0
        """How often they have grown by a large factor."""

    def next_tier(self, tier: Tier, symptom: str, columns_first: bool) -> Tier:
        """The same tier, if a refit should be tried first. Raises `Stop` if nothing is left."""
        self.refits_in_a_row += 1
        if not columns_first and self.refits_in_a_row <= _REFITS_IN_A_ROW:
            return tier
        if self.pile_ups >= _HOPELESS_PILE_UPS:  # more bits would only pile them higher
            raise Stop(
                Status.PRECISION_LIMIT,
                "Some columns cancel almost exactly, so no functional has a margin on them. "
                "This basis may have no bound at exactly this delta_phi. Try another basis.",
            )
        finer = tier.with_finer_columns() if columns_first else tier.with_finer_engine()
        if finer is None:
            where = f"With {tier.engine.name} at {tier.bits} bits"
            raise Stop(Status.PRECISION_LIMIT, f"{where}, {symptom}. {tier.advice}")
        self.refits_in_a_row = 0
        return finer
