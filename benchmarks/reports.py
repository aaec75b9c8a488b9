"""The cost and size of a recording's report, and how the cohort's page bears a large cohort.

    python -m benchmarks.reports [--recordings 10000] [--rate 250]

The recording is a simulated day with most kinds of episode, and so with many strips, once with
3 leads and once with 12. For the cohort, its measures are published under many ids. The browser
part needs Chromium.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import holtercloud
from benchmarks.summarize import multiply
from harness.browser import WINDOW, chromium
from holtercloud.archive import catalog, layout
from holtercloud.reports import pages
from holtercloud.reports.overview import Overview
from holtercloud.validation import simulator as sim

DAY = "day"
REPEATS = 7
LEADS = {12: sim.STANDARD_LEADS, 3: ("II", "V2", "V5")}
EVENTS = (
    sim.RateChange(3600, 1200, 135),
    sim.STShift(3900, 600, -0.18, "V5"),
    sim.Run(9000, "V", beats=7),
    sim.Run(12_000, "S", beats=9),
    sim.Run(12_500, "V", beats=2),
    sim.Bigeminy(15_000, 40),
    sim.Noise(20_000, 300, "motion", 1.0),
    sim.LeadOff(26_000, 900),
    sim.AtrialFibrillation(32_000, 5400),
    sim.RateChange(60_000, 1500, 44),
    sim.Pause(63_000, 3.6),
)


def parse(doc, **others):
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--rate", type=float, default=250.0)
    for name, default in others.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    return parser.parse_args()


def analyse_day(folder, archive, leads, rate_hz):
    day = sim.Scenario(
        name=DAY,
        duration_s=86_400,
        rate_hz=rate_hz,
        leads=LEADS[leads],
        v_per_hour=25,
        s_per_hour=12,
        events=EVENTS,
    )
    source = folder / "source"
    source.mkdir(parents=True)
    sim.write_wfdb(sim.simulate(day), source)
    if failed := holtercloud.run(source, archive, report=False, workers=2).failed:
        raise SystemExit(failed)


def cpu_s(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def measure_page(store):
    entry = catalog.read_entry(store, DAY)
    first_s, *times_s = (cpu_s(pages.write_page, store, entry, {}) for _ in range(REPEATS + 1))
    (size,) = store.sizes(pages.PAGES).values()
    signal = sum(store.sizes(entry.signal.folder).values())
    print(
        f"A day's page with {len(entry.signal.leads)} leads: median "
        f"{statistics.median(times_s):.2f} s of CPU, at most {max(times_s):.2f} s, "
        f"the first {first_s:.2f} s. "
        f"{size / 1e3:.0f} kB, {size / signal:.1%} of the stored signal"
    )


def measure_index(store, folder, recordings):
    names = [f"r{number:06}" for number in range(1, recordings)]
    multiply(store, catalog.read_entry(store, DAY), names)
    rows = (f"{name},{'FM'[n % 2]},{20 + n % 70}\n" for n, name in enumerate([DAY, *names]))
    (folder / "metadata.csv").write_text("id,sex,age\n" + "".join(rows))
    holtercloud.summarize(store.url, metadata=folder / "metadata.csv", by="sex", workers=2)

    def write_index():
        overview = Overview(store)
        pages.write_index(overview, pages.current_paths(overview).values(), {})

    first_s, again_s = cpu_s(write_index), cpu_s(write_index)
    index = Path(store.url, pages.INDEX)
    print(
        f"The index of {recordings:,}: {first_s:.1f} s of CPU, {again_s:.1f} s with nothing new, "
        f"{index.stat().st_size / 1e6:.1f} MB"
    )
    with chromium() as browser:
        page = browser.new_page(viewport=WINDOW)
        for title, action in {
            "opens": lambda: page.goto(index.as_uri()),
            "sorts": lambda: page.click("#recordings th"),
            "searches": lambda: page.fill("#recordings input", "r0001"),
        }.items():
            started = time.perf_counter()
            action()
            page.evaluate("new Promise(requestAnimationFrame)")
            print(f"It {title} in {1000 * (time.perf_counter() - started):.0f} ms")


def main():
    arguments = parse(__doc__, recordings=10_000)
    with tempfile.TemporaryDirectory() as temporary:
        for leads in LEADS:
            folder = Path(temporary, str(leads))
            analyse_day(folder, folder / "archive", leads, arguments.rate)
            store = layout.open_store(folder / "archive")
            measure_page(store)
        measure_index(store, folder, arguments.recordings)


if __name__ == "__main__":
    main()
