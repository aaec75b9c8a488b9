"""New measures and kinds of episode: from a plugin, and from one more file in the package."""

import re
import shutil
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest

import holtercloud
from harness.archives import entries
from harness.plugins import ROOT, package_files, pip_install, python
from holtercloud import _plugins
from holtercloud.archive import layout
from holtercloud.measures.computing import measure
from holtercloud.measures.settings import MeasureSettings
from holtercloud.pipeline.analyze import plugins
from holtercloud.pipeline.analyze.analysis import Analysis
from holtercloud.pipeline.analyze.graph import analyze_whole
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.pipeline.cohort import gathering
from tests.support.findings import analysed_of

MANUAL = (ROOT / "docs/using/recipes.md").read_text(encoding="utf-8")
RECIPE = re.search(r"```python\n(# lab_markers.py\n.*?)```", MANUAL, re.DOTALL)[1]
EVERYTHING = """
import sys, holtercloud
print(len(holtercloud.analyze(sys.argv[1], workers=1, events=sys.argv[2]).done))
holtercloud.summarize(sys.argv[1])
"""


def described(code, version, name="lab"):
    return "lab_markers", code, version, _plugins.MEASURES, f"{name} = lab_markers:GROUP"


def measure_with(path, archive):
    """Give the number of recordings that were measured again."""
    events = archive.with_name("events.csv")
    events.write_text("id,event,time_s\nlong,dose,300\n")
    return int(python("-c", EVERYTHING, archive, events, path=path, cwd=archive.parent))


@pytest.fixture(scope="module")
def measured_by_plugin(analysed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    archive = shutil.copytree(analysed, folder / "archive")
    assert measure_with(pip_install(folder, *described(RECIPE, "1.0")), archive) == 3
    return archive


@pytest.fixture
def extended(measured_by_plugin, tmp_path):
    """An archive that the manual's plugin has measured. This process does not have it."""
    return shutil.copytree(measured_by_plugin, tmp_path / "archive")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a plugin in this process, and not in the workers."""

    def forget():
        _plugins.load_plugins.cache_clear()
        plugins._installed.cache_clear()
        sys.modules.pop("lab_markers", None)

    def install(code=RECIPE, name="lab"):
        for path, text in package_files(*described(code, "1.0", name)).items():
            (tmp_path / "site" / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "site" / path).write_text(text, encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path / "site")
        forget()

    yield install
    forget()


def assert_has_the_recipes_findings(archive):
    opened = holtercloud.open_archive(archive)
    beats, row = opened.beats("long"), opened.cohort_table().set_index("recording").loc["long"]
    normal = beats[beats["label"] == "N"]
    tpe_ms = (normal["t_offset_ms"] - normal["t_peak_ms"]).median()
    assert row["lab_tpe_ms"] == row["day_lab_tpe_ms"] == pytest.approx(tpe_ms)
    jumps = opened.episodes("long").query("kind == 'lab_jump'")
    assert len(jumps) == (beats["rr_ms"].diff() > 400).sum() > 0
    assert row["lab_jump_s"] == pytest.approx(jumps["duration_s"].sum())
    assert opened.results("long")["trend"].sel(measure="lab_jump_episodes").sum() > 0
    assert pq.read_schema(archive / "cohort.parquet").field("lab_jump_episodes").type == "int64"
    assert opened.cohort_table("events")["lab_tpe_ms"].count() == 2
    for table in ("groups", "curves"):
        assert opened.cohort_table(table).query("measure == 'lab_tpe_ms'")["n"].any()


def assert_reports_the_recipes_findings(archive):
    (page,) = (archive / "reports").glob(f"recordings/{layout.slug('long')}.*.html")
    text = page.read_text(encoding="utf-8")
    assert re.search(r"Lab markers</caption>\s*<tr><th>Tp-e</th><td>\d+ ms", text)
    assert "Sudden slowing, the longest" in text
    assert "Tp-e (ms)" in (archive / "reports/index.html").read_text(encoding="utf-8")


def test_a_plugins_measures_are_stored_without_the_signal_being_analysed_again(extended, analysed):
    assert_has_the_recipes_findings(extended)
    assert entries(extended)["long"].analysis == entries(analysed)["long"].analysis


def test_the_archive_needs_no_plugin_and_names_no_code(extended, tmp_path):
    assert holtercloud.analyze(extended).done == ()
    (tmp_path / "metadata.csv").write_text("id,lab_tpe_ms\nlong,1\n")
    table = holtercloud.summarize(extended, metadata=tmp_path / "metadata.csv")
    assert table["metadata_lab_tpe_ms"][0] == 1
    shutil.rmtree(extended / "reports")
    assert holtercloud.report(extended).failed == {}
    holtercloud.remove(extended, "single")
    assert holtercloud.verify(extended).failed == {}
    assert_has_the_recipes_findings(extended)
    assert_reports_the_recipes_findings(extended)
    for path in extended.rglob("*"):
        assert path.is_dir() or b"lab_markers" not in path.read_bytes(), path


def test_measuring_again_without_the_plugin_says_what_is_lost(extended, tmp_path, caplog):
    caplog.set_level("WARNING")
    (tmp_path / "events.csv").write_text("id,event,time_s\nlong,dose,200\n")
    assert holtercloud.analyze(extended, events=tmp_path / "events.csv").done == ("long",)
    assert "long: it is measured again, and loses the measures of the plugin lab" in caplog.text
    assert holtercloud.summarize(extended)["lab_tpe_ms"].isna().tolist() == [True, False, False]
    assert "1 recordings were not measured by the plugin lab of lab-markers 1.0" in caplog.text


def test_a_new_version_measures_again_and_is_never_mixed_with_the_old(
    extended, tmp_path, monkeypatch
):
    old_ms = holtercloud.summarize(extended)["lab_tpe_ms"]
    entry = extended / layout.entry_path("single")
    old_entry = entry.read_bytes()
    doubled = RECIPE.replace("tpe_ms, least", "2 * tpe_ms, least")
    site = pip_install(tmp_path, *described(doubled, "1.1"))
    assert measure_with(site, extended) == 3
    np.testing.assert_allclose(holtercloud.summarize(extended)["lab_tpe_ms"], 2 * old_ms)

    entry.write_bytes(old_entry)  # as if the run had been stopped before this recording
    monkeypatch.setattr(gathering, "BATCH", 2)  # the other two are taken from the last summary
    mixed = holtercloud.summarize(extended)
    for name in ("lab_tpe_ms", "day_lab_tpe_ms"):
        np.testing.assert_allclose(mixed[name], old_ms * [2, np.nan, 2])


def test_a_worker_without_the_plugin_is_named_and_measures_nothing(archive, install):
    before = {name: entry.measures for name, entry in entries(archive).items()}
    install()
    try:
        reason = holtercloud.analyze(archive).failed["long"]
    except holtercloud.ClusterError as error:  # unless the worker has passed its check before
        reason = str(error)
    assert "lacks the plugin lab of lab-markers 1.0" in reason
    assert {name: entry.measures for name, entry in entries(archive).items()} == before


@pytest.mark.parametrize(
    ("old", "new", "name", "cause"),
    [
        ("import numpy", "import absent, numpy", "lab", "No module named 'absent'"),
        ("GROUP = ", "GROUP = compute\n_ = ", "lab", "is a function, and must be a MeasureGroup"),
        ("", "", "other", "'lab_tpe_ms' must start with other_"),
        ('"lab_tpe_ms", "ms"', '"lab_../x", "ms"', "lab", "lower-case letters, digits and _"),
        ('"lab_tpe_ms", "ms"', '"lab_jump_s", "ms"', "lab", "'lab_jump_s' is declared twice"),
        ("lab_(tpe)?", "qt_rr", "qt", "the name 'qt_rr_ms' is taken"),
        ("t_peak_ms", "t_top_ms", "lab", "beats has no column 't_top_ms'"),
        (r"\(Section\)", "", "lab", "must be a subclass of Section"),
    ],
)
def test_a_plugin_that_cannot_be_used_says_why(analysed, install, old, new, name, cause):
    install(re.sub(old, new, RECIPE), name)
    with pytest.raises(holtercloud.SettingsError, match=f"lab-markers 1.0 cannot be used.*{cause}"):
        plugins.chosen_plugins(MeasureSettings())
    assert len(holtercloud.open_archive(analysed).beats("single")) > 50


def test_a_first_analysis_and_an_array_get_the_plugins_measures_too(extended, install):
    opened = holtercloud.open_archive(extended)
    stored = opened.results("single")["total"].load()
    install()
    entry = entries(extended)["single"]
    analysis = Analysis(layout.open_store(extended), entry, Settings(average_interval_s=60))
    assert analyze_whole(analysis, range(1)).analysis != entry.analysis
    np.testing.assert_array_equal(opened.results("single")["total"], stored)
    found = holtercloud.analyze_signal(opened.signal("single"), 128).measures
    assert found["lab_tpe_ms"] == stored.sel(measure="lab_tpe_ms") > 0


def measured_with_plugins(**settings):
    chosen = MeasureSettings(plugins=settings)
    analysed = analysed_of(np.delete(np.arange(0.5, 100), 50))
    analysed.beats[["t_peak_ms", "t_offset_ms"]] = 250.0, 330.0
    return measure(analysed, chosen, added=plugins.runnable(plugins.chosen_plugins(chosen), chosen))


def test_a_plugin_has_its_own_settings(install):
    install()
    assert measured_with_plugins().total["lab_jump_episodes"] == 1
    assert measured_with_plugins(lab={"jump_ms": 1500}).total["lab_jump_episodes"] == 0
    with pytest.raises(holtercloud.SettingsError, match=r"plugins\.lab: .*did you mean 'jump_ms'"):
        measured_with_plugins(lab={"jump": 1})
    with pytest.raises(holtercloud.SettingsError, match="those installed are: lab"):
        measured_with_plugins(lap={})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("least=10", "least=1 / 0", "ZeroDivisionError"),
        ("least=10)", "least=10)[0]", "lab_tpe_ms needs a value per period"),
        ('{"lab_tpe_ms"', '{"sdnn_ms"', "undeclared measures sdnn_ms"),
        ('Episodes("lab_jump"', 'Episodes("af"', "undeclared episodes af"),
        ("jumps + 1", "jumps - 1", "an end not before it"),
        ("over(time_s)", "over(time_s[::-1])", "must ascend"),
        ("over(time_s)", "over(time_s[1:])", "need as many values"),
        ("    jumps =", "    analysed.rr_ms[:] = 0\n    jumps =", "read-only"),
        ("return Findings(values, ", "return (values, ", "must give Findings"),
    ],
)
def test_a_plugin_that_fails_costs_only_its_own_measures(install, old, new, cause):
    install(RECIPE.replace(old, new))
    result = measured_with_plugins()
    (warning,) = result.warnings
    assert re.search(f"lab of lab-markers 1.0 failed.*{cause}", warning)
    assert np.isnan([result.total["lab_tpe_ms"], result.total["lab_jump_episodes"]]).all()
    assert (result.total["beats"], result.total["sdnn_ms"]) == (99, 0)


def test_a_measure_and_a_kind_of_episode_take_one_file_and_one_line(archive, tmp_path):
    source = tmp_path / "source" / "holtercloud"
    shutil.copytree(ROOT / "holtercloud", source, ignore=shutil.ignore_patterns("__pycache__"))
    (source / "measures/lab_markers.py").write_text(RECIPE, encoding="utf-8")
    registry = source / "measures/registry.py"
    registry.write_text(
        registry.read_text().replace('    "st",\n', '    "st",\n    "lab_markers",\n')
    )

    assert measure_with(source.parent, archive) == 3
    assert_has_the_recipes_findings(archive)
    shutil.rmtree(archive / "reports")
    there = {"path": source.parent, "cwd": tmp_path}
    python("-m", "holtercloud", "report", archive, "--workers", 1, **there)
    assert_reports_the_recipes_findings(archive)
    page = python("-m", "holtercloud.archive.schema.dictionary", **there)
    for name in ("lab_tpe_ms", "hourly_lab_tpe_ms", "lab_jump", "lab_jump_s", "jump_ms"):
        assert f"| `{name}` |" in page
