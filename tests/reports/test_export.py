import csv
import io
import json
from dataclasses import replace
from datetime import datetime, timedelta

import openpyxl
import pytest

from mmbot.compliance.assess import assess
from mmbot.fix.dialects import DIALECTS
from mmbot.imports.log import read_events
from mmbot.imports.scope import Scope
from mmbot.journal.reader import Reader
from mmbot.reports.export import order_log_of
from mmbot.reports.order_log_writer import write_events
from mmbot.simulator.dry_desk import prepare
from tests.reports import journals
from tests.reports.journals import MONDAY, TUESDAY, WEDNESDAY, at, crash, order, plan, world_in
from tests.support.command_line import mmbot


def assessed(world, folder, now, config=None):
    """Through the file and the strict reader, as `mmbot assess` would."""
    config, path = config or world.config, folder / "events.csv"
    with Reader.open(journals.journal_of(world)) as reader, path.open("w") as stream:
        write_events(order_log_of(reader, now), config.zone, stream)
    options = config.dialect_options()
    dialect = DIALECTS[config.settings.gateway.dialect](options)
    return assess(config.mandates, read_events(path, Scope(options.routings, config.zone), dialect))


def cut_the_link(world):
    return lambda: world.bot.link and world.bot.link.cut()


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("programme", ["bcse-avangard-19", "bcse-bond", "spb-quotes"])
@pytest.mark.parametrize("cancel_on_disconnect", [True, False])
def test_the_order_log_gives_the_daemons_verdicts_through_faults(
    tmp_path, programme, seed, cancel_on_disconnect
):
    changes = journals.instruments("A", "B", position=400)
    changes["gateway"] = {"cancel_on_disconnect": cancel_on_disconnect}
    world = world_in(tmp_path, programme, 3, changes=changes, seed=seed)
    crash(world, "10:20", "10:50")
    order(world, "10:55", "outage", reason="power cut")
    plan(world, "11:30", cut_the_link(world))
    order(world, "12:00", "position", symbol="B", quantity="3", reason="a transfer")
    plan(world, "12:10", world.bot.crash, TUESDAY)  # its last reports come a day late
    plan(world, "10:40", world.start, WEDNESDAY)
    order(world, "11:00", "suspend", WEDNESDAY, symbol="A")
    order(world, "11:10", "unsuspend", WEDNESDAY, symbol="A")
    world.run()

    assert len(world.verdicts) == 6
    assert any(verdict.breaches or verdict.cleared for verdict in world.verdicts)
    assert assessed(world, tmp_path, world.timeline.utc() + timedelta(days=30)) == world.verdicts


def test_a_presence_day_with_a_matured_bond_ends_with_that_day(tmp_path):
    bonds = journals.instruments("RU000A109L49", "RU000A103AT8")
    changes = bonds | {"programme": {"all_instruments": False}}
    world = world_in(tmp_path, "moex-evening-bonds", changes=changes, first=MONDAY.replace(2026))
    world.run()
    assert [verdict.verdict for verdict in world.verdicts] == ["no_duty", "met"]
    assert assessed(world, tmp_path, world.timeline.utc() + timedelta(days=9)) == world.verdicts


def test_the_order_log_carries_each_days_face_value(tmp_path):
    changes = journals.instruments("RU000A109L49") | {"programme": {"all_instruments": False}}
    monday = MONDAY.replace(2026, day=7)
    world = world_in(tmp_path, "moex-evening-bonds", 2, changes=changes, first=monday)
    changes["instruments"][0]["face_value"] = "750"
    (tmp_path / "later").mkdir()
    later = prepare(None, "moex-evening-bonds", monday, changes=changes, folder=tmp_path / "later")

    def amortise():
        world.bot.crash()
        world.bot.config = replace(world.config, instruments=later.config.instruments)
        world.start()

    plan(world, "09:00", amortise, monday + timedelta(days=1))
    world.run()
    assert all(verdict.passive_value for verdict in world.verdicts)
    for desk in (world.config, later.config):
        assert (
            assessed(world, tmp_path, world.timeline.utc() + timedelta(days=9), desk)
            == world.verdicts
        )


def test_a_day_in_progress_is_judged_up_to_now_and_a_crash_ends_its_orders(tmp_path):
    world = world_in(tmp_path, "bcse-bond", changes={"quoting": {"step_down": False}})
    world.start()
    world.run_until(at(world, "10:00:10"))
    (running,) = assessed(world, tmp_path, at(world, "10:30"))
    assert (running.verdict, running.complete) == ("met", False)

    world.bot.crash()
    (crashed,) = assessed(world, tmp_path, at(world, "10:30"))
    found = [(breach.cause, breach.end) for breach in crashed.breaches]
    assert found == [("unseen", at(world, "10:30"))] * 2


def test_the_command_prints_a_log_that_assess_reads(troubled, tmp_path):
    desk, log = troubled.config.path, tmp_path / "events.csv"
    log.write_text(mmbot("audit", "export", "--config", desk, "--format", "events").out)
    days = mmbot("assess", "--config", desk, log, "--json").json["days"]
    assert [day["verdict"] for day in days] == ["failed", "failed", "met"]


def test_the_order_log_calls_a_quote_a_quote(tmp_path):
    world, log = world_in(tmp_path, "spb-quotes"), tmp_path / "log.csv"
    world.run()
    mmbot("audit", "export", "-c", world.config.path, "--format", "events", "-o", log)
    rows = csv.DictReader(log.read_text().splitlines())
    assert {row["note"] for row in rows if row["event"] in ("new", "cancel")} == {"Quote"}
    assert mmbot("assess", "-c", world.config.path, log).status == 0


def test_json_lines_hold_every_record_once(troubled):
    lines = mmbot("audit", "export", "-c", troubled.config.path).out.splitlines()
    records = [json.loads(line) for line in lines]
    assert [record["number"] for record in records] == list(range(1, len(records) + 1))
    assert records[-1]["kind"] == "stopped"


def test_a_russian_csv_has_semicolons_decimal_commas_and_dotted_dates(troubled):
    arguments = "--format", "csv", "-l", "ru", "--kind", "order_rested", "--date", "02.12.2025"
    text = mmbot("audit", "export", "-c", troubled.config.path, *arguments).out
    assert text.startswith("\ufeffЗапись;")
    row = next(csv.DictReader(io.StringIO(text), delimiter=";"))
    assert row["Время"] == "02.12.2025 10:00:00" and 0 < int(row["Миллисекунда"]) < 1000
    assert row["Цена"].replace(",", "", 1).isdigit() and "," in row["Цена"]


def test_a_workbook_has_typed_cells_and_an_instrument_stays_text(tmp_path):
    world = world_in(tmp_path, "bcse-bond", changes=journals.instruments("=1+1"))
    world.run()
    for name in ("out.xlsx", "out.csv"):
        arguments = "-c", world.config.path, "--kind", "order_rested", "-o", tmp_path / name
        assert mmbot("audit", "export", *arguments).status == 0
    _, time, symbol, _, _, price, quantity, *_ = openpyxl.load_workbook(
        tmp_path / "out.xlsx"
    ).active[2]
    assert time.value.replace(microsecond=0) == datetime(2025, 12, 1, 10)
    assert (symbol.value, symbol.data_type) == ("=1+1", "s")
    assert (price.data_type, quantity.value) == ("n", 300)
    assert ",'=1+1," in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert assessed(world, tmp_path, world.timeline.utc()) == world.verdicts


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--format", "xlsx"], "ends in .xlsx"),
        (["--format", "events", "--from", "2025-12-02"], "starts where the journal does"),
        (["--date", "2025-11-01"], "its days run from 2025-12-01 to 2025-12-03"),
        (["--kind", "fils"], "'fils' is not one of"),
        (["--instrument", "X"], "it has BOND"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_with_the_reason(troubled, arguments, reason):
    result = mmbot("audit", "export", "-c", troubled.config.path, *arguments)
    assert (result.status, result.out) == (2, "")
    assert reason in result.err


def test_no_output_overwrites_a_journal(troubled, tmp_path):
    copy = journals.copy_of(troubled, tmp_path)
    before = copy.read_bytes()
    for command in (["audit", "export"], ["report"]):
        assert mmbot(*command, "-c", troubled.config.path, "-o", copy).status == 2
    assert copy.read_bytes() == before
