"""One lock around all numerical work."""

import threading

NUMERICS = threading.RLock()
"""It guards three things that all threads share: python-flint's working precision, the number of
BLAS threads, and the interpolants and tiles that fill as they are used.

So any thread may call funboot, and solves in one process take turns. `scan` uses processes.
"""
