"""Reads a data dictionary in QuickFIX's XML format."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from mmbot.errors import InputError
from mmbot.files.text import read_text
from mmbot.fix.dictionary import Dictionary, FieldRule, Layout
from mmbot.fix.message import whole_number
from mmbot.words import Phrase

MAX_BYTES = 8_000_000  # the standard's whole dictionary has 0.3 MB
MAX_DEPTH = 40
MAX_PARTS = 1_000_000  # with every component written out where it is used


def read_dictionary(path: Path) -> Dictionary:
    # The text is decoded by now, whatever its declaration says.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path, max_bytes=MAX_BYTES))
    try:
        return _Reading(fromstring(text)).dictionary()
    except (ParseError, DefusedXmlException) as error:
        cause: str | Exception = Phrase("dictionary.not_xml", error=str(error))
    except InputError as error:
        cause = error
    raise InputError(Phrase("dictionary.in_file", path=str(path), cause=cause))


class _Reading:
    def __init__(self, root: Element) -> None:
        for part in ("header", "trailer", "messages", "fields"):
            if root.tag != "fix" or root.find(part) is None:
                raise InputError(Phrase("dictionary.lacks", part=part))
        if (version := f"{root.get('major', '4')}.{root.get('minor', '4')}") != "4.4":
            raise InputError(Phrase("dictionary.version", version=version[:20]))
        self._root, self._parts = root, 0
        self._rules = dict(map(_rule, root.iterfind("fields/field")))
        self._tags = {rule.name: tag for tag, rule in self._rules.items()}
        self._components = {one.get("name"): one for one in root.iterfind("components/component")}

    def dictionary(self) -> Dictionary:
        header, trailer = self._root.findall("header"), self._root.findall("trailer")
        messages = {
            message.get("msgtype", ""): self._layout([*header, message, *trailer], 0)
            for message in self._root.iterfind("messages/message")
        }
        return Dictionary(self._rules, self._layout(header, 0), messages)

    def _layout(self, elements: list[Element], depth: int) -> Layout:
        layout = Layout()
        for element in elements:
            self._add(layout, element, depth, required=True)
        return layout

    def _add(self, layout: Layout, parent: Element, depth: int, *, required: bool) -> None:
        """What an optional component requires is optional too."""
        for child in parent:
            name = child.get("name", "")
            self._parts += 1
            if depth > MAX_DEPTH or self._parts > MAX_PARTS:
                raise InputError(Phrase("dictionary.endless", name=name[:60]))
            needed = required and child.get("required", "N").upper() == "Y"
            if child.tag == "component" and name in self._components:
                self._add(layout, self._components[name], depth + 1, required=needed)
            elif child.tag in ("field", "group") and name in self._tags:
                group = self._layout([child], depth + 1)
                layout.fields[self._tags[name]] = group if group.fields else None
                layout.required += [self._tags[name]] * needed
            else:
                raise InputError(Phrase("dictionary.undefined", kind=child.tag, name=name[:60]))


def _rule(element: Element) -> tuple[int, FieldRule]:
    name, tag = element.get("name", ""), whole_number(element.get("number", "").strip())
    if not tag or not name:
        raise InputError(Phrase("dictionary.no_number", name=name[:60]))
    values = frozenset(value.get("enum", "") for value in element.iterfind("value"))
    if element.get("allowOtherValues") == "true":
        values = frozenset()
    return tag, FieldRule(name, element.get("type", "").upper(), values)
