"""A dry run's feed for the bonds that are quoted by yield or spread.

Each morning such a bond's market opens at the price that the desk file gives it. One with a yield
is fed the yield of the market's price. One with a spread is fed only the curve, so its market
wanders and its quotes do not, until the curve shifts and takes both along.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from msgspec import structs

from mmbot.bonds.basis import Spread, Yield
from mmbot.bonds.curve import Curve
from mmbot.bonds.refusal import Unpriceable
from mmbot.bonds.valuation import rounded
from mmbot.config.bond_checks import typed_price
from mmbot.config.desk_file import Config
from mmbot.errors import InputError
from mmbot.simulator.exchange import Exchange
from mmbot.trading.prices import Fed
from mmbot.words import located


class BondFeed:
    def __init__(self, config: Config, exchange: Exchange) -> None:
        self._exchange = exchange
        self._bonds = {s: i for s, i in config.instruments.items() if i.basis}
        spreads = (i.basis for i in self._bonds.values() if isinstance(i.basis, Spread))
        self.curve: Curve | None = next((spread.curve for spread in spreads), None)
        self.shifted: tuple[Decimal, datetime] | None = None

    @property
    def symbols(self) -> list[str]:
        return [*self._bonds]

    @property
    def lacks_curve(self) -> bool:
        return not self.curve and any(isinstance(i.basis, Spread) for i in self._bonds.values())

    def as_fed(self, symbol: str, price: Decimal) -> Fed:
        """What cannot be worked out is fed as a price, as the desk's own feed would have to."""
        instrument = self._bonds.get(symbol)
        if instrument and instrument.bond:
            settlement = instrument.mandate.settlement_day(self._exchange.today)
            with suppress(Unpriceable):
                flows = instrument.bond.settled(settlement)
                if isinstance(instrument.basis, Yield):
                    return Yield(rounded(flows.yield_at(price)))
                return self.curve or price
        return price

    def shifted_curve(self, bp: Decimal, at: datetime) -> Curve:
        assert self.curve
        try:
            return self.curve.shifted(bp, at)
        except ValueError as error:
            raise InputError(located("--curve-shift", error)) from None

    def shift_to(self, curve: Curve, bp: Decimal) -> None:
        self.curve, self.shifted = curve, (bp, curve.moment)
        self.move_markets()

    def move_markets(self) -> None:
        for symbol, instrument in self._bonds.items():
            basis, tick = instrument.basis, instrument.tick
            if isinstance(basis, Spread):
                basis = structs.replace(basis, curve=self.curve)
            price = typed_price(replace(instrument, basis=basis), self._exchange.today)
            if price and (flow := self._exchange.flows.get(symbol)):
                flow.rescale(replace(flow.scale, price=max(1, round(price / tick)) * tick))
