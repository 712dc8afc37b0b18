"""What a desk file must satisfy to trade, beyond what judging a log needs."""

from datetime import date, timedelta
from itertools import combinations

from mmbot.config.bond_checks import check_bonds, typed_price
from mmbot.config.desk_file import Config
from mmbot.config.outgoing import check_outgoing
from mmbot.config.settings import FixSession
from mmbot.errors import InputError
from mmbot.files.text import first_few
from mmbot.fix.dialects import DIALECTS
from mmbot.rules.calendar import moves_known_until
from mmbot.trading.limits import limits_for
from mmbot.trading.quoter import NO_BOUNDS, Quoter
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase, located

NOTICE = timedelta(days=31)  # a daemon that starts in December will meet the next year


def check_for_trading(config: Config, today: date) -> list[str]:
    """Raises InputError for what cannot work; returns warnings for what may not."""
    _check_gateway(config)
    warnings = [text for name in config.sessions for text in check_session(config, name)]
    _check_sessions_differ(config)
    warnings += check_bonds(config, today)
    for symbol, instrument in config.instruments.items():
        place = f"{config.path}: [[instruments]] {symbol}"
        if not instrument.account:
            raise InputError(Phrase("bad_desk.no_account", place=place))
        warnings += [located(symbol, text) for text in _check_quotes(instrument, today, place)]
    unpriced = [symbol for symbol, i in config.instruments.items() if not i.typed]
    if unpriced and not (config.settings.mqtt or config.reads_books):
        warnings.append(Phrase("caution.unpriced", names=first_few(unpriced, 3)))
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
            raise InputError(Phrase("bad_desk.key_missing", path=config.path, name=name, key=key))
    check_outgoing(config, name)
    if section.session_hours:
        opens, closes = section.session_hours
        closed = [(closes, opens)] if closes <= opens else [(0, opens), (closes, 86_400)]
        duty = {span for mandate in config.mandates.values() for span in mandate.schedule.periods}
        if any(max(a, c) < min(b, d) for a, b in closed for c, d in duty):
            return [Phrase("session.duty_outside_hours", session=name)]
    return []


def _identity(table: FixSession) -> tuple[object, ...]:
    names = table.sender_comp_id, table.sender_sub_id, table.target_comp_id, table.target_sub_id
    return table.host, table.port, *names


def _check_sessions_differ(config: Config) -> None:
    for (first, one), (second, other) in combinations(config.sessions.items(), 2):
        if _identity(one) == _identity(other):
            place = f"{config.path}: [{second}]"
            raise InputError(Phrase("session.same", place=place, other=first))


def _check_gateway(config: Config) -> None:
    gateway, place = config.settings.gateway, f"{config.path}: [gateway]"
    for programme in config.programmes.values():
        if (programme.keeps == "quotes") != (gateway.dialect == "fix44-quotes"):
            raise InputError(
                Phrase(
                    "bad_desk.wrong_dialect",
                    place=place,
                    name=programme.name,
                    keeps=programme.keeps,
                    dialect=gateway.dialect,
                )
            )
    if gateway.dialect == "fix44-quotes" and not config.settings.desk.short_code:
        raise InputError(Phrase("bad_desk.no_short_code", path=config.path))
    if gateway.market_data and config.settings.market_data:
        raise InputError(Phrase("feed.twice", place=place))
    if gateway.dialect == "moex-asts":
        if gateway.market_data:
            raise InputError(Phrase("bad_desk.no_market_data", place=place))
        if len({instrument.account for instrument in config.instruments.values()}) > 1:
            raise InputError(Phrase("bad_desk.one_account", place=place))
    for tag, key in ((50, "sender_sub_id"), (57, "target_sub_id")):
        if getattr(gateway, key) and any(tag in s.extra_tags for s in config.sections.values()):
            raise InputError(Phrase("session.tag_twice", place=f"{place} {key}", tag=tag))
    try:
        DIALECTS[gateway.dialect](config.dialect_options())
    except InputError as error:
        raise InputError(located(config.path, error)) from None


def _check_quotes(instrument: Instrument, today: date, place: str) -> list[str]:
    mandate, price = instrument.mandate, typed_price(instrument, today)
    terms, quoting = mandate.terms_on(today), instrument.quoting
    limit = terms.max_spread_percent
    if mandate.exemption(today) == "matured":
        return []
    if quoting.spread_percent and quoting.spread_percent > limit:
        raise InputError(
            Phrase(
                "bad_desk.spread_over",
                place=place,
                spread_percent=quoting.spread_percent,
                limit=limit,
            )
        )
    if price is None:
        return []
    if Quoter(instrument).around(price, limit, NO_BOUNDS) is None:
        levels = Phrase("bad_desk.on_levels", levels=quoting.levels) if quoting.levels > 1 else ""
        raise InputError(
            Phrase(
                "bad_desk.no_quote",
                place=place,
                price=price,
                tick=instrument.tick,
                levels=levels,
                limit=limit,
            )
        )
    limits, size = limits_for(instrument, terms, price), terms.min_size
    accrued = instrument.bond.accrued(mandate.settlement_day(today)) if instrument.bond else 0
    too_low = {
        "max_order_size": limits.max_order_size < size,
        "max_order_value": limits.max_order_value < mandate.value(price, size) + size * accrued,
        "max_position": limits.max_position < mandate.position + size,
    }
    return [Phrase("caution.no_room", key=key) for key in too_low if too_low[key]]
