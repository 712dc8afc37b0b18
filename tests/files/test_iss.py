import json
from datetime import date
from decimal import Decimal

import pytest

from mmbot.errors import InputError
from mmbot.files.iss import Security, read_securities

BOND = {
    "MINSTEP": 0.0001,
    "SECID": "A",
    "BOARDID": "TQCB",
    "SHORTNAME": "Бонд",
    "FACEVALUE": 750.5,
    "FACEUNIT": "SUR",
    "LOTSIZE": 10,
    "MATDATE": "2028-09-02",
    "PREVPRICE": 99.1,
}


def block(records):
    return {"columns": list(records[0]), "data": [list(record.values()) for record in records]}


def read(tmp_path, document):
    (tmp_path / "iss.json").write_text(json.dumps(document, ensure_ascii=False), "utf-16")
    return read_securities(tmp_path / "iss.json")


@pytest.mark.parametrize(
    "document", [{"securities": block([BOND])}, [{"charsetinfo": {}}, {"securities": [BOND]}]]
)
def test_compact_and_extended_responses_give_exact_figures(tmp_path, document):
    figures = Decimal("0.0001"), Decimal("750.5"), 10, date(2028, 9, 2), Decimal("99.1")
    assert read(tmp_path, document).usable == {"A": Security("A", "Бонд", *figures)}


def test_null_price_falls_back_to_the_same_boards_market_and_zero_date_is_none(tmp_path):
    bonds = [BOND | {"SECID": s, "PREVPRICE": None, "MATDATE": "0000-00-00"} for s in "AB"]
    market = [{"SECID": "A", "BOARDID": b, "LAST": p} for b, p in (("TQCB", 98), ("TQOD", 50))]
    usable = read(tmp_path, {"securities": block(bonds), "marketdata": block(market)}).usable
    assert [(bond.last_price, bond.maturity) for bond in usable.values()] == [
        (98, None),
        (None, None),
    ]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"MINSTEP": None}, "no tick"),
        ({"MINSTEP": -1}, "out of range"),
        ({"MINSTEP": float("nan")}, "not a number"),
        ({"FACEVALUE": 0}, "no face value"),
        ({"FACEUNIT": "USD"}, "'USD', not roubles"),
        ({"BOARDID": "TQOD"}, "board 'TQOD'"),
        ({"LOTSIZE": 1.5}, "not whole"),
        ({"MATDATE": "soon"}, "not a date"),
    ],
)
def test_unusable_bond_is_named_and_spares_the_others(tmp_path, change, reason):
    found = read(tmp_path, {"securities": block([BOND, BOND | {"SECID": "B"} | change])})
    assert list(found.usable) == ["A"]
    assert reason in found.unusable["B"]


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (5, "with a securities block"),
        ({"securities": block([{"SECID": "A"}])}, "no column BOARDID"),
        ({"securities": {"columns": ["SECID"], "data": [["A", 1]]}}, "row 1: expected 1 values"),
    ],
)
def test_other_json_is_refused(tmp_path, document, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, document)
