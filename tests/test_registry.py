import json
import os

import pytest
from support import funboot

HOOK = "import funboot as fb\nfrom funboot.engines.mcv import Mcv\n@fb.hookimpl\n"
PLUGINS = {
    "unimportable": ("raise RuntimeError('no licence server')", "no licence server"),
    "impostor": (HOOK + "def funboot_engines(): return [dict]", "not a subclass"),
    "unfinished": (HOOK + "def funboot_bases(): return [fb.Basis]", "direction"),
    "copycat": (HOOK + "def funboot_engines(): return [Mcv]", "reuses the engine name mcv"),
    "failing": (HOOK + "def funboot_reducers(): return 1 / 0", "ZeroDivisionError"),
    "misspelt": (HOOK + "def funboot_engine(): return []", "funboot_engine"),
    "greedy": (HOOK + "def funboot_engines(extra): return []", "cannot be registered"),
}
SOUND = HOOK + "def funboot_engines(): return [type('Own', (Mcv,), {'name': 'own'})]"


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    sources = {name: source for name, (source, _) in PLUGINS.items()} | {"sound": SOUND}
    for name, source in sources.items():
        (folder / f"plugin_{name}.py").write_text(source)
    metadata = folder / "strangers-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: strangers\nVersion: 1\n")
    points = "".join(f"{name} = plugin_{name}\n" for name in sources)
    (metadata / "entry_points.txt").write_text(f"[funboot]\n{points}")
    return {**os.environ, "PYTHONPATH": str(folder)}


def test_broken_plugins_are_reported_by_name(environment):
    listing = json.loads(funboot("plugins", "--json", env=environment).stdout)
    problems = {entry["plugin"]: entry["problem"] for entry in listing["problems"]}
    assert problems.keys() == PLUGINS.keys()
    assert all(cause in problems[name] for name, (_, cause) in PLUGINS.items())
    assert {"mcv", "highs", "arb", "own"} <= {engine["name"] for engine in listing["engines"]}


def test_the_rest_keep_working(environment):
    done = funboot("gap", "--delta-phi=0.9", "--order=1", "--engine=own", "--json", env=environment)
    assert done.returncode == 0
    assert json.loads(done.stdout)["engine"] == "own"
    assert "unimportable" in done.stderr
