"""WFDB's annotation files: 16-bit words, each a code of 6 bits and a time step of 10."""

import re

import numpy as np
import numpy.typing as npt

from holtercloud.errors import SourceError
from holtercloud.formats.annotations import Marks
from holtercloud.formats.kinds import is_text

# By code. A space is a code that has no standard meaning.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_NOTE, _RHYTHM, _LAST_LABEL = 22, 28, 49
_SKIP, _NUMBER, _SUBTYPE, _CHANNEL, _TEXT = range(59, 64)
_RHYTHM_CODE = re.compile(r"\([A-Z][A-Z0-9_]{0,9}")
_RESOLUTION = re.compile(r"## time resolution: *([0-9]{1,9}(?:\.[0-9]*)?)")
_DEFINITION = re.compile(r"([0-9]{1,2}) (\S{1,8})(?: |$)")

Words = npt.NDArray[np.int64]


def parse_annotations(
    content: bytes, warnings: list[str], *, frame_rate_hz: float, rate_hz: float
) -> Marks:
    """Give a file's marks, with their times converted to samples at `rate_hz`."""
    if not content:
        raise SourceError("it is empty")
    words = np.frombuffer(content, "<u2", len(content) // 2).astype(np.int64)
    code, value = words >> 10, words & 0x3FF
    step = np.where(code < _SKIP, value, 0)
    texts, end = _take_payloads(content, code, value, step)
    unused = (code[:end] > _LAST_LABEL) & (code[:end] < _SKIP)
    trailing = end is not None and content[2 * end :].strip(b"\0\x1a")
    if unused.any() or trailing or is_text(content):
        raise SourceError("it is damaged, or not a WFDB annotation file")
    if end is None:
        warnings.append("it is cut short, so later marks may be missing")
    code, value, step = code[:end], value[:end], step[:end]

    is_mark = (code >= 0) & (code < _SKIP)
    owner = np.cumsum(is_mark) - 1  # a modifier follows its mark
    time, label = np.cumsum(step)[is_mark], code[is_mark]
    notes = {int(owner[at]): text for at, text in texts.items() if owner[at] >= 0}
    is_preamble = (label == _NOTE) & (time == 0)
    symbols, resolution_hz = _read_preamble([text for i, text in notes.items() if is_preamble[i]])
    note = np.full(len(label), "", object)
    for index, text in notes.items():
        if label[index] == _RHYTHM and _RHYTHM_CODE.fullmatch(text):
            note[index] = text
    scaled = np.rint(time * (rate_hz / (resolution_hz or frame_rate_hz)))
    columns = {
        "sample": scaled.clip(-1, 2**62).astype(np.int64),
        "symbol": symbols[label],
        "subtype": _modifier(code == _SUBTYPE, value, owner, lasting=False).astype(np.int8),
        "channel": _modifier(code == _CHANNEL, value, owner, lasting=True).astype(np.uint8),
        "number": _modifier(code == _NUMBER, value, owner, lasting=True).astype(np.int8),
        "note": note,
    }
    kept = (label != 0) & ~is_preamble
    return {name: column[kept] for name, column in columns.items()}


def _take_payloads(
    content: bytes, code: Words, value: Words, step: Words
) -> tuple[dict[int, str], int | None]:
    """Read the long steps and the texts, and give their words the code −1.

    Returns the texts by their word, and the closing word unless the file lacks one.
    """
    texts: dict[int, str] = {}
    resume = 0
    special = (code == _SKIP) | (code == _TEXT) | ((code == 0) & (value == 0))
    for at in np.flatnonzero(special).tolist():
        if at < resume:
            continue
        if code[at] == 0:
            return texts, at
        length = 4 if code[at] == _SKIP else int(value[at]) & 0xFF
        payload = content[2 * at + 2 : 2 * at + 2 + length]
        if code[at] == _TEXT:
            texts[at] = payload.partition(b"\0")[0].decode("latin-1").strip()
        else:  # the high half comes first
            step[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        resume = at + 1 + (length + 1) // 2
        code[at + 1 : resume], step[at + 1 : resume] = -1, 0
    return texts, None


def _read_preamble(notes: list[str]) -> tuple[npt.NDArray[np.object_], float]:
    """Give the symbols by code, and the time resolution or 0."""
    symbols = np.array([f"[{code}]" for code in range(_LAST_LABEL + 1)], object)
    for code, symbol in enumerate(_SYMBOLS):
        symbols[code] = symbol.strip() or symbols[code]
    resolution_hz, defining = 0.0, False
    for text in notes:
        if stated := _RESOLUTION.match(text):
            resolution_hz = float(stated[1])
        elif text.startswith("## "):
            defining = text == "## annotation type definitions"
        elif defining and (defined := _DEFINITION.match(text)) and int(defined[1]) <= _LAST_LABEL:
            symbols[int(defined[1])] = defined[2]
    return symbols, resolution_hz


def _modifier(is_set: npt.NDArray[np.bool_], value: Words, owner: Words, *, lasting: bool) -> Words:
    """Give each mark its value of one field, which may last until it is set again."""
    is_set = is_set & (owner >= 0)
    setting = np.zeros(owner[-1] + 1 if len(owner) else 0, np.int64)
    setting[owner[is_set]] = np.arange(1, is_set.sum() + 1)
    return np.append(0, value[is_set])[np.maximum.accumulate(setting) if lasting else setting]
