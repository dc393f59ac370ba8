"""The limits of the solver's loop and of its recovery, and the sizes at which it changes method.

A *round* is one pass of the loop in `loop`. The size of a problem is its number of *rows*, which
are the components of its crossing equation. The benchmarks measure the sizes given here.
All these numbers are tuned, and the validity of no answer rests on them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """The solver's fixed numbers. They are no options of the user: the solver reads `SETTINGS`."""

    most_rounds: int = 400
    """The rounds for one objective. Reaching them gives the status "iteration_limit"."""
    rounds_of_one_method: int = 150
    """After this many, the engine "auto" changes between the simplex and the interior point."""
    rounds_to_decide: int = 80
    """Assumptions that are undecided after this many lie on the edge of the allowed set."""
    wider_tolerances: tuple[float, ...] = (1e-5, 1e-3, 1e-1)
    """If the tolerance cannot be met these are tried in turn, for a bracket that does hold."""
    rounds_for_wider: int = 80
    """The rounds for each of the wider tolerances."""
    refits_in_a_row: int = 4
    """After so many changes of coordinates without a round between, another engine takes over."""
    most_restarts: int = 6
    """How often a pool that has lost its solution may look for one again."""
    most_back_offs: int = 8
    """How often columns that nearly cancel may put off the search for a functional."""
    most_error_margins: int = 25
    """How often the verifier may find the sign of a functional to be within its error."""
    interior_from_rows: int = 200
    """From this size on, "auto" starts with the interior point."""
    warm_interior_from_rows: int = 300
    """This replaces it for the points of an island, where a simplex starts from a neighbour."""
    interior_from_size: int = 4
    """The interior point also starts if an operator's matrix is this large. A simplex needs many
    columns to follow the direction of so many OPE coefficients."""
    smaller_pool_from_rows: int = 300
    """From this size on the steps cost more than the columns, so operators leave a pool sooner."""
    simplex_up_to_rows: int = 600
    """Beyond this size the simplex is so slow that it takes over only after twice the rounds, and
    never for an unverified estimate."""
    finer_engine_up_to_rows: int = 60
    """Beyond this size a simplex with more bits is slower than the interior point."""


SETTINGS = Settings()
