"""The outer approximation: a pool of columns, its pricing, and the precisions that it climbs.

It imports `verification` and `problem`. It names no basis, reducer, engine or symmetry.
"""
