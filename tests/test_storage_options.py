import inspect
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import typer.main

import holtercloud
from holtercloud._storage import absolute_url, access_to, filesystem
from holtercloud.cli import app
from holtercloud.cli.options import parsed
from holtercloud.pipeline.runtime import cluster


def test_every_function_and_command_with_a_place_takes_its_options():
    commands = dict(typer.main.get_command(app).commands)
    commands |= commands.pop("derive").commands
    names = {name: {one.name for one in command.params} for name, command in commands.items()}
    for name in holtercloud.__all__:
        if inspect.isfunction(function := getattr(holtercloud, name)):
            names[f"{name}()"] = set(inspect.signature(function).parameters)
            if names[f"{name}()"] & {"archive", "source"}:
                assert hasattr(function, "__wrapped__"), f"{name} lacks @uses_storage_options"
    for name, parameters in names.items():
        assert "archive" not in parameters or "storage_options" in parameters, name
        assert "source" not in parameters or "source_options" in parameters, name


def test_a_url_gets_the_options_of_the_nearest_place():
    archive, source = {"profile": "a"}, {"anon": True, "https": {"timeout": 1}}
    access = access_to("s3://b/study/archive", archive) | access_to("s3://b/site-a", source)
    assert access.options_for("s3://b/site-a/arms.csv") == {"anon": True}
    assert access.options_for("s3://b/study/arms.csv") == archive
    assert access.options_for("s3://other/arms.csv") == archive
    assert access.options_for("gs://b/site-a") == {}

    manifest = access_to("manifest.csv", {"s3": {"anon": True}, "https": {"timeout": 1}})
    assert manifest.options_for("s3://b/a.edf") == {"anon": True}
    assert manifest.options_for("https://host/a.edf") == {"timeout": 1}


def test_the_command_line_s_values_have_the_types_that_fsspec_needs():
    pairs = [
        "anon=False",
        "key=12345",
        "token=a=b",
        "config_kwargs.read_timeout=60",
        "secret.env=S",
    ]
    assert parsed(pairs) == {
        "anon": False,
        "key": "12345",
        "token": "a=b",
        "config_kwargs": {"read_timeout": 60},
        "secret": {"env": "S"},
    }


@pytest.mark.parametrize("pairs", [["t0ps3cret"], ["=t0ps3cret"], ["a=t0ps3cret", "a.b.c=1"]])
def test_a_malformed_option_is_not_quoted(pairs):
    with pytest.raises(holtercloud.SettingsError, match="KEY=VALUE") as raised:
        parsed(pairs)
    assert "t0ps3cret" not in str(raised.value)


@pytest.mark.parametrize(
    "text",
    [
        'storage_options = "secret=t0ps3cret"',
        'sources = { url = "a", options = ["t0ps3cret"] }',
        'source_options = { secret = "t0ps3cret" }',
        'verify = { storage_options = { secret = "t0ps3cret" } }',
    ],
)
def test_nor_is_one_in_a_job_file(tmp_path, text):
    (tmp_path / "job.toml").write_text(f'archive = "a"\nstages = "verify"\n{text}')
    with pytest.raises(holtercloud.SettingsError, match="options") as raised:
        holtercloud.job(tmp_path / "job.toml", check=True)
    assert "t0ps3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("name", "meant"), [("endpoint", "endpoint_url"), ("region", "client_kwargs.region_name")]
)
def test_a_misspelt_option_suggests_the_right_one(name, meant):
    with pytest.raises(holtercloud.SettingsError, match=f"did you mean '{meant}'"):
        filesystem("s3://holter", access_to("s3://holter", {name: "x"}))


def test_an_unknown_profile_is_named():
    with pytest.raises(holtercloud.ArchiveError, match=r"profile \(absent\) could not be found"):
        holtercloud.status("s3://holter/archive", storage_options={"profile": "absent"})


def test_an_azure_container_is_no_credential():
    url = "abfs://holter@study.dfs.core.windows.net/a"
    assert absolute_url(url) == url
    with pytest.raises(holtercloud.SettingsError, match=r"^abfs://study/a: credentials"):
        absolute_url("abfs://holter:t0ps3cret@study/a")


@pytest.mark.parametrize(
    ("address", "secret", "warnings"),
    [
        ("tcp://node:8786", "t0ps3cret", 1),
        ("tcp://node:8786", {"env": "SECRET"}, 0),
        ("tls://node:8786", "t0ps3cret", 0),
        ("tcp://127.0.0.1:8786", "t0ps3cret", 0),
    ],
)
def test_a_secret_that_would_cross_a_network_bare_is_warned_of(caplog, address, secret, warnings):
    caplog.set_level("WARNING")
    client = SimpleNamespace(
        scheduler=SimpleNamespace(address=address), status="running", nthreads=dict
    )
    with (
        access_to("s3://holter", {"secret": secret}).in_force(),
        cluster.Cluster(connect=lambda: nullcontext(client)) as connection,
    ):
        connection.client_for(None)
        connection.client_for(None)
    assert caplog.text.count("unencrypted") == warnings
