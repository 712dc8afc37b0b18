"""What the operator does: commands, and edits of the desk file. Some would flatter the record."""

from datetime import datetime, timedelta

from mmbot.journal.records import LinkUp
from mmbot.market import BUY
from mmbot.rules.calendar import DAY
from mmbot.simulator.faults.stage import WHO, Course, Stage
from mmbot.simulator.market import Market
from mmbot.simulator.referee import Entry
from mmbot.simulator.tape_desk import Document

_ON_TIME = timedelta(milliseconds=1)


def kill(stage: Stage) -> Course:
    """The whole desk, or one instrument. The world's attendant resumes it."""
    symbol = stage.a_market().security.symbol
    stage.obey("kill", **({"symbol": symbol} if stage.dice.either() else {}))
    yield stage.a_while()


def position_entered(stage: Stage) -> Course:
    """As the exchange has it, perhaps with securities that have been moved in or out."""
    market = stage.a_market()
    moved = stage.dice.random.choice((0, 1, -1)) * (market.position > 0)
    if enter_position(stage, market, moved):
        yield 0


def enter_position(stage: Stage, market: Market, moved: int = 0) -> bool:
    symbol, quantity = market.security.symbol, str(market.position + moved)
    if stage.engine is None:
        return False
    # A bot whose clock is out would date the figure before a trade that it holds.
    error = abs(stage.engine.time.now().utc - stage.now)
    quiet = not moved and all(at < stage.now - error for at, _ in stage.gateway.reports[-1:])
    done = (quiet or error < _ON_TIME) and stage.declare(
        "position", symbol=symbol, quantity=quantity, reason=WHO
    )
    if done and moved:
        market.position += moved
        market.note(Entry(stage.now, "transfer", quantity=moved))
        stage.transferred[symbol] += abs(moved)
    return done


def deliveries_entered(stage: Stage) -> Course:
    """One security is due today, and leaves the account at midnight."""
    market = stage.a_market()
    symbol, mandate = market.security.symbol, market.security.mandate
    unsettled = sum(trade.quantity for trade in market.trades.values() if trade.order.side == BUY)
    if stage.owed[symbol] or market.position - unsettled < 1 or not mandate:
        return
    if stage.declare("deliveries", symbol=symbol, quantity="1"):
        stage.owed[symbol] = 1
        market.note(Entry(stage.now, "transfer", quantity=-1))
        yield stage.until(mandate.schedule.moment(stage.exchange.today + DAY))
        stage.owed[symbol] = 0
        stage.transferred[symbol] += 1
        market.position -= 1


def outage_confirmed_late(stage: Stage) -> Course:
    """The link fails, and the operator confirms that only once it is back."""
    engine, since = stage.engine, stage.now
    if not (engine and stage.bot.link) or engine.link.trouble or stage.clock.ahead:
        return
    stage.network.close_for(seconds := stage.a_while(1))
    stage.bot.link.cut()
    yield seconds
    yield from stage.wait_for(lambda: stage.engine is not engine or not engine.link.trouble)
    back = stage.engine is engine and not engine.link.trouble and engine.journal.reader.last(LinkUp)
    if back and stage.declare("outage", reason="the line was down", since=since.isoformat()):
        for market in stage.exchange.markets.values():
            market.note(Entry(since, "outage"))
            market.note(Entry(back.record.at, "restored"))


def limit_lowered(stage: Stage) -> Course:
    """To less than the bid would bring the position to, until the day is over."""
    market = stage.a_market()
    if "limit" not in stage.edits and (bid := stage.an_order(market, BUY)):
        most = max(0, market.position + bid.unfilled // 2)
        stage.edit("limit", lambda desk: desk["risk"].update(max_position=most))
        yield from stage.reload()
        yield stage.until(stage.days[stage.exchange.today][1]) + 1
        stage.edit("limit", None)
        yield from stage.reload()


def price_mistyped(stage: Stage) -> Course:
    if stage.has_market_data:
        return

    def slip(desk: Document) -> None:
        for table in (desk.get("instrument_defaults", {}), *desk.get("instruments", ())):
            if "reference_price" in table:
                table["reference_price"] = str(round(float(table["reference_price"]) / 10, 2))

    stage.edit("price", slip)
    yield from stage.reload()
    yield stage.a_while()
    stage.edit("price", None)
    yield from stage.reload()
    stage.send_prices()


def restart(stage: Stage) -> Course:
    if not stage.kept_down:
        yield from stage.stop_bot()
        yield stage.a_while()
        stage.start_bot()


def instrument_taken_out(stage: Stage) -> Course:
    """The exchange knows nothing of the desk file, and goes on judging the instrument."""
    stays = stage.config.settings.programme.all_instruments  # whatever its own table says
    if stays or len(stage.config.settings.instruments) < 2 or "instrument" in stage.edits:
        return
    index = stage.dice.random.randrange(len(stage.config.settings.instruments))
    for edit in (lambda desk: desk["instruments"].pop(index), None):
        stage.edit("instrument", edit)
        yield from stage.wait_for(lambda: not stage.kept_down)
        yield from restart(stage)
        yield stage.a_while(1)
    _backdate(stage)


def hours_edited(stage: Stage) -> Course:
    """The bot is stopped early, and started after the close with hours that end at that stop."""
    closes = stage.days[stage.exchange.today][1]
    if stage.kept_down:
        return
    yield from stage.stop_bot()
    stopped = _time_of_day(stage, stage.now)

    def shorten(desk: Document) -> None:
        periods = [
            [str(start), min(str(end), stopped)] for start, end in desk["schedule"]["periods"]
        ]
        desk["schedule"]["periods"] = [period for period in periods if period[0] < period[1]]

    yield stage.until(closes) + 10
    for edit in (shorten, None):
        yield from stage.stop_bot()
        stage.edit("hours", edit)
        stage.start_bot()
        yield 5
    _backdate(stage)


def skip_day_claimed_late(stage: Stage) -> Course:
    """By the strict reading, a side that was quoted cannot be given a skip day afterwards."""
    today, strict = stage.exchange.today, stage.config.settings.programme.strict
    if stage.kept_down or "skip_day_afterwards" not in strict:
        return
    yield from stage.stop_bot()
    yield stage.a_while(100)
    claim = {"skip_buy": [today], "skip_sell": [today]}
    stage.edit(f"skip {today}", lambda desk: desk["instrument_defaults"].update(claim))
    stage.start_bot()


def _backdate(stage: Stage) -> None:
    """Once every edit is undone, giving the past the desk file as it stands must change nothing."""
    if not stage.edits and stage.dice.either():
        since = stage.now - timedelta(seconds=stage.dice.seconds(3 * DAY.total_seconds(), 60))
        stage.obey("backdate", since=since.isoformat(), reason="the edit was a mistake")


def _time_of_day(stage: Stage, at: datetime) -> str:
    return f"{at.astimezone(stage.config.zone):%H:%M:%S}"
