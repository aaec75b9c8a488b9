"""What the analysis is made for."""

from collections.abc import Sequence

from holtercloud.errors import SettingsError
from holtercloud.formats.lead_names import find_lead

MOST_LEADS = 15
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 100, 2000


def chosen_leads(recorded: tuple[str, ...], names: Sequence[str] | None) -> tuple[str, ...]:
    """In the recording's order."""
    if names is None:
        return recorded
    wanted = {name: find_lead(name, recorded) for name in names}
    if absent := [name for name, lead in wanted.items() if lead is None]:
        raise SettingsError(
            f"it has no lead {', '.join(sorted(absent))}; "
            f"its leads are {', '.join(recorded) or 'none'}"
        )
    return tuple(name for name in recorded if name in wanted.values())
