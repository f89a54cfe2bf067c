"""The page's server: its guards, and what it loads."""

import subprocess
import sys

import aiohttp
import pytest

from towtank import load_rig
from towtank.page.history import History
from towtank.page.server import PageServer


@pytest.mark.parametrize(
    ("token", "query", "headers", "served"),
    [
        (None, "", {}, True),
        (None, "", {"Host": "rebound.example"}, False),
        (None, "", {"Host": "127.0.0.1.example:80"}, False),
        (None, "", {"Origin": "http://other.example"}, False),
        (None, "", {"Origin": "http://127.0.0.1:1"}, False),
        (None, "", {"Origin": "null"}, False),
        ("secret", "", {}, False),
        ("secret", "?token=wröng", {}, False),
        ("secret", "?token=secret", {"Host": "carriage.example"}, True),
        ("secret", "", {"Cookie": "towtank=secret"}, True),
        ("secret", "?token=secret", {"Origin": "http://other.example"}, False),
    ],
)
async def test_guards(token, query, headers, served):
    orders = []
    server = PageServer(History(load_rig("ferry-model"), []), orders.append, lambda _: None, token)
    async with server.listening("127.0.0.1", 0) as address, aiohttp.ClientSession() as client:
        base = address.partition("?")[0]
        async with client.get(base + query, headers=headers) as response:
            assert response.status == (200 if served else 403)
        connecting = client.ws_connect(f"{base}socket{query}", headers=headers)
        if served:
            assert "default-src 'self';" in response.headers["Content-Security-Policy"]
            async with connecting as socket:
                await socket.send_str('{"action": "arm"}')
                await socket.receive()
        else:
            with pytest.raises(aiohttp.WSServerHandshakeError):
                await connecting
    assert len(orders) == served


def test_server_loads_no_heavy_package():
    code = "import sys, towtank.page.server; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "plotly"} & set(loaded)
