"""Serves the page, and keeps a socket to each open one, on a thread of its own."""

import asyncio
import base64
import contextlib
import errno
import hashlib
import ipaddress
import json
import logging
import secrets
import socket
import threading
import time
from collections.abc import Awaitable, Callable
from importlib import resources
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from ddc_consensus.consensus.messages import Stick
from ddc_consensus.console.orders import LONGEST, Drive, Order, Switch, read_order
from ddc_consensus.errors import InputError

USUAL_PORT = 8650
MOST_PAGES = 16
_HEARTBEAT = 5.0
"""Seconds between pings, by which a page that has vanished gives up its place."""
_SCRIPTS = "floor.js", "chart.js", "stick.js", "page.js"


class Server:
    """A context that serves. ``obey`` takes each order, and is called on the server's thread."""

    def __init__(self, host: str, port: int | None, obey: Callable[[Order], None]) -> None:
        self._socket = _listen(host, port)
        self._token, self._obey = secrets.token_urlsafe(18), obey
        self._page, self._headers = _page()
        self._began = time.monotonic()
        self._pages: dict[web.WebSocketResponse, asyncio.Event] = {}
        self._news: dict[str, str] = {}
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        address, port = self._socket.getsockname()[:2]
        self.local = ipaddress.ip_address(address).is_loopback
        """Whether only this machine can reach it."""
        if ipaddress.ip_address(address).is_unspecified:
            address = socket.gethostname()
        self.address = f"http://{f'[{address}]' if ':' in address else address}:{port}"
        self.address += f"/?token={self._token}"

    def __enter__(self) -> "Server":
        application = web.Application(middlewares=[self._guard], client_max_size=LONGEST)
        application.add_routes([web.get("/", self._show), web.get("/live", self._talk)])
        # A log would hold the token, and a traceback for every request that is no HTTP.
        silent = logging.Logger(__name__, logging.CRITICAL)
        self._runner = web.AppRunner(application, access_log=None, logger=silent)
        self._loop.run_until_complete(self._runner.setup())
        self._loop.run_until_complete(web.SockSite(self._runner, self._socket).start())
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        async def close() -> None:
            await asyncio.gather(*(page.close(code=WSCloseCode.GOING_AWAY) for page in self._pages))
            await self._runner.cleanup()

        asyncio.run_coroutine_threadsafe(close(), self._loop).add_done_callback(
            lambda _: self._loop.stop()
        )
        self._thread.join(timeout=1)

    def show(self, kind: str, content: dict[str, Any]) -> None:
        """From any thread: give every page the newest news of a ``kind``. A slow one skips some."""
        text = json.dumps({"kind": kind, "at": self._now(), **content}, allow_nan=False)

        def post() -> None:
            self._news[kind] = text
            for fresh in self._pages.values():
                fresh.set()

        self._loop.call_soon_threadsafe(post)

    def _now(self) -> float:
        return time.monotonic() - self._began

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        own = f"http://{request.host}"
        if request.headers.get("Origin", own) != own or (
            self.local and not _is_local(request.host)
        ):
            raise web.HTTPForbidden(text="The console answers only its own page.\n")
        given = request.query.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self._token.encode()):
            raise web.HTTPForbidden(
                text="The token is missing or wrong. Open the whole address that the console "
                "printed; it changes with every start.\n"
            )
        return await handler(request)

    async def _show(self, request: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html", headers=self._headers)

    async def _talk(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._pages) >= MOST_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{MOST_PAGES} pages are open. Close one.\n")
        page = web.WebSocketResponse(max_msg_size=LONGEST, compress=False, heartbeat=_HEARTBEAT)
        await page.prepare(request)
        source, driven = secrets.token_hex(8), ""
        self._pages[page] = asyncio.Event()
        feeding = asyncio.create_task(self._feed(page, source, self._pages[page]))
        try:
            async for message in page:
                if message.type is not WSMsgType.TEXT:
                    break
                if (order := read_order(message.data, source, self._now())) is not None:
                    driven = order.leader if isinstance(order, Drive) else driven
                    self._obey(order)
                if order == Switch(False):
                    await page.send_json({"kind": "stopping"})
        except (ValueError, ConnectionError):
            pass
        finally:
            if driven:
                self._obey(Drive(driven, Stick(source)))
            feeding.cancel()
            del self._pages[page]
        await page.close(code=WSCloseCode.POLICY_VIOLATION, message=b"That is no order.")
        return page

    async def _feed(self, page: web.WebSocketResponse, source: str, fresh: asyncio.Event) -> None:
        sent: dict[str, str] = {}
        with contextlib.suppress(ConnectionError):
            await page.send_json({"kind": "hello", "source": source})
            while await fresh.wait():
                fresh.clear()
                for kind, text in list(self._news.items()):
                    if sent.get(kind) is not text:
                        sent[kind] = text
                        await page.send_str(text)


def _listen(host: str, port: int | None) -> socket.socket:
    """Without a ``port``, take the usual one, or any if that is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except (OSError, TypeError) as error:
        code = getattr(error, "errno", None)
        if port is None and code == errno.EADDRINUSE:
            return _listen(host, 0)
        problem = f"{host!r} is no address of this machine. Give `--host` one, or 0.0.0.0 for all"
        if code in (errno.EADDRINUSE, errno.EACCES):
            problem = f"port {port} is in use, or not yours to use. Give another `--port`, or none"
        raise InputError("argument", f"The console cannot listen: {problem}.") from None


def _is_local(host: str) -> bool:
    """A site whose name has been pointed at loopback is its own origin, but not ours."""
    name = host.rpartition(":")[0] if host.rfind(":") > host.rfind("]") else host
    try:
        return name == "localhost" or ipaddress.ip_address(name.strip("[]")).is_loopback
    except ValueError:
        return False


def _page() -> tuple[str, dict[str, str]]:
    """One file, and the headers under which it loads nothing and runs no script but its own."""

    def asset(name: str) -> str:
        return (resources.files("ddc_consensus.console") / "assets" / name).read_text("utf-8")

    def digest(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    style, script = asset("page.css"), "\n".join(map(asset, _SCRIPTS))
    policy = (
        f"default-src 'none'; style-src {digest(style)}; script-src {digest(script)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    )
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "no-referrer"}
    headers |= {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    return asset("page.html").replace("/*style*/", style).replace("/*script*/", script), headers
