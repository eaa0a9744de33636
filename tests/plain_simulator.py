"""The rules of docs/availability.md in plain Python, as a second opinion on the kernels.

It takes the same random draws, so its histories are the same ones. The exception is calendar
ageing under suspension, where it carries a life's exposure over and the kernel draws a new one.
"""

import math
from types import SimpleNamespace

import numpy as np

import relicore as rc
from relicore._kernels.law import Function
from relicore.availability._monte_carlo.lowering import stream_keys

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


class Unit:
    def __init__(self, component, keys, history):
        self.component = component
        self.main, self.spare = uniforms(keys[:32], history), uniforms(keys[32:], history)
        self.virtual_age = component.age
        self.failures = self.downtime = self.caused = 0
        self.start_life(0.0)

    def start_life(self, now):
        self.up, self.rank = True, 1
        self.run_from(now, self.virtual_age, -math.log(next(self.main)))

    def run_from(self, now, age, exposure):
        life = self.component.life
        self.final_hazard = (life.cumulative_hazard(age) if age else 0) + exposure
        self.final_age = max(age, life._laws.evaluate_one(Function.INVERSE, self.final_hazard))
        self.due = now + (self.final_age - age)

    def fail(self, now, horizon):
        duration = self.component.repair.isf(next(self.main))
        self.up, self.due, self.rank = False, now + duration, 0 if duration else 2
        self.final_age += duration if self.component.ageing == "calendar" else 0
        self.failures += 1
        self.downtime += min(self.due, horizon) - now

    def repair(self, now):
        q, gained = self.component.q, self.final_age - self.virtual_age
        q = q.isf(next(self.spare)) if isinstance(q, rc.Lifetime) else q
        first_model = self.component.kijima == 1
        self.virtual_age = self.virtual_age + q * gained if first_model else q * self.final_age
        self.start_life(now)

    def wait(self, since, until):
        running_time_left = self.due - since
        self.due = until + running_time_left
        if self.component.ageing == "calendar":
            age = self.final_age - running_time_left
            exposure_left = self.final_hazard - self.component.life.cumulative_hazard(age)
            self.run_from(until, age + (until - since), exposure_left)


def run_history(system, horizon, seed, history):
    """The system's outages, and its units as they end up."""
    units = {n: Unit(c, stream_keys(seed, n), history) for n, c in system.components.items()}
    outages, now, down_since = [], 0.0, None
    while True:
        suspended = system.suspend_when_down and down_since is not None
        ready = [
            u for u in units.values() if not (suspended and u.up) or u.due == down_since == now
        ]
        unit = min(ready, key=lambda u: (u.due, u.rank))
        for other in units.values() if suspended and unit.due > now else ():
            if other.up:
                other.wait(now, unit.due)
        now = unit.due
        if now > horizon:
            return outages + [(down_since, math.inf)] * (down_since is not None), units
        if unit.up:
            unit.fail(now, horizon)
        else:
            unit.repair(now)
        works = system.structure.reliability({name: float(u.up) for name, u in units.items()})
        if not works and down_since is None:
            down_since = now
            unit.caused += 1
        elif works and down_since is not None:
            outages.append((down_since, now))
            down_since = None


def simulate(system, times, histories, seed):
    """Each measure in each history: arrays whose first axis is the history."""
    horizon = max(times)
    runs = [run_history(system, horizon, seed, history) for history in range(histories)]

    def of_system(measure):
        return np.array([measure(outages) for outages, _ in runs], dtype=float)

    def of_units(name):
        return np.array([[getattr(u, name) for u in units.values()] for _, units in runs], float)

    return SimpleNamespace(
        unavailability=of_system(lambda o: [any(a <= t < b for a, b in o) for t in times]),
        reliability=of_system(lambda o: [all(t < a for a, _ in o) for t in times]),
        expected_failures=of_system(len),
        downtime=of_system(lambda o: sum(min(b, horizon) - a for a, b in o)),
        component_failures=of_units("failures"),
        component_downtime=of_units("downtime"),
        caused=of_units("caused"),
    )
