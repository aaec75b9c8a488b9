"""The pages in Chromium. The `page` fixture watches the console and the requests."""

import base64
import io
import re
import shlex
from urllib.parse import urlencode

import numpy as np
import pyarrow.parquet as pq
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import holtercloud
from harness.archives import entries
from harness.browser import drag
from tests.support.viewing import LEFT_PX, PX_PER_S, moved, picture, press, settled

RICH = "ward 1/rich"
HEAD_PX = 32  # the labels above the traces
BLOCKED_RGBA = (196, 0, 90, 255)


def open_strip(page, viewer, recording=RICH, address=""):
    page.goto(f"{viewer.url}recording?{urlencode({'id': recording})}#{address}")
    return settled(page)


def column(page, index):
    return page.locator(f"#recordings tbody td:nth-child({index})").all_text_contents()


def test_the_static_index_sorts_searches_and_leads_to_a_report_and_back(page, study):
    page.goto((study / "reports/index.html").as_uri())
    expect(page.locator("#exceptions tr", has_text="broken")).to_contain_text("broken.dat")
    expect(page.locator("#exceptions tr", has_text="flat")).to_contain_text("left out")

    heading = page.locator("#recordings th", has_text="Beats")
    index = heading.evaluate("cell => cell.cellIndex + 1")
    heading.click()
    fewer, more, unknown = column(page, index)
    assert (int(fewer) < 100, "," in more, unknown) == (True, True, "–")
    heading.click()
    assert column(page, index) == [more, fewer, unknown]

    page.fill("#recordings input", "CONTROL ward")
    assert column(page, 1) == [RICH]
    page.click("#recordings tbody a")
    row = holtercloud.open_archive(study).cohort_table().set_index("recording").loc[RICH]
    expect(page.locator(".tiles div", has_text="V beats").locator("strong")).to_have_text(
        f"{row['beats_v']:.0f}"
    )
    for section in ("rhythm", "families", "scatters", "waves", "averages"):
        expect(page.locator(f"#{section} svg")).to_be_visible()
    page.click("nav a")
    expect(page.locator("h1")).to_contain_text("Cohort report")


def test_a_report_prints_on_a4_at_its_true_scale(page, viewer):
    page.goto(f"{viewer.url}report?{urlencode({'id': RICH})}")
    page.emulate_media(media="print")
    widths = page.eval_on_selector_all(
        "svg, .periods", "all => all.map(one => one.getBoundingClientRect().width)"
    )
    assert widths == pytest.approx([185 / 25.4 * 96] * len(widths), abs=0.5)
    box = re.search(rb"/MediaBox \[0 0 (\S+) (\S+)]", page.pdf(prefer_css_page_size=True))
    assert [float(side) / 72 * 25.4 for side in box.groups()] == pytest.approx([210, 297], abs=0.5)


def test_without_analysable_time_nothing_is_zero(page, viewer):
    page.goto(f"{viewer.url}report?id=flat")
    assert page.locator(".tiles strong").all_text_contents() == ["0.0 %", *"–––––"]
    assert set(page.locator(".summary td:not(:has(b))").all_text_contents()) == {"–"}
    assert "0" not in page.locator("#rhythm text").all_text_contents()
    expect(page.locator(".caution").first).to_contain_text("Left out")
    open_strip(page, viewer, "flat")
    expect(page.locator("#averages")).to_contain_text("no averaged beats")


def test_markup_in_names_stays_text(page, viewer, study, markup):
    group, lead = markup
    for home in ((study / "reports/index.html").as_uri(), viewer.url):
        page.goto(home)
        expect(page.locator(".grouping thead")).to_contain_text(group)
        page.fill("#recordings input", "<img")
        (name,) = column(page, 1)
        assert page.locator("img, i").count() == 0
        page.click("#recordings tbody a")
        expect(page.locator("h1")).to_contain_text(name)
        expect(page.locator("#averages svg")).to_contain_text(lead)
        assert page.locator("img, i").count() == 0
    page.click("[data-only='0']")
    assert shlex.split(page.text_content("#command"))[-2:] == ["--leads", lead]


def test_keys_page_and_find_ectopic_beats(page, viewer, study):
    assert open_strip(page, viewer) == (0, 0)
    length_s = (page.locator("#strip").bounding_box()["width"] - LEFT_PX) / PX_PER_S
    page_s = press(page, "ArrowRight")[0]
    assert length_s - 0.2 < page_s <= length_s
    assert press(page, "Shift+ArrowRight")[0] == pytest.approx(page_s + 1)
    assert press(page, "ArrowLeft")[0] == pytest.approx(1)
    assert press(page, "End")[0] + length_s == pytest.approx(1000, abs=0.2)

    beats = holtercloud.open_archive(study).beats(RICH)
    for label in "VS":
        first, second = beats.loc[beats["label"] == label, "time_s"][:2]
        press(page, "Home")
        times_s = [press(page, key)[1] for key in (label.lower(), label.lower(), f"Shift+{label}")]
        assert times_s == pytest.approx([first, second, first], abs=1e-3)
    page.keyboard.press("Shift+S")
    expect(page.locator("#readout")).to_have_text("There is no earlier S beat.")


def test_clicks_on_the_trend_a_diagram_or_an_episode_move_the_strip(page, viewer, study):
    def click(what, share):
        target = page.locator(f"[data-what='{what}']")
        box = target.bounding_box()
        place = {"x": share * box["width"], "y": box["height"] / (2 if what else 5)}
        return moved(page, lambda: target.click(position=place))[1]

    open_strip(page, viewer)
    assert click("", 0.6) == pytest.approx(600, abs=2)
    v_s = holtercloud.open_archive(study).beats(RICH).query("label == 'V'")["time_s"]
    assert (v_s - click("V", 0.5)).abs().min() < 1e-3
    assert click("noise", 0.1) == pytest.approx(400, abs=3)
    assert moved(page, page.locator("[data-kind=pause] button").click)[1] == pytest.approx(
        204, abs=1
    )
    assert moved(page, page.go_back)[1] == pytest.approx(400, abs=3)
    page.fill("#time", "9:05:30")
    assert press(page, "Enter")[1] == 330


def test_the_rhythm_lanes_lead_to_episodes_on_the_strip_and_on_the_full_disclosure(
    page, viewer, study
):
    timeline = holtercloud.open_archive(study).rhythms(RICH)

    def rhythm_at(time_s):
        return timeline.query(f"start_s <= {time_s} < end_s")["rhythm"].item()

    open_strip(page, viewer)
    lane = page.locator("[data-rhythm=af] canvas")
    assert rhythm_at(moved(page, lambda: lane.click(position={"x": 9, "y": 5}))[1]) == "af"
    back = page.locator("[data-rhythm=vt] [data-way=previous]")
    assert rhythm_at(vt_s := moved(page, back.click)[1]) == "vt"
    press(page, "Home")
    assert press(page, "r")[1] <= vt_s
    assert rhythm_at(time_s := settled(page)[1]) == "vt"

    page.click("nav >> text=Full disclosure")
    page.wait_for_selector("#rows")
    assert settled(page) == (0, time_s)
    assert press(page, "ArrowRight")[0] == 600
    box = page.locator("#rows").bounding_box()
    page.mouse.click(box["x"] + (box["width"] + 62) / 2, box["y"] + 1.5 * box["height"] / 15)
    page.wait_for_selector("#strip")
    assert settled(page)[1] == pytest.approx(660, abs=0.1)  # half way along the second row


def test_a_blocked_p_wave_is_found_and_stands_out(browser, archive):
    path = archive / entries(archive)["long"].analysis.folder / "p_waves.parquet"
    waves = pq.read_table(path)
    conducted = np.maximum(waves["beat"].to_numpy(), 0)
    conducted[100] = -1
    at = waves.schema.get_field_index("beat")
    pq.write_table(waves.set_column(at, waves.field(at), [conducted]), path)

    def has_a_mark():
        pixels = 255 * imread(io.BytesIO(base64.b64decode(picture(page).partition(",")[2])))
        return (np.abs(pixels - BLOCKED_RGBA).max(axis=2) < 2).any()

    with holtercloud.view(archive, port=0) as viewer, browser.new_page() as page:
        open_strip(page, viewer, "long")
        assert not has_a_mark()
        assert press(page, "b")[1] == pytest.approx(waves["time_s"][100].as_py(), abs=1e-3)
        assert has_a_mark()
        page.click("nav >> text=Full disclosure")
        page.wait_for_selector("#rows")
        assert has_a_mark()


def test_the_address_restores_the_picture(page, viewer):
    open_strip(page, viewer, address="t=100")
    pictures = [picture(page)]
    for layer in ("waves", "p", "isoelectric", "level", "activity", "derived", "emphasis"):
        page.click(f"[data-layer={layer}]")
        pictures.append(picture(page))
    page.click("[data-lead='1']")
    pictures.append(picture(page))
    for key in "+]":
        page.keyboard.press(key)
        pictures.append(picture(page))
    assert len(set(pictures)) == len(pictures)
    assert (page.input_value("#gain"), page.input_value("#speed")) == ("20", "50")
    expect(page.locator("#command")).to_contain_text("--leads I,V2,V5")
    page.reload()
    assert picture(page) == pictures[-1]


def test_calipers_measure_what_is_drawn(page, viewer, study):
    """From one R peak to the next, and from a peak to the baseline, as the canvas shows them."""
    start_s, _ = open_strip(page, viewer, address="t=330&leads=3&show=&gain=20")
    archive, box = holtercloud.open_archive(study), page.locator("#strip").bounding_box()
    beats = archive.beats(RICH).query(f"time_s > {start_s + 1}")
    beat = beats[(beats["label"] == "N") & (beats["label"].shift() == "N")].iloc[0]
    signal = archive.signal(RICH).sel(lead="V5")
    near = signal.sel(time=slice(beat["time_s"] - 0.04, beat["time_s"] + 0.04)).compute()
    peak_s = float(near.idxmax())
    rest_s = peak_s - 0.07
    image = base64.b64decode(picture(page).partition(",")[2])
    pixels = 255 * imread(io.BytesIO(image))

    def on_trace(time_s):
        x = float(LEFT_PX + (time_s - start_s) * PX_PER_S)
        red, alpha = pixels[HEAD_PX:, int(x), [0, 3]].T
        return box["x"] + x, box["y"] + HEAD_PX + int(np.argmax((red < 200) & (alpha > 100)))

    def measured(start, end):
        drag(page, start, end)
        found = re.match(r"Calipers: (\d+) ms.*, \+?(\S+) mV in V5", page.text_content("#readout"))
        return int(found[1]), float(found[2].replace("−", "-"))

    rest, peak, earlier = map(on_trace, (rest_s, peak_s, peak_s - beat["rr_ms"] / 1000))
    height_mv = float(near.max() - signal.sel(time=rest_s))
    assert measured(rest, peak)[1] == pytest.approx(height_mv, abs=0.08)
    assert measured(earlier, peak)[0] == pytest.approx(beat["rr_ms"], abs=10)
    page.keyboard.press("Escape")
    expect(page.locator("#readout")).to_be_empty()
    page.mouse.click(*peak)
    expect(page.locator("#readout")).to_contain_text(f"RR {beat['rr_ms']:.0f} ms")


def test_averaged_beats_follow_the_strip_and_take_another_reference(page, viewer, study):
    open_strip(page, viewer, address="t=330")
    qt_ms = holtercloud.open_archive(study).results(RICH)["average_timing_ms"].sel(timing="qt")
    reference, current = (page.locator(f"#durations .{row}") for row in ("reference", "current"))
    expect(current).to_contain_text("09:05:00")
    expect(current.locator("td").last).to_have_text(f"{float(qt_ms[1]):.0f}")
    expect(reference).to_contain_text("09:00:00")
    page.click("#pin")
    press(page, "End")
    expect(current).to_contain_text("09:15:00")
    expect(reference).to_contain_text("09:05:00")
