"""The exchange's side of each dialect. It shares no code with the bot's side, nor its mistakes."""

from mmbot.fix.message import Message
from mmbot.simulator.gateways.client import Client
from mmbot.simulator.gateways.fix44 import Fix44Gateway
from mmbot.simulator.gateways.fix44_quotes import QuotesGateway
from mmbot.simulator.gateways.moex_asts import AstsGateway

GATEWAYS = {"fix44": Fix44Gateway, "moex-asts": AstsGateway, "fix44-quotes": QuotesGateway}


def gateway_for(
    member: Client, logon: Message, current: Fix44Gateway | None = None
) -> Fix44Gateway:
    options = member.exchange.options
    if options.dialect and options.member in ("", member.name):
        kind = GATEWAYS[options.dialect]
    elif logon.get(6936) or logon.get(6867):
        kind = AstsGateway
    else:
        kind = QuotesGateway  # which takes plain orders too
    return current if current and type(current) is kind else kind(member)
