"""How long the stoppages that a model allows are, whether or not a sample has met them.

The length of a stoppage D is taken as E[D^2]/E[D], which is that of the stoppage in which a typical
hour of downtime falls. For a skewed law it is far above the mean, and more than a few failures are
likely to bring. So it is held to the mean of the two longest of as many stoppages as were seen.
These lengths only size an interval's allowance for unseen events, so rough values serve.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from relicore._checks import Array
from relicore.availability._markov.model import Failure, Repair, StateModel
from relicore.availability._model import RepairableSystem
from relicore.availability._monte_carlo.certainty import can_fail, has_outside_causes
from relicore.availability._monte_carlo.operations import is_uncoupled
from relicore.availability._monte_carlo.sums import Sums
from relicore.availability._plans import Inspection
from relicore.availability._quantities import Quantity, constant_hazard, is_certain
from relicore.availability._standby import gates_with_standby
from relicore.lifetimes import Lifetime
from relicore.structures._gates import GateTable

_GRID = 2.0 ** np.linspace(-50, 0, 401)  # shares of the horizon, to round durations up to
_WIDTHS = np.diff(_GRID, prepend=0)
_MOST_STATES_SOLVED = 2000  # With more down states, an outage is taken to visit only one.
_LONGEST, _UNSEEN = 2, 4  # So many stoppages are averaged, and so many may have been missed.
_ROUNDING = 1e-9  # A length this close to the mean belongs to a fixed duration.
_LEAK = 1e-12  # It keeps the equations solvable when the rates are so high that 1 is lost in them.


class Stoppages(NamedTuple):
    """The downtime that one chance event may add. It is 0 only where chance can add none."""

    system: float  # to the system's downtime
    components: Array  # to each component's
    system_can_fail: bool  # whether a failure can stop the system


class Stop(NamedTuple):
    """The length of one kind of stoppage."""

    length: float
    excess: float  # over the mean, which is all that chance adds to a stop that is sure to come


def stoppages(model: RepairableSystem | StateModel, horizon: float, sums: Sums) -> Stoppages:
    """Return the downtime that one more chance event could add to these sums."""
    if isinstance(model, StateModel):
        return _of_states(model, horizon)
    return _of_system(model, horizon, sums)


def second_moment_ratio(law: Lifetime, horizon: float) -> float:
    """Return E[D^2]/E[D]^2 for a duration D that is cut at the horizon.

    It takes that many stoppages with this law to learn as much as from one of a fixed length.
    """
    length, excess = _Stops(horizon).of(law)
    return length / (length - excess) if length > excess else 1.0


def _of_system(system: RepairableSystem, horizon: float, sums: Sums) -> Stoppages:
    """Find each component's stoppages, and from them the system's longest outage."""
    stops, table = _Stops(horizon), gates_with_standby(system.structure, system.standby.values())
    fallible = {name for name in system.components if can_fail(system, name, horizon)}
    failures = [own.failures.total for own in sums.components]
    waits = _waits_for_crews(system, stops, sums)
    lengths, by_chance = _of_components(system, stops, fallible, failures, waits)
    independent = is_uncoupled(system) and _is_tree(table)
    if independent:  # A long repair then matters only if it meets one of the system's failures.
        fewer = [min(count, sums.failures.total) for count in failures]
        lengths = _of_components(system, stops, fallible, fewer, waits)[0]
    outage = _longest_outage(table, lengths.tolist(), independent)
    # A stop that takes no time still counts as a failure, if it completes a cut set.
    may_fail = [name in fallible for name in system.components]
    system_can_fail = _longest_outage(table, may_fail, False) > 0
    if not by_chance.any():  # Chance can still move the stops, and so add one.
        by_chance = lengths
    return Stoppages(min(outage, by_chance.max()), by_chance, system_can_fail)


def _of_components(
    system: RepairableSystem,
    stops: "_Stops",
    fallible: set[str],
    failures: Sequence[int],
    waits: Mapping[str, float],
) -> Array:
    """Return two rows: how long each component's stops are, and how much of that chance may add."""
    rows = []
    for (name, part), seen in zip(system.components.items(), failures, strict=True):
        planned = stops.of(part.maintenance.duration if part.maintenance else 0.0)
        broken = _breakdown(system, name, stops, seen) if name in fallible else stops.of(0.0)
        wait = waits.get(name, 0.0) if name in fallible or part.maintenance else 0.0
        is_due = is_certain(part.life) and not has_outside_causes(system, name)
        added = broken.excess if is_due else broken.length
        rows.append((max(planned.length, broken.length, wait), max(planned.excess, added, wait)))
    lengths: Array = np.minimum(np.array(rows).T, stops.horizon)
    return lengths


class _Stops(NamedTuple):
    """Works out the stop that each duration gives, cut at the horizon."""

    horizon: float

    def of(self, duration: Quantity, seen: float = math.inf) -> Stop:
        """Return the stop for a whole duration, of which `seen` were met in the sample."""
        if not isinstance(duration, Lifetime):
            return Stop(min(duration, self.horizon), 0.0)
        return self._stop(_profile(duration, self.horizon, False), seen)

    def rest_of(self, duration: Quantity, seen: float) -> Stop:
        """Return the stop for the rest of a job that is found under way, and so is likely long."""
        if not isinstance(duration, Lifetime):
            return self.of(duration)
        return self._stop(_profile(duration, self.horizon, True), seen)

    def _stop(self, profile: "_Profile", seen: float) -> Stop:
        survival, mean, length = profile
        if mean and seen < math.inf:
            share = _LONGEST / (seen + _UNSEEN)
            length = min(length, float((np.minimum(survival, share) * _WIDTHS).sum()) / share)
        excess = length - mean if length > mean * (1 + _ROUNDING) else 0.0
        return Stop(length * self.horizon, excess * self.horizon)


class _Profile(NamedTuple):
    """A duration's law, in shares of the horizon."""

    survival: Array  # at the start of each step of the grid
    mean: float
    length: float


@lru_cache(maxsize=1024)  # Like components, and the points of a sweep, share their laws.
def _profile(law: Lifetime, horizon: float, under_way: bool) -> _Profile:
    """Return a whole duration's profile or, if `under_way`, that of the rest of a job."""
    survival = np.asarray(law.sf(horizon * (_GRID - _WIDTHS)))
    if under_way:
        tails = np.cumsum((survival * _WIDTHS)[::-1])[::-1]
        survival = tails / (tails[0] or 1.0)
    mean = float(np.sum(survival * _WIDTHS))
    second_moment = float(np.sum(survival * _WIDTHS * (2 * _GRID - _WIDTHS)))
    return _Profile(survival, mean, second_moment / mean if mean else 0.0)


def _breakdown(system: RepairableSystem, name: str, stops: _Stops, seen: int) -> Stop:
    """Return the stop from a component's failure to the end of its repair."""
    part = system.components[name]
    leads = [spares.lead_time for spares in system.spares.values() if name in spares.components]
    phases = [stops.of(duration, seen) for duration in (part.logistic_delay, *leads, part.repair)]
    hidden = min(_time_hidden(part.inspection), stops.horizon) if part.inspection else 0.0
    return Stop(hidden + sum(p.length for p in phases), hidden + sum(p.excess for p in phases))


def _time_hidden(plan: Inspection) -> float:
    """Return a generous length for the time until inspections find a failure."""
    gaps = np.diff([0, *(plan.schedule or ())]).tolist()
    gap: float = max(each or 0.0 for each in (*gaps, plan.then_every, plan.period, plan.first))
    found = plan.detection_probability
    return gap * (2 - found) / found if found else np.inf


def _waits_for_crews(system: RepairableSystem, stops: _Stops, sums: Sums) -> dict[str, float]:
    """Return how long each member of a crew may wait for another's job to end."""
    waits, seen = {}, dict(zip(system.components, sums.components, strict=True))
    for crew in system.crews.values():
        parts = {system.components[name] for name in crew.components}
        jobs = {part.repair for part in parts}
        planned = {part.maintenance.duration for part in parts if part.maintenance}
        downtime = sum(seen[name].downtime.total for name in crew.components) * sums.tick
        busy = min(downtime / sums.histories / stops.horizon, 1.0)
        queued = busy * sum(seen[name].failures.total for name in crew.components)
        longest = max(stops.rest_of(job, queued).length for job in (*jobs, *planned))
        waits.update(dict.fromkeys(crew.components, longest))
    return waits


def _longest_outage(table: GateTable[str], lengths: Sequence[float], independent: bool) -> float:
    """Return the longest outage of any cut set, which is down until its first member is back."""
    nodes = list(lengths)
    for gate in table.gates:
        cut = sorted(nodes[node] for node in gate.inputs)[gate.needed - 1 :]
        if independent and min(cut, default=0) > 0:  # Their rates of return then add up.
            nodes.append(1 / sum(1 / length for length in cut))
        else:
            nodes.append(min(cut, default=0.0) if gate.needed else 0.0)
    return nodes[-1]


def _is_tree(table: GateTable[str]) -> bool:
    """Return whether no component or gate is read by more than one gate."""
    readers = Counter(chain.from_iterable(gate.inputs for gate in table.gates))
    return max(readers.values(), default=0) <= 1


def _of_states(model: StateModel, horizon: float) -> Stoppages:
    """Find a state model's stoppages, as those of a Markov chain whose stays are as long."""
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    graph, stops, count = model._graph, _Stops(horizon), len(model.states)
    sources = np.append(graph.sources, [source for source, _, _ in graph.others]).astype(np.int32)
    targets = np.append(graph.targets, [target for _, target, _ in graph.others]).astype(np.int32)
    rates = np.append(graph.rates, [_rate(model, cause, stops) for _, _, cause in graph.others])
    possible = np.append(graph.rates > 0, np.ones(len(graph.others), dtype=bool))
    links = sparse.csr_array(
        (np.ones(possible.sum()), (sources[possible], targets[possible])), shape=(count, count)
    )
    reached = dijkstra(links, indices=np.flatnonzero(graph.start), min_only=True) < np.inf
    down = np.flatnonzero(reached & ~graph.up)
    flows = sparse.csr_array((rates * horizon, (sources, targets)), shape=(count, count))[down]
    repairs = np.array([stops.of(part.repair).length for part in model.components.values()])
    if not down.size:
        return Stoppages(0.0, repairs, False)
    # The horizon ends a stay too, which keeps the equations solvable.
    leaving = flows.sum(axis=1) * (1 + _LEAK) + 1
    if down.size > _MOST_STATES_SOLVED:
        stays = 1 / leaving
    else:
        from scipy.sparse.linalg import spsolve

        equations = sparse.csc_array(sparse.diags_array(leaving) - flows[:, down])
        stays = spsolve(equations, np.ones(down.size))
    length = min(2 * float(stays.max()), 1.0) * horizon  # An exponential's is twice its mean.
    system_can_fail = bool((possible & (reached & graph.up)[sources] & ~graph.up[targets]).any())
    return Stoppages(length, np.maximum(repairs, length), system_can_fail)


def _rate(model: StateModel, cause: object, stops: _Stops) -> float:
    """Return a constant rate that can stand in for a transition's cause."""
    if isinstance(cause, Failure | Repair):
        part = model.components[cause.component]
        cause = part.life if isinstance(cause, Failure) else part.repair
    assert isinstance(cause, Lifetime)  # Nothing else can be simulated.
    rate = constant_hazard(cause)
    return 2 / (stops.of(cause).length or stops.horizon * _GRID[0]) if rate is None else rate
