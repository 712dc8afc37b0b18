"""Journals for the tests, each made by the real engine against the simulated exchange."""

import sqlite3
from contextlib import closing
from datetime import date, datetime, time
from hashlib import sha256

from mmbot.journal.format import FILE_NAME
from mmbot.journal.reader import Reader
from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.world import World

MONDAY = date(2025, 12, 1)  # in the past, as an officer's days are
TUESDAY, WEDNESDAY = date(2025, 12, 2), date(2025, 12, 3)
FEES = {"fees": {"exchange_percent": "0.01", "vat_percent": "20"}}


def world_in(folder, programme, days=1, *, changes=None, seed=1, first=MONDAY, **options):
    folder.mkdir(exist_ok=True)
    desk = prepare(None, programme, first, changes=FEES | (changes or {}), folder=folder)
    return World(desk.config, first, days, seed=seed, **options)


def at(world, clock, day=MONDAY):
    return datetime.combine(day, time.fromisoformat(clock), world.config.zone)


def plan(world, clock, action, day=MONDAY):
    world.timeline.agenda.add(at(world, clock, day), action)


def order(world, clock, command, day=MONDAY, **arguments):
    request = {"command": command, **arguments}
    plan(world, clock, lambda: world.bot.engine.obey(request, "operator"), day)


def kill_for_half_an_hour(world, day=MONDAY):
    """From 10:01, before anything has traded."""
    order(world, "10:01", "kill", day, reason="price feed check")
    order(world, "10:31", "resume", day)


def crash(world, clock, back, day=MONDAY):
    plan(world, clock, world.bot.crash, day)
    plan(world, back, world.start, day)


def troubled(folder):
    """Under bcse-bond: Monday has a kill, Tuesday a crash, and Wednesday is met."""
    world = world_in(folder, "bcse-bond", 3)
    kill_for_half_an_hour(world)
    crash(world, "10:02", "10:22", TUESDAY)
    world.run()
    return world


def journal_of(world):
    return world.config.state_dir / FILE_NAME


def copy_of(world, folder):
    with closing(Reader.open(journal_of(world))) as reader:
        reader.back_up(folder / "copy.sqlite")
    return folder / "copy.sqlite"


def tamper(path, *statements, rechain=False):
    """With `rechain`, as someone who knows the format would: by docs/journal.md."""
    with closing(sqlite3.connect(path)) as database, database:
        for statement in statements:
            assert database.execute(statement).rowcount > 0
        previous = "0" * 64
        rows = database.execute("SELECT number, recorded, kind, symbol, body FROM records")
        for row in rows.fetchall() if rechain else ():
            previous = sha256("\n".join([previous, *map(str, row)]).encode()).hexdigest()
            database.execute("UPDATE records SET hash = ? WHERE number = ?", (previous, row[0]))


def instruments(*symbols, position=10_000):
    return {
        "instruments": [
            {
                "symbol": s,
                "tick": "0.01",
                "face_value": "1000",
                "position": position,
                "reference_price": "100.00",
            }
            for s in symbols
        ]
    }
