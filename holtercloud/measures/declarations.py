"""What a group of measures says of itself. The schema, the cohort and the reports follow it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from holtercloud._settings import Section

if TYPE_CHECKING:
    from holtercloud.measures.analysed import Analysed
    from holtercloud.measures.episodes import Findings
    from holtercloud.measures.periods import Periods

COUNT = "count"


@dataclass(frozen=True)
class Measure:
    """A number that each period of a recording has, and a column of the cohort."""

    name: str
    units: str  # "count" for a whole number, and "1" for a ratio
    meaning: str
    title: str = ""  # with one, a recording's report shows it
    _: KW_ONLY
    per_lead: bool = False
    by_clock: bool = False  # the cohort has it by clock hour, and by day and night, too
    headline: bool = False  # the cohort's report shows it
    has_mean: bool = True  # its mean over subjects means something, unlike that of a moment
    share_for: str = (
        ""  # it is the share in % of the data that this rests on; reports warn of a low one
    )
    decimals: int | None = None  # on a page; by default as the units suggest
    shown_units: str | None = None

    def __post_init__(self) -> None:
        if self.headline and (self.per_lead or not self.has_mean):
            raise ValueError(f"{self.name}: a headline is one number that subjects have a mean of")

    @property
    def is_count(self) -> bool:
        return self.units == COUNT


@dataclass(frozen=True)
class EpisodeKind:
    """A value of `kind` in the table of episodes.

    Unless its group declares the measure that counts it, it gets `<name>_episodes` and `<name>_s`.
    """

    name: str
    meaning: str  # as in "episodes of ..."
    title: str
    _: KW_ONLY
    gravity: float = 0  # reports list the gravest first: a couplet is 25, and AF 85
    lane: bool = False  # it has a timing diagram
    gradual: bool = False  # it comes on slowly, so that its middle shows more than its start
    fixed_beats: bool = False  # all have as many beats, so the fastest stands out, not the longest
    counted_by: str | None = None  # a measure other than `<name>_episodes`

    @property
    def count(self) -> str:
        return self.counted_by or f"{self.name}_episodes"

    def tallies(self, by_clock: str = "") -> tuple[Measure, Measure]:
        """`by_clock` is the ending of the one, if any, that the cohort has by the clock."""
        count, time = (
            Measure(f"{self.name}_{end}", units, f"{what} {self.meaning}", by_clock=by_clock == end)
            for end, units, what in (("episodes", COUNT, "episodes of"), ("s", "s", "time in"))
        )
        return count, time


@dataclass(frozen=True)
class MeasureGroup:
    """Measures and kinds of episode that one function computes.

    `compute(analysed, periods, settings)` gives `Findings`. `settings` is an instance of the class
    of that name here, with what the user chose.
    """

    title: str  # of its table in a recording's report; groups may share one
    compute: Callable[["Analysed", "Periods", Any], "Findings"]
    measures: Sequence[Measure] = ()
    episodes: Sequence[EpisodeKind] = ()
    _: KW_ONLY
    settings: type[Section] = Section
    beat_columns: Sequence[str] = ()  # of beats.parquet, beyond those that `analysed` always has
    needs_beats: bool = True  # so its measures are unknown in a period without analysable time

    @cached_property
    def uncounted(self) -> tuple[EpisodeKind, ...]:
        """The kinds that `compute` leaves to be tallied."""
        names = {one.name for one in self.measures}
        return tuple(kind for kind in self.episodes if kind.count not in names)

    @cached_property
    def all_measures(self) -> tuple[Measure, ...]:
        return (*self.measures, *(one for kind in self.uncounted for one in kind.tallies()))
