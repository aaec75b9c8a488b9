"""The built-in groups of measures. To add one, write its file and name it here."""

from collections.abc import Iterable
from importlib import import_module

from holtercloud.measures.analysed import BEAT_COLUMNS
from holtercloud.measures.declarations import MeasureGroup

# Each has a GROUP. Their order is that of the stored measures.
_MODULES = (
    "coverage",
    "beat_counts",
    "rate",
    "pauses",
    "ectopy",
    "atrial_fibrillation",
    "ventricular_fibrillation",
    "rhythm_burden",
    "conduction",
    "signs",
    "begum",
    "hrv",
    "spectrum",
    "fluctuation",
    "turbulence",
    "intervals",
    "st",
)

GROUPS: tuple[MeasureGroup, ...] = tuple(
    import_module(f"{__package__}.{name}").GROUP for name in _MODULES
)
MEASURES = tuple(one for group in GROUPS for one in group.all_measures)
EPISODE_KINDS = tuple(kind for group in GROUPS for kind in group.episodes)
NAMES = (*(one.name for one in MEASURES), *(kind.name for kind in EPISODE_KINDS))


def beat_columns(added: Iterable[MeasureGroup]) -> list[str]:
    """The columns of the table of beats that these and the built-in groups need."""
    own = (name for group in (*GROUPS, *added) for name in group.beat_columns)
    return list(dict.fromkeys([*BEAT_COLUMNS, *own]))
