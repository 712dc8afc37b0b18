"""Where one instrument's reference price comes from, and what the journal knows of it.

It is typed in the desk file, given by the operator, or fed. A bond's may be typed or fed as a yield
or a spread; it then keeps its `working`, and is worked out again for each settlement day.
"""

from datetime import date, datetime
from decimal import Decimal

from msgspec import structs

from mmbot.bonds.basis import Basis, Spread, Working, Yield
from mmbot.bonds.curve import OLD_CURVE_DAYS, Curve
from mmbot.bonds.listed import unlisted
from mmbot.bonds.refusal import Unpriceable
from mmbot.clock import Now
from mmbot.record import Alert, Recorder
from mmbot.risk.limits import differs
from mmbot.trading.prices import BestPrices, Fed, PriceRefusal, Reference
from mmbot.trading.records import PriceSet
from mmbot.trading.settings import Instrument
from mmbot.words import Phrase, message_of

MARK_PERCENT = Decimal("0.02")  # a fed price that moves less than this is not worth a record


class Pricing:
    def __init__(self, instrument: Instrument, record: Recorder) -> None:
        self.instrument, self._record = instrument, record
        self.reference = Reference(instrument.reference_price)
        self.on_record = instrument.reference_price
        self._working_on_record: Working | None = None
        self._configured: Decimal | Basis | None = instrument.reference_price
        self.waits = self._told = False  # for the operator's word on `_configured`
        self._worked_for: date | None = None
        self._blanked: Decimal | None = None  # what stood before the desk file had no price

    @property
    def spread(self) -> Spread | None:
        """The one to put over a fed curve. While a new one waits, it is the old, if any."""
        basis = (self._spread_in_use if self.waits else None) or self.instrument.basis
        return basis if isinstance(basis, Spread) else None

    @property
    def _spread_in_use(self) -> Spread | None:
        working = self.reference.working
        return working.basis if working and isinstance(working.basis, Spread) else None

    @property
    def _is_mark_only(self) -> bool:
        """The price is left from before the desk file changed, and may be of any age."""
        return bool(self.reference.unpriced) and not self.reference.working

    @property
    def _before(self) -> Decimal | None:
        return self.reference.price or self._blanked

    def reconfigure(self, instrument: Instrument) -> None:
        self.instrument, self._worked_for = instrument, None

    def take(self, price_set: PriceSet) -> None:
        self._configured, self.waits = price_set.configured, price_set.waits
        self.reference.fix(price_set.price, price_set.source, price_set.working)
        if price_set.mark_only:
            self.reference.unpriced = Phrase("bond.mark_only")
        self.note_recorded()

    def overrule(self, price: Decimal, settlement: date, now: datetime) -> None:
        """By the operator, who does not vouch by that for a spread that waits."""
        self.reference.fix(price, "operator")
        self._configured, typed = self.instrument.typed, self._typed_if_priceable(settlement)
        self.waits &= isinstance(self._configured, Spread) and (not typed or self._is_jump(typed))
        self._put_on_record(now)

    def recall(self, price: Decimal | None, working: Working | None) -> None:
        """From a request in the journal."""
        reference = self.reference
        if reference.source == "file" and price != reference.price:
            self._configured = price
        unpriced = reference.unpriced  # its orders were then cancelled
        reference.fix(price, reference.source, working)
        reference.unpriced = unpriced
        self.note_recorded()

    def note_recorded(self) -> None:
        self.on_record, self._working_on_record = self.reference.price, self.reference.working

    def as_record(self, at: datetime) -> PriceSet | None:
        if self.on_record is None:
            return None
        symbol, source = self.instrument.mandate.symbol, self.reference.source
        origin = self._configured, self.waits, self._working_on_record, self._is_mark_only
        return PriceSet(at, symbol, self.on_record, source, *origin)

    def feed(
        self, fed: Fed, at: datetime, market: BestPrices, settlement: date, now: Now
    ) -> PriceRefusal | None:
        was_fed, working = self.reference.source == "feed", None
        tries_typed = self.waits and isinstance(fed, Curve) and not self._spread_in_use
        if not isinstance(fed, Decimal):
            if not (basis := fed if isinstance(fed, Yield) else self._over(fed)):
                return "unpriceable"
            try:
                fed, working = self._work_out(basis, settlement)
            except Unpriceable:
                return "unpriceable"
        if tries_typed and self._is_jump(fed):  # a second curve would only repeat a slip
            self._tell_of_waiting(Phrase("bond.waits", why=self._too_far(fed)), now.utc)
            return "jump"
        refusal = self.reference.feed(fed, at, market, now, self.instrument.risk, working)
        if not refusal and (tries_typed or not was_fed):
            self.waits &= not tries_typed
            self._put_on_record(now.utc)
        return refusal

    def keep_mark(self, now: datetime) -> None:
        """After a restart, today's trades are marked at the last price on record."""
        price, known = self.reference.price, self.on_record
        if price and known and differs(price, known, MARK_PERCENT):
            self._put_on_record(now)

    def review(self, settlement: date, now: datetime) -> bool:
        """Returns whether the desk file has given a new price."""
        retyped = _differ(self._configured, self.instrument.typed)
        if retyped:
            self._take_typed(settlement, now)
        if self.instrument.bond and settlement != self._worked_for:
            last, self._worked_for = self._worked_for, settlement
            self._work_out_again(settlement, now)
            if last and self.reference.working:  # a start or a reload has its own warnings
                self._tell_of_old_data(last, settlement, now)
        if self.waits and not self._told and self._is_jump(self._typed_if_priceable(settlement)):
            self._tell_of_waiting(self.why_waits(settlement), now)
        return retyped and not self.waits

    def reprice(self, settlement: date, now: Now) -> None:
        """The operator vouches for the desk file. A fed curve serves only while it is fresh."""
        if now.monotonic >= self.reference.fresh_until:
            self.reference.fix(self.reference.price, "file")
        self._take_typed(settlement, now.utc, vouched_for=True)

    def _take_typed(self, settlement: date, now: datetime, *, vouched_for: bool = False) -> None:
        """The desk file has changed, by a reload or over a restart. A slip there is a jump too."""
        reference, self._configured = self.reference, self.instrument.typed
        self.waits = self._told = False
        try:
            price, working = self._typed_price(settlement)
        except Unpriceable as refusal:
            reference.fix(reference.price, "file")  # it still marks today's trades
            reference.unpriced = message_of(refusal)
            unchecked = isinstance(self._configured, Spread) and bool(self._before)
            self.waits = unchecked and not vouched_for
        else:
            if self._is_jump(price) and not vouched_for:
                self.waits = True
            elif price and working and self._fed_curve() and isinstance(working.basis, Spread):
                reference.restate(price, working)
            else:
                self._blanked = self._before
                reference.fix(price, "file", working)
        self._put_on_record(now)

    def why_waits(self, settlement: date) -> str:
        try:
            price, working = self._typed_price(settlement)
        except Unpriceable as refusal:
            return Phrase("bond.unpriced", why=refusal)
        if working:
            return Phrase("bond.waits", why=self._too_far(price))
        return Phrase("desk.price_waits", typed=str(price), **self._jump_figures(price))

    def _work_out_again(self, settlement: date, now: datetime) -> None:
        """For a new day, or by new data. The price stays as fresh as it was."""
        reference, before = self.reference, self.reference.working
        follows_file = reference.source == "file" and (self._is_mark_only or not self.waits)
        if not (basis := self.instrument.basis if follows_file else before and before.basis):
            return
        try:
            price, working = self._work_out(basis, settlement)
        except Unpriceable as refusal:
            reference.unpriced = message_of(refusal)
            return
        if self._is_jump(price):
            reference.unpriced = self._too_far(price)
            return
        reference.restate(price, working)
        self.waits &= not follows_file
        if working != before or price != self.on_record:
            self._put_on_record(now)
        if working.face != (counted := self.instrument.mandate.face_value):
            text = Phrase("bond_check.face", face=working.face, counted=counted or "-")
            self._alert("restart_needed", text, now)

    def _typed_price(self, settlement: date) -> tuple[Decimal | None, Working | None]:
        """The desk file's curve stands only until one is fed."""
        typed, curve = self.instrument.typed, self._fed_curve()
        if typed is None or isinstance(typed, Decimal):
            return typed, None
        if curve and isinstance(typed, Spread):
            typed = structs.replace(typed, curve=curve)
        return self._work_out(typed, settlement)

    def _typed_if_priceable(self, settlement: date) -> Decimal | None:
        try:
            return self._typed_price(settlement)[0]
        except Unpriceable:
            return None

    def _fed_curve(self) -> Curve | None:
        spread = self._spread_in_use
        return spread.curve if spread and self.reference.source == "feed" else None

    def _over(self, curve: Curve) -> Spread | None:
        spread = self.spread
        return spread and structs.replace(spread, curve=curve)

    def _work_out(self, basis: Basis, settlement: date) -> tuple[Decimal, Working]:
        flows = (self.instrument.bond or unlisted()).settled(settlement)
        return basis.price(flows), Working.of(basis, flows)

    def _is_jump(self, price: Decimal | None) -> bool:
        before, most = self._before, self.instrument.risk.price_jump_percent
        return bool(price and before and differs(price, before, most))

    def _too_far(self, price: Decimal | None) -> str:
        return Phrase("bond.moved_too_far", **self._jump_figures(price))

    def _jump_figures(self, price: Decimal | None) -> dict[str, object]:
        symbol, most = self.instrument.mandate.symbol, self.instrument.risk.price_jump_percent
        return {"symbol": symbol, "price": price, "before": self._before, "most": most}

    def _put_on_record(self, now: datetime) -> None:
        self.note_recorded()
        if price_set := self.as_record(now):
            self._record(price_set)

    def _tell_of_waiting(self, why: str, now: datetime) -> None:
        if not self._told:
            self._told = True
            self._alert("price_waits", why, now)

    def _tell_of_old_data(self, last: date, settlement: date, now: datetime) -> None:
        bond, spread = self.instrument.bond, self._spread_in_use
        if bond and bond.outlives_row(settlement) and not bond.outlives_row(last):
            self._alert("bond_data_old", Phrase("bond_reason.outlived"), now)
        if spread and spread.curve and self.reference.source == "file":
            made = spread.curve.moment.date()
            if (last - made).days <= OLD_CURVE_DAYS < (settlement - made).days:
                self._alert("bond_data_old", Phrase("bond_check.old_curve", day=made), now)

    def _alert(self, code: str, text: str, now: datetime) -> None:
        self._record(Alert(now, self.instrument.mandate.symbol, code, text))


def _differ(one: Decimal | Basis | None, other: Decimal | Basis | None) -> bool:
    """A curve that was saved again is new data, and nothing that was typed."""
    if isinstance(one, Spread) and isinstance(other, Spread):
        return one.bp != other.bp or one.measure != other.measure
    return one != other
