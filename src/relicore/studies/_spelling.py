"""Advice on an unknown key, which must never lead to a key that means something else."""

from collections.abc import Collection

from relicore._errors import are_opposites, listing, show

SEVERAL = "for several like components, give each a table and name them all in the structure"
_LIFE = 'give a law, as in life = { dist = "exponential", rate = 1e-3 }'
_REPAIR = 'give a law, as in repair = { dist = "fixed", value = 8 }'
# What people write in a component's table, where the format says it in another way.
COMPONENT_ADVICE = {
    **dict.fromkeys(["count", "copies", "n", "number", "quantity", "unit"], SEVERAL),
    **dict.fromkeys(["failure", "failure_rate", "lifetime", "mtbf", "mttf", "rate"], _LIFE),
    **dict.fromkeys(["downtime", "mttr", "repair_rate", "repair_time"], _REPAIR),
}


def key_advice(unknown: str, known: Collection[str]) -> str:
    """Suggest a key only for a slip of the fingers. Words that merely look alike get the list."""
    typed = _bare(unknown)
    allowed = 0 if len(typed) < 3 else 1 if len(typed) < 8 else 2
    slips = {
        key: _slips(typed, _bare(key))
        for key in known
        if abs(len(_bare(key)) - len(typed)) <= allowed and not are_opposites(typed, _bare(key))
    }
    if slips and len(typed) < 100 and min(slips.values()) <= allowed:
        return f"did you mean {show(min(slips, key=slips.__getitem__))}?"
    return f"the choices are {listing(known, 25)}" if known else "there are none to choose"


def _bare(key: str) -> str:
    return "".join(filter(str.isalnum, key.casefold()))[:100]


def _slips(typed: str, meant: str) -> int:
    """The fewest letters to add, drop, change, or swap with a neighbour."""
    rows = [list(range(len(meant) + 1))]
    for i, letter in enumerate(typed, 1):
        above, row = rows[-1], [i]
        for j, other in enumerate(meant, 1):
            least = min(above[j] + 1, row[-1] + 1, above[j - 1] + (letter != other))
            if i > 1 and j > 1 and (typed[i - 2], letter) == (other, meant[j - 2]):
                least = min(least, rows[-2][j - 2] + 1)
            row.append(least)
        rows.append(row)
    return rows[-1][-1]
