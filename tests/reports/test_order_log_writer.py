import io
import typing
from datetime import date
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from mmbot.compliance import facts as f
from mmbot.compliance.book import Book
from mmbot.reports.order_log_writer import write_events
from tests.imports.reading import ZONE, at, read

PRICE = Decimal("100.125")


def written(facts):
    stream = io.StringIO()
    write_events(facts, ZONE, stream)
    return stream.getvalue()


def test_every_kind_of_fact_reads_back_the_same(tmp_path):
    s = "=1+1"
    facts = [
        f.DutyBegan(at(0), s, 0),
        f.OrderRested(at(0.000001), s, "-B,1", "buy", PRICE, 300),
        f.OrderRested(at(1), s, "-B,1", "buy", PRICE, 200),
        f.OrderFilled(at(2), s, "-B,1", "buy", PRICE, 50, "passive", "7|8"),
        f.OrderFilled(at(2), s, "", "sell", PRICE, 5, "self"),
        f.OrderGone(at(3), s, "-B,1", by_exchange=True),
        f.OrderFilled(at(3), s, "-B,1", "buy", PRICE, 1),
        f.OrderRested(at(4), s, "S", "sell", PRICE, 1),
        f.OrderGone(at(5), s, "S", presumed=True),
        f.TradeCorrected(at(6), s, "7|8", PRICE, 40),
        f.TradeBusted(at(7), s, "7|8", "buy", 40),
        f.TradeBusted(at(7), s, "9", "buy", 40, later=True),
        f.PositionRestated(at(7), s, "5", date(2026, 12, 18), "sell", -3),
        f.Suspended(at(8), s),
        f.Resumed(at(9), s),
        f.OutageBegan(at(10), s, 'сбой; "линия"'),
        f.OutageEnded(at(11), s),
        f.PositionCorrected(at(12), s, -5, "1,5"),
        f.DeliveriesEntered(at(13), s, 0),
        f.SkipDeclared(at(14), s, "sell", date(2026, 12, 24)),
        f.CounterArrived(at(15), s, "Q", "C1", "sell", PRICE, 10),
        f.CounterAnswered(at(16), s, "C1", declined=True),
        f.CounterAnswered(at(16), s, "C2", declined=False),
        f.Suspended(at(16), s, market=True),
        f.Resumed(at(16), s, market=True),
        f.SightLost(at(16), s),
        f.SightRegained(at(16), s),
        f.FaceValueSet(at(16), s, PRICE),
        f.LogEnded(at(17), ""),
    ]
    assert set(map(type, facts)) == set(typing.get_args(f.Fact)) - {
        f.OrderVouched,
        f.MandateChanged,
        f.SightMended,
        f.Superseded,
    }
    assert read(tmp_path, written(facts), symbols=[s])[0] == facts


def test_rows_begin_with_the_eight_documented_columns_and_hold_no_formula():
    assert written([f.OrderRested(at(1), "=1+1", "B1", "buy", Decimal("100.00"), 300)]) == (
        "time,instrument,event,order_id,side,price,quantity,liquidity,trade_id,by,day,note\n"
        "2026-12-21 10:00:01+03:00,'=1+1,new,B1,buy,100.00,300,,,,,\n"
    )


def test_vouched_order_was_never_gone(tmp_path):
    placed = f.OrderRested(at(0), "BOND", "B", "buy", PRICE, 300)
    doubt = [f.OrderGone(at(1), "BOND", "B", presumed=True), f.OrderVouched(at(1), "BOND", "B")]
    assert read(tmp_path, written([placed, *doubt]))[0] == [placed]


def outcome(facts):
    book = Book()
    for fact in facts:
        if isinstance(fact, f.OrderRested):
            book.rest(fact.order_id, fact.side, fact.price, fact.quantity)
        elif isinstance(fact, f.OrderFilled):
            book.fill(fact.order_id, fact.quantity)
        else:
            book.remove(fact.order_id)
    return book.orders, [fact for fact in facts if isinstance(fact, f.OrderFilled)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.sampled_from("rfg"), st.sampled_from("AB"), st.integers(0, 3))))
def test_disorderly_facts_still_make_a_log_with_the_same_book_and_trades(tmp_path_factory, steps):
    makers = {
        "r": lambda order, size: f.OrderRested(at(0), "BOND", order, "buy", PRICE, size),
        "f": lambda order, size: f.OrderFilled(at(0), "BOND", order, "buy", PRICE, size + 1),
        "g": lambda order, _: f.OrderGone(at(0), "BOND", order),
    }
    facts = [makers[kind](order, size) for kind, order, size in steps]
    assert outcome(read(tmp_path_factory.mktemp("log"), written(facts))[0]) == outcome(facts)
