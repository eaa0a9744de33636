"""The report of `relicore validate`: each source's figures and notes, then a summary."""

import textwrap
from collections.abc import Sequence

from relicore._text import Lines, table
from relicore._validation.figures import Figure
from relicore._validation.sources import Recomputed, Validation

_WIDTH = 100
_COLUMNS = ("Table", "Quantity", "Published", "Reference", "Ours", "Verdict")
_TOTALS = ("Source", "Figures", "Agree", "Worst difference", "Printed", "Print differs")
_LEGEND = (
    "The verdict compares ours with the reference, which was recomputed independently. A * marks a "
    "published figure that differs from the reference beyond its printed digits, and a number in "
    "brackets is a note at the end of its source. The worst difference is the one that takes the "
    "greatest share of its tolerance."
)


def report(validations: Sequence[Validation]) -> str:
    blocks = [block for validation in validations for block in _source(validation)]
    blocks += [_wrapped(_LEGEND), _summary(validations), [_verdict(validations)]]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _source(validation: Validation) -> list[Lines]:
    notes = dict.fromkeys(figure.note for figure in validation.figures if figure.note)
    marks = {note: f"({number})" for number, note in enumerate(notes, 1)}
    return [
        [validation.title, "=" * len(validation.title)],
        *(_case(validation.source, case, marks) for case in validation.cases),
        [line for note, mark in marks.items() for line in _wrapped(f"{mark} {note}", indent=4)],
    ]


def _case(source: str, case: Recomputed, marks: dict[str, str]) -> Lines:
    heading = _wrapped(f"{source}, {case.case}: {case.description}", indent=4)
    return heading + table([_COLUMNS, *(_row(figure, marks) for figure in case.figures)])


def _row(figure: Figure, marks: dict[str, str]) -> list[str]:
    verdict = "agrees" if figure.agrees else "FAILS"
    mark = ("*" if figure.print_differs else "") + marks.get(figure.note or "", "")
    return [
        figure.table,
        f"{figure.quantity}[{figure.entry}]" if figure.entry else figure.quantity,
        figure.published or "",
        f"{figure.reference:.9g}",
        f"{figure.ours:.9g}",
        f"{verdict} {mark}",
    ]


def _summary(validations: Sequence[Validation]) -> Lines:
    rows: list[Sequence[str]] = [_TOTALS]
    for validation in validations:
        total = validation.summary()
        worst = f"{total.worst_difference:.1e}, {total.worst_share_of_tolerance:.2g} of tolerance"
        counts = total.figures, total.agree, total.printed, total.print_differs
        figures, agree, printed, differs = map(str, counts)
        rows.append([validation.source, figures, agree, worst, printed, differs])
    return table(rows)


def _verdict(validations: Sequence[Validation]) -> str:
    figures = [figure for validation in validations for figure in validation.figures]
    failed = sum(not figure.agrees for figure in figures)
    if failed:
        return f"Disagreeing with the reference: {failed} of {len(figures)} figures, marked FAILS."
    return f"All {len(figures)} figures agree with the reference."


def _wrapped(text: str, indent: int = 0) -> Lines:
    return textwrap.wrap(text, _WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)
