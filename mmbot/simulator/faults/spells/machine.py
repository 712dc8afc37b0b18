"""What befalls the bot's machine, and its way to the gateway."""

from datetime import timedelta

from mmbot.rules.calendar import DAY
from mmbot.simulator.faults.spells.operator import enter_position
from mmbot.simulator.faults.stage import Course, Stage


def crash(stage: Stage) -> Course:
    if stage.engine:
        stage.bot.crash()
        yield 0


def gateway_closed(stage: Stage) -> Course:
    """An order that rests meanwhile may trade."""
    seconds = stage.a_while()
    stage.network.close_for(seconds)
    if stage.bot.link:
        stage.bot.link.cut()
    yield seconds * stage.dice.random.random()
    market = stage.a_market()
    if (order := stage.an_order(market)) and stage.dice.either():
        market.hit(order, order.unfilled // stage.dice.random.choice((1, 2)))
    yield 0.01
    # An operator who sees that the link is down is the more likely to step in.
    if "position entered" in stage.dice.mix and stage.dice.either():
        enter_position(stage, market)
    if "kill" in stage.dice.mix and stage.dice.either():
        stage.dice.note("kill")
        stage.obey("kill", symbol=market.security.symbol)


def clock_stepped(stage: Stage) -> Course:
    stage.clock.ahead = timedelta(hours=stage.dice.random.choice((-1, 1)))
    yield stage.a_while()
    stage.clock.ahead = timedelta()


def freeze(stage: Stage, *, asleep: bool = False) -> Course:
    """The process does not run. The gateway may give up on it, and what it sent waits unread."""
    bot, network, dice = stage.bot, stage.network, stage.dice
    if stage.engine is None or stage.kept_down:
        return
    bot.frozen, network.unread, seconds = True, [], stage.a_while(1)
    yield seconds / 4
    if stage.member and stage.member.session.logged_on and dice.random.random() < 0.7:
        stage.member.log_out("No heartbeat")
        stage.member.drop("it fell silent")
    yield seconds * 3 / 4
    stage.clock.slept += seconds * asleep
    bot.frozen, unread, network.unread = False, network.unread, None
    if dice.either():
        stage.tell(lambda engine: engine.tick())
    for arrival in unread:
        stage.tell(lambda engine, arrival=arrival: arrival())  # type: ignore[misc]
    stage.timeline.after(1, stage.send_prices)  # the feed finds it again


def sleep(stage: Stage) -> Course:
    return freeze(stage, asleep=True)


def down_overnight(stage: Stage) -> Course:
    """It crashes before the close, and is started a little before or after the next opening."""
    later = [opens for opens, _ in stage.days.values() if opens > stage.now]
    if later and not stage.kept_down:
        stage.kept_down = True
        stage.bot.crash()
        yield stage.until(later[0]) + stage.dice.random.uniform(-200, 200)
        stage.start_bot()


def start_with_a_wrong_clock(stage: Stage) -> Course:
    if stage.kept_down:
        return
    for ahead in (stage.dice.random.choice((1, 3)) * DAY, timedelta()):
        yield from stage.stop_bot()
        stage.clock.ahead = ahead
        stage.start_bot()
        yield stage.dice.seconds(5, 0.1)


def session_closed(stage: Stage) -> Course:
    """By the desk's `session_hours`, every night until the next day of the run."""
    hours = stage.config.settings.gateway.session_hours
    schedule = stage.config.schedule
    day = stage.exchange.today
    while hours and day < min((later for later in stage.days if later > day), default=day):
        yield stage.until(schedule.moment(day, hours[1]))
        day += DAY
        night = stage.until(schedule.moment(day, hours[0]))
        stage.network.close_for(night)
        if stage.member:
            stage.member.log_out("The session has closed")
        yield night - 1
        if stage.member:
            stage.member.session.restart()
        if day in stage.days:
            return
