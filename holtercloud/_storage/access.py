"""The storage options that a user gave, and which URLs they are for.

A command puts them in force, and the driver does so again around each task. A `Store` keeps those
under which it was opened. So they are part of no URL, key or record, and cannot be stored with one.
"""

import functools
import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, ParamSpec, TypeVar

from fsspec.registry import known_implementations

from holtercloud._storage.locations import Location, absolute_url, protocol_of
from holtercloud.errors import SettingsError

StorageOptions = Mapping[str, Any]

_P = ParamSpec("_P")
_R = TypeVar("_R")
_SECRET_NAME = re.compile(
    r"key|secret|token|passw|credential|connection_string|auth|cookie|user|params|headers",
    re.IGNORECASE,
)
_SHORTEST_SECRET = 6  # hiding every "a" would make a message unreadable, and show what was hidden


@dataclass(frozen=True)
class Access:
    """Places and their options. The first place's also serve URLs that lie near none of them."""

    places: tuple[tuple[str, StorageOptions], ...] = field(default=(), repr=False)

    def __or__(self, other: "Access") -> "Access":
        return Access(self.places + other.places)

    def is_for_same_place(self, other: "Access") -> bool:
        return bool(self.places and other.places) and self.places[0][0] == other.places[0][0]

    def options_for(self, url: str) -> dict[str, Any]:
        if not self.places:
            return {}
        place, options = max(self.places, key=lambda one: _shared_folders(one[0], url))
        protocol = protocol_of(url)
        chosen = {}
        if protocol_of(place) in ("", protocol):
            chosen = {key: one for key, one in options.items() if key not in known_implementations}
        resolved: dict[str, Any] = _from_environment(chosen | dict(options.get(protocol, {})))
        return resolved

    @property
    def holds_secrets(self) -> bool:
        """Whether sending this to a worker sends a secret, and not just its variable's name."""
        return any(
            _variable(one) is None for _, options in self.places for one in _secrets(options)
        )

    def redacted(self, text: str) -> str:
        """A library's message may quote what it was given."""
        for _, options in self.places:
            for one in _secrets(options):
                secret = os.environ.get(name, "") if (name := _variable(one)) else one
                if len(secret) >= _SHORTEST_SECRET:
                    text = text.replace(secret, "***")
        return text

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Access] = ContextVar("access")


def current_access() -> Access:
    return _current.get(Access())


def access_to(location: Location, options: StorageOptions | None) -> Access:
    if not isinstance(options, Mapping | None):
        raise SettingsError(f"storage options must be a mapping, not a {type(options).__name__}")
    return Access(((absolute_url(location), dict(options or {})),))


def uses_storage_options(command: Callable[_P, _R]) -> Callable[_P, _R]:
    """Put a command's `storage_options` in force while it runs, for its `archive`.

    A command that has no archive has them for its first argument, as `source_options` if it likes.
    One that another command calls, for the same place and without options, keeps that one's.
    """
    signature = inspect.signature(command)
    place = "archive" if "archive" in signature.parameters else next(iter(signature.parameters))
    name = "storage_options" if "storage_options" in signature.parameters else "source_options"

    @functools.wraps(command)
    def with_access(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        given = signature.bind(*arguments, **keywords).arguments
        access = access_to(given[place], given.get(name))
        if given.get(name) is None and access.is_for_same_place(current_access()):
            access = current_access()
        with access.in_force():
            return command(*arguments, **keywords)

    return with_access


def _shared_folders(place: str, url: str) -> int:
    """How many folders two URLs have in common, of which the bucket is the first."""
    if not protocol_of(place) or protocol_of(place) != protocol_of(url):
        return 0
    pairs = zip(place.split("/")[2:], url.split("/")[2:], strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _variable(value: Any) -> str | None:
    """`{"env": NAME}` stands for an environment variable of the process that needs the value."""
    return str(value["env"]) if isinstance(value, Mapping) and set(value) == {"env"} else None


def _from_environment(value: Any) -> Any:
    if name := _variable(value):
        if name not in os.environ:
            raise SettingsError(f"a storage option names the variable {name}, which is not set")
        return os.environ[name]
    if isinstance(value, Mapping):
        return {key: _from_environment(one) for key, one in value.items()}
    return value


def _secrets(value: Any, is_secret: bool = False) -> Iterator[Any]:
    if _variable(value) or (is_secret and isinstance(value, str)):
        yield value
    elif isinstance(value, Mapping):
        for key, one in value.items():
            yield from _secrets(one, is_secret or bool(_SECRET_NAME.search(str(key))))
