"""One file for each question, and the result that they return.

It imports `driver` and all below that.
"""
