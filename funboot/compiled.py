"""The one way in which hot loops are compiled. Importing this module imports numba."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba


def compiled(
    inner: bool = False, **options: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile on first use, and keep the machine code on disk if any folder is writable.

    An `inner` function is called only by compiled code, and compiles faster. So do plain loops,
    next to array expressions.
    """
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": inner}

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        # numba notices edits only to a function's own file, and would run stale code after an
        # edit to one that it calls. The name of its cache file comes from this one.
        function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # numba found no folder for its cache
            return numba.njit(**options)(function)

    return decorate


@cache
def _digest(folder: Path) -> str:
    """Of all the compiled code that functions in this folder may call."""
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    lanes = (Path(__file__).parent / "multifloat" / "lanes.py").read_bytes()
    return hashlib.sha256(
        b"".join([lanes, *(s for s in sources if b"@compiled" in s)])
    ).hexdigest()[:8]
