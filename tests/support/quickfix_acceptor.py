"""A process that puts `Exchange` behind QuickFIX. Start it through `quickfix_peer.QuickFix`.

It obeys one line of JSON at a time, on one thread. The binding can abort the interpreter.
"""

import json
import os
import random
import select
import signal
import sys
from dataclasses import asdict

import quickfix

from tests.support.exchange import Exchange, split


class Gateway(quickfix.Application):
    def __init__(self, cancel_on_disconnect=False, answers_status=True, password=None, seed=0):
        super().__init__()
        self.exchange = Exchange(self._send, answers_status)
        self._cancel_on_disconnect, self._password = cancel_on_disconnect, password
        self._password_given = self._trap = None
        self._random = random.Random(seed)
        self._logons, self._logged_on, self._taking = 0, False, False
        self._session_id = quickfix.SessionID("FIX.4.4", "EXCH", "MEMBER")

    # QuickFIX's callbacks

    def onLogon(self, _):
        self._logons, self._logged_on = self._logons + 1, True

    def onLogout(self, _):
        self._logged_on = False
        if self._taking:
            self.take_one()  # it crossed with the disconnection
        if self._cancel_on_disconnect:
            self.exchange.cancel_all()

    def fromAdmin(self, message, _):
        fields = split(message.toString())
        if fields[35] == "A":
            self._password_given = fields.get(554)

    def toAdmin(self, message, _):
        """The binding aborts on RejectLogon, so its answer is turned into the Logout by hand."""
        if split(message.toString())[35] == "A" and self._password_given != self._password:
            message.getHeader().setField(35, "5")
            message.setField(58, f"Invalid password {self._password_given}")
            for tag in (98, 108, 141):
                message.removeField(tag)

    def fromApp(self, message, _):
        fields = split(message.toString())
        if self._trap and self._trap[:2] == (fields[35], fields.get(54)):
            os.kill(self._trap[2], signal.SIGKILL)
            self._trap = None
        self.exchange.request(fields)

    def _ignore(self, *_):
        pass

    onCreate = toApp = _ignore

    # The test's commands

    def state(self):
        exchange = self.exchange
        return {
            "logged_on": self._logged_on,
            "logons": self._logons,
            "orders": [asdict(order) | {"unfilled": order.unfilled} for order in exchange.orders],
            "trades": exchange.trades,
            "most_orders": exchange.most_orders,
            "most_quantity": exchange.most_quantity,
        }

    def fill(self, side, quantity):
        (order,) = (order for order in self.exchange.orders if order.side == side)
        self.exchange.fill(order, quantity)

    def take_one(self):
        if orders := self.exchange.orders:
            self.exchange.fill(self._random.choice(orders), self._random.choice([7, 50, 120, 300]))

    def keep_taking(self, taking):
        self._taking = taking

    def kill_before_answering(self, msg_type, side, pid):
        self._trap = msg_type, side, pid

    def accept_password(self, password):
        self._password = password

    def say(self, msg_type, *messages):
        for fields in messages:
            self._send(msg_type, {int(tag): value for tag, value in fields.items()})

    def log_out(self):
        quickfix.Session.lookupSession(self._session_id).logout()

    def expect_number(self, number):
        quickfix.Session.lookupSession(self._session_id).setNextTargetMsgSeqNum(number)

    def between_polls(self):
        if self._taking and self._logged_on and self._random.random() < 0.3:
            self.take_one()

    def _send(self, msg_type, fields):
        """While the member is away QuickFIX stores it, for a resend."""
        message = quickfix.Message()
        message.getHeader().setField(35, msg_type)
        for tag, value in fields.items():
            message.setField(tag, str(value))
        quickfix.Session.sendToTarget(message, self._session_id)


def main(settings_file, options):
    gateway = Gateway(**json.loads(options))
    settings = quickfix.SessionSettings(settings_file)
    store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
    acceptor = quickfix.SocketAcceptor(gateway, store, settings, log)
    while True:
        acceptor.poll()
        gateway.between_polls()
        if select.select([sys.stdin], [], [], 0.002)[0]:
            if not (line := sys.stdin.readline()):
                os._exit(0)  # the binding's destructors are not safe
            command, *arguments = json.loads(line)
            print(json.dumps(getattr(gateway, command)(*arguments)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
