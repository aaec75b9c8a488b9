"""Many small requests at once, since each takes a round trip."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from holtercloud.errors import SourceError

_CONCURRENT_REQUESTS = 32

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def attempt_each(
    function: Callable[[_Item], _Result], items: Sequence[_Item]
) -> list[_Result | SourceError]:
    """Give each item's result, or why it has none."""

    def attempt(item: _Item) -> _Result | SourceError:
        try:
            return function(item)
        except SourceError as error:
            return error

    if len(items) < 2:
        return [attempt(item) for item in items]
    context = copy_context()  # it holds the storage options
    with ThreadPoolExecutor(_CONCURRENT_REQUESTS) as pool:
        return list(pool.map(lambda item: context.copy().run(attempt, item), items))
