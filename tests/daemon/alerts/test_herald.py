"""What a person is told of a desk on the virtual clock."""

import asyncio
from datetime import date

import pytest

from mmbot.daemon.alerts.courier import MOST_TRIES
from mmbot.daemon.alerts.herald import Herald
from mmbot.daemon.alerts.messages import Wording
from mmbot.daemon.board import Board
from mmbot.journal.records import MessageSent
from tests.daemon.surroundings import driver_of
from tests.support.command_line import mmbot
from tests.support.restarts import start, stop
from tests.support.rig import Rig

PAIR = [{"symbol": "BOND"}, {"symbol": "OTHER"}]


class Person:
    """In the courier's place, beside one run of the rig's engine."""

    has_channels = True

    def __init__(self, rig, tidy, heard=None):
        self.wording, self.receipts = Wording(rig.config), []
        self._rig, self._heard, self._unread = rig, heard or len(rig.records), []
        self._board, self._herald = Board(rig.engine), Herald(self)
        tidy.enter_context(self._herald.following(driver_of(rig), self._board))

    def send(self, message):
        self._unread.append(message)

    def take_receipts(self):
        taken, self.receipts = self.receipts, []
        return taken

    def reads(self, seconds=6):
        rig = self._rig
        for _ in range(seconds):
            records, self._heard = rig.serve().wait(1).records[self._heard :], len(rig.records)
            self._herald.hear(records)
            self._board.hear(records)
            asyncio.run(self._board.catch_up())
            self._herald.beat(rig.seconds)
        taken, self._unread = self._unread, []
        return taken


@pytest.fixture
def make(tmp_path, tidy):
    def make(**changes):
        rig = Rig(tmp_path, **changes).quoting().wait(10)
        tidy.callback(lambda: rig.engine.close())
        return rig, Person(rig, tidy)

    return make


def test_a_breach_is_counted_down_to_told_and_ended(make):
    rig, person = make()
    rig.wait_until("10:30").obey("kill", reason="drill")
    (halt,) = person.reads()
    assert "until a breach at 10:35:00" in halt.body  # the rules give five minutes
    rig.wait_until("10:35")
    assert person.reads()[-1].title.startswith("mmbot: BREACH")
    rig.obey("resume")
    (over,) = person.reads()
    assert (over.level, over.body.count("Over (")) == ("success", 3)
    assert over.title == "mmbot: over: quoting halted, breach ahead and 1 more"
    assert person.reads() == []


def test_a_presence_day_is_counted_down_to_its_loss(make):
    rig, person = make(programme={"terms": {"presence_minutes": 210}})
    rig.wait_until("11:00").obey("kill", reason="drill")
    # 150 minutes are still needed, and 240 are left to trade.
    assert "until the day is lost at 12:30:00" in person.reads()[0].body


def test_alerts_that_differ_only_in_their_figures_are_counted(make):
    rig, person = make()
    for price in 99, 100, 101:
        rig.engine.alert("fill_inferred", f"bought at {price}", "BOND")
    assert "BOND: Bought at 101.\nAnd 2 more of this kind." in person.reads()[0].body


def test_a_trouble_that_lasts_is_not_told_as_over(make):
    rig, person = make()
    rig.cut()
    assert [message.level for message in person.reads(60)] == ["warning"]
    rig.quoting()
    assert "the link is up again" in person.reads()[0].body


def test_a_storm_over_81_bonds_is_one_message_and_so_is_its_end(make):
    instruments = [{"symbol": f"B{n}"} for n in range(81)]
    rig, person = make(instruments=instruments, desk={"language": "ru"})
    for instrument in instruments:
        rig.obey("kill", reason="учения", **instrument)
    (storm,) = person.reads(10)
    assert "81 инструмент (B0, B1, B2, B3, B4 и ещё 76)" in storm.body
    rig.obey("resume")
    (over,) = person.reads(10)
    assert "81 инструмент" in over.body


def test_a_trouble_that_comes_and_goes_cannot_flood(make):
    rig, person = make()
    told = []
    for _ in range(30):
        rig.engine.alert("clock", "it has stepped")
        told += person.reads(4)
    assert 10 < len(told) <= 10 + 120 // 30


def test_the_verdict_carries_a_signed_head_that_verify_takes(make, tmp_path):
    mmbot("audit", "keygen", tmp_path / "key.pem", tmp_path / "key.pub")
    rig, person = make(journal={"signing_key_file": "key.pem"})
    rig.wait_until("16:01")
    (verdict,) = person.reads()
    assert verdict.title == "mmbot: verdict for 2026-12-21: met"
    head = verdict.body.splitlines()[-1]
    checks = "--public-key", tmp_path / "key.pub", "--head", head
    assert len(head.split()) == 3
    assert mmbot("audit", "verify", "-c", rig.config.path, *checks).status == 0


def test_an_instrument_that_leaves_does_not_give_the_desk_its_verdict(make, tidy):
    rig, _ = make(instruments=PAIR)
    heard = len(stop(rig.wait_until("11:00")).records)
    person = Person(start(rig, "11:00:05", instruments=PAIR[:1]), tidy, heard)
    assert [message for message in person.reads() if "verdict" in message.title] == []
    rig.wait_until("16:01")
    assert "OTHER" in person.reads()[-1].body


def test_after_a_restart_neither_a_late_report_nor_midnight_hides_a_failure(make, tidy):
    desk = {"instruments": [*PAIR, {"symbol": "OLD", "maturity": date(2026, 1, 1)}]}
    rig, _ = make(**desk)
    rig.obey("kill", symbol="OTHER", reason="drill")
    fill = rig.serve().hit("buy", 1)
    stop(rig.serve().wait_until("17:00"))
    person = Person(start(rig, "18:00", **desk), tidy)
    rig.tell(rig.undo(fill))
    assert person.reads()[-1].title == "mmbot: verdict for 2026-12-21: failed"
    rig.wait_until("00:01", 22)
    assert person.reads() == []


def test_a_channel_that_fails_for_good_is_on_record_and_told_once(make):
    rig, person = make()
    failed = MessageSent(rig.now, "", "2 (Slack)", "title", "body", "failed", MOST_TRIES, "404")
    for _ in range(2):
        person.receipts.append(failed)
        person.on_receipt()
    (told,) = person.reads()
    assert "2 (Slack): HTTP status 404" in told.body
    assert (len(rig.of(MessageSent)), rig.alerts()) == (2, ["undelivered"])
