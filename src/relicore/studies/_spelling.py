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
# One slip is allowed in a key of 3 letters, and two in one of 8. More would match other words.
_LETTERS_FOR_A_SLIP = (3, 8)
_LONGEST_KEY = 100  # letters that are compared, since the work grows as their square
_KEYS_SHOWN = 25


def key_advice(unknown: str, known: Collection[str]) -> str:
    """Suggest a key only for a slip of the fingers. Words that merely look alike get the list."""
    typed = _bare(unknown)
    allowed = sum(len(typed) >= length for length in _LETTERS_FOR_A_SLIP)
    distances = {
        key: _edit_distance(typed, _bare(key))
        for key in known
        if abs(len(_bare(key)) - len(typed)) <= allowed and not are_opposites(typed, _bare(key))
    }
    if distances and len(typed) < _LONGEST_KEY and min(distances.values()) <= allowed:
        return f"did you mean {show(min(distances, key=distances.__getitem__))}?"
    return f"the choices are {listing(known, _KEYS_SHOWN)}" if known else "there are none to choose"


def _bare(key: str) -> str:
    return "".join(filter(str.isalnum, key.casefold()))[:_LONGEST_KEY]


def _edit_distance(typed: str, meant: str) -> int:
    """Count the fewest letters to add, drop, change, or swap with a neighbour."""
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
