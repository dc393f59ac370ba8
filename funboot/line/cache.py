"""Keep interpolants in memory and in the user's cache. A cache that fails costs only time."""

import contextlib
import hashlib
import logging
import os
import tempfile
import time
from functools import lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from funboot.line.family import LineFamily
from funboot.line.interpolant import LineInterpolant
from funboot.numerics.arrays import DOUBLE
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial, limb_count

FORMAT_VERSION = 1
MAX_BYTES = 256 * 2**20
# A partial file this old belongs to a writer that was killed.
_ABANDONED_SECONDS = 3600

_log = logging.getLogger(__name__)


def cache_folder() -> Path:
    try:
        return Path(os.environ.get("FUNBOOT_CACHE_DIR") or platformdirs.user_cache_dir("funboot"))
    except (OSError, KeyError, RuntimeError):  # a batch job may have no home
        return Path(os.devnull)


def line_interpolant(family: LineFamily, precision: int) -> LineInterpolant:
    """The interpolant with at least `precision` bits."""
    return _remembered(family, DOUBLE * limb_count(precision), cache_folder())


@lru_cache(maxsize=32)
def _remembered(family: LineFamily, precision: int, folder: Path) -> LineInterpolant:
    key = f"{FORMAT_VERSION} {family.p} {family.sign}{family.statistics} {family.order} {precision}"
    path = folder / f"line-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
    interpolant = _read(path, key)
    if interpolant is None:
        from funboot.line.fitting import fit_family

        interpolant = fit_family(family, precision)
        try:
            _write(path, key, interpolant)
            if path.stem[-1] == "0":  # now and then, so that a long scan does not slow down
                _prune(folder)
        except OSError as error:
            _log.info("Cannot write to the cache: %s", error)
    return interpolant


def _digest(key: str, interpolant: LineInterpolant) -> str:
    """Ties a file's numbers to its name, so that neither damage nor a mix-up goes unseen."""
    digest = hashlib.sha256(f"{key} {interpolant.zeros_from!r}".encode())
    polynomial = interpolant.polynomial
    for array in (interpolant.near_edges, interpolant.far_edges, polynomial.coefficients.limbs):
        digest.update(f"{array.shape} {array.dtype}".encode() + array.tobytes())
    digest.update(polynomial.starts.tobytes())
    return digest.hexdigest()


def _read(path: Path, key: str) -> LineInterpolant | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            polynomial = PiecewisePolynomial(MultiFloat(file["coefficients"]), file["starts"])
            interpolant = LineInterpolant(
                float(file["zeros_from"]), file["near_edges"], file["far_edges"], polynomial
            )
            if file["format_version"] == FORMAT_VERSION and file["digest"] == _digest(
                key, interpolant
            ):
                return interpolant
    except Exception as error:  # a damaged archive fails in many ways
        _log.info("Cannot read %s: %s", path, error)
    return None


def _write(path: Path, key: str, interpolant: LineInterpolant) -> None:
    """Write under another name, then rename: readers see a whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, partial = tempfile.mkstemp(dir=path.parent, prefix="line-", suffix=".partial")
    try:
        with os.fdopen(handle, "wb") as stream:
            np.savez(
                stream,
                format_version=FORMAT_VERSION,
                digest=_digest(key, interpolant),
                zeros_from=interpolant.zeros_from,
                near_edges=interpolant.near_edges,
                far_edges=interpolant.far_edges,
                coefficients=interpolant.polynomial.coefficients.limbs,
                starts=interpolant.polynomial.starts,
            )
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)


def _prune(folder: Path) -> None:
    """Delete abandoned partial files, and the oldest interpolants beyond `MAX_BYTES`."""
    interpolants = []
    for path in folder.glob("line-*"):
        with contextlib.suppress(FileNotFoundError):  # another process may prune too
            status = path.stat()
            if path.suffix == ".npz":
                interpolants.append((status.st_mtime, status.st_size, path))
            elif path.suffix == ".partial" and time.time() - status.st_mtime > _ABANDONED_SECONDS:
                path.unlink()
    total = 0
    for _, size, path in sorted(interpolants, reverse=True):
        total += size
        if total > MAX_BYTES:
            path.unlink(missing_ok=True)
