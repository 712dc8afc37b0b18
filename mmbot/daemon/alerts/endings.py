"""Which troubles last, and how each is seen to be over."""

from mmbot.daemon.board import Board
from mmbot.trading.post import OBSTACLES

OF_THE_LINK = frozenset({"link_lost", "logon_refused", "technical_failure"})
OF_A_QUOTE = frozenset(
    {"breach", "breach_ahead", "presence_at_risk", "risk_refused"}
    | {"over_limit", "price_band", "order_held", "exchange_paused"}
    | OBSTACLES.keys()
)
STOP_QUOTING = OF_THE_LINK | OF_A_QUOTE | {"halt"}
LASTING = STOP_QUOTING | {"broker_lost", "suspended", "journal_away", "standby_lost"}


def how_ended(board: Board, code: str, symbol: str) -> str:
    """A key of [ending], or nothing while it lasts."""
    engine = board.engine
    if engine.failure or engine.desk.conditions.stopping:
        return ""
    if code in OF_THE_LINK:
        refused = code == "logon_refused" and any(c.refusal for c in engine.channels.values())
        return "" if engine.link.trouble or refused else "link_up"
    match code:
        case "halt":
            return "" if engine.desk.conditions.halt_of(symbol) else "resumed"
        case "broker_lost":
            return "" if board.broker_trouble else "link_up"
        case "journal_away":
            return "journal_back"
        case "standby_lost":
            return "standby" if board.desk().get("standbys") else ""
        case _ if symbol not in board.statuses:
            return ""
        case "suspended":
            return "" if engine.desk.posts[symbol].monitor.day.duty.suspended else "trading"
    status = board.statuses[symbol]
    mended = status.state in ("quoting", "resting", "off_duty") and not status.note
    return status.state if mended else ""
