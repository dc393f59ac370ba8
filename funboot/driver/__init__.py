"""The outer approximation: one loop that solves, prices, verifies and decides. Start at `loop`.

It imports `verification` and `problem`. It names no basis, reducer, engine or symmetry.
"""
