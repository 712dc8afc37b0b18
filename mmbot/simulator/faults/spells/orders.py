"""What the exchange does to our orders and trades of its own accord."""

from mmbot.market import SELL
from mmbot.simulator.book import Order, Trade
from mmbot.simulator.faults.stage import Course, Stage
from mmbot.simulator.gateways.requests import SIDE_CODES
from mmbot.simulator.market import Market
from mmbot.simulator.writing import stamp

# ExecType (150) and OrdStatus (39) that no order book should send, or that contradict each other.
_PUZZLES = (("I", "D"), ("I", "A"), ("Z", "0"), ("0", "Z"))


def removed(stage: Stage) -> Course:
    market = stage.a_market()
    if order := stage.an_order(market):
        market.remove(order)
        yield 0


def rejected_late(stage: Stage) -> Course:
    market, order = _a_plain_order(stage)
    if order and stage.member and not order.filled:
        market.withdraw(order, "removed")
        stage.member.gateway.report(order, "8", [(39, "8"), (103, "0")])
        yield 0


def suspended(stage: Stage) -> Course:
    market, order = _a_plain_order(stage)
    if order:
        market.park(order)
        yield stage.a_while()
        if order.live and _may_return(market, order):
            market.park(order, parked=False)
        elif order.live:
            market.remove(order)


def restated(stage: Stage) -> Course:
    """Under a new OrderID, or with a part of it declined, or just as it was."""
    market, order = _a_plain_order(stage)
    if not (order and stage.member):
        return
    gateway, lot = stage.member.gateway, market.security.lot_size
    match stage.dice.random.randrange(4):
        case 0:
            gateway.report(order, "I")
        case 1 if order.unfilled > lot:
            left = order.unfilled - lot
            market.amend(order, order.price, left, lambda: gateway.report(order, "D", [(378, "5")]))
        case _:
            order.order_id = market.floor.serial()
            gateway.restated(order)
    yield 0


def puzzling_report(stage: Stage) -> Course:
    _, order = _a_plain_order(stage)
    if order and stage.member:
        exec_type, status = stage.dice.random.choice(_PUZZLES)
        stage.member.gateway.report(order, exec_type, [(39, status)])
        yield 0


def that_do_not_rest(stage: Stage) -> Course:
    """Someone at a terminal enters a stop, market or immediate order, and it never trades."""
    market, member = stage.a_market(), stage.member
    security, price = market.security, f"{market.fair_price:f}"
    if not (member and security.mandate) or stage.exchange.options.dialect == "fix44-quotes":
        return
    kinds = (
        [(40, "4"), (44, price), (99, price)],
        [(40, "1")],
        [(40, "2"), (44, price), (59, "3")],
    )
    kind, name = stage.dice.random.choice(kinds), f"T{market.floor.serial()}"
    size = str(security.mandate.terms_on(stage.exchange.today).min_size)
    named = [(37, name), (11, name), (1, security.account), (55, security.symbol)]
    terms = [(54, SIDE_CODES[SELL]), (38, size), *kind, (14, "0"), (6, "0")]
    for state, left in (("0", size), ("4", "0")):
        news = [(17, market.floor.serial()), (150, state), (39, state), (151, left)]
        member.post("8", [*named, *news, *terms, (60, stamp(stage.now))])
        yield stage.a_while(1) if (40, "4") in kind else 0


def trade_undone(stage: Stage) -> Course:
    """Busted or corrected; and a corrected one may be changed again."""
    market = stage.a_market()
    trade = _a_trade(stage, market.trades)
    while trade:
        _take_back(stage, market, trade)
        yield min(10, stage.a_while())
        trade = market.trades.get(trade.trade_id) if stage.now < stage.calm_at else None


def bust_puts_back(stage: Stage) -> Course:
    market = stage.a_market()
    trade = _a_trade(stage, market.trades)
    if (
        trade
        and _may_return(market, trade.order)
        and not (trade.order.ending or trade.order.parked)
    ):
        stage.gateway.surprises.add(trade.order, trade.quantity, rests=True)
        market.correct(trade.trade_id, trade.price, 0, reinstates=True)
        yield 0


def _may_return(market: Market, order: Order) -> bool:
    """No exchange puts an order back to trade with its owner's own."""
    return market.is_open and not any(o.owner for o in market.book.met_by(order.side, order.price))


def earlier_trade_undone(stage: Stage) -> Course:
    market = stage.a_market()
    if trade := _a_trade(stage, market.earlier_trades):
        _take_back(stage, market, trade)
        yield 0


def _take_back(stage: Stage, market: Market, trade: Trade) -> None:
    lot = market.security.lot_size
    half = trade.quantity // lot // 2 * lot
    left = stage.dice.random.choice((0, 0, half, half, trade.quantity))
    stage.gateway.surprises.add(trade.order, trade.quantity - left, rests=False)
    market.correct(trade.trade_id, trade.price, left)


def _a_trade(stage: Stage, trades: dict[str, Trade]) -> Trade | None:
    """None for a desk that can lose the report, since no later one would show what it missed."""
    latest = [trade for trade in trades.values() if not trade.order.is_quote][-3:]
    logged_on = stage.member and stage.member.session.logged_on
    may_reset = stage.config.settings.gateway.reset_sequence == "logon" or (
        stage.exchange.today > min(stage.days) and not logged_on
    )
    return stage.dice.random.choice(latest) if latest and not may_reset else None


def _a_plain_order(stage: Stage) -> tuple[Market, Order | None]:
    market = stage.a_market()
    order = stage.an_order(market)
    return market, order if order and not order.is_quote else None
