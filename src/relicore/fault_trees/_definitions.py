"""The names in a model, and what each reference means.

A public name holds everywhere. A private one holds inside its container, and from outside is
reached by a path such as tree.component.name.
"""

from collections.abc import Iterator
from typing import NamedTuple

from relicore._errors import show, suggestion
from relicore.fault_trees._grammar import EVENTS, REFERENCES, body
from relicore.fault_trees._xml import Element

_CONTAINERS = ("opsa-mef", "model-data", "define-fault-tree", "define-component")
MAX_DEPTH = 100  # of containers, which keeps their recursion within Python's limit


class _Scope(NamedTuple):
    prefixes: tuple[str, ...]  # of the paths of what it can see, from its own container outwards
    private: bool


class CommonCause(NamedTuple):
    """A beta-factor group, with the elements that give its two numbers."""

    group: Element
    total: Element  # the probability that one member fails, of any cause
    beta: Element


class Definitions:
    """Every definition in a model's files, and the one to which each reference points."""

    def __init__(self, roots: list[Element]) -> None:
        self.names: dict[Element, str] = {}  # the name if it is public, or else the path
        self.targets: dict[Element, Element] = {}  # of the references
        self.groups: dict[Element, CommonCause] = {}  # by member
        self._scopes: dict[Element, _Scope] = {}
        self._known: dict[tuple[bool, str], Element] = {}  # parameters have names of their own
        groups = [
            found for root in roots for found in self._declare_within(root, _Scope(("",), False))
        ]
        # A tree with no basic event defined is one without data, which the format allows.
        self._without_data = not groups and not self.of_kind("define-basic-event")
        for group in groups:
            self._declare_members(group)
        for definition in list(self._scopes):
            self._resolve_within(definition)

    def of_kind(self, tag: str) -> list[Element]:
        return [definition for definition in self.names if definition.tag == tag]

    def inputs_of(self, element: Element) -> list[Element]:
        """Return what an element depends on: a reference's target, or else its children."""
        if element in self.targets:
            return [self.targets[element]]
        return body(element) if element in self.names else element.children

    def find(self, name: str) -> Element | None:
        return self._known.get((False, name))

    def _declare_within(self, container: Element, scope: _Scope) -> Iterator[Element]:
        """Declare all that a container holds, except its common-cause groups, which are yielded."""
        if len(scope.prefixes) > MAX_DEPTH:
            raise container.error(f"components are nested past the limit of {MAX_DEPTH} levels")
        for child in body(container):
            own = _Scope(scope.prefixes, _is_private(child, scope.private))
            if child.tag == "model-data":
                yield from self._declare_within(child, own)
            elif child.tag in _CONTAINERS:
                inner = (f"{scope.prefixes[0]}{child['name']}.", *scope.prefixes)
                yield from self._declare_within(child, _Scope(inner, own.private))
            elif child.tag == "define-CCF-group":
                self._scopes[child] = own
                yield child
            else:
                self._declare(child, own)

    def _declare(self, definition: Element, scope: _Scope) -> Element:
        name = definition["name"]
        path = scope.prefixes[0] + name
        self.names[definition], self._scopes[definition] = path if scope.private else name, scope
        for key in (path, self.names[definition]):
            earlier = self._known.setdefault((definition.tag not in EVENTS, key), definition)
            if earlier is not definition:
                raise definition.error(f"{show(name)} is defined twice; see also {earlier.place}")
        return definition

    def _declare_event(self, reference: Element, scope: _Scope) -> Element:
        named = {"name": reference["name"]}
        return self._declare(
            Element("define-basic-event", named, (), reference.source, reference.line), scope
        )

    def _declare_members(self, group: Element) -> None:
        parts = {child.tag.removesuffix("s"): child for child in body(group)}
        if len(parts) < 3:
            raise group.error("a group needs <members>, a <distribution> and a <factor>")
        cause, scope = (
            CommonCause(group, parts["distribution"], parts["factor"]),
            self._scopes[group],
        )
        for member in parts["member"].children:
            event = self._look_up(member, scope) or self._declare_event(member, scope)
            if event.tag != "define-basic-event" or body(event) or event in self.groups:
                raise member.error(
                    f"{show(member['name'])} takes its probability from this group, so it cannot "
                    f"also be defined at {event.place}"
                )
            self.groups[event] = cause

    def _look_up(self, reference: Element, scope: _Scope) -> Element | None:
        name, is_parameter = reference["name"], reference.tag == "parameter"
        for prefix in scope.prefixes:
            if found := self._known.get((is_parameter, prefix + name)):
                return found
        return None

    def _resolve_within(self, definition: Element) -> None:
        scope, pending = self._scopes[definition], body(definition)
        while pending:
            element = pending.pop()
            if element.tag in REFERENCES or element.tag == "parameter":
                self.targets[element] = self._resolved(element, scope)
            else:
                pending += reversed(element.children)

    def _resolved(self, reference: Element, scope: _Scope) -> Element:
        kind, found = (
            reference.attributes.get("type", reference.tag),
            self._look_up(reference, scope),
        )
        if found is None and kind == "basic-event" and self._without_data:
            return self._declare_event(reference, _Scope(("",), False))
        if found is None:
            others = (name for key, name in self._known if key == (kind == "parameter"))
            raise reference.error(
                f"no {kind[:60]} is named {show(reference['name'])}; "
                f"{suggestion(reference['name'], others)}"
            )
        if kind != "event" and found.tag != f"define-{kind}":
            raise reference.error(
                f"{show(reference['name'])} is used as a {kind[:60]}, but is a <{found.tag}> at "
                f"{found.place}"
            )
        return found


def _is_private(element: Element, by_default: bool) -> bool:
    role = element.attributes.get("role", "private" if by_default else "public")
    if role not in ("private", "public"):
        raise element.error(f"role must be private or public, not {show(role)}")
    return role == "private"
