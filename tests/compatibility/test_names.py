"""Every call that a released interface accepted is still accepted."""

import importlib

import pytest
from compatibility import interface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def accepts(old, new):
    """Whether every call that fits the old parameters means the same with the new."""
    now = {p["name"]: p for p in new}
    for place, before in enumerate(old):
        if before["kind"].startswith("VAR_"):
            kept = before["kind"] in [p["kind"] for p in new]
        elif (after := now.pop(before["name"], None)) is None:
            kept = False
        elif before["kind"] in POSITIONAL:
            kept = new.index(after) == place and after["kind"] == before["kind"]
        else:
            kept = after["kind"] != "POSITIONAL_ONLY"
        if not kept or (before["default"] is not None and after["default"] != before["default"]):
            return False
    return all(p["default"] is not None or p["kind"].startswith("VAR_") for p in now.values())


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda x, b=1, *, c=2: 0, False),
    ],
)
def test_the_comparison_of_signatures(new, fits):
    assert accepts(*map(interface.parameters, (lambda a, b=1, *, c=2: 0, new))) == fits


def test_a_name(key, names):
    place, name = key.rsplit(".", 1)
    module = importlib.import_module(place)
    assert name in module.__all__
    old, new = names, interface.describe(getattr(module, name))
    if "parameters" in old:
        assert accepts(old["parameters"], new["parameters"])
    for method, before in old.get("methods", {}).items():
        assert accepts(before, new["methods"][method]), method
    assert set(old.get("ancestors", ())) <= set(new.get("ancestors", ()))
    assert set(old.get("attributes", ())) <= set(new.get("attributes", ()))
    assert set(old.get("abstract", ())) >= set(new.get("abstract", ()))
    assert old.get("values", {}).items() <= new.get("values", {}).items()


def test_the_attributes_of_an_instance(key, instances):
    made = interface.examples()[key]
    assert [name for name in instances if not hasattr(made, name)] == []


def test_the_flags_of_a_command(key, flags):
    assert flags.items() <= interface.flags(key)[key].items()
