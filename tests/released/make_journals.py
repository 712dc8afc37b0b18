"""Writes the journals in this folder with the first release, commit dfd12c2.

Run it in a checkout of that commit, with that checkout's interpreter:

    PYTHONPATH=. .venv/bin/python PATH/TO/make_journals.py
"""

import json
import lzma
import tempfile
from dataclasses import asdict
from datetime import date
from pathlib import Path

from mmbot.journal.reader import Reader
from tests.reports.journals import crash, kill_for_half_an_hour, world_in
from tests.support.rig import Rig, minsk

HERE = Path(__file__).parent
AVANGARD = {"rules": "bcse-avangard-19"}
BOTH, OTHER = [{"symbol": "BOND"}, {"symbol": "OTHER"}], [{"symbol": "OTHER"}]


def stop(rig):
    rig.engine.stop()
    return rig.serve()


def start(rig, clock, day=21, **changes):
    return rig.restart((minsk(clock, day) - rig.now).total_seconds(), **changes).serve()


def overnight(rig, day):
    return rig.wait_until("09:00", day).quoting()


def resting(folder):
    """Crashes at 11:00 on the 22nd, with BOND's orders resting and OTHER halted."""
    rig = Rig(folder, instruments=BOTH).quoting()
    rig.wait(60).hit("buy", 100)
    overnight(rig.serve(), 22).wait_until("10:30", 22).hit("sell", 40)
    rig.serve().wait_until("11:00", 22).obey("kill", symbol="OTHER", reason="news")
    rig.serve()
    exchange = {
        "book": [asdict(order) for order in rig.book.values()],
        "next_out": rig.next_out,
        "serial": rig.serial,
    }
    (HERE / "resting.json").write_text(json.dumps(exchange, default=str, indent=1) + "\n")
    return rig


def hours_cut(folder):
    rig = stop(Rig(folder).quoting().wait_until("14:10"))
    return stop(start(rig, "18:00", schedule={"periods": [["10:00", "14:00"]]}))


def skip_claimed(folder):
    strict = AVANGARD | {"strict": ["skip_day_afterwards"]}
    rig = stop(Rig(folder, programme=strict).quoting().wait_until("11:00"))
    skips = {"symbol": "BOND", "skip_buy": [date(2026, 12, 21)], "skip_sell": [date(2026, 12, 21)]}
    return stop(start(rig, "12:00", programme=strict, instruments=[skips]).wait_until("17:00"))


def taken_out(folder):
    """BOND takes the only skip days of its month on the 21st, and then leaves."""
    scarce = AVANGARD | {"terms": {"skip_days_buy": 1, "skip_days_sell": 1}}
    rig = Rig(folder, programme=scarce, instruments=BOTH).quoting()
    rig.wait(60).hit("buy", 1)
    rig.serve().obey("kill", symbol="BOND")
    stop(rig.serve().wait_until("17:00"))
    return stop(start(rig, "09:00", 22, programme=scarce, instruments=OTHER))


def put_back(folder):
    rig = taken_out(folder)
    scarce = AVANGARD | {"terms": {"skip_days_buy": 1, "skip_days_sell": 1}}
    return stop(start(rig, "09:00", 23, programme=scarce, instruments=BOTH).wait_until("17:00", 23))


def put_back_at_once(folder):
    rig = Rig(folder, instruments=BOTH).quoting()
    rig.wait(60).hit("buy", 10)
    rig.serve().obey("kill", symbol="BOND")
    rig.serve().wait_until("11:00").obey("resume")
    stop(start(stop(rig.serve()), "11:01", instruments=OTHER))
    return stop(start(rig, "11:02", instruments=BOTH).wait_until("17:00"))


def corrected(folder):
    """Deliveries, a failure over midnight, a corrected position, and a bust on the next day."""
    rig = Rig(folder, programme=AVANGARD, instrument_defaults={"position": 6}).quoting()
    sale = rig.wait(60).hit("sell", 3)
    rig.serve().obey("deliveries", symbol="BOND", quantity="1")
    rig.wait_until("23:58").obey("outage", reason="power", since="23:50", until="23:58")
    overnight(rig, 22).wait_until("11:00", 22).obey("position", symbol="BOND", quantity="3")
    rig.serve().wait_until("12:00", 22).tell(rig.undo(sale)).serve()
    return stop(overnight(rig, 23).wait_until("17:00", 23))


def simulated(folder, programme):
    """Two days against the release's own exchange, with a kill and a crash."""
    one_bond = {
        "programme": {"all_instruments": False},
        "instruments": [{"symbol": "RU000A105YH8"}],
    }
    world = world_in(folder, programme, 2, changes=one_bond if "moex" in programme else {})
    kill_for_half_an_hour(world)
    crash(world, "11:02", "11:22", date(2025, 12, 2))
    world.run()
    return world


def keep(name, make, *arguments):
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "copy.sqlite")
        reader = Reader.open(make(Path(scratch), *arguments).config.state_dir)
        reader.back_up(copy)
        reader.close()
        (HERE / f"{name}.sqlite.xz").write_bytes(lzma.compress(copy.read_bytes()))


if __name__ == "__main__":
    for story in resting, hours_cut, skip_claimed, taken_out, put_back, put_back_at_once, corrected:
        keep(story.__name__, story)
    for programme in "bcse-avangard-19", "bcse-bond", "spb-quotes", "moex-evening-bonds":
        keep(programme, simulated, programme)
