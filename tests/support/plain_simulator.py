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
ENDINGS, FAILURES, SHOCKS, PLANS, OVERDUE, QUEUES, INSTANT_WORK = range(7)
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
        self.age = self.renewed_age = self.maintained_age = component.age
        self.overdue_at, self.overdue_since, self.keeps_crew = math.inf, None, False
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
        stops_duty = self.train and self.train.on_duty and not self.train.seems_able(without=self)
        return not self.component.inspection or bool(stops_duty)

    @property
    def patience(self):
        if not self.shares_crew:
            return math.inf
        return self.plan.age or (
            self.plan.period if self.plan.period < math.inf else self.plan.first
        )

    def stop_waiting(self):
        self.owed, self.overdue_at, self.overdue_since, self.keeps_crew = (
            None,
            math.inf,
            None,
            False,
        )

    def start_life(self, load):
        self.exposure, self.repair_draw = -math.log(next(self.main)), next(self.main)
        self.load, self.doomed, self.spared = load, False, False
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
        self.spared = False
        if self.calendar:
            self.find_failure_age()

    def until_failure(self):
        if self.spared:
            return math.inf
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

    def renew(self, q, kijima, since="repair"):
        kept = 0 if kijima == 2 else self.renewed_age if since == "repair" else self.maintained_age
        self.age = self.renewed_age = kept + q * (self.age - kept)


class Train:
    def __init__(self, stated, all_units, group, rota):
        self.structure = stated if isinstance(stated, rc.Structure) else rc.series(*stated)
        units = [all_units[name] for name in self.structure.components]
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

    def works_if(self, test):
        return self.structure.reliability({u.name: float(test(u)) for u in self.units}) == 1

    def seems_able(self, without=None):
        return self.works_if(lambda unit: unit.in_service and unit is not without)

    @property
    def is_ready(self):
        return not self.on_duty and self.seems_able()


class History:
    def __init__(self, system, seed, history):
        self.system, self.now, self.orders, self.shocks = system, 0.0, [], []
        self.units = {n: Unit(n, c, seed, history) for n, c in system.components.items()}
        self.outage, self.stretches, self.steps = None, [], itertools.count()
        stocks = [SimpleNamespace(free=g.stock, group=g) for g in system.spares.values()]
        crews = [SimpleNamespace(free=g.size, group=g) for g in system.crews.values()]
        self.pools = [*stocks, *crews, SimpleNamespace(free=math.inf)]
        for name, unit in self.units.items():
            unit.stock = next((p for p in stocks if name in p.group.components), None)
            unit.crew = next((p for p in crews if name in p.group.components), self.pools[-1])
            unit.shares_crew = unit.crew in crews and unit.crew.free < len(
                unit.crew.group.components
            )
        for group in system.standby.values():
            rota = []
            for stated in group.units:
                Train(stated, self.units, group, rota)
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
            if self.outage is not None and span:
                self.cause().counts["charged"] += span
            if time > horizon:
                return self
            self.now, self.step = time, next(self.steps)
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
        for unit in self.units.values():
            yield unit.overdue_at, OVERDUE, partial(self.become_overdue, unit)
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
                if unit.keeps_crew:
                    yield False, -math.inf, 0, unit
                elif unit.overdue_since is not None:
                    highest = max(other.component.priority for other in self.units.values())
                    yield False, -highest, unit.overdue_since, unit
                else:
                    yield True, -unit.component.priority, unit.owed, unit

    def works(self):
        running = {name: float(unit.state == "running") for name, unit in self.units.items()}
        return self.system.structure.reliability(running) == 1

    def would_work(self, down):
        """If only these were down. Idle units would be started, but no part of a broken one."""
        trains = {unit.train for unit in down if unit.train}
        broken = {train for train in trains if not train.works_if(lambda unit: unit not in down)}
        up = {n: float(u not in down and u.train not in broken) for n, u in self.units.items()}
        return self.system.structure.reliability(up) == 1

    def cause(self):
        down = sorted((u for u in self.units.values() if not u.is_sound), key=lambda u: u.stopped)
        return next(u for place, u in enumerate(down) if not self.would_work(down[: place + 1]))

    def judge(self):
        """An outage is one or more stretches, each of which is planned or is a system failure."""
        if self.works():
            if self.outage is not None:
                self.stretches[-1].end, self.outage = self.now, None
            return
        failed = [u for u in self.units.values() if not u.is_sound and u.state != "maintenance"]
        planned, is_first = self.would_work(failed), self.outage is None
        if is_first:
            self.outage = SimpleNamespace(start=self.now)
        elif planned == self.stretches[-1].planned:
            return
        else:
            self.stretches[-1].end = self.now
        about = {"planned": planned, "cause": self.cause(), "outage": self.outage}
        self.stretches.append(
            SimpleNamespace(start=self.now, end=math.inf, is_first=is_first, **about)
        )

    def stop(self, unit, state):
        unit.stopped = state == "maintenance", self.step, unit.state == "running", next(self.steps)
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
        self.change_over([unit.train for unit in units if unit.train])

    def change_over(self, trains):
        for train in trains:
            if train.on_duty and not self.passes_demand(train):
                train.switch(False)
        for train in trains:
            self.cover(train)

    def reveal(self, unit):
        unit.counts["repairs"] += 1
        unit.state = "delay"
        unit.ends = self.now + drawn(unit.component.logistic_delay, unit.logistics), ENDINGS
        if unit.ends[0] == self.now:
            self.finish(unit)

    def cover(self, train):
        while sum(t.on_duty for t in train.rota) < train.group.needed:
            called = next((t for t in train.rota if t.is_ready), None)
            if called is None:
                return
            if self.passes_demand(called):
                if next(called.units[0].upkeep) >= train.group.switch_failure_probability:
                    called.switch(True)
                else:
                    self.fail_to_start(called)

    def fail_to_start(self, train):
        while self.passes_demand(train):
            sound = [unit for unit in train.units if unit.is_sound]
            unit = next((u for u in sound if not train.seems_able(without=u)), sound[0])
            self.stop(unit, "hidden")
            self.reveal(unit)

    def passes_demand(self, train):
        if train.works_if(lambda unit: unit.is_sound):
            return True
        for unit in [u for u in train.units if u.state == "hidden" and train.seems_able()]:
            self.reveal(unit)
        return False

    def inspect(self, unit):
        unit.inspect_at, plan = next(unit.inspections), unit.component.inspection
        unit.counts["inspections"] += unit.in_service
        if unit.state == "hidden" and next(unit.upkeep) < plan.detection_probability:
            self.reveal(unit)

    def fall_due(self, unit):
        unit.maintain_at = next(unit.maintenances)
        if unit.owed is None and unit.state != "maintenance":
            unit.owed = self.now
            if unit.overdue_since is None:
                unit.overdue_at = min(unit.overdue_at, self.now + unit.patience)

    def become_overdue(self, unit):
        unit.overdue_at, unit.overdue_since = math.inf, self.now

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
            duration = drawn(unit.plan.duration, unit.upkeep)
            unit.stop_waiting()
            unit.counts["maintenances"] += 1
            self.stop(unit, "maintenance")
            self.change_over([unit.train] if unit.train else [])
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
            unit.maintained_age = min(unit.maintained_age, unit.age)
        else:
            unit.renew(drawn(unit.plan.q, unit.upkeep), unit.plan.kijima, unit.plan.since)
            unit.least_age = unit.maintained_age = unit.age
        unit.crew.free += 1
        if component.inspection and component.inspection.schedule:
            unit.inspections = timetable(component.inspection, self.now)
            unit.inspect_at = next(unit.inspections)
        was_withdrawn = unit.train and not unit.train.seems_able()
        idle = unit.train and not unit.train.on_duty
        unit.state = "idle" if idle else "running"
        unit.start_life(unit.train.group.dormancy_factor if idle else 1)
        if was_withdrawn and unit.train.is_ready:
            self.rejoin(unit.train)
        if unit.plan:
            self.ask_again(unit)

    def ask_again(self, unit):
        """For any maintenance that is still due after the work."""
        if unit.plan.period:
            is_due = unit.owed is not None and unit.age > 0
        else:
            is_due = unit.age - unit.least_age >= unit.plan.age
        if not is_due:
            return unit.stop_waiting()
        unit.owed = self.now
        if unit.overdue_since is None:
            unit.overdue_at = min(unit.overdue_at, self.now + unit.patience)
        unit.keeps_crew = unit.spared = unit.overdue_since is not None or unit.until_failure() == 0
        return None

    def rejoin(self, train):
        working = [other for other in train.rota if other.on_duty]
        short = len(working) < train.group.needed
        relieves = train.group.switch_back and working[-1:] and working[-1]
        relieves = not short and relieves and train.rota.index(train) < train.rota.index(relieves)
        if (short or relieves) and self.passes_demand(train):
            train.switch(True)
            if relieves:
                working[-1].switch(False)


def costs(history, unit):
    """Of repair, inspection, maintenance and downtime."""
    part, counts = unit.component, unit.counts
    return [
        counts["repairs"] * part.repair_cost,
        counts["inspections"] and counts["inspections"] * part.inspection.cost,
        counts["maintenances"] and counts["maintenances"] * part.maintenance.cost,
        sum(counts[state] for state in DOWN_STATES) * part.downtime_cost
        + counts["charged"] * history.system.downtime_cost,
    ]


def simulate(system, times, histories, seed):
    """Each measure in each history: arrays whose first axis is the history."""
    horizon = max(times)
    runs = [History(system, seed, history).run(horizon) for history in range(histories)]

    def of_outages(measure, planned=(False, True)):
        chosen = ([o for o in run.stretches if o.planned in planned] for run in runs)
        return np.array([measure(outages) for outages in chosen], dtype=float)

    def of_units(measure):
        return np.array([[measure(r, u) for u in r.units.values()] for r in runs], dtype=float)

    def planned_stops(stretches):
        return len({id(s.outage) for s in stretches if s.is_first or min(s.end, horizon) > s.start})

    def downtime(outages):
        return sum(min(o.end, horizon) - o.start for o in outages)

    by_state = of_units(lambda _, unit: [unit.counts[state] for state in DOWN_STATES])
    by_cause = of_units(costs)
    return SimpleNamespace(
        unavailability=of_outages(
            lambda os: [any(o.start <= t < o.end for o in os) for t in times]
        ),
        reliability=of_outages(lambda os: [all(t < o.start for o in os) for t in times], [False]),
        expected_failures=of_outages(len, [False]),
        planned_stops=of_outages(planned_stops, [True]),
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
        caused=of_units(lambda run, u: sum(o.cause is u and not o.planned for o in run.stretches)),
    )
