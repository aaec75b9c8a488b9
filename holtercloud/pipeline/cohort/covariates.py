"""Each recording's covariates. The metadata table overrules a manifest, and that the header."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from holtercloud._storage import Location
from holtercloud.archive import layout, results
from holtercloud.archive.catalog import Entry
from holtercloud.archive.schema import cohort as schema
from holtercloud.archive.variables import Variable
from holtercloud.formats.tables.reader import read_table
from holtercloud.formats.tables.values import Spelling

Metadata = dict[str, dict[str, Any]]  # by recording, then by column

_SEXES = {"f": "female", "female": "female", "woman": "female"}
_SEXES |= {"m": "male", "male": "male", "man": "male"}
_TAKEN = frozenset(one.name for one in schema.VARIABLES)
_LISTED = 10

log = logging.getLogger(__name__)


def some_of(names: Collection[str]) -> str:
    listed = ", ".join(sorted(names)[:_LISTED])
    return listed if len(names) <= _LISTED else f"{listed} and {len(names) - _LISTED} more"


def read_metadata(location: Location | None, spelling: Spelling) -> Metadata | None:
    if location is None:
        return None
    table = read_table(location, **asdict(spelling))
    for note in table.attrs["notes"]:
        log.warning("%s", note)
    if "start" in table:
        log.warning("%s: its start is only a covariate; a manifest sets the clock", location)
    metadata: Metadata = (
        table.astype(object).where(table.notna(), None).set_index("id").to_dict("index")
    )
    return metadata


def warn_of_losses(old: Metadata, new: Metadata) -> None:
    columns = [{name for row in table.values() for name in row} for table in (old, new)]
    for what, lost in (("columns", columns[0] - columns[1]), ("ids", old.keys() - new.keys())):
        if lost:
            log.warning(
                "The new metadata replaces the old, and lacks its %s %s", what, some_of(lost)
            )


def report_matches(metadata: Metadata, recordings: Collection[str]) -> list[str]:
    """Give the ids of the rows that match no recording of the cohort."""
    if unmatched := sorted(metadata.keys() - set(recordings)):
        log.warning(
            "Unmatched metadata: %d of %d rows name no analysed recording: %s",
            *(len(unmatched), len(metadata), some_of(unmatched)),
        )
    if metadata and (without := set(recordings) - metadata.keys()):
        log.warning("These recordings have no row in the metadata: %s", some_of(without))
    return unmatched


def describe_recordings(
    entries: Sequence[Entry], metadata: Metadata, measures: Collection[str]
) -> tuple[list[Variable], dict[str, list[Any]]]:
    """The covariates' declarations, and the values of those and of the IDENTITY variables."""
    stated = [_stated(entry, metadata.get(entry.id, {})) for entry in entries]
    rows = [_identity(entry, row) for entry, row in zip(entries, stated, strict=True)]
    values = {one.name: [row[one.name] for row in rows] for one in schema.IDENTITY}
    variables, taken = [], {*_TAKEN, *measures}
    names = dict.fromkeys(name for row in stated for name in row)
    for name in names:
        column, stored = [row.get(name) for row in stated], name
        if name in ("subject", "sex") or (name == "age_years" and _dtype(column) != "str"):
            continue
        while stored in taken or stored in values or (stored != name and stored in names):
            stored = f"metadata_{stored}"
        if stored != name:
            log.warning("The cohort has its own %s, so the metadata's is named %s", name, stored)
        dtype = _dtype(column)
        variables.append(Variable(stored, dtype, "1", f"{name}, as it was given", ("recording",)))
        values[stored] = [_text(value) for value in column] if dtype == "str" else column
    return variables, values


def _stated(entry: Entry, row: Mapping[str, Any]) -> dict[str, Any]:
    stated = {name: value for name, value in entry.metadata.items() if name != "start"}
    return stated | {
        name: stated.get(name) if value is None else value for name, value in row.items()
    }


def _identity(entry: Entry, stated: Mapping[str, Any]) -> dict[str, Any]:
    signal, analysis, measures = entry.signal, entry.analysis, entry.measures
    assert signal is not None
    assert analysis is not None
    assert measures is not None
    date, time = entry.start
    sex = _text(stated.get("sex"))
    ages = (stated.get("age_years"), stated.get("age"), signal.age_years)
    enhancement = entry.enhancement if entry.is_enhanced else None
    return {
        "subject": _text(stated.get("subject")) or entry.id,
        "start_date": date.isoformat() if date else "",
        "start_time": time.isoformat("seconds") if time else "",
        "age_years": next((age for age in ages if type(age) in (int, float)), None),
        "sex": _SEXES.get(sex.lower(), sex) or signal.sex or "",
        "rate_hz": signal.rate_hz,
        "software": analysis.software,
        "settings": layout.to_json(analysis.settings | {"measures": measures.settings}).decode(),
        "input": analysis.input,
        "beats_path": f"{entry.beats_home.folder}/{results.BEATS}",
        "episodes_path": f"{measures.folder}/{results.EPISODES}",
        "rhythms_path": results.rhythms_path(measures) or "",
        "corrections": entry.review.applied,
        "corrections_unmet": entry.review.unmet,
        "corrections_key": entry.review.key or "",
        "reviewed_at": entry.review.last_at or "",
        "reviewed_pct": entry.review.reviewed_pct,
        "review_open": entry.review.open,
        "review_priority": entry.review.priority,
        "emphasis_gain": enhancement and enhancement.held_out_gain,
        "emphasis_fitted_gain": enhancement and enhancement.gain,
    }


def _dtype(column: Sequence[Any]) -> str:
    """Only floats and text can be missing in zarr, so a truth value with gaps is 1, 0 or NaN."""
    kinds = set(map(type, column))
    if str in kinds:
        return "str"
    return "bool" if kinds == {bool} else "int64" if kinds == {int} else "float64"


def _text(value: Any) -> str:
    if value is None:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
