"""Serves the page, and its one WebSocket.

A browser asks for each frame when it has drawn the last, so a slow one gets fewer frames, and
nothing queues up for it.
"""

import asyncio
import contextlib
import hmac
import importlib.util
import secrets
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any

import orjson
from aiohttp import WSMsgType, web

from towtank.common.errors import UnavailableError
from towtank.config.broker import is_loopback
from towtank.page.history import History
from towtank.page.stops import Stops

DEFAULT_PORT = 8765
STATIC = Path(__file__).with_name("static")
_MAX_MESSAGE = 16_000
_LEAVE = 0.3  # s for the last frames
_COOKIE = "towtank"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def _bind(host: str, port: int | None) -> socket.socket:
    """The usual port if it is free, so that an open page finds a restarted service."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for wanted in (DEFAULT_PORT, 0) if port is None else (port,):
        try:
            return socket.create_server((host, wanted), family=family)
        except OSError as error:
            cause = error.strerror
    raise UnavailableError(
        f"The page cannot listen on {host}:{port or 0}: {cause}. Give --web-port or --no-web."
    )


class PageServer:
    def __init__(
        self,
        history: History,
        send_order: Callable[[bytes], bool],
        on_viewers: Callable[[int], None],
        token: str | None,
    ) -> None:
        """Without a `token`, only requests that name loopback as their host are served."""
        self._history, self._send_order, self._token = history, send_order, token
        self._on_viewers = on_viewers
        self.stops = Stops(send_order)
        self._cookie = _COOKIE
        self._sockets: set[web.WebSocketResponse] = set()

    @contextlib.asynccontextmanager
    async def listening(self, host: str, port: int | None) -> AsyncIterator[str]:
        """Yields the page's address."""
        app = web.Application(middlewares=[self._guard])
        app.router.add_get("/socket", self._socket)
        files = {f"/{path.name}": path for path in STATIC.iterdir()}
        files["/"] = STATIC / "page.html"
        if plotly := importlib.util.find_spec("plotly"):  # for users' own pages
            files["/plotly.js"] = Path(str(plotly.origin)).parent / "package_data/plotly.min.js"

        async def file(request: web.Request) -> web.FileResponse:
            return web.FileResponse(files[request.path])

        for route in files:
            app.router.add_get(route, file)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        repeating = asyncio.create_task(self.stops.repeat())
        try:
            listener = _bind(host, port)
            # A browser shares a host's cookies among its ports, and each rig has its own token.
            self._cookie = f"{_COOKIE}-{listener.getsockname()[1]}"
            await web.SockSite(runner, listener).start()
            shown = {"0.0.0.0": socket.gethostname(), "::": socket.gethostname()}.get(host, host)
            query = f"?token={self._token}" if self._token else ""
            shown = f"[{shown}]" if ":" in shown else shown
            yield f"http://{shown}:{listener.getsockname()[1]}/{query}"
        finally:
            repeating.cancel()
            await self._take_leave()
            await runner.cleanup()

    async def _take_leave(self) -> None:
        if self._sockets and (frame := self._history.last_frame(stops=self.stops.view())):
            sending = (peer.send_str(frame.decode()) for peer in self._sockets)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(asyncio.gather(*sending, return_exceptions=True), _LEAVE)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Another site that is open in the browser must not be able to work the rig."""
        origin, host = request.headers.get("Origin"), request.headers.get("Host", "")
        name = host.rpartition(":")[0] if ":" in host.rpartition("]")[2] else host
        if self._token is None and not is_loopback(name.strip("[]")):
            raise web.HTTPForbidden(text="This page answers only to localhost.")
        if origin is not None and origin.partition("://")[2] != host:
            raise web.HTTPForbidden(text="Another site may not use this page.")
        cookie = request.cookies.get(self._cookie) or request.cookies.get(_COOKIE, "")
        given = request.query.get("token") or cookie
        if self._token and not hmac.compare_digest(
            given.encode(errors="replace"), self._token.encode()
        ):
            raise web.HTTPForbidden(text="Open the address that towtank printed, with its token.")
        response = await handler(request)
        if not response.prepared:
            response.headers.update(_HEADERS)
            if self._token and "token" in request.query:
                response.set_cookie(self._cookie, self._token, httponly=True, samesite="Strict")
        return response

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        peer = web.WebSocketResponse(max_msg_size=_MAX_MESSAGE, heartbeat=20, compress=False)
        await peer.prepare(request)
        self._sockets.add(peer)
        self._on_viewers(len(self._sockets))
        try:
            async for message in peer:
                if message.type is not WSMsgType.TEXT:
                    continue
                with contextlib.suppress(ValueError, TypeError, AttributeError, ConnectionError):
                    asked = orjson.loads(message.data)
                    if "action" not in asked:
                        frame = self._history.frame(asked, stops=self.stops.view())
                        await peer.send_str(frame.decode())
                    elif not self._pass_on(asked | {"sender": f"the page at {request.remote}"}):
                        await peer.send_str('{"unsent": true}')
        finally:
            self._sockets.discard(peer)
            self._on_viewers(len(self._sockets))
        return peer

    def _pass_on(self, order: dict[str, Any]) -> bool:
        if order["action"] != "stop":
            return self._send_order(orjson.dumps(order))
        if order.get("rig") not in (None, self._history.name):
            return False  # from the page of a rig that had this address before
        name = f"{order.get('id') or secrets.token_hex(8)!s:.40}"
        stop = {"action": "stop", "id": name, "sender": order["sender"]}
        # One that has an `id` learns its fate from the frames.
        return self.stops.press(name, orjson.dumps(stop)) or "id" in order
