"""Check both sides of an answer, with no help from the solver's grid or its engine."""
