"""Any record as a plain sentence. The words are in mmbot/words/records.toml."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

from msgspec import Struct, structs

from mmbot.compliance import facts
from mmbot.compliance import records as notices
from mmbot.compliance.verdict import Breach, Verdict
from mmbot.files.sheets import Language
from mmbot.files.text import one_line
from mmbot.journal import records as engine
from mmbot.journal.progress import Unmatched, Watched
from mmbot.journal.signed import Signed, key_id
from mmbot.orders.records import OrderUpdated
from mmbot.record import Alert, Record
from mmbot.reports import workings
from mmbot.reports.words import Voice
from mmbot.risk import records as risk
from mmbot.rules.mandate import Mandate
from mmbot.rules.size import Requirement
from mmbot.rules.spans import Span
from mmbot.trading import records as trading
from mmbot.words import capital, recall

# These say nothing that the records beside them do not, so they are shown only on request.
BOOKKEEPING: tuple[type[Record], ...] = (
    OrderUpdated,
    trading.CounterUpdated,
    engine.Snapshot,
    engine.Renumbered,
    engine.DayOpened,
    engine.FixReceived,
    engine.FixSent,
    engine.SideMessage,
    engine.SideNumbers,
    Signed,
    Watched,
    Unmatched,
)
MOST_CHANGES_SPELT_OUT = 12
MOST_SPANS = 4
# The English text of these would only repeat the Russian phrase.
_ALERTS_WHOLE_IN_RUSSIAN = (
    "no_compliant_quote",
    "no_price",
    "nothing_to_deliver",
    "stale_price",
    "technical_failure",
)

# Which variant of its kind's phrase a record takes, and the values that need more than showing.
Reading = tuple[str, dict[str, Any]]


def sentence(record: Record, mandates: Mapping[str, Mandate], language: Language = "en") -> str:
    """One line, without the record's own time and instrument; other times are the exchange's."""
    mandate = mandates.get(record.symbol) or next(iter(mandates.values()), None)
    return said(record, Voice.of(mandate, language))


def said(record: Record, say: Voice) -> str:
    kind = engine.kind_of(type(record))
    variant, special = (
        _of_fact(record, say)
        or _of_notice(record, say)
        or _of_trading(record, say)
        or _of_link(record, say)
        or _of_engine(record, say)
        or ("", {})
    )
    key = f"record.{kind}/{variant}" if variant else f"record.{kind}"
    if not say.knows(key):  # the daemon's log must not fail for want of a phrase
        return one_line(repr(record))
    text = one_line(say(key, **_common(structs.asdict(record), say) | special))
    if isinstance(record, trading.PriceSet):
        text += workings.suffix(record.price, record.working, say)
    elif isinstance(record, trading.RequestSent) and record.action in ("place", "replace"):
        text += workings.suffix(record.reference, record.working, say)
    elif isinstance(record, engine.FixReceived | engine.FixSent | engine.SideMessage):
        return capital(text)
    return capital(text).rstrip(".") + "."


def requirement_text(requirement: Requirement, say: Voice) -> str:
    return say(
        f"requirement.{requirement.basis}",
        size=requirement.size,
        working=say.working(requirement.working),
        clause=say.cite(requirement.clause),
    )


def remarks(verdict: Verdict, say: Voice) -> list[str]:
    """What there is to say of a day besides met or failed."""
    found = [say(f"exemption.{verdict.exemption}")] if verdict.exemption else []
    if verdict.breaches:
        found.append(say("outcome.breaches", count=len(verdict.breaches)))
    if verdict.unobserved:
        found.append(unobserved_text(verdict.unobserved, say))
    found += [say(f"unobserved.{unknown}") for unknown in verdict.depends_on]
    if verdict.presence_seconds or verdict.volume:
        presence = timedelta(seconds=verdict.presence_seconds)
        found.append(say("outcome.presence", presence=presence, volume=verdict.volume))
    if verdict.released:
        found.append(say("outcome.released", sides=say.listed("side", verdict.released)))
    if verdict.skipped:
        found.append(say("outcome.skipped", sides=say.listed("side", verdict.skipped)))
    if verdict.counter_orders:
        found.append(declined_text(verdict.declined, verdict.counter_orders, say))
    return found


def unobserved_text(spans: Sequence[Span], say: Voice) -> str:
    each = [f"{say.clock(start)}–{say.clock(end)}" for start, end in spans]
    return say(
        "unobserved.spans", spans=", ".join(each[:MOST_SPANS] + ["…"] * (len(each) > MOST_SPANS))
    )


def breach_text(breach: Breach, say: Voice) -> str:
    return say(
        "explain.breach",
        start=breach.start,
        end=breach.end,
        length=breach.end - breach.start,
        fault=say(f"fault.{breach.fault}"),
        clause=say.cite(breach.clause),
        cause=cause_text(breach, say),
    )


def cause_text(breach: Breach | notices.BreachBegan, say: Voice) -> str:
    cause = say(f"cause.{breach.cause}")
    return cause if breach.cause == "open" else say("explain.cause", at=breach.since, cause=cause)


def standing_of(verdict: Verdict) -> str:
    """A day that is still running has not been met, and by presence has not failed either."""
    decided = verdict.complete or verdict.breaches or (verdict.reward and verdict.verdict == "met")
    return (
        verdict.verdict if decided or verdict.verdict in ("no_duty", "not_observed") else "running"
    )


def declined_text(declined: int, count: int, say: Voice) -> str:
    share = say.number(Decimal(100 * declined) / count, 0)
    return say("outcome.declined", declined=declined, count=count, share=share)


def _common(fields: dict[str, Any], say: Voice) -> dict[str, Any]:
    """Fields that many kinds share, in words."""
    shown = {k: v for k, v in fields.items() if not isinstance(v, dict | list | Struct)}
    if "side" in fields:
        shown["side"] = say(f"to_side.{fields['side']}")
        shown["traded"] = say(f"traded.{fields['side']}")
    if "fault" in fields:
        shown["fault"] = say(f"fault.{fields['fault']}")
    if "cause" in fields:
        shown["cause"] = say(f"cause.{fields['cause']}")
    if "clause" in fields:
        shown["clause"] = say.cite(fields["clause"])
    if figures := fields.get("figures"):
        shown["figures"] = f", {say.working(figures)}"
    for name in fields.keys() & {"note", "text", "outcome"}:
        shown[name] = _aside(say.show(recall(fields[name], fields.get("phrase"))))
    return shown


def _aside(text: str) -> str:
    return f": {text}" if text else ""


def _of_fact(record: Record, say: Voice) -> Reading | None:
    match record:
        case facts.OrderFilled(order_id=""):
            return "inferred", {}
        case facts.OrderFilled(liquidity=liquidity) if liquidity:
            return "", {"liquidity": f", {say(f'liquidity.{liquidity}')}"}
        case facts.OrderGone(presumed=True):
            return "presumed", {}
        case facts.OrderGone(by_exchange=True):
            return "exchange", {}
        case facts.CounterAnswered(declined=True):
            return "declined", {}
        case facts.MandateChanged(backdated=True):
            return "backdated", {}
        case facts.MandateChanged() if record.mandate.retired:
            return "retired", {}
    return None


def _of_notice(record: Record, say: Voice) -> Reading | None:
    match record:
        case notices.RequirementChanged():
            return "", {"requirement": requirement_text(record.requirement, say)}
        case notices.BreachBegan():
            return "", {"cause": capital(cause_text(record, say))}
        case notices.SkipDayCharged():
            return "", {"budget": say(f"budget.{record.budget}")}
        case notices.DayMet():
            presence = timedelta(seconds=record.presence_seconds)
            return "", {"presence": presence, "reward": say.money(record.reward)}
        case notices.DayJudged(verdict=verdict):
            words = [say(f"verdict.{verdict.verdict}"), *remarks(verdict, say)]
            return "", {"day": verdict.date, "verdict": "; ".join(words)}
        case notices.Rejudged():
            return "", {"count": len(record.facts)}
        case Alert():
            return "", {"text": alert_text(record, say)}
    return None


def alert_text(alert: Alert, say: Voice) -> str:
    if alert.phrase:
        return say.show(alert.said)
    key = f"alert.{alert.code}"
    if say.language == "ru" and alert.code in _ALERTS_WHOLE_IN_RUSSIAN:
        return say(key, text="").removesuffix(" ()")
    return say(key, text=alert.text) if say.knows(key) else alert.text


def _of_trading(record: Record, say: Voice) -> Reading | None:
    match record:
        case trading.RequestSent(order=order):
            variant = "ahead" if record.ahead else record.action
            return variant, {"order_id": order.id, "side": say(f"to_side.{order.side}")}
        case OrderUpdated(order=order):
            figures = {"quantity": order.quantity, "price": order.price, "filled": order.filled}
            return "", {"order_id": order.id, **figures}
        case trading.CounterUpdated(counter=counter):
            return "", {"counter_id": counter.id, "tries": counter.tries}
        case risk.RiskRefused():
            return "", {"reason": say(f"risk.{record.reason}")}
        case risk.Halted():
            return "", {"reason": say(f"halt.{record.reason}")}
        case trading.PriceSet():
            return "mark" if record.mark_only else "", {"source": say(f"source.{record.source}")}
    return None


def _of_link(record: Record, say: Voice) -> Reading | None:
    match record:
        case engine.Renumbered(numbers=numbers):
            return "", {"next_in": str(numbers.next_in), "next_out": str(numbers.next_out)}
        case engine.SideMessage():
            return "out" if record.sent else "in", {}
        case engine.LinkDown():
            return "chosen" if record.by_choice else "", {"reason": _aside(say.show(record.said))}
        case engine.Interrupted(interruption=gap):
            return "over" if gap.until else "", {
                "since": say.moment(gap.since),
                "until": gap.until and say.moment(gap.until),
                "cause": _aside(say.show(gap.said)),
                "confirmed": say(f"interruption.{'' if gap.confirmed else 'un'}confirmed"),
            }
        case engine.ClockStepped():
            return record.clock, {"seconds": say.working(f"{record.seconds:+.3f}")}
    return None


def _of_engine(record: Record, say: Voice) -> Reading | None:
    match record:
        case engine.Started(crashed_at=crashed_at) if crashed_at:
            return "crashed", {"crashed_at": say.moment(crashed_at)}
        case Signed():
            return "", {"key": key_id(record.key)}
        case engine.Stopped(watched=True):
            return "watched", {}
        case engine.Stopped() if record.orders_left:
            return "left", {}
        case engine.Configured(mandates=mandates):
            programmes = dict.fromkeys(mandate.programme for mandate in mandates.values())
            return "", {"programmes": ", ".join(programmes), "count": len(mandates)}
        case engine.SettingsChanged(changes=changes):
            if len(changes) > MOST_CHANGES_SPELT_OUT:
                return "many", {"count": len(changes)}
            each = (f"{key} {old or '–'} → {new or '–'}" for key, (old, new) in changes.items())
            return "", {"changes": "; ".join(each)}
        case engine.MessageSent():
            return record.outcome, {"why": record.why}
        case engine.CommandGiven(request=request):
            words = (text if key == "command" else f"{key}={text}" for key, text in request.items())
            return "refused" if record.refused else "", {"request": " ".join(words)}
    return None
