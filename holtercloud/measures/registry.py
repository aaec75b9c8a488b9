"""The built-in groups of measures. To add one, write its file and name it here."""

from importlib import import_module

from holtercloud.measures import analysed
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
    "signs",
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
BEAT_COLUMNS = tuple(
    dict.fromkeys([*analysed.BEAT_COLUMNS, *(name for one in GROUPS for name in one.beat_columns)])
)
