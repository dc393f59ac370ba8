"""Minimise a linear cost over all solutions of the crossing equation."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from funboot.driver.approximation import Approximation
from funboot.driver.certificate import Budget, Certificate, certify, on_face
from funboot.driver.feasibility import find_solution, forced_faces
from funboot.driver.limits import Stop
from funboot.driver.pool import Optimum
from funboot.problem.domain import Cost, Domain
from funboot.problem.faces import Face

# The cost has no lower limit once it has grown this much, this many times in a row, each time
# as far as the limit on the weights lets it.
_GROWTH, _GROWTHS = 30.0, 4
# Once a round gains less than this share, the grid alone is too coarse.
_COARSE_GAIN = 0.01
# If the tolerance cannot be met, these wider ones are tried, for so many rounds each.
WIDER = (1e-5, 1e-3, 1e-1)
ROUNDS_FOR_WIDER = 40


@dataclass
class Minimum:
    """The search for it. `optimum` is the best solution so far."""

    run: Approximation
    domain: Domain
    cost: Cost
    offset: float = 0.0
    """Added to the cost, this gives the quantity to which the tolerance is relative."""
    least_size: float = 0.0
    """The tolerance is relative to this, if that quantity is smaller."""
    optimum: Optimum | None = None
    _on_faces: dict[float, Certificate | None] = field(default_factory=dict)

    def descend(self, tolerance: float, floor: float | None = None) -> Certificate | None:
        """A functional whose value is within the tolerance of `optimum`.

        None if the cost has no lower limit, or has reached a `floor` that needs no proof.
        """
        run, before, growths, refine = self.run, np.inf, 0, self.run.is_warm
        while True:  # every turn counts a round, and those have a limit
            run.rounds.report("lowering the cost")
            optimum = run.solve(self.cost)
            if not isinstance(optimum, Optimum):
                run.rounds.advance()
                if isinstance(find_solution(run, self.domain), Certificate):
                    run.sharpen("a solution was found and then excluded")
                continue
            self.optimum, size = optimum, self._size(optimum)
            growths = (growths + 1) * (optimum.crowded and optimum.cost < _GROWTH * min(before, 0))
            if growths >= _GROWTHS or (floor is not None and optimum.cost <= floor):
                return None
            gain, before = before - optimum.cost, optimum.cost
            if refine and gain < tolerance * size and not optimum.crowded:
                certificate = self._certificate(optimum, tolerance)
                if certificate and certificate.optimum.cost - certificate.value <= tolerance * size:
                    self.optimum = certificate.optimum
                    return certificate
                before = np.inf
                run.rounds.advance()
                continue
            failures = run.extend(self.domain, optimum, self.cost, refine=refine)
            refine = refine or gain < _COARSE_GAIN * size or not failures
            run.refit_if_lopsided()

    def wider(self, tolerance: float) -> Certificate | None:
        """After a `Stop`: the tightest functional that can still be had."""
        for width in (width for width in WIDER if width > 2 * tolerance):
            self.run.rounds.allow(ROUNDS_FOR_WIDER)
            try:
                return self.descend(width)
            except Stop:
                continue
        return None

    def _certificate(self, optimum: Optimum, tolerance: float) -> Certificate | None:
        run, domain = self.run, self.domain
        if (faces := forced_faces(run, domain)) is None:
            return certify(run, domain, self.cost, optimum, self._budget(tolerance))
        if tolerance not in self._on_faces:
            found = (
                on_face(
                    run,
                    face,
                    domain,
                    self.cost,
                    optimum,
                    partial(self._descend_on, face, tolerance),
                )
                for face in faces
            )
            self._on_faces[tolerance] = max(
                filter(None, found), key=lambda c: c.value, default=None
            )
        best = self._on_faces[tolerance]
        return best and replace(best, optimum=optimum)

    def _descend_on(self, face: Face, tolerance: float, run: Approximation) -> Certificate | None:
        cost = face.problem(self.domain, self.cost)[1]
        if isinstance(find_solution(run, run.domain), Certificate):
            return None
        return Minimum(run, run.domain, cost, self.offset, self.least_size).descend(tolerance / 4)

    def _budget(self, tolerance: float) -> Budget:
        return lambda optimum: 0.25 * tolerance * self._size(optimum)

    def _size(self, optimum: Optimum) -> float:
        return max(abs(optimum.cost + self.offset), self.least_size)
