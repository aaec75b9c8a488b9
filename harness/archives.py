"""Looking into archives, and running the command line as a user does."""

import subprocess
import sys
import tarfile
from pathlib import Path

from holtercloud._storage import absolute_url
from holtercloud.archive import catalog, layout
from holtercloud.archive.store import Store

COMMAND = (sys.executable, "-m", "holtercloud")
FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"


def cli(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        check=False,
        **options,
    )


def entries(archive):
    return catalog.read_entries(layout.open_store(archive))


def results_of(archive):
    """A checksum for each stage of each recording, which covers every byte of its results."""
    return {
        name: (entry.signal.checksum, entry.analysis.checksum, entry.measures.checksum)
        for name, entry in entries(archive).items()
        if entry.signal
    }


def files_of(archive):
    """The modification time of every file in a local archive, but for the record of its runs."""
    return {
        path: path.stat().st_mtime_ns
        for path in archive.rglob("*")
        if path.is_file() and path.parent.name != layout.RUNS
    }


def released_archive(number, url):
    """Put the fixture of that format at `url`. It holds the recording ward/a, and a failure."""
    with tarfile.open(FIXTURES / f"format-{number}.tar.xz") as packed:
        files = {
            one.name.removeprefix("./archive/"): packed.extractfile(one).read()
            for one in packed
            if one.isfile() and one.name.startswith("./archive/")
        }
    Store(absolute_url(url)).write_many(files)


def upload(folder, url):
    files = [path for path in folder.rglob("*") if path.is_file()]
    Store(absolute_url(url)).write_many(
        {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
    )
