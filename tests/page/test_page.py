"""The operator's page in a real browser, and its guards."""

import asyncio
import signal
from pathlib import Path

import aiohttp
import orjson
import pytest
from playwright.sync_api import expect
from support import PATIENT, finished, sets, started, towtank, until, write_run
from support.brokers import free_port, listening
from support.browser import chromium, watched_page
from support.rigs import Rig

from towtank import load_rig
from towtank.page.history import MAX_POINTS, History
from towtank.page.server import PageServer

expect.set_options(timeout=40_000)
MARKUP = "<img src=x onerror=alert(1)>"


def test_operator_follows_a_tow_works_the_rig_and_outlasts_a_restart():
    port = free_port()
    demo = "demo", "--pace", 3, "--web-port", port, "--duration", 600, "--json", *PATIENT
    with chromium() as browser:
        page, errors, requests = watched_page(browser, viewport={"width": 1366, "height": 768})
        with started(*demo) as service:
            until(lambda: listening(port), 60)
            page.goto(f"http://127.0.0.1:{port}/")
            expect(page.locator("#verdict")).to_contain_text("Tow 1: ✔ good run")
            assert float(page.inner_text("#mass-value").split()[0]) == pytest.approx(3, abs=1)

            page.reload()
            expect(page.locator("#force")).to_contain_text("acceleration")
            assert page.evaluate("document.getElementById('force').data[1].x[0]") < 2
            page.get_by_label("Governor set point").fill("6")
            page.get_by_role("button", name="Apply").click()
            expect(page.locator("#log")).to_contain_text("governor.set point = 6")
            page.get_by_label("Note").fill(MARKUP)
            page.get_by_role("button", name="Add").click()
            expect(page.locator("#log")).to_contain_text(MARKUP)
            page.get_by_role("button", name="Another tow").click()
            expect(page.locator("#verdict")).to_contain_text("Tow 2")
            page.locator("#curve").scroll_into_view_if_needed()
            expect(page.locator("#curve")).to_contain_text("earlier")
            page.get_by_role("button", name="Zero").click()
            expect(page.locator("#alert")).to_contain_text("carriage is moving")

            page.mouse.wheel(0, 2000)
            expect(page.locator("#stop")).to_be_in_viewport()
            page.locator("#stop").press("Space")
            expect(page.locator("#state")).to_contain_text("Tripped: the operator pressed")
            service.send_signal(signal.SIGSTOP)
            expect(page.locator("#alert")).to_contain_text("The service is silent")
            service.send_signal(signal.SIGCONT)
            assert errors == []
            assert finished(service, status=1, stop=True)["final"]["shaft_speed_setpoint"] == 6
        expect(page.locator("#alert")).to_contain_text("No link to the service")
        page.click("#stop")
        expect(page.locator("#alert")).to_contain_text("NOT SENT")
        with started(*demo) as service:
            expect(page.locator("#state")).to_have_text("Running")
            expect(page.get_by_label("Governor set point")).to_have_value("9")
            finished(service, stop=True)
    # Chromium itself logs each attempt to connect while nothing listens.
    assert [error for error in errors if "WebSocket connection to" not in error] == []
    assert all(f"//127.0.0.1:{port}/" in url for url in requests)


def test_tablet_shows_why_to_repeat_and_labels_every_axis():
    port = free_port()
    overloaded = sets(instruments__dynamometer__capacity__fx=16)
    demo = "demo", "--pace", 6, "--web-port", port, "--duration", 600, *overloaded, *PATIENT
    with chromium() as browser, started(*demo):
        page, errors, _ = watched_page(
            browser, viewport={"width": 768, "height": 1024}, has_touch=True
        )
        until(lambda: listening(port), 60)
        page.goto(f"http://localhost:{port}/")
        expect(page.locator("#verdict")).to_contain_text("repeat, because…")
        expect(page.locator("#verdict")).to_contain_text("A load was overloaded")
        assert page.evaluate("document.documentElement.scrollWidth") <= 768
        titles = page.locator(".xtitle, .ytitle").all_text_contents()
    assert len(titles) == 22
    assert all(title.endswith("]") for title in titles)
    assert errors == []


def test_return_trip_is_not_the_result_and_a_tow_is_labelled_and_struck_out():
    port = free_port()
    back = sets(
        simulation__return_speed=0.8, simulation__astern_drag=2, vessel="null", actuators="null"
    )
    demo = "demo", "--pace", 2, "--web-port", port, "--duration", 600, "--json", *back
    with chromium() as browser, started(*demo) as service:
        page, errors, _ = watched_page(browser)
        until(lambda: listening(port), 60)
        page.goto(f"http://localhost:{port}/")
        expect(page.locator("#provisional")).to_contain_text("Provisional, not yet screened")
        expect(page.locator("#verdict")).to_contain_text("Tow 2: astern, not counted")
        expect(page.locator("#provisional")).to_be_empty()
        assert float(page.inner_text("#b-value").split()[0]) == pytest.approx(4.81, abs=1)
        page.get_by_label("Label of tow 1").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(page.locator("#log")).to_contain_text(MARKUP)
        page.locator("#tow-1").get_by_role("button", name="Strike out").click()
        expect(page.locator("#tow-1")).to_contain_text("struck out")
        page.locator("#tow-1").get_by_role("button", name="Restore").click()
        expect(page.locator("#tow-1")).to_contain_text("good")
        assert errors == []
        tow = finished(service, stop=True)["tows"][0]
    assert (tow["label"], tow["struck"]) == (MARKUP, False)


def test_plot_of_a_fit_shows_what_was_done():
    run = write_run("a.csv", Rig(noise=0.02, back=0.3).run())
    towtank("fit", run, "--plot", "a.html")
    with chromium() as browser:
        page, errors, _ = watched_page(browser)
        page.goto(Path("a.html").absolute().as_uri())
        expect(page.locator(".ytitle")).to_have_count(5)
        text = page.inner_text("main")
    for words in (
        "zero window",
        "steady mean",
        "fitted law",
        "Residual",
        "against speed",
        "not counted",
    ):
        assert words in text
    assert errors == []
    assert "also the input" in towtank("fit", run, "--plot", run, "--overwrite", status=2).stderr


def test_vessel_that_steers_shows_its_track():
    port = free_port()
    with chromium() as browser, started("run", "mini-vessel", "--web-port", port, *PATIENT):
        page, errors, _ = watched_page(browser)
        until(lambda: listening(port), 60)
        page.goto(f"http://localhost:{port}/")
        expect(page.locator("#loop-track")).to_contain_text("north [m]")
        expect(page.locator("#loop-rudder")).to_contain_text("rudder [deg]")
        expect(page.locator("#tank")).to_be_hidden()
    assert errors == []


def test_plot_of_a_simulation_opens_offline():
    towtank("simulate", "fast-boat", "--duration", 20, "--plot", "a.html")
    with chromium() as browser:
        page, errors, requests = watched_page(browser)
        page.goto(Path("a.html").absolute().as_uri())
        expect(page.locator(".ytitle")).to_have_count(6)
    assert (errors, len(requests)) == ([], 1)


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
def test_guards(token, query, headers, served):
    orders = []

    async def visit():
        server = PageServer(
            History(load_rig("ferry-model"), []),
            lambda order: orders.append(order),
            lambda _: None,
            token,
        )
        async with server.listening("127.0.0.1", 0) as address, aiohttp.ClientSession() as client:
            base = address.partition("?")[0]
            async with client.get(base + query, headers=headers) as response:
                assert response.status == (200 if served else 403)
            async with client.ws_connect(f"{base}socket{query}", headers=headers) as socket:
                await socket.send_str('{"action": "arm"}')
                await socket.receive()

    if served:
        asyncio.run(visit())
    else:
        with pytest.raises(aiohttp.WSServerHandshakeError):
            asyncio.run(visit())
    assert len(orders) == served


def test_history_keeps_the_whole_run_in_bounded_memory():
    history = History(load_rig("fast-boat"), [])
    for tick in range(20_000):
        history.receive(
            "health", orjson.dumps({"run": "a", "time": tick, "signals": {"speed": 1}}), False
        )
    history.receive("health", b'{"run": "b", "time": 1e9, "signals": {"speed": 2}}', False)
    history.receive("samples", b'{"run": "a", "time": 3}', False)
    rows = orjson.loads(history.frame({}))["series"]["loop"]["rows"]
    assert (len(rows) <= MAX_POINTS, rows[0], rows[-1]) == (True, [0, 1], [19_999, 1])
