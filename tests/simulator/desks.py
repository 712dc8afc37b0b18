"""An exchange with a member who writes its FIX by hand, "|" for SOH."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import simplefix

from mmbot.clock import Now
from mmbot.config.desk_file import example_desk_file, load_config
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.for_desk import options_for, securities_for

OPEN_IN_MINSK = datetime(2026, 12, 21, 7, tzinfo=UTC)
OPEN_IN_MOSCOW = datetime(2026, 12, 21, 16, 5, tzinfo=UTC)


def framed(msg_type, sequence, at, body, sender="MEMBER", target="EXCH"):
    message = simplefix.FixMessage()
    stamp = f"{at:%Y%m%d-%H:%M:%S}"
    head = f"8=FIX.4.4|35={msg_type}|49={sender}|56={target}|34={sequence}|52={stamp}|"
    for field in filter(None, (head + body.replace("NOW", stamp)).split("|")):
        message.append_string(field)
    return message.encode()


def unframed(parser):
    """Each message's fields as a dict, with all its pairs in order under "pairs"."""
    messages = []
    while message := parser.get_message():
        pairs = [(int(tag), value.decode("cp1251")) for tag, value in message.pairs]
        messages.append(dict(pairs) | {"pairs": pairs})
    return messages


def picked(messages, *tags):
    return [tuple(message.get(tag) for tag in tags) for message in messages]


class Venue:
    def __init__(self, programme=None, start=OPEN_IN_MINSK, changes=None, flow=None, **options):
        self.now = Now(start, 0.0)
        config = load_config(example_desk_file(programme or "bcse-bond"), changes)
        chosen = options_for(config)
        chosen.dialect = chosen.dialect if programme else None
        vars(chosen).update(options)
        securities = securities_for(config) if programme else ()
        self.exchange = Exchange(securities, chosen, self.now, **(flow or {}))
        self.written = []

    @property
    def market(self):
        return next(iter(self.exchange.markets.values()))

    def wait(self, seconds):
        self.now = Now(self.now.utc + timedelta(seconds=seconds), self.now.monotonic + seconds)
        self.exchange.tick(self.now)

    def acting(self):
        return self.exchange.at(self.now)

    def take(self, side, price, quantity):
        with self.acting():
            self.market.take(side, Decimal(price), quantity)

    def member(self, logon="", name="MEMBER"):
        member = HandWriter(self, name)
        member.greeting = member.log_on(logon)
        return member


class HandWriter:
    def __init__(self, venue, name):
        self.venue, self.name = venue, name
        self.sequence = 0
        self.closed = False
        self._parser = simplefix.FixParser()

    def write(self, data):
        self.venue.written.append(data)
        self._parser.append_buffer(data)

    def close(self):
        self.closed = True

    def log_on(self, more=""):
        self.closed = False
        self.connection = self.venue.exchange.connect(self, self.venue.now)
        return self.say("A", f"98=0|108=0|{more}")

    def vanish(self):
        self.connection.lost(self.venue.now)

    def say(self, msg_type, body):
        self.sequence += 1
        now = self.venue.now
        self.connection.received(framed(msg_type, self.sequence, now.utc, body, self.name), now)
        return self.heard()

    def heard(self):
        return unframed(self._parser)

    def order(self, name, side, price, quantity, account="MM001", symbol="BOND"):
        terms = f"54={side}|60=NOW|38={quantity}|40=2|44={price}"
        return self.say("D", f"11={name}|1={account}|55={symbol}|{terms}")
