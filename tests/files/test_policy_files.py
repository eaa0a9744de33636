"""Inspection, replacement and spares in model files, and in the command's report."""

import json

import pytest
from scipy import stats

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from relicore import inspection, maintenance
from relicore.cli import main

FILE = FORMAT_1 / "policies.toml"
EXAMPLE = (EXAMPLES / "pump_policies.toml").read_text()
LIFE = 'life = { dist = "weibull", scale = 975, shape = 2.5 }\n'
WEIBULL = rc.Weibull(scale=975, shape=2.5)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "model.toml").write_text(text)
        return str(tmp_path / "model.toml")

    return save


def test_a_format_1_file_of_policies_opens_whole():
    a = rc.Normal(mean=500, sd=100)
    early = rc.Hjorth(delta=1e-5, theta=0.01, beta=0.1)
    used = rc.Used(life=rc.Weibull(scale=400, shape=3), age=50)
    lives = {"a": a, "b": rc.Mixture(lives=[early, used], weights=[0.25, 0.75])}
    results = rc.read_model(FILE).run()
    triangular = rc.from_scipy(stats.triang(0.5, scale=100))
    renewals = maintenance.renewal_function(triangular, [50, 120])
    assert results.pop("renewal").expected_failures.tolist() == renewals.tolist()
    assert results == {
        "inspection": inspection.periodic(
            rc.parallel("a", "b").lifetime(lives),
            inspection_cost=[10, 40],
            downtime_cost=2,
            detection_probability=0.9,
            result_delay=5,
            objective="cost_rate",
        ),
        "proof_test": inspection.longest_period(
            rc.series("a", "b").lifetime(lives), unavailability=0.01, restores=True
        ),
        "replacement": maintenance.random_age_replacement(
            a, rc.Uniform(low=200, high=400), preventive_cost=1, failure_cost=6, discount_rate=1e-4
        ),
        "spares": maintenance.spares(maintenance.failure_count(a, 900, positions=3), assurance=0.9),
    }


CHECKS = {"inspection_cost": 20, "downtime_cost": 1}
SWAPS = {"preventive_cost": 1, "failure_cost": 5}


@pytest.mark.parametrize(
    ("table", "policy", "function", "arguments"),
    [
        ("inspection", "sequential", inspection.sequential, CHECKS),
        ("inspection", "constant-risk", inspection.constant_risk, {**CHECKS, "hazard_step": 0.2}),
        ("inspection", "compare", inspection.compare, {**CHECKS, "downtime_cost": [1, 2]}),
        ("inspection", "schedule", inspection.schedule, {**CHECKS, "times": [9], "then_every": 5}),
        ("replacement", "age", maintenance.age_replacement, {**SWAPS, "interval": 400}),
        ("replacement", "block", maintenance.block_replacement, SWAPS),
        ("replacement", "minimal-repair", maintenance.minimal_repair, SWAPS),
    ],
)
def test_every_policy_is_reached(saved, capsys, table, policy, function, arguments):
    keys = "".join(f"{key} = {value}\n" for key, value in arguments.items())
    path = saved(f'[{table}]\npolicy = "{policy}"\n{LIFE}{keys}')
    assert main(["run", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[table] == function(WEIBULL, **arguments).to_dict()
    assert main(["run", path]) == 0
    assert "Cost rate" in capsys.readouterr().out


def test_the_report_of_a_sweep_says_when_to_run_to_failure(saved, capsys):
    assert main(["run", saved(EXAMPLE)]) == 0
    best = maintenance.age_replacement(WEIBULL, preventive_cost=1000, failure_cost=3000)
    out = capsys.readouterr().out
    assert "[0]    never" in out
    assert f"[1]    {best.interval:.8g}" in out


def test_an_unsolved_case_is_a_failure_that_keeps_the_others(saved, capsys):
    path = saved(f"[inspection]\n{LIFE}inspection_cost = [20, 1e-30]\ndowntime_cost = 1")
    assert main(["run", path]) == 1
    out, err = capsys.readouterr()
    assert f"{inspection.periodic(WEIBULL, **CHECKS).period:.8g}" in out
    assert "not solved" in out
    assert "problem [1] was not solved" in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"compare"', '"compair"', "inspection: policy cannot be 'compair'; did you mean"),
        ("downtime_cost = 20", "", "inspection: the key 'downtime_cost' is missing"),
        ("downtime_cost = 20", "downtime_cost = 0", "inspection: downtime_cost must be a finite"),
        ("downtime_cost = 20", "downtime_cost = 2\nperiod = 3", "inspection: unknown key 'period'"),
        ('life = "duty"', 'life = "dutty"', "replacement.life: no component is named 'dutty'"),
        ('life = "duty"', "life = 3", "replacement.life: expected a table such as"),
        (
            "[proof_test]",
            "[long_run]\n[proof_test]",
            "components.duty: the key 'repair' is missing",
        ),
        (
            '[system]\nstructure = { parallel = ["duty", "assist"] }',
            "",
            "the key 'life' is missing",
        ),
        (LIFE, LIFE + 'repair = { dist = "fixed", value = 1 }\nage = 9\n', "the age of 'duty'"),
        (
            LIFE,
            'life = { dist = "scipy", name = "ttest_ind", parameters = {} }\n',
            "name cannot be",
        ),
        (LIFE, 'life = { dist = "scipy", name = "fisk", parameters = {} }\n', "'c' is missing"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_told_with_its_key(saved, capsys, old, new, message):
    assert main(["run", saved(EXAMPLE.replace(old, new, 1))]) == 2
    assert message in capsys.readouterr().err
