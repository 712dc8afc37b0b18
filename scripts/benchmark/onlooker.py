"""Follows the dashboard's events as its page does, listens to MQTT, and feeds unchanged prices.

No browser draws the page: the operator's would be on another machine, and here it would take the
cores that are being timed. Each line on standard input gets the counts since the last one.
"""

import json
import sys
import time
from datetime import UTC, datetime
from http.client import HTTPConnection
from itertools import cycle
from threading import Thread

import paho.mqtt.client as paho

PRICES_A_SECOND = 100


def main(broker_port: str, web_port: str, *symbols: str) -> None:
    counts = dict.fromkeys(["page updates", "MQTT statuses", "MQTT prices"], 0)

    def follow_page() -> None:
        connection = HTTPConnection("127.0.0.1", int(web_port))
        connection.request("GET", "/events")
        for line in connection.getresponse():
            counts["page updates"] += line.startswith(b"data:")

    def hear_status(*_: object) -> None:
        counts["MQTT statuses"] += 1

    def feed_prices() -> None:
        for symbol in cycle(symbols):
            price = {"price": "100.00", "time": datetime.now(UTC).isoformat()}
            client.publish(f"mmbot/prices/{symbol}", json.dumps(price))
            counts["MQTT prices"] += 1
            time.sleep(1 / PRICES_A_SECOND)

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = hear_status
    client.connect("127.0.0.1", int(broker_port))
    client.subscribe("mmbot/status/#")
    client.loop_start()
    for job in (follow_page, feed_prices):
        Thread(target=job, daemon=True).start()
    for _ in sys.stdin:
        print(json.dumps(counts), flush=True)
        counts.update(dict.fromkeys(counts, 0))


if __name__ == "__main__":
    main(*sys.argv[1:])
