"""What a desk's bonds must satisfy, to be quoted by yield and held to a limit on DV01."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal

from mmbot.bonds.basis import Spread
from mmbot.bonds.curve import OLD_CURVE_DAYS
from mmbot.bonds.listed import ListedBond
from mmbot.bonds.refusal import Unpriceable
from mmbot.config.bonds import PRICE_KEYS
from mmbot.config.desk_file import Config
from mmbot.errors import InputError
from mmbot.files.text import first_few
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase, located


def typed_price(instrument: Instrument, day: date) -> Decimal | None:
    """What the desk file makes the price on that day, if anything."""
    if instrument.basis and instrument.bond:
        with suppress(Unpriceable):
            flows = instrument.bond.settled(instrument.mandate.settlement_day(day))
            return instrument.basis.price(flows)
    return instrument.reference_price


def check_bonds(config: Config, today: date) -> list[str]:
    """Raises InputError for what cannot work; returns warnings for what may not."""
    own = {s.symbol for s in config.settings.instruments if s.model_fields_set & {*PRICE_KEYS}}
    concerned: dict[str, list[str]] = {}
    for symbol, instrument in config.instruments.items():
        if instrument.bond and instrument.mandate.exemption(today) != "matured":
            for text in _check(config, instrument, instrument.bond, today, own=symbol in own):
                concerned.setdefault(text, []).append(symbol)
    return [located(first_few(symbols, 3), text) for text, symbols in concerned.items()]


def _check(
    config: Config, instrument: Instrument, bond: ListedBond, today: date, *, own: bool
) -> Iterator[str]:
    """What comes of time passing is only a warning, so that it keeps no restart from its orders."""
    mandate, basis = instrument.mandate, instrument.basis
    place = f"{config.path}: [[instruments]] {mandate.symbol}"
    needs_dv01 = config.settings.risk.max_dv01 and bond.stated_dv01 is None
    curve = basis.curve if isinstance(basis, Spread) else None
    try:
        flows = bond.settled(mandate.settlement_day(today))
        if basis and (curve or not isinstance(basis, Spread)):
            basis.price(flows)
    except Unpriceable as refusal:
        lasting = refusal is bond.vetting or refusal.cause == "out_of_range"
        if basis and own and lasting:
            raise InputError(located(place, Phrase("bond_check.refused", why=refusal))) from None
        if needs_dv01 and refusal is bond.vetting:
            raise InputError(located(place, Phrase("bond_check.no_dv01", why=refusal))) from None
        if basis or needs_dv01:
            yield Phrase("bond_check.unpriced" if basis else "bond_check.no_dv01", why=refusal)
        return
    if flows.face != mandate.face_value:
        yield Phrase("bond_check.face", face=flows.face, counted=mandate.face_value or "-")
    if basis and not isinstance(bond.vetting, Unpriceable):
        yield from bond.vetting.warnings
        if bond.outlives_row(flows.settlement):
            yield Phrase("bond_reason.outlived")
    if isinstance(basis, Spread) and not (curve or config.settings.mqtt):
        yield Phrase("bond_check.no_curve")
    if curve and abs((today - curve.moment.date()).days) > OLD_CURVE_DAYS:
        yield Phrase("bond_check.old_curve", day=curve.moment.date())
