"""Readiness and the watchdog, by systemd's notification protocol. Idle without systemd."""

import asyncio
import os
import socket
from contextlib import suppress


def notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        abstract = address.startswith("@")
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
            connection.setblocking(False)
            connection.sendto(state.encode(), f"\0{address[1:]}" if abstract else address)


async def feed_watchdog() -> None:
    """From the engine's own loop, so that it stops when trading does."""
    microseconds, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if microseconds.isdecimal() and os.environ.get("WATCHDOG_PID", pid) == pid:
        while int(microseconds):
            notify("WATCHDOG=1")
            await asyncio.sleep(int(microseconds) / 3e6)
