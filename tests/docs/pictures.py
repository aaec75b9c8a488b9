"""`python -m tests.docs.pictures` retakes the manual's pictures, from the tutorial's archive."""

import contextlib
import io
import tempfile
from pathlib import Path

from PIL import Image

import holtercloud
from harness.browser import chromium
from tests.docs.pages import DOCS, follow_the_tutorial
from tests.support.viewing import settled


def store(name, png):
    """With a palette, which takes a third of the space."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(DOCS / "images" / name, optimize=True)


def take_screenshots(archive):
    queue = holtercloud.open_archive(archive).review_queue("sim-ventricular")
    (report,) = archive.glob("reports/recordings/sim-paroxysmal-af*.html")
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1000, "height": 995})
        page.goto(report.resolve().as_uri())
        store("report.png", page.screenshot())

        page.set_viewport_size({"width": 1440, "height": 686})
        with holtercloud.view(archive, port=0) as viewer:
            page.goto(f"{viewer.url}recording?id=sim-av-block#t=963")
            settled(page)
            command = page.get_by_text("holtercloud analyze")
            command.evaluate("shown => shown.textContent = 'holtercloud analyze study'")  # no path
            store("viewer.png", page.screenshot())

        page.set_viewport_size({"width": 1440, "height": 860})
        with holtercloud.view(archive, port=0, edit=True, reviewer="simulated") as editor:
            page.goto(f"{editor.url}review?id=sim-ventricular")
            page.locator("#queue button").nth(queue["label"].tolist().index("V")).click()
            page.wait_for_selector("body[data-settled=true]:not(:has([aria-busy=true]))")
            store("editor.png", page.screenshot())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        png = io.BytesIO()
        follow_the_tutorial()["figure"].savefig(png, dpi=130)
        store("groups.png", png.getvalue())
        take_screenshots(Path("study"))
