"""Availability by inverting Laplace transforms.

`curves` finds each component's unavailability and expected failures as functions of time. `systems`
combines them through the structure, `totals` integrates the result, and `inversion` is the way in.
The other modules work out transforms for `curves`.

A *kind* is a component together with all those that are identical to it. A *line* is the set of
complex points at which a transform is wanted, to invert it over one *window* of time.
"""
