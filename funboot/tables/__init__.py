"""Tables of 1d functionals on a uniform grid, in HDF5, and bases made from them."""
