"""The 1d functionals: their integral, its interpolants, and their cache.

It imports `symmetry` and `numerics`.
"""
