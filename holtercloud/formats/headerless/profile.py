"""Layout profiles: how the bytes of a file without a known header, such as .ho2, are arranged."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from holtercloud._settings import Section, validated
from holtercloud._storage import Location, absolute_url
from holtercloud.formats import limits
from holtercloud.formats.packing import Packing, plain, twelve_bits
from holtercloud.formats.text import read_toml

HO2_LEADS = ("CS4", "CX6", "CS6", "CS3")
_BYTE_ORDERS = {"little": "little-endian", "big": "big-endian", "212": "packed as WFDB's 212"}


class Arrangement(Section):
    """The part of a layout that shows in the bytes."""

    header_bytes: Annotated[int, Field(ge=0)] = 0
    channels: Annotated[int, Field(ge=1, le=limits.MAX_LEADS)] = len(HO2_LEADS)
    bits: Literal[8, 12, 16]
    signed: bool
    byte_order: Literal["little", "big", "212"] = "little"
    # How many samples of one channel follow each other: 1 is interleaved.
    block_samples: (
        Annotated[int, Field(ge=1, le=limits.MAX_FRAME_SAMPLES // limits.MAX_LEADS)]
        | Literal["all"]
    ) = 1

    @field_validator("byte_order", "block_samples", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: Any) -> Any:
        is_word = isinstance(value, str) or info.field_name == "byte_order"
        return str(value).strip().lower() if is_word else value

    @model_validator(mode="after")
    def _packs_twelve_bits(self) -> Self:
        if self.byte_order == "212" and self.bits != 12:
            raise ValueError('byte_order = "212" is for bits = 12')
        return self

    @property
    def packing(self) -> Packing:
        if self.bits == 12:
            return twelve_bits(self.byte_order, signed=self.signed)
        order = "<" if self.byte_order == "little" else ">"
        return plain(f"{order}{'i' if self.signed else 'u'}{self.bits // 8}")

    @property
    def limits(self) -> tuple[int, int]:
        lowest = -(1 << (self.bits - 1)) if self.signed else 0
        return lowest, lowest + (1 << self.bits) - 1

    @property
    def middle(self) -> int:
        return 0 if self.signed else 1 << (self.bits - 1)

    def __str__(self) -> str:
        order = f" {_BYTE_ORDERS[self.byte_order]}" if self.bits > 8 else ""
        blocks = {1: "interleaved", "all": "one after the other"}.get(
            self.block_samples, f"in blocks of {self.block_samples}"
        )
        channels = f"{self.channels} channels {blocks}" if self.channels > 1 else "1 channel"
        sample = f"{self.bits} bits {'signed' if self.signed else 'offset'}{order}"
        return f"{self.header_bytes} header bytes, {channels}, {sample}"


class Layout(Arrangement):
    rate_hz: Annotated[float, Field(ge=limits.MIN_RATE_HZ, le=limits.MAX_RATE_HZ)]
    gain: tuple[float, ...]  # steps per mV, for all channels or for each
    baseline: float | None = None  # the value at 0 mV, if it is not the middle of the range
    missing: int | None = None  # the value that marks a missing sample
    leads: tuple[str, ...] | None = None
    extensions: tuple[str, ...] = ("ho2",)

    @field_validator("gain", "leads", "extensions", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any, info: Any) -> Any:
        if isinstance(value, str) and info.field_name != "gain":
            return value.split(",")
        return [value] if isinstance(value, int | float | str) else value

    @field_validator("extensions")
    @classmethod
    def _bare(cls, extensions: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(extension.strip(" *.").lower() for extension in extensions)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.bits > 8 and "byte_order" not in self.model_fields_set:
            raise ValueError("byte_order is required for more than 8 bits")
        if len(self.gain) not in (1, self.channels) or not all(abs(g) > 1e-9 for g in self.gain):
            raise ValueError(f"gain must be one number or {self.channels}, and not 0")
        if self.leads is not None and len(self.leads) != self.channels:
            raise ValueError(f"leads has {len(self.leads)} names for {self.channels} channels")
        if self.missing is not None and not self.limits[0] <= self.missing <= self.limits[1]:
            raise ValueError("missing must be from {} to {}".format(*self.limits))
        return self


def default_leads(channels: int) -> tuple[str, ...]:
    if channels == len(HO2_LEADS):
        return HO2_LEADS
    return tuple(f"ECG{number}" for number in range(1, channels + 1))


def read_layout(location: Location) -> Layout:
    return validated(Layout, read_toml(location), absolute_url(location))


def profile_text(
    arrangement: Arrangement, *, rate_hz: float | None, gain: float | None, extension: str
) -> str:
    """Write a profile. What is unknown is left for the user to fill in, and not guessed."""
    values = arrangement.model_dump() | {
        "rate_hz": rate_hz,
        "gain": gain,
        "leads": default_leads(arrangement.channels),
        "extensions": [extension],
    }
    remarks = {
        "block_samples": "of one channel in a row: 1 is interleaved",
        "rate_hz": "samples a second in each channel",
        "gain": "steps per mV",
        "leads": "assumed: check the names and their order",
    }
    lines = ["# Inferred from the bytes by `holtercloud probe`."]
    for key, value in values.items():
        line = (
            f"# {key} = ?" if value is None else f"{key} = {json.dumps(value, ensure_ascii=False)}"
        )
        lines.append(f"{line}  # {remarks[key]}" if key in remarks else line)
    return "\n".join(lines) + "\n"
