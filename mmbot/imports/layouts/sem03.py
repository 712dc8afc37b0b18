"""Moscow Exchange's trade register, SEM03: XML, streamed, and read as a table of its records."""

import re
from collections.abc import Iterator
from functools import lru_cache
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from mmbot.errors import InputError
from mmbot.files.layout import Layout
from mmbot.files.text import MAX_LINE_CHARACTERS, Source
from mmbot.files.values import shown
from mmbot.words import Phrase

MAX_DEPTH = 30

# A record has each of these itself, or from the nearest element around it.
_ATTRIBUTES = {
    "instrument": "SecurityId",
    "isin": "ISIN",
    "account": "TrdAccId",
    "mode": "BoardId",
    "client_code": "ClientCode",
    "date": "TradeDate",
    "time": "TradeTime",
    "trade_id": "TradeNo",
    "order_id": "OrderNo",
    "side": "BuySell",
    "price": "Price",
    "quantity": "Quantity",
    "face_value": "FaceValue",
}
_POSITIONS = {name.lower(): position for position, name in enumerate(_ATTRIBUTES.values())}
_XML = re.compile(r"\ufeff?\s*<(\?xml|!DOCTYPE|!--|(\w+:)?MICEX_DOC)")


def is_xml(source: Source) -> bool:
    return _XML.match(source.head_text()) is not None


def register_in(source: Source) -> Layout:
    """Its rows are numbered as its records come."""
    positions = {ours: position for position, ours in enumerate(_ATTRIBUTES)}
    return Layout(source.name, list(_ATTRIBUTES.values()), positions, _records(source))


def _records(source: Source) -> Iterator[tuple[int, list[str]]]:
    parser, register = sax.make_parser(), _Register(source.name)
    parser.setContentHandler(register)
    since_element = 0
    try:
        for number, text in enumerate(source.blocks()):
            elements = register.elements
            parser.feed(text if number else text.lstrip())
            since_element = 0 if register.elements > elements else since_element + len(text)
            if since_element > MAX_LINE_CHARACTERS:
                raise InputError(Phrase("xml.long", file=source.name, limit=MAX_LINE_CHARACTERS))
            yield from register.found
            register.found.clear()
        parser.close()
    except SAXParseException as error:
        where = {"file": source.name, "line": error.getLineNumber()}
        raise InputError(Phrase("xml.damaged", cause=error.getMessage(), **where)) from None
    except DefusedXmlException:
        raise InputError(Phrase("xml.entities", file=source.name)) from None
    yield from register.found
    if not register.is_sem03:
        raise register.refusal()


class _Register(ContentHandler):
    def __init__(self, file_name: str) -> None:
        super().__init__()
        self._file_name = file_name
        self._around = [[""] * len(_ATTRIBUTES)]
        self._report = ""
        self._records = self.elements = 0
        self.is_sem03 = False
        self.found: list[tuple[int, list[str]]] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        cells = self._around[-1].copy()
        for attribute, position in _wanted(tuple(attrs.keys())):
            cells[position] = attrs[attribute]
        self._around.append(cells)
        self.elements += 1
        if len(self._around) > MAX_DEPTH:
            raise InputError(Phrase("xml.deep", file=self._file_name, limit=MAX_DEPTH))
        if len(self._around) <= 3:  # the document, or a report in it
            self._report = name.rpartition(":")[2]
            self.is_sem03 |= self._report.upper().startswith("SEM03")
        elif name.upper().endswith("RECORDS"):
            if not self._report.upper().startswith("SEM03"):
                raise self.refusal()
            self._records += 1
            self.found.append((self._records, cells.copy()))

    def endElement(self, name: str) -> None:
        self._around.pop()

    def refusal(self) -> InputError:
        return InputError(Phrase("xml.other", file=self._file_name, report=shown(self._report)))


@lru_cache(maxsize=256)
def _wanted(attributes: tuple[str, ...]) -> list[tuple[str, int]]:
    return [(name, _POSITIONS[name.lower()]) for name in attributes if name.lower() in _POSITIONS]
