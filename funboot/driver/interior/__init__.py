"""The pool for interior-point engines: whole matrices, which join it while the engine runs."""
