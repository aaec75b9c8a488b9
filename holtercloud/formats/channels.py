"""Which of a file's channels are ECG, under what names and in what units."""

from collections.abc import Sequence
from dataclasses import dataclass

from holtercloud.errors import SourceError
from holtercloud.formats.lead_names import canonical_lead, channel_kind

_MV_PER_UNIT = {"v": 1e3, "volt": 1e3, "volts": 1e3, "mv": 1.0, "nv": 1e-6}
_MV_PER_UNIT |= dict.fromkeys(["millivolt", "millivolts"], 1.0)
# The last two are what is left of µV after a trip through the wrong encoding.
_MV_PER_UNIT |= dict.fromkeys(["uv", "µv", "μv", "microvolt", "microvolts", "âµv", "?v"], 1e-3)
_NO_UNIT = {"", "nu", "au", "a.u.", "adu", "adc", "lsb", "counts", "n/a", "na", "none", "?", "-"}
_LONGEST_NAME = 40
_NAMES_IN_MESSAGE = 12


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    frame_samples: int = 1  # its rate, as a multiple of one that all channels share


def uncalibrated(leads: Sequence[str]) -> str:
    """The warning for leads whose scale had to be assumed."""
    return (
        f"the gain of {list_names(leads)} is 0 or has no unit, so a usual one is assumed and "
        "amplitudes may be wrong"
    )


def mv_per_unit(unit: str) -> float | None:
    return _MV_PER_UNIT.get(unit.strip().lower())


def choose_leads(url: str, channels: Sequence[Channel], warnings: list[str]) -> dict[int, str]:
    """Give the index and the unique name of each ECG lead, and warn of what is left out."""
    kinds = [channel_kind(channel.name) for channel in channels]
    # In a sleep study or an EEG, a voltage without a telling name is rarely the heart's.
    accepted = {"ecg"} if "neural" in kinds else {"ecg", "anonymous", "unknown"}
    chosen = [
        index
        for index, (channel, kind) in enumerate(zip(channels, kinds, strict=True))
        if (kind in accepted and mv_per_unit(channel.unit))
        or (kind == "ecg" and channel.unit.strip().lower() in _NO_UNIT)
    ]

    def listed(indices: Sequence[int]) -> str:
        return list_names([_printable(channels[i].name) or f"channel {i + 1}" for i in indices])

    others = sorted(set(range(len(channels))) - set(chosen))
    if not chosen:
        raise SourceError(f"{url}: it holds no ECG, only {listed(others) or 'a header'}")
    if others:
        warnings.append(f"left out, as not ECG: {listed(others)}")
    fastest = max(channels[index].frame_samples for index in chosen)
    if uneven := [index for index in chosen if fastest % channels[index].frame_samples]:
        warnings.append(f"left out, as the fastest lead's rate is no multiple: {listed(uneven)}")
        chosen = [index for index in chosen if index not in uneven]
    if unknown := [index for index in chosen if kinds[index] == "unknown"]:
        warnings.append(f"taken as ECG, being voltages of unknown names: {listed(unknown)}")
    return dict(zip(chosen, unique_leads([channels[i].name for i in chosen]), strict=True))


def unique_leads(names: Sequence[str]) -> list[str]:
    """Give each lead its canonical name, numbered where it has none or a repeated one."""
    unique: list[str] = []
    for number, name in enumerate(names, start=1):
        candidate = base = canonical_lead(_printable(name)) or f"ECG{number}"
        copy = 1
        while candidate.lower() in map(str.lower, unique):
            copy += 1
            candidate = f"{base}_{copy}"
        unique.append(candidate)
    return unique


def list_names(names: Sequence[str]) -> str:
    """Join names for a message, without letting it grow long."""
    rest = len(names) - _NAMES_IN_MESSAGE
    return ", ".join(names[:_NAMES_IN_MESSAGE]) + (f" and {rest} more" if rest > 0 else "")


def _printable(name: str) -> str:
    return "".join(c if c.isprintable() else " " for c in name[:_LONGEST_NAME]).strip()
