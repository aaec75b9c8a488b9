"""The public API's docstrings are complete and true, and its page is made of them."""

import dataclasses
import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import holtercloud
from harness.records import write_simulated
from holtercloud import _api_page
from holtercloud._api_page import entries, members, sections
from holtercloud._docstrings import SETTINGS, SHARED
from holtercloud.leads.built_in import built_in
from holtercloud.measures.settings import MeasureSettings
from holtercloud.pipeline.analyze.settings import Settings
from holtercloud.validation.simulator import AtrialFibrillation, Pause, Scenario

PAGE = Path(__file__).parents[2] / "docs/reference/api.md"
NAMES = {
    f"{module.__name__}.{name}".removeprefix("holtercloud."): getattr(module, name)
    for module in (holtercloud, holtercloud.leads, holtercloud.measures, holtercloud.formats)
    for name in module.__all__
    if callable(getattr(module, name))
}
MEMBERS = {
    f"{name}.{key}": member
    for name, kind in NAMES.items()
    if inspect.isclass(kind)
    for key, member in members(kind).items()
}
CALLABLES = {name: one for name, one in (NAMES | MEMBERS).items() if callable(one)}
READERS = {"open_archive", "status", "verify", "evaluate", "export", "derive_fit", "derive_score"}


def described(section):
    """The names that have a description."""
    return [name for names, _, text in entries(section) if text for name in names.split(", ")]


def parameters(thing):
    """Of a class that only holtercloud makes, these are its public fields."""
    if inspect.isfunction(thing):
        listed = inspect.signature(thing).parameters.values()
        return ["**" * (one.kind is one.VAR_KEYWORD) + one.name for one in listed]
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    return list(getattr(thing, "model_fields", ()))


def test_the_page_is_current():
    command = "python -m holtercloud._api_page > docs/reference/api.md"
    assert PAGE.read_text(encoding="utf-8") == _api_page.page(), f"run: {command}"


def test_each_public_name_has_a_task():
    assert sorted(" ".join(_api_page.TASKS.values()).split()) == sorted(NAMES)


def test_each_property_has_a_docstring():
    assert [name for name, member in MEMBERS.items() if not member.__doc__] == []


@pytest.mark.parametrize("name", CALLABLES)
def test_a_docstring_has_the_parameters_the_result_and_an_example(name):
    thing, parts = CALLABLES[name], sections(CALLABLES[name])
    assert parts[""]
    assert ">>> " in parts.get("Examples", "")
    wanted = {one for one in parameters(thing) if one != "self" and not one.startswith("_")}
    assert set(described(parts.get("Parameters", ""))) <= wanted
    assert wanted <= set(described(parts.get("Parameters") or parts.get("Attributes", "")))
    if inspect.isfunction(thing):
        returns = inspect.signature(thing).return_annotation is not None
        assert bool(described(parts.get("Returns", ""))) == returns
        assert (SETTINGS in parts) == ("**settings" in wanted)


def test_each_shared_parameter_is_used():
    used = (described(sections(one).get("Parameters", "")) for one in CALLABLES.values())
    assert set(SHARED) <= set().union(*used)


def test_help_has_each_setting_with_its_default_and_meaning():
    section = sections(holtercloud.run)[SETTINGS]
    assert described(section) == list(Settings.model_fields)
    for name, field in (Settings.model_fields | MeasureSettings.model_fields).items():
        if name != "measures":
            assert field.description, f"{name} needs a description"
            words = map(re.escape, (name, repr(field.default), field.description))
            assert re.search(r"{}( : default |=){}\W+{}".format(*words), section)
    assert "beats_from" not in described(sections(holtercloud.analyze_signal)[SETTINGS])


def test_help_names_each_built_in_transform():
    assert all(f'"{name}"' in holtercloud.read_transform.__doc__ for name in built_in())


def test_decorating_does_without_docstrings():
    code = (
        "from holtercloud._docstrings import documented, with_settings\n"
        "with_settings(None)(documented(lambda: 0))"
    )
    subprocess.run([sys.executable, "-OO", "-c", code], check=True)


@pytest.fixture(scope="module")
def start(client, tmp_path_factory):
    """The folder and the variables that the page's introduction gives to each example."""
    folder, names = tmp_path_factory.mktemp("examples"), {"__name__": "__main__"}
    common = {"duration_s": 120, "leads": ("I", "II", "V2", "V5")}
    scenarios = {
        "100": Scenario(**common, v_per_hour=300, events=(Pause(60, 3.5),)),
        "101": Scenario(**common, seed=1, events=(AtrialFibrillation(40, 60),)),
    }
    for name, scenario in scenarios.items():
        write_simulated(folder / "recordings" / name, scenario)
    (folder / "subjects.csv").write_text("id,arm\n100,drug\n101,placebo\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(re.search(r"```python\n(.*?)```", _api_page.page(), re.DOTALL)[1], names)
    return folder, names


@pytest.mark.parametrize("name", CALLABLES)
def test_an_example_is_true(name, start, tmp_path, monkeypatch):
    folder, names = start
    text = sections(CALLABLES[name])["Examples"]
    writes = set(re.findall(r'holtercloud\.(\w+)\("study"', text)) - READERS
    for path in folder.iterdir():
        # An archive has thousands of files, so only an example that may change it gets a copy.
        if writes and path.name == "study":
            shutil.copytree(path, tmp_path / path.name)
        else:
            (tmp_path / path.name).symlink_to(path)
    monkeypatch.chdir(tmp_path)
    names = names | {"study": holtercloud.open_archive("study")}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example).failed
