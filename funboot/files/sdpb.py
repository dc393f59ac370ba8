"""Write a derivative-basis problem as a polynomial matrix program, in SDPB's XML format."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from funboot.bases.derivative import Derivative
from funboot.errors import InputError
from funboot.line.taylor import GROWTH
from funboot.numerics.inputs import Number, exact
from funboot.numerics.locking import NUMERICS
from funboot.problem.assumptions import Gap, Operator, build_domain, checked, spin_list
from funboot.problem.crossing import Crossing, equation_of
from funboot.problem.symmetry import NO_SYMMETRY

if TYPE_CHECKING:
    from funboot.files.polynomials import PolynomialMatrix

FORMAT_VERSION = 1
_BITS, _DIGITS = 1024, 160


def sdpb_xml(
    crossing: Crossing,
    assumptions: Iterable[Gap | Operator] | None = None,
    spins: Iterable[int] | str | None = None,
    ope_ratio: Number | None = None,
) -> str:
    """The question whether the assumptions are allowed, for SDPB.

    SDPB looks for a functional that is one on the identity and nonnegative on the listed spins,
    by default all to 40. "Dual feasible" means excluded, and "primal feasible" allowed.
    """
    import flint

    from funboot.files.polynomials import PolynomialForm

    basis, equation = _exportable(crossing), equation_of(crossing)
    listed = spin_list(default_spins(crossing) if spins is None else spins) or ()
    bundles = equation.externals(
        None if ope_ratio is None else float(exact(ope_ratio, "ope_ratio"))
    )
    domain = build_domain(crossing, checked(assumptions), listed, bundles)
    with NUMERICS, flint.ctx.workprec(_BITS):
        form = PolynomialForm(basis, crossing.exact_delta_s)
        program = _Program(form.true_values(0, 0, 0.0).sum(axis=(0, 1)))
        matrices = [
            program.channel(form.channel(sector, spin, flint.arb_poly([_arb(lowest), 1])))
            for sector, (_, parity) in enumerate(equation.sectors)
            for spin in listed
            if spin % 2 == parity
            for lowest in [domain.gaps.get((sector, spin), 0.0)]
        ]
        pinned = domain.isolated[: len(domain.isolated) - len(bundles)]
        matrices += [
            program.isolated(form.channel(sector, int(spin), flint.arb_poly([_arb(twist)])))
            for sector, spin, twist in zip(pinned.sector, pinned.spin, pinned.twist, strict=True)
        ]
        matrices += [program.isolated(form.bundle(bundle)) for bundle in bundles]
        objective = _list("objective", "elt", [flint.arb(0)] * crossing.components)
    head = f"<!-- funboot export, format version {FORMAT_VERSION}: {crossing!r} -->"
    return "\n".join(
        [head, "<sdp>", objective, _tag("polynomialVectorMatrices", matrices), "</sdp>\n"]
    )


def default_spins(crossing: Crossing) -> str:
    return "0:40:2" if crossing.delta_s is None else "0:40:1"


def _exportable(crossing: Crossing) -> Derivative:
    if not isinstance(crossing.basis, Derivative):
        wanted = crossing.components / (1 if crossing.delta_s is None else 5)
        order = min(Derivative.orders(), key=lambda n: abs((n + 1) * (n + 3) / 8 - wanted))
        raise InputError(
            f"The basis {crossing.basis.name} has no polynomial form, so SDPB cannot take it. "
            f"The nearest that has one is derivative, at order {order}."
        )
    if crossing.dim != 2 or crossing.symmetry != NO_SYMMETRY:
        raise InputError("Only problems in d = 2 without a symmetry can be exported.")
    return crossing.basis


class _Program:
    """The functional is one on the identity, which fixes its coefficient of one component."""

    def __init__(self, identity: Iterable[Any]) -> None:
        from flint import arb, arb_poly

        self._x, self._identity = arb_poly([0, 1]), [p(arb(0)) for p in identity]
        self._fixed = int(np.argmax([abs(float(value)) for value in self._identity]))

    def channel(self, matrix: "PolynomialMatrix") -> str:
        from flint import arb

        degree = max(polynomial.degree() for polynomial in matrix.numerators.ravel())
        # Near the zeros of Laguerre polynomials, which suit the weight (4ρ)^x.
        unit = math.pi**2 / (64 * -math.log(GROWTH) * (degree + 1))
        points = [arb(unit * (4 * k + 3) ** 2) for k in range(degree + 1)]
        return self._matrix(
            matrix, points, [arb(GROWTH) ** x / matrix.denominator(x) for x in points]
        )

    def isolated(self, matrix: "PolynomialMatrix") -> str:
        from flint import arb

        # At the sample point 0, SDPB's second block would vanish, and leave it no interior.
        return self._matrix(matrix, [arb(1)], [1 / matrix.denominator(arb(0))])

    def _vector(self, polynomials: Any) -> str:
        constant = polynomials[self._fixed] * (1 / self._identity[self._fixed])
        pairs = enumerate(zip(polynomials, self._identity, strict=True))
        vector = [constant, *(p - constant * value for i, (p, value) in pairs if i != self._fixed)]
        return _tag("polynomialVector", map(_polynomial, vector))

    def _matrix(self, matrix: "PolynomialMatrix", points: list[Any], scalings: list[Any]) -> str:
        size = len(matrix.numerators)
        parts = [
            f"<rows>{size}</rows><cols>{size}</cols>",
            _tag("elements", map(self._vector, matrix.numerators.reshape(size**2, -1))),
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
