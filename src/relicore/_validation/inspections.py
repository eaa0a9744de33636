"""What the two sources on inspection share: the form of a case, and periodic inspection."""

from typing import Any

from relicore import inspection
from relicore._validation.figures import Case, Figure, compare
from relicore.lifetimes import Lifetime

Found = dict[str, Any]  # our value of each quantity, under its name in the data

_RELATIVE, _ABSOLUTE = 1e-9, 1e-12  # the errors allowed; the second is for a reference of 0
_PERCENTAGE_POINTS = 1e-7  # a percentage is a difference of near numbers, and has lost digits
_OUTCOMES = ("cost", "cost_rate", "expected_inspections", "expected_delay", "mean_life")
_INPUTS = (
    *("inspection_cost", "downtime_cost", "period", "reference_period"),
    *("detection_probability", "result_delay"),
)


def describe(case: Case) -> str:
    inputs = (f"{key.replace('_', ' ')} {case[key]:.4g}" for key in _INPUTS if key in case)
    return ", ".join([_law_in_words(case["life"]), *inputs])


def _law_in_words(law: dict[str, Any]) -> str:
    if law["dist"] == "system":
        return f"{' and '.join(map(_law_in_words, law['lives'].values()))} in parallel"
    return f"Weibull shape {law['shape']}" if law["dist"] == "weibull" else law["dist"].title()


def figures_of(case: Case, found: Found) -> list[Figure]:
    """Compare each quantity that we found with the case's reference and printed values."""
    tables = {name: table for table, printed in case["published"].items() for name in printed}
    # A case that lists its shifts or its periods has a value for each of them in every list.
    listed = case.get("period_shift_pct") or case.get("periods") or ()
    figures = []
    for name, reference in case["exact"].items():
        figures += compare(
            tables.get(name) or case["table"],
            name,
            published=case["published"][tables[name]][name] if name in tables else None,
            reference=reference,
            ours=found[name],
            relative=_RELATIVE,
            absolute=_PERCENTAGE_POINTS if name.endswith("_pct") else _ABSOLUTE,
            entries=[f"{value:g}" for value in listed],
        )
    return figures


def costs_of(case: Case) -> dict[str, Any]:
    return {key: case[key] for key in ("inspection_cost", "downtime_cost")}


def percent(value: Any, reference: Any) -> Any:
    return 100 * (value / reference - 1)


def outcome(policy: object) -> Found:
    return {name: getattr(policy, name) for name in _OUTCOMES}


def periodic(case: Case, life: Lifetime) -> Found:
    """Evaluate the case's period, or else the best one, and the errors of the rules of thumb."""
    policy = inspection.periodic(life, **costs_of(case), period=case.get("period"))
    rules = inspection.approximations(life, **costs_of(case))
    root: Any = rules.square_root_period  # a rule for the period always has a cost
    corrected: Any = rules.corrected_period
    return {
        **outcome(policy),
        "period": policy.period,
        "half_period_error_pct": 100 * rules.half_period_delay.error,
        "formula_cost": rules.formula_cost.value,
        "formula_error_pct": 100 * rules.formula_cost.error,
        "cost_over_formula_pct": percent(policy.cost, rules.formula_cost.value),
        "root_period_error_pct": 100 * root.error,
        "root_cost_excess_pct": 100 * root.cost_excess,
        "corrected_period_error_pct": 100 * corrected.error,
        "corrected_cost_excess_pct": 100 * corrected.cost_excess,
    }
