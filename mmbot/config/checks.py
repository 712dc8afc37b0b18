"""What a desk file must satisfy to trade, beyond what judging a log needs."""

from datetime import date, timedelta

from mmbot.config.desk_file import Config
from mmbot.config.outgoing import check_outgoing
from mmbot.errors import InputError
from mmbot.files.text import first_few
from mmbot.fix.dialects import DIALECTS
from mmbot.rules.calendar import moves_known_until
from mmbot.trading.limits import limits_for
from mmbot.trading.quoter import NO_BOUNDS, Quoter
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase

NOTICE = timedelta(days=31)  # a daemon that starts in December will meet the next year


def check_for_trading(config: Config, today: date) -> list[str]:
    """Raises InputError for what cannot work; returns warnings for what may not."""
    _check_gateway(config)
    warnings = [text for name in config.sessions for text in check_session(config, name)]
    for symbol, instrument in config.instruments.items():
        place = f"{config.path}: [[instruments]] {symbol}"
        if not instrument.account:
            raise InputError(f"{place}: no account: set it here, or under [desk]")
        warnings += [f"{symbol}: {text}" for text in _check_quotes(instrument, today, place)]
    unpriced = [symbol for symbol, i in config.instruments.items() if not i.reference_price]
    if unpriced and not (config.settings.mqtt or config.settings.gateway.market_data):
        named = first_few(unpriced, 3)
        until = "no quotes until `mmbot ctl price`"
        warnings.append(f"{named}: no reference_price and no feed, so {until}")
    return warnings + check_calendars(config, today)


def check_calendars(config: Config, *days: date) -> list[str]:
    """Warnings for the years of these days, if nothing says when the exchange trades in them."""
    warnings = []
    for year in sorted({day.year for day in days} - config.settings.schedule.years):
        for programme in config.programmes.values():
            own_years, known = programme.calendar.years, moves_known_until(programme.country)
            if own_years and year not in own_years:
                warnings.append(Phrase("calendar.exchange", programme=programme.name, year=year))
            elif not own_years and known and year > known:
                warnings.append(Phrase("calendar.country", country=programme.country, year=year))
    return list(dict.fromkeys(warnings))


def check_session(config: Config, name: str) -> list[str]:
    """Raises InputError for what cannot work; returns warnings for what may not."""
    section = config.sessions[name]
    for key in ("sender_comp_id", "target_comp_id"):
        if not getattr(section, key):
            raise InputError(f"{config.path}: [{name}] {key}: is missing")
    check_outgoing(config, name)
    if section.session_hours:
        opens, closes = section.session_hours
        closed = [(closes, opens)] if closes <= opens else [(0, opens), (closes, 86_400)]
        duty = {span for mandate in config.mandates.values() for span in mandate.schedule.periods}
        if any(max(a, c) < min(b, d) for a, b in closed for c, d in duty):
            return [Phrase("session.duty_outside_hours", session=name)]
    return []


def _check_gateway(config: Config) -> None:
    gateway, place = config.settings.gateway, f"{config.path}: [gateway]"
    for programme in config.programmes.values():
        if (programme.keeps == "quotes") != (gateway.dialect == "fix44-quotes"):
            raise InputError(
                f"{place} dialect: {programme.name} keeps {programme.keeps}, "
                f"which {gateway.dialect} does not carry"
            )
    if gateway.dialect == "fix44-quotes" and not config.settings.desk.short_code:
        raise InputError(f"{config.path}: [desk] short_code: is missing, and every Quote needs it")
    if gateway.dialect == "moex-asts":
        if gateway.market_data:
            raise InputError(f"{place} market_data: moex-asts has none on this session")
        if len({instrument.account for instrument in config.instruments.values()}) > 1:
            raise InputError(f"{place}: one identifier has one account; run a daemon for each")
    for tag, key in ((50, "sender_sub_id"), (57, "target_sub_id")):
        if getattr(gateway, key) and any(tag in s.extra_tags for s in config.sections.values()):
            raise InputError(Phrase("session.tag_twice", place=f"{place} {key}", tag=tag))
    try:
        DIALECTS[gateway.dialect](config.dialect_options())
    except InputError as error:
        raise InputError(f"{config.path}: {error}") from None


def _check_quotes(instrument: Instrument, today: date, place: str) -> list[str]:
    mandate, price = instrument.mandate, instrument.reference_price
    terms, quoting = mandate.terms_on(today), instrument.quoting
    limit = terms.max_spread_percent
    if mandate.exemption(today) == "matured":
        return []
    if quoting.spread_percent and quoting.spread_percent > limit:
        raise InputError(
            f"{place}: spread_percent {quoting.spread_percent} is over the {limit}% limit"
        )
    if price is None:
        return []
    if Quoter(instrument).around(price, limit, NO_BOUNDS) is None:
        levels = f" on {quoting.levels} levels" if quoting.levels > 1 else ""
        raise InputError(
            f"{place}: no compliant quote exists: at {price}, a tick of {instrument.tick}{levels} "
            f"does not fit inside the {limit}% limit"
        )
    limits, size = limits_for(instrument, terms, price), terms.min_size
    too_low = {
        "max_order_size": limits.max_order_size < size,
        "max_order_value": limits.max_order_value < mandate.value(price, size),
        "max_position": limits.max_position < mandate.position + size,
    }
    return [f"[risk] {key} leaves no room for the minimum size" for key in too_low if too_low[key]]
