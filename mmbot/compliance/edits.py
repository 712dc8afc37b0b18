"""An edit counts from the moment it is made, so a day may have several sets of rules."""

from datetime import date, datetime
from typing import NamedTuple

from msgspec import structs

from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Terms
from mmbot.rules.readings import Reading

# These measure a day as a whole, so they cannot change for a part of it.
WHOLE_DAY_TERMS = (
    *("settlement_days", "skip_days_buy", "skip_days_sell", "skip_days_zero_position"),
    *("presence_minutes", "sufficient_volume", "reward_per_day", "reward_rate", "reward_factor"),
)
WHOLE_DAY_READINGS: frozenset[Reading] = frozenset({"skip_day_afterwards"})


class Stint(NamedTuple):
    """The rules in force from `since` to the day's next edit."""

    since: datetime
    mandate: Mandate
    terms: Terms

    def amended(self, at: datetime, mandate: Mandate, day: date) -> "Stint":
        """The next stint of a day whose duty has begun."""
        kept = {name: getattr(self.terms, name) for name in WHOLE_DAY_TERMS}
        strict = mandate.strict - WHOLE_DAY_READINGS | self.mandate.strict & WHOLE_DAY_READINGS
        terms = structs.replace(mandate.terms_on(day), **kept)
        return Stint(at, structs.replace(mandate, strict=strict), terms)
