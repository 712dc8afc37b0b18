from itertools import pairwise

import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st
from simplefix.data import RAW_DATA_TAGS, RAW_LEN_TAGS

from mmbot.fix.framing import Framer
from mmbot.fix.message import GarbledError, Message, frame, join_fields
from tests.fix.wire import from_exchange

quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)

SPECIAL = {8, 9, 10, 34, 35, *RAW_DATA_TAGS, *RAW_LEN_TAGS}
tags = st.integers(1, 20_000).filter(lambda tag: tag not in SPECIAL)
values = st.text("aZ09=|. 8FIXя", min_size=1, max_size=12)
bodies = st.lists(st.tuples(tags, values), max_size=8)
data_values = st.lists(st.sampled_from(["\x01", "10=000", "8=FIX.4.4", "9=5", "x"]), max_size=5)
cuts = st.lists(st.integers(0, 600), max_size=12)


def by_simplefix(fields):
    message = simplefix.FixMessage()
    for tag, value in [(8, "FIX.4.4"), (35, "8"), (34, "1"), *fields]:
        message.append_pair(tag, value)
    return message.encode()


def messages(stream, places, max_bytes=1000):
    framer = Framer(max_bytes)
    edges = [0, *sorted(places), len(stream)]
    found = [item for a, b in pairwise(edges) for item in framer.feed(stream[a:b])]
    return [item for item in found if isinstance(item, Message)]


@quick
@given(bodies)
def test_our_encoding_equals_simplefix(fields):
    assert frame(join_fields([(35, "8"), (34, "1"), *fields]).encode()) == by_simplefix(fields)


@quick
@given(st.lists(st.tuples(bodies, data_values.map("".join)), min_size=1, max_size=3), cuts)
def test_what_simplefix_writes_is_read_back_however_split(drawn, places):
    written = [body + ([(95, str(len(data))), (96, data)] if data else []) for body, data in drawn]
    stream = b"".join(map(by_simplefix, written))
    for split in (places, range(len(stream))):
        assert [message.pairs()[4:-1] for message in messages(stream, split)] == written


@quick
@given(st.lists(st.tuples(st.integers(0, 250), st.integers(0, 9), st.binary(max_size=4))), cuts)
def test_damaged_stream_reads_the_same_however_split_and_then_recovers(damage, places):
    stream = bytearray(b"".join(from_exchange("8", number, "58=x|") for number in range(1, 5)))
    for place, length, junk in damage:
        stream[place : place + length] = junk
    stream = bytes(stream) + b"".join(from_exchange("0", number) for number in range(5, 12))
    whole = [message.raw for message in messages(stream, [], 300)]
    assert whole[-1] == from_exchange("0", 11)
    for split in (places, range(len(stream))):
        assert [message.raw for message in messages(stream, split, 300)] == whole


def test_message_over_the_cap_is_refused_at_its_header_and_the_next_is_read():
    framer = Framer(200)
    big = from_exchange("8", 1, f"58={'x' * 500}|")
    [error] = framer.feed(big[:20])
    assert isinstance(error, GarbledError)
    assert "200 bytes" in str(error)
    assert framer.feed(big[20:] + from_exchange("0", 2))[-1].sequence == 2


def test_line_breaks_between_messages_are_no_fault():
    found = Framer(200).feed(from_exchange("0", 1) + b"\r\n" + from_exchange("0", 2))
    assert [message.sequence for message in found] == [1, 2]
