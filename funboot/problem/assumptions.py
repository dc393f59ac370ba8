"""What may be assumed of a spectrum, beyond unitarity. These classes hold only what was said."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from types import UnionType
from typing import Any, ClassVar

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.equation import MAX_SPIN

MAX_DELTA = 1000
RANGE = ".."
"""It stands between the two ends of a range, as in 1.4..1.5."""


class Assumption(ABC):
    """Each kind has a name in records, and an option on the command line."""

    kind: ClassVar[str]
    option: ClassVar[str]
    syntax: ClassVar[str]
    """The form of the option's text, and an example."""

    @classmethod
    @abstractmethod
    def from_text(cls, text: str) -> "Assumption":
        """Read the text of its option, which `str` writes."""

    @abstractmethod
    def in_words(self) -> str: ...

    def as_record(self) -> dict[str, Any]:
        return {"kind": self.kind, **asdict(self)}  # type: ignore[call-overload]

    def in_scan_definition(self, sector_name: Callable[[str | None], str]) -> str:
        """Return the text by which a scan knows it again. `sector_name` spells its sector."""
        return f"{type(self).__name__} {self}"

    @classmethod
    def _fields(cls, text: str, count: int) -> list[Any]:
        """Return so many fields that colons separate, and then the sector that may precede them."""
        fields = [field.strip() for field in text.split(":")]
        if len(fields) not in (count, count + 1):
            raise cls._unreadable(text)
        return [*fields[-count:], (fields[0] or None) if len(fields) > count else None]

    @classmethod
    def _unreadable(cls, text: Any) -> InputError:
        return InputError(f"Cannot read the assumption {text!r}. Write {cls.syntax}.")


@dataclass(frozen=True)
class _AtDimension(Assumption):
    spin: int
    delta: float
    sector: str | None = None

    syntax = "[SECTOR:]SPIN:DELTA, as in 0:3"

    def __post_init__(self) -> None:
        vars(self).update(delta=_dimension(self.delta, "delta"), spin=_spin(self.spin))

    def __str__(self) -> str:
        return _after_sector(self.sector, f"{self.spin}:{inputs.show(self.delta)}", ":")

    def in_scan_definition(self, sector_name: Callable[[str | None], str]) -> str:
        return f"{type(self).__name__} {sector_name(self.sector)}:{self.spin}:{self.delta}"


class Gap(_AtDimension):
    """No operator of this spin and sector has a dimension below `delta`, but those assumed."""

    kind, option = "gap", "--assume-gap"

    @classmethod
    def from_text(cls, text: str) -> "Gap":
        return cls(*cls._fields(text, 2))

    def in_words(self) -> str:
        return _after_sector(self.sector, f"spin {self.spin} >= {inputs.show(self.delta)}")


class Operator(_AtDimension):
    """An operator that may appear at exactly `delta`, even below a gap."""

    kind, option = "operator", "--assume-operator"

    @classmethod
    def from_text(cls, text: str) -> "Operator | OperatorInterval":
        if RANGE in text:
            return OperatorInterval.from_text(text)
        return cls(*cls._fields(text, 2))

    def in_words(self) -> str:
        return _after_sector(self.sector, f"spin {self.spin} may be {inputs.show(self.delta)}")


@dataclass(frozen=True)
class OperatorInterval(Assumption):
    """Operators that may appear anywhere from `low` to `high`, even below a gap.

    Any number of them may, so what excludes this also excludes each single one.
    """

    spin: int
    low: float
    high: float
    sector: str | None = None

    kind, option = "interval", Operator.option
    syntax = "[SECTOR:]SPIN:LOW..HIGH, as in 0:1.409..1.4135"

    def __post_init__(self) -> None:
        low, high = (_dimension(end, "An end of an interval") for end in (self.low, self.high))
        _require_rising(low, high)
        vars(self).update(low=low, high=high, spin=_spin(self.spin))

    @classmethod
    def from_text(cls, text: str) -> "OperatorInterval":
        spin, ends, sector = cls._fields(text, 2)
        if ends.count(RANGE) != 1:
            raise cls._unreadable(text)
        low, high = ends.split(RANGE)
        return cls(spin, low, high, sector)

    def __str__(self) -> str:
        return _after_sector(self.sector, f"{self.spin}:{_range(self.low, self.high)}", ":")

    def in_words(self) -> str:
        return _after_sector(self.sector, f"spin {self.spin} may be {_range(self.low, self.high)}")


@dataclass(frozen=True)
class TwistGap(Assumption):
    """No operator from the spin `from_spin` on has Δ - ℓ below `twist`, but those assumed.

    Without a `sector` it holds in all of them.
    """

    twist: float
    sector: str | None = None
    from_spin: int = 1

    kind, option = "twist_gap", "--assume-twist-gap"
    syntax = "[SECTOR:]TWIST, or [SECTOR:]TWIST@SPIN to start at a spin, as in 1.01@4"

    def __post_init__(self) -> None:
        vars(self).update(
            twist=_dimension(self.twist, "The twist"), from_spin=_spin(self.from_spin)
        )

    @classmethod
    def from_text(cls, text: str) -> "TwistGap":
        rest, sector = cls._fields(text, 1)
        twist, has_spin, spin = rest.partition("@")
        return cls(twist, sector, spin if has_spin else 1)

    def __str__(self) -> str:
        start = "" if self.from_spin == 1 else f"@{self.from_spin}"
        return _after_sector(self.sector, inputs.show(self.twist) + start, ":")

    def in_words(self) -> str:
        words = f"twist >= {inputs.show(self.twist)} from spin {self.from_spin}"
        return _after_sector(self.sector, words)


@dataclass(frozen=True)
class StressTensor(Assumption):
    """The one stress tensor, whose Ward identity ties its couplings to all the externals.

    The next singlet of spin 2 has the dimension `gap` or more.
    """

    gap: float

    kind, option, syntax = "stress_tensor", "--assume-stress-tensor", "GAP, as in 4"

    def __post_init__(self) -> None:
        vars(self).update(gap=_dimension(self.gap, "The gap above the stress tensor"))

    @classmethod
    def from_text(cls, text: str) -> "StressTensor":
        return cls(text)  # type: ignore[arg-type]

    def __str__(self) -> str:
        return inputs.show(self.gap)

    def in_words(self) -> str:
        return f"a stress tensor with the next operator >= {self}"


@dataclass(frozen=True)
class Current(Assumption):
    """The conserved current, whose Ward identity ties its couplings to all the externals.

    The next operator of its sector with spin 1 has the dimension `gap` or more. If the group has
    currents in several sectors, this holds for all of them, or for the one in `sector`.
    """

    gap: float
    sector: str | None = None

    kind, option, syntax = "current", "--assume-current", "[SECTOR:]GAP, as in 2.5"

    def __post_init__(self) -> None:
        vars(self).update(gap=_dimension(self.gap, "The gap above the current"))

    @classmethod
    def from_text(cls, text: str) -> "Current":
        return cls(*cls._fields(text, 1))

    def __str__(self) -> str:
        return _after_sector(self.sector, inputs.show(self.gap), ":")

    def in_words(self) -> str:
        where = f" in {self.sector}" if self.sector else ""
        return f"a current{where} with the next operator >= {inputs.show(self.gap)}"


@dataclass(frozen=True)
class OpeSquared(Assumption):
    """The square of a coupling is `value`, or lies between `value` and `up_to`.

    The `coupling` is three externals, as in "phi phi s". Or it is an operator, as in "0:1" or
    "s s even:0:3.83", which may then appear even below a gap. "A * B" is the product of two.
    """

    coupling: str
    value: float
    up_to: float | None = None

    kind, option = "ope_squared", "--assume-ope"
    syntax = "COUPLING=VALUE or COUPLING=LOW..HIGH, as in 0:1=0.25 or 's s s=2.3..2.4'"

    def __post_init__(self) -> None:
        low = float(inputs.exact(self.value, "A squared coupling"))
        high = low if self.up_to is None else float(inputs.exact(self.up_to, "A squared coupling"))
        _require_rising(low, high)
        name = _tidy(self.coupling, "A coupling")
        if low < 0 and "*" not in name:
            raise InputError(
                f"By unitarity the square of {name} cannot be {inputs.show(low)}. Give 0 or more."
            )
        vars(self).update(coupling=name, value=low, up_to=None if high == low else high)

    @property
    def ends(self) -> tuple[float, float]:
        return self.value, self.value if self.up_to is None else self.up_to

    @classmethod
    def from_text(cls, text: str) -> "OpeSquared":
        name, _, value = text.partition("=")
        if text.count("=") != 1 or value.count(RANGE) > 1:
            raise cls._unreadable(text)
        return cls(name, *value.split(RANGE))  # type: ignore[arg-type]

    def __str__(self) -> str:
        return f"{self.coupling}={_range(*self.ends)}"

    def in_words(self) -> str:
        power = "" if "*" in self.coupling else "^2"
        return f"({self.coupling}){power} = {_range(*self.ends)}"


@dataclass(frozen=True)
class Relation(Assumption):
    """A linear equation between couplings, such as "s s s = 1.457 * phi phi s".

    `OpeSquared` says how a coupling is named. Blanks surround each + and - between two terms.
    """

    equation: str

    kind, option = "relation", "--assume-relation"
    syntax = "an equation between couplings, as in 's s s = 1.457 * phi phi s'"

    def __post_init__(self) -> None:
        vars(self).update(equation=_tidy(self.equation, "A relation"))
        if self.equation.count("=") != 1 or not self.terms():
            raise self._unreadable(self.equation)

    def terms(self) -> list[tuple[float, str]]:
        """Return the factors and the couplings whose sum is zero."""
        found = []
        for side, sign in zip(self.equation.split("="), (1.0, -1.0), strict=True):
            for term in [] if side.strip() == "0" else re.split(r" (?=[+-] )", side.strip()):
                match = re.fullmatch(r"([+-]?) ?(?:([^*]+)\*)?([^*]+)", term)
                if match is None:
                    raise self._unreadable(self.equation)
                factor = float(inputs.exact(match[2] or 1, "A factor of a relation"))
                found.append((sign * (-factor if match[1] == "-" else factor), match[3].strip()))
        return found

    @classmethod
    def from_text(cls, text: str) -> "Relation":
        return cls(text)

    def __str__(self) -> str:
        return self.equation

    def in_words(self) -> str:
        return self.equation


KINDS: dict[str, type[Assumption]] = {
    own.kind: own
    for own in (
        Gap,
        Operator,
        OperatorInterval,
        TwistGap,
        StressTensor,
        Current,
        OpeSquared,
        Relation,
    )
}


def checked(assumptions: Any) -> tuple[Assumption, ...]:
    """Return one assumption, or any number of them, as a tuple."""
    single = isinstance(assumptions, Assumption | str) or not isinstance(assumptions, Iterable)
    found = () if assumptions is None else (assumptions,) if single else tuple(assumptions)
    for assumption in found:
        if not isinstance(assumption, Assumption):
            raise InputError(
                f"An assumption must be a Gap or an Operator, or of another kind such as TwistGap, "
                f"not {assumption!r}. For example: [funboot.Gap(spin=0, delta=3)]."
            )
    return found


def assumptions_from(records: Iterable[Mapping[str, Any]]) -> tuple[Assumption, ...]:
    """Return the assumptions whose `as_record` these are."""
    return tuple(
        KINDS[record["kind"]](**{name: x for name, x in record.items() if name != "kind"})
        for record in records
    )


BEYOND_GAPS_AND_OPERATORS = (
    OperatorInterval | TwistGap | StressTensor | Current | OpeSquared | Relation
)


def refuse_kinds(assumptions: Iterable[Assumption], kinds: UnionType | type, who: str) -> None:
    for given in assumptions:
        if isinstance(given, kinds):
            raise InputError(f"{who} cannot take {given.option} {given}. Leave it out.")


def _spin(given: Any) -> int:
    return inputs.integer(given, "The spin", 0, MAX_SPIN)


def _dimension(given: Any, name: str) -> float:
    if (value := inputs.exact(given, name)) > MAX_DELTA:
        raise InputError(f"{name} must be at most {MAX_DELTA}, not {given}.")
    return float(value)


def _require_rising(low: float, high: float) -> None:
    if high < low:
        raise InputError(f"The interval {_range(low, high)} is empty. Give its lower end first.")


def _tidy(text: Any, name: str) -> str:
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{name} is given as text, such as 'phi phi s', and not as {text!r}.")
    return " ".join(text.split())


def _range(low: float, high: float) -> str:
    return inputs.show(low) if low == high else f"{inputs.show(low)}{RANGE}{inputs.show(high)}"


def _after_sector(sector: str | None, text: str, separator: str = " ") -> str:
    return f"{sector}{separator}{text}" if sector else text
