"""Yields and curves from a broker."""

import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from mmbot.daemon.mqtt.curves import read_fed_curve
from mmbot.daemon.mqtt.prices import read_price
from mmbot.errors import InputError
from tests.daemon.surroundings import Sim, dashboard_url, fetch
from tests.support import bonds as made
from tests.support.command_line import mmbot
from tests.support.daemon import ZONE, Daemon, wait_for, write_desk
from tests.support.mosquitto import Mosquitto

TIME = "2026-12-21T21:00:00+03:00"
SAVED = json.loads(made.reply(params=[made.curve_record()]))


@pytest.mark.parametrize(
    ("message", "at"),
    [
        (SAVED, "2026-12-18T18:39:59+03:00"),
        (SAVED | {"time": TIME}, TIME),
        ({name.lower(): str(value) for name, value in made.CURVE.items()} | {"time": TIME}, TIME),
    ],
)
def test_a_curve_is_as_old_as_its_feed_says(message, at):
    fed = read_fed_curve(json.dumps(message).encode())
    assert (fed.at.isoformat(), fed.curve.rate(700)) == (
        at,
        pytest.approx(made.curve_fraction(700)),
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"time": None},
        {"G9": None},
        {"T1": 0},
        {"B1": 10**9},
        {"B2": "nan"},
        {"B3": [1]},
        {"B3": True},
    ],
    ids=str,
)
def test_a_damaged_curve_is_refused(changes):
    with pytest.raises(InputError):
        read_fed_curve(json.dumps(made.CURVE | {"time": TIME} | changes).encode())


@pytest.mark.parametrize("text", ['"16,25"', '"16%"', "null", "true", '"--1"', "NaN"])
def test_a_yield_that_is_no_number_is_refused(text):
    with pytest.raises(InputError, match="yield"):
        read_price(f'{{"yield": {text}, "time": "{TIME}"}}'.encode())


def test_the_daemon_quotes_from_a_fed_curve_and_a_fed_yield_and_shows_the_yields(tmp_path):
    today = datetime.now(ZONE).date()
    (row, payments), (other, _) = (made.regular_bond(name, today) for name in ("BOND", "OTHER"))
    made.write_board(tmp_path, row, other)
    programme = {"reference_data": "board.json", "terms": {"settlement_days": 0}}

    def clean(cost):
        return str((cost - row[0]["ACCRUEDINT"]) / 10)

    with Sim("--flow", "still") as sim, Mosquitto(tmp_path) as broker:
        tables = {"programme": programme, "mqtt": {"port": broker.port}, "web": {"port": 0}}
        path = write_desk(tmp_path, sim.port, ["OTHER", "BOND"], risk={"max_dv01": 10**6}, **tables)
        spread = path.read_text().replace('"BOND"', '"BOND", curve_spread_bp = 250')
        path.write_text(spread)
        daemon = Daemon(path).start()
        try:
            daemon.await_log("Connected to the MQTT broker")
            client, now = broker.client(), datetime.now(ZoneInfo("Europe/Moscow"))
            fresh = made.curve_record(now.date(), tradetime=f"{now:%H:%M:%S}")
            client.publish("mmbot/curve", made.reply(params=[fresh]))
            at = datetime.now(UTC).isoformat()
            client.publish("mmbot/prices/OTHER", {"yield": "13.5", "time": at})
            sim.await_quotes(clean(made.oracle_cost_over_curve(payments, 250, settles=today)))
            sim.await_quotes(clean(made.oracle_cost(payments, 13.5, today)), "OTHER")

            cost = 10 * float(sim.book["BOND", "buy"][0]) + row[0]["ACCRUEDINT"]
            percent, url = made.oracle_yield(payments, cost, today), dashboard_url(daemon)
            gauge = f'mmbot_bid_yield_percent{{symbol="BOND"}} {round(percent, 4)}\n'
            wait_for(lambda: gauge in fetch(f"{url}metrics").text, gauge)
            assert "mmbot_max_dv01 1e+06" in fetch(f"{url}metrics").text
            shown = mmbot("status", "--config", path).prose
            assert (f"Yields bid {percent:.2f}%" in shown, "desk's DV01" in shown) == (True, True)
            assert "100" in mmbot("ctl", "reprice", "OTHER", "--config", path).out
            sim.await_quotes("100", "OTHER")
        finally:
            daemon.kill()
