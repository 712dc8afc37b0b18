"""Why a request was refused, by its code or else by its words, where that changes what we do."""

import re
from typing import Final

from mmbot.fix.message import Message
from mmbot.orders.events import Ground

_BY_CODE: Final[dict[int, dict[str, Ground]]] = {
    # OrdRejReason; 16 is the price band's in later versions of FIX
    103: {"2": "pause", "4": "pause", "6": "duplicate", "7": "duplicate", "16": "price_band"},
    102: {"8": "price_band"},  # CxlRejReason
    300: {"2": "pause", "4": "pause", "8": "price_band"},  # QuoteRejectReason
    378: {"6": "pause"},  # ExecRestatementReason: cancelled on a trading halt
    380: {"4": "pause", "8": "pause", "9": "pause"},  # BusinessRejectReason: unavailable, throttled
}
_BY_WORDS: Final[dict[Ground, re.Pattern[str]]] = {
    "price_band": re.compile(
        r"\bband\b|corridor|price (limit|range|collar)|(upper|lower|daily) (price )?limit"
        r"|price.{0,40}(out ?of|outside|exceed|beyond|above|below|(greater|less|higher|lower) than"
        r"|too (high|low|far)|not (with)?in|limit|range)|(allowed|permitted|valid) range"
        r"|(min|max)(imum)? (allowed )?price(?! (step|incr|var|tick))"
        r"|price must be (at (least|most)|between)|(мин|макс)имальн\w+ (допустим\w+ )?цен"
        r"|коридор|лимит\w* цен|ценов\w+ (лимит|границ|диапазон)"
        r"|цен\w.{0,40}(вне|предел|границ|лимит|диапазон|выше|ниже|больше|меньше)"
    ),
    "pause": re.compile(
        r"clearing(?! (account|firm|member|code))|\bpause|\bbreak\b|maintenance|try (again )?later"
        r"|throttl|rate limit|flood|too many (req|mess|order)|temporar|auction|pre-?open"
        r"|unavailable|(trading|session|market) (phase|state)|(current|this) phase"
        r"|\bno (link|connection)|нет (связи|соединения)"
        r"|(trading|market|exchange|session|system|application|instrument|security).{0,30}"
        r"(closed|halt|suspend|inactive|not (open|available|running|active|started|accepting))"
        r"|not currently (trad|accept)|trading hours|\bnot .{0,40}(at this time|\bnow\b)"
        r"|клиринг(?!ов\w+ (сч|член|код))|перерыв|пауз|аукцион|временно|позже"
        r"|(торг|сесси|систем|рын|бирж).{0,40}"
        r"(закрыт|приостан|остановл|не ид[её]т|не идут|не провод|не ?актив|недоступ)"
    ),
}


def ground(message: Message) -> Ground:
    for tag, grounds in _BY_CODE.items():
        if found := grounds.get(message.get(tag)):
            return found
    text = message.get(58)[:300].lower()
    return next((found for found, words in _BY_WORDS.items() if words.search(text)), "")
