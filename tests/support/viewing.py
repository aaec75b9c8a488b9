"""Asking a viewer that a test has started, with and without a browser."""

import base64
import http.client
from urllib.parse import urlencode, urlsplit

import numpy as np
from playwright.sync_api import expect

LEFT_PX, PX_PER_S = 60, 100  # of the strip, at 25 mm/s
CANVAS = ":is(#strip, #rows)"

expect.set_options(timeout=60_000)


def request(url, method, path, headers=None, body=None):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    try:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def get(url, path, headers=None, **query):
    return request(url, "GET", f"{path}?{urlencode(query)}", headers)


def rows(series):
    return np.frombuffer(base64.b64decode(series["float32"]), "<f4").reshape(-1, series["length"])


def settled(page):
    """The time that the strip or the full disclosure starts at, and the chosen moment."""
    canvas = page.wait_for_selector(f"{CANVAS}[aria-busy=false]")
    return tuple(float(canvas.get_attribute(f"data-{name}")) for name in ("start", "time"))


def moved(page, action):
    before = page.get_attribute(CANVAS, "data-time")
    action()
    expect(page.locator(CANVAS)).not_to_have_attribute("data-time", before)
    return settled(page)


def press(page, key):
    return moved(page, lambda: page.keyboard.press(key))


def picture(page):
    settled(page)
    return page.eval_on_selector(CANVAS, "canvas => canvas.toDataURL()")
