import json
import shutil
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
RECORDS = ("names", "instances", "flags", "stored", "outcomes")
collect_ignore = ["record.py", *map(str, RELEASES)]


def pytest_generate_tests(metafunc):
    """A test that takes `key` and one of the records runs for each entry of each release."""
    for record in set(RECORDS) & set(metafunc.fixturenames):
        cases = [
            pytest.param(folder, key, entry, id=f"{folder.name}-{key}")
            for folder in RELEASES
            for key, entry in json.loads((folder / f"{record}.json").read_bytes()).items()
        ]
        metafunc.parametrize(("release", "key", record), cases)


@pytest.fixture
def release():
    return Path(__file__).parent / "e32b1e8"


@pytest.fixture(autouse=True)
def _among_copies_of_the_files(release, tmp_path, monkeypatch):
    shutil.copytree(release / "files", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
