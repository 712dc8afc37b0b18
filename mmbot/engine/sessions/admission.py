"""Getting on to a gateway: at which address, with which password, and what a refusal means."""

from collections.abc import Callable

from mmbot.config.settings import FixSession
from mmbot.engine.sessions.passwords import Passwords
from mmbot.fix.session import Closed, LoggedOn
from mmbot.words import Phrase

Address = tuple[str, int]
ABOUT_NUMBERS = ("numbers", "restart")


class Admission:
    def __init__(
        self, section: FixSession, passwords: Passwords, alert: Callable[[str, str], None]
    ) -> None:
        self.passwords, self._alert = passwords, alert
        primary = section.host, section.port
        backup = section.backup_host or section.host, section.backup_port or section.port
        self._addresses = list(dict.fromkeys([primary, backup]))
        self.address = passwords.address = self._last_good = primary
        self._left_out: dict[Address, str] = {}  # and what each one's refusal was about
        self._restarted: Address | None = None  # it has shown that its numbers began again
        self.refusal = ""  # why retrying cannot help, with advice

    @property
    def needs_reset(self) -> bool:
        return self._restarted == self.address

    def accepted(self, logon: LoggedOn) -> None:
        self._last_good, self._restarted = self.address, None
        self._left_out.clear()
        if logon.new_password_declined:
            self._keep_old_password()
        else:
            self._keep_new_password()

    def refused(self, closed: Closed, *, may_restart: bool) -> None:
        """`may_restart`: it is the numbers that are amiss, and beginning them again is safe."""
        if closed.peer_time or closed.about:
            self.passwords.answered()
        if closed.password_changed and self.passwords.is_asking:
            self._keep_new_password()
        # A backup may have numbers of its own, which say nothing of the primary's.
        elif may_restart and self.address == self._last_good and not self.needs_reset:
            self._restarted = self.address
        elif closed.fatal and not self._has_another_password(closed):
            self._leave_out(closed)

    def move_on(self, *, from_the_top: bool) -> None:
        addresses = self._addresses
        start = 0 if from_the_top else addresses.index(self.address) + 1
        in_turn = addresses[start:] + addresses[:start]
        self.address = next((one for one in in_turn if one not in self._left_out), addresses[0])
        self.passwords.address = self.address

    def forget_numbers(self) -> None:
        """They restart with the day, so what was wrong with yesterday's has passed."""
        stand = {one: about for one, about in self._left_out.items() if about not in ABOUT_NUMBERS}
        if stand != self._left_out and self._addresses[0] not in stand:
            self._left_out, self.refusal = stand, ""

    def start_afresh(self) -> None:
        self.refusal, self._restarted = "", None
        self._left_out.clear()
        self.passwords.start_afresh()

    def _has_another_password(self, closed: Closed) -> bool:
        if closed.about == "new_password" and self._keep_old_password():
            return True
        return closed.about in ("password", "new_password") and self.passwords.refused()

    def _keep_new_password(self) -> None:
        if self.passwords.accepted():
            self._alert("password_changed", Phrase("session.password_changed"))

    def _keep_old_password(self) -> bool:
        if asked := self.passwords.declined():
            self._alert("password_declined", Phrase("session.password_declined"))
        return asked

    def _leave_out(self, closed: Closed) -> None:
        self._left_out[self.address] = closed.about
        # To try a wrong password at the backup as well could lock the account.
        hopeless = closed.about == "password" and self.address == self._addresses[0]
        if hopeless or len(self._left_out) == len(self._addresses):
            self.refusal = Phrase("session.refusal", reason=closed.reason, advice=closed.advice)
            text = Phrase("session.no_more_tries", refusal=self.refusal)
        else:
            address = "{}:{}".format(*self.address)
            text = Phrase("session.address_left_out", address=address, reason=closed.reason)
        self._alert("logon_refused", text)
