"""Moscow Exchange's order log and its trade register."""

import re

import pytest

from tests.imports.test_quik import HIT, orders
from tests.support.layouts import MOEX_LOG

QUOTE = ["1,BOND,B,95959000,1,1,99.41,300,,", "2,BOND,S,95959000123,2,1,100.59,300,,"]
REGISTER = """<?xml version="1.0" encoding="windows-1251"?>{prolog}
<MICEX_DOC><SEM03 TradeDate="2026-12-21"><FIRM FirmName="Брокер"><BOARD BoardId="{board}">
<SECURITY SecurityId="BOND" FaceValue="1000"><TRDACC TrdAccID="{account}">
<RECORDS TradeNo="7" TradeTime="11:00:00" BuySell="B" Price="99.41" Quantity="100" OrderNo="1"/>
</TRDACC></SECURITY></BOARD></FIRM></SEM03></MICEX_DOC>"""


def log(officer, *rows, name="OrderLog20261221.txt"):
    return officer.save("\n".join([MOEX_LOG, *rows]), name)


def register(prolog="", board="TQCB", account="MM"):
    return REGISTER.format(prolog=prolog, board=board, account=account)


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ([*QUOTE, "3,SBER,B,110000000,3,0,270,10,,"], "met"),
        ([*QUOTE, "3,BOND,B,155459999,1,0,99.41,300,,"], "failed"),
        ([*QUOTE, "3,BOND,B,155500000,1,0,99.41,300,,"], "met"),
        ([QUOTE[0], "2,BOND,S,95959000,2,1,0,300,,"], "failed"),
    ],
)
def test_order_log_counts_securities_and_takes_its_date_from_its_name(officer, rows, verdict):
    officer.desk("lot_size = 10")
    (day,) = officer.days(log(officer, *rows))
    assert (day["date"], day["verdict"]) == ("2026-12-21", verdict)


def test_market_order_is_listed_as_no_quote(officer):
    result = officer.assess(log(officer, *QUOTE, "3,BOND,S,110000000,3,1,0,300,,"))
    assert [(each["reason"], each["rows"][0]["row"]) for each in result.json["left_out"]] == [
        ("unpriced", 4)
    ]


def test_log_with_no_rows_fails_the_day_in_its_name(officer):
    found = officer.assess(log(officer, *QUOTE), log(officer, name="OrderLog20261222.txt")).json
    assert [day["verdict"] for day in found["days"]] == ["met", "failed"]
    assert len(found["remarks"]) == 1


def test_cancel_of_less_than_was_left_is_remarked_on(officer):
    result = officer.assess(log(officer, *QUOTE, "3,BOND,B,160000000,1,0,99.41,100,,"))
    assert "is for 100, and 300 were left" in result.json["remarks"][-1]["text"]


def both_sides(number):
    return [
        f"0,BOND,B,11000{number}000,1{number},1,0,1,,",
        f"0,BOND,S,11000{number}000,2,2,100.59,1,{number},100.59",
        f"0,BOND,B,11000{number}000,1{number},2,0,1,{number},100.59",
    ]


def test_both_sides_of_one_trade_are_a_self_trade_and_of_all_the_whole_market(officer):
    (day,) = officer.days(log(officer, *QUOTE, *both_sides(1)))
    assert (day["bought"], day["sold"], day["volume"]) == (1, 1, 0)
    market = log(officer, *QUOTE, *both_sides(1), *both_sides(2), *both_sides(3))
    assert "the whole market's log" in officer.refusal(market)


@pytest.mark.parametrize(
    ("row", "name", "reason"),
    [
        ("", "OrderLog.txt", "its times have no date"),
        ("", "20261221-20261222.txt", "its times have no date"),
        ("3,BOND,B,1.1E+11,1,0,99.41,300,,", "20261221", "row 4, column TIME"),
        ("3,BOND,B,1800000000,1,0,99.41,300,,", "20261221", "'1800000000' is not a time"),
        ("3,BOND,B,110000000,3,1,99,41,300,,", "20261221", "if 99,41 is one number"),
        ("3,BOND,B,256000000,1,0,99.41,300,,", "20261221", "no such time"),
        ("3,BOND,B,110000000,1,3,99.41,300,,", "20261221", "column ACTION: '3' is not one of"),
        ("3,BOND,B,110000000,1,2,99.41,x,7,99.41", "20261221", "column VOLUME: 'x'"),
        ("3,BOND,B,110000000,9,0,99.41,300,,", "20261221", "unknown order '9'"),
    ],
)
def test_bad_order_log_is_refused(officer, row, name, reason):
    assert reason in officer.refusal(log(officer, *QUOTE, row, name=name))


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_register_gives_quiks_orders_their_fills_in_securities(officer, encoding):
    officer.desk("lot_size = 10")
    (day,) = officer.days(orders(HIT), officer.save("\n" + register(), encoding=encoding))
    assert (day["bought"], day["breaches"][0]["start"][11:19]) == (100, "11:05:00")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (register(board="PSOB"), "the trades lack 100"),
        (register(account="CLIENT"), "the trades lack 100"),
        (register('<!DOCTYPE a [<!ENTITY b "MM">]>', account="&b;"), "entities or external"),
        (register('<!DOCTYPE a SYSTEM "beside.dtd">'), "entities or external"),
        (register()[:-20], "line 5: the XML is damaged or cut short"),
        (register().replace("SEM03", "SEM02"), "and this is 'SEM02'"),
        (register().replace('Price="99.41"', ""), "row 1, column Price: price is missing"),
        (register().replace('TradeDate="2026-12-21"', ""), "row 1, column TradeTime: .* no date"),
        ("<MICEX_DOC>" + "<a>" * 100, "nest deeper than the limit"),
        ('<MICEX_DOC a="' + "x" * 2_000_000, "over the limit of 1,000,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_register_is_refused(officer, text, reason):
    officer.desk('lot_size = 10\nmode = "TQCB"')
    assert re.search(reason, officer.refusal(orders(HIT), text))
