"""Whether a functional is positive, a solution solves crossing, and a plugin's numbers are right.

It imports `problem`, and never the driver.
"""
