"""Reads and writes XML, as elements that know their line so that every error can name it."""

import re
from collections.abc import Callable, Iterable, Iterator
from html import escape
from typing import NoReturn
from xml.parsers import expat

from relicore._errors import ModelError, show

_ENTITY = re.compile(r"&(?!#|(?:amp|lt|gt|quot|apos);)[^\s;&]{1,60};")
_NO_ENTITIES = "XML entities are never expanded; write the text out, or read the files together"
_MOST_SHOWN = 20  # names of a cycle in an error
_DEEPEST_INDENT = 40  # levels, so that deep nesting does not make a file quadratic in size


class Element:
    __slots__ = ("attributes", "children", "line", "source", "tag", "text")

    def __init__(
        self,
        tag: str,
        attributes: dict[str, str] | None = None,
        children: Iterable["Element"] = (),
        source: str = "",
        line: int = 0,
    ) -> None:
        self.tag, self.attributes, self.children = tag, attributes or {}, list(children)
        self.source, self.line, self.text = source, line, ""

    @property
    def place(self) -> str:
        return _place(self.source, self.line)

    def error(self, message: str) -> ModelError:
        return ModelError(f"{self.place}: {message}")

    def __getitem__(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "").strip()
        if not value:
            raise self.error(f'<{self.tag}> needs a {attribute}, as in {attribute}="..."')
        return value


def _place(source: str, line: int) -> str:
    return f"{source}: line {line}" if source else f"line {line}"


def parse(text: str, source: str) -> Element:
    """Return the root element. Entities are refused, so a file cannot expand or read others."""
    parser, path = expat.ParserCreate(), [Element("")]
    # XML allows nothing before its declaration, but editors leave blank lines there.
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, (), source, parser.CurrentLineNumber + skipped)
        path[-1].children.append(element)
        path.append(element)

    def characters(data: str) -> None:
        if path[-1].tag == "label":
            path[-1].text += data
        elif not data.isspace():
            raise path[-1].error(f"<{path[-1].tag}> cannot hold the text {show(data.strip())}")

    def refuse(name: str, *_: object, line: int = 0) -> NoReturn:
        place = _place(source, line or parser.CurrentLineNumber + skipped)
        raise ModelError(f"{place}: the entity {show(name)} is refused: {_NO_ENTITIES}")

    def doctype(_: str, outside: str | None, *__: object) -> None:
        """With an outside DTD, the parser would drop an entity in an attribute without a word."""
        if outside and (used := _ENTITY.search(text)):
            refuse(used[0][1:-1], line=text.count("\n", 0, used.start()) + 1)

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        place = _place(source, error.lineno + skipped)
        raise ModelError(f"{place}: not valid XML: {expat.ErrorString(error.code)}") from None
    except UnicodeError:
        raise ModelError(f"{source or 'the XML'} has characters that are not text") from None
    return path[0].children[0]


def bottom_up(
    roots: Iterable[Element], inputs_of: Callable[[Element], list[Element]]
) -> Iterator[tuple[Element, list[Element]]]:
    """Yield each element once, with its inputs and after them. A cycle is an error."""
    finished: dict[Element, bool] = {}
    path: list[tuple[Element, list[Element], Iterator[Element]]] = [(Element(""), [], iter(roots))]
    while True:
        for element in path[-1][2]:
            if element not in finished:
                inputs = inputs_of(element)
                finished[element] = not inputs
                if inputs:
                    path.append((element, inputs, iter(inputs)))
                    break
                yield element, inputs
            elif not finished[element]:
                raise _cycle_error([step[0] for step in path], element)
        else:
            element, inputs, _ = path.pop()
            if not path:
                return
            finished[element] = True
            yield element, inputs


def _cycle_error(path: list[Element], again: Element) -> ModelError:
    cycle = [e["name"] for e in path[path.index(again) :] if e.tag.startswith("define-")]
    shown = [
        *map(show, cycle[:_MOST_SHOWN]),
        *(["..."] if len(cycle) > _MOST_SHOWN else []),
        show(cycle[0]),
    ]
    return path[-1].error(f"{shown[0]} depends on itself: {' -> '.join(shown)}")


def serialised(root: Element) -> str:
    lines, pending = ['<?xml version="1.0" encoding="UTF-8"?>'], [(root, 0, False)]
    while pending:
        element, depth, closing = pending.pop()
        indent = "  " * min(depth, _DEEPEST_INDENT)
        if closing:
            lines.append(f"{indent}</{element.tag}>")
            continue
        pairs = (f' {key}="{escape(value)}"' for key, value in element.attributes.items())
        opening = f"{indent}<{element.tag}{''.join(pairs)}"
        if element.children:
            lines.append(f"{opening}>")
            pending.append((element, depth, True))
            pending.extend((child, depth + 1, False) for child in reversed(element.children))
        else:
            text = escape(element.text, quote=False)
            lines.append(f"{opening}>{text}</{element.tag}>" if text else f"{opening}/>")
    return "\n".join(lines) + "\n"
