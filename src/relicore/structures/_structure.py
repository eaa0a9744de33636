"""The `Structure` class, the functions that state one, and the lifetime of a structure."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from relicore import _checks
from relicore._caching import cached_property
from relicore._checks import Array, Floats
from relicore._errors import ModelError, show
from relicore._immutable import Immutable
from relicore._kernels.lifetimes.law import Laws
from relicore._kernels.structures.diagram import Diagram
from relicore.lifetimes._base import Lifetime, check_lifetime, least_outliving_level
from relicore.lifetimes._composed import corners_of_parts
from relicore.lifetimes._composed import parts as lowered_parts
from relicore.structures._compiled import CompiledStructure
from relicore.structures._gates import NETWORK, NOT, Gate, GateTable, Network, post_order

# Each analysis is loaded when it is first used, so that importing the package stays quick. None of
# them imports this module.
if TYPE_CHECKING:
    from relicore._results import Bounds
    from relicore.structures._importance import Importance
    from relicore.structures._set_families import SetFamily

# A limit on nodes leaves room for a few variables, and keeps a node's index within 32 bits.
_LEAST_NODE_LIMIT, _GREATEST_NODE_LIMIT = 16, 2**30
_MAX_UNITS = 1_000_000  # of an order statistic, each of which becomes a named component
_REPR_LENGTH = 2000  # characters for a gate's parts, since shared parts can double at each level


class Structure(Immutable):
    """The logic of a system: which sets of working components keep it working.

    This is the structure function of a reliability block diagram, a network or a fault tree. Make
    one with `series`, `parallel`, `k_of_n`, `Structure.from_path_sets`, `Structure.from_cut_sets`
    or `Structure.from_network`, or take the ``structure`` of a `FaultTree`. A name that appears
    more than once is one component.

    Notes
    -----
    Exact results come from a binary decision diagram (Bryant 1986), which is built on first use and
    then kept.

    Examples
    --------
    >>> import relicore as rc
    >>> plant = rc.series("valve", rc.parallel("pump_a", "pump_b"))
    >>> round(plant.reliability({"valve": 0.99, "pump_a": 0.9, "pump_b": 0.9}), 4)
    0.9801
    """

    _needed: int
    _parts: tuple[str | Structure, ...]
    _network: Network | None
    _node_limit: int | None = None

    def __init__(self) -> None:
        raise TypeError("make a Structure with series, parallel, k_of_n or a from_... method")

    @classmethod
    def from_path_sets(cls, sets: Iterable[Iterable[str]]) -> Structure:
        """Make a structure that works while every component of at least one set works.

        Parameters
        ----------
        sets : iterable of iterable of str
            The path sets, each as the names of its components. They need not be minimal.

        Returns
        -------
        Structure
            The sets in parallel, with the components of each in series.

        Raises
        ------
        ModelError
            If there is no set, or a set is empty or holds anything but names.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.Structure.from_path_sets([["a", "b"], ["a", "c"]])
        parallel(series('a', 'b'), series('a', 'c'))
        """
        return parallel(*(series(*names) for names in _name_sets("path", sets)))

    @classmethod
    def from_cut_sets(cls, sets: Iterable[Iterable[str]]) -> Structure:
        """Make a structure that fails once every component of at least one set has failed.

        Parameters
        ----------
        sets : iterable of iterable of str
            The cut sets, each as the names of its components. They need not be minimal.

        Returns
        -------
        Structure
            The sets in series, with the components of each in parallel.

        Raises
        ------
        ModelError
            If there is no set, or a set is empty or holds anything but names.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.Structure.from_cut_sets([["a", "b"], ["a", "c"]])
        series(parallel('a', 'b'), parallel('a', 'c'))
        """
        return series(*(parallel(*names) for names in _name_sets("cut", sets)))

    @classmethod
    def from_network(
        cls,
        links: Mapping[str, tuple[Hashable, Hashable]],
        *,
        source: Hashable,
        target: Hashable,
        one_way: Iterable[str] = (),
        failing_nodes: Iterable[str] = (),
    ) -> Structure:
        """Make a structure that works while working links lead from a source to a target.

        Parameters
        ----------
        links : mapping of str to tuple
            The two nodes that each link joins, by the link's name. Each link is a component. A node
            may have any hashable label.
        source : hashable
            The node at which a path must start.
        target : hashable
            The node at which it must end.
        one_way : iterable of str, optional
            The links that lead only from their first node to their second. Others lead both ways.
        failing_nodes : iterable of str, optional
            The nodes that can fail. Each is a component too, so its label must be a string that is
            not the name of a link. Other nodes never fail.

        Returns
        -------
        Structure
            If no path joins the source to the target, it has a reliability of 0 and no lifetime.

        Raises
        ------
        ModelError
            If a link is not a pair of nodes, a name is unknown, or the source is the target.

        Examples
        --------
        >>> import relicore as rc
        >>> links = {"a": (1, 2), "b": (1, 3), "c": (2, 4), "d": (3, 4), "e": (2, 3)}
        >>> bridge = rc.Structure.from_network(links, source=1, target=4)
        >>> round(bridge.reliability(dict.fromkeys(links, 0.9)), 5)
        0.97848
        """
        from relicore.structures._networks import checked_network, is_connected

        names, network = checked_network(links, source, target, one_way, failing_nodes)
        if is_connected(network):
            return _gate(NETWORK, names, network)
        return series(*names, _gate(NOT, names[:1]))  # which never works

    def with_node_limit(self, max_nodes: int) -> Structure:
        """Return the same structure with another limit on the size of its decision diagrams.

        The limit is 30 million nodes by default. It also sets how much work goes into bounds by
        truncation. Set it on the outermost structure, since the limit of a part is not used.

        Parameters
        ----------
        max_nodes : int
            The most nodes that a diagram may have, from 16 to ``2**30``.

        Returns
        -------
        Structure
            A copy that has this limit.

        Raises
        ------
        ModelError
            If `max_nodes` is not a whole number in that range.

        Examples
        --------
        >>> import relicore as rc
        >>> voting = rc.k_of_n(2, "a", "b", "c").with_node_limit(1000)
        >>> round(voting.reliability({"a": 0.9, "b": 0.9, "c": 0.9}), 3)
        0.972
        """
        limit = _checks.whole_number(
            "max_nodes", max_nodes, _LEAST_NODE_LIMIT, _GREATEST_NODE_LIMIT
        )
        structure = _gate(self._needed, self._parts, self._network)
        structure._set(_node_limit=limit)
        return structure

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the components, as a tuple, in the order in which they are first named."""
        return self._compiled.components

    def reliability(self, reliabilities: Mapping[str, ArrayLike]) -> Floats:
        """Find the exact probability that the system works, if its components are independent.

        Parameters
        ----------
        reliabilities : mapping of str to array_like
            The probability that each component works, by name. Arrays broadcast.

        Returns
        -------
        float or ndarray
            The system's reliability. From availabilities, it is the system's availability.

        Raises
        ------
        ModelError
            If the names are not exactly the components, or a value is not from 0 to 1.
        LimitError
            If the decision diagram would pass the limit on nodes.

        See Also
        --------
        unreliability : The complement, which keeps its digits when failure is rare.
        reliability_bounds : For a structure that is too large to solve exactly.

        Examples
        --------
        >>> import relicore as rc
        >>> pair = rc.parallel("a", "b")
        >>> pair.reliability({"a": 0.9, "b": [0.8, 0.9]}).round(4).tolist()
        [0.98, 0.99]
        """
        return self._compiled.probability(True, "reliabilities", reliabilities)

    def unreliability(self, unreliabilities: Mapping[str, ArrayLike]) -> Floats:
        """Find the exact probability that the system has failed, from independent components.

        The result is accurate however small it is, which ``1 - reliability(...)`` is not.

        Parameters
        ----------
        unreliabilities : mapping of str to array_like
            The probability that each component has failed, by name. Arrays broadcast.

        Returns
        -------
        float or ndarray
            The system's unreliability.

        Raises
        ------
        ModelError
            If the names are not exactly the components, or a value is not from 0 to 1.
        LimitError
            If the decision diagram would pass the limit on nodes.

        Examples
        --------
        >>> import relicore as rc
        >>> failed = rc.parallel("a", "b").unreliability({"a": 1e-10, "b": 3e-10})
        >>> print(f"{failed:.1e}")
        3.0e-20
        """
        return self._compiled.probability(False, "unreliabilities", unreliabilities)

    def lifetime(self, lives: Mapping[str, Lifetime]) -> Lifetime:
        """Make the distribution of the time to system failure, when nothing is repaired.

        Parameters
        ----------
        lives : mapping of str to Lifetime
            The life of each component, by name. The lives are independent, and all start at time 0.
            Their array parameters broadcast.

        Returns
        -------
        SystemLifetime
            A `Lifetime` like any other, which can be a component's life in a larger model.

        Raises
        ------
        ModelError
            If the names are not exactly the components, a value is not a lifetime, or the structure
            has negation.

        Examples
        --------
        >>> import relicore as rc
        >>> pump = rc.Exponential(rate=0.001)
        >>> round(rc.parallel("a", "b").lifetime({"a": pump, "b": pump}).mean(), 3)
        1500.0
        """
        return SystemLifetime(structure=self, lives=lives)

    def minimal_cut_sets(self) -> SetFamily:
        """Find the minimal cut sets: the least sets of components whose failure fails the system.

        With negation, they are the least sets that fail the system while all other components work.
        Those are not its prime implicants.

        Returns
        -------
        SetFamily
            The sets in a compact form. They can be counted and filtered without being listed.

        Raises
        ------
        LimitError
            If the structure's diagram, or that of the sets, would pass the limit on nodes.

        Notes
        -----
        The method is that of Rauzy (1993).

        Examples
        --------
        >>> import relicore as rc
        >>> rc.series("valve", rc.parallel("a", "b")).minimal_cut_sets()
        <{'valve'}, {'a', 'b'}>
        """
        return self._cut_sets

    def minimal_path_sets(self) -> SetFamily:
        """Find the minimal path sets: the least sets of components that keep the system working.

        With negation, they are the least sets that do so while all other components have failed.

        Returns
        -------
        SetFamily
            The sets in a compact form. They can be counted and filtered without being listed.

        Raises
        ------
        LimitError
            If the structure's diagram, or that of the sets, would pass the limit on nodes.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.series("valve", rc.parallel("a", "b")).minimal_path_sets()
        <{'a', 'valve'}, {'b', 'valve'}>
        """
        return self._path_sets

    def importance(
        self,
        *,
        reliabilities: Mapping[str, ArrayLike] | None = None,
        unreliabilities: Mapping[str, ArrayLike] | None = None,
    ) -> Importance:
        """Measure how much each component matters to the system.

        Give exactly one of the two arguments. Components are independent, and arrays broadcast.

        Parameters
        ----------
        reliabilities : mapping of str to array_like, optional
            The probability that each component works, by name.
        unreliabilities : mapping of str to array_like, optional
            The probability that each has failed, which is the more accurate if failures are rare.

        Returns
        -------
        Importance
            The Birnbaum, criticality, Fussell-Vesely and other measures of every component.

        Raises
        ------
        ModelError
            If both arguments or neither are given, the names are not exactly the components, or a
            value is not from 0 to 1.
        LimitError
            If the decision diagram would pass the limit on nodes.

        Examples
        --------
        >>> import relicore as rc
        >>> plant = rc.series("valve", rc.parallel("a", "b"))
        >>> found = plant.importance(unreliabilities={"valve": 0.01, "a": 0.1, "b": 0.2})
        >>> {name: round(value, 3) for name, value in found.birnbaum.items()}
        {'valve': 0.98, 'a': 0.198, 'b': 0.099}
        """
        from relicore.structures._importance import importance

        return importance(self._compiled, reliabilities, unreliabilities)

    def reliability_bounds(
        self,
        reliabilities: Mapping[str, ArrayLike],
        *,
        method: str = "truncation",
        depth: int | None = None,
    ) -> Bounds:
        """Find lower and upper bounds on the probability that the system works.

        Parameters
        ----------
        reliabilities : mapping of str to array_like
            The probability that each component works, by name. Arrays broadcast.
        method : str, default "truncation"
            One of these. The first three assume independent components. The last two need them only
            to be associated, which allows their failures to go together.

            - ``"truncation"`` uses decision diagrams without their least likely branches. It works
              when the exact diagram is too large, and is the only one to allow negation.
            - ``"inclusion-exclusion"`` takes the best partial sums over the minimal path sets.
            - ``"product"`` treats the minimal cut sets, or path sets, as independent.
            - ``"min-max"`` uses only the most reliable path set and the likeliest cut set.
            - ``"series-parallel"`` puts all the components in series, and in parallel.
        depth : int, optional
            For ``"inclusion-exclusion"`` only, the most sets in a term, from 1 to 1000. It is 2 by
            default.

        Returns
        -------
        Bounds
            The ``lower`` and ``upper`` bounds, and the kind of dependence that the method
            ``assumes``.

        Raises
        ------
        ModelError
            If a name or a probability is wrong, or the method does not suit the structure or take a
            `depth`.
        LimitError
            If the method needs the minimal sets, and they are too many to find or to sum.

        Notes
        -----
        The product bounds are those of Esary and Proschan (1963). Barlow and Proschan (1975)
        describe all but truncation.

        Examples
        --------
        >>> import relicore as rc
        >>> voting = rc.k_of_n(2, "a", "b", "c")
        >>> found = voting.reliability_bounds({"a": 0.9, "b": 0.9, "c": 0.9}, method="product")
        >>> round(found.lower, 4), round(found.upper, 4)
        (0.9703, 0.9931)
        """
        return self._bounds(True, reliabilities, method, depth)

    def unreliability_bounds(
        self,
        unreliabilities: Mapping[str, ArrayLike],
        *,
        method: str = "truncation",
        depth: int | None = None,
    ) -> Bounds:
        """Find lower and upper bounds on the probability that the system has failed.

        Parameters
        ----------
        unreliabilities : mapping of str to array_like
            The probability that each component has failed, by name. Arrays broadcast.
        method : str, default "truncation"
            ``"truncation"``, ``"inclusion-exclusion"``, ``"product"``, ``"min-max"`` or
            ``"series-parallel"``, as `reliability_bounds` describes. Inclusion and exclusion is
            here over the minimal cut sets.
        depth : int, optional
            For ``"inclusion-exclusion"`` only, the most sets in a term, from 1 to 1000. It is 2 by
            default.

        Returns
        -------
        Bounds
            The ``lower`` and ``upper`` bounds, and the kind of dependence that the method
            ``assumes``.

        Raises
        ------
        ModelError
            If a name or a probability is wrong, or the method does not suit the structure or take a
            `depth`.
        LimitError
            If the method needs the minimal sets, and they are too many to find or to sum.

        Examples
        --------
        >>> import relicore as rc
        >>> voting, failed = rc.k_of_n(2, "a", "b", "c"), {"a": 0.1, "b": 0.1, "c": 0.1}
        >>> found = voting.unreliability_bounds(failed, method="inclusion-exclusion")
        >>> round(found.lower, 4), round(found.upper, 4)
        (0.027, 0.03)
        """
        return self._bounds(False, unreliabilities, method, depth)

    def is_coherent(self) -> bool:
        """Say whether every component matters in some state, and no failure ever helps.

        Returns
        -------
        bool
            True if the structure is monotone and has no irrelevant component.

        Raises
        ------
        LimitError
            If a decision diagram would pass the limit on nodes.

        Examples
        --------
        >>> import relicore as rc
        >>> rc.parallel("a", "b").is_coherent()
        True
        >>> rc.series("a", rc.parallel("a", "b")).is_coherent()  # b never matters
        False
        """
        from relicore.structures._coherence import is_coherent

        return is_coherent(self._compiled, self.minimal_cut_sets)

    def _bounds(
        self, up: bool, given: Mapping[str, ArrayLike], method: str, depth: int | None
    ) -> Bounds:
        from relicore.structures._bounds import MinimalSets, bounds

        cuts, paths = self.minimal_cut_sets, self.minimal_path_sets
        sets = MinimalSets(paths, cuts) if up else MinimalSets(cuts, paths)
        return bounds(self._compiled, sets, up, given, method, depth)

    def _check_monotone(self, wanted: str) -> None:
        self._compiled.check_monotone(wanted)

    @cached_property
    def _compiled(self) -> CompiledStructure:
        return CompiledStructure(_tabulate(self), self._node_limit)

    @cached_property
    def _table(self) -> GateTable[str]:
        return self._compiled.table

    @cached_property
    def _diagram(self) -> Diagram:
        return self._compiled.diagram

    @cached_property
    def _cut_sets(self) -> SetFamily:
        from relicore.structures._set_families import minimal_sets

        return minimal_sets(self._compiled, cuts=True)

    @cached_property
    def _path_sets(self) -> SetFamily:
        from relicore.structures._set_families import minimal_sets

        return minimal_sets(self._compiled, cuts=False)

    def _identity(self) -> Hashable:
        return self._table

    def __reduce__(self) -> tuple[Any, ...]:
        gates = [tuple(gate) for gate in self._table.gates]
        return _from_table, (self.components, gates, self._node_limit)

    def __repr__(self) -> str:
        texts = [repr(name) for name in self.components]
        for gate in self._table.gates:
            parts = ", ".join(texts[node] for node in gate.inputs[:_REPR_LENGTH])
            if len(parts) > _REPR_LENGTH:
                parts = parts[:_REPR_LENGTH] + "..."
            texts.append(f"{_opening(gate)}{parts})")
        return texts[-1]


class SystemLifetime(Lifetime):
    """The time to failure of a system whose components are independent and never repaired.

    `Structure.lifetime` and `order_statistic` return one. It has every method of a `Lifetime`.
    Where a component's life is discrete, ``pdf`` and ``hazard`` describe only the continuous part.

    Parameters
    ----------
    structure : Structure
        The system's logic, which must have no negation.
    lives : mapping of str to Lifetime
        The life of each component, by name.

    Attributes
    ----------
    structure : Structure
        The system's logic.
    lives : mapping of str to Lifetime
        The life of each component, in the order of the structure's components.

    Raises
    ------
    ModelError
        If the names are not exactly the components, a value is not a lifetime, or the structure has
        negation.

    Examples
    --------
    >>> import relicore as rc
    >>> pump = rc.Exponential(rate=0.001)
    >>> life = rc.series("a", "b").lifetime({"a": pump, "b": pump})
    >>> round(life.sf(100), 4)
    0.8187
    """

    _fields = ("structure", "lives")
    structure: Structure
    lives: Mapping[str, Lifetime]

    def __init__(self, *, structure: Structure, lives: Mapping[str, Lifetime]) -> None:
        check_structure(structure)._check_monotone("a lifetime")
        names = structure.components
        ordered = dict(zip(names, _checks.by_name("lives", lives, names), strict=True))
        fields = {f"lives[{show(name)}]": life for name, life in ordered.items()}
        shapes = {field: check_lifetime(field, life)._batch for field, life in fields.items()}
        batch = _checks.common_shape(shapes)
        _checks.check_size("the table of components' lives", (len(names), *batch))
        self._set(structure=structure, lives=ordered, _batch=batch)

    def _lower(self) -> Laws:
        from relicore._kernels.structures.system_law import SystemLaws

        return SystemLaws(self.structure._diagram, *lowered_parts(self.lives.values(), self._batch))

    def _mean(self) -> Floats:
        return self._mean_by_quadrature()

    def _var(self) -> Floats:
        return self._variance_by_quadrature()

    def _find_corners(self) -> Array:
        return corners_of_parts(self.lives.values(), self._batch)

    def _known_until(self) -> float:
        return min(life._known_until() for life in self.lives.values())

    def _outliving_level(self, t: Floats) -> Floats:
        return least_outliving_level(self.lives.values(), t)

    def __repr__(self) -> str:
        return f"{self.structure!r}.lifetime({dict(self.lives)!r})"


def series(*parts: str | Structure) -> Structure:
    """Make a structure that works while all of its parts work.

    Parameters
    ----------
    *parts : str or Structure
        Each part is a component's name or another structure.

    Returns
    -------
    Structure
        The parts in series.

    Raises
    ------
    ModelError
        If there is no part, or one is neither a name nor a structure.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.series("a", "b").reliability({"a": 0.9, "b": 0.8}), 4)
    0.72
    """
    return _gate(len(parts), _check_parts("series", parts))


def parallel(*parts: str | Structure) -> Structure:
    """Make a structure that works while at least one of its parts works.

    This is active redundancy: all the parts run at once.

    Parameters
    ----------
    *parts : str or Structure
        Each part is a component's name or another structure.

    Returns
    -------
    Structure
        The parts in parallel.

    Raises
    ------
    ModelError
        If there is no part, or one is neither a name nor a structure.

    Examples
    --------
    >>> import relicore as rc
    >>> round(rc.parallel("a", "b").reliability({"a": 0.9, "b": 0.8}), 4)
    0.98
    """
    return _gate(1, _check_parts("parallel", parts))


def k_of_n(k: int, *parts: str | Structure) -> Structure:
    """Make a structure that works while at least `k` of its parts work.

    Parameters
    ----------
    k : int
        How many parts must work, from 1 to the number of parts.
    *parts : str or Structure
        Each part is a component's name or another structure.

    Returns
    -------
    Structure
        The k-out-of-n structure.

    Raises
    ------
    ModelError
        If `k` is out of range, or a part is neither a name nor a structure.

    Examples
    --------
    >>> import relicore as rc
    >>> voting = rc.k_of_n(2, "a", "b", "c")
    >>> round(voting.reliability({"a": 0.9, "b": 0.9, "c": 0.9}), 4)
    0.972
    """
    checked = _check_parts("k_of_n", parts)
    return _gate(_checks.whole_number("k", k, 1, len(parts)), checked)


def order_statistic(life: Lifetime, *, rank: int, of: int) -> Lifetime:
    """Make the distribution of the time of the first, second or a later failure among like units.

    Parameters
    ----------
    life : Lifetime
        The life of each unit. The units are independent, and are not replaced.
    rank : int
        Which failure is wanted, from 1 for the first to `of` for the last.
    of : int
        The number of units, from 1 to 1,000,000.

    Returns
    -------
    SystemLifetime
        The life of a system that needs ``of - rank + 1`` of the units.

    Raises
    ------
    ModelError
        If `life` is not a lifetime, or `rank` or `of` is out of range.

    Examples
    --------
    >>> import relicore as rc
    >>> first = rc.order_statistic(rc.Exponential(rate=0.001), rank=1, of=4)
    >>> round(first.mean(), 3)
    250.0
    """
    units = _checks.whole_number("of", of, 1, _MAX_UNITS)
    needed = units + 1 - _checks.whole_number("rank", rank, 1, units)
    lives = dict.fromkeys(map(str, range(units)), check_lifetime("life", life))
    return k_of_n(needed, *lives).lifetime(lives)


def check_structure(value: object) -> Structure:
    if not isinstance(value, Structure):
        raise ModelError(f"structure must be one such as parallel('a', 'b'), not {show(value)}")
    return value


def _opening(gate: Gate) -> str:
    """Return the text that starts a gate in a structure's repr."""
    if gate.is_series or gate.is_parallel:
        return "series(" if gate.is_series else "parallel("
    return {NOT: "not(", NETWORK: "network("}.get(gate.needed, f"k_of_n({gate.needed}, ")


def _gate(
    needed: int, parts: tuple[str | Structure, ...], network: Network | None = None
) -> Structure:
    structure = object.__new__(Structure)
    structure._set(_needed=needed, _parts=parts, _network=network)
    return structure


def _check_parts(kind: str, parts: tuple[object, ...]) -> tuple[str | Structure, ...]:
    if not parts:
        raise ModelError(f"{kind} needs at least one part")
    for part in parts:
        if not isinstance(part, str | Structure) or part == "":
            advice = f"; to pass a list, write {kind}(*parts)" if isinstance(part, list) else ""
            raise ModelError(
                f"a part of {kind} must be a component's name or a structure, "
                f"not {show(part)}{advice}"
            )
    return tuple(part if isinstance(part, Structure) else str(part) for part in parts)


def _name_sets(kind: str, sets: object) -> list[list[str]]:
    """Check a list of sets of names, and return it as lists.

    A Python set is sorted, because its order differs from one process to the next.
    """
    if not _checks.is_list(sets, f"the list of {kind} sets") or not (listed := list(sets)):
        raise ModelError(f"the {kind} sets must be a list of one or more sets, not {show(sets)}")
    checked = []
    for names in listed:
        members = list(names) if _checks.is_list(names, f"a {kind} set") else []
        if not members or not all(isinstance(name, str) and name for name in members):
            raise ModelError(
                f"each {kind} set must be a list of one or more names, not {show(names)}"
            )
        checked.append(sorted(members) if isinstance(names, Set) else members)
    return sorted(checked) if isinstance(sets, Set) else checked


def _tabulate(top: Structure) -> GateTable[str]:
    """Flatten nested structures. Equal gates become one, whether or not they were one object."""
    found: dict[int, str | Structure] = {id(top): top}

    def parts_of(identity: int) -> list[int]:
        part = found[identity]
        parts = () if isinstance(part, str) else part._parts
        found.update((id(inner), inner) for inner in parts)
        return [id(inner) for inner in parts]

    walk = [found[identity] for identity in post_order(id(top), parts_of)]
    names = tuple(dict.fromkeys(part for part in walk if isinstance(part, str)))
    by_name = {name: node for node, name in enumerate(names)}
    nodes: dict[int, int] = {}
    gates: dict[Gate, int] = {}
    for part in walk:
        if isinstance(part, str):
            nodes[id(part)] = by_name[part]
        else:
            inputs = tuple(nodes[id(inner)] for inner in part._parts)
            gate = Gate(part._needed, inputs, part._network)
            nodes[id(part)] = gates.setdefault(gate, len(names) + len(gates))
    return GateTable(names, tuple(gates))


def _from_table(
    names: tuple[str, ...], gates: Iterable[tuple[Any, ...]], node_limit: int | None = None
) -> Structure:
    """Make a structure from a table of gates. Pickles name this function, so it must not move."""
    parts: list[str | Structure] = list(names)
    for needed, inputs, *network in gates:
        structure = _gate(needed, tuple(parts[node] for node in inputs), *network)
        parts.append(structure)
    structure._set(_node_limit=node_limit)
    return structure
