"""The data dictionary. Run as a module, it prints docs/reference/variables.md."""

import json
import sys
from collections.abc import Iterable, Sequence

from holtercloud.archive.schema import analysis, cohort, enhancement, measures, review, signal
from holtercloud.archive.variables import Variable
from holtercloud.measures.registry import EPISODE_KINDS
from holtercloud.measures.settings import MeasureSettings

_INTRODUCTION = """\
# Variables

Everything that an archive stores, as it is declared in `holtercloud/archive/schema` and
`holtercloud/measures`. A missing value is NaN in zarr and null in Parquet; missing text is empty in
zarr. [measures.md](../methods/measures.md) has the definitions. This page is written by

    python -m holtercloud.archive.schema.dictionary > docs/reference/variables.md
"""
_PERIOD = {one.name for one in measures.MEASURES}


def _besides_measures(variables: Iterable[Variable]) -> list[Variable]:
    return [one for one in variables if one.name not in _PERIOD]


_ALSO = "It also has a column for each of the [measures of a period](#measures-of-a-period)."
SECTIONS: Sequence[tuple[str, str, Sequence[Variable]]] = (
    (
        "cohort.zarr and cohort.parquet",
        "The table has the variables whose only dimension is `recording`. Both have the joined "
        "covariates too. Counts are floats in zarr.",
        cohort.VARIABLES,
    ),
    (
        "cohort_days.parquet",
        f"A row per calendar day of each recording that is longer than 24 hours. {_ALSO}",
        _besides_measures(cohort.TABLES["days"]),
    ),
    (
        "cohort_events.parquet",
        f"Two rows per event. {_ALSO}",
        _besides_measures(cohort.TABLES["events"]),
    ),
    ("cohort_groups.parquet", "A row per group and measure.", cohort.TABLES["groups"]),
    ("cohort_curves.parquet", "A row per group, measure and hour.", cohort.TABLES["curves"]),
    ("episodes.parquet", "A row per episode of a recording.", measures.EPISODES),
    (
        "rhythms.parquet",
        "The timeline of a recording: its rows cover it without gap or overlap.",
        measures.RHYTHMS,
    ),
    (
        "measures.zarr",
        "Those along `event` or `window` exist only for a recording that has events.",
        (*measures.PERIODS, *measures.EVENTS),
    ),
    (
        "Measures of a period",
        "The values of `measure` in measures.zarr, and then those of `lead_measure`.",
        (*measures.MEASURES, *measures.LEAD_MEASURES),
    ),
    ("beats.parquet", "A row per beat of a recording.", analysis.BEATS),
    ("p_waves.parquet", "A row per P wave, conducted or not.", analysis.P_WAVES),
    ("results.zarr", "Quality and amplitudes of a recording.", analysis.RESULTS),
    ("averages.zarr", "Its families, and its averaged normal cycles.", analysis.AVERAGES),
    ("queue.parquet", "A row per open decision of a recording's review.", review.QUEUE),
    ("Corrections", "The objects in corrections/ have a row per correction.", review.CORRECTIONS),
    ("sample.parquet", "A row per item of an audit.", review.SAMPLE),
    ("Verdicts", "The objects in an audit's verdicts/ have a row per verdict.", review.VERDICTS),
    ("enhancement.zarr", "The leads that emphasize its atypical beats.", enhancement.ENHANCEMENT),
    ("signal.zarr", "Its samples and their calibration.", (signal.SAMPLES, *signal.DESCRIPTION)),
    ("annotations.parquet", "The annotations that came with it.", signal.ANNOTATIONS),
)


def _section(title: str, text: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([f"## {title}", "", text, "", *lines, ""])


def _variables(title: str, text: str, variables: Sequence[Variable]) -> str:
    header = ["Name", "Type", "Units", "Meaning", "Dimensions"]
    rows = [[f"`{v.name}`", v.dtype, v.units, v.long_name, ", ".join(v.dims)] for v in variables]
    width = len(header) if all(one.dims for one in variables) else len(header) - 1
    return _section(title, text, header[:width], [row[:width] for row in rows])


def dictionary() -> str:
    settings = _section(
        "Settings of the measures",
        "The keys of the `[measures]` table in the file that `--config` names.",
        ["Key", "Default", "Meaning"],
        [
            [f"`{name}`", f"`{json.dumps(field.default)}`", field.description or ""]
            for name, field in MeasureSettings.model_fields.items()
        ],
    )
    kinds = _section(
        "Kinds of episode",
        "The values of `kind` in episodes.parquet.",
        ["Kind", "Episodes of", "Counted by"],
        [[f"`{kind.name}`", kind.meaning, f"`{kind.count}`"] for kind in EPISODE_KINDS],
    )
    stored = [_variables(*section) for section in SECTIONS]
    return "\n".join([_INTRODUCTION, *stored, kinds, settings])


if __name__ == "__main__":
    sys.stdout.buffer.write(dictionary().encode())
