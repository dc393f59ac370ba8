"""Arithmetic: multi-floats, compiled loops, sums, small matrices, and numbers as users type them.

It knows no physics, and imports only `errors`.
"""
