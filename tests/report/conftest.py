import os
import shutil

import pytest

# Pairs of labels in a chart that overlap, and labels that stick out of it.
CLASHES = """() => [...document.querySelectorAll('svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const outside = a => a.left < frame.left - 1 || a.right > frame.right + 1;
    const meet = (a, b) => a.left < b.right && b.left < a.right
        && a.top < b.bottom && b.top < a.bottom;
    const labels = [...svg.querySelectorAll('text')];
    const boxes = labels.map(label => label.getBoundingClientRect());
    return labels
        .filter((_, i) => outside(boxes[i]) || boxes.slice(i + 1).some(b => meet(boxes[i], b)))
        .map(label => label.textContent);
})"""


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not (chromium or os.environ.get("CI")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser.new_page()
        browser.close()


@pytest.fixture
def visit(page):
    """Opens a page, checks what every page must hold, and returns its sections' ids."""

    def opened(file):
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := file.absolute().as_uri())
        assert requests == [address] and file.stat().st_size < 400_000
        assert page.locator("script, img").count() == 0
        for width in (360, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(CLASHES) == []
            assert page.evaluate("document.documentElement.scrollWidth") == width
        return page.eval_on_selector_all("section", "all => all.map(section => section.id)")

    return opened
