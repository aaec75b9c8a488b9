"""What a page may send, and how it is read."""

from typing import Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from holtercloud.errors import ArchiveError, SettingsError
from holtercloud.review.corrections import Correction


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, frozen=True)


class Sent(_Part):
    archive: str


class Said(_Part):
    action: Literal["label", "insert", "delete", "rhythm"]
    time_s: float | list[float]
    value: str | None = None
    end_s: float | None = None

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if self.end_s is not None and isinstance(self.time_s, list):
            raise ValueError("a span has one time_s")
        return self

    @property
    def correction(self) -> Correction:
        return Correction(self.action, self.time_s, self.value, self.end_s)


class Step(Sent):
    id: str
    reviewer: str
    key: str


class Decision(Step):
    corrections: list[Said] = Field(min_length=1)
    note: str = ""
    signal: str  # the fingerprint of the one that was shown
    known: list[str]  # the decisions that the reviewer could see
    overrule: bool = False


class Verdict(Sent):
    audit: str
    item: int
    reviewer: str
    seen: str | None


class Round(Sent):
    visited: list[str]


class Box(Sent):
    """On the superimposed beats, in one of the main leads."""

    id: str
    times_s: list[float]
    lead: int = Field(ge=0)
    within_s: tuple[float, float]
    between_mv: tuple[float, float]


_S = TypeVar("_S", bound=Sent)


def read(kind: type[_S], body: bytes, archive: str) -> _S:
    try:
        sent = kind.model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the request"
        raise SettingsError(f"{where}: {first['msg']}") from None
    # A page outlives its viewer, and the next one on that port may show another study.
    if sent.archive != archive:
        raise ArchiveError(f"the viewer now shows {archive}: start it on {sent.archive} again")
    return sent
