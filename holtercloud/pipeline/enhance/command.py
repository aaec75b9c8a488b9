"""The command that finds the leads which emphasize atypical beats."""

import logging

from holtercloud._docstrings import documented
from holtercloud._settings import validated
from holtercloud._storage import Location, StorageOptions, uses_storage_options
from holtercloud.archive import cohort, layout
from holtercloud.archive.catalog import Entry
from holtercloud.archive.store import Store
from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.formats.tables.values import Decimal
from holtercloud.leads.searching import DEFAULT_LIMIT_S, DEFAULT_Q, Method
from holtercloud.pipeline.cohort.summary import summarize
from holtercloud.pipeline.enhance.graph import Enhancement
from holtercloud.pipeline.enhance.settings import EnhanceSettings, Marked, read_zones
from holtercloud.pipeline.lead_stage import Names, choose_entries, warn_of_other_searches
from holtercloud.pipeline.outcome import Outcome, outcome_of
from holtercloud.pipeline.runtime.cluster import Cluster
from holtercloud.pipeline.runtime.driving import drive
from holtercloud.pipeline.runtime.run_record import recorded

DEFAULT_FAMILIES = 4

log = logging.getLogger(__name__)


@documented
@uses_storage_options
def enhance(
    archive: Location,
    *,
    recordings: Names | None = None,
    criterion: Names = "magnitude",
    method: Method = "auto",
    q: int = DEFAULT_Q,
    mains_hz: int | None = None,
    leads: Names | None = None,
    families: int = DEFAULT_FAMILIES,
    typical: str | tuple[float, float] | None = None,
    atypical: str | tuple[float, float] | None = None,
    zones: Location | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
    limit_s: float = DEFAULT_LIMIT_S,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions | None = None,
) -> Outcome:
    """Find the weighted sum of each recording's leads in which its atypical beats stand out most.

    By default the largest families of atypical shape are each set against the dominant one. Or
    mark the beats yourself, with `typical` and `atypical` or with `zones`. `Archive.enhancement`
    and `Archive.emphasis` read the result, and a cohort table that exists gets the gains. See
    docs/methods/enhance.md.

    Parameters
    ----------
    {archive}
    recordings : str or list of str, optional
        The ids to take. By default, all that are analysed.
    criterion : str or list of str
        How a beat's size is measured: "magnitude" (peak to peak), "area" or "slope". Each one that
        you name gets a search.
    method : "auto", "exact", "refine", "full" or "normalized"
        How to search, as in `leads.search`. "auto" is exact where that is quick.
    q : int
        For "full" and "normalized": the lattice's steps from 0 to 1.
    mains_hz : 50 or 60, optional
        "slope" is taken over one period of this. By default the analysis's setting, or else 50.
    leads : str or list of str, optional
        The leads to combine. By default, all that were analysed.
    families : int
        How many atypical families get a lead of their own.
    typical, atypical : (float, float) or str, optional
        For one recording: the start and end of one beat each, in seconds, as in (12.30, 12.42) or
        "12.30-12.42". Each may last up to 2 s.
    zones : path or URL, optional
        In place of those and of `recordings`: a table with `id`, `typical_start_s`,
        `typical_end_s`, `atypical_start_s` and `atypical_end_s`.
    {encoding, decimal}
    limit_s : float
        A search that would take one core more seconds than this is refused.
    {workers, scheduler, storage_options}

    Returns
    -------
    Outcome
        The recordings that were searched, that needed nothing, and that failed, with the reason.

    Examples
    --------
    >>> print(holtercloud.enhance("study", recordings="100", criterion=["magnitude", "area"]))
    1 done
    """
    options = {"criterion": criterion, "method": method, "q": q, "mains_hz": mains_hz}
    options |= {"leads": leads, "families": families, "limit_s": limit_s}
    settings, store = validated(EnhanceSettings, options, "enhance"), layout.open_store(archive)
    pair = {"typical": typical, "atypical": atypical}
    pair = {name: zone for name, zone in pair.items() if zone is not None}
    if zones is not None and (pair or recordings is not None):
        raise SettingsError(
            "the table of zones names the recordings and their zones: give it alone"
        )
    marked = validated(Marked, pair, "the marked zones") if pair else None
    table = {} if zones is None else read_zones(zones, encoding, decimal)
    with Cluster(workers, scheduler):
        outcome = _enhance(store, list(table) or recordings, settings, table, marked)
        if (outcome.done or outcome.unchanged) and cohort.current(store) is not None:
            summarize(archive)
    return outcome


def _enhance(
    store: Store,
    recordings: Names | None,
    settings: EnhanceSettings,
    table: dict[str, Marked],
    marked: Marked | None,
) -> Outcome:
    with Cluster() as cluster, recorded(store, "enhance", settings=settings.deciding()) as record:
        entries = _analysed(store, recordings)
        if marked is not None and len(entries) > 1:
            raise SettingsError("the marked zones are of one recording: name it with --recordings")
        wanted = [Enhancement(store, one, settings, table.get(one.id, marked)) for one in entries]
        warn_of_other_searches(one.stage for one in wanted)
        works = [one.stage.work(one.steps) for one in wanted if not one.stage.is_done]
        finished = drive(cluster, "Searching for leads", works, store)
        record.outcome = outcome_of(finished, (entry.id for entry in entries))
    return record.outcome


def _analysed(store: Store, recordings: Names | None) -> list[Entry]:
    entries = choose_entries(store, recordings)
    waiting = [entry.id for entry in entries if not entry.is_analysed]
    if waiting and (recordings is not None or len(waiting) == len(entries)):
        raise ArchiveError(
            f"{waiting[0]} in {store.url} is not analysed: run `holtercloud analyze`"
        )
    if waiting:
        log.warning("Passing over %d recordings that are not analysed", len(waiting))
    return [entry for entry in entries if entry.is_analysed]
