"""The short report that a person reads."""

from collections.abc import Mapping

from relicore._text import Lines, figure_list, printable
from relicore.availability import Comparison, EventLog, LongRun, SimulationResult, Solution
from relicore.cli._reports.allocation import Design, design_sections
from relicore.cli._reports.fits import Summary, fit_sections, fitted_laws
from relicore.cli._reports.layout import accuracy, at_horizon, largest, solved, totals
from relicore.cli._reports.policies import PolicyResult, policy_sections
from relicore.cli._reports.reliability import reliability_sections
from relicore.cli._reports.simulation import comparison_sections, log_sections, simulation_sections
from relicore.cli._reports.timeline import timeline_table
from relicore.studies._analyses import Result
from relicore.studies._reliability import ReliabilitySummary
from relicore.studies._study import Study, fitted_in, timeline_of

_LONG_RUN = (
    *("availability", "unavailability", "failure_frequency"),
    *("mean_up_time", "mean_down_time", "mean_time_to_failure"),
)


def report(study: Study, results: Mapping[str, Result]) -> str:
    sections = [fitted_laws(fitted_in(study))]
    for name, result in results.items():
        title = f"{printable(study._source)}: {name.replace('_', ' ')}"
        sections += sections_of(title, result, study, name)
    swept = ["Note: only relicore sweep reads [sweep]; these results are for the stated values."]
    sections.append(note_lines(study) + (swept if study._variations else []))
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def note_lines(study: Study | None) -> Lines:
    return [printable(f"Note: {note}.") for note in study.notes] if study else []


def sections_of(title: str, result: Result, study: Study, name: str) -> list[Lines]:
    """Return the report on the analysis `name`, by the type of its result.

    The first line of the first section is the title, to which the horizon may have been added.
    """
    if isinstance(result, LongRun):
        return _long_run(title, result)
    if isinstance(result, ReliabilitySummary):
        return reliability_sections(title, result)
    if isinstance(result, Design):
        return design_sections(title, result)
    if isinstance(result, Summary):
        return fit_sections(title, result)
    if isinstance(result, Solution):
        over_time = timeline_table(timeline_of(study, name, result))
        return _solution(f"{title} from time 0 to {result.horizon:g}", result, over_time)
    if isinstance(result, SimulationResult):
        over_time = timeline_table(timeline_of(study, name, result))
        return simulation_sections(f"{title} from time 0 to {result.horizon:g}", result, over_time)
    if isinstance(result, Comparison):
        return comparison_sections(f"{title} from time 0 to {result.first.horizon:g}", result)
    if isinstance(result, EventLog):
        return log_sections(f"{title} from time 0 to {result.horizon:g}", result)
    if isinstance(result, PolicyResult):
        return policy_sections(title, result)
    raise TypeError(f"there is no report for a {type(result).__name__}")


def _solution(title: str, result: Solution, over_time: Lines) -> list[Lines]:
    return [
        [
            title,
            f"Solved by method {result.method}. Each +/- is the estimated error.",
        ],
        figure_list(totals(result, result.errors, solved)),
        over_time,
        at_horizon("Component", "Unavailability", result.times, result.component_unavailability),
        at_horizon("State", "Probability", result.times, result.state_probabilities),
    ]


def _long_run(title: str, result: LongRun) -> list[Lines]:
    figures = {name.replace("_", " ").capitalize(): getattr(result, name) for name in _LONG_RUN}
    return [
        [title, f"Method {result.method}, {accuracy(result.relative_error)}."],
        figure_list(
            [[label, f"{value:.10g}"] for label, value in figures.items() if value is not None]
        ),
        largest("Component", "Unavailability", result.component_unavailability),
        largest("State", "Probability", result.state_probabilities),
    ]
