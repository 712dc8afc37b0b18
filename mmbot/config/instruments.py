"""Joins each instrument of a desk file with its programme, its defaults and its reference data."""

from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from mmbot.config.bonds import PRICE_KEYS, BondData
from mmbot.config.programme_file import load_programme, programme_path, read_terms
from mmbot.config.settings import InstrumentSection, Settings
from mmbot.config.toml_file import beside
from mmbot.errors import InputError
from mmbot.files.iss import BOND_BOARD, Securities, Security, read_response, securities_of
from mmbot.market import BUY, SELL
from mmbot.rules.calendar import Schedule
from mmbot.rules.mandate import Mandate
from mmbot.rules.programme import Listing, Programme
from mmbot.trading.settings import DESK_WIDE_LIMITS, Instrument, Section
from mmbot.words import Phrase, located, message_of

SectionT = TypeVar("SectionT", bound=Section)


class Binder:
    def __init__(self, path: Path, settings: Settings) -> None:
        self._path, self._settings = path, settings
        self._loaded: dict[str, Programme] = {}
        self.programmes: dict[str, Programme] = {}
        self.instruments: dict[str, Instrument] = {}
        self.sections: dict[str, InstrumentSection] = {}
        self.last_prices: dict[str, Decimal] = {}
        self.warnings: list[str] = []
        main = self._programme(settings.programme.rules, settings.programme.terms)
        data, board = settings.programme.reference_data, settings.instrument_defaults.mode
        self._reference = read_response(beside(path, data)) if data else None
        self._boards: dict[str, Securities] = {}
        self._securities = self._on_board(board or BOND_BOARD)
        self._bonds = BondData(path, settings, self._reference)
        self._check_one_price(settings.instrument_defaults, "[instrument_defaults]")
        for section in settings.instruments:
            self._bind(section)
        if settings.programme.all_instruments:
            self._bind_the_rest(main)
        if not self.instruments:
            raise InputError(Phrase("bad_desk.no_instruments", path=path))

    def _bind_the_rest(self, programme: Programme) -> None:
        if not programme.listings:
            raise self._error(
                "[programme] all_instruments", Phrase("bad_desk.lists_none", name=programme.name)
            )
        left_out: dict[str, list[str]] = {}
        for symbol in programme.listings:
            if symbol in self.instruments:
                continue
            if reason := self._no_reference_data(symbol):
                left_out.setdefault(reason, []).append(symbol)
            else:
                self._bind(InstrumentSection(symbol=symbol))
        for reason, symbols in left_out.items():
            self.warnings.append(
                Phrase("bad_desk.left_out", count=len(symbols), reason=reason, symbols=[*symbols])
            )

    def _on_board(self, board: str) -> Securities | None:
        if self._reference and board not in self._boards:
            self._boards[board] = securities_of(self._reference, board)
        return self._boards.get(board)

    def _security(self, section: InstrumentSection) -> Security | None:
        """On its own board, or else on the desk's."""
        boards = self._on_board(section.mode) if section.mode else None, self._securities
        return next(filter(None, (b.usable.get(section.symbol) for b in boards if b)), None)

    def _check_one_price(self, section: Section, place: str) -> None:
        if len(keys := [key for key in PRICE_KEYS if key in section.model_fields_set]) > 1:
            raise self._error(place, Phrase("bond_check.one_price", keys=keys))

    def _no_reference_data(self, symbol: str) -> str:
        if not self._securities or symbol in self._securities.usable:
            return ""
        return self._securities.unusable.get(symbol, Phrase("bad_desk.no_reference"))

    def _bind(self, written: InstrumentSection) -> None:
        settings, symbol = self._settings, written.symbol
        place = f"[[instruments]] {symbol}"
        if symbol in self.instruments:
            raise self._error(place, Phrase("bad_desk.named_twice"))
        self._check_one_price(written, place)
        section = self._completed(written)
        if section.tick is None:
            reason = self._no_reference_data(symbol)
            raise self._error(
                place, Phrase("bad_desk.no_tick") + (" (" + reason + ")" if reason else "")
            )
        if shared := section.risk.model_fields_set.intersection(DESK_WIDE_LIMITS):
            raise self._error(place, Phrase("bad_desk.shared_risk", shared=min(shared)))
        if "allow_crossing" in section.quoting.model_fields_set:
            raise self._error(place, Phrase("bad_desk.shared_crossing"))
        self.sections[symbol] = section
        self.instruments[symbol] = Instrument(
            mandate=self._mandate(section, place),
            tick=section.tick,
            lot_size=section.lot_size,
            account=section.account or settings.desk.account,
            mode=section.mode,
            reference_price=section.reference_price,
            quoting=_overlaid(settings.quoting, section.quoting),
            risk=_overlaid(settings.risk, section.risk),
            basis=self._bonds.basis(section),
            bond=self._bonds.bond(section),
        )

    def _completed(self, section: InstrumentSection) -> InstrumentSection:
        """What is written for the instrument outranks reference data, which outranks defaults."""
        known = _given(self._settings.instrument_defaults)
        if section.model_fields_set.intersection(PRICE_KEYS):
            known = {key: value for key, value in known.items() if key not in PRICE_KEYS}
        if self._settings.gateway.dialect == "moex-asts":
            known.setdefault("mode", BOND_BOARD)  # ASTS refuses an order without a board
        if security := self._security(section):
            for key in ("name", "tick", "face_value", "lot_size", "maturity"):
                if value := getattr(security, key):
                    known[key] = value
            if security.last_price:
                self.last_prices[section.symbol] = security.last_price
        return section.model_copy(update=known | _given(section))

    def _mandate(self, section: InstrumentSection, place: str) -> Mandate:
        chosen, hours = self._settings.programme, self._settings.schedule
        rules = section.rules or chosen.rules
        own_terms = (chosen.terms if rules == chosen.rules else {}) | section.terms
        programme = self._programme(rules, own_terms)
        terms = programme.terms_for(section.symbol)
        if not any(in_force for _, in_force in terms):
            raise self._error(place, Phrase("bad_desk.not_listed", name=programme.name))
        listings = (edition.listings.get(section.symbol) for edition in programme.editions[::-1])
        listing = next(filter(None, listings), Listing(symbol=section.symbol))
        if section.face_value is None and any(t and t.reward_rate for _, t in terms):
            raise self._error(place, Phrase("bad_desk.no_face"))
        days = programme.calendar.under(hours.own_days)
        return Mandate(
            symbol=section.symbol,
            name=section.name or listing.name,
            programme=programme.name,
            currency=programme.currency,
            terms=terms,
            schedule=Schedule(
                country=programme.country,
                timezone=hours.timezone,
                periods=section.periods or hours.periods,
                extra_trading_days=days.extra_trading_days,
                closed_days=days.closed_days,
                extra_settlement_days=days.extra_settlement_days,
                no_settlement_days=days.no_settlement_days,
                start_tolerance_seconds=hours.start_tolerance_seconds,
            ),
            face_value=section.face_value,
            position=section.position,
            maturity=min(filter(None, (section.maturity, listing.maturity)), default=None),
            status_start=section.status_start or chosen.status_start,
            no_trade_days=section.no_trade_days,
            skip_days=frozenset(
                {(day, BUY) for day in section.skip_buy}
                | {(day, SELL) for day in section.skip_sell}
            ),
            strict=chosen.strict,
        )

    def _programme(self, rules: str, own_terms: dict[str, Any]) -> Programme:
        key = f"{rules} {own_terms}"
        if key not in self._loaded:
            try:
                path = programme_path(rules, self._path.parent)
            except InputError as error:
                raise self._error("rules", message_of(error)) from None
            # Checked alone first, so that a mistake is reported against the file that holds it.
            least = {"min_size": 1, "max_spread_percent": 1, "step_down_volume": 1}
            read_terms(self._path, ("programme", "terms"), least, own_terms)
            programme = self._loaded[key] = load_programme(path, own_terms)
            self.programmes.setdefault(programme.name, programme)
        return self._loaded[key]

    def _error(self, place: str, cause: str) -> InputError:
        return InputError(located(self._path, place, cause))


def _given(section: Section) -> dict[str, Any]:
    return {key: getattr(section, key) for key in section.model_fields_set}


def _overlaid(general: SectionT, own: SectionT) -> SectionT:
    return general.model_copy(update=_given(own)) if own.model_fields_set else general
