"""What `mmbot sim` prints."""

from mmbot.cli.officer.verdicts import MOST_BREACHES_SHOWN
from mmbot.compliance.verdict import FAULTS
from mmbot.config.desk_file import Config
from mmbot.config.settings import LOOPBACK
from mmbot.files.text import one_line
from mmbot.simulator.exchange import Exchange
from mmbot.simulator.referee import Entry

_WORDS = {
    "rest": "{side} {quantity:,} at {price:f} rests",
    "withdrawn": "{side} withdrawn",
    "removed": "{side} removed by the exchange",
    "fill": "TRADE: the member's {side}, {quantity:,} at {price:f}",
    "correct": "trade {trade_id} is now for {quantity:,}",
    "counter": "counter order {trade_id} for {quantity:,} meets the {side} Quote",
    "answer": "counter order {trade_id} answered",
}


class Commentary:
    def __init__(self, exchange: Exchange, config: Config | None, *, quiet: bool) -> None:
        self._exchange, self._config = exchange, config
        self._zone = config.zone if config else None
        exchange.floor.on_notice = self._say
        exchange.floor.on_entry = None if quiet else self._entry

    def listening(self, port: int) -> None:
        print(f"Simulated exchange listening on {LOOPBACK}:{port}. Ctrl-C stops it.")
        if not self._config:
            print("It takes any member, dialect and instrument, at all hours.", flush=True)
            return
        markets = self._exchange.markets.values()
        open_now = sum(market.is_open for market in markets)
        print(f"{self._config.programme.name} over {self._exchange.options.dialect}: ", end="")
        print(f"{open_now} of {len(markets)} instruments trade at this hour.", flush=True)

    def sum_up(self) -> None:
        print(f"\nStopped. Members' trades: {self._exchange.trade_count:,}.")
        if not self._config:
            print("No verdict: the referee takes its rules from a desk file (--config).")
            return
        rulings = self._exchange.rulings()
        print("The referee's verdict:" if rulings else "The referee has had no duty time to judge.")
        for ruling in rulings:
            verdict = ruling.verdict.replace("_", " ") + ("" if ruling.complete else " so far")
            if ruling.presence_seconds:
                minutes, seconds = divmod(ruling.presence_seconds, 60)
                verdict = verdict.replace("failed so far", "not met yet")
                verdict += f", present {minutes}:{seconds:02}"
            print(f"{ruling.date}  {ruling.instrument}  {verdict}")
            for offence in ruling.offences[:MOST_BREACHES_SHOWN]:
                start, end = (at.astimezone(self._zone) for at in (offence.start, offence.end))
                print(f"    {start:%H:%M:%S} to {end:%H:%M:%S}  {FAULTS[offence.fault]}")

    def _entry(self, symbol: str, entry: Entry) -> None:
        self._say(f"{symbol}  {_WORDS.get(entry.event, entry.event).format(**entry._asdict())}")

    def _say(self, text: str) -> None:
        at = self._exchange.floor.at.astimezone(self._zone)
        print(f"{at:%H:%M:%S}  {one_line(text)}", flush=True)
