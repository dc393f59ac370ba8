"""Many problems at once: scans over Δφ, their kinks, and comparisons of bases."""
