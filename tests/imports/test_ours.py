import pytest

from mmbot.compliance.facts import OrderFilled, OrderGone, OrderRested, OutageBegan, SkipDeclared
from mmbot.errors import InputError
from tests.imports.reading import at, read

START = "time,instrument,event,order_id,side,price,quantity,account,mode\n"
START += "2026-12-21 10:00:00,BOND,new,B,buy,100,300\n"
PLACED = OrderRested(at(0), "BOND", "B", "buy", 100, 300)
DAY = 86_400


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2026-12-21 10:00:01,BOND,fill,X,buy,100,1", "order_id: unknown order 'X'"),
        ("2026-12-21 10:00:01,BOND,replace,X,buy,100,1", "order_id: unknown order 'X'"),
        ("2026-12-21 10:00:01,BOND,cancel,X", "order_id: unknown order 'X'"),
        ("2026-12-22 10:00:01,BOND,fill,B,buy,100,1", "order_id: .* ended with its trading day"),
        ("2026-12-21 10:00:01,BOND,fill,B,buy,100,301", "quantity: overfill: 301 traded"),
        ("2026-12-21 10:00:01,BOND,fill,B,sell,100,1", "side: order 'B' is a buy order"),
        ("2026-12-21 10:00:01,BOND,new,B,buy,100,1", "order_id: order 'B' rests already"),
        ("2026-12-21 10:00:01,BOND,new,,buy,100,1", "order_id: order_id is missing"),
        ("2026-12-21 10:00:01,BOND,new,C,buy,0,1", "price: a price must be above zero"),
        ("2026-12-21 10:00:01,BOND,new,C,buy,100,0", "quantity: .* above zero"),
        ("2026-12-21 10:00:01,BOND,new,C,buy,100,-1", "quantity: a quantity must be from 0"),
        ("2026-12-21 10:00:01,BOND,wait", "event: 'wait' is not one of"),
        ("2026-12-21 10:00:01,OTHER,new,C,buy,100,1", "instrument: unknown instrument 'OTHER'"),
        ("2026-12-21 10:00:01,,new,C,buy,100,1", "instrument: instrument is missing"),
        ("2026-12-21 09:59:59,BOND,cancel,B", "time: time runs backwards"),
        ("01/02/2027 10:00:01,BOND,suspend", "time: .* ambiguous"),
        ("2026-12-22,BOND,new,C,buy,100,1", "time: .* no time of day"),
        ("2126-12-21 10:00:01,BOND,suspend", "time: 2126 is over 3660 days"),
    ],
)
def test_bad_row_is_named_with_its_column_and_cause(tmp_path, row, reason):
    with pytest.raises(InputError, match=f"log, row 3, column {reason}"):
        read(tmp_path, START + row)


def test_fill_takes_its_side_from_the_order_and_frees_the_id_once_complete(tmp_path):
    rows = "2026-12-21 10:00:01,BOND,fill,B,,100,300\n2026-12-21 10:00:01,BOND,new,B,sell,101,5"
    assert read(tmp_path, START + rows)[0][1:] == [
        OrderFilled(at(1), "BOND", "B", "buy", 100, 300),
        OrderRested(at(1), "BOND", "B", "sell", 101, 5),
    ]


@pytest.mark.parametrize(
    ("row", "fact"),
    [
        (
            "2026-12-22 10:00:00,BOND,new,B,buy,100,1",
            OrderRested(at(DAY), "BOND", "B", "buy", 100, 1),
        ),
        ("2026-12-22 10:00:00,BOND,cancel,B", OrderGone(at(DAY), "BOND", "B")),
        ("22.12.2026,BOND,skip,,sell", SkipDeclared(at(14 * 3600), "BOND", "sell", at(DAY).date())),
    ],
)
def test_next_day_may_reuse_an_id_log_an_expiry_or_declare_by_date_alone(tmp_path, row, fact):
    assert read(tmp_path, START + row)[0] == [PLACED, fact]


def test_outage_without_an_instrument_is_of_them_all(tmp_path):
    facts, _ = read(tmp_path, START + "2026-12-21 10:00:01,,outage", symbols=("BOND", "B2"))
    assert facts[1:] == [OutageBegan(at(1), "BOND"), OutageBegan(at(1), "B2")]


def test_other_accounts_and_modes_count_for_nothing_but_their_day_is_judged(tmp_path):
    rows = (
        "2026-12-21 10:00:01,BOND,cancel,B,,,,CLIENT,T0\n"
        "2026-12-21 10:00:01,SHARE,new,C,buy,1,1,CLIENT,T0\n"
        "2026-12-22 10:00:00,BOND,new,D,buy,100,300,mm,REPO\n"
    )
    facts, remarks = read(tmp_path, START + rows, mode="T0")
    assert facts == [PLACED, OrderGone(at(DAY), "BOND", order_id="")]
    assert remarks == ["2 left out for account 'CLIENT'", "1 left out for mode 'REPO'"]


def test_two_accounts_are_refused_where_the_desk_names_none(tmp_path):
    rows = "2026-12-21 10:00:01,BOND,new,C,buy,1,1,A\n2026-12-21 10:00:01,BOND,new,D,buy,1,1,B"
    with pytest.raises(InputError, match="row 4, column account: the log has both 'A' and 'B'"):
        read(tmp_path, START + rows, account="")


def test_log_wholly_of_another_account_is_refused(tmp_path):
    with pytest.raises(InputError, match="nothing in it is the desk's"):
        read(tmp_path, START.rstrip() + ",CLIENT")
