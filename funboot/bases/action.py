"""`Action`: what a set of functionals gives on the operators of a theory."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from funboot.errors import PluginError
from funboot.numerics.arrays import DOUBLE, Floats, Integers
from funboot.numerics.multifloat import MultiFloat


@dataclass(frozen=True)
class Outline:
    """Where an action has structure in the twist. The solver and the verifier lay grids by it."""

    anchor: float
    """A twist at which zeros or kinks may sit. Others may sit a whole number of steps away."""
    step: float = 2.0
    """The length over which the action changes, at twists below the onset."""
    onset: float = 30.0
    """Above this twist, the direction changes only on the scale of the twist itself..."""
    oscillates: bool = False
    """...unless this is set: then it also goes round a cycle every two steps."""
    has_zeros: bool = False
    """Whether `log_factor` holds double zeros that repeat every step or two."""
    jumps: bool = False
    """Whether the direction changes over a vanishing distance from the anchor's lattice, as in a
    sum of bases of which the one that grows faster has zeros there."""
    other_anchors: tuple[float, ...] = ()
    """Of further lattices with the same step, as two external dimensions give."""


class Action(ABC):
    """The values of some functionals on the operator of a given twist Δ - ℓ and spin ℓ.

    The value is `direction × exp(log_factor) × growth^Δ`. Only the direction decides what is
    excluded. It must be continuous, and must tend to a finite vector, not zero, at infinite spin
    and twist: it is evaluated up to spin 2^52 and twist 2^46. So take out of it every positive
    factor that all components share, double zeros included, and put that into `log_factor`.
    """

    labels: tuple[str, ...]
    """A name for each functional. Equal names in two bases must mean equal functionals."""
    outline: Outline
    growth: float = 1.0
    starting_precision: int = DOUBLE
    """The bits at which a solve starts. It rises by itself, so this only saves time."""
    max_precision: int = DOUBLE
    """The most bits to which `direction` can be correct."""

    @abstractmethod
    def direction(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat | Floats:
        """A row for each operator and a column for each functional."""

    def log_factor(self, twist: Floats, spin: Floats, precision: int) -> MultiFloat | Floats:
        """A number for each operator: minus infinity where all the functionals vanish."""
        return np.zeros(len(twist))

    def sign(self, twist: Floats, spin: Floats) -> Floats:
        """Of the factor. It may be negative only off the diagonal of a matrix."""
        return np.ones(len(twist))

    def uncertainty(self, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
        """The error of `direction @ functional` beyond rounding, as from a truncated sum."""
        return np.zeros(len(twist))

    def exact(self) -> "Action":
        """If this action is a table, the one that it interpolates. Users see that one's values."""
        return self


class LazyRows(Protocol):
    """The directions of some operators, to which functionals apply without multiplying them out."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, index: Integers | slice) -> MultiFloat:
        """Return these rows, multiplied out."""

    def __matmul__(self, functionals: MultiFloat) -> MultiFloat: ...


class Tabulated(Action):
    """An action that can apply one functional faster than it can give its directions."""

    @abstractmethod
    def lazy_rows(self, twist: Floats, spin: Floats, precision: int) -> LazyRows: ...

    @abstractmethod
    def applied(
        self, twist: Floats, spin: Floats, functional: MultiFloat, sizes: Floats
    ) -> tuple[Floats, Floats]:
        """`direction @ functional`, and no less than `abs(direction) @ sizes`."""

    @abstractmethod
    def close_uncertainty(self, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
        """A smaller `uncertainty`, from a direct comparison that costs far more."""


def directions(action: Action, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
    """`action.direction`, converted and checked."""
    shape = (len(twist), len(action.labels))
    if len(twist) == 0:
        return MultiFloat.of(np.zeros(shape), precision)
    name, layout = (
        f"{type(action).__name__}.direction",
        "a row for each twist, a column for each label",
    )
    values = as_numbers(action.direction(twist, spin, precision), precision, name, shape, layout)
    if not np.isfinite(values.rounded().sum()):
        bad = np.argmin(np.isfinite(values.rounded()).all(axis=1))
        raise PluginError(
            f"{name} is not finite at twist {twist[bad]:g}, spin {spin[bad]:g}. "
            "Move its growth into log_factor."
        )
    return values


def log_factors(action: Action, twist: Floats, spin: Floats, precision: int) -> MultiFloat:
    """`action.log_factor`, converted and checked."""
    if len(twist) == 0:
        return MultiFloat.of(np.zeros(0), precision)
    name, given = f"{type(action).__name__}.log_factor", action.log_factor(twist, spin, precision)
    logs = as_numbers(given, precision, name, twist.shape, "a number for each twist")
    if (bad := np.isnan(logs.rounded())).any():
        raise PluginError(
            f"{name} is NaN at twist {twist[bad][0]:g}, spin {spin[bad][0]:g}. "
            "It must be a number, or minus infinity at a zero."
        )
    return logs


def uncertainties(action: Action, twist: Floats, spin: Floats, functional: MultiFloat) -> Floats:
    """`action.uncertainty`, checked."""
    name, given = (
        f"{type(action).__name__}.uncertainty",
        action.uncertainty(twist, spin, functional),
    )
    errors = as_numbers(given, DOUBLE, name, twist.shape, "a number for each twist").rounded()
    if (bad := ~(errors >= 0)).any():
        raise PluginError(
            f"{name} is {errors[bad][0]} at twist {twist[bad][0]:g}, spin {spin[bad][0]:g}. "
            "It must be zero or more."
        )
    return errors


def as_numbers(
    given: Any, precision: int, name: str, shape: tuple[int, ...], layout: str
) -> MultiFloat:
    """What the plugin's function `name` returned, if that is a real array of this shape."""
    try:
        if np.iscomplexobj(getattr(given, "limbs", given)):
            raise TypeError
        values = MultiFloat.of(given, precision)
    except (TypeError, ValueError):
        raise PluginError(
            f"{name} gave a {type(given).__name__} that is no array of real numbers: {layout}."
        ) from None
    if values.shape != shape:
        raise PluginError(f"{name} gave the shape {values.shape}, not {shape}: {layout}.")
    return values
