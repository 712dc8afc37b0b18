"""How the exchange behaves where real ones differ."""

from dataclasses import dataclass, field
from typing import Literal

Dialect = Literal["fix44", "moex-asts", "fix44-quotes"]


@dataclass
class Options:
    dialect: Dialect | None = None  # None: recognised from what the member sends
    member: str = ""  # whose dialect that is; anyone's, if empty
    password: str = field(default="", repr=False)
    cancel_on_disconnect: bool = True  # moex-asts takes it from the Logon instead
    status_requests: bool | None = None  # answered, except by moex-asts, unless set
    max_messages_per_second: int | None = None
    # Restart the numbers with a member who is out of step, as after a restart of either side.
    forgive_numbers: bool = False
    judge_from_logon: bool = False  # the member's first; otherwise from the exchange's start
    # For Quotes:
    category: str = "A"
    short_code: str = ""  # any will do, if empty
    providers_orders: bool = False
    crossing_flag: tuple[int, str] = (58, "ALLOW_CROSSING")
