"""The one place that decodes users' text files."""

import codecs
import re
import tomllib
from dataclasses import dataclass
from typing import Any

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats.files import require_file
from holtercloud.formats.limits import MAX_HEADER_BYTES

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, which it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_FOREIGN = "the text is neither UTF-8 nor Western European; save it as UTF-8"
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|\ufffd"  # Western words have an accent here and there, not throughout
    r"|[A-Za-z][¡-©«¬¯±-³¶¸¹»-¿‚ƒ„†‡ˆ‰‹›”•˜][a-z]|[a-z][ŠŽŸ]"  # letters of other code pages
    r"|[ÂÃ][^\x00-\x7f]"  # UTF-8, with a stray byte elsewhere
)


@dataclass(frozen=True)
class Text:
    content: str  # lines end in "\n"
    # The first line that rests on a guess at the code page.
    guessed_line: int | None = None


def decode_leniently(content: bytes) -> Text:
    """Decode anything, for files whose few non-ASCII letters bear on no result."""
    encoding = _marked_encoding(content)
    if encoding:
        return Text(_tidy(content.decode(encoding, "replace")))
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return Text(_tidy(content.decode()))
    except UnicodeDecodeError as error:
        line = _tidy(content[: error.start].decode() + "x").count("\n") + 1
    return Text(_tidy(content.decode(_WESTERN, "replace")), line)


def encoding_of(start: bytes, stated: str | None) -> str:
    """Name the encoding by a file's first bytes, as `decode_leniently` would choose it."""
    if marked := _marked_encoding(start):
        return marked
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return _known(stated) if stated else _WESTERN
    return "utf-8-sig"


def _known(encoding: str) -> str:
    try:
        b"x".decode(encoding, "replace")
    except LookupError as error:
        raise SettingsError(f"{encoding!r} is not an encoding; try one like cp1250") from error
    return encoding


def decode_field(content: bytes) -> str:
    """Decode a field of a binary header, which spaces or a zero byte end."""
    return decode_leniently(content.partition(b"\0")[0]).content.strip()


def decode(content: bytes, url: str, encoding: str | None = None) -> Text:
    """Decode by the file's own mark, as UTF-8, by `encoding`, or else as Western if it looks so."""
    text = decode_leniently(content)
    if text.guessed_line is not None and encoding is not None:
        try:
            text = Text(_tidy(content.decode(_known(encoding))))
        except UnicodeError as error:
            raise SourceError(f"{url}: it is not in the encoding {encoding}") from error
    if text.guessed_line is not None and _NOT_WESTERN.search(text.content):
        raise SourceError(
            f"{url}, line {text.guessed_line}: {_FOREIGN}, or name its code page, as in "
            "--encoding cp1251"
        )
    return text


def read_toml(location: Location) -> dict[str, Any]:
    """Read a layout profile or a job file. Its comments may be in any code page."""
    url = absolute_url(location)
    text = decode_leniently(require_file(url).read_all(MAX_HEADER_BYTES))
    try:
        values = tomllib.loads(text.content)
    except (ValueError, RecursionError) as error:
        hint = _toml_hint(text.content)
        raise SourceError(f"{url}: it is not valid TOML: {error}{hint}") from error
    if text.guessed_line is not None and _NOT_WESTERN.search(str(values)):
        raise SourceError(f"{url}: {_FOREIGN}")
    return values


def _toml_hint(content: str) -> str:
    if re.search(r"=\s*\[?\s*[“”„‘’]", content):
        return '; use straight quotes (")'
    if re.search(r'=\s*"[^"\n]*\\', content):
        return "; put a path with backslashes in single quotes"
    if re.search(r"=\s*-?\d+,\d", content):
        return "; write numbers with a decimal point"
    return "; replace the no-break spaces with ordinary ones" if "\xa0" in content else ""


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that comes with each ASCII letter.
    even, odd = content[0:512:2], content[1:512:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return encoding
    return None


def _tidy(content: str) -> str:
    """Unify line ends, and drop stray byte-order marks, zero padding and DOS's end-of-file mark."""
    return re.sub(r"\r\r?\n|\r", "\n", re.sub("[\ufeff\0\x1a]", "", content))
