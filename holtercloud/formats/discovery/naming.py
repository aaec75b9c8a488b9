"""From paths that a user or a list names to their recordings."""

from collections.abc import Sequence
from dataclasses import replace

from holtercloud.errors import SourceError
from holtercloud.formats.discovery.groups import Group
from holtercloud.formats.discovery.sorting import claimants, group_named
from holtercloud.formats.files import File, Folder, UnlistedFolder, attempt_each, neighbourhoods
from holtercloud.formats.reading import Reading
from holtercloud.formats.wfdb.parts import ANNOTATORS, USUAL_ANNOTATOR, annotators_file


def group_of(file: File, reading: Reading, notes: list[str]) -> Group:
    folders = neighbourhoods([file.url], [file])
    (group,) = group_named([(file, reading)], folders)
    notes += _unlisted_notes([group], folders)
    return group


def groups_at(named: Sequence[tuple[str, Reading]], notes: list[str]) -> list[Group | SourceError]:
    """Give the recording at each URL, which may lack a WFDB header's extension."""
    folders = neighbourhoods(url for url, _ in named)

    def find(url: str) -> File:
        parent, _, name = url.rpartition("/")
        folder, names = folders[parent], [name, f"{name}.hea"]
        if isinstance(folder, UnlistedFolder) and "." not in name:
            names.reverse()  # spares a request
        if file := folder.find(names[0]) or folder.find(names[1]):
            return file
        missing = SourceError(f"{url}: there is no such file or WFDB record")
        raise folder.refusal(names[0]) or missing

    files = attempt_each(find, [url for url, _ in named])
    found = [(file, one[1]) for file, one in zip(files, named, strict=True)]
    groups = group_named([(file, how) for file, how in found if isinstance(file, File)], folders)
    notes += _unlisted_notes(groups, folders)
    remaining = iter(groups)
    return [next(remaining) if isinstance(file, File) else file for file in files]


def missing_group(url: str, problem: str) -> Group:
    """Stands for a recording that is named and not there, so that it fails alone."""
    return Group(File(url, 0), problem=problem)


def as_main_file(group: Group) -> File:
    """The file whose name gives the id, which must not change once a missing one turns up."""
    file = group.main
    if file.version or file.size or claimants(file.extension):
        return file
    return replace(file, url=f"{file.url}.hea")


def _unlisted_notes(groups: Sequence[Group], folders: dict[str, Folder]) -> list[str]:
    records = (
        one for one in groups if one.format and one.format.name == "wfdb" and not one.problem
    )
    around = (folders[record.main.folder] for record in records)
    folder = next((one for one in around if isinstance(one, UnlistedFolder)), None)
    if folder is None or annotators_file(folder):
        return []
    return [
        f"{folder.url} gives no listing, so WFDB annotations are looked for only as "
        f".{USUAL_ANNOTATOR}; a file {ANNOTATORS} there can name other extensions"
    ]
