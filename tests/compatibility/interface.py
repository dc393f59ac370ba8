"""Describe the installed funboot's public interface as plain data."""

import dataclasses
import enum
import inspect
import io
import json
import re
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import metadata
from unittest import mock

import numpy as np

import funboot as fb
import funboot.testing

SPECIAL = r"__(call|[gs]etitem|len|neg|r?(add|sub|mul|truediv|matmul))__|_repr_html_"


def parameters(function):
    return [
        {
            "name": p.name,
            "kind": p.kind.name,
            "default": None if p.default is p.empty else repr(p.default),
        }
        for p in inspect.signature(function).parameters.values()
    ]


def public_name(cls):
    return cls.__module__ == "builtins" or cls.__name__ in fb.__all__


def describe(thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    facts = {"ancestors": [cls.__name__ for cls in thing.__mro__[1:] if public_name(cls)]}
    if issubclass(thing, enum.Enum):
        return facts | {"values": {member.name: member.value for member in thing}}
    if issubclass(thing, Exception):
        return facts
    names = [n for n in dir(thing) if not n.startswith("_") or re.fullmatch(SPECIAL, n)]
    members = {name: getattr(thing, name) for name in names}
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    if inspect.isfunction(thing.__init__) and not getattr(thing, "_is_protocol", False):
        facts["parameters"] = parameters(thing)
    return facts | {
        "attributes": sorted({*names, *fields}),
        "methods": {name: parameters(m) for name, m in members.items() if inspect.isroutine(m)},
        "abstract": sorted(getattr(thing, "__abstractmethods__", ())),
    }


def names():
    return {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module in (fb, funboot.testing)
        for name in module.__all__
    }


def examples():
    crossing = fb.Crossing("1/8", 2, "FF", 0)
    return {
        "Crossing": crossing,
        "Functional": fb.Functional(crossing, [[0.0] * 4]),
        "LineFunctionals": fb.LineFunctionals(1),
        "MultiFloat": fb.MultiFloat.of(np.eye(2)),
        "Basis": crossing.basis,
        "Reducer": crossing.reducer,
    }


def instances():
    """The attributes that only an instance shows. A built-in's own are not public."""
    found = {name: [n for n in dir(x) if not n.startswith("_")] for name, x in examples().items()}
    return found | {"Basis": ["delta_phi", "order", "name", "labels", "outline", "growth"]}


def run(line):
    """The installed command, in this process: (exit status, standard output, standard error)."""
    (script,) = metadata.entry_points(group="console_scripts", name="funboot")
    out, error = io.StringIO(), io.StringIO()
    patches = {"argv": ["funboot", *line.split()], "unraisablehook": sys.unraisablehook}
    with mock.patch.multiple(sys, **patches), redirect_stdout(out), redirect_stderr(error):
        try:
            script.load()()
        except SystemExit as stop:
            return stop.code, out.getvalue(), error.getvalue()
    raise AssertionError("The command did not exit.")


def flags(command=""):
    """For this command and those under it, from its help: whether each flag takes a value."""
    options, _, commands = run(f"{command} --help")[1].partition("\nCommands:\n")
    found = {command: {}}
    for entry in re.findall(r"^  (-\S+(?: \S+)*)", options.partition("\nOptions:\n")[2], re.M):
        words = entry.replace(",", " ").split()
        for word in (word for word in words if word.startswith("-")):
            found[command][word] = not words[-1].startswith("-")
    for name in re.findall(r"^  (\S+)", commands, re.M):
        found |= flags(f"{command} {name}".strip())
    return found


def outcome(line):
    status, out, _ = run(line)
    parsed = json.loads(out) if "--json" in line and out else None
    return {
        "status": status,
        "json": parsed,
        "csv": out.splitlines()[0] if "--csv" in line else None,
    }
