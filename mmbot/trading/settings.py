"""The desk file's `[quoting]` and `[risk]`, and an instrument with both applied to it."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from mmbot.bonds.basis import Basis
from mmbot.bonds.listed import ListedBond
from mmbot.rules.mandate import Mandate

MAX_QUANTITY = 10**12
Amount = Annotated[Decimal, Field(gt=0, le=10**18, decimal_places=10)]
Share = Annotated[Decimal, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=MAX_QUANTITY)]
Size = Annotated[int, Field(gt=0, le=MAX_QUANTITY)]
Seconds = Annotated[float, Field(ge=0, le=86_400)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Quoting(Section):
    step_down: bool = True
    cool_off_seconds: Seconds = 0
    spread_fraction: Annotated[Decimal, Field(gt=0, le=1)] = Decimal("0.6")
    spread_percent: Amount | None = None  # outranks the fraction
    lean: Share = Decimal("0.5")
    lean_range: Size | None = None
    target_position: int | None = None
    extra_size: Count = 0
    levels: Annotated[int, Field(ge=1, le=10)] = 1
    level_step_ticks: Size = 1
    level_size: Size | None = None
    move_threshold: Share = Decimal("0.1")
    warn_seconds: Seconds = 120
    presence_margin_seconds: Seconds = 120
    stop_at_reward_cap: bool = False
    accept_counter_orders: bool = False
    allow_crossing: bool = False


class Risk(Section):
    """A limit left unset is derived from the programme: see `limits`."""

    collar_percent: Amount | None = None
    max_order_size: Size | None = None
    max_order_value: Amount | None = None
    max_position: Count | None = None
    max_cash: Amount | None = None
    max_daily_loss: Amount | None = None
    max_dv01: Amount | None = None
    allow_short_sales: bool = False
    max_fills_per_minute: Size = 120
    max_rejects: Annotated[int, Field(ge=1, le=100)] = 6
    stale_price_seconds: Annotated[float, Field(gt=0, le=86_400)] = 30
    price_jump_percent: Amount = Decimal(5)


DESK_WIDE_LIMITS = ("max_cash", "max_daily_loss", "max_dv01")


@dataclass(frozen=True)
class Instrument:
    mandate: Mandate
    tick: Decimal
    lot_size: int = 1
    account: str = ""
    mode: str = ""
    reference_price: Decimal | None = None
    quoting: Quoting = Quoting()  # noqa: RUF009 - frozen
    risk: Risk = Risk()  # noqa: RUF009 - frozen
    basis: Basis | None = None  # in place of `reference_price`
    bond: ListedBond | None = field(default=None, compare=False)

    @property
    def typed(self) -> Decimal | Basis | None:
        """What the desk file says of the price."""
        return self.basis or self.reference_price

    def retuned(self, other: "Instrument") -> "Instrument":
        """With those of the other's settings that may change while the daemon runs."""
        changing = "reference_price", "basis", "bond", "quoting", "risk"
        return replace(self, **{name: getattr(other, name) for name in changing})
