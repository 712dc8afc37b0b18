"""Messages written by hand, "|" for SOH, framed without the code under test."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from mmbot.clock import Now
from mmbot.fix.dialect import DialectOptions, Routing
from mmbot.fix.dialects import DIALECTS
from mmbot.fix.message import parse
from mmbot.fix.session import Received, Session, SessionConfig
from mmbot.orders import commands

START = datetime(2026, 12, 21, 16, 30, tzinfo=UTC)
STAMP = "20261221-16:30:00.000"
NOW = Now(START, 0.0)

DAY = date(2026, 12, 22)
PLACE = commands.PlaceOrder("C1", "BOND", "buy", Decimal("99.50"), 300, DAY)
REPLACE = commands.ReplaceOrder("C2", "BOND", "sell", Decimal("99.75"), 200, DAY, "C1", "X1")
CANCEL = commands.CancelOrder("C3", "BOND", "buy", 300, "C1", "X1")
ASK = commands.AskStatus("C4", "BOND", "buy", "C1", "X1")
CANCEL_ONE = commands.CancelAll("C5", "BOND")
CANCEL_EVERY = commands.CancelAll("C6", "")
ACCEPT = commands.AcceptCounter("C7", "BOND", "buy", Decimal("99.50"), 100, "C1", "K1")
DECLINE = commands.DeclineCounter("C8", "BOND", "buy", "C1", "K1")


def at(seconds):
    return Now(START + timedelta(seconds=seconds), float(seconds))


def framed(body, encoding="utf-8"):
    data = body.replace("|", "\x01").encode(encoding) if isinstance(body, str) else body
    raw = b"8=FIX.4.4\x019=" + str(len(data)).encode() + b"\x01" + data
    return raw + b"10=" + str(sum(raw) % 256).zfill(3).encode() + b"\x01"


def from_exchange(msg_type, sequence, body="", encoding="utf-8"):
    return framed(f"35={msg_type}|49=EX|56=BOT|34={sequence}|52={STAMP}|{body}", encoding)


def bot(next_in=1, next_out=1, reset=False, **settings):
    """A session that has sent its Logon."""
    config = SessionConfig("initiator", "BOT", "EX", **settings)
    session = Session(config, next_in=next_in, next_out=next_out)
    session.connected(NOW, reset=reset)
    return session


def logged_on_bot(**settings):
    session = bot(**settings)
    session.receive(from_exchange("A", 1, "98=0|108=30|"), NOW)
    session.take_output()
    return session


def said(session):
    """The session's output, less the fields that never vary."""
    dull = {8, 9, 10, 49, 56, 52, 122}
    return [
        "|".join(f"{tag}={value}" for tag, value in parse(sent.raw).pairs() if tag not in dull)
        for sent in session.take_output()
    ]


def numbers(events):
    return [event.message.sequence for event in events if isinstance(event, Received)]


def kinds(events):
    return [type(event).__name__ for event in events]


def dialect(name, options=None, **routing):
    routings = {"BOND": Routing(**({"account": "ACC"} | routing))}
    return DIALECTS[name](DialectOptions(routings, **(options or {})))


def sent_bytes(msg_type, fields):
    session = logged_on_bot()
    session.send(msg_type, fields, NOW)
    return session.take_output()[0].raw


def to_exchange(msg_type, body):
    """What `sent_bytes` should give."""
    return framed(f"35={msg_type}|49=BOT|56=EX|34=2|52={STAMP}|{body}")


def read(speaker, msg_type, body, encoding="utf-8"):
    return list(speaker.decode(parse(from_exchange(msg_type, 2, body, encoding))))
