"""The editor in Chromium, as a technician uses it."""

import re
import subprocess
from contextlib import contextmanager

import pandas as pd
import pytest
from playwright.sync_api import expect

import holtercloud
from harness import browser as browsers
from harness.archives import COMMAND
from harness.browser import drag
from harness.s3 import free_ports
from tests.support.viewing import LEFT_PX, PX_PER_S, press, settled

BUSY = "busy"


@pytest.fixture
def tabs(browser):
    """Opens tabs that share their storage. The test fails on an error in one of their scripts."""
    errors = []
    with browser.new_context(viewport=browsers.WINDOW) as context:
        context.set_default_timeout(60_000)
        context.on("weberror", lambda error: errors.append(str(error.error)))
        yield context.new_page
    assert errors == []


@pytest.fixture
def editor(unreviewed):
    with holtercloud.view(unreviewed, port=0, edit=True, reviewer="A") as viewer:
        yield viewer


@pytest.fixture
def tab(browser, editor):
    """As `page` is for the viewer."""
    page = browser.new_page(viewport=browsers.WINDOW)
    page.set_default_timeout(60_000)
    with browsers.watched(page, editor.url) as complaints:
        yield page
    assert complaints == []


def saved(page):
    """Every step is stored, and the page shows what follows from it."""
    page.wait_for_selector("body[data-settled=true]:not(:has([aria-busy=true]))")
    expect(page.locator("#saving")).to_have_text("All saved")


def step(page, key):
    page.keyboard.press(key)
    saved(page)


def count(page, label):
    return int(page.text_content(f"[data-count='{label}']").replace(",", ""))


def in_force(archive):
    history = holtercloud.open_archive(archive).corrections(BUSY)
    return history[(history["state"] == "applied") & (history["action"] != "undo")]


def open_largest_group(page, url, archive):
    """Give the times of its beats."""
    queue = holtercloud.open_archive(archive).review_queue(BUSY)
    group = queue.loc[queue["times_s"].map(len).where(queue["label"] == "V").idxmax()]
    page.goto(f"{url}review?id={BUSY}")
    saved(page)
    page.locator("#queue button").nth(int(group["rank"]) - 1).click()
    expect(page.locator("#heading")).to_contain_text(f"{len(group['times_s'])} ventricular")
    saved(page)
    return list(group["times_s"])


def tiles(page):
    return page.eval_on_selector_all("#tiles > *", "all => all.map(one => +one.dataset.beat)")


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def on_strip(page, time_s):
    box = page.locator("#strip").bounding_box()
    return box["x"] + LEFT_PX + (time_s - settled(page)[0]) * PX_PER_S, box["y"] + 80


@contextmanager
def command(archive, port):
    """The editor as a process of its own, which is killed at the end."""
    words = [*COMMAND, "view", archive, "--edit", "--port", str(port)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[1]
        finally:
            process.kill()


def test_review_and_undo_outlive_a_kill_and_an_unsaved_step_is_not_lost(tabs, unreviewed, markup):
    page, (port,), name = tabs(), free_ports(1), markup[0]
    with command(unreviewed, port) as url:
        page.goto(url)
        page.fill("#naming input", name)
        page.keyboard.press("Enter")
        expect(page.locator("#reviewer")).to_have_text(name)
        page.keyboard.press("Enter")
        page.wait_for_selector("#queue li")
        times_s = open_largest_group(page, url.removesuffix("queue"), unreviewed)
        v_beats, item = count(page, "V"), page.get_attribute("main", "data-item")
        page.fill("#note", name)
        page.keyboard.press("Enter")
        step(page, "f")
        assert (count(page, "V"), count(page, "F")) == (v_beats - len(times_s), len(times_s))
        assert page.get_attribute("main", "data-item") != item
        expect(page.locator("#history q")).to_have_text(name)
        expect(page.locator("#history small")).to_contain_text(name)
        assert page.locator("img").count() == 0
        step(page, "Control+z")
        assert (count(page, "V"), page.get_attribute("main", "data-item")) == (v_beats, item)
        assert in_force(unreviewed).empty

    page.keyboard.press("q")
    expect(page.locator("#alarm")).to_contain_text(f"{len(times_s)} V beats → Q")
    expect(page).to_have_title(re.compile("NOT SAVED"))
    for key in ("Enter", "n", "Escape"):
        page.keyboard.press(key)
    expect(page.locator("#alarm")).to_be_visible()
    expect(page.locator("#alarm li")).to_have_count(1)
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path(), dtype={"value": str})
    assert table["time_s"].tolist() == pytest.approx(times_s)
    assert set(zip(table["reviewer"], table["value"], strict=True)) == {(name, "Q")}

    with holtercloud.view(unreviewed, port=port, edit=True):
        saved(page)
        expect(page.locator("#alarm")).to_be_hidden()
        assert set(in_force(unreviewed)["value"]) == {"Q"}
        page.reload()
        saved(page)
        step(page, "Control+z")
        assert count(page, "V") == v_beats
        step(page, "Control+Shift+z")
    assert in_force(unreviewed)["time_s"].tolist() == times_s
    assert set(in_force(unreviewed)["reviewer"]) == {name}
    cohort = holtercloud.open_archive(unreviewed).cohort_table().set_index("recording")
    assert cohort.loc[BUSY, "beats_v"] == v_beats - len(times_s)


def test_a_step_that_the_archive_cannot_take_is_saved_by_the_next_page(tabs, editor, unreviewed):
    page = tabs()
    times_s = open_largest_group(page, editor.url, unreviewed)
    away = unreviewed.rename(unreviewed.with_name("unmounted"))
    unreviewed.touch()
    try:
        page.keyboard.press("s")
        expect(page.locator("#alarm h2")).to_have_text("Not saved")
        page.close()
    finally:
        unreviewed.unlink()
        away.rename(unreviewed)
    page = tabs()
    page.goto(f"{editor.url}queue")
    expect(page.locator("#saving")).to_have_text("All saved")
    assert in_force(unreviewed)["time_s"].tolist() == times_s


def test_a_key_decides_what_the_page_says_and_the_rest_comes_next(tab, editor, unreviewed):
    times_s = open_largest_group(tab, editor.url, unreviewed)
    shown_s = tiles(tab)
    unseen = len(times_s) - len(shown_s)
    expect(tab.locator("#scope.sampled")).to_contain_text(f"of which {unseen} were not shown")
    tile = tab.locator("#tiles > *").nth
    tile(0).click()
    drag(tab, middle(tile(2)), middle(tile(3)))
    expect(tab.locator("#scope")).to_contain_text(f"{len(times_s) - 3} of the {len(times_s)}")
    step(tab, "Shift+N")
    decided_s = [shown_s[1], *shown_s[4:]]
    assert in_force(unreviewed)["time_s"].tolist() == decided_s

    left = len(times_s) - len(decided_s)
    expect(tab.locator("#heading")).to_contain_text(f"{left} ventricular")
    box = tab.locator("#overlay").bounding_box()
    drag(tab, (box["x"] + 5, box["y"] + 2), (box["x"] + 50, box["y"] + box["height"] / 2))
    expect(tab.locator("#scope")).to_contain_text(f"decides 0 of the {left}")
    tab.keyboard.press("Enter")
    expect(tab.locator("#readout.error")).to_contain_text("No beat is chosen")
    tab.keyboard.press("i")
    tab.keyboard.down("Enter")
    saved(tab)
    tab.keyboard.down("Enter")  # it is held, and repeats
    tab.keyboard.up("Enter")
    saved(tab)
    decided = in_force(unreviewed)
    assert decided["value"].value_counts().to_dict() == {"V": left, "N": len(decided_s)}
    assert sorted(decided["time_s"]) == times_s


def test_an_episode_is_renamed_and_confirming_the_rest_empties_the_queue(tab, editor, unreviewed):
    tab.goto(f"{editor.url}review?id={BUSY}")
    saved(tab)
    tab.locator("#queue button", has_text=re.compile("^VT")).first.click()
    expect(tab.locator("#heading")).to_contain_text("Ventricular tachycardia")
    step(tab, "x")
    (span,) = in_force(unreviewed).itertuples()
    assert (span.action, span.value) == ("rhythm", "noise")
    while tab.locator("#done").is_hidden():
        step(tab, "Enter")
    assert holtercloud.open_archive(unreviewed).review_queue(BUSY).empty
    tab.keyboard.press("]")
    expect(tab.locator("h1")).to_have_text("quiet")


def test_beats_and_spans_are_corrected_on_the_strip_and_the_disclosure(tab, editor, unreviewed):
    before = holtercloud.open_archive(unreviewed).beats(BUSY)
    first_s, second_s = before.query("label == 'N' and time_s > 300")["time_s"][:2]
    tab.goto(f"{editor.url}recording?id={BUSY}#t=302")
    saved(tab)
    tab.locator("#strip").scroll_into_view_if_needed()
    normal, v_beats = count(tab, "N"), count(tab, "V")
    for time_s, key in ((first_s, "v"), (second_s, "Delete"), (second_s + 0.03, "q")):
        tab.mouse.click(*on_strip(tab, time_s))
        step(tab, key)
    assert [count(tab, label) for label in "NVQ"] == [normal - 2, v_beats + 1, 1]
    drag(tab, on_strip(tab, 304), on_strip(tab, 306))
    press(tab, "ArrowRight")
    tab.keyboard.down("Shift")
    tab.mouse.click(*on_strip(tab, 314))
    tab.keyboard.up("Shift")
    step(tab, "u")
    expect(tab.locator("[data-rhythm=flutter]")).to_be_visible()
    assert press(tab, "v")[1] > 310  # with nothing chosen, the key finds a beat
    step(tab, "Control+z")
    expect(tab.locator("[data-rhythm=flutter]")).to_have_count(0)
    step(tab, "Control+y")
    expect(tab.locator("#timeline [data-what=Q]")).to_be_attached()

    tab.click("nav >> text=Full disclosure")
    tab.wait_for_selector("#rows")
    saved(tab)
    settled(tab)
    box = tab.locator("#rows").bounding_box()
    x, row = box["x"] + (box["width"] + 62) / 2, box["height"] / 15
    drag(tab, (x, box["y"] + 10.5 * row), (x, box["y"] + 11.5 * row))
    step(tab, "x")
    editor.close()

    archive = holtercloud.open_archive(unreviewed)
    changed = archive.beats(BUSY).query("reviewed and time_s < 304")
    assert changed["label"].tolist() == ["V", "Q"]
    assert changed["time_s"].tolist() == pytest.approx([first_s, second_s], abs=0.02)
    spans = in_force(unreviewed).query("action == 'rhythm'")
    assert spans["value"].tolist() == ["flutter", "noise"]
    assert spans[["time_s", "end_s"]].to_numpy().ravel() == pytest.approx(
        [304, 314, 420, 460], abs=0.1
    )


@pytest.mark.parametrize(("choice", "label"), [("drop", "F"), ("overrule", "Q")])
def test_a_second_tab_is_told_before_it_overrules_the_first(
    tabs, editor, unreviewed, choice, label
):
    first, second = tabs(), tabs()
    for page in (first, second):
        times_s = open_largest_group(page, editor.url, unreviewed)
    step(first, "f")
    second.keyboard.press("q")
    expect(second.locator("#alarm")).to_contain_text("A decided otherwise")
    assert set(in_force(unreviewed)["value"]) == {"F"}
    second.click(f"#alarm [data-for=clash][data-choice={choice}]")
    saved(second)
    assert count(second, label) == len(times_s)
    assert in_force(unreviewed)["value"].iloc[-1] == label


def test_the_audit_is_judged_blind_and_changes_no_label(tab, editor, unreviewed):
    drawn = holtercloud.draw_audit(unreviewed, 2).set_index("finding")["drawn"]
    answers = []
    tab.on("response", lambda response: answers.append(response))
    tab.goto(f"{editor.url}audit")

    def judge(key):
        item = tab.wait_for_selector("main[aria-busy=false]").get_attribute("data-item")
        tab.keyboard.press(key)
        expect(tab.locator("main")).not_to_have_attribute("data-item", item)
        return item

    first = judge("?")
    judge("Control+z")
    expect(tab.locator("main")).to_have_attribute("data-item", first)
    while tab.locator("#done").is_hidden():
        judge("v")
    expect(tab.locator("#saving")).to_have_text("All saved")

    told = [one for one in answers if "/editor/audit/" in one.url and ".js" not in one.url]
    strips = [one.json() for one in told if "/strip" in one.url]
    assert {name for strip in strips for name in strip if strip[name]} == {"signal", "levels_mv"}
    listed = next(one for one in told if "/items" in one.url).json()["items"]
    assert set(listed[0]) == {"item", "kind", "start_s", "end_s", "judge"}
    assert BUSY not in tab.inner_text("body") + tab.text_content("#setup")
    results = holtercloud.open_archive(unreviewed).audit().set_index("finding")
    assert results.loc[["V", "S"], "right"].tolist() == [drawn["V"], 0]
    assert in_force(unreviewed).empty
