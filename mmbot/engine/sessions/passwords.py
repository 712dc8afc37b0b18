"""Which password a Logon carries, while a change is asked for and after it.

The journal keeps how far the change has got, and never a password or a hash of one. So where we
cannot know which of the two a gateway holds, each is tried once, the likelier first.
"""

from collections.abc import Hashable
from dataclasses import dataclass

from mmbot.fix.message import Fields
from mmbot.journal.records import PasswordChange

PASSWORD, NEW_PASSWORD = 554, 925
MOST_SILENCES = 3  # some gateways answer a wrong password only by hanging up


@dataclass
class _Tries:
    """At one address: a backup may not have heard of the change."""

    using_new: bool
    in_doubt: bool
    refusals: int = 0
    silences: int = 0


class Passwords:
    def __init__(self, logon_fields: Fields, change: PasswordChange) -> None:
        self._asking = logon_fields
        self._changing = any(tag == NEW_PASSWORD for tag, _ in logon_fields)
        self.change: PasswordChange = change if self._changing else ""
        self.address: Hashable = None  # of the gateway that is being tried
        self._by_address: dict[Hashable, _Tries] = {}
        # The journal's "accepted" may be of an earlier change than the one that is asked for now.
        self._declined = self._proved = False

    @property
    def _tries(self) -> _Tries:
        first = _Tries(self.change == "accepted", bool(self.change))
        return self._by_address.setdefault(self.address, first)

    @property
    def is_asking(self) -> bool:
        """Whether the Logon carries both."""
        return self._changing and not (self._tries.using_new or self._declined)

    def start_afresh(self) -> None:
        self._by_address.clear()

    def for_logon(self) -> Fields:
        fields = self._asking
        if self._tries.using_new:
            kept = [(tag, value) for tag, value in fields if tag != PASSWORD]
            return [(PASSWORD if tag == NEW_PASSWORD else tag, value) for tag, value in kept]
        if self._declined:
            return [(tag, value) for tag, value in fields if tag != NEW_PASSWORD]
        if self._changing and not self.change:
            self.change = "asked"
        return fields

    def accepted(self) -> bool:
        """Returns whether the change is news."""
        if not self._changing or self._declined:
            return False
        news = self.is_asking or self.change != "accepted"
        self.change, self._proved = "accepted", True
        self.start_afresh()
        return news

    def declined(self) -> bool:
        """The gateway will not have the new password. Returns whether we had asked for it."""
        if not self.is_asking or self._proved:  # or else another address has taken it
            return False
        self.change, self._declined = "", True
        self.start_afresh()
        return True

    def answered(self) -> None:
        """It has said why it refuses us, so it is not one that only hangs up."""
        self._tries.silences = 0

    def unanswered(self) -> None:
        """The gateway may have made the change before the link went."""
        tries = self._tries
        tries.in_doubt = bool(self.change)
        tries.silences += 1
        if self.change and not self._proved and tries.silences % MOST_SILENCES == 0:
            tries.using_new = not tries.using_new

    def refused(self) -> bool:
        """Returns whether there is another to try."""
        tries = self._tries
        tries.refusals += 1
        another = tries.in_doubt and tries.refusals == 1
        tries.using_new ^= another
        return another
