"""Recomputes a whole source, and sums up how it went."""

import math
from importlib import import_module
from typing import Any, NamedTuple

from relicore._errors import LimitError, ModelError
from relicore._validation.cases import read_source, stem
from relicore._validation.figures import Figure, matches_print

_LAST_DIGIT = "The print is within one unit of its last digit. No cause is known."
_UNEXPLAINED = "No cause is known."


class Recomputed(NamedTuple):
    case: str
    description: str
    figures: list[Figure]


class Summary(NamedTuple):
    figures: int
    agree: int
    worst_difference: float  # of the figure that takes the greatest share of its tolerance
    worst_share_of_tolerance: float
    printed: int
    print_differs: int


class Validation(NamedTuple):
    source: str
    title: str
    cases: list[Recomputed]

    @property
    def figures(self) -> list[Figure]:
        return [figure for case in self.cases for figure in case.figures]

    @property
    def agrees(self) -> bool:
        return all(figure.agrees for figure in self.figures)

    def summary(self) -> Summary:
        figures = self.figures
        worst = max(figures, key=lambda figure: figure.share_of_tolerance)
        return Summary(
            figures=len(figures),
            agree=sum(figure.agrees for figure in figures),
            worst_difference=worst.difference,
            worst_share_of_tolerance=worst.share_of_tolerance,
            printed=sum(figure.published is not None for figure in figures),
            print_differs=sum(figure.print_differs for figure in figures),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "title": self.title,
            "summary": self.summary()._asdict(),
            "cases": {case.case: case.description for case in self.cases},
            "figures": [_row(case.case, figure) for case in self.cases for figure in case.figures],
        }


def validate_source(name: str) -> Validation:
    """Recompute every case of a source, and attach its errata to the figures."""
    source, module = read_source(name), import_module(f"relicore._validation.{stem(name)}")
    cases = []
    for case in source["cases"]:
        try:
            figures = module.recompute(case)
        except (ModelError, LimitError) as error:
            raise type(error)(f"{name}, case {case['id']}: {error}") from None
        errata = {key: source["errata"][which] for key, which in case.get("errata", {}).items()}
        noted = [f._replace(note=_note(f, errata.get(f.quantity))) for f in figures]
        cases.append(Recomputed(case["id"], module.describe(case), noted))
    return Validation(name, source["title"], cases)


def _note(figure: Figure, erratum: str | None) -> str | None:
    """Explain a printed figure that differs from the reference, as far as the cause is known."""
    if figure.published is None:
        return erratum  # of a formula, for which no figure was printed
    if not figure.print_differs:
        return None
    is_near = matches_print(figure.published, figure.reference, units=1)
    return erratum or (_LAST_DIGIT if is_near else _UNEXPLAINED)


def _row(case: str, figure: Figure) -> dict[str, Any]:
    row = {"case": case, **figure._asdict()}
    row |= {"agrees": figure.agrees, "print_differs": figure.print_differs}
    return {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row.items()}
