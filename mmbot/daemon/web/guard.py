"""Who may ask what. A page from another site gets nothing, even through the operator's browser."""

import hmac
from urllib.parse import urlsplit

from aiohttp import web

from mmbot.daemon.web.addresses import Listening, is_address, is_loopback

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def admit(request: web.Request, listening: Listening, *, holds_data: bool) -> None:
    host = request.headers.get("Host", "").lower()
    if not _is_ours(host, listening):
        raise web.HTTPForbidden(text="This name is not among [web] allowed_hosts.")
    origin = request.headers.get("Origin")
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        raise web.HTTPForbidden(text="Requests from other sites are refused.")
    acts = request.method not in ("GET", "HEAD")
    if (acts or (holds_data and listening.is_exposed)) and not _has_token(request, listening):
        headers = {"WWW-Authenticate": "Bearer"}
        raise web.HTTPUnauthorized(text="The token is missing or wrong.", headers=headers)


def _is_ours(host: str, listening: Listening) -> bool:
    """Another site can point its own name at this machine, but it cannot own an address."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return False
    known = name in listening.names or is_loopback(name)
    return known or (listening.is_exposed and is_address(name))


def _has_token(request: web.Request, listening: Listening) -> bool:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    given = token.strip().encode(errors="replace")
    return scheme.lower() == "bearer" and hmac.compare_digest(given, listening.token.encode())
