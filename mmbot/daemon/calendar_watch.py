"""A daemon runs into years that its calendar did not cover when it started."""

import asyncio
from datetime import datetime

from mmbot.config.checks import NOTICE, check_calendars
from mmbot.daemon.driver import Driver

WEEK_SECONDS = 7 * 86_400


async def watch_calendars(driver: Driver) -> None:
    engine = driver.engine
    while True:
        today = datetime.now(engine.config.zone).date()
        for text in check_calendars(engine.config, today, today + NOTICE):
            driver.call(engine.alert, "calendar", text)
        await asyncio.sleep(WEEK_SECONDS)
