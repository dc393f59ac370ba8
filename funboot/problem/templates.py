"""Assumptions and symmetries that have a name in place of a number, as in 0:eps or O(N).

The value is written into the text before that is read, so every kind of assumption can have names.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import Any

from funboot.errors import InputError
from funboot.numerics import inputs
from funboot.problem.assumptions import Assumption, checked

NAME = r"(?!(?i:nan|inf|infinity)\b)[^\W\d¼½¾⅐-⅞]\w*'*"
# A number stands alone between two signs. A sector ends in a colon, and a coupling has three words.
_IN_ASSUMPTION = re.compile(
    rf"((?:^|[:=@+-]|\.\.)\s*)({NAME})"
    r"(?=\s*(?:$|[=@]|\.\.|\*(?!:))|\s+[+-]\s)"
)
_IN_SYMMETRY = re.compile(r"(\(\s*)([NM])(?=\s*\))")

Values = Mapping[str, Fraction]
AssumptionsAt = Callable[[Mapping[str, float]], Any]
"""A function from the parameters of a point to its assumptions."""


@dataclass(frozen=True)
class Template:
    """The text of an assumption's option, with at least one name in it."""

    kind: type[Assumption]
    text: str

    @property
    def names(self) -> list[str]:
        return [match[2] for match in _IN_ASSUMPTION.finditer(self.text)]

    def at(self, values: Values) -> Assumption:
        return self.kind.from_text(_filled(_IN_ASSUMPTION, self.text, values))

    def __str__(self) -> str:
        return f"{self.kind.option} {self.text}"

    def in_words(self) -> str:
        return f"{self.kind.kind.replace('_', ' ')} {self.text}"


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None


def read_assumption(kind: type[Assumption], text: str) -> Assumption | Template:
    """Read the text of an assumption's option.

    >>> from funboot import Operator
    >>> read_assumption(Operator, "even:0:low..1.5").names
    ['low']
    """
    template = Template(kind, text.strip())
    return template if template.names else kind.from_text(text)


def checked_templates(given: Any) -> tuple[Assumption | Template, ...]:
    """Return one assumption or template, or any number of them, as a tuple."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        return (given,) if isinstance(given, Template) else checked(given)
    return tuple(own if isinstance(own, Template) else checked([own])[0] for own in given)


def templates_between(
    first: Sequence[Assumption], here: Values, second: Sequence[Assumption], there: Values
) -> tuple[Assumption | Template, ...]:
    """Return what gives the first assumptions at one point, and the second at another.

    No two values of the second point may be equal, nor equal to a fixed number.
    """
    found: list[Assumption | Template] = []
    for before, after in zip_longest(first, second):
        text = str(after)
        for name, value in there.items():
            text = re.sub(rf"(?<!\d){re.escape(inputs.show(value))}(?!\d)", name, text)
        template = Template(type(after), text)
        if before != after and not (template.names and template.at(here) == before):
            raise InputError(
                f"The assumption '{(before or after).in_words()}' changes from point to point, and "
                "not by having a coordinate as one of its numbers. Make that number a coordinate."
            )
        found.append(before if before == after else template)
    return tuple(found)


def names_in_symmetry(symmetry: Any) -> list[str]:
    found = _IN_SYMMETRY.finditer(symmetry) if isinstance(symmetry, str) else ()
    return [match[2] for match in found]


def symmetry_at(symmetry: str, values: Values) -> str:
    return _filled(_IN_SYMMETRY, symmetry, values)


def _filled(pattern: re.Pattern[str], text: str, values: Values) -> str:
    return pattern.sub(lambda match: match[1] + inputs.show(values[match[2]]), text)
