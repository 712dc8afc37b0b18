"""The topics, and symbols as they stand in them."""

import re


def escaped(symbol: str) -> str:
    """As in a URL, for the characters that mean something in a topic."""
    return re.sub(r"[%/+#]", lambda found: f"%{ord(found[0]):02X}", symbol)


class Topics:
    def __init__(self, prefix: str) -> None:
        self._prefix = prefix = prefix.removesuffix("/")
        self.every_price = f"{prefix}/prices/#"
        self.curve = f"{prefix}/curve"
        self.commands = f"{prefix}/commands"
        self.answers = f"{prefix}/answers"
        self.alerts = f"{prefix}/alerts"
        self.desk = f"{prefix}/desk"

    def price(self, symbol: str) -> str:
        return f"{self._prefix}/prices/{escaped(symbol)}"

    def status(self, symbol: str) -> str:
        return f"{self._prefix}/status/{escaped(symbol)}"

    def verdict(self, symbol: str) -> str:
        return f"{self._prefix}/verdicts/{escaped(symbol)}"
