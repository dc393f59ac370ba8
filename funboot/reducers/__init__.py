"""A block in any dimension as a sum of 2d terms, and the action of a basis on that sum.

It imports `bases` and what that does.
"""
