"""One lock around all numerical work."""

import threading

NUMERICS = threading.RLock()
"""It guards three things that all threads share: python-flint's working precision, the number of
BLAS threads, and the interpolants and tiles that fill as they are used.

So any thread may call funboot, and solves in one process take turns. A solve shares its
compiled loops among threads of its own, and `scan` uses processes.
"""
