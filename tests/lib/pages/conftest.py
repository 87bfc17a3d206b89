import pytest
from playwright.sync_api import expect

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all of a module's tests, as opening it takes longer than most of them."""
    page = browser.new_page(timezone_id="Europe/Lisbon")
    page.faults = []
    page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    local = ("file:", "blob:", "data:", "http://127.0.0.1:")
    page.on("request", lambda request: request.url.startswith(local) or page.faults.append(request.url))
    yield page
    page.close()


@pytest.fixture
def page(tab):
    """Fails its test on a console error, or a request to elsewhere."""
    tab.set_viewport_size({"width": 1280, "height": 800})
    tab.faults.clear()
    yield tab
    tab.goto("about:blank")
    tab.unroute_all()
    assert tab.faults == []
