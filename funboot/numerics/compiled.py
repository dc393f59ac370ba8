"""The one way in which hot loops are compiled. Importing this module imports numba."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, NoReturn

import numba

from funboot.errors import InputError

# These options only save time, and numba does not promise to keep them.
_HINTS = ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")

_log = logging.getLogger(__name__)


def compiled(
    inner: bool = False, **options: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile on first use, unless the machine code is on the disk already.

    An `inner` function is called only by compiled code, and compiles faster. So do plain loops,
    next to array expressions.
    """
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": inner}
    options["nogil"] = True
    options = {name: value for name, value in options.items() if _is_usable(name)}

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        if numba.config.DISABLE_JIT:
            return _refuse
        vars(function)["compiler_options"] = options  # they are part of its fingerprint
        dispatcher = numba.njit(**options)(function)
        try:
            from funboot.numerics.machine_code import MachineCode

            dispatcher._cache = MachineCode(function)  # noqa: SLF001 (as cache=True would)
        except (ImportError, AttributeError) as error:
            _log.info("This numba cannot keep compiled code on the disk: %r", error)
        return dispatcher

    return decorate


def _is_usable(option: str) -> bool:
    if option not in _HINTS:
        return True
    with contextlib.suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return hasattr(CPUTargetOptions, option)
    return False


def _refuse(*_: Any) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but funboot's arithmetic exists only as compiled code. "
        "Unset it, and run this again."
    )
