"""What befalls a market."""

from decimal import Decimal

from mmbot.market import BUY, SELL
from mmbot.rules.calendar import DAY
from mmbot.simulator.book import Order
from mmbot.simulator.faults.promises import require
from mmbot.simulator.faults.stage import Course, Stage
from mmbot.simulator.gateways.moex_asts import LINK_LOST, LINK_UP, AstsGateway
from mmbot.simulator.market import Market
from mmbot.simulator.writing import stamp

_MOST_BIDS_THROUGH_AN_OFFER = 2  # which can be on their way before the offer is shown
_PAUSES = ("3", "4", "5")  # TradSesStatus (340): closed, before the open, before the close


def rejects(stage: Stage) -> Course:
    options = stage.exchange.options
    options.max_messages_per_second = 0
    yield stage.a_while()
    options.max_messages_per_second = stage.config.settings.gateway.max_messages_per_second


def suspension(stage: Stage) -> Course:
    market = stage.a_market()
    if _announces(stage) and not market.suspended:
        stage.exchange.suspend(market.security.symbol)
        yield stage.a_while()
        stage.exchange.suspend(market.security.symbol, suspended=False)


def suspended_since_yesterday(stage: Stage) -> Course:
    market = stage.a_market()
    if _announces(stage):
        stage.exchange.suspend(market.security.symbol)
        market.status_since = stage.now - DAY
        yield stage.dice.random.uniform(100, 400)
        stage.exchange.suspend(market.security.symbol, suspended=False)


def halted(stage: Stage) -> Course:
    if _announces(stage) and not any(m.suspended for m in stage.exchange.markets.values()):
        stage.exchange.halt()
        yield stage.a_while(1)
        stage.exchange.halt(halted=False)


def _announces(stage: Stage) -> bool:
    """Nothing public shows how ASTS tells of a suspension."""
    return stage.exchange.options.dialect != "moex-asts"


def another_mode_suspended(stage: Stage) -> Course:
    security = stage.a_market().security
    whole_market = stage.dice.either() and _announces(stage)
    for of_market, of_one in ("12", "23") if security.mode else ():
        if stage.member and whole_market:
            stage.member.post("h", [(336, "REPO"), (340, of_market)])
        elif stage.member:
            named = [(55, security.symbol), (336, "REPO")]
            stage.member.post("f", [*named, (326, of_one), (60, stamp(stage.now))])
        yield stage.a_while(10)


def clearing_pause(stage: Stage) -> Course:
    """Orders are refused, with an announcement or none; or ASTS says that its link is down."""
    markets, gateway = stage.exchange.markets.values(), stage.member and stage.member.gateway
    told = gateway if isinstance(gateway, AstsGateway) and stage.dice.either() else None
    if any(market.paused for market in markets):
        return
    for market in markets:
        market.paused = True
    if told:
        told.set_link(LINK_LOST)
    elif _announces(stage) and stage.member and stage.dice.either():
        mode = stage.a_market().security.mode or "MAIN"
        stage.member.post("h", [(336, mode), (340, stage.dice.random.choice(_PAUSES))])
    _remove_one(stage, stage.a_market())
    yield stage.a_while(5)
    for market in markets:
        market.paused = False
    if told:
        told.set_link(LINK_UP)


def price_band(stage: Stage) -> Course:
    """It narrows until one of our prices is outside."""
    market = stage.a_market()
    order, fair = stage.an_order(market), market.fair_price
    if order and not market.band:
        edge = order.price + (fair - order.price) * Decimal(stage.dice.random.randint(1, 9)) / 10
        market.band = (edge, 2 * fair) if order.side == BUY else (fair / 2, edge)
        market.remove(order)
        yield stage.a_while(5)
        market.band = None


def _remove_one(stage: Stage, market: Market) -> None:
    if order := stage.an_order(market):
        market.remove(order)


def one_sided_book(stage: Stage) -> Course:
    """The bids go, ours is hit, and all that is left is a large offer below it."""
    market = stage.a_market()
    bid, tick = stage.an_order(market, BUY), market.security.tick
    if not (stage.has_market_data and bid and tick and market.is_open) or bid.is_quote:
        return
    for order in market.book:
        if not order.owner:
            market.withdraw(order)
    size, price = bid.unfilled, min(order.price for order in market.book.sides[BUY]) - 5 * tick
    offer = Order(market.security.symbol, SELL, price, 100 * size)
    offer.key = offer.order_id = market.floor.serial()
    market.place(offer)
    before = set(market.trades)
    yield min(3, stage.a_while(3))
    through = [t for key, t in market.trades.items() if key not in before and not t.passive]
    most = _MOST_BIDS_THROUGH_AN_OFFER * stage.config.settings.quoting.levels
    require(len(through) <= most, f"{offer.symbol}: {len(through)} bids went through an offer")
    if offer.live:
        market.withdraw(offer)


def sellers_come(stage: Stage) -> Course:
    market = stage.a_market()
    for _ in range(3):
        if bid := stage.an_order(market, BUY):
            market.hit(bid, bid.unfilled)
        yield min(5, stage.a_while(1))


def price_falls(stage: Stage) -> Course:
    """Just after we have bought."""
    market = stage.a_market()
    if bid := stage.an_order(market, BUY):
        market.hit(bid, bid.unfilled)
    yield min(1, stage.a_while())
    if (flow := stage.exchange.flows.get(market.security.symbol)) and not stage.has_market_data:
        flow.shift(Decimal("0.96"))


def price_gaps(stage: Stage) -> Course:
    for flow in stage.exchange.flows.values():
        flow.shift(Decimal("1.03") if stage.dice.either() else Decimal("0.97"))
    yield 0
