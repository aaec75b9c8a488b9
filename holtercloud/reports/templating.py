"""Pages from templates. Every value is escaped, unless it is a figure."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from holtercloud._version import __version__
from holtercloud.reports import wording


@cache
def asset(name: str) -> str:
    return files("holtercloud.reports").joinpath("static", name).read_text("utf-8")


def assets_in(folder: str) -> Iterator[str]:
    """Their paths below it."""
    for one in files("holtercloud.reports").joinpath("static", folder).iterdir():
        if one.is_dir():
            yield from (f"{one.name}/{name}" for name in assets_in(f"{folder}/{one.name}"))
        else:
            yield one.name


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("holtercloud.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {
        "css_text": lambda text: "".join(f"\\{ord(letter):06x}" for letter in text),
        "inline": lambda name: Markup(asset(name)),
        "version": __version__,
        "wording": wording,
    }
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
