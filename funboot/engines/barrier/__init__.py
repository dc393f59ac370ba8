"""The engine `barrier`: an interior-point method for linear and semidefinite programs."""

from funboot.engines.barrier.engine import Barrier

__all__ = ["Barrier"]
