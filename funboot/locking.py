"""One lock around all numerical work."""

import threading

NUMERICS = threading.RLock()
"""python-flint has one precision for all threads, and tables fill as they are used. Threads would
gain nothing here anyway: use processes, as `scan` does."""
