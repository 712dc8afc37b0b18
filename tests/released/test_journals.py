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
NAMES = sorted(path.name.split(".")[0] for path in HERE.glob("*.xz") if "at_once" not in path.name)
BOTH = [{"symbol": "BOND"}, {"symbol": "OTHER"}]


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


@pytest.mark.parametrize("name", ["resting", "corrected", "spb-quotes", "moex-evening-bonds"])
def test_every_record_can_be_shown_and_a_report_written(tmp_path, name):
    path = unpacked(name, tmp_path)
    exported = mmbot("audit", "export", "--journal", path, "--language", "ru").out
    assert len(exported.splitlines()) == int(verify(path).json["head"].split(":")[0])
    source = "-c", desk_file(tmp_path).path, "--journal", path, "--from", "2025-12-01"
    assert mmbot("report", *source, "-o", tmp_path / "report.html").status == 0


def test_a_forged_verdict_in_it_is_still_caught(tmp_path):
    flatter = """UPDATE records SET body = replace(body, '"verdict":"failed"', '"verdict":"met"')"""
    tamper(path := unpacked("bcse-bond", tmp_path), flatter, rechain=True)
    assert verify(path).status == 1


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
