"""What `check-config` and the dry run make of yields and spreads."""

from datetime import date, timedelta
from pathlib import Path

import pytest
import tomli_w

from mmbot.config.desk_file import load_config
from mmbot.journal.reader import Reader
from mmbot.trading.records import RequestSent
from tests.support import bonds as made
from tests.support.command_line import mmbot

FLOATER = made.bond("FLOAT", COUPONPERCENT=None, MATDATE="2099-01-01")


def write_desk(folder, *instruments, board=None, **tables):
    made.write_board(folder, *(board or [made.bond(), FLOATER]))
    made.write_curve(folder)
    programme = {"rules": "bcse-bond", "terms": {"settlement_days": 1}}
    desk = {
        "desk": {"account": "MM001"},
        "gateway": {"sender_comp_id": "MEMBER", "target_comp_id": "EXCH"},
        "programme": programme | {"reference_data": "board.json"},
        "schedule": {"timezone": "Europe/Moscow", "periods": [["10:00", "11:00"]]},
        "instruments": [{"symbol": "BOND", "position": 10_000} | each for each in instruments],
    }
    (folder / "desk.toml").write_text(tomli_w.dumps(desk | tables))
    return folder / "desk.toml"


@pytest.mark.parametrize(
    ("keys", "tables", "words"),
    [
        ({"reference_yield": 16, "reference_price": 99}, {}, "only one of reference_price"),
        ({"reference_yield": "nan"}, {}, "reference_yield"),
        ({"symbol": "FLOAT", "curve_spread_bp": 0}, {}, "FLOAT: cannot be quoted by yield"),
        ({"symbol": "X", "tick": 1, "reference_yield": 9}, {}, "not in the reference data"),
        ({"symbol": "FLOAT"}, {"risk": {"max_dv01": 1}}, "state that of one bond as `dv01`"),
        ({"risk": {"max_dv01": 1}}, {}, "max_dv01"),
        ({"curve_spread_bp": 1}, {"bonds": {"curve": "board.json"}}, "params"),
    ],
)
def test_what_cannot_work_is_named(tmp_path, keys, tables, words):
    result = mmbot("check-config", "--config", write_desk(tmp_path, keys, **tables))
    assert (result.status, words in " ".join(result.err.split())) == (2, True)


def test_a_default_spread_yields_to_an_own_price_and_leaves_a_floater_waiting(tmp_path):
    row, _ = made.regular_bond("BOND", date.today() + timedelta(1))
    instruments = {"reference_price": 99}, {"symbol": "FLOAT"}
    defaults = {"instrument_defaults": {"curve_spread_bp": 250}}
    path = write_desk(tmp_path, *instruments, board=[row, FLOATER], **defaults)
    assert load_config(path).instruments["BOND"].typed == 99
    result = mmbot("check-config", "--config", path)
    assert (result.status, "FLOAT: no quotes until a price is given" in result.prose) == (0, True)


def test_a_bond_is_looked_for_on_its_own_board(tmp_path):
    board = [made.bond(BOARDID="TQOB", MINSTEP=0.001)]
    path = write_desk(tmp_path, {"mode": "TQOB", "reference_yield": 16}, board=board)
    bond = load_config(path).instruments["BOND"]
    assert (str(bond.tick), bond.bond.is_refused) == ("0.001", False)


def dry_run(folder, keys, *options):
    arguments = "--config", write_desk(folder, keys), "--date", "2026-12-21", "--json", *options
    result = mmbot("--dry-run", *arguments)
    assert result.status == 0, result.err
    with Reader.open(Path(result.json["config"]).with_name("state")) as journal:
        return result, [entry.record for entry in journal.entries([RequestSent])]


def cost(request):
    return pytest.approx(float(10 * request.reference + request.working.accrued), abs=0.001)


def test_a_dry_run_starts_at_the_files_yield_and_goes_on_by_yield(tmp_path):
    _, requests = dry_run(tmp_path, {"reference_yield": "25"})
    assert float(requests[0].working.basis.percent) == pytest.approx(25, abs=0.01)
    for request in requests:
        assert made.oracle_cost(made.PLAIN, request.working.basis.percent) == cost(request)


def test_a_dry_run_follows_a_shift_of_the_curve_though_it_is_a_jump(tmp_path):
    options = "--curve", tmp_path / "curve.json", "--curve-shift", 400, "--days", 2
    keys = {"curve_spread_bp": 250, "quoting": {"step_down": False}}
    _, (first, *_, last) = dry_run(tmp_path, keys, *options)
    shifted = made.CURVE | {"B1": made.CURVE["B1"] + 400}
    assert made.oracle_cost_over_curve(made.PLAIN, 250) == cost(first)
    assert made.oracle_cost_over_curve(made.PLAIN, 250, shifted, made.after(1)) == cost(last)


def test_a_dry_run_with_no_curve_says_so_and_feeds_prices(tmp_path):
    result, requests = dry_run(tmp_path, {"curve_spread_bp": 250})
    assert ("--curve" in result.err, requests[0].working) == (True, None)
