"""Seeded random structures, each with a plain function that says whether it works."""

import itertools
import math

import numpy as np

import relicore as rc


def random_structure(rng, names, depth=3):
    """Names are drawn with replacement, so components repeat."""
    parts = []
    for _ in range(rng.integers(1, 5)):
        if depth > 1 and rng.random() < 0.55:
            parts.append(random_structure(rng, names, depth - 1))
        else:
            name = str(rng.choice(names))
            parts.append((name, lambda working, name=name: working[name]))
    k = int(rng.choice([1, len(parts), rng.integers(1, len(parts) + 1)]))
    structure = rc.k_of_n(k, *(part for part, _ in parts))
    return structure, lambda working: sum(works(working) for _, works in parts) >= k


def enumerated(works, outcome, working, failed):
    """The outcome's probability, summed over every state of the components."""
    total = 0
    for bits in itertools.product([False, True], repeat=len(working)):
        state = dict(zip(working, bits, strict=True))
        if works(state) == outcome:
            total += math.prod(working[name] if up else failed[name] for name, up in state.items())
    return total


def entangled_structure(rng, names, gates=9):
    """Gates read earlier gates, so that parts are shared, and some names are kept for modules."""
    pool = [(name, lambda working, name=name: working[name]) for name in names]
    for number in range(gates):
        places = rng.choice(len(pool), min(len(pool), rng.integers(2, 5)), replace=False)
        chosen = [
            pool[place] for place in {*places, len(pool) - 1 if number == gates - 1 else places[0]}
        ]
        if rng.random() < 0.4 and len(pool) > len(chosen) + 1:
            pool = [part for part in pool if part not in chosen]
        k = int(rng.choice([1, len(chosen), rng.integers(1, len(chosen) + 1)]))

        def works(working, k=k, chosen=chosen):
            return sum(part(working) for _, part in chosen) >= k

        pool.append((rc.k_of_n(k, *(part for part, _ in chosen)), works))
    return pool[-1]


def truth_table(names, works):
    """Whether each component works in each state, and whether the system does."""
    states = np.array(list(itertools.product([False, True], repeat=len(names))))
    return states, np.array(
        [works(dict(zip(names, state, strict=True))) for state in states.tolist()]
    )


def minimal_sets(names, members, outcome):
    """Of the states that have the outcome, each given by whether it has each name."""
    found = []
    for row in sorted(members[outcome].tolist(), key=sum):
        names_in = frozenset(itertools.compress(names, row))
        if not any(smaller <= names_in for smaller in found):
            found.append(names_in)
    return set(found)


def state_chances(states, failed):
    return np.where(states, 1 - failed, failed).prod(axis=1)
