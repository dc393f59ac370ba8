"""Saving on systems that refuse some calls. The refusals are injected."""

import errno
import fcntl
import os
import socket
import stat
import subprocess
import sys

import h5py
import pytest

import funboot as fb

SMALL = {"basis": "FF", "order": 1, "workers": 1}


@pytest.fixture(scope="module")
def result():
    return fb.maximize_gap(fb.Crossing(0.9, 2, "FF", 1))


def refusing(code, when=lambda *arguments: True, otherwise=None):
    def call(*arguments):
        if when(*arguments):
            raise OSError(code, os.strerror(code))
        return otherwise(*arguments)

    return call


def saves_and_scans(result, folder):
    fb.save(result, folder / "result.h5")
    assert fb.load(folder / "result.h5") == result
    fb.scan("gap", [0.9], out=folder / "scan.h5", **SMALL)
    assert len(fb.scan("gap", [0.3], out=folder / "scan.h5", **SMALL)) == 2
    assert sorted(path.name for path in folder.iterdir()) == ["result.h5", "scan.h5"]


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def _no_locks(request, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refusing(request.param))


@pytest.mark.usefixtures("_no_locks")
def test_without_locks_a_second_writer_is_still_kept_out(result, tmp_path):
    def intrude(_):
        with pytest.raises(fb.InputError, match="being written by another"):
            fb.save(result, tmp_path / "s.h5", overwrite=True)

    saves_and_scans(result, tmp_path)
    assert len(fb.scan("gap", [0.9], out=tmp_path / "s.h5", progress=intrude, **SMALL)) == 1


@pytest.mark.usefixtures("_no_locks")
def test_without_locks_a_killed_writer_is_not_waited_for(result, tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    mark = tmp_path / "r.h5.lock"
    for text in (f"{socket.gethostname()} {ended.pid}", ""):
        mark.write_text(text)
        fb.save(result, tmp_path / "r.h5", overwrite=True)
    mark.write_text("another-node 1")
    with pytest.raises(fb.InputError, match="on another-node"):
        fb.save(result, tmp_path / "r.h5", overwrite=True)
    os.utime(mark, (0, 0))
    fb.save(result, tmp_path / "r.h5", overwrite=True)
    assert not mark.exists()


def read_only(handle):
    return fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY


@pytest.mark.parametrize(
    ("code", "when"),
    [
        (errno.EBADF, read_only),
        (errno.EINVAL, lambda handle: stat.S_ISDIR(os.fstat(handle).st_mode)),
        (errno.ENOTSUP, lambda handle: True),
    ],
    ids=["as on Windows", "on folders", "everywhere"],
)
def test_fsync_is_refused(result, tmp_path, monkeypatch, code, when):
    monkeypatch.setattr(os, "fsync", refusing(code, when, os.fsync))
    saves_and_scans(result, tmp_path)


def test_a_write_that_fails_at_fsync_is_an_error(result, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", refusing(errno.EIO))
    with pytest.raises(fb.StorageError, match="Input/output"):
        fb.save(result, tmp_path / "r.h5")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_no_open_file_is_replaced_as_windows_forbids_that(result, tmp_path, monkeypatch):
    def is_open(source, target):
        return any(os.path.realpath(entry) == str(target) for entry in os.scandir("/proc/self/fd"))

    monkeypatch.setattr(os, "replace", refusing(errno.EACCES, is_open, os.replace))
    saves_and_scans(result, tmp_path)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_this_process_has_open_in_h5py(result, tmp_path, mode):
    fb.save(result, tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5", mode):
        assert fb.load(tmp_path / "r.h5") == result
