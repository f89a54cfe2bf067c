"""How the tests open the page and read it."""

import re

from playwright.sync_api import expect

expect.set_options(timeout=40_000)
DESK = {"width": 1366, "height": 768}
TALL = {"width": 1366, "height": 1800}
# The page's clock stands still and its short waits are cut. Each canvas counts its strokes.
STILL = """
performance.now = () => 0;
const wait = setTimeout;
window.setTimeout = (work, ms) => wait(work, ms <= 500 ? ms / 25 : ms);
const { stroke } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.stroke = function () {
  this.canvas.strokes = (this.canvas.strokes ?? 0) + 1;
  stroke.call(this);
};
"""


def canvas(page, plot):
    return page.locator(f"#{plot} .area canvas")


def expect_drawn(page, plot, *contents):
    canvas(page, plot).scroll_into_view_if_needed()
    for content in contents:
        expect(canvas(page, plot)).to_have_accessible_name(re.compile(re.escape(content)))


def hover(page, plot, share):
    """The reading at a share of the way along the x axis."""
    box = canvas(page, plot).bounding_box()
    canvas(page, plot).hover(position={"x": 42 + share * (box["width"] - 54), "y": 40})
    return page.locator(f"#{plot} .tip").inner_text()


def number(text, after=""):
    return float(re.search(rf"{after}\s*(-?[\d.]+)", text)[1])


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)
