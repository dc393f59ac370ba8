"""Verified conformal bootstrap bounds from products of analytic functionals.

>>> import funboot as fb
>>> result = fb.maximize_gap(fb.Crossing(delta_phi="1/8", dim=2, basis="FB", order=4))
>>> result.verified, round(result.bound, 5)
(True, 1.0)
"""

import logging

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.append("__version__")

logging.getLogger(__name__).addHandler(logging.NullHandler())
