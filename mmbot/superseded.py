"""Released names whose code has been merged away. Each is a thin call into what replaced it.

Nothing in mmbot imports this; `moved` leads here from the old places.
"""

from decimal import Decimal

from msgspec import Struct, structs

from mmbot.compliance.facts import Fact
from mmbot.fix.dialects import reading
from mmbot.fix.message import Message
from mmbot.imports.fix.log import follower_for
from mmbot.imports.scope import Scope
from mmbot.orders.events import CounterReceived, OrderAsked, OrderReported, TradingSuspended

SIGNS_OF_LIFE = ("accepted", "replaced", "filled")


class Request(Struct):
    symbol: str
    account: str
    mode: str
    price: Decimal | None
    replaces: str

    def completed_by(self, other: "Request") -> "Request":
        pairs = zip(structs.astuple(self), structs.astuple(other), strict=True)
        return Request(*(own or others for own, others in pairs))


def request_in(message: Message, scope: Scope) -> Request:
    routing = scope.routings.get(message.get(55))
    mode = message.get(routing.mode_tag) if routing and routing.mode else ""
    return Request(
        message.get(55), message.get(1), mode, reading.price(message, 44), message.get(41)
    )


class Report(Struct):
    line: int
    event: OrderReported | CounterReceived | TradingSuspended
    request: Request


class Orders:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._found = scope, list[Fact]()
        self._follower = follower_for(scope, self._found.append, lambda _: None)

    def facts(self, report: Report) -> list[Fact]:
        event, terms = report.event, structs.asdict(report.request)
        self._follower.advance(event.at)
        if isinstance(event, OrderReported):
            ids = {"client_id": event.client_id, "previous_client_id": terms.pop("replaces")}
            self._follower.take(OrderAsked(**terms | ids), event.at)
        self._scope.counted |= self._follower.take(event, event.at) is not None
        found, self._found[:] = self._found[:], []
        return found
