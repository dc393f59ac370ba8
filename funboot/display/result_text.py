"""Lay out one result as the text that `print(result)` and the command line show.

The text starts with labelled lines, which state the problem, the answer and how it was computed.
A table of the lowest operators in the solution of the crossing equation follows. The result is
given as plain data, with the keys of `Result.to_dict`.
"""

from collections.abc import Sequence
from typing import Any

from funboot.display import rounding, wording
from funboot.display.lettering import in_ascii
from funboot.display.settings import has_sectors
from funboot.display.text_layout import labelled, table
from funboot.numerics import inputs
from funboot.problem.assumptions import assumptions_from
from funboot.problem.theory_facts import SPINS

_OPERATORS_SHOWN = 12
_ARTEFACTS = "This spectrum includes artefacts."
# Without a file, that command maximises a gap. So it is of no help after another question.
_AFTER_A_GAP = "`funboot spectrum` shows which operators are stable."
_NAVIGATOR_VERDICTS = {True: "allowed", False: "excluded", None: "undecided"}


def as_text(result: dict[str, Any], deltas: Sequence[str]) -> str:
    """Return the whole text, in ASCII. `deltas` are the external dimensions as they were given."""
    facts = {**_problem_facts(result, deltas), **_answer_facts(result)}
    lines = [labelled(name, text) for name, text in facts.items() if text]
    if result["spectrum"]:
        lines += ["", *_spectrum_lines(result)]
    return "\n".join(lines)


def _problem_facts(result: dict[str, Any], deltas: Sequence[str]) -> dict[str, str]:
    """Return the lines that state the problem, by their labels. Some may be empty."""
    problem = []
    if "externals" not in result:
        problem.append(f"Δφ = {deltas[0]}")
    if "delta_s" in result:
        problem.append(f"Δs = {inputs.show(result['delta_s'])}")
    if ratios := wording.ratios_in_words(result):
        problem.append(ratios)
    problem.append(f"d = {result['dim']}")
    if result["symmetry"] not in ("none", ""):
        problem.append(result["symmetry"])
    problem.append(wording.spins_in_words(result))
    assumptions = assumptions_from(result["assumptions"])
    return {
        "externals": wording.externals_at(result, deltas),
        "problem": ", ".join(problem),
        "assumed": ", ".join(assumption.in_words() for assumption in assumptions),
        "basis": f"{wording.basis_in_words(result)}, {result['components']} components",
    }


def _answer_facts(result: dict[str, Any]) -> dict[str, str]:
    """Return the lines that state the answer and the run, by their labels. Some may be empty."""
    verified = "verified" if result["verified"] else "NOT verified"
    facts = {"status": f"{result['status']}, {verified}"}
    bound, attained = rounding.sides(result)
    if result["bound"] is not None:
        relation = "<=" if wording.is_upper_bound(result) else ">="
        facts["bound"] = f"{wording.quantity(result)} {relation} {bound}"
    if result["attained"] is not None:
        facts["attained"] = attained
    if result["question"] == "navigator":
        facts["point"] = _NAVIGATOR_VERDICTS[result.get("allowed")]
    if result.get("gradient"):
        facts["gradient"] = ", ".join(f"{slope:.4g}" for slope in result["gradient"])
    if result["central_charge"]:
        label = "c" if result["dim"] == 2 else "C_T"
        facts[label] = f"{result['central_charge']:.6f}{wording.per_component(result)}"
    bits, seconds = result["precision_bits"], result["seconds"]
    facts["engine"] = f"{result['engine']}, {bits} bits, {seconds:.2f} s"
    facts["note"] = result["note"]
    return facts


def _spectrum_lines(result: dict[str, Any]) -> list[str]:
    """Return the table of the first operators of the spectrum, and the remarks under it."""
    shown = result["spectrum"][:_OPERATORS_SHOWN]
    columns = {}
    if has_sectors(result):
        columns["sector"] = [in_ascii(operator["sector"]) for operator in shown]
    columns["spin"] = [str(operator["spin"]) for operator in shown]
    columns["Delta"] = [f"{operator['delta']:.6f}" for operator in shown]
    columns["OPE^2"] = [f"{operator['ope_squared']:.6e}" for operator in shown]
    if any(operator.get("ope") for operator in shown):
        columns["OPE coefficients"] = [_coefficients_in_words(operator) for operator in shown]
    lines = [table(list(columns), list(zip(*columns.values(), strict=True)))]
    hidden = len(result["spectrum"]) - len(shown)
    if hidden:
        lines.append(f"... and {hidden} higher operators")
    if _needs_legend(result, shown):
        lines.append(_legend(result, shown))
    return [*lines, f"{_ARTEFACTS} {_AFTER_A_GAP}" if result["question"] == "gap" else _ARTEFACTS]


def _coefficients_in_words(operator: dict[str, Any]) -> str:
    return ", ".join(f"{coefficient:.6g}" for coefficient in operator.get("ope", ()))


def _needs_legend(result: dict[str, Any], operators: list[dict[str, Any]]) -> bool:
    """Return whether a reader could doubt which OPE coefficient a number in the table is."""
    if "vertices" not in result:
        return False
    return len(result["externals"]) > 1 or any("ope" in operator for operator in operators)


def _legend(result: dict[str, Any], operators: list[dict[str, Any]]) -> str:
    """Return the line that names, for each sector, the pairs of externals of its coefficients."""
    by_sector: dict[str, list[str]] = {}
    for operator in operators:
        sector = operator["sector"]
        entry = f"({', '.join(wording.vertices_of(result, operator))}) in {sector}"
        # The parity of the spin is named only if even and odd spins have different vertices.
        if len({tuple(names) for names in result["vertices"][sector].values()}) > 1:
            entry += f" at {SPINS[operator['spin'] % 2]} spin"
        entries = by_sector.setdefault(sector, [])
        if entry not in entries:
            entries.append(entry)
    listed = "; ".join(entry for entries in by_sector.values() for entry in entries)
    return labelled("vertices", f"{listed}. OPE^2 is the square of the first coefficient.")
