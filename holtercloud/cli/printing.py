"""Printing tables, JSON and outcomes."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from holtercloud.cli.logs import say

if TYPE_CHECKING:
    import pandas as pd

    from holtercloud.pipeline.outcome import Outcome


def print_table(table: "pd.DataFrame", decimals: int = 1) -> None:
    print(table.to_string(index=False, na_rep="-", float_format=f"{{:.{decimals}f}}".format))


def print_json(value: Any) -> None:
    print(json.dumps(_without_nan(value), indent=2, allow_nan=False))


def _without_nan(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def finish(outcome: "Outcome", *lines: str) -> NoReturn:
    """Say how it went, then `lines` if anything was done, and exit with the outcome's status."""
    counts = {name: len(getattr(outcome, name)) for name in ("done", "unchanged", "failed")}
    say(f"Recordings: {outcome}.", **counts)
    if outcome.done or outcome.unchanged:
        for line in lines:
            say(line)
    raise typer.Exit(outcome.exit_status)
