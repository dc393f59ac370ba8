"""What is read from and written to disk: results, scans, tables, points, exports and plots.

It imports `questions` and all below that.
"""
