import pytest

from tests.support.command_line import mmbot

DESK = """
[desk]
account = "MM"
{desk}
[programme]
rules = "{rules}"
[schedule]
timezone = "Europe/Moscow"
periods = [["10:00", "16:00"]]
[[instruments]]
symbol = "{symbol}"
tick = "0.01"
position = 1000
{instrument}
"""


class Officer:
    """Saves files, and has them judged."""

    def __init__(self, folder):
        self.folder = folder
        self.desk()

    def desk(self, instrument="", rules="bcse-bond", symbol="BOND", desk=""):
        text = DESK.format(instrument=instrument, rules=rules, symbol=symbol, desk=desk)
        self.config = self.save(text, "desk.toml", "utf-8")

    def save(self, content, name=None, encoding="cp1251"):
        path = self.folder / (name or f"file{len(list(self.folder.iterdir()))}")
        path.write_bytes(
            content if isinstance(content, bytes) else "".join(content).encode(encoding)
        )
        return path

    def assess(self, *files, options=()):
        paths = [each if hasattr(each, "name") else self.save(each) for each in files]
        return mmbot("assess", "-c", self.config, *paths, "--json", *options)

    def days(self, *files, options=()):
        result = self.assess(*files, options=options)
        assert result.status != 2, result.err
        return result.json["days"]

    def verdicts(self, *files, options=()):
        return [day["verdict"] for day in self.days(*files, options=options)]

    def refusal(self, *files, options=()):
        result = self.assess(*files, options=options)
        assert (result.status, result.out) == (2, "")
        return " ".join(result.err.split())


@pytest.fixture
def officer(tmp_path):
    return Officer(tmp_path)
