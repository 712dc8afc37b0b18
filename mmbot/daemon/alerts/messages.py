"""What a person is sent: what happened, how long is left, and what to do about it."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

from msgspec import Struct

from mmbot.compliance.verdict import Verdict
from mmbot.config.desk_file import Config
from mmbot.engine.status import InstrumentStatus
from mmbot.files.text import first_few, one_line
from mmbot.record import Alert
from mmbot.reports.sentences import breach_text, remarks
from mmbot.reports.words import Voice
from mmbot.words import capital

MOST_NAMED = 5
MOST_WORDINGS = 3  # of one kind of alert
MOST_CHARACTERS = 600  # of one alert

WORST_FIRST = ("failed", "not_observed", "met", "no_duty")
NOT_MET = WORST_FIRST[:2]

Level = Literal["info", "success", "warning", "failure"]


class Message(Struct):
    """The title holds only our own words, since some services do not escape it."""

    title: str
    body: str
    level: Level


class Trouble(NamedTuple):
    """All the alerts of one code."""

    alerts: Sequence[Alert]
    first_hit: InstrumentStatus | None = None  # whose breach begins, or whose day is lost, first


class Ending(NamedTuple):
    code: str
    symbol: str
    how: str


def _urgency(trouble: Trouble) -> tuple[bool, bool]:
    """A title names only the first two."""
    return trouble.alerts[0].code != "breach", trouble.first_hit is None


class Wording:
    def __init__(self, config: Config) -> None:
        language = config.settings.desk.language
        self._say = Voice.of(next(iter(config.mandates.values()), None), language)
        self._member = config.settings.desk.member or self._say("terminal.the_desk")
        self._option = f"--config {shlex.quote(str(config.path.absolute()))}"

    def news(
        self, now: datetime, troubles: Sequence[Trouble], endings: Sequence[Ending]
    ) -> Message:
        say = self._say
        troubles = sorted(troubles, key=_urgency)
        paragraphs = [[*self._trouble(now, trouble)] for trouble in troubles]
        ended = defaultdict(list)
        for code, symbol, how in endings:
            ended[code, how].append(symbol)
        for (code, how), symbols in ended.items():
            text = say("message.over", what=self._title(code), how=say(f"ending.{how}"))
            paragraphs.append([self._about(symbols, text)])
        codes = [trouble.alerts[0].code for trouble in troubles] or [code for code, _ in ended]
        title = say.show(first_few([*map(self._title, dict.fromkeys(codes))], 2))
        if troubles:
            return self._message(title, now, paragraphs, "warning")
        return self._message(say("message.over_title", what=title), now, paragraphs, "success")

    def verdict(self, now: datetime, day: date, verdicts: Sequence[Verdict], head: str) -> Message:
        say = self._say
        counts: Counter[str] = Counter(verdict.verdict for verdict in verdicts)
        verdicts = sorted(verdicts, key=lambda verdict: WORST_FIRST.index(verdict.verdict))
        worst = verdicts[0].verdict
        tally = [
            say("trouble.how_many", count=n, what=say(f"verdict.{v}")) for v, n in counts.items()
        ]
        lines = [say("message.verdict", day=day, tally=tally)]
        told = [v for v in verdicts if v.verdict in NOT_MET or len(verdicts) <= MOST_NAMED]
        for verdict in told[:MOST_NAMED]:
            said = [say(f"verdict.{verdict.verdict}"), *remarks(verdict, say)]
            lines.append(f"{verdict.instrument}: {'; '.join(said)}.")
            lines += [breach_text(breach, say) for breach in verdict.breaches[:1]]
        if len(told) > MOST_NAMED:
            lines.append(say("message.more_failed", count=len(told) - MOST_NAMED))
        ending = [
            f"mmbot report {self._option} --date {day}",
            *[say("message.head"), head] * bool(head),
        ]
        title = say("message.verdict_title", day=day, verdict=say(f"verdict.{worst}"))
        return self._message(title, now, [lines, ending], "failure" if worst in NOT_MET else "info")

    def will(self) -> Message:
        """For the sender, should the daemon die."""
        lines = [self._say("message.died"), f"mmbot status {self._option}"]
        return self._message(self._say("message.died_title"), None, [lines], "failure")

    def test(self, now: datetime) -> Message:
        say = self._say
        return self._message(say("message.test_title"), now, [[say("message.test")]], "info")

    def _trouble(self, now: datetime, trouble: Trouble) -> Iterable[str]:
        say, code = self._say, trouble.alerts[0].code
        alike: dict[str, list[Alert]] = defaultdict(list)
        for alert in trouble.alerts:
            alike[re.sub(r"\d+", "", alert.text.replace(alert.symbol, ""))].append(alert)
        told = 0
        for alerts in [*alike.values()][:MOST_WORDINGS]:
            told += len(symbols := [*dict.fromkeys(alert.symbol for alert in alerts)])
            text = capital(say.show(alerts[-1].said))
            text = text if len(text) <= MOST_CHARACTERS else f"{text[:MOST_CHARACTERS]}…"
            yield self._about(symbols, text)
        if more := len(trouble.alerts) - told:
            yield say("message.more_alike", count=more)
        if (hit := trouble.first_hit) and (due := hit.breach_at):
            yield say(f"message.left{'_of_day' * bool(hit.presence)}", left=due - now, due=due)
        symbol, *others = {alert.symbol for alert in trouble.alerts}
        one = shlex.quote(symbol) if symbol and not others else ""
        yield from self._remedy(code, one).splitlines()

    def _remedy(self, code: str, symbol: str) -> str:
        say = self._say
        values: Mapping[str, str] = {
            "config": self._option,
            "symbol": symbol or say("message.symbol"),
            "if_one": symbol and f" {symbol}",
        }
        return say.word(f"remedy.{code if say.knows(f'remedy.{code}') else 'other'}", values)

    def _title(self, code: str) -> str:
        key = f"alert_title.{code}"
        return self._say(key) if self._say.knows(key) else code.replace("_", " ")

    def _about(self, symbols: Iterable[str], text: str) -> str:
        text = f"{text.rstrip('.')}."
        if not (named := [*filter(None, dict.fromkeys(symbols))]):
            return text
        if len(named) == 1:
            return f"{named[0]}: {text}"
        names = first_few(named, MOST_NAMED)
        return self._say("message.several", count=len(named), names=names, text=text)

    def _message(
        self,
        title: str,
        now: datetime | None,
        paragraphs: Iterable[Iterable[str]],
        level: Level,
    ) -> Message:
        heading = f"{self._member}, {self._say.moment(now)}" if now else self._member
        parts = ("\n".join(map(one_line, lines)) for lines in ([heading], *paragraphs))
        return Message(f"mmbot: {title}", "\n\n".join(parts), level)
