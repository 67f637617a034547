from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.tools import need

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


@contextmanager
def opened(report, framed=False):
    """A report in Chromium, offline. Every chart must draw, with no complaint and no request."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=need("chromium"), args=QUIET).new_page(offline=True)
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or complaints.append(request.url))
        page.goto(Path(report).absolute().as_uri())
        page = page.frames[framed]
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(c => c.querySelector('.scatterlayer path'))"
        )
        assert page.locator(".chart, #map .hm").count() > 0
        yield page
    assert complaints == []
