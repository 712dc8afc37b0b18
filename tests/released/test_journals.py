"""Journals that the first release wrote; make_journals.py tells the story of each."""

import json
import lzma
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest

from mmbot.compliance.records import DayJudged
from tests.reports.journals import tamper
from tests.support.command_line import mmbot
from tests.support.rig import Resting, Rig, desk_file, minsk

HERE = Path(__file__).parent
NAMES = sorted(path.name.split(".")[0] for path in HERE.glob("*.xz"))
BOTH = [{"symbol": "BOND"}, {"symbol": "OTHER"}]
FLATTERED = {
    "hours_cut": "2026-12-21",
    "skip_claimed": "2026-12-21",
    "put_back": "2026-12-23",
    "put_back_at_once": "2026-12-21",
}


def unpacked(name, folder):
    path = folder / "state" / "journal.sqlite"
    path.parent.mkdir()
    path.write_bytes(lzma.decompress((HERE / f"{name}.sqlite.xz").read_bytes()))
    return path


def stored(path):
    """The verdicts that stand, read without mmbot."""
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT body FROM records WHERE kind = 'day_judged'").fetchall()
    verdicts = (json.loads(body)["verdict"] for (body,) in rows)
    return {(verdict["date"], verdict["instrument"]): verdict for verdict in verdicts}


def verify(path):
    return mmbot("audit", "verify", "--journal", path, "--json")


class Upgraded(Rig):
    """Starts on a journal of the release, at a time on the given day."""

    def __init__(self, folder, name, at, day, **changes):
        self.path, self._start = unpacked(name, folder), minsk(at, day)
        super().__init__(folder, **changes)

    def boot(self):
        self.start = self._start
        super().boot()


@pytest.mark.parametrize("name", NAMES)
def test_it_is_intact_and_every_verdict_follows_from_its_facts(tmp_path, name):
    path = unpacked(name, tmp_path)
    found = verify(path).json
    assert (found["problems"], found["verdicts_checked"]) == ([], len(stored(path)))
    assert bool(found["mended_verdicts"]) == (name in FLATTERED)


@pytest.mark.parametrize("name", ["resting", "corrected", "spb-quotes", "moex-evening-bonds"])
def test_every_record_can_be_shown_and_a_report_written(tmp_path, name):
    path = unpacked(name, tmp_path)
    exported = mmbot("audit", "export", "--journal", path, "--language", "ru").out
    assert len(exported.splitlines()) == int(verify(path).json["head"].split(":")[0])
    source = "-c", desk_file(tmp_path).path, "--journal", path, "--from", "2025-12-01"
    assert mmbot("report", *source, "-o", tmp_path / "report.html").status == 0


@pytest.mark.parametrize("name", FLATTERED)
def test_a_verdict_that_a_mended_fault_flattered_stands_and_is_named(tmp_path, name):
    path, day = unpacked(name, tmp_path), FLATTERED[name]
    (mended,) = verify(path).json["mended_verdicts"]
    assert (mended["date"], mended["stored"], mended["now"]) == (day, "met", "failed")
    told = mmbot("audit", "verify", "--journal", path)
    assert told.status == 0 and "intact" in told.out
    assert f"BOND on {day} stands as met" in told.prose and "rules it is failed" in told.prose
    source = "-c", desk_file(tmp_path).path, "--journal", path, "--date", day
    assert mmbot("report", *source, "-o", tmp_path / "report.html").status == 0
    assert "rules it is failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "was", "forged"), [("bcse-bond", "failed", "met"), ("hours_cut", "met", "failed")]
)
def test_a_forged_verdict_in_it_is_still_caught(tmp_path, name, was, forged):
    edit = f"""replace(body, '"verdict":"{was}"', '"verdict":"{forged}"')"""
    tamper(path := unpacked(name, tmp_path), f"UPDATE records SET body = {edit}", rechain=True)
    assert verify(path).status == 1


def test_an_instrument_that_left_under_the_release_comes_back_with_its_history(tmp_path):
    scarce = {"rules": "bcse-avangard-19", "terms": {"skip_days_buy": 1, "skip_days_sell": 1}}
    rig = Upgraded(tmp_path, "taken_out", "09:00", 24, programme=scarce, instruments=BOTH)
    rig.quoting().obey("kill", symbol="BOND")
    rig.wait_until("17:00", 24).engine.close()
    (judged,) = (judged.verdict for judged in rig.of(DayJudged) if judged.symbol == "BOND")
    assert (judged.date.day, judged.verdict, judged.position) == (24, "failed", 1001)
    assert verify(rig.path).json["problems"] == []


def test_an_upgrade_in_the_evening_leaves_the_days_verdict_alone(tmp_path):
    hours = {"periods": [["10:00", "14:00"]]}
    rig = Upgraded(tmp_path, "hours_cut", "19:00", 21, schedule=hours)
    rig.obey("sequence", next_in="1")
    rig.quoting().wait_until("01:00", 22).engine.close()
    assert (rig.of(DayJudged), verify(rig.path).json["problems"]) == ([], [])


def test_a_daemon_takes_over_its_resting_orders_its_halt_and_its_positions(tmp_path):
    rig = Upgraded(tmp_path, "resting", "11:00:30", 22, instruments=BOTH)
    before = stored(rig.path)
    exchange = json.loads((HERE / "resting.json").read_text())
    rig.next_out, rig.serial = exchange["next_out"], exchange["serial"]
    for order in exchange["book"]:
        rig.book[order["number"]] = Resting(**order | {"price": Decimal(order["price"])})
    rig.quoting().wait(60)
    assert [*rig.book] == [order["number"] for order in exchange["book"]]
    assert (rig.status().position, rig.status("OTHER").state) == (1060, "halted")
    rig.hit("sell", 10)
    rig.serve().obey("resume")
    assert len(rig.serve().book) == 4
    rig.wait_until("17:00", 22).engine.close()
    today = {j.symbol: (j.verdict.verdict, j.verdict.sold) for j in rig.of(DayJudged)}
    assert today == {"BOND": ("met", 50), "OTHER": ("met", 0)}
    assert before.items() < stored(rig.path).items()
    assert verify(rig.path).json["problems"] == []
