from datetime import UTC, datetime, timedelta, timezone

import pytest

from mmbot.fix.message import GarbledError, format_time, frame, parse, parse_time, printable
from tests.fix.wire import framed, from_exchange


def test_repeated_tag_gives_its_first_value_and_pairs_keep_all():
    message = parse(from_exchange("W", 7, "269=0|269=1|58=a=b|"))
    assert (message.msg_type, message.sequence, message.is_admin) == ("W", 7, False)
    assert (message.get(269), message.get(44), message.get(44, "none")) == ("0", "", "none")
    assert message.pairs()[7:10] == [(269, "0"), (269, "1"), (58, "a=b")]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_russian_text_reads_the_same_in_either_encoding(encoding):
    raw = from_exchange("8", 2, "58=Неверная цена|", encoding)
    assert parse(raw).get(58) == "Неверная цена"
    assert "\x0158=Неверная цена\x01" in printable(raw)


@pytest.mark.parametrize("letter", ["\x7f", "я"])
def test_the_checksum_holds_where_the_bytes_add_up_past_sixteen_bits(letter):
    for length in range(150, 620):
        raw = from_exchange("8", 2, f"58={letter * length}|", "cp1251")
        assert parse(raw).raw == raw == frame(raw[raw.index(b"35=") : -7])


def test_a_whole_second_is_written_with_its_milliseconds():
    assert format_time(datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)) == "20260102-03:04:05.000"


def test_data_field_holding_a_false_trailer_stays_one_value():
    message = parse(from_exchange("8", 2, "354=13|355=a|10=000|44=1|55=X|"))
    assert (message.get(355), message.get(44)) == ("a\x0110=000\x0144=1", "")


@pytest.mark.parametrize(
    "raw",
    [
        b"",
        from_exchange("0", 2)[:-1],
        from_exchange("0", 2) + b"x",
        from_exchange("0", 2).replace(b"34=2", b"34=3"),
        from_exchange("0", "two"),
        from_exchange("0", "9" * 5000),
        from_exchange("0", "²"),
        from_exchange("0", 2, "58=a=5|77|"),
        from_exchange("0", 2, "354=99|355=short|"),
        from_exchange("0", 2, "354=8|355=a|"),
        framed("34=2|35=0|"),
        framed(""),
    ],
    ids=lambda raw: str(len(raw)),
)
def test_broken_frame_is_garbled(raw):
    with pytest.raises(GarbledError):
        parse(raw)


@pytest.mark.parametrize(
    "body", ["554=s3cret|", "925=s3cret|", "95=8|96=a|s3cret|", "1401=6|1402=s3cret|"]
)
def test_password_is_masked_and_the_next_field_kept(body):
    raw = from_exchange("A", 1, f"{body}553=user|")
    assert "=***\x01553=user\x01" in printable(raw)
    assert "s3cret" not in printable(raw) + repr(parse(raw))


def test_password_in_a_truncated_frame_is_masked():
    assert printable(b"8=FIX.4.4\x01554=s3cr") == "8=FIX.4.4\x01554=***"


@pytest.mark.parametrize(
    ("text", "second", "microsecond"),
    [("05", 5, 0), ("05.1", 5, 100_000), ("05.123456789", 5, 123_456), ("60", 59, 999_999)],
)
def test_time_is_read_with_any_fraction(text, second, microsecond):
    expected = datetime(2026, 12, 21, 23, 59, second, microsecond, UTC)
    assert parse_time(f"20261221-23:59:{text}") == expected


@pytest.mark.parametrize(
    "text", ["", "20261221", "20261321-10:00:00", "20261221-25:00:00", "00010101-00:00:00"]
)
def test_nonsense_time_is_a_value_error(text):
    with pytest.raises(ValueError):
        parse_time(text)


def test_local_time_is_written_in_utc():
    moscow = datetime(2026, 1, 2, 1, 4, 5, 678_999, timezone(timedelta(hours=3)))
    assert format_time(moscow) == "20260101-22:04:05.678"
