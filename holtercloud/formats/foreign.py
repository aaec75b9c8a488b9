"""ECG formats that are known and not read. A layout profile would make nonsense of them."""

import re

from holtercloud.formats.declaration import RecordingFiles
from holtercloud.formats.text import decode_leniently

ADVICE = "export it as WFDB, EDF, ISHNE or CSV, or install a plugin that reads it"
EXTENSIONS = {"xml", "dcm", "scp"}

_XML_DIALECTS = {
    "annotatedecg": "an HL7 aECG file",
    "restingecg": "a GE MUSE XML ECG",
    "cardiologyxml": "a GE CardioSoft XML ECG",
    "restingecgdata": "a Philips XML ECG",
}
_ELEMENT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)")
_ECG_ELEMENT = re.compile(r"e[ck]g|waveform")


def foreign_format(files: RecordingFiles) -> str | None:
    """Say what a file is, such as "a DICOM file"."""
    head, extension = files.head, files.main.extension
    if head[128:132] == b"DICM" or extension == "dcm":
        return "a DICOM file"
    # An SCP-ECG record states its length, and begins with section 0, which newer versions sign.
    states_length = int.from_bytes(head[2:6], "little") == files.main.size and head[8:10] == bytes(
        2
    )
    if head[16:22] == b"SCPECG" or extension == "scp" or (states_length and any(head[10:14])):
        return "an SCP-ECG file"
    text = decode_leniently(head).content.lstrip()
    elements = _ELEMENT.findall(text.lower()) if text.startswith("<") else []
    if any(map(_ECG_ELEMENT.search, elements)) or _XML_DIALECTS.keys() & elements[:1]:
        return _XML_DIALECTS.get(elements[0], "an XML ECG")
    return None
