"""Headless Chromium on the console's page."""

import contextlib
import re
import shutil

from support.ros import DEADLINE, wait_for

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


def address_of(process):
    """Where a started `ddc console` or `ddc run --console` says that its page is."""
    process.wait_for_line("Console: http")
    return wait_for(lambda: re.search(r"Console: (\S+)\n", process.stderr), "a whole line")[1]


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-quic"])


class Console:
    """An open page. `errors` has what its script threw or was denied, and `loaded` its requests."""

    def __init__(self, browser, address, screen=DESKTOP):
        self.page = page = browser.new_context(**screen).new_page()
        self.errors, self.loaded = [], []
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda m: "Security" in m.text and self.errors.append(m.text))
        page.on("request", lambda request: self.loaded.append(request.url))
        page.set_default_timeout(1000 * DEADLINE)
        page.goto(address)

    def text(self, selector):
        return self.page.inner_text(selector)

    def wait_for(self, selector, text):
        wait_for(lambda: text in self.text(selector), lambda: f"{text!r} in {self.text('body')}")

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def pixels(self, canvas, colour):
        """How many pixels of a canvas have just this red, green and blue."""
        return self.page.evaluate(
            """([id, [r, g, b]]) => {
                const canvas = document.getElementById(id);
                const pen = canvas.getContext("2d");
                const d = pen.getImageData(0, 0, canvas.width, canvas.height).data;
                const same = (red, i) => !(i % 4) && red === r && d[i + 1] === g && d[i + 2] === b;
                return d.filter(same).length;
            }""",
            [canvas, colour],
        )
