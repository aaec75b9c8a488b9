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
    """A number that each period of a recording has, and a column of the cohort table.

    Parameters
    ----------
    name : str
        The column's name. A plugin's starts with that of its entry point, as in "lab_tpe_ms".
    units : str
        Such as "ms". "count" is for a whole number, and "1" for a ratio.
    meaning : str
        What it is, in a few words.
    title : str
        Its short name. With one, a recording's report shows it.
    per_lead : bool
        It has a value for each lead.
    by_clock : bool
        The cohort has it by clock hour, and by day and night, too.
    headline : bool
        The cohort's report shows it. It must have a mean, and not be per lead.
    has_mean : bool
        Its mean over subjects means something, unlike that of a moment.
    share_for : str
        For a measure of the share of data used, in %: what they were used for, such as "QT".
        Reports warn of a low share.
    decimals : int, optional
        How many a report shows. By default, as the units suggest.
    shown_units : str, optional
        What a report prints in place of `units`.

    Examples
    --------
    >>> from holtercloud.measures import Measure
    >>> tpe = Measure("lab_tpe_ms", "ms", "median T peak to T end", "Tp-e", by_clock=True)
    """

    name: str
    units: str
    meaning: str
    title: str = ""
    _: KW_ONLY
    per_lead: bool = False
    by_clock: bool = False
    headline: bool = False
    has_mean: bool = True
    share_for: str = ""
    decimals: int | None = None
    shown_units: str | None = None

    def __post_init__(self) -> None:
        if self.headline and (self.per_lead or not self.has_mean):
            raise ValueError(f"{self.name}: a headline is one number that subjects have a mean of")

    @property
    def is_count(self) -> bool:
        """Whether its units are "count"."""
        return self.units == COUNT


@dataclass(frozen=True)
class EpisodeKind:
    """A value of `kind` in the table of episodes.

    Unless its group declares the measure that counts it, it gets `<name>_episodes` and `<name>_s`.

    Parameters
    ----------
    name : str
        The value. A plugin's starts with the name of its entry point.
    meaning : str
        The words that complete "episodes of ...".
    title : str
        Its name in reports.
    gravity : float
        Reports list the gravest first: a couplet is 25, and AF 85.
    lane : bool
        The trends have a lane that shows when it occurs.
    gradual : bool
        It comes on slowly, so that a strip of its middle shows more than one of its start.
    fixed_beats : bool
        All have as many beats, so the fastest stands out, and not the longest.
    counted_by : str, optional
        The measure that counts it, if that is not `<name>_episodes`.

    Examples
    --------
    >>> holtercloud.measures.EpisodeKind("lab_jump", "a sudden slowing", "Sudden slowing").count
    'lab_jump_episodes'
    """

    name: str
    meaning: str
    title: str
    _: KW_ONLY
    gravity: float = 0
    lane: bool = False
    gradual: bool = False
    fixed_beats: bool = False
    counted_by: str | None = None

    @property
    def count(self) -> str:
        """The name of the measure that counts these episodes."""
        return self.counted_by or f"{self.name}_episodes"

    def tallies(self, by_clock: str = "") -> tuple[Measure, Measure]:
        """Declare the two measures that sum up these episodes.

        Parameters
        ----------
        by_clock : "episodes" or "s", optional
            The ending of the one, if any, that the cohort has by the clock too.

        Returns
        -------
        tuple of measures.Measure
            Their number, and the seconds spent in them.

        Examples
        --------
        >>> kind = holtercloud.measures.EpisodeKind("lab_jump", "a sudden slowing", "Slowing")
        >>> [one.name for one in kind.tallies()]
        ['lab_jump_episodes', 'lab_jump_s']
        """
        count, time = (
            Measure(f"{self.name}_{end}", units, f"{what} {self.meaning}", by_clock=by_clock == end)
            for end, units, what in (("episodes", COUNT, "episodes of"), ("s", "s", "time in"))
        )
        return count, time


@dataclass(frozen=True)
class MeasureGroup:
    """Measures and kinds of episode that one function computes.

    A package adds one by naming it in the entry point `holtercloud.measures`. docs/using/recipes.md
    has the steps, and what `compute` can use.

    Parameters
    ----------
    title : str
        Of its table in a recording's report. Groups may share one.
    compute : callable
        Called as `compute(analysed, periods, settings)` for each recording, it gives
        `measures.Findings`. `analysed` has the beats, and `periods` deals them out to the hours,
        days and other periods.
    measures : list of measures.Measure
        Those that it computes.
    episodes : list of measures.EpisodeKind
        The kinds that it finds.
    settings : subclass of measures.Section
        Its settings. `compute` gets an instance, with what the user chose.
    beat_columns : list of str
        The columns of `Archive.beats` that it needs, beyond those that `analysed` always has.
    needs_beats : bool
        Its measures are unknown in a period without analysable time.

    Examples
    --------
    >>> from holtercloud.measures import Findings, Measure, MeasureGroup
    >>> def compute(analysed, periods, settings):
    ...     return Findings({"lab_rr_ms": periods.over(analysed.time_s).mean(analysed.rr_ms)})
    >>> GROUP = MeasureGroup("Lab markers", compute, [Measure("lab_rr_ms", "ms", "mean RR")])
    """

    title: str
    compute: Callable[["Analysed", "Periods", Any], "Findings"]
    measures: Sequence[Measure] = ()
    episodes: Sequence[EpisodeKind] = ()
    _: KW_ONLY
    settings: type[Section] = Section
    beat_columns: Sequence[str] = ()
    needs_beats: bool = True

    @cached_property
    def uncounted(self) -> tuple[EpisodeKind, ...]:
        """The kinds of episode that none of its `measures` counts, and that are tallied for it."""
        names = {one.name for one in self.measures}
        return tuple(kind for kind in self.episodes if kind.count not in names)

    @cached_property
    def all_measures(self) -> tuple[Measure, ...]:
        """Its `measures`, and the tallies of the `uncounted` kinds."""
        return (*self.measures, *(one for kind in self.uncounted for one in kind.tallies()))
