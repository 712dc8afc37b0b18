"""The application for a status, and the resignation of one. Clauses are the Regulation's."""

from datetime import date

from mmbot.config.desk_file import Config
from mmbot.errors import InputError
from mmbot.reports.letters.frame import BLANK, Draft, framed, member, named
from mmbot.reports.standing import (
    APPLICATION_WORKING_DAYS,
    RESIGNATION_WORKING_DAYS,
    Binding,
    granted_on,
    working_days_after,
)
from mmbot.reports.words import Voice
from mmbot.rules.calendar import DAY
from mmbot.words import Phrase


def application(
    config: Config, symbol: str, say: Voice, filed: date, start: date | None, until: date | None
) -> Draft:
    """With each field of the Regulation's Appendix 1."""
    mandate, status = config.mandates[symbol], config.settings.status
    decided = working_days_after(mandate.schedule, filed, APPLICATION_WORKING_DAYS)
    earliest = working_days_after(mandate.schedule, decided, 1)
    if start and start <= decided:
        raise InputError(
            Phrase(
                "bad_letter.too_soon", start=start, decided=decided, filed=filed, earliest=earliest
            )
        )
    start = start or max(earliest, granted_on(config, symbol) or earliest)
    if mandate.maturity and mandate.maturity <= start:
        raise InputError(Phrase("bad_letter.matures", symbol=symbol, maturity=mandate.maturity))
    binding = Binding.of(config, symbol, start)
    least, until = binding.free_from - DAY, until or status.until
    if until and until < least:
        raise InputError(
            Phrase("bad_letter.too_short", symbol=symbol, start=start, least=least, until=until)
        )
    key = "application.whole_life" if binding.whole_life else "application.term"
    terms = mandate.terms_on(start)
    client = status.client and say("application.client", client=status.client)
    body = [
        say(
            "application.request",
            member=member(config),
            securities=named(config, [symbol]),
            account=client or say("application.own"),
            term=say(key, first=start, last=until or least),
        ),
        say(
            "application.undertaking",
            specification=say.name(config.programmes[mandate.programme].title),
            mode=say.name(terms.mode) or BLANK,
            settlement=f"S-T+{terms.settlement_days}",
        ),
    ]
    notes = [say("application.note", day=decided), say("application.bar")]
    notes += [say("standing.listing_unknown")] * binding.listing_unknown
    return Draft(framed(config, say, filed, say("application.title"), body, sealed=True), notes)


def resignation(
    config: Config, symbol: str, say: Voice, filed: date, granted: date, start: date | None
) -> Draft:
    schedule, binding = config.mandates[symbol].schedule, Binding.of(config, symbol, granted)
    if binding.whole_life:
        doubt = Phrase("bad_letter.listing")
        raise InputError(
            Phrase(
                "bad_letter.whole_life",
                symbol=symbol,
                free_from=binding.free_from,
                listing_unknown=doubt * binding.listing_unknown,
            )
        )
    decided = working_days_after(schedule, filed, RESIGNATION_WORKING_DAYS)
    earliest = max(binding.free_from, working_days_after(schedule, decided, 1))
    if start and start < earliest:
        raise InputError(
            Phrase(
                "bad_letter.earliest",
                start=start,
                earliest=earliest,
                day=binding.free_from - DAY,
                decided=decided,
                filed=filed,
            )
        )
    body = [
        say(
            "resignation.request",
            member=member(config),
            securities=named(config, [symbol]),
            granted=granted,
            day=start or earliest,
        ),
        say("resignation.term", last=binding.free_from - DAY),
    ]
    text = framed(config, say, filed, say("resignation.title"), body, sealed=True)
    return Draft(text, [say("resignation.note", day=decided)])
