"""What rc.plot draws, against closed forms."""

import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.sparse.csgraph import connected_components
from scipy.special import erf

import relicore as rc
from relicore import fitting, inspection, plot

LIFE = rc.Weibull(scale=100, shape=2)
LOOKS = {"inspection_cost": 5, "downtime_cost": 1}
SWAPS = {"preventive_cost": 1, "failure_cost": 5}
BRIDGE = {"a": ("s", "m"), "b": ("s", "n"), "c": ("m", "n"), "d": ("m", "t"), "e": ("n", "t")}
ODD_NAMES = ["$\\frac$", "\\$", "_hidden", "<script>", "a\x1b\n", "泵", "W" * 300, "W" * 301]


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def marked(ax, meaning):
    (line,) = [line for line in ax.lines if line.get_label() == meaning]
    return line.get_xdata().tolist()


def band_at(ax, x):
    corners = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def ticks(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


def unit(rate):
    part = rc.Component(life=rc.Exponential(rate=rate), repair=rc.Exponential(rate=1))
    return rc.RepairableSystem(rc.series("a"), {"a": part})


def downtime(rate, t):
    return rate / (rate + 1) * -np.expm1(-(rate + 1) * t)


def test_a_tiny_unavailability_is_drawn_in_order_within_its_error(ax):
    result = rc.availability.solve(unit(1e-12), [3, 0, 1, 3, 2])
    assert plot.availability(result, measure="unavailability", ax=ax) is ax
    times, values = ax.lines[0].get_data()
    assert (times.tolist(), ax.get_yscale(), marked(ax, "zero")) == ([0, 1, 2, 3], "log", [0])
    assert_allclose(values[1:], downtime(1e-12, times[1:]), rtol=1e-6)
    assert_allclose(np.ptp(band_at(ax, 3)), 2 * result.error[0], rtol=1e-6)


def test_a_simulations_band_is_the_exact_binomial_interval(ax):
    result = rc.availability.simulate(unit(0.5), [2, 1], histories=400, seed=1)
    plot.availability(result, ax=ax)
    truth = stats.binomtest(round(400 * result.availability[0]), 400).proportion_ci()
    assert_allclose(band_at(ax, 2), truth)


def test_a_single_time_and_a_system_that_was_never_down_still_show(ax):
    result = rc.availability.simulate(unit(1e-12), 5, histories=100, seed=1)
    plot.availability(result, measure="unavailability", ax=ax).figure.draw_without_rendering()
    assert marked(ax, "zero") == [5]
    assert ax.get_ylim()[0] < 1 - 0.025 ** (1 / 100) < ax.get_ylim()[1]


def test_a_comparison_draws_both_designs(ax):
    result = rc.availability.compare(unit(0.1), unit(1), [1, 9], histories=2000, seed=1)
    plot.availability(result, label="pump", ax=ax)
    assert legend(ax) == ["pump, first design", "95% interval", "pump, second design"]
    assert_allclose([line.get_ydata()[1] for line in ax.lines], [1 / 1.1, 0.5], atol=0.04)


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_each_member_of_a_batch_has_its_reliability(ax, scale):
    plot.reliability(rc.Weibull(scale=scale, shape=[1, 200]), ax=ax)
    assert legend(ax) == ["shape = 1", "shape = 200"]
    for line, shape in zip(ax.lines, [1, 200], strict=True):
        times, values = line.get_data()
        assert_allclose(values, np.exp(-((times / scale) ** shape)), atol=1e-12)
        assert values[-1] < 0.003
        assert np.diff(values).min() > -0.003  # even the narrow law is followed


@pytest.mark.parametrize("times", [None, [9, 0]], ids=["default", "given"])
def test_a_discrete_law_falls_in_steps(ax, times):
    plot.reliability(rc.Discrete(values=[2, 5], probabilities=[0.3, 0.7]), times, ax=ax)
    x, y = ax.lines[0].get_data()
    falls = np.flatnonzero(np.diff(y))
    assert_allclose([x[falls], x[falls + 1], np.diff(y)[falls]], [[2, 5], [2, 5], [-0.3, -0.7]])


def test_a_heavy_tail_has_a_log_scale_unless_it_is_laid_over_another_plot(ax):
    heavy = rc.Pareto(scale=1, shape=0.5)
    assert plot.reliability(heavy, ax=ax).get_xscale() == "log"
    ax.clear()
    assert plot.reliability(heavy, ax=plot.reliability(LIFE, ax=ax)).get_xscale() == "linear"


def test_an_infinite_hazard_is_marked(ax):
    times, values = plot.hazard(rc.Weibull(scale=1, shape=0.8), ax=ax).lines[0].get_data()
    assert marked(ax, "infinite") == [0]
    assert_allclose(values[1:], 0.8 * times[1:] ** -0.2)
    ax.clear()
    plot.hazard(rc.Mixture(lives=[LIFE, rc.Fixed(value=40)], weights=[0.5, 0.5]), ax=ax)
    assert_allclose(marked(ax, "infinite"), [40])


def test_a_discrete_hazard_is_points_and_ends_with_the_life(ax):
    (line,) = plot.hazard(rc.DiscreteUniform(n=4), ax=ax).lines
    assert line.get_linestyle() == "None"
    assert_allclose(line.get_ydata(), [1 / 4, 1 / 3, 1 / 2, 1])


def test_a_life_from_a_hazard_gives_it_back(ax):
    plot.hazard(rc.from_hazard(lambda t: 1 + t), [2, 1], ax=ax)
    assert_allclose(ax.lines[0].get_xydata(), [[1, 2], [2, 3]])


def assert_least_is_marked(ax):
    curve, best = (line.get_xydata() for line in ax.lines[:2])
    assert_allclose(best[0], curve[np.argmin(curve[:, 1])], rtol=1e-9)


def test_the_cost_of_inspection(ax):
    plot.inspection_cost(rc.Exponential(rate=0.01), **LOOKS, ax=ax)
    periods, costs = ax.lines[0].get_data()
    assert_allclose(costs, (5 + periods) / -np.expm1(-0.01 * periods) - 100, rtol=1e-9)
    assert_least_is_marked(ax)


AGE_RATES = {
    "age": lambda t: (5 - 4 * np.exp(-((t / 100) ** 2))) / (50 * np.sqrt(np.pi) * erf(t / 100)),
    "minimal-repair": lambda t: (1 + 5 * (t / 100) ** 2) / t,
}


@pytest.mark.parametrize("policy", AGE_RATES)
def test_the_cost_of_replacement(ax, policy):
    intervals, rates = (
        plot.replacement_cost(LIFE, **SWAPS, policy=policy, ax=ax).lines[0].get_data()
    )
    assert_allclose(rates, AGE_RATES[policy](intervals), rtol=1e-9)
    assert_least_is_marked(ax)


def test_never_replacing_marks_no_optimum(ax):
    plot.replacement_cost(rc.Exponential(rate=0.01), [50, 10], **SWAPS, policy="block", ax=ax)
    curve, level = ax.lines
    assert legend(ax) == ["never replace: 0.05"]
    assert_allclose(curve.get_xydata(), [[10, 0.15], [50, 0.07]])
    assert_allclose(level.get_ydata(), 0.05)


def test_schedules_gain_a_row_each(ax):
    plot.schedule(inspection.periodic(LIFE, **LOOKS, period=30), horizon=100, label="mine", ax=ax)
    stepped = inspection.constant_risk(LIFE, **LOOKS, hazard_step=0.3)
    never = inspection.periodic(LIFE, inspection_cost=1e5, downtime_cost=1, objective="cost_rate")
    plot.schedule([stepped, never], horizon=100, ax=ax)
    assert ticks(ax.yaxis) == ["mine", "constant-risk", "periodic"]
    assert ax.lines[0].get_xydata().tolist() == [[30, 0], [60, 0], [90, 0]]
    assert_allclose(ax.lines[1].get_xdata(), 100 * np.sqrt([0.3, 0.6, 0.9]))
    assert [text.get_text() for text in ax.texts] == ["no inspection"]


PAPERS = {
    "weibull": stats.weibull_min(2, scale=9),
    "lognormal": stats.lognorm(0.5, scale=9),
    "normal": stats.norm(50, 5),
    "exponential": stats.expon(scale=9),
    "pareto": stats.pareto(3, scale=9),
}


@pytest.mark.parametrize("family", PAPERS)
def test_a_law_is_straight_on_its_own_paper(ax, family):
    shares = np.arange(1, 20) / 20
    times = PAPERS[family].ppf(shares)
    points, line = plot.probability(fitting.probability_plot(family, times), ax=ax).lines
    assert_allclose(points.get_data(), [times, shares])
    assert_allclose(line.get_xydata(), points.get_xydata()[[0, -1]])
    assert_allclose(np.corrcoef(ax.transData.transform(points.get_xydata()).T), 1)
    assert "50%" in ticks(ax.yaxis)


def test_two_papers_cannot_share_an_axes(ax):
    plot.probability(fitting.probability_plot("weibull", [1, 2, 4]), ax=ax)
    with pytest.raises(rc.ModelError, match="not on normal paper"):
        plot.probability(fitting.probability_plot("normal", [1, 2, 4]), ax=ax)


def test_the_total_time_on_test(ax):
    plot.total_time_on_test(fitting.total_time_on_test([4, 1, 2]), ax=ax)
    assert_allclose(ax.lines[0].get_data(), [[0, 1 / 3, 2 / 3, 1], [0, 3 / 7, 5 / 7, 1]])


def test_importance_shows_the_leaders_and_says_so(ax):
    chances = {f"c{i}": i / 1000 for i in range(200)}
    result = rc.series(*chances).importance(unreliabilities=chances)
    plot.importance(result, measure="birnbaum", leading=2, ax=ax)
    assert (ticks(ax.yaxis), ax.get_ylabel()) == (["c199", "c198"], "The leading 2 of 200")
    whole = np.prod([1 - q for q in chances.values()])
    assert_allclose(ax.lines[0].get_xdata(), [whole / 0.801, whole / 0.802])


def test_importances_share_rows_by_name_and_may_be_infinite(ax):
    pair = rc.series("a", "b")
    for a, b in [(0.1, 0.2), (0.5, 0)]:
        result = pair.importance(unreliabilities={"a": a, "b": b})
        plot.importance(result, measure="risk_reduction_worth", label=f"{a}", ax=ax)
    assert ticks(ax.yaxis) == ["b", "a"]
    assert ax.lines[1].get_xydata().tolist() == [[1, 0]]
    assert [(text.get_text(), text.xy[1]) for text in ax.texts] == [("infinite", 1)]


def test_the_trade_off_is_steps_and_keeps_missed_targets_apart(ax):
    offers = rc.allocation.cost_curve("discrete", options=[[0.9, 1], [0.99, 3]])
    problem = rc.parallel("a", "b"), {"a": offers, "b": offers}
    (front,) = plot.trade_off(rc.allocation.trade_off(*problem), ax=ax).lines
    assert front.get_drawstyle() == "steps-post"
    assert_allclose(front.get_data(), [[2, 4, 6], [1e-2, 1e-3, 1e-4]])
    plot.trade_off(rc.allocation.trade_off(*problem, targets=[0.99999, 0.995]), ax=ax)
    assert ax.lines[1].get_xdata().tolist() == [4]
    assert marked(ax, "nearest to a target that is not met") == [6]


def product(a, b):
    if (a, b) == (2, 10):
        raise ValueError("too hard")
    return {"y": np.inf if (a, b) == (3, 20) else a * b, "text": "x", "curve": [a, b]}


@pytest.fixture(scope="module")
def table():
    return rc.sweep(product, rc.sweeps.grid(a=[3, 1, 2], b=[20, 10]))


def test_a_sweep_shows_its_failed_and_infinite_points(ax, table):
    plot.sweep(table, "a", "y", by="b", ax=ax)
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    assert_array_equal(lines["b = 10"], [[1, 2, 3], [10, np.nan, 30]])
    assert_array_equal(lines["b = 20"], [[1, 2, 3], [20, 40, np.nan]])
    assert (marked(ax, "no value"), marked(ax, "infinite")) == ([2], [3])


def test_rows_that_share_an_x_are_a_median_and_a_band(ax):
    points = rc.sweeps.grid(a=[1, 10, 100], b=range(100, 0, -1))
    plot.sweep(rc.sweep(lambda a, b: {"y": a + b}, points), "a", "y", ax=ax)
    assert ax.lines[0].get_ydata().tolist() == [51, 60, 150]
    assert (band_at(ax, 10), ax.get_xscale()) == ((15, 105), "log")


def test_one_failed_row_leaves_its_cell_with_no_median(ax, table):
    assert_array_equal(plot.sweep(table, "a", "y", ax=ax).lines[0].get_ydata(), [10, np.nan, 30])


def test_a_heat_map_puts_each_point_in_its_cell(ax, table):
    plot.heat_map(table, "a", "b", "y", ax=ax)
    values, infinite, failed = (mesh.get_array() for mesh in ax.collections)
    assert (ticks(ax.xaxis), ticks(ax.yaxis)) == (["1", "2", "3"], ["10", "20"])
    assert values.tolist() == [[10, None, 30], [20, 40, None]]
    assert [np.argwhere(~own.mask).tolist() for own in (infinite, failed)] == [[[1, 2]], [[0, 1]]]
    assert legend(ax) == ["infinite", "no value"]


def odd_table():
    return rc.sweep(lambda **_: {"$y^$": 1}, rc.sweeps.grid({"$x^$": ODD_NAMES, "_": ["_a"]}))


NAMED = {
    "importance": lambda ax: plot.importance(
        rc.series(*ODD_NAMES).importance(reliabilities=dict.fromkeys(ODD_NAMES, 0.9)), ax=ax
    ),
    "sweep": lambda ax: plot.sweep(odd_table(), "$x^$", "$y^$", by="_", ax=ax),
    "heat_map": lambda ax: plot.heat_map(odd_table(), "_", "$x^$", "$y^$", ax=ax),
    "labels": lambda ax: [plot.reliability(LIFE, [1], label=name, ax=ax) for name in ODD_NAMES],
    "block_diagram": lambda ax: plot.block_diagram(rc.parallel(*ODD_NAMES), ax=ax),
}


@pytest.mark.parametrize("kind", NAMED)
def test_names_stay_text(ax, kind, monkeypatch):
    canvas, drawn = FigureCanvasAgg(ax.figure), []

    def record(_, context, x, y, text, font, angle, ismath=False, mtext=None):
        drawn.append((text.strip(), ismath))

    monkeypatch.setattr(type(canvas.get_renderer()), "draw_text", record)
    NAMED[kind](ax)
    canvas.draw()
    assert {*ODD_NAMES[:4], "a\\x1b\\n", "\\u6cf5"} <= {text for text, _ in drawn}
    assert not any(ismath for _, ismath in drawn)
    assert kind == "labels" or len({text for text, _ in drawn if "WW" in text}) == 2


def blocks(ax):
    boxes = [patch for patch in ax.patches if isinstance(patch, Rectangle)]
    names = {tuple(np.round(text.get_position(), 6)): text.get_text() for text in ax.texts}
    return [(names[tuple(np.round(box.get_center(), 6))], box.get_bbox()) for box in boxes]


def wires(ax):
    return np.array([ends for lines in ax.collections for ends in lines.get_segments()])


def as_a_reader_traces_it(ax):
    """Whether the ends are joined, given what works. Wires meet where one ends on another."""
    ends = wires(ax)
    low, high = ends.min(axis=1) - 1e-6, ends.max(axis=1) + 1e-6

    def touching(point):
        return ((low <= point) & (point <= high)).all(axis=1)

    meets = np.array([touching(start) | touching(end) for start, end in ends])
    nets = connected_components(meets, directed=False)[1]
    sides = [
        (name, *(nets[touching((x, (box.y0 + box.y1) / 2))][0] for x in box.intervalx))
        for name, box in blocks(ax)
    ]
    first, last = (nets[touching(dot)][0] for dot in ax.lines[0].get_xydata()[-2:])

    def works(state):
        reached = {first}
        for _ in sides:
            reached.update(*({a, b} for name, a, b in sides if state[name] and reached & {a, b}))
        return last in reached

    return works


def assert_nothing_overlaps(ax):
    boxes = [box for _, box in blocks(ax)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    low, high = wires(ax).min(axis=1), wires(ax).max(axis=1)
    for box in boxes:
        assert not ((high > box.min + 1e-6) & (low < box.max - 1e-6)).all(axis=1).any()
        assert ax.viewLim.contains(*box.min)
        assert ax.viewLim.contains(*box.max)


def random_structure(rng, depth):
    if not depth or rng.random() < 0.2:
        return str(rng.choice(list("abcde")))
    if rng.random() < 0.3:
        pairs = [(0, 2), (2, 1), *rng.integers(5, size=(4, 2)).tolist()]
        return rc.Structure.from_network(
            dict(zip("abcdef", pairs, strict=True)), source=0, target=1
        )
    parts = [random_structure(rng, depth - 1) for _ in range(rng.integers(2, 4))]
    return (rc.series, rc.parallel)[depth % 2](*parts)


@pytest.mark.parametrize("seed", range(12))
def test_the_diagram_conducts_just_when_the_structure_works(ax, seed):
    rng = np.random.default_rng(seed)
    structure = rc.series(random_structure(rng, 3), random_structure(rng, 2))
    works = as_a_reader_traces_it(plot.block_diagram(structure, ax=ax))
    assert_nothing_overlaps(ax)
    for values in itertools.product([0.0, 1.0], repeat=len(structure.components)):
        state = dict(zip(structure.components, values, strict=True))
        assert works(state) == structure.reliability(state)


def test_votes_repeats_arrows_and_failing_nodes_are_shown(ax):
    net = rc.Structure.from_network(
        BRIDGE, source="s", target="t", one_way=["c"], failing_nodes=["m", "t"]
    )
    assert_nothing_overlaps(plot.block_diagram(rc.k_of_n(2, net, "a", "z"), ax=ax))
    (vote,) = [patch for patch in ax.patches if isinstance(patch, Ellipse)]
    assert [text.get_text() for text in ax.texts if text.get_position() == vote.center] == ["2/3"]
    boxes = [patch for patch in ax.patches if patch is not vote]
    colours = {name: box.get_facecolor() for (name, _), box in zip(blocks(ax), boxes, strict=True)}
    assert [name for name in colours if colours[name] != colours["z"]] == ["a"]
    places = {name: box.x0 for name, box in blocks(ax)}
    assert places["m"] < places["c"] < places["t"]
    assert [line.get_marker() for line in ax.lines] == ["o", ">"]


@pytest.mark.parametrize("inches", [3, 12])
def test_names_fit_their_blocks_at_any_size(inches):
    figure = Figure(figsize=(inches, inches))
    ax = plot.block_diagram(rc.series("i", "W" * 20, "Ünï $5"), ax=figure.add_subplot())
    FigureCanvasAgg(figure).draw()
    for text, box in zip(ax.texts, ax.patches, strict=True):
        inner, outer = text.get_window_extent(), box.get_window_extent()
        assert outer.contains(*inner.min)
        assert outer.contains(*inner.max)
        assert inner.height > outer.height / 4


def test_deep_nesting_is_drawn_and_a_fault_tree_is_its_system(ax):
    deep = "a"
    for level in range(3000):
        deep = rc.parallel(deep, "b") if level % 100 == 0 else rc.series(deep)
    assert len(blocks(plot.block_diagram(deep, ax=ax))) == 31
    ax.clear()
    tree = rc.FaultTree(rc.series("a", "b"), {"a": 0.1, "b": 0.2})
    assert [name for name, _ in blocks(plot.block_diagram(tree, ax=ax))] == ["a", "b"]


def doubling():
    structure = rc.series("a")
    for _ in range(200):
        structure = rc.parallel(rc.series(structure, "b"), rc.series(structure, "c"))
    return structure


def network(links):
    return rc.Structure.from_network(links, source=0, target=1)


BAD = {
    "must come from availability": lambda _: plot.availability(LIFE),
    "did you mean 'unavailability'": lambda _: plot.availability(
        rc.availability.solve(unit(1), 1), measure="unavailable"
    ),
    "life must be a lifetime": lambda _: plot.hazard(3),
    "times must be a time": lambda _: plot.reliability(LIFE, -1),
    "at least one value": lambda _: plot.reliability(LIFE, []),
    "label must be text": lambda _: plot.reliability(LIFE, label=1),
    "one Matplotlib Axes": lambda _: plot.reliability(LIFE, ax="left"),
    "11 lines": lambda _: plot.hazard(rc.Exponential(rate=np.arange(1, 12))),
    "periods must be": lambda _: plot.inspection_cost(LIFE, 0, **LOOKS),
    "policy cannot be": lambda _: plot.replacement_cost(LIFE, **SWAPS, policy="often"),
    "a policy must come from": lambda _: plot.schedule([]),
    "fitting.probability_plot": lambda _: plot.probability([1, 2]),
    "fitting.total_time_on_test": lambda _: plot.total_time_on_test([1, 2]),
    "allocation.trade_off": lambda _: plot.trade_off(None),
    "at one point": lambda _: plot.importance(
        rc.series("a").importance(reliabilities={"a": [0, 1]})
    ),
    "table must come from": lambda _: plot.sweep({"a": [1]}, "a", "a"),
    "did you mean 'curve'": lambda table: plot.sweep(table, "a", "curves"),
    "an array of shape": lambda table: plot.sweep(table, "a", "curve"),
    "holds text": lambda table: plot.heat_map(table, "a", "b", "text"),
    "different columns": lambda table: plot.heat_map(table, "a", "a", "y"),
    "every point failed": lambda _: plot.sweep(rc.sweep(product, {"a": [2], "b": [10]}), "a", "y"),
    "not the axes of a grid": lambda _: plot.heat_map(
        rc.sweep(product, rc.sweeps.sobol(32, a=(0, 1), b=(0, 1))), "a", "b", "y"
    ),
    "structure must be": lambda _: plot.block_diagram("a"),
    "without negation": lambda _: plot.block_diagram(network({"a": (0, 2), "b": (1, 3)})),
    "300 blocks": lambda _: plot.block_diagram(doubling()),
    "101 links": lambda _: plot.block_diagram(network({f"l{i}": (0, 1) for i in range(101)})),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_and_leaves_no_figure(table, message):
    with pytest.raises((rc.ModelError, rc.LimitError), match=message):
        BAD[message](table)
    assert pyplot.get_fignums() == []


def test_with_no_axes_it_opens_one_figure_and_changes_no_setting():
    pyplot.switch_backend("agg")
    before = dict(matplotlib.rcParams)
    figure = plot.reliability(LIFE).figure
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)
    assert dict(matplotlib.rcParams) == before


def test_without_matplotlib_it_names_the_extra():
    script = """
import sys
sys.modules["matplotlib"] = None
import relicore as rc
for draw, subject in (rc.plot.hazard, rc.Fixed(value=1)), (rc.plot.block_diagram, rc.series("é")):
    try:
        draw(subject)
    except rc.ModelError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.count('pip install ".[plot]"') == 2, done.stderr
