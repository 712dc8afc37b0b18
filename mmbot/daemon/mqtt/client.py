"""What aiomqtt's client needs in order to share the engine's loop."""

import asyncio
import socket
from collections.abc import Callable

import aiomqtt

from mmbot.words import Phrase

LOOK_SECONDS = 0.5


async def until_lost(client: aiomqtt.Client) -> None:
    lookout = asyncio.create_task(_notice_reset(client))
    try:
        await anext(client.messages)
    except aiomqtt.MqttError:
        raise aiomqtt.MqttError(Phrase("cause_of.lost")) from None
    finally:
        lookout.cancel()


async def _notice_reset(client: aiomqtt.Client) -> None:
    """uvloop stops watching a socket that is reset, and tells nobody; so we read it to its end."""
    paho = client._client
    while isinstance(connection := paho.socket(), socket.socket):
        try:
            connection.getpeername()
        except OSError:
            paho.loop_read()
            await asyncio.sleep(0)
        else:
            await asyncio.sleep(LOOK_SECONDS)


def handing_to(take: Callable[..., None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """The client reads a message or so in each round of the loop. Taking each at once leaves no
    queue to grow: a flood waits in the broker, and the gateway has its turn in between."""

    class Direct(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, message: aiomqtt.Message) -> None:
            take(message.topic.value, message.payload, retained=message.retain)

    return Direct
