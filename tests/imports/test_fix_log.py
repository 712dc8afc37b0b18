import pytest
import quickfix
import simplefix

from mmbot.compliance import facts as f
from mmbot.errors import InputError
from mmbot.imports.fix import log as fix_log
from tests.imports.reading import at, read


def line(second, fields, kind="8"):
    """As QuickFIX's file log has it."""
    time = f"20261221-07:00:{second:02}.000"
    message = simplefix.FixMessage()
    message.append_strings(["8=FIX.4.4", f"35={kind}", "34=1", f"52={time}", f"60={time}"])
    message.append_strings(fields.split())
    return f"{time} : {message.encode().decode()}\n"


BUY = "55=BOND 54=1"
ACK = line(0, f"{BUY} 1=MM 11=a 37=X 17=1 150=0 39=0 44=100 151=300 14=0")
MOVED = line(1, f"{BUY} 11=b 41=a 37=X 17=2 150=5 39=0 44=101 151=400 14=0")
FILL = line(2, f"{BUY} 11=b 37=X 17=3|B 150=F 39=1 31=101 32=50 151=350 14=50 851=1")
GONE = line(3, f"{BUY} 11=c 41=b 37=X 17=4 150=4 39=4 151=0 14=50 58=снята")
FACTS = [
    f.OrderRested(at(0), "BOND", "X", "buy", 100, 300),
    f.OrderRested(at(1), "BOND", "X", "buy", 101, 400),
    f.OrderFilled(at(2), "BOND", "X", "buy", 101, 50, "passive", "3|B"),
    f.OrderGone(at(3), "BOND", "X"),
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
@pytest.mark.parametrize("separator", ["\x01", "|", "^A"])
def test_an_orders_life_is_read_with_any_separator(tmp_path, separator, encoding):
    text = "started\n" + line(0, "98=0 554=***", "A") + ACK + MOVED.rstrip("\n") + FILL + GONE
    assert read(tmp_path, text.replace("\x01", separator), encoding=encoding)[0] == FACTS


@pytest.mark.parametrize(
    "extra",
    [
        "58=see=44=5",  # only the first = parts a tag from its value
        "354=6\x01355=x\x0144=5",  # EncodedText is as long as EncodedTextLen says
    ],
)
def test_text_that_looks_like_a_price_is_not_one(tmp_path, extra):
    text = ACK.replace("\x0144=100", f"\x01{extra}\x0144=100")
    assert read(tmp_path, text)[0] == FACTS[:1]


def test_log_that_quickfix_itself_writes_is_read(tmp_path):
    factory = quickfix.FileLogFactory(str(tmp_path))
    log = factory.create()
    for text in (ACK, MOVED, FILL, GONE):
        log.onIncoming(text[text.index("8=FIX") :].rstrip("\n"))
    factory.destroy(log)
    (written,) = tmp_path.glob("*messages*")
    assert read(tmp_path, written.read_text("utf-8"))[0] == FACTS


def test_resent_and_late_reports_change_nothing(tmp_path):
    resent = FILL.replace("\x0134=1", "\x0134=1\x0143=Y")
    assert read(tmp_path, ACK + FILL + MOVED + GONE + resent + ACK)[0] == FACTS


def test_report_later_than_the_limit_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(fix_log, "MAX_REPORTS_LATE", 1)
    with pytest.raises(InputError, match="line 4: time runs backwards"):
        read(tmp_path, ACK + FILL + GONE + MOVED)


def test_fill_before_the_acknowledgement_is_not_undone_by_it(tmp_path):
    early = line(0, f"{BUY} 11=a 37=X 17=2 150=F 39=1 44=100 31=100 32=50 151=250 14=50")
    fill = f.OrderFilled(at(0), "BOND", "X", "buy", 100, 50, "", "2")
    assert read(tmp_path, early + ACK)[0] == [FACTS[0], fill]


def test_ended_order_never_comes_back(tmp_path):
    early = line(0, f"{BUY} 11=a 37=X 17=2 150=F 39=2 31=100 32=300 151=0 14=300")
    assert [type(fact) for fact in read(tmp_path, early + ACK)[0]] == [f.OrderFilled]


def test_refused_replace_leaves_the_order_resting(tmp_path):
    refusals = line(1, "11=b 41=a 37=X 39=0 434=2", "9") + line(1, f"{BUY} 11=b 41=a 150=8 39=0")
    assert read(tmp_path, ACK + refusals)[0] == FACTS[:1]


def test_price_and_account_come_from_the_request_where_reports_omit_them(tmp_path):
    text = "".join(
        line(0, f"{BUY} 1={account} 11={name} 44=100 38=300", "D")
        + line(0, f"{BUY} 11={name} 37={name} 17={name} 150=0 39=0 151=300 14=0")
        for account, name in (("CLIENT", "Y"), ("MM", "X"))
    )
    text += line(1, f"{BUY} 11=Y 37=Y 17=5 150=F 39=2 31=100 32=300 151=0 14=300")
    text += line(1, "55=SHARE 54=1 11=Z 37=Z 17=6 150=0 39=0 44=1 151=1")
    text += line(1, "55=USDRUB 54=1 11=W 37=W 17=7 150=0 39=0 44=1 151=0.5")
    remarks = ["1 left out for account 'CLIENT'", "1 left out for instrument 'SHARE'"]
    assert read(tmp_path, text) == ([f.OrderGone(at(0), "BOND", order_id=""), FACTS[0]], remarks)


def test_client_id_used_again_is_another_order(tmp_path):
    again = line(1, f"{BUY} 11=a 37=Y 17=9 150=0 39=0 44=99 151=7 14=0")
    assert read(tmp_path, ACK + again)[0][1] == f.OrderRested(at(1), "BOND", "Y", "buy", 99, 7)


def test_bust_and_suspension_are_facts(tmp_path):
    bust = line(4, f"{BUY} 11=c 37=X 17=5 19=3|B 150=H 39=4 32=50")
    facts, _ = read(tmp_path, ACK + MOVED + FILL + GONE + bust + line(5, "55=BOND 326=2", "f"))
    assert facts[4:] == [
        f.TradeBusted(at(4), "BOND", "3|B", "buy", 50, order_id="X"),
        f.Suspended(at(5), "BOND"),
    ]


def test_asts_chain_of_new_order_ids_is_one_order_in_securities(tmp_path):
    moves = [
        line(n, f"{BUY} 11=a{n} 41=a{n - 1} 37=X{n} 17=r{n} 150=5 39=0 44={100 + n} 151=30 14=0")
        for n in range(1, 30)
    ]
    pending = line(30, f"{BUY} 11=z 41=a29 37=X29 17=p 150=6 39=6 151=0 14=0")
    text = ACK.replace("11=a", "11=a0") + "".join(moves) + pending
    facts, _ = read(tmp_path, text, "moex-asts", lot_size=10)
    assert {fact.order_id for fact in facts} == {"X"}
    assert facts[-1] == f.OrderRested(at(29), "BOND", "X", "buy", 129, 300)


def test_quote_its_counter_order_and_the_notice_are_facts(tmp_path):
    text = (
        line(0, f"{BUY} 117=Q 297=0 132=100 134=300", "AI")
        + line(1, "55=BOND 54=2 117=Q 693=C 694=1 44=100 38=10", "AJ")
        + line(1, f"{BUY} 117=Q 693=C 694=6", "AJ")
        + line(2, f"{BUY} 117=Q 693=C 297=6", "AI")
    )
    assert read(tmp_path, text, "fix44-quotes")[0] == [
        f.OrderRested(at(0), "BOND", "Q", "buy", 100, 300),
        f.CounterArrived(at(1), "BOND", "Q", "C", "buy", 100, 10),
        f.CounterAnswered(at(2), "BOND", "C", declined=True),
        f.OrderGone(at(2), "BOND", "Q"),
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (ACK + FILL[:90], "line 2: unreadable message: it is cut short"),
        (FILL[:90] + ACK, "line 1: unreadable message: it is cut short"),
        (ACK + FILL.replace("32=50", "32=x"), "line 2: unreadable message: tag 32"),
        (line(0, f"{BUY} 11=a 44=100", "D"), "no execution reports"),
    ],
)
def test_damaged_log_is_refused_by_line(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, text)


def test_acknowledgement_with_no_price_is_a_remark_and_no_quote(tmp_path):
    facts, (remark,) = read(tmp_path, ACK.replace("44=100\x01", ""))
    assert f.OrderRested not in map(type, facts)
    assert "line 1: a report on order X is unknown or contradictory" in remark
