"""Which password a Logon carries, while a change is asked for and after it.

The journal keeps how far the change has got, and never a password or a hash of one. So where we
cannot know which of the two the gateway holds, each is tried once, the likelier first.
"""

from mmbot.fix.message import Fields
from mmbot.journal.records import PasswordChange

PASSWORD, NEW_PASSWORD = 554, 925
MOST_SILENCES = 3  # some gateways answer a wrong password only by hanging up


class Passwords:
    def __init__(self, logon_fields: Fields, change: PasswordChange) -> None:
        self._asking = logon_fields
        self._changing = any(tag == NEW_PASSWORD for tag, _ in logon_fields)
        self.change: PasswordChange = change if self._changing else ""
        self._declined = False
        self.start_afresh()

    def start_afresh(self) -> None:
        self._using_new = self.change == "accepted"
        self._in_doubt = bool(self.change)
        self._refusals = self._silences = 0

    def for_logon(self) -> Fields:
        fields = self._asking
        if self._using_new:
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
        news = not self._using_new or self.change != "accepted"
        self.change = "accepted"
        self.start_afresh()
        return news

    def declined(self) -> bool:
        """The gateway will not have the new password. Returns whether we had asked for it."""
        if not self._changing or self._using_new or self._declined:
            return False
        self.change, self._declined, self._in_doubt = "", True, False
        return True

    def unanswered(self) -> None:
        """The gateway may have made the change before the link went."""
        self._in_doubt = bool(self.change)
        self._silences += 1
        if self.change == "asked" and self._silences % MOST_SILENCES == 0:
            self._using_new = not self._using_new

    def refused(self) -> bool:
        """Returns whether there is another to try."""
        self._refusals += 1
        another = self._in_doubt and self._refusals == 1
        self._using_new ^= another
        return another
