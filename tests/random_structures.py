"""Seeded random structures, each with a plain function that says whether it works."""

import itertools
import math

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
