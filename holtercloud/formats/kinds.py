"""Telling what a file is: by its content first, and by its extension second."""

import re

from holtercloud.formats.files import File

HEAD_BYTES = 256  # enough to tell any format
FORMAT_BY_EXTENSION = {"hea": "wfdb", "edf": "edf", "bdf": "edf", "ecg": "ishne", "ho2": "raw"}
TABLE_EXTENSIONS = {"csv", "tsv", "tab", "txt", "parquet", "pq"}
WFDB_DATA_EXTENSIONS = {"dat", "mat"}
# What lies about in folders of recordings, and is not worth a look.
DOCUMENT_EXTENSIONS = TABLE_EXTENSIONS | set(
    """
    bak bz2 cal css db doc docx gif gz hea- htm html info ini ipynb jpeg jpg js json log m md md5
    npy npz old orig pdf png py r rst rtf sh sha256 shtml svg tar tif tiff tmp toml xls xlsx xml
    xws xz yaml yml zip 7z
    """.split()  # noqa: SIM905
)

_EDF_START = re.compile(rb"(0[ \0]{7}|\xffBIOSEMI).{176}[ 0-9\0]{8}.{60}[ 0-9\0]{4}", re.DOTALL)


def format_by_content(head: bytes) -> str | None:
    if head.startswith(b"ISHNE1.0"):
        return "ishne"
    return "edf" if _EDF_START.match(head) else None


def may_hold_annotations(file: File) -> bool:
    """Whether a file that has a WFDB record's name is worth reading as its annotations."""
    extension = file.extension
    return not (
        extension in DOCUMENT_EXTENSIONS
        or extension in WFDB_DATA_EXTENSIONS
        or extension in ("", "hea", "edf", "bdf", "ho2")
        or extension.endswith(("~", "-"))
    )
