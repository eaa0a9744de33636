"""What the plans of a component and the groups of a system tell the rest of the package."""

from typing import ClassVar

from relicore._immutable import Immutable
from relicore.availability._quantities import is_certain


class Feature(Immutable):
    """Something that changes how components are run, such as an inspection or a shared crew.

    The simulator has two short cuts, and takes one for a component only if every feature that
    touches the component allows it. A new feature allows neither until it says so.
    """

    _quantities: ClassVar[tuple[str, ...]] = ()  # the fields that are a number or a law
    _probabilities: ClassVar[tuple[str, ...]] = ()
    # Whether a component may skip the steps between its failure and the queue for its crew.
    _keeps_plain: ClassVar[bool] = False

    def _keeps_lives(self, always_new: bool) -> bool:
        """Tell whether a component's lives still depend on nothing but its own draws.

        They can then be drawn ahead. `always_new` says that every repair renews the component.
        """
        return False

    def _is_certain(self) -> bool:
        """Tell whether it leaves nothing to chance."""
        chances = {getattr(self, field) for field in self._probabilities}
        return chances <= {0, 1} and all(is_certain(getattr(self, f)) for f in self._quantities)
