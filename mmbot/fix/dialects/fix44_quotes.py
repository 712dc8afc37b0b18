"""SPB Exchange's Quotes over standard FIX 4.4. Each order of the desk is a one-sided Quote.

The mapping is our own, since the exchange publishes none: docs/fix.md sets it out.
"""

from collections.abc import Sequence
from typing import Final

from msgspec.structs import replace

from mmbot.fix.dialect import UnreadableMessageError
from mmbot.fix.dialects import reading, terms
from mmbot.fix.dialects.fix44 import Fix44
from mmbot.fix.dialects.grounds import ground
from mmbot.fix.dialects.writing import SIDE_CODES, party, unsupported, with_extra_tags
from mmbot.fix.message import Fields, Message
from mmbot.market import BUY, OPPOSITE, SELL, Side
from mmbot.orders.commands import (
    AcceptCounter,
    AskStatus,
    CancelAll,
    CancelOrder,
    Command,
    DeclineCounter,
    PlaceOrder,
)
from mmbot.orders.events import (
    Change,
    CounterReceived,
    Event,
    OrderAsked,
    OrderReported,
    RequestRefused,
    Standing,
)
from mmbot.words import Phrase

_LIQUIDITY_PROVIDER_ROLE: Final = "35"
_PRICE_AND_SIZE_TAGS: Final[dict[Side, tuple[int, int]]] = {BUY: (132, 134), SELL: (133, 135)}
_HIT, _PASS = "16"  # QuoteRespType (694)

# By QuoteStatus (297).
_OUTCOMES: Final[dict[str, tuple[Change, Standing]]] = {
    "0": ("accepted", "live"),
    "1": ("cancelled", "ended"),
    "2": ("removed", "ended"),
    "3": ("removed", "ended"),
    "4": ("removed", "ended"),
    "5": ("rejected", "ended"),
    "6": ("removed", "ended"),
    "7": ("removed", "ended"),
    "8": ("status", "live"),
    "9": ("status", "unknown"),
    "10": ("pending", ""),
    "11": ("removed", "ended"),  # passed
    "12": ("pending", ""),  # a warning of a locked or crossed market, which changes nothing
    "13": ("pending", ""),
    "14": ("removed", "ended"),
    "15": ("removed", "ended"),
}
# Cancelled for the symbol, the security type, the underlying, or all.
_SWEEPING: Final = ("1", "2", "3", "4")


class Fix44Quotes(Fix44):
    replaces = False
    replaces_partly_filled = False
    cancel_takes_all = True  # in FIX 4.4 a QuoteCancel can name nothing less than a symbol

    def _write(self, command: Command, time: str) -> tuple[str, Fields]:
        match command:
            case PlaceOrder():
                return "S", self._quote(command, time)
            case CancelOrder():
                ids = [(131, command.request_id), (117, command.client_id)]
                return "Z", [*ids, (298, "1"), (295, "1"), (55, command.symbol)]
            case CancelAll():
                one = [(298, "1"), (295, "1"), (55, command.symbol)]
                ids = [(131, command.request_id), (117, command.request_id)]
                return "Z", [*ids, *(one if command.symbol else [(298, "4")])]
            case AskStatus():
                ids = [(649, command.request_id), (117, command.client_id)]
                return "a", [*ids, (55, command.symbol)]
            case DeclineCounter():
                return "AJ", [
                    (693, command.counter_id),
                    (117, command.quote_id),
                    (694, _PASS),
                    (55, command.symbol),
                    (54, SIDE_CODES[command.side]),
                    (60, time),
                ]
            case AcceptCounter():
                return "D", self._matching_order(command, time)
        raise unsupported(command)

    def _quote(self, quote: PlaceOrder, time: str) -> Fields:
        options, routing = self._options, self._routing(quote.symbol)
        price_tag, size_tag = _PRICE_AND_SIZE_TAGS[quote.side]
        fields = [
            (117, quote.request_id),
            (537, "0"),
            *party(options.short_code, _LIQUIDITY_PROVIDER_ROLE),
            (1, routing.account),
            (55, quote.symbol),
            (54, SIDE_CODES[quote.side]),
            (price_tag, f"{quote.price:f}"),
            (size_tag, str(quote.quantity)),
            (routing.mode_tag, routing.mode),
            (60, time),
        ]
        if options.allow_crossing:
            fields.append((options.crossing_tag, options.crossing_value))
        return with_extra_tags(fields, routing)

    def _matching_order(self, order: AcceptCounter, time: str) -> Fields:
        return [
            (11, order.request_id),
            (526, order.counter_id),
            (117, order.quote_id),
            (40, "D"),
            *party(self._options.short_code, _LIQUIDITY_PROVIDER_ROLE),
            (1, self._routing(order.symbol).account),
            (55, order.symbol),
            (54, SIDE_CODES[order.side]),
            (38, str(order.quantity)),
            (44, f"{order.price:f}"),
            (60, time),
        ]

    def decode(self, message: Message) -> Sequence[Event]:
        match message.msg_type:
            case "AI":
                return [self._quote_status(message)]
            case "b" if message.get(297) in _SWEEPING:  # the other way to confirm a withdrawal
                return [self._quote_status(message)]
            case "AJ":
                return [self._counter(message)] if message.get(694) == _HIT else ()
            case "8":
                return self._execution(message)
        return super().decode(message)

    def overhear(self, message: Message) -> Sequence[Event | OrderAsked]:
        if message.msg_type == "Z":
            request_id, named = message.get(131), message.get(117)
            return [OrderAsked(client_id=request_id, previous_client_id=named, cancels=True)]
        if message.msg_type != "S":
            return self.decode(message)
        side = reading.SIDES.get(message.get(54)) or _side_priced(message)
        price_tag, size_tag = _PRICE_AND_SIZE_TAGS[side or BUY]
        account, mode = terms.elsewhere(message, self._options.routings.get(message.get(55)))
        asked = OrderAsked(
            client_id=message.get(117),
            symbol=message.get(55),
            side=side,
            price=reading.price(message, price_tag),
            quantity=reading.quantity(message, size_tag),
            good_until=terms.valid_until(message),
            account=account,
            mode=mode,
        )
        return [asked]

    def _quote_status(self, message: Message) -> Event:
        at, status, text = self._time(message), message.get(297), message.get(58)
        sweeps = status in _SWEEPING and not message.get(649)
        quote_id = message.get(117) if sweeps else reading.required(message, 117)
        change, standing = _OUTCOMES.get(status, ("unclear", "unclear"))
        if message.get(649):
            change = "status"
        elif standing == "unknown":
            return RequestRefused(
                at=at, request_id=message.get(131), client_id=quote_id, standing=standing, text=text
            )
        elif change == "rejected" and (message.get(131) or message.get(693)):
            # It is our cancel or our notice that was refused: the Quote may well live on.
            why = ground(message)
            return RequestRefused(
                at=at, request_id=message.get(131), client_id=quote_id, text=text, ground=why
            )
        elif change == "removed" and message.get(693):
            change = "cancelled"
        side = reading.SIDES.get(message.get(54)) or _side_priced(message)
        price_tag, size_tag = _PRICE_AND_SIZE_TAGS[side or BUY]
        routing = self._options.routings.get(message.get(55))
        account, mode = terms.elsewhere(message, routing)
        return OrderReported(
            at=at,
            change=change,
            client_id=quote_id,
            symbol=message.get(55),
            side=side,
            standing=standing,
            price=reading.price(message, price_tag),
            unfilled=reading.quantity(message, size_tag),
            counter_id=message.get(693),
            crossing=change == "rejected" and "cross" in text.lower(),
            text=text,
            rests=False if mode or (account and routing and routing.account) else None,
            good_until=terms.valid_until(message),
            sweeps=sweeps,
            ground=ground(message) if change == "rejected" else "",
            account=account,
            mode=mode,
        )

    def _counter(self, message: Message) -> CounterReceived:
        their_side = reading.SIDES.get(message.get(54))
        if their_side is None:
            raise UnreadableMessageError(Phrase("bad_fix.counter_side"))
        price, quantity = reading.trade(message, 44, 38, lot_size=1)
        return CounterReceived(
            at=self._time(message),
            symbol=reading.required(message, 55),
            counter_id=reading.required(message, 693),
            quote_id=reading.required(message, 117),
            side=OPPOSITE[their_side],
            price=price,
            quantity=quantity,
        )

    def _execution(self, message: Message) -> Sequence[Event]:
        """It answers our matching order, but of its news only a trade concerns the Quote."""
        report = self._report(message)
        if report.change == "rejected":
            return [RequestRefused(at=report.at, request_id=report.client_id, text=report.text)]
        if report.change not in ("filled", "busted", "corrected"):
            return ()
        quote_id = reading.required(message, 37)
        # The size, type and time in force are those of the matching order.
        of_the_quote = replace(report, client_id=quote_id, quantity=None, rests=None, good_until="")
        return [replace(of_the_quote, counter_id=message.get(526))]


def _side_priced(message: Message) -> Side | None:
    sides = [side for side, (tag, _) in _PRICE_AND_SIZE_TAGS.items() if message.get(tag)]
    return sides[0] if len(sides) == 1 else None
