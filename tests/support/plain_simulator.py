"""The manual's rules for a repairable system in plain Python, as a second opinion on the kernels.

It keeps no agenda: at each step it asks everything when it would next act. It takes the same random
draws as the kernels, so its histories are the same ones. The exception is calendar ageing with
suspension or standby, where it carries a life's exposure over and the kernel draws a new one.
"""

import itertools
import math
from collections import Counter
from functools import partial
from operator import itemgetter
from types import SimpleNamespace

import numpy as np

import relicore as rc
from relicore._kernels.lifetimes.law import Function
from relicore.availability._monte_carlo.lowering import stream_keys

DOWN_STATES = ("hidden", "delay", "spare", "crew", "repair", "maintenance")
# The order of events at one instant.
ENDINGS, FAILURES, SHOCKS, PLANS, QUEUES, INSTANT_WORK = range(6)
WORD = 2**64


def uniforms(key, history):
    """xoshiro256+, seeded through SplitMix64."""
    state = []
    for word in np.frombuffer(key, dtype=np.uint64).tolist():
        z = (word + history * 0x9E3779B97F4A7C15) % WORD
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
        z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
        state.append(z ^ z >> 31)
    while True:
        yield (((state[0] + state[3]) % WORD >> 12) + 0.5) / 2**52
        shifted = (state[1] << 17) % WORD
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            state[target] ^= state[source]
        state[2] ^= shifted
        state[3] = (state[3] << 45) % WORD | state[3] >> 19


def drawn(quantity, stream):
    return quantity.isf(next(stream)) if isinstance(quantity, rc.Lifetime) else quantity


def timetable(plan, origin=0):
    if plan is not None and plan.period:
        return (plan.first + k * plan.period if k else plan.first for k in itertools.count())
    if getattr(plan, "schedule", None):
        later = (plan.schedule[-1] + k * plan.then_every for k in itertools.count(1))
        return (origin + time for time in itertools.chain(plan.schedule, later))
    return itertools.repeat(math.inf)


class Unit:
    def __init__(self, name, component, seed, history):
        self.name, self.component, self.plan = name, component, component.maintenance
        keys = stream_keys(seed, name) + stream_keys(seed, name, b"operations")
        self.main, self.spare, self.logistics, self.upkeep = (
            uniforms(keys[start : start + 32], history) for start in range(0, 128, 32)
        )
        self.calendar = component.ageing == "calendar"
        self.age = self.renewed_age = component.age
        self.state, self.train, self.ends, self.least_age, self.owed = (
            "running",
            None,
            None,
            0,
            None,
        )
        self.counts = Counter()
        self.inspections, self.maintenances = timetable(component.inspection), timetable(self.plan)
        self.inspect_at, self.maintain_at = next(self.inspections), next(self.maintenances)
        self.start_life(1)

    @property
    def is_sound(self):
        return self.state in ("running", "idle")

    @property
    def in_service(self):
        return self.is_sound or self.state == "hidden"

    @property
    def is_evident(self):
        return not self.component.inspection or bool(self.train and self.train.on_duty)

    def start_life(self, load):
        self.exposure, self.repair_draw = -math.log(next(self.main)), next(self.main)
        self.load, self.doomed = load, False
        self.meter = self.age  # the age that it is thought to have
        self.find_failure_age()

    def hazard(self):
        return self.component.life.cumulative_hazard(self.age) if self.age else 0

    def find_failure_age(self):
        level = self.hazard() + self.exposure / ((self.calendar and self.load) or 1)
        inverse = self.component.life._laws.evaluate_one(Function.INVERSE, level)
        self.failure_age = max(self.age, inverse)

    def bear(self, state, load):
        self.state, self.doomed, self.load = state, self.until_failure() == 0, load
        if self.calendar:
            self.find_failure_age()

    def until_failure(self):
        if not self.is_sound or self.doomed or not self.load:
            return 0 if self.is_sound and self.doomed else math.inf
        return max(self.failure_age - self.age, 0) / (self.calendar or self.load)

    def until_age_limit(self):
        if not (self.plan and self.plan.age and self.in_service and self.owed is None):
            return math.inf
        left, speed = self.least_age + self.plan.age - self.meter, self.calendar or self.load
        return 0 if left <= 0 else left / speed if speed else math.inf

    def pass_time(self, span, suspended):
        self.counts[self.state] += span
        gained = span * (self.calendar or (not suspended) * self.load)
        before = self.calendar and self.hazard()
        self.meter += gained
        self.age += gained * (self.is_sound or self.calendar)
        if self.calendar and self.is_sound and span:
            if suspended or not self.load:
                self.find_failure_age()
            else:
                self.exposure = max(self.exposure - self.load * (self.hazard() - before), 0)

    def renew(self, q, kijima):
        kept = self.renewed_age if kijima == 1 else 0
        self.age = self.renewed_age = kept + q * (self.age - kept)


class Train:
    def __init__(self, units, group, rota):
        self.units, self.group, self.rota = units, group, rota
        self.switch(len(rota) < group.needed)
        for unit in units:
            unit.train, unit.doomed = self, False
        rota.append(self)

    def switch(self, on_duty):
        self.on_duty = on_duty
        for unit in self.units:
            if unit.state == ("idle" if on_duty else "running"):
                unit.bear(*(("running", 1) if on_duty else ("idle", self.group.dormancy_factor)))

    @property
    def is_ready(self):
        return not self.on_duty and all(unit.in_service for unit in self.units)


class History:
    def __init__(self, system, seed, history):
        self.system, self.now, self.outages, self.orders, self.shocks = system, 0.0, [], [], []
        self.units = {n: Unit(n, c, seed, history) for n, c in system.components.items()}
        self.outage = self.blamed = None
        stocks = [SimpleNamespace(free=g.stock, group=g) for g in system.spares.values()]
        crews = [SimpleNamespace(free=g.size, group=g) for g in system.crews.values()]
        self.pools = [*stocks, *crews, SimpleNamespace(free=math.inf)]
        for name, unit in self.units.items():
            unit.stock = next((p for p in stocks if name in p.group.components), None)
            unit.crew = next((p for p in crews if name in p.group.components), self.pools[-1])
        for group in system.standby.values():
            rota = []
            for names in group.units:
                Train([self.units[name] for name in names], group, rota)
        for label, cause in system.common_causes.items():
            stream = uniforms(stream_keys(seed, label, b"shocks")[:32], history)
            wait = -math.log(next(stream)) / cause.rate
            self.shocks.append(SimpleNamespace(cause=cause, stream=stream, wait=wait))

    def run(self, horizon):
        while True:
            time, _, action = min(self.candidates(), key=itemgetter(0, 1), default=(math.inf, 0, 0))
            span = min(time, horizon) - self.now
            for unit in self.units.values() if span else ():
                unit.pass_time(span, self.is_suspended)
            for shock in self.shocks:
                shock.wait -= span * (not self.is_suspended)
            if time > horizon:
                return self
            self.now, self.planned = time, False
            action()
            self.judge()

    @property
    def is_suspended(self):
        return self.system.suspend_when_down and self.outage is not None

    def after_running(self, wait):
        """A suspension stops this clock, but not what was due as it began."""
        if self.is_suspended and (wait > 0 or self.now > self.outage.start):
            return math.inf
        return self.now + wait

    def candidates(self):
        for unit in self.units.values():
            if unit.ends is not None:
                yield *unit.ends, partial(self.finish, unit)
            elif unit.is_sound:
                due = self.after_running(unit.until_failure())
                yield due, FAILURES, partial(self.wear_out, unit)
            if unit.plan:
                wait = unit.until_age_limit()
                due = self.now + wait if unit.calendar or not wait else self.after_running(wait)
                yield min(due, unit.maintain_at), PLANS, partial(self.fall_due, unit)
            if unit.component.inspection:
                yield unit.inspect_at, PLANS, partial(self.inspect, unit)
        for order in self.orders:
            yield order.time, ENDINGS, partial(self.deliver, order)
        for shock in self.shocks:
            yield self.after_running(shock.wait), SHOCKS, partial(self.strike, shock)
        for pool in self.pools:
            if pool.free and (queue := list(self.waiting_for(pool))):
                yield (
                    self.now,
                    QUEUES,
                    partial(self.serve, pool, min(queue, key=lambda q: q[:3])[3]),
                )

    def waiting_for(self, pool):
        for unit in self.units.values():
            if unit.state in ("spare", "crew") and pool is (
                unit.crew if unit.state == "crew" else unit.stock
            ):
                yield False, -unit.component.priority, unit.joined, unit
            elif pool is unit.crew and unit.owed is not None and unit.in_service:
                yield True, -unit.component.priority, unit.owed, unit

    def works(self):
        running = {name: float(unit.state == "running") for name, unit in self.units.items()}
        return self.system.structure.reliability(running) == 1

    def judge(self):
        if self.outage is None and not self.works():
            cause = {"cause": self.blamed, "planned": self.planned}
            self.outage = SimpleNamespace(start=self.now, end=math.inf, **cause)
            self.outages.append(self.outage)
        elif self.outage is not None and self.works():
            self.outage.end, self.outage = self.now, None

    def stop(self, unit, state):
        if unit.state == "running" and self.outage is None and self.works():
            self.blamed = unit
        unit.state = state
        unit.counts["failures"] += state == "hidden"

    def wear_out(self, unit):
        unit.age = unit.failure_age
        self.fail([unit])

    def strike(self, shock):
        members = [unit for name, unit in self.units.items() if name in shock.cause.components]
        hit = [unit for unit in members if next(shock.stream) < shock.cause.probability]
        self.fail([unit for unit in hit if unit.is_sound])
        shock.wait = -math.log(next(shock.stream)) / shock.cause.rate

    def fail(self, units):
        for unit in units:
            self.stop(unit, "hidden")
        evident = [unit for unit in units if unit.is_evident]
        for unit in evident:
            self.reveal(unit)
        for unit in evident:
            self.cover(unit.train)

    def reveal(self, unit):
        unit.counts["repairs"] += 1
        unit.state = "delay"
        unit.ends = self.now + drawn(unit.component.logistic_delay, unit.logistics), ENDINGS
        if unit.train:
            unit.train.switch(False)
        if unit.ends[0] == self.now:
            self.finish(unit)

    def cover(self, train):
        while train and sum(t.on_duty for t in train.rota) < train.group.needed:
            called = next((t for t in train.rota if t.is_ready), None)
            if called is None:
                return
            if self.passes_demand(called):
                leader = called.units[0]
                if next(leader.upkeep) >= train.group.switch_failure_probability:
                    called.switch(True)
                    continue
                self.stop(leader, "hidden")
                self.reveal(leader)
            self.planned = False

    def passes_demand(self, train):
        for unit in train.units:
            if unit.state == "hidden":
                self.reveal(unit)
        return train.is_ready

    def inspect(self, unit):
        unit.inspect_at, plan = next(unit.inspections), unit.component.inspection
        unit.counts["inspections"] += unit.in_service
        if unit.state == "hidden" and next(unit.upkeep) < plan.detection_probability:
            self.reveal(unit)

    def fall_due(self, unit):
        unit.maintain_at = next(unit.maintenances)
        if unit.owed is None and unit.state != "maintenance":
            unit.owed = self.now

    def deliver(self, order):
        self.orders = [other for other in self.orders if other is not order]
        order.stock.free += 1

    def serve(self, pool, unit):
        if unit.state == "hidden":
            return self.reveal(unit)
        pool.free -= 1
        if unit.state == "spare":
            unit.state, unit.joined = "crew", self.now
            return None
        if unit.state == "crew":
            unit.state, duration = "repair", unit.component.repair.isf(unit.repair_draw)
        else:
            duration, unit.owed, self.planned = drawn(unit.plan.duration, unit.upkeep), None, True
            unit.counts["maintenances"] += 1
            self.stop(unit, "maintenance")
            if unit.train:
                unit.train.switch(False)
                self.cover(unit.train)
        unit.ends = self.now + duration, ENDINGS if duration else INSTANT_WORK
        return None

    def finish(self, unit):
        unit.ends, component = None, unit.component
        if unit.state == "delay":
            unit.state, unit.joined = "spare" if unit.stock else "crew", self.now
            if unit.stock:
                time = self.now + drawn(unit.stock.group.lead_time, unit.logistics)
                self.orders.append(SimpleNamespace(time=time, stock=unit.stock))
            return
        if unit.state == "repair":
            unit.renew(drawn(component.q, unit.spare), component.kijima)
            unit.least_age = min(unit.least_age, unit.age)
        else:
            unit.renew(drawn(unit.plan.q, unit.upkeep), unit.plan.kijima)
            unit.least_age = unit.age
        unit.crew.free += 1
        unit.owed = self.now if unit.owed is not None and unit.plan.period and unit.age else None
        if component.inspection and component.inspection.schedule:
            unit.inspections = timetable(component.inspection, self.now)
            unit.inspect_at = next(unit.inspections)
        unit.state = "idle" if unit.train else "running"
        unit.start_life(unit.train.group.dormancy_factor if unit.train else 1)
        if unit.train and unit.train.is_ready:
            self.rejoin(unit.train)

    def rejoin(self, train):
        working = [other for other in train.rota if other.on_duty]
        short = len(working) < train.group.needed
        relieves = train.group.switch_back and working[-1:] and working[-1]
        relieves = not short and relieves and train.rota.index(train) < train.rota.index(relieves)
        if (short or relieves) and self.passes_demand(train):
            train.switch(True)
            if relieves:
                self.blamed = working[-1].units[0]
                working[-1].switch(False)


def costs(history, unit, horizon):
    """Of repair, inspection, maintenance and downtime."""
    part, counts = unit.component, unit.counts
    stopped = sum(min(o.end, horizon) - o.start for o in history.outages if o.cause is unit)
    return [
        counts["repairs"] * part.repair_cost,
        counts["inspections"] and counts["inspections"] * part.inspection.cost,
        counts["maintenances"] and counts["maintenances"] * part.maintenance.cost,
        sum(counts[state] for state in DOWN_STATES) * part.downtime_cost
        + stopped * history.system.downtime_cost,
    ]


def simulate(system, times, histories, seed):
    """Each measure in each history: arrays whose first axis is the history."""
    horizon = max(times)
    runs = [History(system, seed, history).run(horizon) for history in range(histories)]

    def of_outages(measure, planned=(False, True)):
        chosen = ([o for o in run.outages if o.planned in planned] for run in runs)
        return np.array([measure(outages) for outages in chosen], dtype=float)

    def of_units(measure):
        return np.array([[measure(r, u) for u in r.units.values()] for r in runs], dtype=float)

    def downtime(outages):
        return sum(min(o.end, horizon) - o.start for o in outages)

    by_state = of_units(lambda _, unit: [unit.counts[state] for state in DOWN_STATES])
    by_cause = of_units(partial(costs, horizon=horizon))
    return SimpleNamespace(
        unavailability=of_outages(
            lambda os: [any(o.start <= t < o.end for o in os) for t in times]
        ),
        reliability=of_outages(lambda os: [all(t < o.start for o in os) for t in times], [False]),
        expected_failures=of_outages(len, [False]),
        planned_stops=of_outages(len, [True]),
        downtime=of_outages(downtime),
        planned_downtime=of_outages(downtime, [True]),
        component_failures=of_units(lambda _, unit: unit.counts["failures"]),
        component_inspections=of_units(lambda _, unit: unit.counts["inspections"]),
        component_maintenances=of_units(lambda _, unit: unit.counts["maintenances"]),
        component_downtime=by_state.sum(axis=2),
        component_downtime_by_state=by_state,
        component_cost_by_cause=by_cause,
        component_cost=by_cause.sum(axis=2),
        cost_by_cause=by_cause.sum(axis=1),
        cost=by_cause.sum(axis=(1, 2)),
        caused=of_units(lambda run, u: sum(o.cause is u and not o.planned for o in run.outages)),
    )
