"""Keep interpolants in memory and in the user's cache. A cache that fails costs only time."""

import contextlib
import hashlib
import logging
import os
import tempfile
import time
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from funboot.line.family import LineFamily, MixedFamily
from funboot.line.interpolant import LineInterpolant
from funboot.line.nearby import Family, interpolated
from funboot.line.polyakov_family import PolyakovChannel, PolyakovFamily
from funboot.numerics.arrays import DOUBLE
from funboot.numerics.multifloat import MultiFloat, PiecewisePolynomial, limb_count

FORMAT_VERSION = 2
MAX_BYTES = 256 * 2**20
# A partial file this old belongs to a writer that was killed.
_ABANDONED_SECONDS = 3600
_FIELDS = ("near_edges", "far_edges", "coefficients", "starts", "tails")

_log = logging.getLogger(__name__)


def cache_folder() -> Path:
    try:
        return Path(os.environ.get("FUNBOOT_CACHE_DIR") or platformdirs.user_cache_dir("funboot"))
    except (OSError, KeyError, RuntimeError):  # a batch job may have no home
        return Path(os.devnull)


def line_interpolant(family: LineFamily, precision: int) -> LineInterpolant:
    """With at least `precision` bits."""
    return _tables(family, precision)[0]


def mixed_interpolants(family: MixedFamily, precision: int) -> tuple[LineInterpolant, ...]:
    """On the even kind, and on the odd kinds."""
    return _tables(family, precision)


def channel_interpolant(family: PolyakovFamily, channel: int, precision: int) -> LineInterpolant:
    """It has the members on the channel's even kind, and then those on its odd kind."""
    return _tables(PolyakovChannel(family, channel), precision)[0]


def _tables(family: Family, precision: int) -> tuple[LineInterpolant, ...]:
    return interpolated(family, partial(_exact, precision=precision)) or _exact(family, precision)


def _exact(family: Family, precision: int) -> tuple[LineInterpolant, ...]:
    return _remembered(family, DOUBLE * limb_count(precision), cache_folder())


def _fitted(family: Family, precision: int) -> tuple[LineInterpolant, ...]:
    from funboot.line.equal import fit_family
    from funboot.line.polyakov import fit_channel
    from funboot.line.unequal import fit_mixed_family

    if isinstance(family, PolyakovChannel):
        return (fit_channel(*family, precision),)
    if isinstance(family, MixedFamily):
        return fit_mixed_family(family, precision)
    return (fit_family(family, precision),)


@lru_cache(maxsize=256)
def _remembered(family: Family, precision: int, folder: Path) -> tuple[LineInterpolant, ...]:
    key = f"{FORMAT_VERSION} {family!r} {precision}"
    path = folder / f"line-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
    if (found := _read(path, key)) is None:
        found = _fitted(family, precision)
        try:
            _write(path, key, found)
            if path.stem[-1] == "0":  # now and then, so that a long scan does not slow down
                _prune(folder)
        except OSError as error:
            _log.info("Cannot write to the cache: %s", error)
    return found


def _arrays(interpolants: tuple[LineInterpolant, ...]) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for index, own in enumerate(interpolants):
        tails = np.zeros((0, 0)) if own.tails is None else own.tails.limbs
        fields = (
            own.near_edges,
            own.far_edges,
            own.polynomial.coefficients.limbs,
            own.polynomial.starts,
            tails,
        )
        arrays |= {f"{name}{index}": array for name, array in zip(_FIELDS, fields, strict=True)}
    return arrays


def _digest(key: str, interpolants: tuple[LineInterpolant, ...]) -> str:
    """Ties a file's numbers to its name, so that neither damage nor a mix-up goes unseen."""
    digest = hashlib.sha256(key.encode())
    for array in _arrays(interpolants).values():
        digest.update(f"{array.shape} {array.dtype}".encode() + array.tobytes())
    return digest.hexdigest()


def _read(path: Path, key: str) -> tuple[LineInterpolant, ...] | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            found = []
            for index in range(len(file.files) // len(_FIELDS)):
                near, far, limbs, starts, tails = (file[f"{name}{index}"] for name in _FIELDS)
                polynomial = PiecewisePolynomial(MultiFloat(limbs), starts)
                lost = MultiFloat(tails) if len(tails) else None
                found.append(LineInterpolant(float(near[-1]), near, far, polynomial, lost))
            if file["format_version"] == FORMAT_VERSION and file["digest"] == _digest(
                key, tuple(found)
            ):
                return tuple(found)
    except Exception as error:  # a damaged archive fails in many ways
        _log.info("Cannot read %s: %s", path, error)
    return None


def _write(path: Path, key: str, interpolants: tuple[LineInterpolant, ...]) -> None:
    """Write under another name, then rename: readers see a whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, unfinished = tempfile.mkstemp(dir=path.parent, prefix="line-", suffix=".partial")
    try:
        with os.fdopen(handle, "wb") as stream:
            digest = _digest(key, interpolants)
            np.savez(stream, format_version=FORMAT_VERSION, digest=digest, **_arrays(interpolants))
        os.replace(unfinished, path)
    finally:
        Path(unfinished).unlink(missing_ok=True)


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
