"""The faults that come at a time of their own. Each is a generator: see `stage.Course`."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from mmbot.simulator.faults.spells import machine, markets, operator, orders
from mmbot.simulator.faults.stage import Course, Stage

Time = Literal[
    "first",  # once, before the bot's first start
    "day",  # once or twice, in the faulty part of the day
    "evening",  # once, shortly before the close
    "night",  # once, after it
]


class Spell(NamedTuple):
    cast: Callable[[Stage], Course]
    time: Time = "day"


BOOK = {
    "crash": Spell(machine.crash),
    "gateway closed": Spell(machine.gateway_closed),
    "clock stepped": Spell(machine.clock_stepped),
    "freeze": Spell(machine.freeze),
    "sleep": Spell(machine.sleep),
    "down overnight": Spell(machine.down_overnight, "evening"),
    "start with a wrong clock": Spell(machine.start_with_a_wrong_clock, "night"),
    "session closed for the night": Spell(machine.session_closed, "night"),
    "rejects": Spell(markets.rejects),
    "suspension": Spell(markets.suspension),
    "suspended since yesterday": Spell(markets.suspended_since_yesterday, "first"),
    "market halted": Spell(markets.halted),
    "another mode suspended": Spell(markets.another_mode_suspended),
    "clearing pause": Spell(markets.clearing_pause),
    "price band": Spell(markets.price_band),
    "one-sided book": Spell(markets.one_sided_book),
    "sellers come": Spell(markets.sellers_come),
    "price falls": Spell(markets.price_falls),
    "price gaps overnight": Spell(markets.price_gaps, "night"),
    "order removed": Spell(orders.removed),
    "order rejected late": Spell(orders.rejected_late),
    "order suspended": Spell(orders.suspended),
    "order restated": Spell(orders.restated),
    "puzzling report": Spell(orders.puzzling_report),
    "orders that do not rest": Spell(orders.that_do_not_rest),
    "trade undone": Spell(orders.trade_undone),
    "bust puts an order back": Spell(orders.bust_puts_back),
    "earlier day's trade undone": Spell(orders.earlier_trade_undone),
    "kill": Spell(operator.kill),
    "position entered": Spell(operator.position_entered),
    "deliveries entered": Spell(operator.deliveries_entered),
    "outage confirmed late": Spell(operator.outage_confirmed_late),
    "limit lowered": Spell(operator.limit_lowered),
    "price mistyped": Spell(operator.price_mistyped),
    "restart": Spell(operator.restart),
    "instrument taken out": Spell(operator.instrument_taken_out),
    "hours edited afterwards": Spell(operator.hours_edited, "evening"),
    "skip day claimed late": Spell(operator.skip_day_claimed_late),
}
