"""Write a derivative-basis problem as a polynomial matrix program, in SDPB's XML format."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from funboot.bases.derivative import Derivative
from funboot.errors import InputError
from funboot.line.taylor import GROWTH, derivatives, logarithmic_slope
from funboot.numerics.inputs import exact
from funboot.numerics.locking import NUMERICS
from funboot.problem.assumptions import Gap, Operator, build_domain, checked, spin_list
from funboot.problem.crossing import Crossing
from funboot.problem.symmetry import NO_SYMMETRY

FORMAT_VERSION = 1
DEFAULT_SPINS = "0:40:2"
_BITS, _DIGITS = 1024, 160


def sdpb_xml(
    crossing: Crossing,
    assumptions: Iterable[Gap | Operator] | None = None,
    spins: Iterable[int] | str | None = None,
) -> str:
    """The question whether the assumptions are allowed, for SDPB.

    SDPB looks for a functional that is one on the identity and nonnegative on the listed spins,
    by default the even ones to 40. "Dual feasible" means excluded, and "primal feasible" allowed.
    """
    import flint

    basis = _exportable(crossing)
    listed = spin_list(DEFAULT_SPINS if spins is None else spins) or ()
    domain = build_domain(crossing, checked(assumptions), listed)
    with NUMERICS, flint.ctx.workprec(_BITS):
        program = _Program(basis)
        matrices = [program.channel(spin, domain.gaps.get((0, spin), 0.0)) for spin in listed]
        pinned = zip(domain.isolated.spin, domain.isolated.twist, strict=True)
        matrices += [program.isolated(int(spin), twist) for spin, twist in pinned]
        objective = _list("objective", "elt", [flint.arb(0)] * crossing.components)
    head = f"<!-- funboot export, format version {FORMAT_VERSION}: {crossing!r} -->"
    return "\n".join(
        [head, "<sdp>", objective, _tag("polynomialVectorMatrices", matrices), "</sdp>\n"]
    )


def _exportable(crossing: Crossing) -> Derivative:
    if not isinstance(crossing.basis, Derivative):
        orders = Derivative.orders()
        order = min(orders, key=lambda n: abs((n + 1) * (n + 3) / 8 - crossing.components))
        raise InputError(
            f"The basis {crossing.basis.name} has no polynomial form, so SDPB cannot take it. "
            f"The nearest that has one is derivative, at order {order}."
        )
    if crossing.dim != 2 or crossing.symmetry != NO_SYMMETRY:
        raise InputError("Only problems in d = 2 without a symmetry can be exported.")
    return crossing.basis


class _Program:
    """k'/k is replaced by a ratio of polynomials. The Casimir equation, which gives the higher
    derivatives, stays exact, and each component becomes a positive factor times a polynomial."""

    def __init__(self, basis: Derivative) -> None:
        from flint import arb, arb_poly

        self._basis, self._depth = basis, 4 + basis.order // 2
        self._rho, self._x = 3 - arb(8).sqrt(), arb_poly([0, 1])
        self._identity = [p(arb(0)) for p in self._components(0, self._x * 0)[0]]
        # The functional is one on the identity, which fixes its coefficient of this component.
        self._fixed = max(range(len(self._identity)), key=lambda i: abs(float(self._identity[i])))
        self._identity = [
            value / self._components(0, self._x * 0)[1](arb(0)) for value in self._identity
        ]

    def channel(self, spin: int, lowest_twist: float) -> str:
        from flint import arb

        polynomials, denominator = self._components(spin, self._x + _arb(lowest_twist))
        degree = max(polynomial.degree() for polynomial in polynomials)
        # Near the zeros of Laguerre polynomials, which suit the weight (4ρ)^x.
        unit = math.pi**2 / (64 * -math.log(GROWTH) * (degree + 1))
        points = [arb(unit * (4 * k + 3) ** 2) for k in range(degree + 1)]
        return self._matrix(
            polynomials, points, [arb(GROWTH) ** x / denominator(x) for x in points]
        )

    def isolated(self, spin: int, twist: float) -> str:
        from flint import arb

        polynomials, denominator = self._components(spin, self._x * 0 + _arb(twist))
        return self._matrix(polynomials, [arb(0)], [1 / denominator(arb(0))])

    def _components(self, spin: int, twist: Any) -> tuple[list[Any], Any]:
        """The action over k_x k_y, as (numerators, their common denominator)."""
        factors, denominator = [], self._x * 0 + 1
        for h in (twist * 0.5, twist * 0.5 + spin):
            bottom, top = logarithmic_slope(h, self._depth, self._rho)
            delta_phi = _arb(self._basis.delta_phi)
            factors.append(derivatives(h * (h - 1), bottom, top, delta_phi, self._basis.order))
            denominator *= bottom
        x, y = factors
        scale = [1 / _arb(2 * math.factorial(n) * math.factorial(m)) for n, m in self._basis.pairs]
        pairs = zip(self._basis.pairs, scale, strict=True)
        return [(x[n] * y[m] + y[n] * x[m]) * s for (n, m), s in pairs], denominator

    def _matrix(self, polynomials: list[Any], points: list[Any], scalings: list[Any]) -> str:
        constant = polynomials[self._fixed] * (1 / self._identity[self._fixed])
        pairs = enumerate(zip(polynomials, self._identity, strict=True))
        vector = [constant, *(p - constant * value for i, (p, value) in pairs if i != self._fixed)]
        parts = [
            "<rows>1</rows><cols>1</cols>",
            _tag("elements", [_tag("polynomialVector", map(_polynomial, vector))]),
            _list("samplePoints", "elt", points),
            _list("sampleScalings", "elt", scalings),
            _tag("bilinearBasis", map(_polynomial, self._orthonormal(points, scalings))),
        ]
        return _tag("polynomialVectorMatrix", parts)

    def _orthonormal(self, points: list[Any], weights: list[Any]) -> Iterator[Any]:
        """Polynomials to half the degree, orthonormal on the points, by Stieltjes's method."""
        before, current = self._x * 0, self._x * 0 + 1
        for _ in range((len(points) - 1) // 2 + 1):
            squares = [w * current(x) ** 2 for x, w in zip(points, weights, strict=True)]
            total = sum(squares[1:], squares[0]).mid()
            current = _midpoints(current * (1 / total.sqrt()))
            yield current
            mean = sum(x * s for x, s in zip(points, squares, strict=True)) / total
            before, current = (
                current,
                _midpoints((self._x - mean) * current - before * total.sqrt()),
            )


def _midpoints(polynomial: Any) -> Any:
    return type(polynomial)([coefficient.mid() for coefficient in polynomial.coeffs()])


def _arb(number: float | Fraction) -> Any:
    from flint import arb

    fraction = exact(number, "A number")
    return arb(fraction.numerator) / fraction.denominator


def _tag(name: str, parts: Iterable[str]) -> str:
    return "\n".join([f"<{name}>", *parts, f"</{name}>"])


def _list(name: str, entry: str, numbers: Iterable[Any]) -> str:
    return _tag(name, (f"<{entry}>{x.mid().str(_DIGITS, radius=False)}</{entry}>" for x in numbers))


def _polynomial(polynomial: Any) -> str:
    return _list("polynomial", "coeff", polynomial.coeffs() or [_arb(0)])
