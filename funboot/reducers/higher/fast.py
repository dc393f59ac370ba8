"""Choose the fast action of a basis on blocks in d > 2."""

from collections.abc import Callable
from fractions import Fraction

from funboot.bases.action import Action
from funboot.bases.base import Basis
from funboot.bases.mixed import MixedAction
from funboot.bases.product import Product
from funboot.bases.sums import Stack, leaves
from funboot.reducers.higher.block_sum import BlockSum, Finest
from funboot.reducers.higher.products import ProductSum
from funboot.reducers.higher.smooth import SmoothSum
from funboot.reducers.higher.tiles import Tiled
from funboot.reducers.higher.weights import ClosedForm, EqualFormWithParity, UnequalForm, Weights


def fast_action(weights: Weights, basis: Basis, slow: Callable[[Basis], Action]) -> Action:
    """`slow` is for a basis whose zeros follow no pattern that the sums know."""
    parts = leaves(basis)
    products = [p for p in parts if isinstance(p, Product) and p.envelope.first_zeros]
    alike = len({(p.envelope.origin, p.envelope.knee, p.growth) for p in products}) == 1
    if alike and basis.growth == 4 and basis.labels == sum((p.labels for p in products), ()):
        return Tiled(ProductSum(weights, basis, products))
    if not (basis.outline.has_zeros or basis.outline.oscillates):
        return Tiled(SmoothSum(weights, basis, basis.order))
    return Stack([fast_action(weights, p, slow) for p in parts]) if len(parts) > 1 else slow(basis)


def mixed_action(nu: float, a: Fraction, b: Fraction, action: MixedAction) -> Action:
    """On the blocks whose terms are made of z^h 2F1(h + a, h + b; 2h; z)."""
    weights: Weights
    if a or b:
        weights = UnequalForm(nu, float(a), float(b))
    else:
        has_parity = isinstance(action, Product) and action.has_parity
        weights = EqualFormWithParity(nu) if has_parity else ClosedForm(nu)
    if isinstance(action, Product):
        return Tiled(ProductSum(weights, action, [action]))
    return Tiled(SmoothSum(weights, action, action.order))


def finest(action: Action) -> Action:
    """The same action, as accurate as it can be, for a few operators."""
    if isinstance(exact := action.exact(), BlockSum):
        return Finest(exact)
    return Stack(list(map(finest, action.parts))) if type(action) is Stack else action
