"""Theory files as people write and save them."""

from fractions import Fraction

import pytest
from support import ROOT

import funboot as fb
from funboot.problem.crossing import theory_of

TEXT = """\
dim = 2
symmetry = "S(3)"
externals = [
  { name = "sigma", sector = "V", delta = "2/15" },
  { name = "eps", sector = "S", delta = 0.8 },
]
gaps = [{ sector = "S", spin = 0, delta = 2 }]
operators = [{ sector = "V", spin = 0, delta = "4/3" }]
order = 0
"""
EXTERNALS = (fb.External("sigma", Fraction(2, 15), "V"), fb.External("eps", Fraction(4, 5), "S"))
SEVEN = "".join(f'{{ name = "x{n}", sector = "S", delta = 1 }},' for n in range(7))


@pytest.fixture
def load(tmp_path):
    def call(text, **changes):
        path = tmp_path / "theory.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return fb.load_theory(path, **changes)

    return call


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("sector", "Sector").replace("dim", "DIM").replace("S(3)", "s(3)"),
        TEXT.replace('"V"', '"v"').replace('= "S(3)"', "=\xa0“S(3)”"),
        TEXT.replace('"2/15"', "'2 / 15'").replace("0.8", "8e-1"),
        ("# Potts, à la Dotsenko\n" + TEXT).encode("cp1252"),
        f"```toml\n{TEXT}```\n",
    ],
    ids=range(10),
)
def test_every_spelling_gives_the_same_theory(load, text):
    found = load(text)
    crossing = found.crossing
    assert (crossing.externals, crossing.symmetry.name) == (EXTERNALS, "S(3)")
    assert (crossing.dim, crossing.basis.name, crossing.order) == (2, "polyakov", 0)
    assumed = [(type(x), x.sector.upper(), x.spin, x.delta) for x in found.assumptions]
    assert assumed == [(fb.Gap, "S", 0, 2), (fb.Operator, "V", 0, 4 / 3)]


def test_a_float_keeps_all_its_digits(load):
    crossing = load(TEXT.replace("0.8", "0.80000000000000000001")).crossing
    assert crossing.externals[1].exact_delta == Fraction(4, 5) + Fraction(1, 10**20)


def test_changes_replace_what_the_file_says(load):
    found = load(TEXT, dim=3, delta_phi=0.6, delta_eps=1.5, basis="derivative", order=3)
    assert [external.delta for external in found.crossing.externals] == [0.6, 1.5]
    assert (found.crossing.dim, found.crossing.basis.name, found.crossing.order) == (
        3,
        "derivative",
        3,
    )
    with pytest.raises(fb.InputError, match=r"no external for delta_t\. Choose from delta_sigma"):
        load(TEXT, delta_t=1)


def test_orders_and_ratios_may_be_tables(load):
    tables = """order = { default = 1, "eps eps eps eps" = 0 }
        ope_ratio = { "eps eps eps" = 0, "sigma eps sigma" = "1/2" }"""
    found = load(TEXT.replace("order = 0", tables))
    assert (found.crossing.order, found.crossing.orders) == (1, {"eps eps eps eps": 0})
    assert found.ope_ratio == (0.5, 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"2/15"', "2/15", "line 4: .* Put a fraction in quotes"),
        ("0.8", "0,8", "line 5: .* decimal point"),
        ('"S(3)"', "S(3)", "line 2: .* Put text in quotes"),
        ("order = 0", "dim = 3", "line 9: .* Give each key once"),
        ("order = 0", "DIM = 3", "The key dim is given twice"),
        ("symmetry", "symetry", "'symetry' is unknown. Did you mean symmetry"),
        ("delta = 2", "delt = 2", "entry 1 of gaps: The key 'delt' is unknown. Did you mean delta"),
        (", delta = 0.8", "", "entry 2 of externals: The key delta is missing"),
        ('"eps", sector = "S",', '"eps",', "entry 2 of externals: The key sector is missing"),
        ("0.8", "true", "entry 2 of externals: delta must be a number .* not true"),
        ("0.8", "nan", "entry 2 of externals: delta must be a finite number"),
        ('"S(3)"', "3", "symmetry must be a name in quotes, not 3"),
        ('[{ sector = "S", spin = 0, delta = 2 }]', "[2]", "entry 1 of gaps: It must be a table"),
        ('symmetry = "S(3)"', "", "sigma is in the sector V, and the key symmetry is missing"),
        ("S(3)", "E8", r"Unknown symmetry 'E8'. Choose from .*SU\(N\)"),
        ('"eps", sector = "S"', '"eps", sector = "W"', "external eps: .* no sector 'W'. It has S"),
        ('sector = "S", spin', 'sector = "W", spin', "entry 1 of gaps: .* 'W'. Give one of S, "),
        ("spin = 0, delta = 2", "spin = 4, delta = 2", "entry 1 of gaps: .* unitarity bound 4"),
        ('"eps"', '"Sigma"', "externals 1 and 2 are both named Sigma"),
        ("dim = 2", "dim = 3", "delta_sigma must be above the unitarity bound 0.5"),
        ("externals = [", f"externals = [{SEVEN}", "at most 8 externals, not 9"),
        ("order = 0", "order = 99", "order of polyakov must be a whole number from 0 to"),
        ("order = 0", "ope_ratio = 1", "ope_ratio must give the ratio of each of"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, old, new, message):
    assert old in TEXT
    with pytest.raises(fb.InputError, match=f"theory.toml.*{message}") as refusal:
        load(TEXT.replace(old, new))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "equations"), [("ising", 5), ("ising_2d", 5), ("o2", 22), ("tricritical", 17)]
)
def test_the_examples_load(name, equations):
    found = fb.load_theory(ROOT / "examples" / "theories" / f"{name}.toml", order=0)
    assert len(theory_of(found.crossing).structure.equations) == equations


def test_the_potts_example_is_at_the_exact_dimensions():
    found = fb.load_theory(ROOT / "examples" / "theories" / "potts.toml")
    assert found.crossing.externals == EXTERNALS
