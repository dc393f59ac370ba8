"""A crossing system, what one operator contributes to it, and which operators are allowed.

It imports `registry` and all below that.
"""
