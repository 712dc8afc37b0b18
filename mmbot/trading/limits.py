"""The risk limits in force: what the desk file sets, and otherwise what the programme implies."""

from decimal import Decimal

from mmbot.risk.limits import Limits
from mmbot.rules.programme import Terms
from mmbot.trading.settings import Instrument

COLLAR_SPREADS = 2
ORDER_SIZES = 10
POSITION_SIZES = 50


def limits_for(instrument: Instrument, terms: Terms, price: Decimal) -> Limits:
    """`price` is the day's first, so that a runaway feed cannot raise the limits with it."""
    risk, quoting, mandate = instrument.risk, instrument.quoting, instrument.mandate
    size = max(terms.min_size, instrument.lot_size)
    quoted = max(size + quoting.extra_size, quoting.level_size or 0) + instrument.lot_size
    order_size = risk.max_order_size or max(ORDER_SIZES * size, quoted)
    position = risk.max_position
    if position is None:
        held = max(abs(mandate.position), abs(quoting.target_position or 0))
        position = held + max(POSITION_SIZES * size, 2 * quoted * quoting.levels)
    return Limits(
        collar_percent=risk.collar_percent or COLLAR_SPREADS * terms.max_spread_percent,
        max_order_size=order_size,
        max_order_value=risk.max_order_value or 2 * mandate.value(price, order_size),
        max_position=position,
        cash=2 * mandate.value(price, position),
        daily_loss=mandate.value(price, size + quoting.extra_size),
    )
