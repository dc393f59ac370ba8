"""What to try when the default basis gives no bound."""

import math
from collections.abc import Iterator

from funboot.problem.crossing import Crossing

BASIS = "FF"
# Beyond these, one more try would take minutes: in d = 2, and above.
_MOST_COMPONENTS_2D, _MOST_COMPONENTS = 364, 180


def alternatives(crossing: Crossing) -> Iterator[Crossing]:
    """The same equation in other bases, as far as the caller left the choice open.

    FF has a bound at every Δφ, from an order of about Δφ on.
    """
    if "basis" in crossing.named or crossing.basis.name != "FB" or len(crossing.externals) > 1:
        return
    needed = math.ceil(crossing.delta_phi)
    higher = [] if "order" in crossing.named else [needed, needed + 2]
    most = _MOST_COMPONENTS_2D if crossing.dim == 2 else _MOST_COMPONENTS
    for order in sorted({max(order, crossing.order) for order in higher or [0]}):
        if order <= crossing.basis.max_order:
            other = crossing.in_basis(BASIS, order)
            if order == crossing.order or other.components <= most:
                yield other
