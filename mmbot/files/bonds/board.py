"""A board's securities.json."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.row import Published, Row
from mmbot.files.bonds.cells import (
    amount_in,
    date_in,
    days_in,
    number_in,
    required_date_in,
    zero_or_more_in,
)
from mmbot.files.iss import MAIN_BOND_BOARDS, Record, Response, read_response, text_in
from mmbot.words import Phrase

# Without one of these, a row that must be refused could pass.
COLUMNS = (
    *("SECID", "BOARDID", "SETTLEDATE", "FACEVALUE", "FACEUNIT", "MATDATE"),
    *("COUPONVALUE", "COUPONPERCENT", "COUPONPERIOD", "NEXTCOUPON"),
)
_LABELS = ("BONDTYPE", "COUPON_DETAILS", "FACEVALUE_TYPE")
_LAST_PRICES = ("LAST", "PREVPRICE", "PREVLEGALCLOSEPRICE", "PREVWAPRICE")

Key = tuple[str, str]  # the symbol and the board


@dataclass(frozen=True)
class Board:
    """A file's rows. Each is read when asked for, so a damaged one spoils no other."""

    listed: Mapping[str, Mapping[str, list[Record]]]  # by symbol, then by board
    market: Mapping[Key, list[Record]]
    yields: Mapping[Key, list[Record]]

    def find(self, name: str) -> str | None:
        """The symbol of the bond that has this symbol, ISIN or short name."""
        wanted = name.strip().casefold()
        for column in ("SECID", "ISIN", "SHORTNAME"):
            found = [s for s in self.listed if self._text(s, column).casefold() == wanted]
            if len(found) == 1:
                return found[0]
        return None

    def name(self, symbol: str) -> str:
        return self._text(symbol, "SHORTNAME")

    def row(self, symbol: str, board: str = "") -> Row:
        """On that board; by default on the main one."""
        boards = self.listed[symbol]
        usual = [*boards] if len(boards) == 1 else [*MAIN_BOND_BOARDS]
        choices = [board.upper()] if board else usual
        chosen = next((choice for choice in choices if choice in boards), None)
        if chosen is None:
            reason = Phrase("bond_reason.other_board", boards=[*boards], wanted=choices)
            raise Unpriceable("unreadable", reason, "name_board")
        key = symbol, chosen
        blocks = boards[chosen], self.market.get(key, [{}]), self.yields.get(key, [{}])
        try:
            return _row(*map(_only, blocks))
        except ValueError as error:
            reason = Phrase("bond_reason.damaged", error=error)
            raise Unpriceable("unreadable", reason, "save_board") from None

    def _text(self, symbol: str, column: str) -> str:
        return text_in(next(iter(self.listed[symbol].values()))[0], column)


def read_board(path: Path | str) -> Board:
    return board_of(read_response(path))


def board_of(response: Response) -> Board:
    listed: dict[str, dict[str, list[Record]]] = {}
    for (symbol, board), records in _by_key(response.records("securities", COLUMNS)).items():
        listed.setdefault(symbol, {})[board] = records
    market, yields = (
        _by_key(response.records(block, COLUMNS[:2]) if response.has(block) else [])
        for block in ("marketdata", "marketdata_yields")
    )
    return Board(listed, market, yields)


def _by_key(records: list[Record]) -> dict[Key, list[Record]]:
    found = defaultdict(list)
    for record in records:
        found[text_in(record, "SECID"), text_in(record, "BOARDID").upper()].append(record)
    return dict(found)


def _only(records: list[Record]) -> Record:
    if any(record != records[0] for record in records):
        raise ValueError(Phrase("bad_iss.twice"))
    return records[0]


def _row(listed: Record, market: Record, yields: Record) -> Row:
    if (face := amount_in(listed, "FACEVALUE")) is None:
        raise ValueError(Phrase("bad_iss.no_face"))
    if not text_in(listed, "FACEUNIT"):
        raise ValueError(Phrase("bad_iss.no_unit"))
    labels = [text_in(listed, column) for column in _LABELS]
    labels += ["MBS"] * (text_in(yields, "YIELDDATETYPE").upper() == "MBS")
    prices = (amount_in(market | listed, column) for column in _LAST_PRICES)
    return Row(
        symbol=text_in(listed, "SECID"),
        board=text_in(listed, "BOARDID").upper(),
        isin=text_in(listed, "ISIN"),
        settlement=required_date_in(listed, "SETTLEDATE"),
        face=face,
        settled_face=amount_in(listed, "FACEVALUEONSETTLEDATE") or face,
        currencies=(*filter(None, (text_in(listed, c) for c in ("FACEUNIT", "CURRENCYID"))),),
        tick=amount_in(listed, "MINSTEP"),
        coupon=amount_in(listed, "COUPONVALUE"),
        coupon_percent=zero_or_more_in(listed, "COUPONPERCENT"),
        coupon_days=days_in(listed, "COUPONPERIOD"),
        next_coupon=date_in(listed, "NEXTCOUPON"),
        accrued=zero_or_more_in(listed, "ACCRUEDINT"),
        maturity=date_in(listed, "MATDATE"),
        offer=date_in(listed, "OFFERDATE") or date_in(listed, "PUTOPTIONDATE"),
        call=date_in(listed, "CALLOPTIONDATE"),
        buyback=date_in(listed, "BUYBACKDATE"),
        buyback_price=amount_in(listed, "BUYBACKPRICE"),
        labels=(*filter(None, labels),),
        published=_published(yields, "PRICE", "EFFECTIVEYIELD"),
        last_trade=_published(market, "LAST", "YIELD"),
        last_price=next(filter(None, prices), None),
    )


def _published(record: Record, price_column: str, yield_column: str) -> Published | None:
    price, percent = amount_in(record, price_column), number_in(record, yield_column)
    days = days_in(record, "DURATION")
    if price is None or percent is None or days is None or not (percent or days):
        return None
    return Published(price, percent, days, date_in(record, "YIELDDATE"))
