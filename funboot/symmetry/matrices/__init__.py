"""Groups that are known by the matrices of their generators."""
