"""The loop that ties the pool, the search and the verifier together, for any question."""
