"""Telling what a file is: by its content first, and by its extension second."""

import re

from holtercloud.formats.files import File

HEAD_BYTES = 256  # enough to tell any format
ISHNE_MAGIC = b"ISHNE1.0"
PARQUET_MAGIC = b"PAR1"
FORMAT_BY_EXTENSION = {"hea": "wfdb", "edf": "edf", "bdf": "edf", "ecg": "ishne", "ho2": "raw"}
TABLE_EXTENSIONS = {"csv", "tsv", "tab", "txt", "parquet", "pq", "xls", "xlsx", "ods"}
WFDB_DATA_EXTENSIONS = {"dat", "mat"}
PACKED_EXTENSIONS = {"7z", "bz2", "gz", "rar", "tar", "tgz", "xz", "zip", "zst"}
# What lies about in folders of recordings, and is not worth a look.
DOCUMENT_EXTENSIONS = (
    TABLE_EXTENSIONS
    | PACKED_EXTENSIONS
    | set(
        """
    bak cal css db doc docx gif hea- htm html info ini ipynb jpeg jpg js json log m md md5
    npy npz old orig pdf png py r rst rtf sh sha256 shtml svg tif tiff tmp toml xml
    xws yaml yml
    """.split()  # noqa: SIM905
    )
)

_SHORTEST_TEXT = 16
_EDF_START = re.compile(rb"(0[ \0]{7}|\xffBIOSEMI).{176}[ 0-9\0]{8}.{60}[ 0-9\0]{4}", re.DOTALL)


def format_by_content(head: bytes) -> str | None:
    if head.startswith(ISHNE_MAGIC):
        return "ishne"
    return "edf" if _EDF_START.match(head) else None


def is_text(content: bytes) -> bool:
    """Whether bytes are lines of plain text, which a signal or annotations never are."""
    has_lines = b"\n" in content and len(content) >= _SHORTEST_TEXT
    return has_lines and not re.search(rb"[\0-\x08\x0e-\x1f]", content)


def may_hold_annotations(file: File) -> bool:
    """Whether a file that has a WFDB record's name is worth reading as its annotations."""
    extension = file.extension
    return not (
        extension in DOCUMENT_EXTENSIONS
        or extension in WFDB_DATA_EXTENSIONS
        or extension in ("", "hea", "edf", "bdf", "ho2")
        or extension.endswith(("~", "-"))
    )
