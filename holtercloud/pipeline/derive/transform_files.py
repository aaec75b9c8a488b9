"""Finding a transform: built in, or in a file."""

import os
import posixpath
from pathlib import Path

from holtercloud._settings import validated
from holtercloud._storage import Location, absolute_url
from holtercloud.archive.store import Store
from holtercloud.errors import SettingsError
from holtercloud.formats.lead_names import canonical_lead
from holtercloud.formats.text import read_toml
from holtercloud.leads.built_in import built_in
from holtercloud.leads.transform import Transform


def read_transform(transform: Location) -> Transform:
    """Get a transform to derived leads: one that is built in, or one from a TOML file.

    Parameters
    ----------
    transform : str, path or URL
        A file, or one of the names "eight-leads", "eight-electrodes", "dower", "inverse-dower",
        "kors", "cs3-cs4-cs6", "cs3-cs4-cs6-cx6" and "i-ii-v2-v5". See docs/methods/derive.md.

    Returns
    -------
    leads.Transform
        Its `inputs`, `outputs` and coefficients.

    Examples
    --------
    >>> holtercloud.read_transform("kors").outputs
    ('X', 'Y', 'Z')
    """
    text = os.fspath(transform)
    if text.lower() in built_in():
        return built_in()[text.lower()]
    url = absolute_url(transform)
    if not set("./") & set(text) and not Path(url).exists():
        raise SettingsError(
            f"there is no transform {text!r}: name a file, or one of {', '.join(built_in())}"
        )
    written = validated(Transform, read_toml(url), url)
    inputs = [canonical_lead(name) for name in written.inputs]
    return validated(Transform, written.model_dump() | {"inputs": inputs}, url)


def write_transform(transform: Transform, location: Location) -> None:
    folder, name = posixpath.split(absolute_url(location))
    Store(folder).write(name, transform.to_toml().encode())
