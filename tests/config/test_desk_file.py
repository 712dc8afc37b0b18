import re
from datetime import date
from decimal import Decimal

import pytest

from mmbot.config.changes import flatten
from mmbot.config.checks import check_for_trading
from mmbot.config.desk_file import example_desk_file, load_config
from mmbot.config.programme_file import bundled_names
from mmbot.errors import InputError
from tests.support.rig import DESK, desk_file

TODAY = date(2026, 12, 21)


def load(folder, text, encoding="utf-8"):
    (folder / "desk.toml").write_bytes(text.encode(encoding))
    return load_config(folder / "desk.toml")


@pytest.mark.parametrize("name", bundled_names())
def test_each_programme_has_a_desk_file_that_can_trade(name):
    config = load_config(example_desk_file(name))
    assert (config.programme.name, check_for_trading(config, TODAY)) == (name, [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[journal]\nsync", "[journal]\nsynk", "[journal] synk: unknown key; did you mean sync?"),
        ("[journal]", "[jornal]", "jornal: unknown key; did you mean journal?"),
        ('tick = "0.01"', 'tick = "0"', "[instrument_defaults] tick: must be greater than 0"),
        ('tick = "0.01"', "tick = nan", "tick: must be a finite number"),
        ('tick = "0.01"', "", "[[instruments]] BOND: tick is missing"),
        ('symbol = "BOND"', 'symbol = "A\\u0001B"', "number 1, symbol: must not hold control"),
        ('symbol = "BOND"', 'symbol = "A"\n[[instruments]]\nsymbol = "A"', "A: is named twice"),
        ("Europe/Minsk", "Europe/Minks", "[schedule] timezone: must be a time zone"),
        ('"14:00"', '"12:00"', "[schedule] periods: must be one or more periods"),
        ('"14:00"', '"2pm"', "periods item 2 item 1: must be a time of day"),
        ("bcse-bond", "bcse-bonds", "neither a file nor a bundled programme"),
        ("bcse-bond", "moex-evening-bonds", "BOND: is not in the table of moex-evening-bonds"),
        (
            'bond"',
            'bond"\nterms.min_sise = 1',
            "terms min_sise: unknown key; did you mean min_size?",
        ),
        ("[gateway]", '[gateway]\npassword = "x"', "set MMBOT_GATEWAY__PASSWORD"),
        ("[desk]", '[desk]\nstate_dir = "C:\\Users"', "Windows path in 'single quotes'"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"desk.toml: .*{re.escape(message)}"):
        load(tmp_path, DESK.replace(old, new))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"instrument_defaults": {"tick": "2.5"}}, "no compliant quote exists"),
        ({"quoting": {"levels": 3, "level_step_ticks": 60}}, "no compliant quote exists"),
        ({"quoting": {"spread_percent": "2.01"}}, "over the 2% limit"),
        ({"gateway": {"dialect": "fix44-quotes"}}, "bcse-bond keeps orders"),
        ({"instruments": [{"symbol": ""}]}, "symbol: must not be empty"),
        ({"gateway": {"sender_comp_id": ""}}, "sender_comp_id: is missing"),
        ({"desk": {"account": ""}}, "no account"),
    ],
)
def test_a_desk_that_cannot_quote_is_refused_at_the_start(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        check_for_trading(desk_file(tmp_path, changes), TODAY)


def test_a_year_beyond_the_holiday_data_is_warned_of(tmp_path):
    (warning,) = check_for_trading(desk_file(tmp_path), date(2060, 1, 5))
    assert "holiday data for BY" in warning


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    text = DESK.replace("[desk]", '[desk]\nmember = "Пример"').replace("\n", "\r\n")
    assert load(tmp_path, text, encoding).settings.desk.member == "Пример"


def test_a_bare_decimal_is_exact(tmp_path):
    config = load(tmp_path, DESK.replace('tick = "0.01"', "tick = 0.1"))
    assert config.instruments["BOND"].tick == Decimal("0.1")


def test_the_environment_outranks_the_file_and_its_secrets_stay_out_of_the_record(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("MMBOT_GATEWAY__HEARTBEAT_SECONDS", "7")
    monkeypatch.setenv("MMBOT_GATEWAY__PASSWORD", "12345")
    config = desk_file(tmp_path)
    assert (config.settings.gateway.heartbeat_seconds, config.state_dir) == (7, tmp_path / "state")
    assert config.dialect_options(with_secrets=True).password == "12345"
    assert "12345" not in repr((config, flatten(config)))


def test_an_instrument_can_have_its_own_programme_and_settings(tmp_path):
    own = {"symbol": "A", "rules": "bcse-avangard-19", "quoting": {"extra_size": 2}}
    changes = {"instruments": [own, {"symbol": "B"}], "quoting": {"levels": 2}}
    first, second = desk_file(tmp_path, changes).instruments.values()
    assert (first.mandate.terms_on(TODAY).min_size, second.mandate.terms_on(TODAY).min_size) == (
        4,
        300,
    )
    assert [(i.quoting.extra_size, i.quoting.levels) for i in (first, second)] == [(2, 2), (0, 2)]


@pytest.mark.parametrize(("path", "cause"), [("~nobody-here/x", "unknown user"), ("a\0b", "NUL")])
def test_a_path_that_cannot_exist_is_refused_in_words(tmp_path, path, cause):
    with pytest.raises(InputError, match=f"desk.toml: .*{cause}"):
        desk_file(tmp_path, {"programme": {"rules": path}})
    with pytest.raises(InputError, match=f"desk.toml: .*{cause}"):
        print(desk_file(tmp_path, {"desk": {"state_dir": path}}).state_dir)


def test_a_variable_for_a_section_that_does_not_exist_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("MMBOT_PROGRAMME__REPORTING_PERIOD_MONTHS", "3")
    assert desk_file(tmp_path).settings.programme.reporting_period_months == 3
    monkeypatch.setenv("MMBOT_RSIK__MAX_POSITION", "5")
    with pytest.raises(InputError, match=r"MMBOT_RSIK__MAX_POSITION .* no section \[rsik\]"):
        desk_file(tmp_path)


def test_an_asts_desk_that_names_no_board_trades_on_the_bond_board(tmp_path):
    config = desk_file(tmp_path, {"gateway": {"dialect": "moex-asts"}})
    assert config.dialect_options().routings["BOND"].mode == "TQCB"
