"""Which of a file's channels are ECG, under what names and in what units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from holtercloud.errors import SourceError
from holtercloud.formats.lead_names import canonical_lead, channel_kind, names_a_lead
from holtercloud.formats.protocol import Lead
from holtercloud.formats.reading import Reading
from holtercloud.formats.units import MV_PER_UNIT, is_garbled_microvolt, voltage_unit

_NO_UNIT = {"", "nu", "au", "a.u.", "adu", "adc", "lsb", "counts", "n/a", "na", "none", "?", "-"}
# What a monitor derives from the ECG, and may store under its name.
_OTHER_UNIT = re.compile(r"bpm|.*/ ?m(in)?|ms(ec)?|s|%|hz|k?ohms?|mmhg", re.IGNORECASE)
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
        f"the gain of {list_names(leads)} is 0 or has no known unit, so a usual scale is assumed "
        "and amplitudes may be wrong"
    )


def mv_per_unit(unit: str) -> float | None:
    return MV_PER_UNIT.get("uV" if is_garbled_microvolt(unit) else voltage_unit(unit) or "")


def is_assumed(unit: str) -> bool:
    return voltage_unit(unit) is None


def choose_leads(
    url: str, channels: Sequence[Channel], warnings: list[str], reading: Reading | None = None
) -> dict[int, str]:
    """Give the index and the unique name of each ECG lead, and warn of what is left out."""
    reading = reading or Reading()

    def listed(indices: Sequence[int]) -> str:
        return list_names([_printable(channels[i].name) or f"channel {i + 1}" for i in indices])

    named, absent = named_channels([one.name for one in channels], reading.ecg_channels or ())
    chosen = named or evident_leads(channels)
    others = sorted(set(range(len(channels))) - set(chosen))
    lacks = f"it has no channel {list_names(absent)}"
    if not chosen:
        # The unit is the reason only where the name would do.
        described = [
            f"{listed([index])} (in {_printable(one.unit)})"
            if channel_kind(one.name) in ("ecg", "anonymous") and one.unit and is_assumed(one.unit)
            else listed([index])
            for index, one in enumerate(channels)
        ]
        fix = ". If one of them is ECG, name it with --ecg-channels, or in a manifest's column "
        raise SourceError(
            f"{url}: {f'{lacks}, and ' if absent else ''}it holds no ECG, only "
            + (f"{list_names(described)}{fix}ecg_channels" if others else "a header")
        )
    if absent:
        warnings.append(lacks if named else f"{lacks}, so its leads are chosen by their names")
    if others:
        warnings.append(f"left out, as not ECG: {listed(others)}")
    fastest = max(channels[index].frame_samples for index in chosen)
    if uneven := [index for index in chosen if fastest % channels[index].frame_samples]:
        warnings.append(f"left out, as the fastest lead's rate is no multiple: {listed(uneven)}")
        chosen = [index for index in chosen if index not in uneven]
    unknown = [index for index in chosen if channel_kind(channels[index].name) == "unknown"]
    if unknown and not named:
        warnings.append(f"taken as ECG, being voltages of unknown names: {listed(unknown)}")
    garbled = [index for index in chosen if is_garbled_microvolt(channels[index].unit)]
    if garbled and not reading.ecg_unit:
        warnings.append(
            f"the unit of {listed(garbled)} is garbled, so its scale is assumed to be µV and "
            "amplitudes may be wrong; name the unit with --ecg-unit"
        )
    return dict(zip(chosen, unique_leads([channels[i].name for i in chosen]), strict=True))


def choose_among_leads(
    url: str, leads: Sequence[Lead], unit: str, warnings: list[str], reading: Reading
) -> dict[int, Lead]:
    """As `choose_leads`, for a format that has one `unit` and calibrates all its channels by it."""
    channels = [Channel(lead.name, unit) for lead in leads]
    factor = MV_PER_UNIT[unit] / MV_PER_UNIT[reading.ecg_unit or unit]
    return {
        row: replace(
            leads[row],
            name=name,
            calibrations=tuple(replace(c, gain=c.gain * factor) for c in leads[row].calibrations),
        )
        for row, name in choose_leads(url, channels, warnings, reading).items()
    }


def named_channels(names: Sequence[str], wanted: Sequence[str]) -> tuple[list[int], list[str]]:
    """Give the channels that a user means by names or by numbers from 1, and what means none."""
    spelt = [canonical_lead(name).casefold() for name in names]
    found, absent = set[int](), []
    for one in wanted:
        meant = [at for at, name in enumerate(spelt) if name == canonical_lead(one).casefold()]
        if not meant and one.isascii() and one.isdigit() and 1 <= int(one) <= len(names):
            meant = [int(one) - 1]
        found.update(meant)
        absent += [] if meant else [one]
    return sorted(found), absent


def evident_leads(channels: Sequence[Channel]) -> list[int]:
    """The channels that are ECG by their names and units."""
    kinds = [channel_kind(channel.name) for channel in channels]
    # In a sleep study or an EEG, a voltage without a telling name is rarely the heart's.
    accepted = {"ecg"} if "neural" in kinds else {"ecg", "anonymous", "unknown"}
    return [
        index
        for index, (channel, kind) in enumerate(zip(channels, kinds, strict=True))
        if (kind in accepted and mv_per_unit(channel.unit))
        or (kind == "ecg" and channel.unit.strip().lower() in _NO_UNIT)
        or (names_a_lead(channel.name) and not _OTHER_UNIT.fullmatch(channel.unit.strip()))
    ]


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
