"""The console's door, tried by another client: what gets in, and what it may ask for."""

import asyncio
import json
import socket

import pytest

aiohttp = pytest.importorskip("aiohttp", reason="needs the extra `console`")

from yarl import URL  # noqa: E402

from ddc_consensus.consensus.messages import Stick  # noqa: E402
from ddc_consensus.console.orders import Drive, Reshape, Switch, read_order  # noqa: E402
from ddc_consensus.console.server import MOST_PAGES, Server  # noqa: E402
from ddc_consensus.errors import InputError  # noqa: E402
from support.ros import DEADLINE, wait_for  # noqa: E402

STOP = '{"do": "stop"}'


@pytest.fixture
def served():
    orders = []
    with Server("127.0.0.1", 0, orders.append) as server:
        server.orders, server.url = orders, URL(server.address)
        server.live = server.url.with_path("/live").with_query(server.url.query)
        yield server


def visit(act):
    async def in_a_session():
        async with aiohttp.ClientSession() as session:
            return await asyncio.wait_for(act(session), DEADLINE)

    return asyncio.run(in_a_session())


async def closing_code(page):
    async for _ in page:
        pass
    return page.close_code


def test_the_page_and_its_orders_get_through_with_the_token(served):
    async def act(session):
        async with session.get(served.url) as page:
            assert "default-src 'none'" in page.headers["Content-Security-Policy"]
            assert "://" not in (await page.text()).replace("ws://${location.host}", "")
        async with session.ws_connect(served.live, origin=str(served.url.origin())) as live:
            await live.send_str(STOP)
            await live.send_json({"do": "shape", "leader": "a", "shape": "Column", "frame": ""})

    visit(act)
    wait_for(lambda: len(served.orders) == 2, "both orders")
    assert served.orders == [Switch(False), Reshape("a", "column", "")]


@pytest.mark.parametrize(
    ("token", "headers"),
    [
        *((token, {}) for token in (None, "", "wrong", "é" * 24, "all but its end")),
        ("right", {"Origin": "http://elsewhere.example"}),
        ("right", {"Origin": "http://127.0.0.1:1"}),
        ("right", {"Origin": "null"}),
        ("right", {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}),
    ],
)
def test_no_token_a_wrong_one_and_a_foreign_origin_are_refused_everywhere(served, token, headers):
    right = served.url.query["token"]
    token = {"right": right, "all but its end": right[:-1]}.get(token, token)
    query = {} if token is None else {"token": token}

    async def act(session):
        for path in "/", "/live", "/assets/page.js":
            url = served.url.with_path(path).with_query(query)
            async with session.get(url, headers=headers) as answer:
                assert (answer.status, right in await answer.text()) == (403, False)
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await session.ws_connect(served.live.with_query(query), headers=headers)

    visit(act)
    assert served.orders == []


def drive(stick, seen=0):
    return json.dumps({"do": "drive", "leader": "a", "stick": stick, "seen": seen})


@pytest.mark.parametrize(
    "message",
    [
        *("", "start", "[]", "null", '{"do": "fly"}', '{"do": ["start"]}', "[" * 1000),
        *('{"do": "stop", "robots": []}', '{"do": "start"}', STOP + " " * 2000, STOP.encode()),
        *(drive(s) for s in ([2, 0, 0], [1, 0], "abc", [True, 0, 0], ["1", 0, 0], [None, 0, 0])),
        *(drive([float("nan"), 0, 0]), drive([10**400, 0, 0]), drive([1, 0, 0], seen=1e9)),
        json.dumps({"do": "shape", "leader": "a", "shape": "a\x1b[2J", "frame": ""}),
        json.dumps({"do": "shape", "leader": "a", "shape": "a" * 200, "frame": ""}),
        json.dumps({"do": "shape", "leader": "a", "shape": "line", "frame": "sideways"}),
        json.dumps({"do": "shape", "leader": "a", "shape": "", "frame": ""}),
    ],
    ids=lambda message: repr(message)[:50],
)
def test_an_oversized_or_malformed_message_ends_its_socket_and_orders_nothing(served, message):
    async def act(session):
        async with session.ws_connect(served.live) as live:
            await (live.send_str if isinstance(message, str) else live.send_bytes)(message)
            code = await closing_code(live)
        async with session.ws_connect(served.live) as live:
            await live.send_json({"do": "stop"})
        return code

    assert visit(act) in (1008, 1009)
    assert wait_for(lambda: served.orders, "the next page's order") == [Switch(False)]


def test_a_page_that_goes_while_it_drives_lets_go(served):
    async def act(session):
        async with session.ws_connect(served.live) as live:
            source = (await live.receive_json())["source"]
            while not served.orders:  # On a busy machine, a picture may be stale by then.
                served.show("picture", {})
                await live.send_str(drive([1, 0, 0], (await live.receive_json())["at"]))
        return source

    source = visit(act)
    wait_for(lambda: served.orders[-1] == Drive("a", Stick(source)), "a stick of zeros")
    assert served.orders[0] == Drive("a", Stick(source, 1.0))


def test_a_stick_that_was_held_up_does_not_drive_but_still_lets_go():
    assert read_order(drive([1, 0, 0], seen=9.8), "page", 10.0).stick == Stick("page", 1.0)
    assert read_order(drive([1, 0, 0], seen=9.0), "page", 10.0) is None
    assert read_order(drive([0, 0, 0], seen=9.0), "page", 10.0).stick == Stick("page")


def test_a_start_that_was_held_up_starts_nothing():
    assert read_order('{"do": "start", "seen": 9.8}', "page", 10.0) == Switch(True)
    assert read_order('{"do": "start", "seen": 9.0}', "page", 10.0) is None


def test_one_page_too_many_is_refused(served):
    async def act(session):
        pages = [await session.ws_connect(served.live) for _ in range(MOST_PAGES)]
        for page in pages:
            await page.receive()
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await session.ws_connect(served.live)

    visit(act)


def test_what_is_no_http_leaves_no_traceback(served, capfd):
    with socket.create_connection((served.url.host, served.url.port)) as raw:
        raw.sendall(b"\x16\x03\x01 not HTTP\r\n\r\n")
        assert b" 400 " in raw.recv(100)
    assert capfd.readouterr().err == ""


def test_a_port_that_is_taken_is_named(served):
    with pytest.raises(InputError, match=f"port {served.url.port} is in use"):
        Server("127.0.0.1", served.url.port, print)
