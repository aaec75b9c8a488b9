import importlib
import pkgutil
from pathlib import Path

from holtercloud.archive import schema
from holtercloud.archive.schema.dictionary import dictionary
from holtercloud.archive.variables import Variable

PAGE = Path(__file__).parents[2] / "docs/reference/variables.md"


def test_the_page_is_current():
    command = "python -m holtercloud.archive.schema.dictionary > docs/reference/variables.md"
    assert PAGE.read_text(encoding="utf-8") == dictionary(), f"run: {command}"


def test_no_declaration_is_left_out():
    page = dictionary()
    for module in pkgutil.iter_modules(schema.__path__):
        for value in vars(importlib.import_module(f"{schema.__name__}.{module.name}")).values():
            for one in value if isinstance(value, tuple) else [value]:
                if isinstance(one, Variable):
                    assert f"| `{one.name}` | {one.dtype} | {one.units} | {one.long_name} |" in page
