"""The exchange that a desk file describes."""

from datetime import datetime
from decimal import Decimal

from mmbot.config.bond_checks import typed_price
from mmbot.config.desk_file import Config
from mmbot.simulator.options import Options
from mmbot.simulator.security import Security

PRICE_FOR_WANT_OF_ANY = Decimal(100)


def securities_for(config: Config) -> list[Security]:
    today = datetime.now(config.zone).date()
    return [
        Security(
            symbol,
            typed_price(instrument, today) or config.last_prices.get(symbol, PRICE_FOR_WANT_OF_ANY),
            instrument.tick,
            instrument.lot_size,
            instrument.mandate,
            instrument.account,
            instrument.mode if config.sections[symbol].mode_tag else "",
            config.sections[symbol].mode_tag,
        )
        for symbol, instrument in config.instruments.items()
    ]


def options_for(config: Config) -> Options:
    gateway = config.settings.gateway
    return Options(
        dialect=gateway.dialect,
        member=gateway.sender_comp_id,
        cancel_on_disconnect=gateway.cancel_on_disconnect,
        status_requests=gateway.status_requests,
        max_messages_per_second=gateway.max_messages_per_second,
        short_code=config.settings.desk.short_code,
        providers_orders=any(i.quoting.accept_counter_orders for i in config.instruments.values()),
        sub_ids=(gateway.sender_sub_id, gateway.target_sub_id),
        crossing_flag=(gateway.crossing_tag, gateway.crossing_value),
    )
