"""All that can be checked before a start, without a socket. `run` and `check-config` share it."""

from datetime import datetime

from mmbot.config.checks import NOTICE, check_calendars, check_for_trading, check_session
from mmbot.config.desk_file import SECRETS, Config
from mmbot.config.settings import DROP_COPY, Mqtt, Web
from mmbot.daemon.alerts.courier import channel_names, urls_of
from mmbot.daemon.tls import client_context
from mmbot.daemon.web.addresses import is_loopback
from mmbot.engine.notary import signing_key
from mmbot.errors import InputError
from mmbot.words import Phrase, located

SHORTEST_KEY = 16


def preflight(config: Config) -> list[str]:
    """Raises InputError for what cannot work; returns warnings for what may not."""
    settings = config.settings
    warnings = check_settings(config)
    secrets_of(config)
    channel_names(config)
    signing_key(config)
    for name, section in config.sessions.items():
        client_context(config, section, name)
    if config.state_dir.exists() and not config.state_dir.is_dir():
        raise InputError(Phrase("bad_desk.state_dir", path=config.path, state_dir=config.state_dir))
    fixed = any(instrument.reference_price for instrument in config.instruments.values())
    if fixed and not config.watched and (settings.mqtt or config.reads_books):
        warnings.append(Phrase("caution.fixed_price"))
    if settings.mqtt:
        warnings += _check_mqtt(config, settings.mqtt)
    if settings.web:
        warnings += _check_web(config, settings.web)
    return warnings


def check_settings(config: Config) -> list[str]:
    """The part that a reload checks too."""
    today = datetime.now(config.zone).date()
    if not config.watched:
        found = check_for_trading(config, today)
    else:
        found = check_session(config, DROP_COPY) if config.settings.drop_copy else []
    found += check_calendars(config, today + NOTICE)
    return [*config.warnings, *dict.fromkeys(found)]


def secrets_of(config: Config) -> list[str]:
    found = []
    for name, keys in SECRETS.items():
        section = getattr(config.settings, name)
        for key in keys if section else ():
            place = f"{config.path}: [{name}] {key}_file"
            try:
                found.append(config.secret(section, key))
            except InputError as error:
                raise InputError(located(place, error)) from None
            if not found[-1] and (path := getattr(section, f"{key}_file")):
                raise InputError(Phrase("bad_desk.empty_secret", place=place, path=path))
    return [*found, *urls_of(config)]


def _check_mqtt(config: Config, mqtt: Mqtt) -> list[str]:
    client_context(config, mqtt, "mqtt")
    password = config.secret(mqtt, "password")
    if password and not mqtt.username:
        raise InputError(Phrase("bad_desk.mqtt_user", path=config.path))
    if mqtt.commands and len(config.secret(mqtt, "command_key")) < SHORTEST_KEY:
        raise InputError(
            Phrase("bad_desk.command_key", path=config.path, shortest_key=SHORTEST_KEY)
        )
    if not mqtt.tls and not is_loopback(mqtt.host):
        return [Phrase("caution.mqtt_tls")]
    return []


def _check_web(config: Config, web: Web) -> list[str]:
    token = config.secret(web, "token")
    if token and (len(token) < SHORTEST_KEY or not token.isascii()):
        raise InputError(Phrase("bad_desk.token", path=config.path, shortest_key=SHORTEST_KEY))
    if not is_loopback(web.host):
        return [Phrase("caution.web_tls")]
    return []
