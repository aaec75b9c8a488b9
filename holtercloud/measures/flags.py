"""Why a recording should be left out of a study."""

from collections.abc import Mapping
from typing import Any

from holtercloud._settings import Section
from holtercloud.measures.fields import Range, at_least, percent, several

MEANINGS = {
    "short": "too little analysable time",
    "noisy": "too much artefact, or too small a share analysable",
    "unclassified": "too many unclassified beats",
    "implausible_rate": "an implausible mean heart rate",
}


class FlagSettings(Section):
    least_analysable_s: float = at_least(0, 5.0, "less analysable time is flagged `short`")
    least_analysable_pct: float = percent(70.0, "a smaller analysable share is flagged `noisy`")
    most_artefact_pct: float = percent(15.0, "more artefact is flagged `noisy`")
    most_unclassified_pct: float = percent(10.0, "more Q beats are flagged `unclassified`")
    plausible_bpm: Range = several(
        (15.0, 350.0), "a mean rate outside these is flagged `implausible_rate`"
    )


def raised_flags(total: Mapping[str, Any], settings: FlagSettings) -> list[str]:
    slowest_bpm, fastest_bpm = settings.plausible_bpm
    raised = {
        "short": total["analysable_s"] < settings.least_analysable_s,
        "noisy": total["analysable_pct"] < settings.least_analysable_pct
        or total["artefact_pct"] > settings.most_artefact_pct,
        "unclassified": 100 * total["beats_q"] > settings.most_unclassified_pct * total["beats"],
        "implausible_rate": not slowest_bpm <= total["hr_mean_bpm"] <= fastest_bpm,
    }
    return [name for name, is_raised in raised.items() if is_raised]
