"""What the solver must know of each sector, read off the actions in its matrix."""

import math
from collections.abc import Sequence
from dataclasses import replace

from funboot.bases.action import Outline
from funboot.bases.base import Basis
from funboot.problem.system import RowGroup, Sector, Sign, Source
from funboot.problem.theory import Theory
from funboot.reducers.base import Reducer

Sources = dict[tuple[int, int], Source]
"""The first source at each place of a matrix."""


def sectors_of(theory: Theory, groups: Sequence[RowGroup], reducer: Reducer) -> tuple[Sector, ...]:
    exchanges, deltas, sectors = theory.structure.exchanges, theory.deltas, []
    found: list[Sources] = [{} for _ in exchanges]
    for entry in (entry for group in groups for entry in group.entries):
        found[entry.sector].setdefault(entry.place, entry.source)
    for exchange, sources in zip(exchanges, found, strict=True):
        size, parity = len(exchange.vertices), exchange.parity if reducer.basis_dim > 1 else 0
        pairs = tuple((vertex.first, vertex.second) for vertex in exchange.vertices)
        signs = tuple(_sign(sources, i) for i in range(size)) if size > 1 else ()
        has_root = len({deltas[i] == deltas[j] for i, j in pairs}) > 1
        outline = _outline(sources or found[0], parity)
        sectors.append(Sector(exchange.sector, parity, size, outline, signs, pairs, has_root))
    return tuple(sectors)


def _sign(sources: Sources, i: int) -> Sign | None:
    """Return the sign of the root of the factor of the diagonal entry i.

    That factor has double zeros, and its root changes sign at each. If its action does not give
    the sign, then the entry (0, i) does, up to a sign that all the roots share.
    """
    if (i, i) in sources and (own := getattr(sources[i, i].on_terms, "root_sign", None)):
        return own
    return sources[0, i].on_blocks.sign if i and (0, i) in sources else None


def _outline(sources: Sources, parity: int) -> Outline:
    """The diagonal entries hold the lattices of zeros."""
    outlines = {source: _outline_of(source, parity) for _, source in sorted(sources.items())}
    first, *others = outlines.values()
    if not others:
        return first
    anchors = [outlines[source].anchor for (i, j), source in sorted(sources.items()) if i == j]
    onset = max(outline.onset for outline in outlines.values())
    return replace(
        first,
        onset=first.anchor + first.step * math.ceil((onset - first.anchor) / first.step),
        oscillates=any(outline.oscillates for outline in outlines.values()),
        other_anchors=tuple(anchors[1:]),
    )


def _outline_of(source: Source, parity: int) -> Outline:
    outline = source.on_blocks.outline
    # At odd spin the two terms of a plain product have their zeros in different places.
    if parity and outline.has_zeros and isinstance(source.on_terms, Basis):
        return replace(outline, oscillates=True)
    return outline
