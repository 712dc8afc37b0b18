"""The prices that a desk file's yields and spreads come to, for a trader to look over."""

from datetime import date
from decimal import Decimal

from rich.console import Console

from mmbot.bonds.basis import Spread
from mmbot.bonds.valuation import rounded
from mmbot.cli.language import say
from mmbot.cli.tables import print_table
from mmbot.config.bond_checks import typed_price
from mmbot.config.desk_file import Config
from mmbot.trading.settings import Instrument


def print_bonds(out: Console, config: Config, today: date) -> None:
    if bonds := [instrument for instrument in config.instruments.values() if instrument.basis]:
        days = sorted({instrument.mandate.settlement_day(today) for instrument in bonds})
        out.print(f"\n{say('bond_check.heading', days=days)}", style="bold")
        print_table(out, say("bond_check.columns").split("|"), (_row(i, today) for i in bonds))


def _row(instrument: Instrument, today: date) -> tuple[str | Decimal | None, ...]:
    basis, bond, symbol = instrument.basis, instrument.bond, instrument.mandate.symbol
    origin = say("bond_check.from_yield")
    if isinstance(basis, Spread):
        origin = say("bond_check.from_spread", measure=basis.measure.upper(), bp=basis.bp)
    if not (bond and (price := typed_price(instrument, today))):
        return symbol, origin, None, None, None, None
    day = instrument.mandate.settlement_day(today)
    percent, dv01 = rounded(bond.yield_at(price, day), 2), bond.dv01(price, day)
    return symbol, origin, price, percent, bond.accrued(day), dv01 and rounded(dv01)
