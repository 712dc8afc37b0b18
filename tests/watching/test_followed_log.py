"""A log that is rotated, cut, half-written or missing, under a monitor that is killed."""

import random
import shutil
from datetime import timedelta

import pytest

from mmbot.compliance.facts import OrderFilled
from mmbot.errors import InputError
from tests.support.command_line import mmbot
from tests.support.drop_copy import BUY, SELL, OtherSystem, Wire
from tests.support.rig import Rig, minsk

OPEN = minsk("10:00:01")


@pytest.fixture
def quoted(watcher, other):
    """A day that has been followed from its first order, at 11:00."""
    monitor = watcher().wait_until("10:00:01").logged(*other.quote(OPEN)).wait_until("11:00")
    monitor.records.clear()
    return monitor


def fills(watcher):
    return [record.quantity for record in watcher.records if isinstance(record, OrderFilled)]


def test_a_fill_starts_the_countdown_and_no_requote_is_a_breach(quoted, other):
    assert (quoted.status().state, quoted.outcome()) == ("quoting", ("met",))
    status = quoted.logged(other.fill(quoted.now, BUY, 100)).status()
    assert (status.state, status.breach_at) == ("window", minsk("11:05"))
    assert quoted.wait_until("16:01").outcome() == ("failed",)
    assert quoted.alerts() == ["breach_ahead", "breach", "breach"]  # before the break and after it


def test_a_log_that_begins_in_mid_day_is_not_met_until_a_full_one_mends_it(watcher, other):
    wire = Wire()
    morning = wire.lines(*other.quote(OPEN), other.fill(minsk("10:30"), SELL, 300))
    noon = wire.lines(other.replace(minsk("12:00"), BUY, "99.60"))
    noon += wire.lines(other.fill(minsk("12:30"), BUY, 10), other.place(minsk("12:31"), BUY, 10))
    monitor = watcher("17:00").append(noon)
    assert monitor.outcome() == ("not_observed", "10:00-13:00", "14:00-16:00")
    assert "not_observed" in monitor.alerts()
    monitor.stop()
    monitor.log = monitor.folder / "full.log"
    monitor.log.write_bytes(morning + noon)
    (day,) = monitor.boot().verdicts()
    assert (day.verdict, day.released, day.bought, day.sold) == ("met", ("sell",), 10, 300)


def test_a_log_that_ends_before_what_is_on_record_cannot_replace_it(watcher, other):
    wire = Wire()
    morning = wire.lines(*other.quote(OPEN))
    noon = wire.lines(*other.quote(minsk("12:00")), other.cancel(minsk("12:10"), BUY))
    monitor = watcher("17:00").append(noon)
    monitor.stop()
    monitor.log.write_bytes(morning)
    assert monitor.boot().outcome() == ("failed", "10:00-12:00")
    assert "ends before the last report" in monitor.engine.link.trouble


def test_half_a_line_waits_for_its_end_and_a_last_line_needs_none(quoted, other):
    line = quoted.wire.lines(other.fill(quoted.now, BUY, 120))
    assert fills(quoted.append(line[:-12])) == []
    assert fills(quoted.append(line[-12:-1])) == [120]
    assert fills(quoted.append(line[-1:])) == [120]
    assert "bad_message" not in quoted.alerts()


def test_a_line_that_is_never_finished_is_a_gap(quoted, other):
    cut = quoted.wire.lines(other.cancel(quoted.now, BUY))[:-40]
    quoted.append(cut).logged(other.fill(quoted.now, SELL, 7))
    assert (fills(quoted), quoted.status().state) == ([7], "not_observed")
    assert "bad_message" in quoted.alerts()
    assert quoted.wait_until("16:01").outcome()[0] == "not_observed"


def test_a_missing_log_is_waited_for_with_an_alert(watcher, other):
    monitor = watcher("09:50")
    assert (monitor.alerts(), "cannot be read" in monitor.engine.link.trouble) == (
        ["log_lost"],
        True,
    )
    assert monitor.wait_until("11:00").status().state == "not_observed"
    assert monitor.logged(*other.quote(OPEN)).wait_until("16:01").outcome() == ("met",)
    assert monitor.alerts() == ["log_lost", "log_back"]


def rename(log):
    log.rename(log.with_suffix(".log.1"))


def copy_and_truncate(log):
    shutil.copy(log, log.with_suffix(".log.1"))
    truncate(log)


def truncate(log):
    log.write_bytes(b"")


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("rotate", [rename, copy_and_truncate, truncate])
def test_lines_left_unread_at_a_rotation_are_found_or_are_a_gap(quoted, other, rotate, killed):
    if killed:
        quoted.kill()
    with quoted.log.open("ab") as log:
        log.write(quoted.wire.lines(other.fill(quoted.now, BUY, 1)))
        log.write(quoted.wire.lines(other.place(quoted.now, BUY, 400)))
    rotate(quoted.log)
    quoted.wait_until("11:01").logged(other.fill(quoted.now, BUY, 2))
    (quoted.boot() if killed else quoted).wait_until("16:01")
    lost = rotate is truncate
    assert fills(quoted) == ([2] if lost else [1, 2])
    assert quoted.outcome()[0] == ("not_observed" if lost else "met")


def test_a_truncation_that_loses_nothing_is_no_gap_though_the_file_regrows(quoted, other):
    requotes = [other.replace(quoted.now, BUY, price) for price in ("99.51", "99.52", "99.53")]
    quoted.log.write_bytes(quoted.wire.lines(*requotes))
    assert str(quoted.look().status().buy.levels[0][0]) == "99.53"
    assert quoted.wait_until("16:01").outcome() == ("met",)


def test_a_log_that_is_written_anew_counts_nothing_twice(quoted, other):
    quoted.logged(other.fill(quoted.now, BUY, 5), other.place(quoted.now, BUY))
    quoted.log.write_bytes(b"started\n" + quoted.log.read_bytes())
    quoted.wait_until("11:01").logged(other.fill(quoted.now, BUY, 6))
    assert (fills(quoted), quoted.wait_until("16:01").outcome()) == ([5, 6], ("met",))


@pytest.mark.parametrize(("number", "verdict"), [(None, "met"), (1, "not_observed")])
def test_heartbeats_that_stop_end_the_quotes_proof(quoted, number, verdict):
    quoted.append(quoted.wire.heartbeats(minsk("10:59"), 3)).wait_until("11:10")
    assert (quoted.status().state, quoted.alerts()) == ("not_observed", ["log_lost"])
    quoted.append(quoted.wire.message("A", {}, quoted.now, number) + b"\n")
    quoted.wait_until("16:01").append(quoted.wire.heartbeats(minsk("11:10:30"), 582))
    assert quoted.outcome()[0] == verdict


def test_a_killed_monitors_day_is_not_met_until_it_has_read_on(quoted):
    quoted.kill()
    assert quoted.wait_until("17:00").outcome()[0] == "not_observed"
    assert quoted.status().unobserved[-1] == (minsk("14:00:05"), minsk("16:00"))
    assert quoted.boot().outcome() == ("met",)


def test_other_accounts_are_left_out_with_a_word(watcher):
    monitor = watcher("11:00").logged(*OtherSystem(account="OTHER").quote(OPEN))
    assert (monitor.outcome(), "other_orders" in monitor.alerts()) == (("failed",), True)


def days_of_trading(seed):
    chance, other, wire = random.Random(seed), OtherSystem(), Wire()
    for day in (17, 18, 21):
        at = minsk("10:00:01", day)
        yield at, wire.lines(*other.quote(at))
        while (at := at + timedelta(minutes=chance.randint(10, 50))) < minsk("15:40", day):
            side, back = chance.choice([BUY, SELL]), at + timedelta(seconds=chance.randint(1, 320))
            yield at, wire.lines(other.fill(at, side, chance.randint(1, 99)))
            yield back, wire.lines(other.cancel(back, side), other.place(back, side))


@pytest.mark.parametrize("seed", range(3))
def test_the_verdicts_are_those_of_assess_whenever_it_starts_and_is_killed(
    watcher, monkeypatch, seed
):
    monkeypatch.setattr("mmbot.daemon.tail.PIECE_BYTES", 2000)
    chance, script = random.Random(seed), list(days_of_trading(seed))
    monitor = watcher("09:00")
    for at, lines in script:
        if at > monitor.now:
            monitor.wait_until(f"{at + timedelta(hours=3):%H:%M:%S}")
        if not monitor.engine.finished and chance.random() < 0.1:
            monitor.kill()
        monitor.append(lines)
        if monitor.engine.finished and chance.random() < 0.1:
            monitor.boot()
    (monitor.boot() if monitor.engine.finished else monitor).wait_until("16:01")
    expected = mmbot("assess", "--config", monitor.desk, monitor.log, "--json").json["days"]
    ours = [(str(v.date), v.verdict, len(v.breaches), v.position) for v in monitor.verdicts()]
    assert ours == [(v["date"], v["verdict"], len(v["breaches"]), v["position"]) for v in expected]
    assert len(ours) == 3


def test_only_commands_that_move_no_order_are_taken(quoted):
    quoted.engine.obey({"command": "position", "symbol": "BOND", "quantity": "2000"}, "tester")
    assert quoted.status().position == 2000
    with pytest.raises(InputError, match="cannot stop the system that it watches"):
        quoted.engine.obey({"command": "kill"}, "tester")


def test_run_takes_the_journal_over_and_leaves_the_other_systems_orders_alone(quoted):
    quoted.kill()
    rig = Rig(quoted.folder, "12:00:00").quoting().wait_until("16:01")
    assert [message[35] for message in rig.sent][:3] == ["A", "D", "D"]
    assert not any(message.get(37, "").startswith("BOND") for message in rig.sent)
    rig.crash()
    quoted.now = rig.now
    verdict, (start, end) = (day := quoted.verdicts()[-1]).verdict, *day.unobserved
    assert (verdict, start <= minsk("11:00"), end) == ("not_observed", True, minsk("12:00"))
    with pytest.raises(InputError, match="state_dir of its own"):
        quoted.boot()
