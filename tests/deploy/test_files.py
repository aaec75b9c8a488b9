"""The files in deploy/. Each validator is also shown a planted error, which it must find."""

import re
import shutil
import subprocess
import sysconfig
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import jsonschema
import pytest
import typer.main
import yaml
from dask_jobqueue import SLURMCluster
from distributed.cli import dask_scheduler, dask_worker

import holtercloud
from holtercloud.cli import app
from holtercloud.pipeline.jobs.cluster_table import unexposed

DEPLOY = Path(__file__).parents[2] / "deploy"
KUBERNETES = DEPLOY / "kubernetes"
COMPOSE_SCHEMA = ("check-jsonschema", "--builtin-schema", "vendor.compose-spec")
KUBERNETES_SCHEMA = ("kubernetes-validate", "--strict")


def load(path):
    return yaml.safe_load(path.read_text())


def nodes(tree):
    if isinstance(tree, dict):
        yield tree
    if isinstance(tree, dict | list):
        for child in tree.values() if isinstance(tree, dict) else tree:
            yield from nodes(child)


def containers():
    trees = [load(path) for path in KUBERNETES.glob("*.yaml")]
    return [one for node in nodes(trees) for one in node.get("containers", ())]


def validate(command, *paths):
    program = shutil.which(command[0], path=sysconfig.get_path("scripts")) or command[0]
    return subprocess.run([program, *command[1:], *paths], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("command", "names", "right", "wrong"),
    [
        (["hadolint"], ["Dockerfile"], "USER 10001", "USER root"),
        (COMPOSE_SCHEMA, ["compose.yaml"], "mem_limit", "memory_limit"),
        (
            KUBERNETES_SCHEMA,
            [f"kubernetes/{name}.yaml" for name in ("cronjob", "job-file", "network-policy")],
            "envFrom",
            "envFrum",
        ),
        (["bash", "-n"], ["slurm/cohort.sbatch"], "exec holtercloud", "exec 'holtercloud"),
    ],
)
def test_the_files_are_valid(command, names, right, wrong, tmp_path):
    paths = [DEPLOY / name for name in names]
    checked = validate(command, *paths)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    planted = tmp_path / paths[0].name
    planted.write_text(paths[0].read_text().replace(right, wrong))
    assert validate(command, planted).returncode


def test_the_dask_job_fits_the_operator_s_schema():
    operator = distribution("dask-kubernetes")
    (file,) = (path for path in operator.files if path.match("crds/daskjob.yaml"))
    text = file.read_text()
    definition = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    schema = definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]
    for node in list(nodes(schema)):
        if node.get("type") == "object" and "properties" in node:
            node.setdefault("additionalProperties", False)
    validator, job = jsonschema.Draft4Validator(schema), (KUBERNETES / "daskjob.yaml").read_text()

    validator.validate(yaml.safe_load(job)["spec"])
    assert not validator.is_valid(yaml.safe_load(job.replace("limits", "limit"))["spec"])


def test_every_command_parses_and_serves_no_dashboard():
    services = load(DEPLOY / "compose.yaml")["services"].values()
    commands = [one["args"] for one in containers()] + [one["command"] for one in services]
    known = {("dask", "scheduler"): dask_scheduler.main, ("dask", "worker"): dask_worker.main}
    known |= {
        ("holtercloud", name): one for name, one in typer.main.get_command(app).commands.items()
    }
    commands = [command for command in commands if command[0] in ("dask", "holtercloud")]
    assert len(commands) == 7
    for program, name, *arguments in commands:
        arguments = [one for one in arguments if one != "--log-format=json"]  # parsing sets it
        parsed = known[program, name].make_context(name, arguments).params
        if program == "dask":
            assert (parsed["dashboard"], parsed["dashboard_address"]) == (False, "127.0.0.1:0")
            assert not parsed["preload_argv"]  # where options that it does not know end up


def test_compose_publishes_only_the_s3_port_and_only_on_loopback():
    compose = load(DEPLOY / "compose.yaml")
    s3 = compose["services"].pop("s3")
    assert s3["ports"] == ["127.0.0.1:8333:8333"]
    for service in compose["services"].values():
        assert "ports" not in service
        assert all(compose["networks"][name]["internal"] for name in service["networks"])


def test_pods_are_limited_unprivileged_fenced_in_and_hold_no_secret():
    for container in containers():
        assert container["resources"]["limits"].keys() == {"cpu", "memory"}
        assert container["securityContext"]["runAsNonRoot"]
        assert not any("AWS" in one["name"] for one in container.get("env", ()))
    job, policy = load(KUBERNETES / "daskjob.yaml"), load(KUBERNETES / "network-policy.yaml")
    own = {"podSelector": {"matchLabels": {"dask.org/cluster-name": job["metadata"]["name"]}}}
    assert policy["spec"] == own | {"policyTypes": ["Ingress"], "ingress": [{"from": [own]}]}
    assert job["spec"]["cluster"]["spec"]["scheduler"]["service"]["type"] == "ClusterIP"


def test_all_name_this_version_s_image():
    texts = "".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    assert set(re.findall(r"holtercloud:(\d\S*)", texts)) == {holtercloud.__version__}


def test_the_job_files_are_valid(tmp_path):
    (tmp_path / "job.toml").write_text(load(KUBERNETES / "job-file.yaml")["data"]["job.toml"])
    for file in (tmp_path / "job.toml", DEPLOY / "slurm" / "cohort.toml"):
        assert holtercloud.job(file, check=True).exit_status == 0


def test_slurm_s_workers_get_tls_and_the_dashboard_stays_on_loopback(tmp_path):
    options = tomllib.loads((DEPLOY / "slurm" / "cohort.toml").read_text())["cluster"]["options"]
    options |= {"shared_temp_directory": str(tmp_path), "scheduler_options": {"host": "127.0.0.1"}}
    with SLURMCluster(**unexposed(SLURMCluster, options)) as cluster:
        script = cluster.job_script()
        assert cluster.scheduler.http_server.address == "127.0.0.1"
    for part in ("--cpus-per-task=16", "tls://127.0.0.1", "--tls-key", "--nthreads 1"):
        assert part in script
