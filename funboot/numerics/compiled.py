"""The one way in which hot loops are compiled. Importing this module imports numba."""

import contextlib
import hashlib
import inspect
import logging
import os
import pickle
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

FORMAT_VERSION = 1
PREBUILT = Path(__file__).with_name("prebuilt")
"""Machine code that the installer made. It serves only the same processor, Python and numba."""

_log = logging.getLogger(__name__)


def compiled(
    inner: bool = False, **options: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile on first use, and keep the machine code on disk if any folder is writable.

    An `inner` function is called only by compiled code, and compiles faster. So do plain loops,
    next to array expressions.
    """
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": inner}
    options["nogil"] = True

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        # numba notices edits only to a function's own file, and would run stale code after an
        # edit to one that it calls. The name of its cache file comes from this one.
        function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
        dispatcher = numba.njit(**options)(function)
        with contextlib.suppress(RuntimeError, OSError):  # there is no folder for a cache
            dispatcher._cache = _Cache(function)  # noqa: SLF001 (as cache=True would)
        return dispatcher

    return decorate


@cache
def _digest(folder: Path) -> str:
    """Of all the compiled code that functions in this folder may call."""
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    shared = ("compiled.py", "multifloat/lanes.py", "multifloat/limbs.py")
    used = [(Path(__file__).parent / name).read_bytes() for name in shared]
    used += [source for source in sources if b"@compiled" in source]
    return hashlib.sha256(b"".join(used)).hexdigest()[:8]


class _Cache(FunctionCache):
    """numba's cache, which on any failure costs only the time to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), self._impl.filename_base)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception as error:
            _log.info("Cannot read compiled code from the cache: %r", error)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            _log.info("Cannot write compiled code to the cache: %r", error)


class _Files:
    """One file for each signature, with a checksum. numba's own files are numbered by an index,
    so that two first runs can race, and leave one signature's code under the other's number."""

    def __init__(self, folder: Path, stem: str) -> None:
        self._folder, self._stem = folder, stem

    def load(self, key: Any) -> Any:
        own = self._path(key)
        for path in [own, *[PREBUILT / own.name] * (os.environ.get("FUNBOOT_PREBUILT") != "0")]:
            if path.exists():
                checksum, _, data = path.read_bytes().partition(b"\n")
                if checksum == _checksum(path, data):
                    return pickle.loads(data)
        return None

    def save(self, key: Any, code: Any) -> None:
        path, data = self._path(key), dumps(code)
        partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            partial.write_bytes(_checksum(path, data) + b"\n" + data)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        name = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._stem}.{name}.{numba.__version__}.nbc"


def _checksum(path: Path, data: bytes) -> bytes:
    return f"{FORMAT_VERSION} {hashlib.sha256(path.name.encode() + data).hexdigest()}".encode()
