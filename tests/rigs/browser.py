"""The system's Chromium, driven by Playwright, on a console."""

import shutil
from contextlib import contextmanager

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE_MS = 30_000


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)


class Console:
    def __init__(self, browser, port, address="", **options):
        self.origin = f"http://127.0.0.1:{port}/"
        self.errors = []
        self.page = page = browser.new_page(
            **{"viewport": {"width": 1366, "height": 768}, **options}
        )
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("request", self._check_origin)
        page.goto(self.origin + address)

    def see(self, selector, text=None):
        """Waits for it, and gives it."""
        found = self.page.locator(selector, has_text=text).first
        found.wait_for()
        return found

    def miss(self, selector, text=None):
        self.page.locator(selector, has_text=text).first.wait_for(state="detached")

    def press(self, name, within="body"):
        self.page.locator(within).get_by_role("button", name=name, exact=True).first.click()

    def fill(self, form, **values):
        """By the fields' names. A menu's choice is by its words."""
        for name, value in values.items():
            field = self.page.get_by_role("form", name=form, exact=True).locator(f"[name={name}]")
            if field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(str(value))

    def submit(self, form, **values):
        self.fill(form, **values)
        self.page.get_by_role("form", name=form, exact=True).locator("[type=submit]").click()

    def forgive(self, words):
        """Chromium itself logs each call that is refused."""
        self.errors[:] = [error for error in self.errors if words not in error]

    def _check_origin(self, request):
        if not request.url.startswith(self.origin):
            self.errors.append(f"it loaded {request.url}")
