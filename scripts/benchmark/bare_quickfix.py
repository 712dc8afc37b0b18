"""The yardstick: QuickFIX's Python binding with its file store and log, and no logic."""

import signal
import sys
from itertools import count
from pathlib import Path

import quickfix

PRICES = {"1": "99.41", "2": "100.59"}
SETTINGS = """
[DEFAULT]
FileStorePath={folder}
FileLogPath={folder}
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.4
SenderCompID=MEMBER
TargetCompID=EXCH
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
HeartBtInt=3600
StartTime={night}
EndTime={night}
UseDataDictionary=Y
DataDictionary={dictionary}
"""


class Requoter(quickfix.Application):
    def __init__(self) -> None:
        super().__init__()
        self._ids, self._bid = count(1), ""

    def onLogon(self, session: quickfix.SessionID) -> None:
        for side in PRICES:
            self._send("D", side, session)

    def fromApp(self, message: quickfix.Message, session: quickfix.SessionID) -> None:
        if message.getHeader().getField(35) == "W":
            self._send("G", "1", session, self._bid)
        elif (status := message.getField(39)) == "2":
            self._send("D", message.getField(54), session)
        elif status == "1" and message.getField(150) == "F":
            total = str(int(message.getField(14)) + 300)
            self._send("G", message.getField(54), session, message.getField(11), total)
        elif message.getField(54) == "1":
            self._bid = message.getField(11)

    def _ignore(self, *_: object) -> None:
        pass

    onCreate = onLogout = toAdmin = fromAdmin = toApp = _ignore

    def _send(
        self,
        msg_type: str,
        side: str,
        session: quickfix.SessionID,
        old: str = "",
        total: str = "300",
    ) -> None:
        order = quickfix.Message()
        order.getHeader().setField(35, msg_type)
        if old:
            order.setField(41, old)
        order.setField(11, str(next(self._ids)))
        order.setField(1, "MM001")
        order.setField(55, "BOND")
        order.setField(54, side)
        order.setField(38, total)
        order.setField(40, "2")
        order.setField(44, PRICES[side])
        order.setField(quickfix.TransactTime())
        quickfix.Session.sendToTarget(order, session)


def main(port: str, folder: str, night: str, dictionary: str) -> None:
    path = Path(folder, "initiator.cfg")
    path.write_text(SETTINGS.format(port=port, folder=folder, night=night, dictionary=dictionary))
    settings, requoter = quickfix.SessionSettings(str(path)), Requoter()
    store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
    initiator = quickfix.SocketInitiator(requoter, store, settings, log)
    initiator.start()
    signal.pause()


if __name__ == "__main__":
    main(*sys.argv[1:])
