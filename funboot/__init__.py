"""Verified conformal bootstrap bounds from products of analytic functionals.

>>> import funboot as fb
>>> result = fb.maximize_gap(fb.Crossing(delta_phi="1/8", dim=2, basis="FB", order=4))
>>> result.verified, round(result.bound, 5)
(True, 1.0)
"""

import logging

from funboot.action import Outline
from funboot.assumptions import Gap, Operator
from funboot.bases.base import Basis, SymmetricRows
from funboot.crossing import Crossing
from funboot.engines.base import Capabilities, Engine, LinearProgram, LpSolution, LpStatus
from funboot.engines.scaling import equilibrate
from funboot.engines.simplex import Factorisation, TableauSimplex
from funboot.errors import FunbootError, InputError, PluginError, PrecisionError, StorageError
from funboot.export import sdpb_xml
from funboot.hookspecs import hookimpl
from funboot.line.functionals import LineFunctionals
from funboot.multifloat import MultiFloat
from funboot.plots import plot_bounds, plot_convergence, plot_functional, plot_spectrum
from funboot.questions.catalogue import verify
from funboot.questions.check import check
from funboot.questions.correlator import bound_correlator
from funboot.questions.gap import maximize_gap
from funboot.questions.min_gap import minimize_gap
from funboot.questions.ope import bound_ope, minimize_central_charge
from funboot.reducers.base import Reducer, Terms
from funboot.result import Functional, Result
from funboot.scans.compare import compare
from funboot.scans.kinks import Kink, find_kinks
from funboot.scans.scan import scan
from funboot.spectrum import SpectrumLine
from funboot.spreadsheet import write_csv
from funboot.status import Progress, Status
from funboot.storage.files import load, save
from funboot.symmetry import Symmetry
from funboot.tables.grid import write_table
from funboot.tables.splines import table_basis
from funboot.version import __version__

logging.getLogger(__name__).addHandler(logging.NullHandler())

__all__ = [
    "Basis",
    "Capabilities",
    "Crossing",
    "Engine",
    "Factorisation",
    "FunbootError",
    "Functional",
    "Gap",
    "InputError",
    "Kink",
    "LineFunctionals",
    "LinearProgram",
    "LpSolution",
    "LpStatus",
    "MultiFloat",
    "Operator",
    "Outline",
    "PluginError",
    "PrecisionError",
    "Progress",
    "Reducer",
    "Result",
    "SpectrumLine",
    "Status",
    "StorageError",
    "SymmetricRows",
    "Symmetry",
    "TableauSimplex",
    "Terms",
    "__version__",
    "bound_correlator",
    "bound_ope",
    "check",
    "compare",
    "equilibrate",
    "find_kinks",
    "hookimpl",
    "load",
    "maximize_gap",
    "minimize_central_charge",
    "minimize_gap",
    "plot_bounds",
    "plot_convergence",
    "plot_functional",
    "plot_spectrum",
    "save",
    "scan",
    "sdpb_xml",
    "table_basis",
    "verify",
    "write_csv",
    "write_table",
]
