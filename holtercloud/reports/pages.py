"""The static pages of an archive: where they lie, which are current, and writing them.

A recording's page is named after all that it shows, so one listing tells which are missing.
"""

import re
from collections.abc import Iterable, Mapping

from holtercloud._version import __version__
from holtercloud.archive import layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.reports.overview import About, Overview

DESIGN = 3  # raise it when the pages change, so that they are made again
REPORTS = "reports"
INDEX = f"{REPORTS}/index.html"
PAGES = f"{REPORTS}/recordings"

_LINK = re.compile(r"recordings/[\w-]+\.[0-9a-f]+\.html")


def current_paths(overview: Overview) -> dict[str, str]:
    """Where the page of each analysed recording belongs."""
    return {
        name: _path(entry, overview.about.get(name, {}))
        for name, entry in overview.entries.items()
        if entry.is_analysed
    }


def _path(entry: Entry, about: About) -> str:
    results = [part.checksum for part in (entry.signal, entry.analysis, entry.measures) if part]
    key = layout.key_of(__version__, DESIGN, results, entry.warnings, about)
    return f"{PAGES}/{layout.slug(entry.id)}.{key}.html"


def write_page(store: Store, entry: Entry, about: About) -> None:
    # Matplotlib takes a second to import, which a run with nothing new is spared.
    from holtercloud.reports.recording import Recording
    from holtercloud.reports.recording_page import recording_page

    page = recording_page(Recording(store, entry), about, "../index.html")
    _write(store, _path(entry, about), page)


def write_index(overview: Overview, present: Iterable[str], failed: Mapping[str, str]) -> None:
    """Link to the current pages among those `present`. An equal index is left as it is."""
    store, present = overview.store, set(present)
    links = {
        name: path.removeprefix(f"{REPORTS}/")
        for name, path in current_paths(overview).items()
        if path in present
    }
    states = [
        (name, entry.signal is not None, entry.failure and entry.failure.model_dump())
        for name, entry in overview.entries.items()
    ]
    summary = overview.summary and overview.summary.checksum
    audit, caution = overview.audit
    audited = None if audit is None else (audit.attrs, audit.to_json())
    key = layout.key_of(__version__, DESIGN, summary, links, states, failed, audited, caution)
    if f'content="{key}"'.encode() not in (store.read_if_present(INDEX) or b""):
        from holtercloud.reports.cohort_page import cohort_page

        _write(store, INDEX, cohort_page(overview, links, failed, key))


def _write(store: Store, path: str, page: str) -> None:
    store.write(path, page.encode(errors="replace"))


def superseded(store: Store) -> list[str]:
    """The pages that are not current, and that the index does not link to either."""
    if not (pages := store.sizes(PAGES)):
        return []
    index = (store.read_if_present(INDEX) or b"").decode(errors="replace")
    kept = {f"{REPORTS}/{link}" for link in _LINK.findall(index)}
    kept.update(current_paths(Overview(store)).values())
    return [path for path in pages if path not in kept]


def erase(store: Store, recording: str) -> None:
    """Delete the pages of a recording that is gone from the summary, and write the index anew."""
    present = store.sizes(REPORTS)
    own = [path for path in present if path.startswith(f"{PAGES}/{layout.slug(recording)}.")]
    # The index goes too, so that no row is left even if no new one can be written.
    store.delete([*own, INDEX])
    if INDEX in present and (overview := Overview(store)).summary is not None:
        write_index(overview, present, {})
