"""How long the viewer takes to jump to a random moment of a day-long recording on S3.

    python -m benchmarks.viewer [--jumps 40] [--latency 0] [--leads 3|12] [--rate 250]

A jump lasts from the click on the trend to the frame that shows the strip, in Chromium. The bucket
is on a local SeaweedFS. `--latency` adds milliseconds to each request, as a distant one would.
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


def measure(jumps, latency_ms):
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
    median, high, most = np.percentile(times_ms, [50, 95, 100])
    print(
        f"{jumps} jumps: median {median:.0f} ms, 95th percentile {high:.0f} ms, at most "
        f"{most:.0f} ms; {sum(one < TARGET_MS for one in times_ms)} under {TARGET_MS} ms"
    )
    for part in ("signal.zarr", "results.zarr", "averages.zarr"):
        sizes = [size for key, size in requests if part in key]
        print(
            f"{part}: {len(sizes) / jumps:.1f} requests, {sum(sizes) / jumps / 1e3:.0f} kB a jump"
        )


def main():
    arguments = parse(__doc__, jumps=40, latency=0, leads=3)
    (port,) = s3.free_ports(1)
    environment = {name: value for name, value in os.environ.items() if "AWS_" not in name}
    environment |= s3.aws_environment(f"http://127.0.0.1:{port}")
    environment |= dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), os.devnull)
    with (
        patch.dict(os.environ, environment, clear=True),
        tempfile.TemporaryDirectory() as temporary,
        s3.seaweedfs(Path(temporary), port, "benchmark"),
    ):
        analyse_day(Path(temporary), ARCHIVE, arguments.leads, arguments.rate)
        measure(arguments.jumps, arguments.latency)


if __name__ == "__main__":
    main()
