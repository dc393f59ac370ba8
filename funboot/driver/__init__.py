"""The solver: it answers a question about a continuum of operators by solving finite programs.

It keeps a finite *pool* of operators, lets an engine solve the problem on them, and adds those on
which the engine's functional is negative. Optimisers call that column generation, or an outer
approximation. Read `loop` first: it states the primal and the dual problem, and has the one loop.

    loop                the class `Solver`
    objectives          what it looks for: any solution, the least cost, or the largest gap
    pool                the interface of a pool
    columns             the pool for the simplex method
    interior            the pool for the interior-point method
    grid                the fixed operators on which both pools test a functional
    recovery            what to do when a round runs into trouble
    tiers               the choice of an engine and a precision
    facial_reduction    how to find a functional when some rows constrain nothing
    final_solution      how a solution's weights are corrected and checked
    warm_start          what one solve hands to the next
    footprint           an estimate of the memory that a solve needs
    settings, status, stopwatch    its limits, how it ends, and where its time goes

It imports `verification` and `problem`. It names no basis, reducer, engine or symmetry.
"""
