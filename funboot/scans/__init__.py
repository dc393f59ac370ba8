"""Many solves: scans, comparisons, kinks, and the workers that run them.

It imports `files` and all below that.
"""
