"""What the editor needs of the side that writes."""

from collections.abc import Sequence
from typing import Protocol

import pandas as pd

from holtercloud.review.corrections import Correction
from holtercloud.review.sheet import Sheet


class Desk(Protocol):
    """A step is durable when its call returns, and one whose key is stored already does nothing."""

    def recordings(self) -> pd.DataFrame: ...

    def open(self, recording: str, /) -> Sheet: ...

    def sheet(self, recording: str, /) -> Sheet: ...

    def decide(
        self,
        recording: str,
        reviewer: str,
        corrections: Sequence[Correction],
        /,
        *,
        note: str,
        key: str,
    ) -> Sheet: ...

    def undo(self, recording: str, reviewer: str, /, *, key: str) -> Sheet: ...

    def redo(self, recording: str, reviewer: str, /, *, key: str) -> Sheet: ...

    def audit_items(self) -> pd.DataFrame: ...

    def judge(self, item: int, reviewer: str, seen: str | None, /) -> None: ...

    def catch_up(self) -> None: ...

    def close(self) -> None: ...
