import pytest
from page.looking import DESK, STILL
from page.stage import Stage
from support.browser import chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running in this thread, so it must end with each file."""
    with chromium() as running:
        yield running


@pytest.fixture
def stage():
    made = Stage()
    yield made
    made.close()


@pytest.fixture
def visit(browser, stage):
    """Opens the page on a tape. It must make no error, and ask nothing of any other server."""
    opened = []

    def open_page(tape, at, viewport=DESK, **settings):
        stage.load(tape)
        stage.play_until(at)
        opened.append(watched_page(browser, viewport=viewport, **settings))
        page = opened[-1][0]
        page.add_init_script(STILL)
        page.goto(stage.address)
        stage.drawn()
        return page

    yield open_page
    for page, errors, requests in opened:
        page.close()
        # Chromium itself logs each attempt to connect while nothing listens.
        assert [error for error in errors if "WebSocket connection to" not in error] == []
        assert all(f"//127.0.0.1:{stage.port}/" in url for url in requests)
    assert stage.orders.empty()
