"""Reducers: how a conformal block in d dimensions is a weighted sum of what a basis acts on."""
