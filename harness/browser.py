"""Headless Chromium, kept off the network."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
WINDOW = {"width": 1440, "height": 1000}


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def watched(tab, home):
    """Give a list that gets a tab's errors, its dialogs, and its requests beyond `home`."""
    complaints = []

    def note_if_foreign(request):
        if not request.url.startswith((home, "file:", "data:", "blob:")):
            complaints.append(f"a request for {request.url}")

    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", lambda error: complaints.append(str(error)))
    tab.on(
        "dialog", lambda dialog: (complaints.append(f"a dialog: {dialog.type}"), dialog.accept())
    )
    tab.on("request", note_if_foreign)
    try:
        yield complaints
    finally:
        tab.close()


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end)
    page.mouse.up()
