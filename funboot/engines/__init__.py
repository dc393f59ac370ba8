"""Finite linear programs.

It knows no physics, and imports only `numerics`.
"""
