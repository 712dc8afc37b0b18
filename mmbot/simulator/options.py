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
    cancel_takes_symbol: bool = False  # 298=1 as FIX 4.4 defines it, whatever Quote 117 names
    # For any dialect:
    sub_ids: tuple[str, str] = ("", "")  # what a Logon must have in 50 and 57, if anything
    drop_copy: str = ""  # a session to this TargetCompID gets a copy of every member's reports
    drop_copy_names: tuple[str, str] | None = None  # so does the one with these CompIDs
    pending_reports: bool = False  # a request is called pending before it is answered
