from datetime import date

import pytest

from mmbot.config.checks import check_calendars
from mmbot.config.desk_file import example_desk_file, load_config
from mmbot.errors import InputError
from tests.support.command_line import mmbot
from tests.support.rig import desk_file

OWN = """name = "own"
country = "BY"
[terms]
min_size = 1
max_spread_percent = 1
[calendar]
"""


def moex(**schedule):
    return load_config(example_desk_file("moex-evening-bonds"), {"schedule": schedule})


def own(folder, calendar):
    (folder / "own.toml").write_text(OWN + calendar)
    return desk_file(folder, {"programme": {"rules": "own.toml"}})


def schedule_of(config):
    return next(iter(config.mandates.values())).schedule


def january(*days):
    return [date(2026, 1, day) for day in days]


def test_moex_trades_and_settles_on_the_days_off_that_it_announced():
    schedule = schedule_of(moex())
    assert list(filter(schedule.is_trading_day, january(*range(1, 13)))) == january(5, 6, 8, 9, 12)
    days = [date(2026, *day) for day in ((3, 9), (5, 11), (2, 23), (5, 1), (6, 12), (12, 31))]
    assert list(map(schedule.is_trading_day, days)) == [True, True, False, False, False, False]
    assert [schedule.settlement_day(day, 1) for day in january(5, 6, 9)] == january(6, 8, 12)
    assert not schedule.is_working_day(date(2026, 1, 5))  # letters count the country's days


def test_the_desk_outranks_the_programme():
    schedule = schedule_of(moex(closed_days=january(5), extra_trading_days=january(7)))
    assert list(filter(schedule.is_trading_day, january(5, 6, 7))) == january(6, 7)


def test_settlement_days_may_differ_from_trading_days(tmp_path):
    calendar = "years=[2026]\nno_settlement_days=[2026-01-13]\nextra_settlement_days=[2026-01-17]"
    schedule = schedule_of(own(tmp_path, calendar))
    assert [schedule.settlement_day(day, 1) for day in january(12, 16)] == january(14, 17)
    assert list(filter(schedule.is_trading_day, january(13, 17))) == january(13)


@pytest.mark.parametrize(
    ("calendar", "cause"),
    [
        ("closed_days = [2026-01-13]", r"\[calendar\] years: is missing"),
        ("years=[2026]\nclosed_days=[2026-01-13]\nextra_trading_days=[2026-01-13]", "2026-01-13"),
    ],
)
def test_a_calendar_that_is_unclear_is_refused(tmp_path, calendar, cause):
    with pytest.raises(InputError, match=cause):
        own(tmp_path, calendar)


def test_a_year_that_nothing_covers_is_warned_of(tmp_path):
    assert check_calendars(moex(), date(2026, 12, 31)) == []
    assert "does not cover 2027" in check_calendars(moex(), date(2027, 1, 1))[0]
    assert check_calendars(moex(years=[2027]), date(2027, 1, 1)) == []
    assert check_calendars(desk_file(tmp_path), date(2026, 6, 1)) == []
    assert "for 2090" in check_calendars(desk_file(tmp_path), date(2090, 6, 1))[0]


def test_check_config_warns_of_it(tmp_path):
    own(tmp_path, "years = [2001]")
    path = tmp_path / "desk.toml"
    path.write_text(path.read_text().replace("bcse-bond", "own.toml"))
    assert "the calendar of own does not cover" in mmbot("check-config", "--config", path).prose


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        (["--date", "2026-03-02"], False),
        (["--date", "2090-03-01", "--json"], True),
        (["--date", "2090-03-01", "--closed-day", "2090-01-03"], False),
    ],
)
def test_repo_warns_of_such_a_year(options, warned):
    figures = "--sum", "1000000", "--price", "100", "--yield", "12", "--term", "7"
    result = mmbot("repo", "calc", *figures, *options)
    assert (result.status, "not known for 2090" in " ".join(result.err.split())) == (0, warned)
