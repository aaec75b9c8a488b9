import json

import pytest

import holtercloud
from harness.archives import cli, entries, files_of


@pytest.fixture(autouse=True)
def heard(client, caplog):
    caplog.set_level("WARNING")  # the cluster has turned pytest's handler down


def replacements(caplog):
    return [message for message in caplog.messages if message.startswith("Replacing")]


def test_a_plain_run_names_the_settings_whose_results_it_replaces(simulated, tmp_path, caplog):
    source = simulated / "ward"
    holtercloud.run(source, tmp_path, beats_from="atr", measures={"pause_s": 3}, report=False)
    assert replacements(caplog) == []

    holtercloud.run(source, tmp_path, report=False)
    holtercloud.analyze(tmp_path)

    (warning,) = replacements(caplog)
    assert "1 recording (short)" in warning
    assert (
        'beats_from was "atr" and is now unset; measures.pause_s was 3.0 and is now 2.0.' in warning
    )


def test_a_plain_enhance_names_them_too(archive, caplog):
    holtercloud.enhance(archive, recordings="long", criterion="area")
    holtercloud.enhance(archive, recordings="long")
    (warning,) = replacements(caplog)
    assert 'criterion was ["area"] and is now ["magnitude"]' in warning


def test_plain_commands_and_jobs_use_what_is_pinned(simulated, tmp_path, caplog):
    archive, source = tmp_path / "archive", simulated / "ward"
    holtercloud.pin(archive, beats_from="atr", measures={"pause_s": 3})

    holtercloud.run(source, archive, report=False)

    entry = entries(archive)["short"]
    assert (entry.analysis.settings["beats_from"], entry.measures.settings["pause_s"]) == ("atr", 3)
    (tmp_path / "job.toml").write_text(
        f'archive = "archive"\nsources = "{source}"\nstages = ["run", "analyze", "prune"]\n'
        "run = { report = false }"
    )
    assert holtercloud.job(tmp_path / "job.toml").unchanged == ("short",)
    assert replacements(caplog) == []


def test_options_overrule_single_pins_with_a_warning(simulated, tmp_path, caplog):
    holtercloud.pin(tmp_path, detector="vote", measures={"pause_s": 3, "lull_s": 5})
    holtercloud.ingest(simulated / "ward", tmp_path)

    holtercloud.analyze(tmp_path, measures={"pause_s": 4})

    entry = entries(tmp_path)["short"]
    assert entry.analysis.settings["detector"] == "vote"
    assert (entry.measures.settings["pause_s"], entry.measures.settings["lull_s"]) == (4, 5)
    assert "pinned settings: measures.pause_s was 3.0 and is now 4.0" in caplog.text
    assert holtercloud.pin(tmp_path)["measures"]["pause_s"] == 3


def test_pins_add_up_until_they_are_cleared(tmp_path):
    archive = tmp_path / "archive"
    (tmp_path / "study.toml").write_text("[measures]\npause_s = 3")
    holtercloud.pin(archive, config=tmp_path / "study.toml")
    printed = cli("pin", archive, "--leads", "ii,v5").stdout
    assert json.loads(printed) == {"leads": ["ii", "v5"], "measures": {"pause_s": 3}}

    before = files_of(archive)
    assert holtercloud.pin(archive) == json.loads(printed)
    assert files_of(archive) == before
    assert holtercloud.pin(archive, clear=True, mains_hz=60) == {"mains_hz": 60}
    assert holtercloud.pin(archive, clear=True) == {}


def test_a_mistake_pins_nothing_and_makes_no_archive(tmp_path):
    with pytest.raises(holtercloud.SettingsError, match="did you mean 'detector'"):
        holtercloud.pin(tmp_path / "new", detecter="vote")
    with pytest.raises(holtercloud.ArchiveError, match="not a holtercloud archive"):
        holtercloud.pin(tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("content", ["[1", "[1]", '{"of_a_later_version": 1}'])
def test_pins_that_cannot_be_followed_stop_the_analysis(archive, content):
    (archive / "settings.json").write_text(content)
    with pytest.raises(holtercloud.HoltercloudError, match=r"settings\.json"):
        holtercloud.analyze(archive)
    assert holtercloud.pin(archive, clear=True) == {}


def test_an_option_is_judged_together_with_what_is_pinned(archive):
    holtercloud.pin(archive, measures={"tachycardia_bpm": 180})
    assert len(holtercloud.analyze(archive, measures={"bradycardia_bpm": 110}).done) == 3
