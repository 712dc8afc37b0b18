"""Journals for the tests, each made by the real engine against the simulated exchange."""

from datetime import date, datetime, time

from mmbot.simulator.dry_desk import prepare
from mmbot.simulator.world import World

MONDAY = date(2025, 12, 1)  # in the past, as an officer's days are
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
