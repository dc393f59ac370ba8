"""The analytic functionals of the one-dimensional crossing equation."""
