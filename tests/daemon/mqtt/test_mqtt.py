"""The daemon, a real Mosquitto and the simulator, each a process."""

import os
import re
import signal
import socket
import subprocess
import sys
import threading

from mmbot.trading.records import PriceSet
from tests.daemon.surroundings import Sim, alerts, price, running
from tests.support.daemon import ROOT, Daemon, free_port, wait_for, write_desk
from tests.support.mosquitto import Mosquitto

KEY = {"MMBOT_MQTT__COMMAND_KEY": "a key of sixteen or more"}
# The daemon, with a resolver that never answers for the broker. No lookup leaves the process.
WITH_HUNG_LOOKUP = """
import socket, threading
socket.getaddrinfo = lambda *_, **__: threading.Event().wait()
from mmbot.cli import main
main()
"""


def signed_as_documented(*words):
    recipe = re.search(r"```python\n(.*?)```", (ROOT / "docs/mqtt.md").read_text(), re.S)[1]
    command = [sys.executable, "-c", recipe, "mmbot/commands", *words]
    return subprocess.check_output(command, env=os.environ | KEY)


def await_message(client, topic, **fields):
    def latest():
        return next((m for m in client.heard(topic) if fields.items() <= m.items()), None)

    return wait_for(latest, lambda: f"{fields} among {client.heard(topic)}")


def test_a_frozen_feed_withdraws_the_quotes_and_fresh_prices_bring_them_back(tmp_path, sim):
    topic = "mmbot/prices/A%2FB"
    with Mosquitto(tmp_path) as broker:
        client = broker.client("mmbot/#")
        client.publish(topic, price("103", age_seconds=60), retain=True)
        tables = {"mqtt": {"port": broker.port}, "risk": {"stale_price_seconds": 1.5}}
        with running(tmp_path, sim, ["A/B"], **tables) as daemon:
            daemon.await_log("older than")
            sim.await_quotes("100", "A/B")
            client.publish(topic, price("101"))
            sim.await_quotes("101", "A/B")
            await_message(client, "mmbot/alerts", code="stale_price", symbol="A/B")
            sim.await_empty()
            assert await_message(client, "mmbot/status/A%2FB", state="window")["breach_at"]
            client.publish(topic, price("102"))
            sim.await_quotes("102", "A/B")
            daemon.kill()
            await_message(client, "mmbot/desk", running=False, lost=True)


def test_a_retained_resume_does_not_lift_a_halt_after_a_restart(tmp_path, sim):
    with Mosquitto(tmp_path) as broker:
        client = broker.client("mmbot/#")
        mqtt = {"port": broker.port, "commands": True}
        with running(tmp_path, sim, environment=KEY, mqtt=mqtt) as daemon:
            await_message(client, "mmbot/status/BOND", state="quoting")
            client.publish("mmbot/commands", signed_as_documented("command=kill", "id=k"))
            assert "halted" in await_message(client, "mmbot/answers", id="k")["done"]
            sim.await_empty()
            assert daemon.stop() == 0
            assert "lost" not in await_message(client, "mmbot/desk", running=False)

            resume = signed_as_documented("command=resume", "id=r")
            client.publish("mmbot/commands", resume, retain=True)
            daemon.start()
            assert "retained" in await_message(client, "mmbot/answers", id="r")["refused"]
            assert (daemon.status().state, sim.book) == ("halted", {})
            late = broker.client("mmbot/status/#")
            await_message(late, "mmbot/status/BOND", state="halted")


def test_over_tls_with_a_password_prices_arrive_and_commands_stay_off(tmp_path, sim):
    certificate, key = tmp_path / "broker.pem", tmp_path / "broker.key"
    subprocess.run(
        [
            *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
            *("-nodes", "-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"),
            *("-keyout", key, "-out", certificate),
        ],
        check=True,
        capture_output=True,
    )
    password = "open sesame 8812"
    settings = f"certfile {certificate}", f"keyfile {key}"
    with Mosquitto(tmp_path, *settings, users={"desk": password}) as broker:
        client = broker.client("mmbot/#", login=("desk", password), authority=certificate)
        mqtt = {"port": broker.port, "username": "desk", "tls": True, "tls_ca_file": "broker.pem"}
        environment = KEY | {"MMBOT_MQTT__PASSWORD": password}
        with running(tmp_path, sim, environment=environment, mqtt=mqtt) as daemon:
            await_message(client, "mmbot/desk", running=True)
            client.publish("mmbot/commands", signed_as_documented("command=kill"))
            client.publish("mmbot/prices/BOND", price("101"))
            sim.await_quotes("101")
            assert daemon.stop() == 0
            assert password not in daemon.log
            assert password.encode() not in daemon.journal.read_bytes()


def test_a_flood_of_prices_starves_neither_a_kill_nor_the_stop(tmp_path, sim):
    with (
        Mosquitto(tmp_path) as broker,
        running(tmp_path, sim, mqtt={"port": broker.port}) as daemon,
    ):
        daemon.await_log("Connected to the MQTT broker")
        client, over = broker.client(), threading.Event()

        def flood():
            while not over.is_set():
                client.flood("mmbot/prices/BOND", [price(f"101.0{n % 5}") for n in range(500)])

        threading.Thread(target=flood, daemon=True).start()
        try:
            sim.await_quotes("101")
            daemon.ask("kill")
            sim.await_empty()
            assert daemon.stop() == 0
        finally:
            over.set()


def test_a_silent_broker_holds_up_neither_quotes_nor_the_stop(tmp_path, sim):
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        running(tmp_path, sim, mqtt={"port": silent.getsockname()[1]}) as daemon,
    ):
        sim.await_quotes("100")
        assert daemon.stop() == 0
        assert "Traceback" not in daemon.log


def test_a_broker_that_freezes_does_not_hold_up_the_stop(tmp_path, sim):
    with (
        Mosquitto(tmp_path) as broker,
        running(tmp_path, sim, mqtt={"port": broker.port}) as daemon,
    ):
        daemon.await_log("Connected to the MQTT broker")
        broker.process.send_signal(signal.SIGSTOP)
        daemon.ask("kill")  # its alert now waits for an answer that never comes
        assert daemon.stop() == 0
        assert "broker_lost" not in alerts(daemon)


def test_a_reset_connection_is_noticed_and_its_alerts_go_out_on_the_next(tmp_path, sim):
    with (
        Mosquitto(tmp_path) as broker,
        running(tmp_path, sim, mqtt={"port": broker.port}) as daemon,
    ):
        daemon.await_log("Connected to the MQTT broker")
        broker.process.send_signal(signal.SIGSTOP)
        daemon.ask("kill")
        daemon.await_log('"halt"')
        broker.stop()  # with our alert unread, so the kernel resets the connection
        daemon.await_log("broker_lost")
        assert "the connection was lost" in daemon.log
        daemon.process.send_signal(signal.SIGSTOP)  # until we are listening again
        client = broker.start().client("mmbot/alerts")
        daemon.process.send_signal(signal.SIGCONT)
        await_message(client, "mmbot/alerts", code="broker_lost")
        assert [alert["code"] for alert in client.heard("mmbot/alerts")] == ["halt", "broker_lost"]


def test_a_lookup_that_hangs_holds_up_neither_quotes_nor_the_stop(tmp_path, sim):
    command = sys.executable, "-c", WITH_HUNG_LOOKUP
    with running(
        tmp_path, sim, command=command, mqtt={"host": "localhost", "port": free_port()}
    ) as daemon:
        sim.await_quotes("100")
        assert daemon.stop() == 0


def test_fix_market_data_gives_the_price_to_a_desk_that_has_none(tmp_path):
    market = write_desk(tmp_path / "exchange", 1, instrument_defaults={"reference_price": "87"})
    with Sim("--config", market, "--flow", "busy") as sim:
        tables = {"gateway": {"market_data": True}, "quoting": {"step_down": False}}
        desk_file = write_desk(tmp_path, sim.port, **tables)
        desk_file.write_text(desk_file.read_text().replace('reference_price = "100.00"', ""))
        daemon = Daemon(desk_file).start()
        try:
            sim.await_quotes("87", within="2")
            assert [price_set.source for price_set in daemon.records(PriceSet)] == ["feed"]
        finally:
            daemon.kill()
