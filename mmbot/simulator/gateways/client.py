"""What a gateway knows of the member whom it serves."""

from typing import Protocol

from mmbot.fix.message import Fields
from mmbot.simulator.hall import Hall


class Client(Protocol):
    name: str
    exchange: Hall

    def post(self, msg_type: str, fields: Fields) -> None: ...

    def log_out(self, text: str) -> None: ...
