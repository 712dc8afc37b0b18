"""What a price is worked out from: a yield, or a spread over a curve."""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from mmbot.bonds.curve import Curve
from mmbot.bonds.flows import CashFlows
from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.valuation import rounded
from mmbot.words import Phrase

SpreadKind = Literal["z", "g"]


class Yield(Struct, frozen=True, tag_field="kind", tag="yield"):
    percent: Decimal

    def price(self, flows: CashFlows) -> Decimal:
        return rounded(flows.price_at(self.percent))


class Spread(Struct, frozen=True, tag_field="kind", tag="spread"):
    bp: Decimal
    measure: SpreadKind = "z"
    curve: Curve | None = None

    def price(self, flows: CashFlows) -> Decimal:
        if self.curve is None:
            raise Unpriceable("no_price", Phrase("bond_reason.no_curve"), "give_curve")
        price_at = flows.price_at_z_spread if self.measure == "z" else flows.price_at_g_spread
        return rounded(price_at(self.bp, self.curve))


Basis = Yield | Spread


class Working(Struct, frozen=True):
    """How one price was worked out, for the journal. The money is that of one bond."""

    basis: Basis
    settlement: date
    horizon: date
    face: Decimal
    accrued: Decimal

    @classmethod
    def of(cls, basis: Basis, flows: CashFlows) -> "Working":
        return cls(basis, flows.settlement, max(flows.payments), flows.face, flows.accrued)
