"""What a file's extension says, where no format claims it."""

import re

TABLE_EXTENSIONS = {"csv", "tsv", "tab", "txt", "csv.gz", "tsv.gz", "txt.gz", "parquet", "pq"}
SPREADSHEET_EXTENSIONS = {"xls", "xlsx", "xlsm", "ods"}
DATA_EXTENSIONS = {"dat", "mat"}
PACKED_EXTENSIONS = {"7z", "bz2", "gz", "rar", "tar", "tgz", "xz", "zip", "zst"}
# What lies about in folders of recordings, and is not worth a look unless a format claims it.
DOCUMENT_EXTENSIONS = (
    TABLE_EXTENSIONS
    | SPREADSHEET_EXTENSIONS
    | PACKED_EXTENSIONS
    | set(
        """
    bak cal css db doc docx gif hea- htm html info ini ipynb jpeg jpg js json log m md md5
    npy npz old orig pdf png py r rst rtf sh sha256 shtml svg tif tiff tmp toml xml
    xws yaml yml
    """.split()  # noqa: SIM905
    )
)
# Files of many kinds have these.
COMMON_EXTENSIONS = DOCUMENT_EXTENSIONS | DATA_EXTENSIONS | {"", "bin", "raw"}

_SHORTEST_TEXT = 16


def is_text(content: bytes) -> bool:
    """Whether bytes are lines of plain text, which packed samples or annotations never are."""
    has_lines = b"\n" in content and len(content) >= _SHORTEST_TEXT
    return has_lines and not re.search(rb"[\0-\x08\x0e-\x1f]", content)
