import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from http.client import HTTPException
from urllib.request import ProxyHandler, build_opener

from mmbot.cli.practice import dry_run_watch
from mmbot.simulator.world import World
from tests.support.command_line import mmbot
from tests.support.rig import desk_file


def hurry(monkeypatch):
    monkeypatch.setattr(dry_run_watch, "DAY_SECONDS", 0.8)


def follow(url):
    updates = []
    with suppress(OSError, HTTPException), build_opener(ProxyHandler({})).open(url) as events:
        for line in events:
            if line.strip():
                updates.append(json.loads(line.removeprefix(b"data: ")))
    return updates


def test_the_page_is_sent_the_day_up_to_its_close(tmp_path, monkeypatch):
    hurry(monkeypatch)
    world, followers = World(desk_file(tmp_path), date(2026, 12, 21), seed=3), []
    with ThreadPoolExecutor() as pool:

        def open_page(line):
            if line.startswith("Watch at "):
                followers.append(pool.submit(follow, line.split()[2].split("#")[0] + "events"))

        with dry_run_watch.watching(world, open_page):
            world.run()
    statuses = [s for update in followers[0].result() for s in update.get("instruments", ())]
    (verdict,) = world.verdicts
    assert verdict.bought + verdict.sold > 0
    last = statuses[-1]
    assert (last["bought"], last["sold"], last["state"]) == (
        verdict.bought,
        verdict.sold,
        "off_duty",
    )


def test_watching_changes_nothing_in_the_outcome(monkeypatch):
    hurry(monkeypatch)
    monkeypatch.setattr(dry_run_watch, "PATIENCE_SECONDS", 0)
    watched, plain = mmbot("--dry-run", "--watch", "--json"), mmbot("--dry-run", "--json")
    assert "Watch at http://127.0.0.1:" in watched.err
    assert [watched.json[key] for key in ("days", "trades")] == [
        plain.json["days"],
        plain.json["trades"],
    ]
