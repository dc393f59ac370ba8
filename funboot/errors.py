"""The exceptions that funboot raises on purpose. This imports nothing."""


class FunbootError(Exception):
    """The base of all funboot's errors. The message names the cause and what to try."""


class InputError(FunbootError, ValueError):
    """An argument is malformed, out of range, or does not fit the others."""


class MalformedSymmetry(InputError):
    """The data of a `Symmetry` do not fit together."""


class InconsistentSymmetry(InputError):
    """The rows of a `Symmetry` cannot be those of a group, so they could give a wrong bound."""


class PluginError(FunbootError):
    """A plugin cannot be loaded, or breaks its interface."""


class PrecisionError(FunbootError, ArithmeticError):
    """A quantity cannot be computed to the precision asked for."""


class StorageError(FunbootError):
    """A file could not be written, as on a full disk. What was stored before is intact."""
