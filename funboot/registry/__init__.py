"""The hooks, and the bases, reducers and engines that plugins offer through them.

It imports `bases`, `reducers` and `engines`.
"""
