"""Groups, their real representations and their invariant tensors. It knows no conformal blocks.

It imports `numerics`. The modules `group`, `catalogue` and `structure` load without python-flint.
"""
