"""One command for each question."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import typer

from funboot.cli.console import UNVERIFIED, print_json, spinner
from funboot.cli.options import AsJson, DeltaPhi, Sector, Setup, Spin, combined
from funboot.crossing import Crossing
from funboot.questions.base import Question
from funboot.questions.gap import MaximizeGap


@dataclass
class Channel:
    """Bound the dimension of the lowest operator in a channel from above."""

    spin: Spin = None
    sector: Sector = None


@dataclass
class _Single:
    delta_phi: DeltaPhi
    as_json: AsJson = False


def _ask(question: type[Question], single: _Single, arguments: Any, setup: Setup) -> None:
    crossing = Crossing(single.delta_phi, **setup.crossing())
    asked = question(crossing, **vars(arguments), **setup.settings())
    with spinner() as progress:
        result = asked.ask(progress)
    if single.as_json:
        print_json(result.to_dict())
    else:
        print(result)
    raise typer.Exit(0 if result.verified else UNVERIFIED)


ARGUMENTS: dict[type[Question], type] = {MaximizeGap: Channel}
COMMANDS = {
    question.name: combined(partial(_ask, question), _Single, own, Setup, doc=own.__doc__)
    for question, own in ARGUMENTS.items()
}
