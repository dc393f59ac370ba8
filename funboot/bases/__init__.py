"""Bases: finite sets of functionals, and their action on the terms of 1d and 2d blocks."""
