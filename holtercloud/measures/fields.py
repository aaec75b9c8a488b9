"""Short ways to declare a setting."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Field


def above(floor: float, default: float, meaning: str) -> Any:
    return Field(default, gt=floor, description=meaning)


def at_least(least: float, default: float, meaning: str) -> Any:
    return Field(default, ge=least, description=meaning)


def percent(default: float, meaning: str) -> Any:
    return Field(default, ge=0, le=100, description=meaning)


def several(default: tuple[Any, ...], meaning: str) -> Any:
    return Field(default, description=meaning)


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(values)):
        raise ValueError(f"must ascend, and is {list(values)}")
    return values


ASCENDING = AfterValidator(_ascending)
Positive = Annotated[float, Field(gt=0)]
Range = Annotated[tuple[Positive, Positive], ASCENDING]
