"""Functionals on 2d terms: products of 1d families, derivatives, sums, and stored tables.

It imports `line` and `numerics`, and knows no linear program.
"""
