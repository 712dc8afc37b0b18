"""SIGHUP: read the desk file again, and put its quoting and risk settings in force."""

import asyncio
from collections.abc import Callable

import structlog

from mmbot.config.desk_file import Config
from mmbot.config.watched import load_watching
from mmbot.daemon.driver import Driver
from mmbot.daemon.preflight import check_settings
from mmbot.errors import InputError
from mmbot.files.text import first_few
from mmbot.words import Phrase

MOST_KEYS_NAMED = 20

log = structlog.get_logger()


class Reloader:
    def __init__(self, driver: Driver, reloaded: Callable[[Config], None] = lambda _: None) -> None:
        self._driver, self._reloaded = driver, reloaded
        self.wanted = asyncio.Event()

    async def run(self) -> None:
        driver, engine = self._driver, self._driver.engine
        while await self.wanted.wait():
            self.wanted.clear()
            try:
                config, warnings = await asyncio.to_thread(read_again, engine.config)
            except (InputError, OSError) as error:
                text = Phrase("trouble.reload_failed", error=error)
                driver.call(engine.alert, "reload_failed", text)
            else:
                self._apply(config, warnings)

    def _apply(self, config: Config, warnings: list[str]) -> None:
        driver, engine = self._driver, self._driver.engine
        waiting = driver.call(engine.reload, config)
        self._reloaded(config)
        log.info(f"Reloaded {config.path}.")
        for warning in warnings:
            log.warning(warning)
        if not waiting and config.mandates != engine.config.mandates:
            waiting = [Phrase("trouble.programme_changed")]
        if waiting:
            text = Phrase("trouble.restart_needed", keys=first_few(waiting, MOST_KEYS_NAMED))
            driver.call(engine.alert, "restart_needed", text)


def read_again(before: Config) -> tuple[Config, list[str]]:
    config = load_watching(before.path, before.watched)
    return config, check_settings(config)
