from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.tools import need

SCREEN = {"width": 1280, "height": 720}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]

# What would make a chart hard to read.
BLEMISHES = """() => [...document.querySelectorAll('.chart, .diagram > svg')].flatMap(chart => {
    const box = each => each.getBoundingClientRect(), frame = box(chart), found = [];
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
    const all = selector => [...chart.querySelectorAll(selector)].filter(each => box(each).width > 0);
    const words = all('[class$=tick] text, text[class$=title], .legendtext, .annotation-text, :scope > text');
    for (const [k, word] of words.entries()) {
        const at = box(word), text = word.textContent;
        if (parseFloat(getComputedStyle(word).fontSize) < 12) found.push(`'${text}' is tiny`);
        if (at.left < frame.left - 2 || at.right > frame.right + 2 || at.top < frame.top - 2
            || at.bottom > frame.bottom + 2) found.push(`'${text}' is cut off`);
        for (const other of words.slice(0, k))
            if (meet(at, box(other))) found.push(`'${text}' runs into '${other.textContent}'`);
    }
    if (chart.matches('.chart') && !all('.xtitle').length) found.push('an axis has no title');
    return found;
})"""


@contextmanager
def opened(report, framed=False):
    """A report in Chromium, offline. It must draw legibly, with its outcome first, no complaint and no request."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=need("chromium"), args=QUIET).new_page(
            offline=True, viewport=SCREEN
        )
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or complaints.append(request.url))
        page.goto(Path(report).absolute().as_uri())
        page = page.frames[framed]
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(c => c.querySelector('.scatterlayer path'))"
        )
        page.wait_for_function("[...document.querySelectorAll('.phasors')].every(table => table.rows.length)")
        assert page.locator(".chart, #map .hm, .diagram .buses").count() > 0
        outcome = page.locator("#outcome p").first
        assert outcome.inner_text() and 0 < outcome.bounding_box()["y"] < SCREEN["height"] / 2
        assert not (blemishes := page.evaluate(BLEMISHES)), blemishes
        yield page
    assert complaints == []


def move_cursor(page, t_s):
    """By its slider, as a reader would."""
    page.locator("#slider").evaluate(
        "(slider, to) => { slider.value = to; slider.dispatchEvent(new Event('input')) }", t_s
    )
