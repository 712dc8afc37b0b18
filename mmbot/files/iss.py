"""Saved responses of Moscow Exchange's information server, ISS."""

import json
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from mmbot.errors import InputError
from mmbot.files.iss_csv import UNNAMED, blocks_in
from mmbot.files.text import read_text
from mmbot.files.values import MAX_DIGITS, parse_date, parse_decimal, shown
from mmbot.market import ROUBLES
from mmbot.words import Phrase, located, message_of

MOSCOW = ZoneInfo("Europe/Moscow")
BOND_BOARD = "TQCB"
MAIN_BOND_BOARDS = (BOND_BOARD, "TQOB", "TQIR")
MAX_RESPONSE_BYTES = 100_000_000

Record = dict[str, Any]

_NO_DATE = "0000-00-00"
# Yesterday's last trade, then its stand-ins, best first.
_PRICES = ("PREVPRICE", "PREVLEGALCLOSEPRICE", "PREVWAPRICE", "LAST", "MARKETPRICE", "WAPRICE")


@dataclass(frozen=True)
class Security:
    symbol: str
    name: str
    tick: Decimal
    face_value: Decimal
    lot_size: int
    maturity: date | None
    last_price: Decimal | None  # may seed a dry run; never a live price


@dataclass(frozen=True)
class Securities:
    usable: dict[str, Security]
    unusable: dict[str, str]  # the reason, by symbol


class Response:
    """Blocks of records, from JSON or CSV. Columns change, so they are found by name."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        is_json = text.lstrip().startswith(("{", "["))
        self.blocks = _json_blocks(name, text) if is_json else blocks_in(name, text)

    def has(self, block: str) -> bool:
        return block in self.blocks

    def records(self, block: str, required: tuple[str, ...] = ()) -> list[Record]:
        match self.blocks.get(block, self.blocks.get(UNNAMED)):
            case {"columns": list(columns), "data": list(rows)}:
                names = [str(column).strip().upper() for column in columns]
                records = [self._record(block, n, names, row) for n, row in enumerate(rows, 1)]
            case list(rows) if all(isinstance(row, dict) for row in rows):
                records = [{key.upper(): value for key, value in row.items()} for row in rows]
            case _:
                raise InputError(Phrase("bad_iss.no_block", name=self.name, block=block))
        for column in required:
            if any(column not in record for record in records):
                raise InputError(
                    Phrase("bad_iss.no_column", name=self.name, block=block, column=column)
                )
        return records

    def _record(self, block: str, number: int, names: list[str], row: object) -> Record:
        if not isinstance(row, list) or len(row) != len(names):
            raise InputError(
                Phrase(
                    "bad_iss.width", name=self.name, block=block, number=number, count=len(names)
                )
            )
        return dict(zip(names, row, strict=True))


def _json_blocks(name: str, text: str) -> dict[str, Any]:
    try:
        document = json.loads(text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise InputError(
            Phrase("bad_iss.not_json", name=name, lineno=error.lineno, msg=error.msg)
        ) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(Phrase("bad_iss.not_iss", name=name)) from None
    # With iss.json=extended, the blocks come in a list and hold their records ready made.
    parts = document if isinstance(document, list) else [document]
    return {k: v for part in parts if isinstance(part, dict) for k, v in part.items()}


def text_in(record: Record, column: str) -> str:
    value = record.get(column)
    return "" if value is None else str(value).strip()


def positive_in(record: Record, column: str) -> Decimal | None:
    """None for null or zero, either of which ISS gives where it has no value."""
    if not (text := text_in(record, column)):
        return None
    value = record[column]
    try:
        number = value if isinstance(value, Decimal) else parse_decimal(text)
    except ValueError as error:
        raise ValueError(located(column, error)) from None
    if number < 0 or abs(number.adjusted()) > MAX_DIGITS:
        raise ValueError(Phrase("bad_iss.range", column=column, text=shown(text)))
    return number or None


def read_securities(path: Path | str, board: str = BOND_BOARD) -> Securities:
    return securities_of(read_response(path), board)


def read_response(path: Path | str) -> Response:
    return Response(str(path), read_text(path, max_bytes=MAX_RESPONSE_BYTES))


def securities_of(response: Response, board: str) -> Securities:
    listed = response.records("securities", ("SECID", "BOARDID", "MINSTEP", "FACEVALUE"))
    market = response.records("marketdata") if response.has("marketdata") else []
    today = {_key(record): record for record in market}
    usable: dict[str, Security] = {}
    unusable: dict[str, str] = {}
    elsewhere: dict[str, str] = {}
    for record in listed:
        symbol, its_board = _key(record)
        if its_board != board.upper():
            elsewhere[symbol] = Phrase(
                "bad_iss.other_board", its_board=shown(its_board), board=board
            )
            continue
        try:
            usable[symbol] = _security(symbol, today.get((symbol, its_board), {}) | record)
        except ValueError as error:
            unusable[symbol] = message_of(error)
    return Securities(
        usable, {s: why for s, why in (elsewhere | unusable).items() if s not in usable}
    )


def _key(record: Record) -> tuple[str, str]:
    return text_in(record, "SECID"), text_in(record, "BOARDID").upper()


def _security(symbol: str, record: Record) -> Security:
    for column, what in (
        ("FACEUNIT", Phrase("bad_iss.its_face")),
        ("CURRENCYID", Phrase("bad_iss.its_settlement")),
    ):
        currency = text_in(record, column).upper()
        if currency and currency not in ROUBLES:
            raise ValueError(Phrase("bad_iss.not_roubles", what=what, currency=shown(currency)))
    lot_size = _required(record, "LOTSIZE", Phrase("bad_iss.lot"))
    if lot_size != lot_size.to_integral_value():
        raise ValueError(Phrase("bad_iss.lot_not_whole", lot_size=lot_size))
    maturity = text_in(record, "MATDATE")
    return Security(
        symbol=symbol,
        name=text_in(record, "SHORTNAME") or text_in(record, "SECNAME"),
        tick=_required(record, "MINSTEP", "tick"),
        face_value=_required(record, "FACEVALUE", Phrase("bad_iss.face")),
        lot_size=int(lot_size),
        maturity=None if maturity in ("", _NO_DATE) else parse_date(maturity),
        last_price=next(filter(None, (positive_in(record, name) for name in _PRICES)), None),
    )


def _required(record: Record, column: str, what: str) -> Decimal:
    if (number := positive_in(record, column)) is None:
        raise ValueError(Phrase("bad_iss.lacks", what=what, column=column))
    return number
