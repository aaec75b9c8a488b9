"""How long the viewer and the editor take on a day-long recording on S3.

    python -m benchmarks.viewer [--jumps 40] [--decisions 40] [--latency 0] [--leads 3|12]
                                [--rate 250] [--tiled 0]

A jump lasts from the click on the trend to the frame that shows the strip, in Chromium. A decision
is timed from its key to the frame that shows the next item, and to the answer that it is stored.
The bucket is on a local SeaweedFS. `--latency` adds milliseconds to each request, as a distant one
would. The day is simulated, or with `--tiled 208` that MIT-BIH record repeated, which has a long
queue of large groups.
"""

import asyncio
import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from s3fs import S3FileSystem

import holtercloud
from benchmarks.reports import DAY, analyse_day, parse
from harness import s3
from harness.browser import WINDOW, chromium
from harness.days import write_days

ARCHIVE = "s3://benchmark/archive"
TARGET_MS = 300
JUMP = """async (share) => {
    const [trend, strip] = ["[data-what='']", "#strip"].map((name) => document.querySelector(name));
    const { left, width } = trend.getBoundingClientRect();
    const started = performance.now();
    trend.dispatchEvent(new MouseEvent("click", { clientX: left + share * width }));
    await new Promise((drawn) => new MutationObserver(() => strip.ariaBusy === "false" && drawn())
        .observe(strip, { attributes: true }));
    await new Promise((shown) => requestAnimationFrame(() => setTimeout(shown)));
    if (document.querySelector("#readout.error")) throw new Error("the strip was not drawn");
    return performance.now() - started;
}"""
PAUSE_MS = 500  # the reader looks, and the averaged beats follow meanwhile
DECIDE = """async () => {
    const [main, saving] = ["main", "#saving"].map((name) => document.querySelector(name));
    const until = (target, isSo) => new Promise((done) =>
        new MutationObserver(() => isSo() && done()).observe(target, { attributes: true }));
    const [before, started] = [main.dataset.item, performance.now()];
    const elapsed = () => performance.now() - started;
    const shown = until(main, () => main.ariaBusy === "false" && main.dataset.item !== before)
        .then(() => new Promise((painted) => requestAnimationFrame(() => setTimeout(painted))));
    const stored = until(saving, () => saving.dataset.state === "saved");
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
    const times = await Promise.all([shown.then(elapsed), stored.then(elapsed)]);
    if (document.querySelector("#readout.error")) throw new Error("the item was not drawn");
    return times;
}"""
NEXT_TARGET_MS, DURABLE_TARGET_MS = 200, 1000
LOOK_MS = 1000  # a quick reviewer's time for an item, once the counts have followed the last


@contextmanager
def watched_requests(latency_ms):
    """Give a list that gets the key and the size of each answer from S3."""
    requests, call = [], S3FileSystem._call_s3

    async def watched(self, method, *others, **parameters):
        await asyncio.sleep(latency_ms / 1000)
        answer = await call(self, method, *others, **parameters)
        requests.append((parameters.get("Key", ""), answer.get("ContentLength", 0)))
        return answer

    with patch.object(S3FileSystem, "_call_s3", watched):
        yield requests


def summarize(what, times_ms, target_ms):
    median, high, most = np.percentile(times_ms, [50, 95, 100])
    print(
        f"{len(times_ms)} {what}: median {median:.0f} ms, 95th percentile {high:.0f} ms, at most "
        f"{most:.0f} ms; {sum(one < target_ms for one in times_ms)} under {target_ms} ms"
    )


def measure_decisions(decisions, latency_ms):
    with (
        watched_requests(latency_ms),
        holtercloud.view(ARCHIVE, port=0, edit=True, reviewer="benchmark") as viewer,
        chromium() as browser,
    ):
        page = browser.new_page(viewport=WINDOW)
        page.set_default_timeout(300_000)
        page.goto(f"{viewer.url}queue")
        started = time.perf_counter()
        page.keyboard.press("Enter")
        page.wait_for_selector("main[aria-busy=false]")
        print(f"The first item shows in {time.perf_counter() - started:.1f} s")
        times_ms = []
        while len(times_ms) < decisions and page.locator("#queue li").count() > 1:
            page.wait_for_selector("body[data-settled=true]:not(:has([aria-busy=true]))")
            page.wait_for_timeout(LOOK_MS)
            times_ms.append(page.evaluate(DECIDE))
    history = holtercloud.open_archive(ARCHIVE).corrections(DAY)
    sizes = history["decision"].value_counts()
    assert len(sizes) == len(times_ms), "a key stored no decision"
    print(f"The decisions have {len(history):,} rows, and the largest {sizes.max():,}")
    shown_ms, stored_ms = np.transpose(times_ms)
    summarize("next items", shown_ms, NEXT_TARGET_MS)
    summarize("decisions stored", stored_ms, DURABLE_TARGET_MS)


def measure_jumps(jumps, latency_ms):
    with (
        watched_requests(latency_ms) as requests,
        holtercloud.view(ARCHIVE, port=0) as viewer,
        chromium() as browser,
    ):
        page = browser.new_page(viewport=WINDOW)
        page.set_default_timeout(300_000)
        page.goto(viewer.url)
        started = time.perf_counter()
        page.goto(f"{viewer.url}recording?id={DAY}")
        page.wait_for_selector("#strip[aria-busy=false]")
        print(f"The recording opens in {time.perf_counter() - started:.1f} s")
        page.wait_for_selector("#averages svg")
        requests.clear()
        times_ms = []
        for share in np.random.default_rng(0).uniform(0, 1, jumps):
            times_ms.append(page.evaluate(JUMP, share))
            page.wait_for_timeout(PAUSE_MS)
    summarize("jumps", times_ms, TARGET_MS)
    for part in ("signal.zarr", "results.zarr", "averages.zarr"):
        sizes = [size for key, size in requests if part in key]
        print(
            f"{part}: {len(sizes) / jumps:.1f} requests, {sum(sizes) / jumps / 1e3:.0f} kB a jump"
        )


def main():
    arguments = parse(__doc__, jumps=40, decisions=40, latency=0, leads=3, tiled=0)
    (port,) = s3.free_ports(1)
    environment = {name: value for name, value in os.environ.items() if "AWS_" not in name}
    environment |= s3.aws_environment(f"http://127.0.0.1:{port}")
    environment |= dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), os.devnull)
    with (
        patch.dict(os.environ, environment, clear=True),
        tempfile.TemporaryDirectory() as temporary,
        s3.seaweedfs(Path(temporary), port, "benchmark"),
    ):
        if arguments.tiled:
            source = write_days(Path(temporary) / "source" / DAY, str(arguments.tiled)).parent
            assert holtercloud.run(source, ARCHIVE, report=False, workers=2).done
        else:
            analyse_day(Path(temporary), ARCHIVE, arguments.leads, arguments.rate)
        if arguments.jumps:
            measure_jumps(arguments.jumps, arguments.latency)
        if arguments.decisions:
            measure_decisions(arguments.decisions, arguments.latency)
        print(
            f"Load average of the last minute: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores"
        )


if __name__ == "__main__":
    main()
