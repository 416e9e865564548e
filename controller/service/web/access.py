"""The gate that every request passes: host, origin, credential and size, in that order.

A token travels in a header that only the console's own script adds. There is no cookie, so a
browser holds nothing that another site could borrow.
"""

import asyncio
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from shedctl.controller.service.listening import Listening, host_of
from shedctl.controller.service.operators import Operator, Operators, read_operators
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.wire.endpoint import is_loopback

LARGEST_BODY_BYTES = 16_384

_BODY_WITHIN_S = 10.0
_REREAD_EVERY_S = 0.5
_ALWAYS_OPEN = ("/", "/healthz")
_HEADERS = {
    # A report has inline styles and pictures. No page may run an inline script.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Roster:
    """The operators, held in memory so that a failing disk cannot lock anyone out of Abort."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self.operators = Operators()
        self._read()

    async def keep_reading(self) -> None:
        while True:
            await asyncio.sleep(_REREAD_EVERY_S)
            await asyncio.to_thread(self._read)

    def _read(self) -> None:
        with suppress(BadInput):
            self.operators = read_operators(self._data) or self.operators


class Gate:
    def __init__(self, app: ASGIApp, listening: Listening, roster: Roster) -> None:
        self._app, self._listening, self._roster = app, listening, roster

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            scope["state"] = {"operator": self._admit(scope, Headers(scope=scope))}
            unread = [{"type": "http.request", "body": await _body(receive)}]
        except HTTPException as refusal:
            headers = {"WWW-Authenticate": "Bearer"} if refusal.status_code == 401 else None
            answer = JSONResponse({"problems": [refusal.detail]}, refusal.status_code, headers)
            await answer(scope, receive, send_with_headers)
            return

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay, send_with_headers)

    def _admit(self, scope: Scope, headers: Headers) -> Operator | None:
        listening, path, host = self._listening, scope["path"], headers.get("host", "")
        # A site whose name has been pointed at this host still sends its own name.
        if listening.is_private and not is_loopback(host_of(f"//{host}")):
            raise HTTPException(421, "this station answers to localhost only; see --proxy")
        scheme, _, token = headers.get("authorization", "").partition(" ")
        operator = self._roster.operators.holder_of(token) if scheme.lower() == "bearer" else None
        is_command = scope["method"] not in ("GET", "HEAD")
        is_open = listening.is_private or path in _ALWAYS_OPEN or path.startswith("/console/")
        if not operator and (is_command or not is_open):
            raise HTTPException(401, "sign in: send `Authorization: Bearer` with a valid token")
        if operator and is_command:
            origins = [f"{scope['scheme']}://{host}", None]
            if listening.proxy:
                origins.append(f"https://{urlsplit(listening.proxy).netloc.removesuffix(':443')}")
            if headers.get("origin") not in origins:
                raise HTTPException(403, "a page of another site may not command the station")
            if operator.read_only:
                raise HTTPException(403, f"{operator.name} may only read; sign in as an operator")
        return operator


async def _body(receive: Receive) -> bytes:
    body, more = b"", True
    try:
        async with asyncio.timeout(_BODY_WITHIN_S):
            while more:
                message = await receive()
                if message["type"] != "http.request":
                    raise HTTPException(400, "the request was cut short")
                body, more = body + message.get("body", b""), message.get("more_body", False)
                if len(body) > LARGEST_BODY_BYTES:
                    raise HTTPException(413, f"a request may hold {LARGEST_BODY_BYTES} bytes")
    except TimeoutError:
        raise HTTPException(408, "the request took too long to arrive") from None
    return body
