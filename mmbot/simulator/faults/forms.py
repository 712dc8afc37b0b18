"""Other ways to say the same thing. Each value here is one that FIX 4.4 allows in its field."""

from collections.abc import Callable
from random import Random

from mmbot.simulator.member import Report

Said = dict[int, str]  # an empty value leaves its field out

# An order that the exchange has taken away, by ExecType (150) and OrdStatus (39).
_REMOVALS: list[Said] = [
    {150: "4", 39: "4"},
    {150: "D", 39: "4"},
    {150: "C", 39: "C"},
    {150: "3", 39: "3"},
    {150: "B", 39: "B"},
    {150: "4", 39: "4", 11: ""},
]
_OUT_OF_THE_BOOK = ("9", "7")  # suspended, or stopped
_REMOVAL_REASONS = ("4", "7", "8", "9", "99")  # ExecRestatementReason (378)
_QUOTE_REMOVALS = ("6", "7", "14", "15")  # QuoteStatus (297)
_ORDER_REFUSALS = ("", "0", "3", "8", "11", "13", "99")  # OrdRejReason (103)
_CANCEL_REFUSALS = ("", "2", "99")  # CxlRejReason (102)
_RESUMPTIONS = ("3", "17")  # SecurityTradingStatus (326)
_OPTIONAL = (1, 38, 40, 59)
_IDLE: Said = {15: "BYN", 30: "XXXX", 58: "a=b|c", 198: "7", 377: "N", 527: "1", 528: "P", 854: "0"}
_NUMBERS = (14, 31, 32, 38, 44, 132, 133, 134, 135, 151)


def unusual(report: Report, random: Random) -> Report:
    reword = _REWORDINGS.get(report.msg_type)
    if reword is None:
        return report
    said = dict(report.fields)
    said |= reword(said, random)
    for tag in _NUMBERS:
        if said.get(tag) and random.random() < 0.2:
            said[tag] = _padded(said[tag], random)
    fields = [field for field in said.items() if field[1]]
    if random.random() < 0.3:
        random.shuffle(fields)  # none of these messages has a repeating group
    return Report(report.msg_type, fields)


def _padded(number: str, random: Random) -> str:
    return random.choice((f"0{number}", f"{number}0" if "." in number else f"{number}.0"))


def _execution_report(said: Said, random: Random) -> Said:
    changes = dict.fromkeys(random.sample(_OPTIONAL, random.randrange(3)), "")
    if said.get(59) == "3":  # without it the report says "day order", which is another meaning
        changes.pop(59, None)
    changes |= {tag: _IDLE[tag] for tag in random.sample([*_IDLE], 2) if tag not in said}
    if 32 not in said and random.random() < 0.3:
        changes |= {31: "0", 32: "0"}
    if said[39] in "01" and random.random() < 0.3:
        changes[636] = "Y"
    if said[150] in "4C" and 41 not in said:
        changes |= random.choice(_REMOVALS) | {
            378: said.get(378) or random.choice(_REMOVAL_REASONS)
        }
    elif said[150] == "9":
        changes |= dict.fromkeys((150, 39), random.choice(_OUT_OF_THE_BOOK))
    elif said[150] == "8" and said.get(103) == "99":
        changes[103] = random.choice(_ORDER_REFUSALS)
    return changes


def _cancel_reject(said: Said, random: Random) -> Said:
    return {102: random.choice(_CANCEL_REFUSALS)} if said[102] == "99" else {}


def _quote_status(said: Said, random: Random) -> Said:
    unasked = said[297] in "67" and 693 not in said
    return {1: "", 537: "0"} | ({297: random.choice(_QUOTE_REMOVALS)} if unasked else {})


def _security_status(said: Said, random: Random) -> Said:
    halt_reason = random.choice("IXPDEM") if said[326] == "2" else ""
    status = random.choice(_RESUMPTIONS) if said[326] in _RESUMPTIONS else said[326]
    return {325: "", 326: status, 327: halt_reason}


_REWORDINGS: dict[str, Callable[[Said, Random], Said]] = {
    "8": _execution_report,
    "9": _cancel_reject,
    "AI": _quote_status,
    "f": _security_status,
}
