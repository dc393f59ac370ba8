"""What can go wrong in a round of the solver, and the one policy that says what to do about it.

A step of the loop that cannot go on returns a `Trouble`. The `Policy` answers with a `Remedy`, and
the loop carries that out. Each remedy is tried only a limited number of times, so every solve ends.

The *margin* is the amount by which a functional is kept above zero on the solver's operators. A
functional can be verified only if all errors are smaller than that. A *column* is an operator's
contribution to the crossing equation. To *refit* is to change the coordinates in which the engine
sees the columns, so that rounding matters less.
"""

from collections import Counter
from collections.abc import Container
from enum import Enum

from funboot.driver.settings import Settings
from funboot.driver.status import Status


class Trouble(Enum):
    """What went wrong. Each value completes the sentence "With this engine at so many bits,"."""

    UNSTABLE = "the equations are too ill-conditioned"
    ENGINE_ERROR = "the engine's error exceeds the margin"
    FALSE_SOLUTION = "the crossing solution failed its check"
    ROUNDING = "the rounding of the columns exceeds the margin"
    UNCERTAIN_SIGN = "the sign of the functional is within its error on some operators"
    COARSE_SUMS = "the error of the reduced columns exceeds the margin"
    """Keeping the functional above its error would cost more than the task allows. In d > 2 that
    error comes from writing each column as a finite sum of 2d terms."""
    NO_SOLUTION = "a solution was found and then lost"
    """A pool that has had no solution yet reports this too. That is how most solves begin."""
    CANCELLING_COLUMNS = (
        "some columns cancel almost exactly, so no functional has a margin on them, and this basis "
        "may have no bound at exactly this delta_phi"
    )
    GAP_KEEPS_RISING = "the gap keeps rising"
    LOWEST_WEIGHT_VANISHES = "the lowest operator has all but lost its weight"
    NEAR_RAY = "the weights at the gap grow until the identity hardly matters"
    STALL = "the solver stalled"
    SLOW = "the operators have not converged"

    @property
    def status(self) -> Status:
        """The status of a solve that this trouble has stopped."""
        return Status.ITERATION_LIMIT if self == Trouble.STALL else Status.PRECISION_LIMIT


class Remedy(Enum):
    """What the loop can do about a trouble."""

    REFIT = "fit the coordinates to the present weights"
    BACK_OFF = "refit, and improve the solution further before asking for a functional"
    FINER_COLUMNS = "compute the columns with more bits and finer sums"
    FINER_ENGINE = "go on with an engine that has more bits"
    OTHER_METHOD = "change between the simplex and the interior point"
    ADD_ERROR_MARGIN = "ask for a margin above the error of each operator"
    FIND_SOLUTION = "look for any solution, or for a functional that shows there is none"
    TEST_NO_BOUND = "look for a solution that has no operator in the channel"
    SKIP_LOWEST_OPERATOR = "look for a solution without the lowest operator"
    GO_ON = "do nothing"
    STOP = "give up, and say why"


# These need nothing of the engine or the objective.
_ALWAYS_POSSIBLE = (Remedy.REFIT, Remedy.BACK_OFF, Remedy.ADD_ERROR_MARGIN, Remedy.GO_ON)


class Policy:
    """The remedies for a problem with this many rows, and a count of those that have been tried."""

    def __init__(self, settings: Settings, rows: int, is_estimate: bool = False) -> None:
        """`is_estimate` says that the answer will only guide a search, which can do without it."""
        unlimited = settings.most_rounds
        refit = (Remedy.REFIT, settings.refits_in_a_row)
        is_large = rows > settings.simplex_up_to_rows
        other_method = (Remedy.OTHER_METHOD, 0 if is_large and is_estimate else 1)
        go_on = (Remedy.GO_ON, unlimited)
        if rows > settings.finer_engine_up_to_rows:
            other_engines = [other_method, (Remedy.FINER_ENGINE, unlimited)]
        else:
            other_engines = [(Remedy.FINER_ENGINE, unlimited), other_method]
        if is_large:  # the simplex is slow here, so it is a last resort
            if_near_ray, if_slow = [go_on], [(Remedy.GO_ON, 1), other_method, go_on]
        else:
            if_near_ray, if_slow = [other_method, go_on], [other_method, go_on]
        self._remedies = {
            Trouble.UNSTABLE: [refit, *other_engines],
            Trouble.ENGINE_ERROR: [refit, *other_engines],
            Trouble.FALSE_SOLUTION: [refit, (Remedy.FINER_COLUMNS, 1), *other_engines],
            Trouble.ROUNDING: [(Remedy.FINER_COLUMNS, unlimited)],
            Trouble.UNCERTAIN_SIGN: [(Remedy.ADD_ERROR_MARGIN, settings.most_error_margins)],
            # The coefficients of those 2d terms are doubles, so finer columns help only twice.
            Trouble.COARSE_SUMS: [(Remedy.FINER_COLUMNS, 2)],
            Trouble.NO_SOLUTION: [(Remedy.FIND_SOLUTION, settings.most_restarts), *other_engines],
            Trouble.CANCELLING_COLUMNS: [(Remedy.BACK_OFF, settings.most_back_offs), other_method],
            Trouble.GAP_KEEPS_RISING: [(Remedy.TEST_NO_BOUND, 1), go_on],
            Trouble.LOWEST_WEIGHT_VANISHES: [(Remedy.SKIP_LOWEST_OPERATOR, 1), go_on],
            Trouble.NEAR_RAY: if_near_ray,
            Trouble.STALL: [other_method, (Remedy.TEST_NO_BOUND, 1)],
            Trouble.SLOW: if_slow,
        }
        """For each trouble, its remedies in order, each with the most times that it is tried."""
        self._tried: Counter[tuple[Trouble, Remedy]] = Counter()

    def remedy(self, trouble: Trouble, possible: Container[Remedy]) -> Remedy:
        """Return the first remedy that is possible and not used up, and count it."""
        for remedy, most in self._remedies[trouble]:
            is_possible = remedy in possible or remedy in _ALWAYS_POSSIBLE
            if is_possible and self._tried[trouble, remedy] < most:
                self._tried[trouble, remedy] += 1
                if remedy in (Remedy.FINER_ENGINE, Remedy.OTHER_METHOD):
                    self.note_progress()
                return remedy
        return Remedy.STOP

    def note_progress(self) -> None:
        """Allow an engine's troubles their refits again, as the pool or the engine has changed."""
        for trouble in (Trouble.UNSTABLE, Trouble.ENGINE_ERROR):
            del self._tried[trouble, Remedy.REFIT]
