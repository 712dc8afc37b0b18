"""The routes and their guard, over HTTP, with the engine on a virtual clock."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager

import pytest
from prometheus_client.parser import text_string_to_metric_families

from mmbot.daemon.board import Board
from mmbot.daemon.web.addresses import listen_for_desk
from mmbot.daemon.web.server import Dashboard
from mmbot.journal.records import CommandGiven
from tests.daemon.surroundings import fetch
from tests.support.rig import Rig, desk_file

KILL = {"command": "kill"}


class Site:
    def __init__(self, rig, board, listening):
        self.rig, self.board, self.listening = rig, board, listening
        self.token = {"Authorization": f"Bearer {listening.token}"}

    async def ask(self, path, body=None, **headers):
        self.board.hear(self.rig.records)
        self.rig.records.clear()
        await self.board.catch_up()
        return await asyncio.to_thread(fetch, self.listening.url + path, body, **headers)


@asynccontextmanager
async def serving(folder, web=None, **changes):
    rig = Rig(folder, web={"port": 0, **(web or {})}, **changes).quoting()
    with listen_for_desk(rig.config) as listening:
        board = Board(rig.engine)
        async with Dashboard(board, rig.engine.obey, listening).serving():
            yield Site(rig, board, listening)
    rig.crash()


@pytest.fixture
async def site(tmp_path):
    async with serving(tmp_path) as site:
        yield site


async def test_a_command_with_the_token_runs_and_is_on_record(site):
    answer = await site.ask("command", KILL, **site.token, Origin=site.listening.url.rstrip("/"))
    assert (answer.status, site.rig.serve().resting()) == (200, [])
    assert [given.who for given in site.rig.of(CommandGiven)] == ["127.0.0.1 (dashboard)"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": ""}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": "Bearer \xff"}, 401),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "elsewhere.example"}, 403),
        ({"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
    ],
)
async def test_a_command_without_the_token_or_from_elsewhere_does_nothing(site, headers, status):
    answer = await site.ask("command", KILL, **site.token | headers)
    assert (answer.status, site.rig.unread) == (status, [])


@pytest.mark.parametrize(
    ("body", "status"),
    [("kill", 400), ("[" * 9000, 400), ({"command": 1}, 400), ("x" * 20_000, 413)],
    ids=["text", "nested", "number", "long"],
)
async def test_a_body_that_is_no_command_is_refused(site, body, status):
    assert (await site.ask("command", body, **site.token)).status == status


async def test_on_loopback_reading_needs_no_token_but_a_foreign_host_is_refused(site):
    assert (await site.ask("metrics")).status == 200
    assert (await site.ask("metrics", Host="elsewhere.example")).status == 403
    page = await site.ask("")
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]


async def test_behind_a_proxy_reading_needs_the_token(tmp_path):
    async with serving(tmp_path, {"allowed_hosts": ["desk.example"]}) as site:
        for path in ("events", "metrics", "health", "health/quoting"):
            assert (await site.ask(path)).status == 401
        assert (await site.ask("health", Host="desk.example", **site.token)).status == 200
        assert "BOND" not in (await site.ask("", Host="desk.example")).text


def test_an_address_beyond_loopback_counts_as_exposed(tmp_path, monkeypatch):
    """It is bound to loopback all the same, so that the test opens nothing to the network."""
    create = socket.create_server
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: create(("127.0.0.1", 0)))
    config = desk_file(tmp_path, {"web": {"host": "0.0.0.0"}})
    config.state_dir.mkdir()
    with listen_for_desk(config) as listening:
        assert listening.is_exposed


async def test_the_token_that_is_made_is_private_and_lasts(site):
    path = site.rig.config.state_dir / "web-token"
    assert path.stat().st_mode & 0o777 == 0o600
    with listen_for_desk(site.rig.config) as again:
        assert again.token == site.listening.token == path.read_text().strip()


async def test_health_tells_alive_from_quoting(site):
    assert (await site.ask("health/quoting")).status == 200
    site.rig.cut()
    alive, quoting = await site.ask("health"), await site.ask("health/quoting")
    assert (alive.status, quoting.status) == (200, 503)
    assert json.loads(alive.text)["trouble"] == "no link: cut; 1 not quoted"
    site.rig.wait_until("20:00:00")
    site.board.mark("BOND")
    assert (await site.ask("health/quoting")).status == 200


async def test_metrics_of_many_instruments_parse_with_each_family_once(tmp_path):
    symbols = ['B"0\\', *(f"B{number}" for number in range(1, 81))]
    tables = {"instruments": [{"symbol": symbol} for symbol in symbols]}
    async with serving(tmp_path, gateway={"max_messages_per_second": 999}, **tables) as site:
        site.rig.wait(1).hit("buy", 70, "B80")
        site.rig.feed("150", "B1")
        families = list(text_string_to_metric_families((await site.ask("metrics")).text))
    assert len(families) == len({family.name for family in families})
    found = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert [found["mmbot_position", symbol] for symbol in symbols] == [1000] * 80 + [1070]
    assert found["mmbot_fills_total",] == found["mmbot_refused_prices_total", "jump"] == 1


async def test_alerts_and_fills_are_still_on_the_board_after_a_restart(site):
    site.rig.hit("sell", 40)
    board = Board(site.rig.serve().restart().engine)
    assert [fill.quantity for fill in board.fills] == [40]
    assert "link_lost" in [alert.code for alert in board.alerts]
