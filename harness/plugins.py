"""Packages with an entry point, installed by pip into a folder of their own, offline."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def package_files(module, code, version, group, entry):
    """`entry` is a line of the entry point `group`, such as "acme = acme_reader:ACME"."""
    info, name = f"{module}-{version}.dist-info", module.replace("_", "-")
    return {
        f"{module}.py": code,
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": f"[{group}]\n{entry}\n",
        f"{info}/RECORD": "",
    }


def pip_install(folder, module, code, version, group, entry):
    """Give the folder that it is installed in."""
    wheel, site = folder / f"{module}-{version}-py3-none-any.whl", folder / f"site-{version}"
    with zipfile.ZipFile(wheel, "w") as file:
        for name, text in package_files(module, code, version, group, entry).items():
            file.writestr(name, text)
    offline = ("--no-index", "--no-deps", "--disable-pip-version-check")
    python("-m", "pip", "install", *offline, "--target", site, wheel, path=ROOT, cwd=folder)
    return site


def python(*arguments, path, cwd):
    """Run Python with `path` before the project, and give what it prints."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (path, ROOT)))},
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
