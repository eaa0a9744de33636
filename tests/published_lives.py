"""The lifetimes of the published cases, from their description in the data files."""

import relicore as rc


def lifetime(description):
    if "dist" in description:
        parameters = {key: value for key, value in description.items() if key != "dist"}
        return getattr(rc, description["dist"].capitalize())(**parameters)
    ((gate, parts),) = description.items()
    lives = {f"unit{number}": lifetime(part) for number, part in enumerate(parts)}
    return getattr(rc, gate)(*lives).lifetime(lives)
