"""A file RECORDS, which stands in for the listing of its folder, as on PhysioNet."""

from collections.abc import Callable

from holtercloud.errors import SourceError
from holtercloud.formats.channels import list_names
from holtercloud.formats.discovery.groups import Group
from holtercloud.formats.discovery.ids import id_fault
from holtercloud.formats.discovery.naming import groups_at, missing_group
from holtercloud.formats.discovery.sorting import without_parts
from holtercloud.formats.files import File, attempt_each, require_file
from holtercloud.formats.limits import MAX_TABLE_BYTES
from holtercloud.formats.reading import Reading
from holtercloud.formats.text import decode

RECORDS = "RECORDS"
_MOST_LEVELS = 8  # a server may answer every folder with the same list


def listed_groups(
    records: File, reading: Reading, is_wanted: Callable[[str], bool], notes: list[str]
) -> list[Group]:
    urls = [url for url in _listed_urls(records, reading, notes) if is_wanted(url)]
    found = groups_at([(url, reading) for url in urls], notes)
    groups = [
        one if isinstance(one, Group) else missing_group(url, str(one))
        for url, one in zip(urls, found, strict=True)
    ]
    return without_parts(list({group.main.url: group for group in groups}.values()))


def _listed_urls(records: File, reading: Reading, notes: list[str]) -> list[str]:
    """A line that ends in "/" is a folder that has a list of its own."""

    def read(folder: str) -> list[str]:
        file = records if folder == records.folder else require_file(f"{folder}/{RECORDS}")
        text = decode(file.read_all(MAX_TABLE_BYTES), file.url, reading.encoding).content
        lines = [line.strip().replace("\\", "/").removeprefix("./") for line in text.split("\n")]
        paths = [line for line in lines if line and not line.startswith("#")]
        if outside := {path for path in paths if id_fault(path.removesuffix("/"))}:
            notes.append(
                f"{file.url}: passed over, as no path below it: {list_names(sorted(outside))}"
            )
        return [f"{folder}/{path}" for path in paths if path not in outside]

    urls, folders = [], [records.folder]
    for _ in range(_MOST_LEVELS):
        below = []
        for listed in attempt_each(read, folders):
            if isinstance(listed, SourceError):
                raise listed  # a folder that silently lacks would bias a cohort
            below += listed
        urls += [url for url in below if not url.endswith("/")]
        if not (folders := [url[:-1] for url in dict.fromkeys(below) if url.endswith("/")]):
            return list(dict.fromkeys(urls))
    raise SourceError(f"{records.url}: its folders are more than {_MOST_LEVELS} deep")
