"""The settings of an analysis, checked once where they come in."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

import pywt
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from holtercloud.errors import SettingsError

_Model = TypeVar("_Model", bound=BaseModel)


class Section(BaseModel):
    """The base of a class of settings. An unknown key is an error that suggests the right one.

    It is a frozen pydantic model: declare each setting with its type and its default.

    Examples
    --------
    >>> class Settings(holtercloud.measures.Section):
    ...     jump_ms: float = 400.0
    >>> Settings(jump_ms=300)
    Settings(jump_ms=300.0)
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _suggest_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, Mapping) else ():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1)
                known = ", ".join(cls.model_fields) or "none"
                hint = f"did you mean {close[0]!r}?" if close else f"the keys here are: {known}"
                raise ValueError(f"unknown key {key!r}; {hint}")
        return values


class AnalysisSettings(Section):
    """All that a user can choose on the way from the signal to the beats."""

    detector: Literal["fused", "vote", "wavelet"] = Field(
        default="fused",
        description='How beats are found: "fused", "vote", or "wavelet", which marks waves too.',
    )
    classifier: Literal["model", "rules", "begum"] = Field(
        default="model", description='How beats are labelled: "model", "rules" or "begum".'
    )
    leads: Annotated[tuple[str, ...], Field(min_length=1)] | None = Field(
        default=None, description='Up to 15 leads to analyse, such as ["II", "V5"]. None is all.'
    )
    beats_from: str | None = Field(
        default=None,
        description='Take beats and labels from the annotations of this extension, such as "atr".',
    )
    mains_hz: Literal[50, 60] | None = Field(
        default=None, description="The mains frequency, 50 or 60. None finds it from the signal."
    )
    multivector: Literal[
        "position-velocity", "position-acceleration", "velocity-acceleration", "volume"
    ] = Field(
        default="velocity-acceleration",
        description="Arzi's detection function; "
        'or "position-velocity", "position-acceleration" or "volume".',
    )
    wavelet: str = Field(
        default="db6", description="For the wavelet detector: a discrete wavelet of PyWavelets."
    )
    wavelet_levels: Annotated[int, Field(ge=5, le=10)] = Field(
        default=7, description="For the wavelet detector: the levels of its transform, 5 to 10."
    )
    average_interval_s: Annotated[float, Field(ge=10)] = Field(
        default=300.0, description="The seconds that each averaged beat spans, at least 10."
    )
    average_reference_s: Annotated[float, Field(ge=0)] | None = Field(
        default=None,
        description="The time of the averaged beat that changes are measured from. "
        "None is the first clean one.",
    )

    @field_validator("leads", mode="before")
    @classmethod
    def _split_leads(cls, leads: Any) -> Any:
        if isinstance(leads, str):
            return tuple(name.strip() for name in leads.split(",") if name.strip())
        return leads

    @field_validator("beats_from")
    @classmethod
    def _without_dot(cls, extension: str | None) -> str | None:
        return extension and extension.removeprefix(".")

    @model_validator(mode="after")
    def _known_wavelet(self) -> Self:
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise ValueError(
                f"unknown wavelet {self.wavelet!r}; PyWavelets has haar, db4, db6, coif1, sym2, "
                "bior2.6 and more"
            )
        return self


def validated(model: type[_Model], values: Mapping[str, Any], origin: str) -> _Model:
    """Check settings, and say in plain words what is wrong with them."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = ".".join(str(part) for part in problem["loc"])
            if problem["type"] == "value_error":
                text = str(problem["ctx"]["error"])
            elif problem["type"] == "missing":
                text = "is required"
            else:
                text = f"{problem['msg'][0].lower()}{problem['msg'][1:]}, not {problem['input']!r}"
            problems.append(f"{key}: {text}" if key else text)
        raise SettingsError(f"{origin}: {'; '.join(problems)}") from None
