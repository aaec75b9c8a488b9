"""The files around a file, which a listing tells or else asking for each name."""

import posixpath
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import partial

from holtercloud.errors import HoltercloudError
from holtercloud.formats.files.failures import RefusedError, UnreachableError
from holtercloud.formats.files.file import File, ask_for, stem_of
from holtercloud.formats.files.listing import list_files
from holtercloud.formats.files.parallel import attempt_each

_MOST_LISTINGS = 20  # for more folders of a bucket, one listing of all below them is faster


class Folder:
    """The files of one folder, by name in any letter case."""

    def __init__(self, files: Iterable[File]) -> None:
        self._exact = {file.name: file for file in sorted(files, key=lambda file: file.url)}
        self.files = list(self._exact.values())
        self._by_stem: dict[str, list[File]] = {}
        for file in self.files:
            self._by_stem.setdefault(_fold(file.stem), []).append(file)

    def find(self, name: str) -> File | None:
        """Look for a name here, whatever folders it has before it."""
        name = _bare(name)
        alike = self._by_stem.get(_fold(stem_of(name)), [])
        matches = [file for file in alike if _fold(file.name) == _fold(name)]
        return self._exact.get(name) or (matches[0] if len(matches) == 1 else None)

    def namesakes(self, main: File, likely: Iterable[str] = ()) -> list[File]:
        """The files that differ from one in their extension alone.

        Without a listing, only the `likely` extensions are found.
        """
        alike = self._by_stem.get(_fold(main.stem), [])
        if len({file.extension for file in alike}) < len(alike):  # here the letter case matters
            alike = [file for file in alike if file.stem == main.stem]
        return [file for file in alike if file.url != main.url]

    def refusal(self, name: str) -> RefusedError | None:
        """Why a name that was not found may be there all the same."""
        return None


class UnlistedFolder(Folder):
    """A folder that gives no listing. Each name is asked for once, just as it is spelt."""

    def __init__(self, url: str, known: Iterable[File] = ()) -> None:
        super().__init__([])
        self.url = url
        self._answers: dict[str, File | RefusedError | bool] = {file.name: file for file in known}

    def find(self, name: str) -> File | None:
        name = _bare(name)
        if not name.strip(".") or not name.isprintable():
            return None
        if name not in self._answers:
            try:
                self._answers[name] = ask_for(f"{self.url}/{name}")
            except RefusedError as refusal:
                self._answers[name] = refusal
        answer = self._answers[name]
        return answer if isinstance(answer, File) else None

    def namesakes(self, main: File, likely: Iterable[str] = ()) -> list[File]:
        found = (self.find(f"{main.stem}.{extension}") for extension in likely)
        return [file for file in found if file and file.url != main.url]

    def refusal(self, name: str) -> RefusedError | None:
        answer = self._answers.get(_bare(name))
        if not isinstance(answer, RefusedError):
            return None
        return RefusedError(f"{answer} (without a listing, a missing file is refused too)")


class _FailedFolder(Folder):
    """Its listing failed, so it is unknown what it holds."""

    def __init__(self, cause: str) -> None:
        super().__init__([])
        self._cause = cause

    def find(self, name: str) -> File | None:
        raise UnreachableError(self._cause)

    def namesakes(self, main: File, likely: Iterable[str] = ()) -> list[File]:
        raise UnreachableError(self._cause)


def by_folder(files: Iterable[File]) -> dict[str, Folder]:
    members: dict[str, list[File]] = {}
    for file in files:
        members.setdefault(file.folder, []).append(file)
    return {url: Folder(its_files) for url, its_files in members.items()}


def neighbourhoods(urls: Iterable[str], known: Sequence[File] = ()) -> dict[str, Folder]:
    """Give the folders that hold some URLs. They have the `known` files, even if hidden."""
    by_bucket: dict[str, list[str]] = {}
    for parent in sorted({url.rpartition("/")[0] for url in urls}):
        bucket = re.match(r"\w+://[^/]*", parent)
        by_bucket.setdefault(bucket[0] if bucket else "", []).append(parent)
    folders: dict[str, Folder] = {}
    for bucket_url, parents in by_bucket.items():
        if bucket_url and len(parents) > _MOST_LISTINGS:
            common = posixpath.commonprefix([f"{parent}/" for parent in parents]).rpartition("/")[0]
            try:
                listed = by_folder([*list_files(common, [], recursive=True), *known])
                folders |= {parent: listed.get(parent) or Folder([]) for parent in parents}
                continue
            except HoltercloudError:
                pass  # a policy may allow each folder, and not the one above them
        for parent, folder in zip(
            parents, attempt_each(partial(_folder, known), parents), strict=True
        ):
            assert isinstance(folder, Folder)
            folders[parent] = folder
    return folders


def _folder(known: Sequence[File], url: str) -> Folder:
    own = [file for file in known if file.folder == url]
    try:
        return Folder([*list_files(url, [], recursive=False), *own])
    except RefusedError:
        return UnlistedFolder(url, own)
    except HoltercloudError as error:
        return _FailedFolder(str(error))


def _bare(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
