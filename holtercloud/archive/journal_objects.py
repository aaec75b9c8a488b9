"""A journal's objects as a listing shows them: their names, and which of them count."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress

from holtercloud.archive import layout
from holtercloud.archive.store import Store, UndeletedError
from holtercloud.errors import ArchiveError

# While a token has a mark here that is not empty, the objects that bear it do not count: so a table
# about many recordings comes into force at one moment.
UNFINISHED = f"{layout.CORRECTIONS}/unfinished"
_SUFFIX = ".parquet"
_HASH_LENGTH = 24


def path_of(folder: str, content: bytes, token: str | None) -> str:
    name = ".".join(filter(None, [layout.sha256(content)[:_HASH_LENGTH], token]))
    return f"{folder}/{name}{_SUFFIX}"


def is_intact(path: str, content: bytes) -> bool:
    return layout.sha256(content).startswith(_parts(path)[0])


def key_of(paths: Iterable[str]) -> str | None:
    """Changes with each decision."""
    names = sorted(_parts(path)[0] for path in paths)
    return layout.key_of(names) if names else None


def listed(store: Store, folder: str) -> dict[str, list[str]]:
    """The objects that count, by the folders that they lie in."""
    paths = [path for path in store.sizes(folder) if _is_decision(path)]
    # The marks are listed last, since each is written before its objects.
    unfinished = _unfinished(store) if any(_parts(path)[1] for path in paths) else set()
    by_folder = defaultdict(list)
    for path in paths:
        if _parts(path)[1] not in unfinished:
            by_folder[path.rpartition("/")[0]].append(path)
    return dict(by_folder)


def listed_if_allowed(store: Store, folder: str) -> dict[str, list[str]] | None:
    """None for a reader who may not list, and must still get what is published."""
    try:
        return listed(store, folder)
    except ArchiveError as error:
        if isinstance(error.__cause__, PermissionError):
            return None
        raise


def write_together(store: Store, objects: Mapping[str, bytes], token: str) -> None:
    """Objects that are named with this token come into force all at once, or never."""
    mark = f"{UNFINISHED}/{token}"
    store.write_for_good({mark: b"unfinished"})
    store.write_for_good(objects)
    store.write_for_good({mark: b""})
    with suppress(UndeletedError):  # which a bucket's policy may forbid
        store.delete([mark])


def abandoned(store: Store) -> tuple[list[str], list[str]]:
    """What killed writers left: the objects, and the marks that must outlast them."""
    tokens = _unfinished(store)
    paths = filter(_is_decision, store.sizes(layout.CORRECTIONS) if tokens else ())
    return [path for path in paths if _parts(path)[1] in tokens], list(store.sizes(UNFINISHED))


def _unfinished(store: Store) -> set[str]:
    return {path.rpartition("/")[2] for path, size in store.sizes(UNFINISHED).items() if size}


def _is_decision(path: str) -> bool:
    """Not such as the ._ files that macOS leaves in a copy."""
    return path.endswith(_SUFFIX) and len(_parts(path)[0]) == _HASH_LENGTH


def _parts(path: str) -> tuple[str, str]:
    """The hash of its content, and any token."""
    digest, _, token = path.rpartition("/")[2].removesuffix(_SUFFIX).partition(".")
    return digest, token
