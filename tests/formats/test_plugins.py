"""Formats that other packages add. The plugin is the manual's own."""

import json
import re
import struct
import sys

import numpy as np
import pytest

import holtercloud
from harness.archives import entries
from harness.plugins import ROOT, package_files, pip_install, python
from holtercloud._plugins import FORMATS, load_plugins
from holtercloud.formats import known
from holtercloud.formats.discovery.sources import find_sources
from holtercloud.formats.readers import open_reader
from holtercloud.validation.simulator import Scenario, simulate
from tests.formats.writers import millivolts, open_one, random_samples, read_all, write_ishne

MANUAL = (ROOT / "docs/using/recipes.md").read_text(encoding="utf-8")
RECIPE = re.search(r"```python\n(# acme_reader.py\n.*?)```", MANUAL, re.DOTALL)[1]
ENTRY = "acme = acme_reader:ACME"
SAMPLES = random_samples(1)
INGEST_AND_AGAIN = """
import json, sys, holtercloud
outcomes = [holtercloud.ingest(*sys.argv[1:], workers=1) for _ in range(2)]
print(json.dumps([[one.done, one.unchanged, dict(one.failed)] for one in outcomes]))
"""


def write_acme(path, samples=SAMPLES, rate_hz=250):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(struct.pack("<8sff", b"ACME", rate_hz, 200) + samples.astype("<i2").tobytes())
    return path


def test_an_installed_plugin_ingests_on_the_cluster_and_the_archive_needs_it_no_more(
    client, tmp_path
):
    source, archive = tmp_path / "in", tmp_path / "archive"
    simulation = simulate(Scenario(duration_s=60, leads=("II",), rate_hz=250))
    write_acme(source / "short.acm", np.rint(200 * simulation.signal_mv(0, 15_000)))
    long = random_samples(1, 400_000)  # two shards
    write_acme(source / "long.renamed", long, rate_hz=100)
    write_acme(source / "empty.acm", SAMPLES[:, :0])

    def ingest_with(version, code):
        site = pip_install(tmp_path, "acme_reader", code, version, FORMATS, ENTRY)
        return json.loads(python("-c", INGEST_AND_AGAIN, source, archive, path=site, cwd=tmp_path))

    failed = {"empty": f"{source}/empty.acm: it has no samples"}
    expected = [[["long", "short"], [], failed], [[], ["long", "short"], failed]]
    assert ingest_with("1.0", RECIPE) == expected
    assert ingest_with("1.1", RECIPE.replace("gain=gain", "gain=2 * gain")) == expected

    np.testing.assert_allclose(holtercloud.open_archive(archive).signal("long"), long / 400, 1e-6)
    assert entries(archive)["long"].signal.source.format == "acme"
    holtercloud.remove(archive, "long")
    assert holtercloud.analyze(archive).done == ("short",)
    assert holtercloud.summarize(archive)["beats"][0] == pytest.approx(len(simulation.beats), abs=1)
    for path in archive.rglob("*"):
        assert path.is_dir() or not re.search(rb"acme.reader|AcmeReader", path.read_bytes()), path


@pytest.fixture
def install(tmp_path_factory, monkeypatch):
    """Installs a plugin in this process alone."""

    def forget():
        load_plugins.cache_clear()
        known.known_formats.cache_clear()
        sys.modules.pop("acme_reader", None)

    def install(old="", new=""):
        assert old in RECIPE
        site, code = tmp_path_factory.mktemp("site"), RECIPE.replace(old, new)
        for path, text in package_files("acme_reader", code, "1.0", FORMATS, ENTRY).items():
            (site / path).parent.mkdir(exist_ok=True)
            (site / path).write_text(text, encoding="utf-8")
        monkeypatch.syspath_prepend(site)
        forget()

    yield install
    forget()


@pytest.mark.parametrize("extension", ["ecg", "dat", "xml", "csv"])
def test_a_plugin_shares_an_extension_with_other_files(tmp_path, install, extension):
    install('("acm",)', f'("{extension}",)')
    write_acme(tmp_path / f"own.{extension}")
    write_ishne(tmp_path / "holter.ecg", SAMPLES)
    for name in ("notes.xml", "notes.dat", "notes.csv"):
        (tmp_path / name).write_text("<notes/>")
    found = {source.id: source.format for source in find_sources(tmp_path).sources}
    assert found == {"holter": "ishne", "own": "acme"}
    np.testing.assert_array_equal(read_all(open_one(tmp_path / f"own.{extension}")), SAMPLES)


def test_a_plugin_takes_over_a_format_that_is_otherwise_only_named(tmp_path, install):
    install('files.head.startswith(b"ACME")', 'files.head[128:132] == b"DICM"')
    (tmp_path / "a.dcm").write_bytes(bytes(128) + b"DICM")
    assert find_sources(tmp_path).sources[0].format == "acme"


def test_companions_belong_to_the_recording_and_options_apply(tmp_path, install):
    install("extensions=", 'companions=("inf",), extensions=')
    write_acme(tmp_path / "a.acm")
    (tmp_path / "a.INF").write_text("one")
    found = find_sources(tmp_path)
    assert found.notes == []
    (tmp_path / "a.INF").write_text("another")
    assert find_sources(tmp_path).sources[0].stamp != found.sources[0].stamp
    np.testing.assert_allclose(millivolts(open_one(tmp_path, ecg_unit="uV")), SAMPLES / 200_000)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"<8sff"', '"<8sf"', "ValueError: not enough values"),
        (".reshape(1, -1)", "", r"shape \(1000,\), and \(1, 1000\) is needed"),
        (".reshape(1, -1)", "[None] / 200", "gave float64"),
        ("return Slab(", "return (", "no Slab"),
        ("gain=gain", "gain=0", "a gain must be"),
        ("start=0", "start=5", "the first at sample 0"),
    ],
)
def test_a_reader_that_breaks_the_contract_is_named(tmp_path, install, old, new, cause):
    install(old, new)
    with pytest.raises(holtercloud.SourceError, match=rf"a\.acm: .*acme-reader 1.0 .*{cause}"):
        read_all(open_one(write_acme(tmp_path / "a.acm")))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("import struct", "import absent", "No module named 'absent'"),
        ("ACME = ", "ACME = AcmeReader\n_ = ", "no holtercloud.formats.Format"),
        ('"acme", ', '"edf", ', "a format named 'edf' already"),
        ('"acme", ', '"os:system", ', "small letters"),
    ],
)
def test_a_plugin_that_cannot_be_used_says_why(tmp_path, install, old, new, cause):
    install(old, new)
    with pytest.raises(holtercloud.SettingsError, match=f"acme-reader 1.0 cannot be used.*{cause}"):
        find_sources(tmp_path)


def test_a_worker_without_the_plugin_says_so(tmp_path, install, monkeypatch):
    install()
    (source,) = find_sources(write_acme(tmp_path / "a.acm")).sources
    monkeypatch.delitem(known.known_formats(), "acme")
    with pytest.raises(holtercloud.SourceError, match="no plugin for the format acme"):
        open_reader(source)


def test_a_built_in_format_takes_one_file_and_one_line(tmp_path, install, monkeypatch):
    code = RECIPE.replace("ACME = Format(", "ACME = KnownFormat(").replace("ext", 'title="A", ext')
    (tmp_path / "acme.py").write_text(f"from .declaration import KnownFormat\n{code}")
    monkeypatch.setattr(
        holtercloud.formats, "__path__", [*holtercloud.formats.__path__, str(tmp_path)]
    )
    monkeypatch.setattr(known, "BUILT_IN", (*known.BUILT_IN, "acme:ACME"))
    known.known_formats.cache_clear()
    write_acme(tmp_path / "a.acm")
    np.testing.assert_array_equal(read_all(open_one(tmp_path)), SAMPLES)
