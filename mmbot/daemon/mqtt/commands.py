"""Commands from the broker: signed, expiring, and never run twice.

A message is `SIGNATURE JSON`. The signature covers the topic too, so that one desk's command is
no good for another that has the same key.
"""

import hmac
import json
import re
from datetime import datetime, timedelta
from itertools import takewhile

from mmbot.daemon.control import read_request
from mmbot.daemon.driver import Driver
from mmbot.daemon.logs import Rationed
from mmbot.daemon.mqtt.prices import read_time
from mmbot.errors import InputError
from mmbot.journal.records import CommandGiven
from mmbot.words import Phrase, message_of

MOST_BYTES = 8192
LONGEST_LIFE = timedelta(minutes=5)
# Far longer than a command lives, since the engine's clock may be set back by the exchange's.
MEMORY = timedelta(days=1)
_ID = r"[A-Za-z0-9_.:-]{1,64}"


class Commands:
    def __init__(self, driver: Driver, topic: str, key: str) -> None:
        self._driver, self._topic, self._key = driver, topic, key
        self._ration = Rationed()
        self._used = self._used_before()

    def take(self, payload: bytes, *, retained: bool) -> dict[str, str] | None:
        """Returns the answer. Whoever cannot sign gets none."""
        if not self._is_signed(payload):
            self._complain("unsigned", Phrase("broker.unsigned"))
            return None
        identity = ""
        try:
            request = _read(payload)
            identity, who = request.pop("id", ""), request.pop("who", "someone")
            self._check(identity, read_time("expires", request.pop("expires", "")), retained)
        except InputError as error:
            self._complain(str(error), message_of(error))
            return {"id": identity, "refused": str(error)}
        try:
            done = self._driver.call(self._driver.engine.obey, request, f"{who} (mqtt {identity})")
        except InputError as error:
            return {"id": identity, "refused": str(error)}
        return {"id": identity, "done": done}

    def _is_signed(self, payload: bytes) -> bool:
        if len(payload) > MOST_BYTES:
            return False
        signature, _, body = payload.strip().partition(b" ")
        signed = b"%b %b" % (self._topic.encode(), body)
        expected = hmac.new(self._key.encode(), signed, "sha256").hexdigest()
        return hmac.compare_digest(signature.lower(), expected.encode())

    def _check(self, identity: str, expires: datetime, retained: bool) -> None:
        now = self._driver.engine.time.now().utc
        if not re.fullmatch(_ID, identity):
            raise InputError(Phrase("broker.bad_id"))
        if retained:
            raise InputError(Phrase("broker.retained"))
        if expires <= now:
            raise InputError(Phrase("broker.expired"))
        if expires > now + LONGEST_LIFE:
            raise InputError(Phrase("broker.too_far", seconds=LONGEST_LIFE.seconds))
        self._used = {used: at for used, at in self._used.items() if at > now - MEMORY}
        if identity in self._used:
            raise InputError(Phrase("broker.repeated"))
        self._used[identity] = now

    def _complain(self, kind: str, reason: str) -> None:
        if self._ration.allows(kind):
            text = Phrase("broker.refused", why=reason)
            self._driver.call(self._driver.engine.alert, "command_refused", text)

    def _used_before(self) -> dict[str, datetime]:
        """An id is on record in the same transaction as what its command did."""
        engine = self._driver.engine
        since = engine.time.now().utc - MEMORY
        entries = engine.journal.reader.entries([CommandGiven], newest_first=True)
        return {
            found[1]: entry.recorded
            for entry in takewhile(lambda entry: entry.recorded > since, entries)
            if (found := re.search(rf"\(mqtt ({_ID})\)$", entry.record.who))
        }


def _read(payload: bytes) -> dict[str, str]:
    try:
        return read_request(json.loads(payload.strip().partition(b" ")[2]))
    except (ValueError, RecursionError):
        raise InputError(Phrase("broker.not_json")) from None
